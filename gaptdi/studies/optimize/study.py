"""The study `optimize`: which values of some keys of a scenario give the best schedule?

This is simulation optimization. The global optimizer DIRECT searches the ranges of the keys, and
tries every plan on the same Monte Carlo missions (common random numbers). The best plan is then set
against the present one on fresh missions, so that the gain is free of selection bias. This module
checks the options, runs the search and the validation, and gathers the tables. A plan is the
scenario with a value for each varied key, and a `Point` is the tuple of those values.
The goal is a figure of the duty cycle after time-delay interferometry (TDI), or of
gravitational-wave signals: their signal-to-noise ratio (SNR), detections or parameter errors.
"""

import functools
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from gaptdi.base import progress, units
from gaptdi.base.errors import InputError
from gaptdi.base.limits import Limit
from gaptdi.base.notes import caution
from gaptdi.base.options import choice_option, describe, option, parse
from gaptdi.core.tables import Row
from gaptdi.io.catalogues import VERIFICATION
from gaptdi.io.inputs import InputLike, open_before_tdi, scenario_of
from gaptdi.io.scenario_files import draft_of
from gaptdi.io.store.result import Result
from gaptdi.io.tdi_options import parse_tdi
from gaptdi.measures.compliance import RequirementChoice
from gaptdi.measures.requirement import RISK
from gaptdi.measures.running import set_up_tdi, warn_of_rare_sources
from gaptdi.measures.segments import SegmentOptions
from gaptdi.measures.signals import Signals
from gaptdi.measures.true_signals import ScienceOptions, TrueSignals
from gaptdi.montecarlo.workers import Workers
from gaptdi.scenario.draft import assignments
from gaptdi.stats.estimates import tabulate
from gaptdi.studies.cautions import announce_once, notes_to_pass_on
from gaptdi.studies.optimize.goals import GOALS, SCIENCE_GOALS, Objective, Validation
from gaptdi.studies.optimize.ranges import KeyRange, key_ranges
from gaptdi.studies.optimize.search import Point, ScheduleSearch
from gaptdi.studies.results import result_of, study
from gaptdi.studies.variants import (
    PlanEvaluator,
    as_cell,
    caution_if_length_varies,
    scenario_writer,
    states_requirement,
    variant,
)
from gaptdi.tdi.settings import Tdi, setting_columns

TRIALS = Limit(2_000, "trials of optimize")
_SIGNAL_GOALS = ("snr", *SCIENCE_GOALS)


@dataclass(frozen=True)
class OptimizeOptions:
    """What is varied, for which goal, and how many plans are tried."""

    vary: Sequence[tuple[str, Any]] = option(
        "KEY=LOW..HIGH",
        "A key of the scenario, and the range to search, such as planned.long.every=7d..28d. "
        "Repeat it for several keys.",
        assignments,
        default=(),
        repeats=True,
        required=True,
        write=None,  # the ranges that it stands for are recorded instead
    )
    goal: str = choice_option(
        GOALS,
        "The highest mean duty cycle (the default), usable share, SNR kept or number of "
        "detections; the smallest errors; or the lowest chance of missing the requirement.",
        default="duty-cycle",
    )
    trials: int | None = option(
        "N",
        "How many plans to try. Default: 45 for one key, 60 for two and 75 for more; for the "
        "goals of science, two thirds of that.",
        functools.partial(units.parse_integer, least=6),
    )

    def trials_for(self, keys: int) -> int:
        """The number of trials that was asked for, or else the default for so many keys."""
        usual = 30 + 15 * min(keys, 3)
        trials = self.trials or (usual * 2 // 3 if self.goal in _SIGNAL_GOALS else usual)
        TRIALS.check(trials, "--trials", "Narrow the ranges instead.")
        return trials


@study(OptimizeOptions, RequirementChoice, SegmentOptions, ScienceOptions, Tdi, Workers)
def optimize(
    source: InputLike, vary: Mapping[str, object] | Iterable[str], **keywords: Any
) -> Result:
    """Search for the best values of some keys, and measure the gain on fresh missions.

    A requirement that the scenario states must be met. The default one need not be.

    Parameters
    ----------
    source : Scenario, Result, path or name
        A scenario, or a stored run.
    vary : dict, or list of str
        Such as `{"planned.long.every": ("7 d", "28 d")}`, or "unplanned.laser.spares=0..3".
        Times need a unit.

    Returns
    -------
    Result
        With the tables summary and search. The summary has the rows before and after: the varied
        keys, the `goal` (in percent, or for a risk from 0 to 1), `mean_difference_goal`, and
        `gain_shown` if its whole interval is a gain. All are from missions that the search did not
        see. Its folder gets the best plan as scenario.yaml, and its verdict is on that plan.

    Examples
    --------
    >>> scenario = gaptdi.load_scenario("antenna-fortnightly", realizations=20)
    >>> summary = gaptdi.optimize(scenario, "planned.antenna.every=7d..21d", trials=9).summary
    >>> summary["planned.antenna.every"].tolist(), summary.gain_shown.tolist()
    (['14 d', '21 d'], [False, True])
    """
    options, tdi = parse(OptimizeOptions, {**keywords, "vary": vary}), parse_tdi(keywords)
    segments, signal_options = SegmentOptions.if_given(keywords), parse(ScienceOptions, keywords)
    requirement_choice = parse(RequirementChoice, keywords)
    study_input = open_before_tdi(source).judged_by_one(requirement_choice.requirement)
    scenario = study_input.scenario_to_vary or scenario_of(study_input, "optimize")
    ranges, goal = key_ranges(options.vary, scenario), options.goal
    signal_options = _for_goal(goal, signal_options)
    trials = options.trials_for(len(ranges))
    objective = Objective(goal, states_requirement(scenario))

    # These are recorded with the result, before the goal "usable" adds default segments.
    settings = describe(tdi, options, signal_options, requirement_choice)
    settings |= segments.describe_as_given() if segments else {}
    settings["vary"] = " ".join(f"{r.path}={r.text(r.low)}..{r.text(r.high)}" for r in ranges)
    segments = segments or (SegmentOptions() if goal == "usable" else None)
    _check_options(goal, tdi, segments, signal_options)
    (setting,) = set_up_tdi(tdi, study_input.setup).settings
    warn_of_rare_sources(scenario)
    caution_if_length_varies(key.path for key in ranges)
    signals = Signals(signal_options) if signal_options.is_given or goal == "snr" else None
    present_values = [key.present(scenario) for key in ranges]
    present_point = _as_point(ranges, present_values)
    true_signals = TrueSignals.if_needed(signals)

    with parse(Workers, keywords).open() as executor:
        evaluator = PlanEvaluator(executor, true_signals, signals, segments, is_search=True)
        with progress.track("plans", trials) as advance:
            search = ScheduleSearch(evaluator, study_input, tdi, ranges, objective, advance)
            best = search.best(trials, present_point)
        winner = variant(draft_of(scenario), search.changes_at(best))
        announce_once({"the best plan": winner.notes}, study_input)
        plans = [scenario] if best == present_point else [scenario, winner]
        fresh = search.on_fresh_missions(plans)
    is_random = scenario.is_random or winner.is_random or signals is not None
    validation = Validation(fresh[0], fresh[-1], objective, is_random)
    met_in_search = objective.is_feasible(search.tried[scenario.realizations][best])
    validation.warn_unless_met(met_in_search=met_in_search)
    validation.warn_unless_gained()
    _warn_of_ties_and_edges(ranges, best, search.tied_with(best), is_random=is_random)

    # The search has kept its plans by the number of missions on which it tried them.
    points = [point for tried in search.tried.values() for point in tried]
    before = {"scenario": "before"} | _cells(ranges, present_values)
    after = {"scenario": "after"} | _cells(ranges, best)
    shared = setting_columns(setting) | {"trials": len(points)}
    summary = [
        before | validation.row(validation.before) | shared,
        after | validation.row(validation.after) | shared,
    ]
    heading = f"Written by gaptdi optimize: the best plan that it found for the goal {goal}."
    moves = zip(ranges, present_values, best, strict=True)
    changes = {key.path: key.text(new) for key, old, new in moves if new != old}
    # The file is written when the result is saved, and takes over the result's cautions then.
    files = scenario_writer(
        winner,
        heading,
        changes,
        "gaptdi optimize",
        lambda: notes_to_pass_on(scenario, result.notes),
    )
    result: Result = result_of(
        "optimize",
        study_input,
        settings,
        {"summary": tabulate(summary), "search": tabulate(_trial_rows(search, ranges, objective))},
        verdict=validation.verdict(validation.after),
        conclusions=validation.conclusions(),
        details={"ranges": ranges, "points": points, "before": present_values, "after": best},
        files=files,
    )
    return result


def _for_goal(goal: str, options: ScienceOptions) -> ScienceOptions:
    """Add the signals that a goal of science needs. The default is the verification binaries."""
    has_mergers = options.masses or options.files
    if goal == "snr" and options.catalogue and not (options.tones or has_mergers):
        raise InputError("--goal snr needs a --tone or a --merger. Use --goal detections instead.")
    if goal not in SCIENCE_GOALS:
        return options
    catalogue = options.catalogue or (None if has_mergers else Path(VERIFICATION))
    errors = options.errors or goal == "errors"
    return replace(options, catalogue=catalogue, errors=errors, threshold=options.least_snr)


def _check_options(
    goal: str, tdi: Tdi, segments: SegmentOptions | None, signals: ScienceOptions
) -> None:
    """Refuse several TDI settings, and caution about options that do not bear on the goal."""
    if len(tdi.settings()) > 1:
        raise InputError(
            "optimize finds the best plan for one TDI setting, and several are given. Keep one "
            "--variable, one --order and one --evaluation."
        )
    if segments:
        tdi.need_masks("the usable share")
    if goal == "usable" and segments and not (segments.min_length or segments.taper):
        text = "With no --min-length and no --taper, the usable share is the duty cycle."
        caution("usable-is-duty-cycle", text)
    only_reported = ["usable"] if segments and goal != "usable" else []
    if signals.is_given and goal not in _SIGNAL_GOALS:
        without_errors = "detections" if signals.needs_true_snr else "snr"
        only_reported.append("errors" if signals.has_errors else without_errors)
    for other in only_reported:
        caution(
            "only-reported",
            f"The goal is {goal}, so {GOALS[other]} is only reported. Add --goal {other} to "
            "search for its best.",
        )


def _warn_of_ties_and_edges(
    ranges: Sequence[KeyRange], best: Point, tied: Sequence[Point], *, is_random: bool
) -> None:
    """Caution if another value of a key does as well, or if the best is an end of its range."""
    for place, (key, value) in enumerate(zip(ranges, best, strict=True)):
        others = [point[place] for point in tied if point[place] != value]
        if others:
            furthest = max(others, key=lambda other: abs(other - value))
            reason = ": they do the same."
            if is_random:
                reason = ', as hardly any mission differs. For a rare loss, run "gaptdi risk".'
            caution(
                "values-tie",
                f"The search cannot tell {key.path} at {key.text(value)} from "
                f"{key.text(furthest)}{reason}",
            )
        elif value in (key.low, key.high):
            remedy = " A better one may lie beyond: widen the range if you can." if value else ""
            caution(
                "best-at-edge",
                f"The best value of {key.path}, {key.text(value)}, is at the "
                f"{'low' if value == key.low else 'high'} edge of its range.{remedy}",
            )


def _as_point(ranges: Sequence[KeyRange], values: Sequence[float | str | None]) -> Point | None:
    """The values as a point of the search. None unless each is a number within its range."""
    point = tuple(
        value
        for key, value in zip(ranges, values, strict=True)
        if isinstance(value, float) and key.low <= value <= key.high
    )
    return point if len(point) == len(ranges) else None


def _cells(ranges: Sequence[KeyRange], values: Iterable[float | str | None]) -> Row:
    """The columns of the varied keys, with their units."""
    return {
        key.path: as_cell(key.text(value)) if isinstance(value, float) else value
        for key, value in zip(ranges, values, strict=True)
    }


def _trial_rows(
    search: ScheduleSearch, ranges: Sequence[KeyRange], objective: Objective
) -> list[Row]:
    """A row of the table search for each plan that was tried."""
    return [
        {
            **_cells(ranges, point),
            "goal": plan.estimate(GOALS[objective.goal]),
            RISK: plan.estimate(RISK),
            "allowed": objective.is_feasible(plan),
            "realizations": realizations,
        }
        for realizations, plans in search.tried.items()
        for point, plan in plans.items()
    ]
