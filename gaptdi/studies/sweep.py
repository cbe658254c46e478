"""The study `sweep`: how does the duty cycle change over a grid of scenarios and TDI settings?

The grid is a full factorial design over the keys that `--vary` names. A key belongs to the scenario
or is an option of time-delay interferometry (TDI). Every point is run with common random numbers,
so its difference from the first point is taken mission by mission, and is far more precise than the
values themselves. The clean segments, and the signal-to-noise ratio (SNR) that signals keep, can be
measured at each point too. A TDI setting is one output variable, such as X2, at one order of
interpolation.
"""

import itertools
import math
from collections import deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from gaptdi.base import limits
from gaptdi.base.arrays import Floats
from gaptdi.base.errors import InputError
from gaptdi.base.notes import Note, collecting
from gaptdi.base.options import describe, is_given, option, options_of, parse
from gaptdi.core.batch import Missions
from gaptdi.core.tables import Row
from gaptdi.io.inputs import Input, InputLike, open_before_tdi
from gaptdi.io.ranges import parse_values
from gaptdi.io.scenario_files import draft_of
from gaptdi.io.store.result import Result
from gaptdi.io.tdi_options import parse_tdi
from gaptdi.measures.counts import TdiCounts, TelemetryCounts
from gaptdi.measures.detections import DETECTED
from gaptdi.measures.differences import (
    DUTY_CYCLE_CHANGE,
    counterparts,
    differ_by_chance,
    paired_change,
    paired_differences,
)
from gaptdi.measures.labels import group_rows, keys_that_vary, same_setting
from gaptdi.measures.merits import (
    MERITS,
    leading_merit,
    merit_columns,
    merits_by_setting,
)
from gaptdi.measures.mission_tables import TdiTables
from gaptdi.measures.observing import Observing
from gaptdi.measures.requirement import judge
from gaptdi.measures.running import warn_of_rare_sources, warn_of_settings
from gaptdi.measures.segments import SEGMENT_FIGURES, SegmentOptions, Segments
from gaptdi.measures.signals import SignalOptions, Signals
from gaptdi.measures.snr import SnrKept, pooled
from gaptdi.measures.true_signals import ScienceOptions, TrueSignals
from gaptdi.montecarlo.runner import Arrays, Executor, Job, Measure, run_each
from gaptdi.montecarlo.workers import Workers
from gaptdi.scenario.draft import Draft, assignments
from gaptdi.scenario.model import Scenario
from gaptdi.stats.estimates import Estimator, tabulate
from gaptdi.studies.cautions import announce_once
from gaptdi.studies.results import result_of, study
from gaptdi.studies.variants import PipelineCache, as_cell, resolve_vary, variant
from gaptdi.tdi.settings import SETTING_COLUMNS, Tdi

_TDI_KEYS = [declared.name for declared in options_of(Tdi).values() if declared.metavar]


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


@dataclass(frozen=True)
class _MeasuredPoint:
    """A point of the grid, the measures that were applied there, and the arrays that they gave."""

    point: _GridPoint
    tables: TdiTables
    snr: SnrKept | None
    segments: Segments | None
    arrays: Arrays
    merits: Sequence[Arrays]
    """The scientific figures of merit in each TDI setting, if any were asked for."""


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
    segments, signals = SegmentOptions.if_given(keywords), parse(ScienceOptions, keywords)
    study_input = open_before_tdi(source)
    scenario = study_input.scenario_to_vary
    draft = draft_of(scenario) if scenario else None
    axes = _axes(options, draft)
    # Every point is read before any is run, so that a mistake in the last does not cost the wait.
    points = _grid(axes, study_input, draft, {**keywords, "orbits": tdi.orbits})
    for point in points if segments else ():
        point.tdi.need_masks("a sweep of segments")
    announce_once({p.name: p.scenario.notes for p in points if p.scenario}, study_input.notes)
    # These cautions depend only on the sample rate and on filling, so one point of a kind will do.
    unlike = {(p.missions.setup.record.rate, bool(p.tdi.fill_below)): p for p in points}
    for point in unlike.values():
        warn_of_settings(point.tdi, point.missions.setup)
    warn_of_rare_sources(study_input.first_scenario)

    rows: list[Row] = []
    last_cells: list[Row] = []
    first, notes_by_point = None, dict[str, list[Note]]()
    with parse(Workers, keywords).open() as executor:
        for measured in _measure(points, study_input, signals, segments, executor):
            first = first or measured
            with collecting(silent=True) as notes_by_point[measured.point.name]:
                for place, row in _rows(measured, first):
                    rows.append(row)
                    last_cells.append(
                        _segment_columns(measured, first, place)
                        | _merit_columns(measured, first, place)
                    )
    announce_once(notes_by_point)
    # The columns of the segments and of the science come after all that any row has.
    columns = list(tabulate(rows, [*axes, *TdiTables.FIRST_COLUMNS]))
    rows = [row | further for row, further in zip(rows, last_cells, strict=True)]
    summary = tabulate(rows, columns)

    described = describe(tdi, signals) | (segments.describe_as_given() if segments else {})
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
    for typed, steps, values in resolve_vary(options.vary, draft, _TDI_KEYS):
        name = steps[0] if len(steps) == 1 else typed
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
        plan = variant(draft, changes) if draft and changes else None
        missions = study_input.varied(plan) if plan else study_input.missions
        cells = {key: as_cell(value) for key, value in values.items()}
        points.append(_GridPoint(cells, missions, parse_tdi(keywords | values), plan))
    return points


def _measure(
    points: Sequence[_GridPoint],
    study_input: Input,
    signal_options: SignalOptions,
    segment_options: SegmentOptions | None,
    executor: Executor,
) -> Iterator[_MeasuredPoint]:
    """Run the points in order. Each one's measures are made only when the workers need them."""
    signals = Signals(signal_options) if signal_options.is_given else None
    true = TrueSignals.if_needed(signals)
    signals = signals if signals and signals.has_shares else None
    started: deque[tuple[TdiCounts, SnrKept | None, Segments | None, Observing | None]] = deque()
    pipelines = PipelineCache()

    def jobs() -> Iterator[Job]:
        for point in points:
            pipeline = pipelines.pipeline(point.tdi, point.missions.setup)
            point_input = replace(study_input, missions=point.missions)
            snr = SnrKept(signals, pipeline, point_input, averaged=False) if signals else None
            segments = Segments(pipeline, segment_options) if segment_options else None
            observing = Observing(true, pipeline, point_input) if true else None
            started.append((TdiCounts(pipeline), snr, segments, observing))
            measures: list[Measure] = [measure for measure in started[-1] if measure]
            yield Job(point.missions, [TelemetryCounts(pipeline.setup), *measures])

    total = sum(point.missions.setup.realizations for point in points)
    for point, arrays in zip(points, run_each(jobs(), executor, total), strict=True):
        counts, snr, segments, observing = started.popleft()
        merits = merits_by_setting(true, observing, arrays) if true and observing else []
        yield _MeasuredPoint(point, TdiTables(counts, arrays), snr, segments, arrays, merits)


def _rows(measured: _MeasuredPoint, first: _MeasuredPoint) -> Iterator[tuple[int, Row]]:
    """A point's rows of the summary, each with the index of its gap type and TDI setting."""
    point, tables, snr = measured.point, measured.tables, measured.snr
    plan, first_plan, name = point.scenario, first.point.scenario, ""
    if plan and first_plan and differ_by_chance(plan, first_plan):
        name = point.name
    differences = paired_differences(tables, first.tables, point.values, name)
    rows = [point.values | a | b for a, b in zip(tables.summary(), differences, strict=True)]
    if snr is None or first.snr is None:
        yield from enumerate(rows)
        return
    kept, first_kept = (
        pooled(each.arrays["snr_kept_pct"], each.arrays["snr_cases"]) for each in (measured, first)
    )
    others = counterparts(tables, first.tables, point.values)
    for column, of_signal in enumerate(snr.summary(measured.arrays)):
        setting = {key: of_signal[key] for key in SETTING_COLUMNS}
        place = tables.labels.index({"gap_type": "all", **setting})
        row, other = rows[place] | of_signal, others[place]
        if other is not None:
            first_column = _column_of_signal(
                of_signal, first.tables.labels[other], first.snr, first_kept
            )
            change = paired_change(kept[:, column], first_kept[:, first_column])
            row["mean_difference_snr_kept_pct"] = Estimator(tables.setup.drawn).mean(
                change, (-100, 100)
            )
        yield place, row | snr.best_taper_column(column)


def _column_of_signal(signal: Row, setting: Row, snr: SnrKept, kept: Floats) -> int:
    """The column of `kept`, which `snr` measured, for the same signal and taper in `setting`.

    The best taper may differ from point to point. It is then compared with the best of `snr`.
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


def _segment_columns(measured: _MeasuredPoint, first: _MeasuredPoint, place: int) -> Row:
    """The columns of `segments` for one row, and their differences, if they were asked for."""
    if measured.segments is None:
        return {}
    row = measured.segments.summary_columns(measured.arrays, place)
    if measured.snr:  # a signal's Fourier taper has the name taper_s already
        row = {"segment_taper_s" if name == "taper_s" else name: row[name] for name in row}
    other = counterparts(measured.tables, first.tables, measured.point.values)[place]
    for name in SEGMENT_FIGURES[1:] if other is not None else ():
        change = paired_change(measured.arrays[name][:, place], first.arrays[name][:, other])
        within = (-100, 100) if name.endswith("_pct") else (-1, 1) if name[:2] == "p_" else None
        row[f"mean_difference_{name}"] = Estimator(measured.tables.setup.drawn).mean(change, within)
    return row


def _merit_columns(measured: _MeasuredPoint, first: _MeasuredPoint, place: int) -> Row:
    """The scientific figures of merit for a row of all gaps, and their differences."""
    tables = measured.tables
    if not measured.merits or tables.labels[place]["gap_type"] != "all":
        return {}
    other = counterparts(tables, first.tables, measured.point.values)[place]
    of_first = None if other is None else first.merits[other % len(first.merits)]
    merits = measured.merits[place % len(measured.merits)]
    return merit_columns(merits, of_first, drawn=tables.setup.drawn)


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

    If it does not, the largest gain that is shown is named too.
    """

    def point(row: Row) -> str:
        values = ", ".join(f"{key}={row[key]}" for key in keys if row[key] is not None)
        return f"{values}: {row[change].value:.3g} {unit}"

    gains = [row for row in rows if change in row and row[change].value > 0]
    gains.sort(key=lambda row: -row[change].value)
    shown = [row for row in gains if row[change].low > 0]
    if not shown:
        return "No point is shown to keep more than the first."
    ties = sum(row[change].value == gains[0][change].value for row in gains[1:])
    sentence = f"The largest mean gain is at {point(gains[0])}"
    sentence += f", tied with {ties} more." if ties else "."
    if shown[0] is not gains[0]:
        sentence += (
            f" Its interval reaches zero; the largest gain whose interval does not is at "
            f"{point(shown[0])}."
        )
    return sentence
