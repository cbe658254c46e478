"""Opening the inputs of a study.

An input is a scenario (a random model of outages), a run that `simulate` stored, or a file of gaps.
Each becomes an `Input`, which supplies missions to study: a scenario draws many, and a file has
just one. Several inputs are united, so that each mission has the gaps of them all.

A file may leave its sample rate, its start time `t0` or its length open. The user's options, such
as `--t0`, go to the files that have a use for them. What is then still open is taken from the
`Span` of time that the other inputs cover. This mostly serves a *gap list*, a table with a row for
each gap, which seldom says how long the record is. So gap lists are read last.

Time-delay interferometry (TDI) widens gaps. An input's *stage* says where its gaps were recorded:
in the "telemetry", in TDI's intermediate variables "eta", or after "tdi". A file of the Mojito data
set holds two stages. The TDI settings that the study has `wanted` then decide which is taken.
"""

import itertools
import logging
from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from datetime import datetime, timedelta
from fractions import Fraction
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from gaptdi.base.errors import InputError
from gaptdi.base.limits import Limit
from gaptdi.base.notes import Note, adopt, caution, notice
from gaptdi.base.options import options_of
from gaptdi.base.quantities import is_quantity
from gaptdi.core.batch import Missions
from gaptdi.core.gaps import Gaps
from gaptdi.core.mask import Mask
from gaptdi.core.mission import DEFAULT_REQUIREMENT, MissionSetup, NamedRequirement
from gaptdi.core.outage_log import SharedDate
from gaptdi.core.record import TDI_RATE
from gaptdi.core.recording import Recording
from gaptdi.io.dense import is_pairs
from gaptdi.io.file_options import FileOptions, GapFile
from gaptdi.io.scenario_files import SUFFIXES, load_scenario
from gaptdi.io.store.result import Result
from gaptdi.io.store.runs import Run, lasting_notes, newest_run, open_run
from gaptdi.io.united import Origin, United, place, shared_record
from gaptdi.scenario.model import Scenario
from gaptdi.scenario.shipped import shipped_scenario
from gaptdi.simulation.sampler import DrawnMissions
from gaptdi.tdi.settings import Tdi

log = logging.getLogger(__name__)

INPUTS = Limit(1_000, "INPUTs of one command")


@dataclass(frozen=True)
class InputList:
    """Inputs that are not yet open, with the options for those that are files of gaps."""

    named: Sequence[Any]
    options: FileOptions = field(default_factory=FileOptions)

    @classmethod
    def of(cls, source: "InputLike", options: FileOptions | None = None) -> "InputList":
        """The list of what a caller passed, which is one input or several."""
        if isinstance(source, InputList):
            return source
        named: Sequence[Any] = [source]
        if isinstance(source, list | tuple) and _names_several(source):
            named = source
        INPUTS.check(len(named), "INPUT", "Join the lists into one.")
        return cls(named, options or FileOptions())

    def refuse_file_options(self) -> None:
        """Raise an error if an option for files is set. This is for inputs that include no file."""
        for name, declared in options_of(FileOptions).items():
            if getattr(self.options, name) != getattr(FileOptions(), name):
                raise InputError(
                    f"{declared.spelling} is for a file of gaps that is still to be read. Change a "
                    "scenario with --config FILE --set KEY=VALUE."
                )


def _names_several(items: Sequence[Any]) -> bool:
    """Whether a list holds several inputs. A list of numbers, or of (start, end), is just one."""
    if not items or isinstance(items[0], Real | np.bool_):
        return False
    if is_quantity(items[0]) and not items[0].ndim:
        return False
    # An input of two gaps, [(0, 1), (5, 6)], looks like a pair too, but its members are sequences.
    return not is_pairs(items) or any(np.ndim(member) for member in items[0])


InputLike = Scenario | Recording | Mask | Result | InputList | str | Path | Sequence[Any] | None
"""A scenario, a file's gaps, a mask, what `simulate` returned, or the path of any of those; what
`read_gaps` takes; or a list of any of these. None is the newest run under results/."""


@dataclass(frozen=True)
class Input:
    """The missions to study, and where they came from."""

    missions: Missions
    scenario: Scenario | None = None
    """None for a file, and for several inputs that are united."""
    run: Run | None = None
    etas: Gaps | None = None
    """The gaps of the etas, if a file stores them beside the gaps after TDI that are studied."""
    parts: Sequence["Input"] = ()
    """The inputs that were united, if there are several."""
    used_t0: bool = False
    """Whether the option `--t0` gave its start. The caller must then not apply `--t0` as well."""
    is_gap_list: bool = False
    """Whether it is a gap list that states no length, and so has no grid of its own."""
    earlier_notes: tuple[Note, ...] = ()
    """The notes of the run, the result or the recording that it was opened from."""
    requirement: str | None = None
    """If set, the name of the scenario's one requirement by which the missions are judged."""

    @classmethod
    def of(cls, scenario: Scenario, run: Run | None = None) -> "Input":
        """The missions of a scenario."""
        return cls(DrawnMissions(scenario), scenario, run, earlier_notes=run.notes if run else ())

    @property
    def setup(self) -> MissionSetup:
        """What all the missions have in common."""
        return self.missions.setup

    @property
    def notes(self) -> tuple[Note, ...]:
        """The notices and cautions that came with it, which belong to any result of it too."""
        scenario_notes = self.scenario.notes if self.scenario else ()
        part_notes = (note for part in self.parts for note in part.notes)
        return tuple(dict.fromkeys([*self.earlier_notes, *scenario_notes, *part_notes]))

    @property
    def series(self) -> list[str]:
        """The names of the series, such as X2 and Y2, if a file or a mask keeps several apart."""
        return list(self.missions.series) if isinstance(self.missions, Recording) else []

    def one_series(self, name: str) -> "Input":
        """The input with just one of its `series`. If it has none, it is the same for any name."""
        if isinstance(self.missions, Recording) and self.series:
            return replace(self, missions=self.missions.one_series(name))
        return self

    @property
    def single_inputs(self) -> Sequence["Input"]:
        """The inputs that it unites, or else just itself."""
        return self.parts or [self]

    @property
    def scenarios(self) -> list[Scenario]:
        """The scenario, or all those among several inputs."""
        return [part.scenario for part in self.single_inputs if part.scenario]

    @property
    def is_random(self) -> bool:
        """Whether one of its missions can differ from another."""
        return any(scenario.is_random for scenario in self.scenarios)

    @property
    def first_scenario(self) -> Scenario | None:
        """The scenario, or the first one among several inputs."""
        return next(iter(self.scenarios), None)

    @property
    def scenario_to_vary(self) -> Scenario | None:
        """The scenario, which must be the only one among the inputs."""
        if len(self.scenarios) > 1:
            raise InputError("Several scenarios are given, and only one can be varied. Join them.")
        return self.first_scenario

    def varied(self, scenario: Scenario) -> Missions:
        """The missions with another scenario in the place of this one, and the same files."""
        scenario = scenario.judged_by_one(self.requirement)
        if not self.parts:
            return DrawnMissions(scenario)
        parts = [Input.of(scenario) if part.scenario else part for part in self.parts]
        return unite(parts).missions

    def judged_by_one(self, name: str | None) -> "Input":
        """The input with only its scenario's requirement of this name, if one is named."""
        if not name or self.first_scenario is None:
            return self
        chosen = replace(self, requirement=name)
        return replace(chosen, missions=chosen.varied(self.first_scenario))


@dataclass(frozen=True)
class Span:
    """The time that the other inputs, or the user's data, cover. Times are in seconds."""

    duration: float
    rate: Fraction
    t0: float | None = None
    date: datetime | None = None

    def dated_by(self, other: "Span | None") -> "Span":
        """This span, with its start date worked out from another span that has one."""
        if other is None or other.date is None:
            return self
        later_by = 0.0 if self.t0 is None or other.t0 is None else self.t0 - other.t0
        return replace(self, date=other.date + timedelta(seconds=later_by))

    def fill_in(self, file: GapFile, options: FileOptions) -> FileOptions:
        """The options for a file, with this span's values for what file and user leave open.

        The file `states` some options itself, and `needs` others. A gap list needs a duration.
        """
        is_gap_list = "duration" in file.needs
        if is_gap_list or (file.has_times and "sample_rate" not in file.states):
            options = replace(options, sample_rate=options.sample_rate or self.rate)
        if not is_gap_list or options.duration or options.span:  # its length is known
            return options
        # The list is as long as the span, plus the time by which the user starts it earlier.
        earlier_by = 0.0
        if isinstance(options.t0, float) and self.t0 is not None:
            earlier_by = self.t0 - options.t0
        elif isinstance(options.t0, datetime) and self.date is not None:
            earlier_by = (self.date - options.t0).total_seconds()
        # By default it starts with the span: at the same second if it has a clock of its own, and
        # else on the same date. `SharedDate` marks a date that the user did not give.
        date = self.date and SharedDate.fromisoformat(self.date.isoformat())
        start = self.t0 if file.has_times else date
        t0 = start if options.t0 is None else options.t0
        return replace(options, t0=t0, duration=self.duration + max(earlier_by, 0.0))


def is_gap_file(path: str | Path) -> bool:
    """Whether a name is that of a file of gaps, and not of a run or a scenario."""
    if Path(path).is_dir() or Path(path).suffix.lower() in SUFFIXES:
        return False
    return Path(path).exists() or not shipped_scenario(str(path))


def open_input(source: InputLike, wanted: Tdi | None = None) -> Input:
    """Open what a caller names, and unite it if it is several inputs."""
    parts = open_each(InputList.of(source), wanted)
    for part in parts:
        if part.series:
            caution(
                "input-series-united",
                f"{part.setup.name} holds {', '.join(part.series)}, and here a sample is a gap if "
                "any of them misses it. To study one, choose it with --dataset, or in Python by "
                "its name.",
            )
    for one, other in itertools.pairwise(part.setup for part in parts):
        if one.stage != other.stage:
            raise InputError(
                f'{one.name} has gaps at the stage "{one.stage}", and {other.name} at '
                f'"{other.stage}". Unite them with "gaptdi export", which takes each through TDI, '
                "and study that mask."
            )
    _caution_of_unjudged_requirements([part.setup for part in parts if part.scenario])
    return unite(parts)


def open_before_tdi(source: InputLike) -> Input:
    """Open the input of a study that must apply TDI itself."""
    opened = open_input(source)
    if opened.setup.stage == "tdi":
        raise InputError(
            f"{opened.setup.name} is already past TDI, and is not widened a second time. "
            "Use segments, export or report on it."
        )
    return opened


def scenario_of(opened: Input, command: str) -> Scenario:
    """The scenario of an input, for a command that needs exactly one and nothing else."""
    if opened.parts:
        raise InputError(
            f"{command} takes one scenario here. Put the other gaps into it, under the key "
            '"file" of a source.'
        )
    if opened.scenario is None:
        raise InputError(
            f"{command} varies a scenario, and this is a file of gaps. Name a scenario."
        )
    return opened.scenario


def unite(parts: Sequence[Input]) -> Input:
    """One input with the gaps of several, over the time that they all cover."""
    if len(parts) == 1:
        return parts[0]
    placed = place([part.missions for part in parts])
    orbit = next((part.orbit for part in placed if part.orbit), None)
    return Input(United(placed, shared_record(placed), orbit), parts=parts)


def open_each(
    inputs: InputList,
    wanted: Tdi | None = None,
    span: Span | None = None,
    *,
    caller_uses_t0: bool = False,
) -> list[Input]:
    """Open each input. A gap list without a length takes that of `span`, or of the other inputs.

    An option that no input has a use for is an error. With `caller_uses_t0`, the option `t0` is
    instead left to the caller, which has a use of its own for it.
    """
    opened = (_open_if_not_file(source, wanted) for source in inputs.named)
    ready = {index: part for index, part in enumerate(opened) if part is not None}
    _caution_of_shared_streams([part.scenario for part in ready.values() if part.scenario])
    if len(ready) < len(inputs.named):
        ready = _with_files(ready, inputs, wanted, span, caller_uses_t0)
    else:
        options = replace(inputs.options, t0=None) if caller_uses_t0 else inputs.options
        replace(inputs, options=options).refuse_file_options()
    for part in ready.values():
        adopt(part.notes)
    return [ready[index] for index in sorted(ready)]


def _open_if_not_file(source: Any, wanted: Tdi | None) -> Input | None:
    """A scenario, a run, or gaps that were read before. None for gaps that are still to be read."""
    if source is None:
        source = newest_run()
        log.info("Using the newest run, %s.", source)
    if isinstance(source, str | Path) and not is_gap_file(source):
        if Path(source).is_dir():
            run = open_run(Path(source))
            return Input.of(run.scenario, run)
        return Input.of(load_scenario(source))
    if isinstance(source, Result):
        if source.scenario is None:
            raise InputError("That result is not of a scenario. Pass what it was made from.")
        return replace(Input.of(source.scenario), earlier_notes=lasting_notes(source.notes))
    if isinstance(source, Recording):
        return _at_stage(source, wanted)
    return Input.of(source) if isinstance(source, Scenario) else None


def _with_files(
    ready: dict[int, Input],
    inputs: InputList,
    wanted: Tdi | None,
    span: Span | None,
    caller_uses_t0: bool,
) -> dict[int, Input]:
    """Add the files of gaps to the inputs that are `ready`. Keys are places in `inputs`."""
    from gaptdi.io.gap_files import open_gaps, read_opened  # a scenario needs no reader of files

    ready, options = dict(ready), inputs.options
    files = {i: open_gaps(named, options) for i, named in enumerate(inputs.named) if i not in ready}
    if caller_uses_t0 and all("t0" in file.states for file in files.values()):
        options = replace(options, t0=None)
    options_for = dict(zip(files, _share_options(list(files.values()), options), strict=True))
    gap_lists = [index for index, file in files.items() if "duration" in file.needs]
    with_length = [index for index in files if index not in gap_lists]
    for group in (with_length, gap_lists):  # so that the lists can take a length from the others
        others_span = _span_of(list(ready.values()))
        shared = others_span if span is None else span.dated_by(others_span)
        for index in group:
            file, for_file, named = files[index], options_for[index], inputs.named[index]
            is_gap_list = group is gap_lists
            lacks_length = is_gap_list and not (shared or for_file.duration or for_file.span)
            if lacks_length and not isinstance(named, str | Path):
                raise InputError(
                    f"A {type(named).__name__} of gaps alone is not an input, as it does not say "
                    'how long the record is. Pass read_gaps(gaps, duration="1 d").'
                )
            recording = read_opened(file, shared.fill_in(file, for_file) if shared else for_file)
            opened = _at_stage(recording, wanted)
            ready[index] = replace(opened, used_t0=for_file.t0 is not None, is_gap_list=is_gap_list)
    return ready


def _share_options(files: Sequence[GapFile], options: FileOptions) -> list[FileOptions]:
    """The options of each of several files: those for which it has a use.

    `--lists`, which says whether rows are gaps or valid time, goes to the files that cannot do
    without it, if there are any. An option that no file has a use for goes to all, which then check
    it against what they state.
    """
    shares = [options] * len(files)
    for option in fields(options):
        uses = [file.has_use_for(option.name) for file in files]
        if option.name == "lists" and any("lists" in file.needs for file in files):
            uses = ["lists" in file.needs for file in files]
        unset: dict[str, Any] = {option.name: option.default}
        for index, has_use in enumerate(uses):
            if any(uses) and not has_use:
                shares[index] = replace(shares[index], **unset)
    return shares


def _at_stage(recording: Recording, wanted: Tdi | None) -> Input:
    """The input for a file's gaps: those after TDI if it has them, unless etas are `wanted`."""
    if recording.past_tdi and wanted and not wanted.variables[0].startswith("eta"):
        notice("input-read", str(recording.past_tdi))
        return Input(recording.past_tdi, etas=recording.gaps, earlier_notes=recording.notes)
    notice("input-read", str(recording))
    if recording.past_tdi:
        notice(
            "input-flags-past-tdi",
            f"The tdi_flags of {recording.name} are already past TDI, and are not widened again.",
        )
    return Input(recording, earlier_notes=recording.notes)


def _span_of(others: Sequence[Input]) -> Span | None:
    """The time that some inputs all cover, at the highest of their sample rates and TDI's."""
    if not others:
        return None
    placed = place([other.missions for other in others])
    start = max(part.t0 for part in placed)
    duration = min(part.record.duration - (start - part.t0) for part in placed)
    rate = max(TDI_RATE, *(part.record.rate for part in placed))
    date = United(placed, replace(placed[0].record, t0=start)).setup.start_date
    has_t0 = any(Origin.of(other.missions).seconds is not None for other in others)
    return Span(max(duration, float(1 / rate)), rate, start if has_t0 else None, date)


def _caution_of_unjudged_requirements(scenarios: Sequence[MissionSetup]) -> None:
    """Caution if a later scenario has its own requirements: only the first one's are checked."""
    usual = (NamedRequirement("requirement", DEFAULT_REQUIREMENT),)
    for later in scenarios[1:]:
        if later.all_requirements not in (usual, scenarios[0].all_requirements):
            caution(
                "requirement-of-first-input",
                f"The verdict goes by {scenarios[0].name}, and what {later.name} requires is not "
                "checked. To go by that, name it first.",
            )


def _caution_of_shared_streams(scenarios: Sequence[Scenario]) -> None:
    """Caution if two scenarios share random numbers, which a seed and a source's name fix."""
    for one, other in itertools.combinations(scenarios, 2):
        names = (set(DrawnMissions(scenario).setup.sources) for scenario in (one, other))
        if one.seed == other.seed and set.intersection(*names):
            caution(
                "inputs-share-random-numbers",
                f"{one.name} and {other.name} have the same seed and a source of the same name, "
                "which therefore gets the same random numbers in both. Give one of them another "
                "seed.",
            )
