"""The study `sweep`: how does the duty cycle change over a grid of scenarios and TDI settings?

The grid is a full factorial design over the keys that `--vary` names. A key belongs to the scenario
or is an option of time-delay interferometry (TDI). Every point is run with common random numbers,
so its difference from the first point is taken mission by mission, and is far more precise than the
values themselves. Each point can also measure the segments between gaps, the signal-to-noise ratio
(SNR) that signals keep, and two figures of *merit*: the signals detected and the precision kept.

A *plan* is a point with what was measured there. Its summary has a row for each gap type and TDI
setting, and `place` is the index of such a row. A TDI setting is one output variable, such as X2,
at one order of interpolation. A *draft* is the scenario as it was written, whose keys can be set.
"""

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from gaptdi.base import limits
from gaptdi.base.arrays import Floats
from gaptdi.base.errors import InputError
from gaptdi.base.notes import Note, adopt, collecting
from gaptdi.base.options import describe, is_given, option, options_of, parse
from gaptdi.core.batch import Missions
from gaptdi.core.tables import Row, group_rows, keys_that_vary
from gaptdi.io.inputs import Input, InputLike, open_before_tdi
from gaptdi.io.ranges import parse_values
from gaptdi.io.scenario_files import draft_of
from gaptdi.io.store.result import Result
from gaptdi.io.tdi_options import parse_tdi
from gaptdi.measures.detections import DETECTED
from gaptdi.measures.differences import DUTY_CYCLE_CHANGE, PairedPlans, may_differ_further
from gaptdi.measures.mission_tables import TdiTables
from gaptdi.measures.requirement import judge
from gaptdi.measures.running import warn_of_rare_sources, warn_of_settings
from gaptdi.measures.segments import SEGMENT_FIGURES, SegmentOptions
from gaptdi.measures.signals import Signals
from gaptdi.measures.snr import SnrKept, pooled
from gaptdi.measures.true_signals import ScienceOptions, TrueSignals
from gaptdi.montecarlo.workers import Workers
from gaptdi.scenario.draft import Draft, assignments
from gaptdi.scenario.model import Scenario
from gaptdi.stats.estimates import tabulate
from gaptdi.studies.cautions import announce_once
from gaptdi.studies.results import result_of, study
from gaptdi.studies.variants import (
    MERITS,
    MeasuredPlan,
    PipelineCache,
    PlanEvaluator,
    as_cell,
    caution_if_length_varies,
    leading_merit,
    resolve_vary,
    variant,
)
from gaptdi.tdi.settings import SETTING_COLUMNS, Tdi, same_setting

_TDI_KEYS = [declared.name for declared in options_of(Tdi).values() if declared.metavar]
"""The TDI options that take a value, and so can be varied."""


@dataclass(frozen=True)
class SweepOptions:
    """The grid, as the user wrote it."""

    vary: Sequence[tuple[str, Any]] = option(
        "KEY=VALUES",
        "A key of the scenario, or a TDI option such as order or fill_below; with a list a,b,c "
        "or a range START:STOP:STEP. Repeat it for a grid.",
        assignments,
        default=(),
        repeats=True,
        required=True,
        write=None,  # the values that it stands for are recorded instead
    )


@dataclass(frozen=True)
class _GridPoint:
    """One combination of the varied keys' values."""

    values: Row
    missions: Missions
    tdi: Tdi
    scenario: Scenario | None
    """None if no key of the scenario is varied."""

    @property
    def name(self) -> str:
        """Its values, for a message."""
        return ", ".join(f"{key}={value}" for key, value in self.values.items())

    def notes(self, study_input: Input) -> list[Note]:
        """The notices and cautions about its scenario and its TDI options, before it is run."""
        with collecting(silent=True) as notes:
            adopt(self.scenario.notes if self.scenario else ())
            warn_of_settings(self.tdi, self.missions.setup)
            warn_of_rare_sources(self.scenario or study_input.first_scenario)
        return notes

    def may_differ_further(self, other: "_GridPoint") -> bool:
        """Whether further missions of the two might differ in a way that those drawn do not."""
        ours, theirs = self.scenario, other.scenario
        return bool(ours and theirs and may_differ_further(ours, theirs))


@study(SweepOptions, SegmentOptions, ScienceOptions, Tdi, Workers)
def sweep(
    source: InputLike, vary: Mapping[str, Iterable[object]] | Iterable[str], **keywords: Any
) -> Result:
    """Run `augment` over a grid, and give each point's differences from the first.

    Mission `i` has the same random numbers at every point, so the differences are far more precise
    than the values. If signals are named, the rows are of all gaps together, once for each signal,
    and add the columns of `impact`. With an option of `segments`, the columns of that study come
    last, with their differences. A `catalogue` or a `redshift` adds the signals detected, and
    `errors` the precision kept, each with its difference.

    Parameters
    ----------
    source : Scenario, Recording, Result, path or name
        A scenario, a stored run or a file of gaps. For a file only the TDI options can vary.
    vary : dict, or list of str
        Such as `{"order": [31, 45]}`, or "planned.short.duration=50s:150s:25s". Times need a unit.

    Returns
    -------
    Result
        With the table summary: the varied keys, the columns of `augment`, and the differences.

    Examples
    --------
    >>> scenario = gaptdi.load_scenario("planned", realizations=20)
    >>> summary = gaptdi.sweep(scenario, {"order": [45, 31]}).summary
    >>> summary.mean_difference_data_lost_days.round(2).tolist()
    [0.0, 0.0, -0.35, -0.35]
    """
    options, tdi = parse(SweepOptions, {"vary": vary}), parse_tdi(keywords)
    segments, science = SegmentOptions.if_given(keywords), parse(ScienceOptions, keywords)
    study_input = open_before_tdi(source)
    scenario = study_input.scenario_to_vary
    draft = draft_of(scenario) if scenario else None
    axes = _axes(options, draft)
    # Every point is read before any is run, so that a mistake in the last does not cost the wait.
    points = _grid(axes, study_input, draft, {**keywords, "orbits": tdi.orbits})
    for point in points if segments else ():
        point.tdi.need_masks("a sweep of segments")
    caution_if_length_varies(axes)
    announce_once({p.name: p.notes(study_input) for p in points}, study_input)

    signals = Signals(science) if science.is_given else None
    true_signals, cache = TrueSignals.if_needed(signals), PipelineCache()
    inputs = [replace(study_input, missions=point.missions) for point in points]
    pipelines = (cache.pipeline(point.tdi, point.missions.setup) for point in points)
    with parse(Workers, keywords).open() as executor:
        plans = PlanEvaluator(executor, true_signals, signals, segments).run(inputs, pipelines)
        row_parts = _compare_with_first(points, plans)
    # Rows differ in their columns. Those of the segments and the merits follow all the others.
    columns = list(tabulate((row for row, _ in row_parts), [*axes, *TdiTables.FIRST_COLUMNS]))
    rows = [row | last_columns for row, last_columns in row_parts]
    summary = tabulate(rows, columns)

    described = describe(tdi, science) | (segments.describe_as_given() if segments else {})
    settings = {key: text for key, text in described.items() if key not in axes}
    settings["vary"] = " ".join(f"{key}={','.join(map(str, axes[key]))}" for key in axes)
    return result_of(
        "sweep",
        study_input,
        settings,
        {"summary": summary},
        verdict=judge(rows),
        conclusions=_conclusions(rows, list(axes)),
        details={"keys": list(axes)},
    )


def _axes(options: SweepOptions, draft: Draft | None) -> dict[str, list[Any]]:
    """The values of each varied key, by the name of its column."""
    axes = {}
    for typed, path, values in resolve_vary(options.vary, draft, _TDI_KEYS):
        name = path[0] if len(path) == 1 else typed
        if not draft and name not in _TDI_KEYS:
            raise InputError(
                f"--vary: {name} is a key of a scenario, and this is a file of gaps. "
                "Vary a TDI setting, such as order."
            )
        is_text = isinstance(values, str)
        axes[name] = parse_values(values, f"--vary {typed}") if is_text else list(values)
    if not axes or not all(axes.values()):
        raise InputError("--vary needs a key and its values, as in --vary order=31,45.")
    limits.SWEEP_POINTS.check(math.prod(map(len, axes.values())), "--vary", "Vary fewer values.")
    return axes


def _grid(
    axes: Mapping[str, Sequence[Any]],
    study_input: Input,
    draft: Draft | None,
    keywords: dict[str, Any],
) -> list[_GridPoint]:
    """Every combination of the values, with the last key varying fastest."""
    for key in axes:
        if is_given(keywords.get(key)):
            raise InputError(f"{key} is both varied and set by its option. Keep one of them.")
    points = []
    for combination in itertools.product(*axes.values()):
        values = dict(zip(axes, combination, strict=True))
        changes = {key: value for key, value in values.items() if key not in _TDI_KEYS}
        scenario = variant(draft, changes) if draft and changes else None
        missions = study_input.varied(scenario) if scenario else study_input.missions
        cells = {key: as_cell(value) for key, value in values.items()}
        points.append(_GridPoint(cells, missions, parse_tdi(keywords | values), scenario))
    return points


def _compare_with_first(
    points: Sequence[_GridPoint], plans: Iterable[MeasuredPlan]
) -> list[tuple[Row, Row]]:
    """Each row of the summary in two parts: its main columns, and those of segments and merits."""
    row_parts, first = [], None
    notes_by_point: dict[str, list[Note]] = {}
    for point, plan in zip(points, plans, strict=True):
        first = first or plan
        # If it gets a name, `PairedPlans` cautions when too few missions differ for an interval.
        name = point.name if point.may_differ_further(points[0]) else ""
        with collecting(silent=True) as notes_by_point[point.name]:
            pair = PairedPlans(plan.tables, first.tables, point.values, name)
            for place, row in _rows(plan, first, pair):
                last_columns = _segment_columns(plan, first, pair, place)
                last_columns |= plan.merit_columns(first, pair, place)
                row_parts.append((point.values | row, last_columns))
    announce_once(notes_by_point)
    return row_parts


def _rows(plan: MeasuredPlan, first: MeasuredPlan, pair: PairedPlans) -> Iterator[tuple[int, Row]]:
    """A point's rows, each with its place. With signals, there is one per signal and setting."""
    rows = [row | pair.of_duty_cycle(place) for place, row in enumerate(plan.tables.summary())]
    if plan.snr is None or first.snr is None:
        yield from enumerate(rows)
        return
    kept, first_kept = (  # by mission and signal, with each mission weighted by its mergers
        pooled(each.arrays["snr_kept_pct"], each.arrays["snr_cases"]) for each in (plan, first)
    )
    for column, of_signal in enumerate(plan.snr.summary(plan.arrays)):
        setting = {key: of_signal[key] for key in SETTING_COLUMNS}
        place = plan.tables.labels.index({"gap_type": "all", **setting})
        row, first_place = rows[place] | of_signal, pair.counterparts[place]
        if first_place is not None:
            first_setting = first.tables.labels[first_place]
            match = _column_of_signal(of_signal, first_setting, first.snr, first_kept)
            row |= pair.difference(place, "snr_kept_pct", kept[:, column], first_kept[:, match])
        yield place, row | plan.snr.best_taper_column(column)


def _column_of_signal(signal: Row, setting: Row, snr: SnrKept, kept: Floats) -> int:
    """The column of `kept`, which `snr` measured, for the same signal and taper in `setting`.

    A taper smooths the edges of gaps. One that the user did not list was found as the best at its
    point, so it is matched with the best in `snr`. `kept` is in percent, with a row per mission.
    """
    by_taper = {
        label.get("taper_s"): column
        for column, label in enumerate(snr.labels)
        if label["signal"] == signal["signal"] and same_setting(label, setting)
    }
    listed = (*snr.signals.options.tapers, None)
    if signal.get("taper_s") in listed:
        return by_taper[signal.get("taper_s")]
    unlisted = [column for taper, column in by_taper.items() if taper not in listed]
    return max(unlisted or by_taper.values(), key=lambda column: kept[:, column].mean())


def _segment_columns(plan: MeasuredPlan, first: MeasuredPlan, pair: PairedPlans, place: int) -> Row:
    """The columns of `segments` for one row, and their differences, if they were asked for."""
    if plan.segments is None:
        return {}
    row = plan.segments.summary_columns(plan.arrays, place)
    if plan.snr:  # a signal's Fourier taper has the name taper_s already
        row = {"segment_taper_s" if name == "taper_s" else name: row[name] for name in row}
    figures = [name for name in SEGMENT_FIGURES if name != "duty_cycle_pct"]
    return row | pair.differences(place, figures, plan.arrays, first.arrays)


def _conclusions(summary: Sequence[Row], keys: Sequence[str]) -> list[str]:
    """Name the point that gains most. With several signals or tapers there is no one answer."""
    rows = [row for row in summary if row["gap_type"] == "all"]
    varying, merit = keys_that_vary(rows, [*keys, *SETTING_COLUMNS]), leading_merit(rows)
    if merit:
        points = [group[0] for group in group_rows(rows, varying).values()]
        unit = "signals" if merit == DETECTED else "points"
        best = name_best_point(points, varying, f"mean_difference_{merit}", unit)
        return [f"By {MERITS[merit]}: {best}"]
    if len(group_rows(rows, ("signal", "taper_s"))) > 1:
        return []
    if "signal" in rows[0]:
        return [name_best_point(rows, varying, "mean_difference_snr_kept_pct", "points of SNR")]
    return [name_best_point(rows, varying, DUTY_CYCLE_CHANGE)]


def name_best_point(
    rows: Sequence[Row], keys: Sequence[str], change: str, unit: str = "points"
) -> str:
    """Say which row has the largest estimate `change`, and whether its interval shows a gain.

    If it does not, the largest significant gain is named too.
    """

    def point(row: Row) -> str:
        values = ", ".join(f"{key}={row[key]}" for key in keys if row[key] is not None)
        return f"{values}: {row[change].value:.3g} {unit}"

    gains = [row for row in rows if change in row and row[change].value > 0]
    gains.sort(key=lambda row: -row[change].value)
    significant = [row for row in gains if row[change].low > 0]
    if not significant:
        return "No point is shown to keep more than the first."
    ties = sum(row[change].value == gains[0][change].value for row in gains[1:])
    sentence = f"The largest mean gain is at {point(gains[0])}"
    sentence += f", tied with {ties} more." if ties else "."
    if significant[0] is not gains[0]:
        sentence += (
            f" Its interval reaches zero; the largest gain whose interval does not is at "
            f"{point(significant[0])}."
        )
    return sentence
