"""How does the duty cycle change over a grid of scenarios and TDI settings?"""

import contextlib
import itertools
import math
from collections import deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from gaptdi.base import limits, units
from gaptdi.base.errors import InputError, suggest
from gaptdi.base.options import describe, is_given, option, options_of, parse, takes
from gaptdi.core.cohort import Missions
from gaptdi.core.tables import Row, from_rows
from gaptdi.inputs.ranges import parse_values
from gaptdi.inputs.source import InputLike, open_before_tdi
from gaptdi.inputs.tdi_options import parse_tdi
from gaptdi.montecarlo.runner import Executor, Job, Measure, run_each
from gaptdi.montecarlo.workers import Workers
from gaptdi.scenario.draft import Draft
from gaptdi.scenario.overrides import assignments, split_key
from gaptdi.scenario.reader import SCENARIO_KEYS
from gaptdi.scenario.tree import Node, canonical
from gaptdi.store.result import Result
from gaptdi.studies.common.by_signal import SnrByPoint
from gaptdi.studies.common.cautions import warn_of_rare_sources, warn_of_settings
from gaptdi.studies.common.differences import paired_differences
from gaptdi.studies.common.requirement import verdict_on
from gaptdi.studies.common.results import result_of
from gaptdi.studies.common.signals import SignalOptions, Signals
from gaptdi.studies.common.tdi_counts import TdiCounts
from gaptdi.studies.common.tdi_tables import TdiTables
from gaptdi.studies.common.telemetry_counts import TelemetryCounts
from gaptdi.tdi.engine import Shifts
from gaptdi.tdi.pipeline import Pipeline
from gaptdi.tdi.settings import Tdi

_TDI_KEYS = [declared.name for declared in options_of(Tdi).values() if declared.metavar]

Axes = dict[str, list[Any]]
"""The values of each varied key."""


@dataclass(frozen=True)
class SweepOptions:
    """The grid, as it was written."""

    vary: Sequence[tuple[str, Any]] = option(
        "KEY=VALUES",
        "A key of the scenario, or a TDI option such as order or fill_below; with a list a,b,c "
        "or a range START:STOP:STEP. Repeat it for a grid.",
        assignments,
        default=(),
        repeats=True,
        required=True,
        write=None,  # the values that it stands for are recorded
    )


@dataclass(frozen=True)
class _Point:
    values: Row
    missions: Missions
    tdi: Tdi


@takes(SweepOptions, SignalOptions, Tdi, Workers)
def sweep(
    source: InputLike, vary: Mapping[str, Iterable[object]] | Iterable[str], **keywords: Any
) -> Result:
    """Run `augment` over a grid, and give each point's differences from the first.

    Mission `i` has the same luck at every point, so the differences are much sharper than the
    values themselves. If signals are named, the rows are of all gaps together, once for each
    signal, and add the columns of `impact`.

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
    given = open_before_tdi(source)
    scenario = given.scenario_to_vary
    draft = Draft.of(scenario) if scenario else None
    axes = _axes(options, draft)
    for key in axes:
        if is_given(keywords.get(key)):
            raise InputError(f"{key} is both varied and set by its option. Keep one of them.")

    # Every point is read before any is run, so that a slip in the last does not cost the wait.
    fixed = {**keywords, "orbits": tdi.orbits}  # an orbit file is read once
    points = []
    for combination in itertools.product(*axes.values()):
        values = dict(zip(axes, combination, strict=True))
        changes = {key: value for key, value in values.items() if key not in _TDI_KEYS}
        missions = given.missions
        if draft and changes:
            missions = given.varied(draft.changed(changes, "--vary").read())
        labels = {key: _cell(value) for key, value in values.items()}
        points.append(_Point(labels, missions, parse_tdi(fixed | values)))
    unlike = {(p.missions.outline.record.rate, bool(p.tdi.fill_below)): p for p in points}
    for point in unlike.values():
        warn_of_settings(point.tdi, point.missions.outline)
    warn_of_rare_sources(given.first_scenario)

    with parse(Workers, keywords).open() as executor:
        signals = parse(SignalOptions, keywords)
        by_signal = SnrByPoint(Signals(signals), given) if signals.given else None
        summary = _summary(points, executor, by_signal)
    settings = {key: text for key, text in describe(tdi, signals).items() if key not in axes}
    settings["vary"] = " ".join(f"{key}={','.join(map(str, own))}" for key, own in axes.items())
    tables = {"summary": from_rows(summary)}
    return result_of("sweep", given, settings, tables, verdict=verdict_on(summary))


def _axes(options: SweepOptions, draft: Draft | None) -> Axes:
    axes: Axes = {}
    seen, known = set(), [*SCENARIO_KEYS, *_TDI_KEYS]
    for key, values in options.vary:
        steps = tuple(split_key(draft.root if draft else Node(None, "--vary"), key))
        if steps[0] not in known:
            raise InputError(f"--vary: {key} is not a known key. {suggest(steps[0], known)}")
        if steps in seen:
            raise InputError(f"--vary: {key} is given twice. List all its values in one.")
        seen.add(steps)
        name = canonical(key) if len(steps) == 1 else key
        if not draft and name not in _TDI_KEYS:
            raise InputError(
                f"--vary: {name} is a key of a scenario, and this is a file of gaps. "
                "Vary a TDI setting, such as order."
            )
        axes[name] = parse_values(values, f"--vary {key}") if isinstance(values, str) else [*values]
    if not axes or not all(axes.values()):
        raise InputError("--vary needs a key and its values, as in --vary order=31,45.")
    limits.SWEEP_POINTS.check(math.prod(map(len, axes.values())), "--vary", "Vary fewer values.")
    return axes


def _cell(value: object) -> object:
    """A plain number as a number, and anything else as it was written."""
    with contextlib.suppress(InputError):
        number = units.parse_exact(value, "")
        return int(number) if number.denominator == 1 else float(number)
    return str(value)


def _pipelines(points: Iterable[_Point]) -> Iterator[Pipeline]:
    """Points in a row that have the same arms share their shifts, which can be slow to find."""
    shifts, arms_before = None, None
    for point in points:
        tdi, outline = point.tdi, point.missions.outline
        arms = (outline.record, tdi.light_time, tdi.light_times, tdi.orbits)
        if shifts is None or arms != arms_before:
            shifts = Shifts(
                tdi.arms(outline.record, outline.orbit, drawn=outline.drawn), outline.record
            )
        arms_before = arms
        yield Pipeline(tdi, outline, shifts, tdi.settings())


def _summary(
    points: Sequence[_Point], executor: Executor, by_signal: SnrByPoint | None
) -> list[Row]:
    started: deque[TdiCounts] = deque()

    def jobs() -> Iterator[Job]:
        for number, (point, pipeline) in enumerate(zip(points, _pipelines(points), strict=True)):
            started.append(TdiCounts(pipeline))
            measures: list[Measure] = [TelemetryCounts(pipeline.outline), started[-1]]
            if by_signal:
                measures.append(by_signal.measure(number, pipeline, point.missions))
            yield Job(point.missions, measures)

    rows: list[Row] = []
    first = None
    total = sum(point.missions.outline.realizations for point in points)
    for number, found in enumerate(run_each(jobs(), executor, total)):
        tables = TdiTables(started.popleft(), found)
        first = first or tables
        values = points[number].values
        differences = paired_differences(tables, first, varied=values)
        own = [values | a | b for a, b in zip(tables.summary(), differences, strict=True)]
        rows += by_signal.rows(number, own, found, tables, values) if by_signal else own
    return rows
