"""How does the duty cycle change over a grid of scenarios and TDI settings?"""

import itertools
import math
from collections import deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from gaptdi.base import limits
from gaptdi.base.errors import InputError, suggest
from gaptdi.base.options import describe, is_given, option, options_of, parse, takes
from gaptdi.core.batch import Missions
from gaptdi.core.tables import Row, from_rows, rows_of
from gaptdi.io.inputs import InputLike, open_before_tdi
from gaptdi.io.ranges import parse_values
from gaptdi.io.scenario_files import draft_of
from gaptdi.io.store.result import Result
from gaptdi.io.tdi_options import parse_tdi
from gaptdi.measures.cautions import warn_of_rare_sources, warn_of_settings
from gaptdi.measures.requirement import verdict_on
from gaptdi.measures.signals import SignalOptions, Signals
from gaptdi.measures.tdi_counts import TdiCounts
from gaptdi.measures.tdi_tables import TdiTables
from gaptdi.measures.telemetry_counts import TelemetryCounts
from gaptdi.montecarlo.runner import Executor, Job, Measure, run_each
from gaptdi.montecarlo.workers import Workers
from gaptdi.scenario.document import read_scenario
from gaptdi.scenario.draft import Draft, assignments, check_key, split_key
from gaptdi.scenario.model import Scenario
from gaptdi.scenario.scenario_keys import SCENARIO_KEYS
from gaptdi.scenario.yaml_tree import Node, canonical
from gaptdi.studies.common.by_signal import SnrByPoint
from gaptdi.studies.common.differences import counterpart, differ_by_chance, paired_differences
from gaptdi.studies.common.results import result_of
from gaptdi.studies.deciding.usable import describe_needs, segment_columns, segment_options
from gaptdi.studies.deciding.variants import Pipelines, as_cell
from gaptdi.studies.segments import SegmentOptions, Segments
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
    scenario: Scenario | None
    """None if no key of the scenario is varied."""

    def name_beside(self, first: "_Point") -> str:
        """Its name, if it is another plan than the `first` and chance has a part in either."""
        if self.scenario and first.scenario and differ_by_chance(self.scenario, first.scenario):
            return ", ".join(f"{key}={value}" for key, value in self.values.items())
        return ""


@takes(SweepOptions, SegmentOptions, SignalOptions, Tdi, Workers)
def sweep(
    source: InputLike, vary: Mapping[str, Iterable[object]] | Iterable[str], **keywords: Any
) -> Result:
    """Run `augment` over a grid, and give each point's differences from the first.

    Mission `i` has the same luck at every point, so the differences are much sharper than the
    values themselves. If signals are named, the rows are of all gaps together, once for each
    signal, and add the columns of `impact`. With an option of `segments`, the columns of that
    study come last, with their differences.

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
    needs = segment_options(keywords)
    given = open_before_tdi(source)
    scenario = given.scenario_to_vary
    draft = draft_of(scenario) if scenario else None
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
        plan = read_scenario(draft.changed(changes, "--vary")) if draft and changes else None
        missions = given.varied(plan) if plan else given.missions
        labels = {key: as_cell(value) for key, value in values.items()}
        points.append(_Point(labels, missions, parse_tdi(fixed | values), plan))
    _check(points, needs)
    warn_of_rare_sources(given.first_scenario)

    with parse(Workers, keywords).open() as executor:
        signals = parse(SignalOptions, keywords)
        by_signal = SnrByPoint(Signals(signals), given) if signals.given else None
        summary = _summary(points, executor, by_signal, needs)
    described = describe(tdi, signals) | describe_needs(needs)
    settings = {key: text for key, text in described.items() if key not in axes}
    settings["vary"] = " ".join(f"{key}={','.join(map(str, own))}" for key, own in axes.items())
    tables = {"summary": from_rows(summary)}
    return result_of("sweep", given, settings, tables, verdict=verdict_on(summary))


def _check(points: Sequence[_Point], needs: SegmentOptions | None) -> None:
    unlike = {(p.missions.setup.record.rate, bool(p.tdi.fill_below)): p for p in points}
    for point in unlike.values():
        warn_of_settings(point.tdi, point.missions.setup)
    for point in points if needs else ():
        point.tdi.need_masks("a sweep of segments")


def _axes(options: SweepOptions, draft: Draft | None) -> Axes:
    axes: Axes = {}
    seen, known = set(), [*SCENARIO_KEYS, *_TDI_KEYS]
    for key, values in options.vary:
        root = draft.root if draft else Node(None, "--vary")
        if canonical(key) not in _TDI_KEYS:
            check_key(root, key, "--vary")
        steps = tuple(split_key(root, key))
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


def _summary(
    points: Sequence[_Point],
    executor: Executor,
    by_signal: SnrByPoint | None,
    needs: SegmentOptions | None,
) -> list[Row]:
    started: deque[tuple[TdiCounts, Segments | None]] = deque()
    pipelines = Pipelines()

    def jobs() -> Iterator[Job]:
        for number, point in enumerate(points):
            pipeline = pipelines.of(point.tdi, point.missions.setup)
            counts, clean = TdiCounts(pipeline), Segments(pipeline, needs) if needs else None
            started.append((counts, clean))
            measures: list[Measure] = [TelemetryCounts(pipeline.setup), counts]
            if by_signal:
                measures.append(by_signal.measure(number, pipeline, point.missions))
            yield Job(point.missions, [*measures, clean] if clean else measures)

    rows: list[Row] = []
    last_columns: list[Row] = []
    first, found_first = None, None
    total = sum(point.missions.setup.realizations for point in points)
    for number, found in enumerate(run_each(jobs(), executor, total)):
        counts, clean = started.popleft()
        tables, values = TdiTables(counts, found), points[number].values
        first, found_first = first or tables, found_first or found
        differences = paired_differences(
            tables, first, values, points[number].name_beside(points[0])
        )
        own = [values | a | b for a, b in zip(tables.summary(), differences, strict=True)]
        own = by_signal.rows(number, own, found, tables, values) if by_signal else own
        rows += own
        if clean:
            others = [counterpart(label, tables, first, values) for label in tables.labels]
            columns = segment_columns(clean, found, found_first, others)
            last_columns += [columns[_place_of(row, tables)] for row in own]
    return _with_last(rows, last_columns, of_signals=by_signal is not None) if needs else rows


def _place_of(row: Row, tables: TdiTables) -> int:
    return tables.labels.index({key: row[key] for key in tables.labels[0]})


def _with_last(rows: Sequence[Row], last: Sequence[Row], *, of_signals: bool) -> list[Row]:
    """The rows, with further columns after all that any of them has."""
    # A signal's Fourier taper has the name `taper_s` already.
    names = {"taper_s": "segment_taper_s"} if of_signals else {}
    return [
        row | {names.get(name, name): cell for name, cell in own.items()}
        for row, own in zip(rows_of(from_rows(rows)), last, strict=True)
    ]
