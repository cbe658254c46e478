"""Which schedule is best?"""

import functools
import logging
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from gaptdi.base import progress, units
from gaptdi.base.errors import InputError
from gaptdi.base.limits import Limit
from gaptdi.base.options import choice_option, describe, option, parse, takes
from gaptdi.core.tables import Row, from_rows
from gaptdi.io.inputs import InputLike, open_before_tdi, scenario_of
from gaptdi.io.scenario_files import draft_of
from gaptdi.io.store.result import Result
from gaptdi.io.tdi_options import parse_tdi
from gaptdi.measures.cautions import warn_of_rare_sources
from gaptdi.measures.running import set_up_tdi
from gaptdi.measures.signals import SignalOptions, Signals
from gaptdi.montecarlo.workers import Workers
from gaptdi.scenario.document import read_scenario
from gaptdi.scenario.draft import assignments
from gaptdi.scenario.model import Scenario
from gaptdi.stats.estimator import Estimator
from gaptdi.studies.common.results import result_of
from gaptdi.studies.deciding.goals import GOALS, RISK, Aim
from gaptdi.studies.deciding.key_ranges import KeyRange, key_ranges
from gaptdi.studies.deciding.proof import Proof
from gaptdi.studies.deciding.schedule_search import Bench, Point, ScheduleSearch
from gaptdi.studies.deciding.usable import describe_needs, segment_options
from gaptdi.studies.deciding.variants import Unseen, as_cell, scenario_writer, states_requirement
from gaptdi.studies.segments import SegmentOptions
from gaptdi.tdi.settings import Tdi, setting_columns

log = logging.getLogger(__name__)

TRIALS = Limit(2_000, "trials of optimize")


@dataclass(frozen=True)
class OptimizeOptions:
    """What is varied, to what end, and for how long."""

    vary: Sequence[tuple[str, Any]] = option(
        "KEY=LOW..HIGH",
        "A key of the scenario, and the range to search, such as planned.long.every=7d..28d. "
        "Repeat it for several keys.",
        assignments,
        default=(),
        repeats=True,
        required=True,
        write=None,  # the ranges that it stands for are recorded
    )
    goal: str = choice_option(
        GOALS,
        "The highest mean duty cycle (the default), usable share or SNR kept; or the lowest "
        "chance of missing the requirement.",
        default="duty-cycle",
    )
    trials: int | None = option(
        "N",
        "How many plans to try. Default: 45 for one key, 60 for two and 75 for more; for the "
        "goal snr, two thirds of that.",
        functools.partial(units.parse_integer, least=6),
    )

    def trials_for(self, keys: int) -> int:
        """The number of trials, given or by default."""
        usual = 30 + 15 * min(keys, 3)
        trials = self.trials or (usual * 2 // 3 if self.goal == "snr" else usual)
        TRIALS.check(trials, "--trials", "Narrow the ranges instead.")
        return trials


@takes(OptimizeOptions, SegmentOptions, SignalOptions, Tdi, Workers)
def optimize(
    source: InputLike, vary: Mapping[str, object] | Iterable[str], **keywords: Any
) -> Result:
    """Search for the best values of some keys, and prove the gain on fresh missions.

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
        keys, the `goal` (in percent, or for a risk from 0 to 1), `mean_difference_goal` and
        `gain_shown`, all on missions that the search did not see. Its folder gets the winner as
        scenario.yaml.

    Examples
    --------
    >>> scenario = gaptdi.load_scenario("antenna-fortnightly", realizations=20)
    >>> summary = gaptdi.optimize(scenario, "planned.antenna.every=7d..21d", trials=9).summary
    >>> summary["planned.antenna.every"].tolist(), summary.gain_shown.tolist()
    (['14 d', '21 d'], [False, True])
    """
    options, tdi = parse(OptimizeOptions, {**keywords, "vary": vary}), parse_tdi(keywords)
    needs, of_signals = segment_options(keywords), parse(SignalOptions, keywords)
    given = open_before_tdi(source)
    scenario = given.scenario_to_vary or scenario_of(given, "optimize")
    ranges = key_ranges(options.vary, scenario)
    trials, aim = options.trials_for(len(ranges)), Aim(options.goal, states_requirement(scenario))
    settings = describe(tdi, options, of_signals) | describe_needs(needs)
    settings["vary"] = " ".join(f"{r.path}={r.text(r.low)}..{r.text(r.high)}" for r in ranges)
    needs = needs or (SegmentOptions() if aim.goal == "usable" else None)
    _check_options(aim.goal, tdi, needs, of_signals)
    (setting,) = set_up_tdi(tdi, given.setup).settings
    warn_of_rare_sources(scenario)
    signals = Signals(of_signals) if of_signals.given or aim.goal == "snr" else None

    with parse(Workers, keywords).open() as executor:
        bench, present = Bench(given, tdi, needs, signals, executor), _present(ranges, scenario)
        with progress.track("plans", trials) as advance:
            search = ScheduleSearch(bench, scenario, ranges, aim, advance)
            point = search.best(trials, present)
        winner = read_scenario(draft_of(search.scenario_at(point)))
        plans = [scenario] if point == present else [scenario, winner]
        fresh = list(bench.run([Unseen(given.varied(plan)) for plan in plans]))
    random = scenario.is_random or winner.is_random or signals is not None
    proof = Proof(fresh[0], fresh[-1], aim, random)
    proof.warn_unless_met(met_in_search=aim.is_safe(search.tried[scenario.realizations][point]))
    proof.warn_unless_gained()
    _warn_of_ties_and_edges(ranges, point, search.tied_with(point), random=random)

    last = setting_columns(setting) | {"trials": sum(map(len, search.tried.values()))}
    now = [own.present(scenario) for own in ranges]
    summary = [
        {"scenario": "before"} | _cells(ranges, now) | proof.row(proof.before) | last,
        {"scenario": "after"} | _cells(ranges, point) | proof.row(proof.after) | last,
    ]
    tables = {"summary": from_rows(summary), "search": from_rows(_trials(search, ranges, aim))}
    heading = f"Written by gaptdi optimize: the best plan that it found for the goal {aim.goal}."
    moved = zip(ranges, point, now, strict=True)
    changes = {own.path: own.text(value) for own, value, before in moved if value != before}
    files = scenario_writer(winner, heading, changes, "gaptdi optimize")
    return result_of("optimize", given, settings, tables, verdict=proof.verdict(), files=files)


def _check_options(
    goal: str, tdi: Tdi, needs: SegmentOptions | None, of_signals: SignalOptions
) -> None:
    if len(tdi.settings()) > 1:
        raise InputError(
            "optimize finds the best plan for one TDI setting, and several are given. Keep one "
            "--variable, one --order and one --evaluation."
        )
    if needs:
        tdi.need_masks("the usable share")
    if goal == "usable" and needs and not (needs.min_length or needs.taper):
        log.warning("With no --min-length and no --taper, the usable share is the duty cycle.")
    for other, is_asked in (("usable", needs is not None), ("snr", of_signals.given)):
        if is_asked and goal != other:
            log.warning(
                "The goal is %s, so %s is only reported. Add --goal %s to search for its best.",
                goal,
                GOALS[other],
                other,
            )


def _warn_of_ties_and_edges(
    ranges: Sequence[KeyRange], best: Point, tied: Sequence[Point], *, random: bool
) -> None:
    """Say of each key if another value does as well, or else if the best is an end of its range."""
    for place, (own, value) in enumerate(zip(ranges, best, strict=True)):
        others = [point[place] for point in tied if point[place] != value]
        if others:
            log.warning(
                "The search cannot tell %s at %s from %s%s",
                own.path,
                own.text(value),
                own.text(max(others, key=lambda other: abs(other - value))),
                ', as hardly any mission differs. For a rare loss, run "gaptdi risk" on each plan.'
                if random
                else ": they do the same.",
            )
        elif value in (own.low, own.high):
            log.warning(
                "The best value of %s, %s, is at the %s edge of its range.%s",
                own.path,
                own.text(value),
                "low" if value == own.low else "high",
                " A better one may lie beyond: widen the range if you can." if value else "",
            )


def _present(ranges: Sequence[KeyRange], scenario: Scenario) -> Point | None:
    """The plan as it is, if that lies within the ranges."""
    point = []
    for own in ranges:
        value = own.present(scenario)
        if not isinstance(value, float) or not own.low <= value <= own.high:
            return None
        point.append(value)
    return tuple(point)


def _cells(ranges: Sequence[KeyRange], values: Iterable[float | str | None]) -> Row:
    return {
        own.path: as_cell(own.text(value)) if isinstance(value, float) else value
        for own, value in zip(ranges, values, strict=True)
    }


def _trials(search: ScheduleSearch, ranges: Sequence[KeyRange], aim: Aim) -> list[Row]:
    return [
        _cells(ranges, point)
        | plan.estimate("goal", aim.goal, Estimator())
        | plan.estimate(RISK, "risk", Estimator())
        | {"allowed": aim.is_safe(plan), "realizations": realizations}
        for realizations, plans in search.tried.items()
        for point, plan in plans.items()
    ]
