"""What the studies that compare plans share: `sweep`, `compare`, `budget` and `optimize`.

A draft is a scenario as the user wrote it, and a variant or *plan* is read from that with some keys
changed. This module resolves the keys that `--vary` names, and measures one plan after another with
common random numbers. It also supplies fresh missions on which the outcome of a search can be
validated, and writes the chosen plan as scenario.yaml.

A *mission* is one random realization of a plan's gaps. A *measure* reduces missions to arrays, with
values for each. A `Pipeline` widens the gaps as time-delay interferometry (TDI) does, for each TDI
*setting*: a variable such as X2, with its interpolation order and the way it is evaluated.
"""

import contextlib
import functools
from collections import deque
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

from gaptdi.base import limits, units
from gaptdi.base.errors import InputError, suggest
from gaptdi.base.notes import Note, caution
from gaptdi.core.batch import Batch, Missions
from gaptdi.core.mission import DEFAULT_REQUIREMENT, MissionSetup
from gaptdi.core.tables import Row
from gaptdi.io.inputs import Input
from gaptdi.io.scenario_files import draft_of
from gaptdi.io.store.result import FileWriter
from gaptdi.measures.counts import DutyCycles, TdiCounts, TelemetryCounts
from gaptdi.measures.detections import DETECTED, PRECISION, Detections
from gaptdi.measures.differences import PairedPlans, largest_value
from gaptdi.measures.mission_tables import TdiTables
from gaptdi.measures.observing import Observing
from gaptdi.measures.segments import SegmentOptions, Segments
from gaptdi.measures.signals import Signals
from gaptdi.measures.snr import SnrKept
from gaptdi.measures.true_signals import TrueSignals
from gaptdi.montecarlo.runner import Arrays, Executor, Job, Measure, run_each
from gaptdi.scenario.document import read_scenario, to_document
from gaptdi.scenario.draft import Draft, check_key, split_key
from gaptdi.scenario.keys import Document
from gaptdi.scenario.model import Scenario
from gaptdi.scenario.scenario_keys import GAP_TYPES, SCENARIO_KEYS
from gaptdi.scenario.yaml_tree import Node, canonical
from gaptdi.scenario.yaml_writer import to_yaml
from gaptdi.stats.estimates import Estimator
from gaptdi.stats.streams import shifted
from gaptdi.studies.cautions import CAUTIONS_COMMENT, cautions_section
from gaptdi.tdi.pipeline import Pipeline
from gaptdi.tdi.settings import Tdi
from gaptdi.tdi.shifts import Shifts

MERITS = {PRECISION: "the precision kept", DETECTED: "the signals detected"}
"""The scientific figures of merit, with their names in a sentence. The first that is measured
decides. The precision kept is a parameter's Fisher error without gaps over that with gaps."""


class VariedKey(NamedTuple):
    """One `--vary KEY=VALUES`."""

    typed: str
    """The key as the user wrote it."""
    steps: tuple[str, ...]
    """The steps of its path, in their standard spelling."""
    values: Any
    """The values or the range, not yet parsed."""


def resolve_vary(
    assignments: Iterable[tuple[str, Any]], draft: Draft | None, tdi_options: Collection[str]
) -> list[VariedKey]:
    """Find the path of each varied key. Refuse one that is unknown, or that is given twice."""
    root = draft.root if draft else Node(None, "--vary")
    known = [*SCENARIO_KEYS, *tdi_options]
    varied: dict[tuple[str, ...], VariedKey] = {}
    for key, values in assignments:
        if canonical(key) not in tdi_options:
            check_key(root, key, "--vary")
        steps = tuple(split_key(root, key))
        if steps[0] not in known:
            raise InputError(f"--vary: {key} is not a known key. {suggest(steps[0], known)}")
        if steps in varied:
            raise InputError(f"--vary: {key} is given twice. Give all its values in one --vary.")
        varied[steps] = VariedKey(key, steps, values)
    return list(varied.values())


def caution_if_length_varies(keys: Iterable[str]) -> None:
    """Caution if variants that are ranked by their duty cycle differ in length."""
    if "mission_duration" in keys:
        caution(
            "durations-differ",
            "The mission's duration varies. Duty cycles are shares of each mission, so the higher "
            "one may be the one with less data.",
        )


def variant(draft: Draft, changes: Mapping[str, object]) -> Scenario:
    """Read a scenario with some keys changed. It holds its notes, but they are not announced."""
    return read_scenario(draft.changed(changes, "--vary"), silent=True)


def as_cell(value: object) -> object:
    """A varied value for a table: a plain number as a number, and anything else as text."""
    with contextlib.suppress(InputError):
        number = units.parse_exact(value, "")
        return int(number) if number.denominator == 1 else float(number)
    return str(value)


class PipelineCache:
    """Makes TDI pipelines. Consecutive ones with the same arm lengths share their `Shifts`.

    Those are the light times in samples, which are slow to work out when the arms move.
    """

    def __init__(self) -> None:
        self._arms: object = None
        self._shifts: Shifts | None = None

    def pipeline(self, tdi: Tdi, setup: MissionSetup) -> Pipeline:
        """The pipeline of the next variant."""
        record = setup.record
        arms = (record, tdi.light_time, tdi.light_times, tdi.orbits)
        if self._shifts is None or arms != self._arms:
            self._shifts = Shifts(
                tdi.arms(record, setup.orbit, is_monte_carlo=setup.is_monte_carlo), record
            )
        self._arms = arms
        return Pipeline(tdi, setup, self._shifts, tdi.settings())


@dataclass(frozen=True)
class MeasuredPlan:
    """The measures that were applied to the missions of one plan, and what they gave."""

    pipeline: Pipeline
    segments: Segments | None
    snr: SnrKept | None
    observing: Observing | None
    arrays: Arrays = field(default_factory=dict)
    merits: Sequence[Arrays] = ()
    """For each TDI setting, each mission's `MERITS`, if those were asked for."""

    @functools.cached_property
    def tables(self) -> TdiTables:
        """The tables of duty cycles and gaps after TDI. A search does not measure them."""
        return TdiTables(TdiCounts(self.pipeline), self.arrays)

    def merit_columns(self, first: "MeasuredPlan", pair: PairedPlans, place: int) -> Row:
        """The mean `MERITS` for row `place` of the summary, and their differences from `first`.

        The summary has a row for each TDI setting, repeated for each gap type, such as "planned".
        Only the rows of all gaps get merits. `pair` finds the matching row of the first plan.
        """
        row: Row = {}
        if not self.merits or self.tables.labels[place]["gap_type"] != "all":
            return row
        estimator = Estimator(self.pipeline.setup.is_monte_carlo)
        place_in_first = pair.counterparts[place]
        for name, values in self.merits[place % len(self.merits)].items():
            row[f"mean_{name}"] = estimator.mean(values, (0, largest_value(name)))
            if place_in_first is not None:
                in_first = first.merits[place_in_first % len(first.merits)][name]
                row |= pair.difference(place, name, values, in_first)
        return row


def leading_merit(rows: Sequence[Row]) -> str | None:
    """The figure of merit that decides between these rows, if they have any."""
    return next((name for name in MERITS if f"mean_{name}" in rows[0]), None)


@dataclass(frozen=True)
class PlanEvaluator:
    """Measures the duty cycle of plans, and their segments and science if those are asked for."""

    executor: Executor
    true_signals: TrueSignals | None = None
    """Signals of known absolute strength, for the `MERITS`."""
    signals: Signals | None = None
    """Signals for which the share of the signal-to-noise ratio that is kept is measured."""
    segments: SegmentOptions | None = None
    is_search: bool = False
    """A search needs only means. So it takes the cheap `DutyCycles`, and averages the
    signal-to-noise ratio of a black-hole merger over many times of merger in each mission."""

    def run(self, plans: Sequence[Input], pipelines: Iterable[Pipeline]) -> Iterator[MeasuredPlan]:
        """Measure the plans in order. Each one is set up only when the workers need it."""
        started: deque[MeasuredPlan] = deque()

        def jobs() -> Iterator[Job]:
            for plan, pipeline in zip(plans, pipelines, strict=True):
                segments = Segments(pipeline, self.segments) if self.segments else None
                snr = observing = None
                if self.signals and self.signals.has_shares:
                    snr = SnrKept(self.signals, pipeline, plan, averaged=self.is_search)
                if self.true_signals:
                    observing = Observing(self.true_signals, pipeline, plan)
                started.append(MeasuredPlan(pipeline, segments, snr, observing))
                further: list[Measure] = [each for each in (segments, snr, observing) if each]
                yield Job(plan.missions, [*self._of_duty_cycle(pipeline), *further])

        for arrays in run_each(jobs(), self.executor, sum(p.setup.realizations for p in plans)):
            plan, merits = started.popleft(), []
            if self.true_signals and plan.observing:
                by_setting = Detections.of_each_setting(self.true_signals, plan.observing, arrays)
                merits = [detections.figures_of_merit() for detections in by_setting]
            yield replace(plan, arrays=arrays, merits=merits)

    def _of_duty_cycle(self, pipeline: Pipeline) -> list[Measure]:
        if self.is_search:
            return [DutyCycles(pipeline)]
        return [TelemetryCounts(pipeline.setup), TdiCounts(pipeline)]


@dataclass(frozen=True)
class FreshMissions:
    """As many missions again as a search has used, with the realization numbers after those."""

    searched: Missions

    @property
    def setup(self) -> MissionSetup:
        """What all the missions have in common."""
        return self.searched.setup

    def draw(self, realizations: range) -> Iterator[Batch]:
        """Draw some of the missions, a batch at a time."""
        return self.searched.draw(shifted(realizations, self.setup.realizations))


def states_requirement(scenario: Scenario) -> bool:
    """Whether the user wrote a requirement, such as the duty cycle that a mission must reach.

    A stored run spells out the default too, so there the default counts as not written.
    """
    draft = draft_of(scenario)
    node = draft.root.fields(SCENARIO_KEYS, "").get("requirement")
    is_default = scenario.requirement == DEFAULT_REQUIREMENT and not (
        scenario.requirement_window or scenario.requirement_confidence
    )
    was_stored = node is not None and node.where == draft.name  # no line or option is named
    return bool(scenario.requirements) or (node is not None and not (is_default and was_stored))


def scenario_writer(
    scenario: Scenario,
    heading: str,
    changes: Mapping[str, str],
    command: str,
    notes: Callable[[], Iterable[Note]],
) -> FileWriter:
    """Make the writer of scenario.yaml. The file holds the rows of its logs, and needs no other.

    Defaults that follow other keys stay unwritten, and so does a requirement that was never stated.
    `changes` are the values that `command` has set, by the paths of their keys. `notes` is called
    when the result is finished, and its cautions go into the file. A caution that came from the
    study and not from the scenario names the command, as it may not hold for a later study.
    """
    document = to_document(scenario, resolved=False)
    _update_descriptions(document, draft_of(scenario).root, changes, command)
    if not states_requirement(scenario):
        del document["requirement"]
    if len(to_yaml(document).encode()) > limits.SCENARIO_BYTES.most:
        caution(
            "scenario-too-large",
            "With its logs, scenario.yaml is too large to be read again. Under each key file, put "
            "the log's path in the place of its rows.",
        )

    def write(folder: Path, _command_line: str | None) -> None:
        comments = {(): heading, **CAUTIONS_COMMENT}
        of_scenario, opening = (*scenario.notes, *scenario.cautions), f"When {command} wrote this: "
        kept = (n if n in of_scenario else replace(n, text=opening + n.text) for n in notes())
        text = to_yaml(document | cautions_section(scenario, kept), comments)
        (folder / "scenario.yaml").write_bytes(text.encode())

    return write


def _update_descriptions(
    document: Document, root: Node, changes: Mapping[str, str], command: str
) -> None:
    """Put the changes at the head of the descriptions that they may have made untrue.

    This is done for the scenario and each changed source of gaps, if it has a description or a
    reference. A source's keys have paths such as planned.antenna.duration.
    """
    by_part: dict[tuple[str, ...], list[str]] = {}
    for path, value in changes.items():
        steps = tuple(split_key(root, path))
        by_part.setdefault((), []).append(f"{path} to {value}")
        if steps[0] in GAP_TYPES and len(steps) > 2:
            by_part.setdefault(steps[:2], []).append(f"{'.'.join(steps[2:])} to {value}")
    for part, settings in by_part.items():
        keys = document[part[0]][part[1]] if part else document
        if "description" in keys or "reference" in keys:
            before = f" Before that: {keys['description']}" if "description" in keys else ""
            description = f"{command} set {', '.join(settings)}.{before}"
            keys["description"] = description[: limits.NOTE_CHARACTERS.most]
