"""Opening the SOURCE of a command: scenarios, stored runs and files of gaps, one or several."""

import itertools
import logging
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from gaptdi.base.errors import InputError
from gaptdi.base.limits import Limit
from gaptdi.base.options import options_of
from gaptdi.core.batch import Missions
from gaptdi.core.gaps import Gaps
from gaptdi.core.mask import Mask
from gaptdi.core.mission import MissionSetup
from gaptdi.core.record import TDI_RATE
from gaptdi.core.recording import Recording
from gaptdi.io.file_options import FileOptions
from gaptdi.io.gap_files import Span, open_gaps, read_opened, share_options
from gaptdi.io.masks.in_memory import is_list_of_sources
from gaptdi.io.scenario_files import SUFFIXES, load_scenario
from gaptdi.io.store.result import Result
from gaptdi.io.store.runs import Run, newest_run, open_run
from gaptdi.io.united import Origin, Part, United, place, shared_record
from gaptdi.scenario.model import Scenario
from gaptdi.scenario.shipped import shipped_scenario
from gaptdi.simulation.sampler import DrawnMissions
from gaptdi.tdi.settings import Tdi

log = logging.getLogger(__name__)

SOURCES_AT_ONCE = Limit(1_000, "SOURCEs of one command")


@dataclass(frozen=True)
class InputList:
    """Sources that are not yet open, with the options for those that are files."""

    named: Sequence[Any]
    options: FileOptions = field(default_factory=FileOptions)

    @classmethod
    def of(cls, source: "InputLike", options: FileOptions | None = None) -> "InputList":
        """One source, or a list of them."""
        if isinstance(source, InputList):
            return source
        named: Sequence[Any] = [source]
        if isinstance(source, list | tuple) and is_list_of_sources(source):
            named = source
        SOURCES_AT_ONCE.check(len(named), "SOURCE", "Join the lists into one.")
        return cls(named, options or FileOptions())

    def refuse_file_options(self) -> None:
        """For sources of which none is a file."""
        _refuse_file_options(self.options)


InputLike = Scenario | Recording | Mask | Result | InputList | str | Path | Sequence[Any] | None
"""A scenario, a file's gaps, a mask, what `simulate` returned, or the path of any of those; what
`read_gaps` takes; or a list of any of these. None is the newest run under results/."""


@dataclass(frozen=True)
class Input:
    """The missions to study, and where they came from."""

    missions: Missions
    scenario: Scenario | None = None
    """None also where a scenario is one of several sources: the missions are then not its own."""
    run: Run | None = None
    etas: Gaps | None = None
    """Those that a file holds beside the flags after TDI that are studied."""
    parts: Sequence["Input"] = ()
    """The sources that were united, if there are several."""
    took_t0: bool = False
    """Whether `--t0` was needed to read it."""
    is_list: bool = False
    """Whether it is a list that states no length, and so has no grid of its own."""

    @classmethod
    def of(cls, scenario: Scenario, run: Run | None = None) -> "Input":
        """The missions of a scenario."""
        return cls(DrawnMissions(scenario), scenario, run)

    @property
    def setup(self) -> MissionSetup:
        """What all the missions have in common."""
        return self.missions.setup

    @property
    def series(self) -> list[str]:
        """The names of the series that a file or a mask keeps apart, if it has several."""
        return list(self.missions.series) if isinstance(self.missions, Recording) else []

    def one_series(self, name: str) -> "Input":
        """Just that one of `series`. A source that has none stands for any."""
        if isinstance(self.missions, Recording) and self.series:
            return replace(self, missions=self.missions.one_series(name))
        return self

    @property
    def first_scenario(self) -> Scenario | None:
        """The scenario, or the first among several sources. It is for what a study says of it."""
        return next((part.scenario for part in self.parts or [self] if part.scenario), None)

    @property
    def scenario_to_vary(self) -> Scenario | None:
        """The scenario, or the only one among several sources. `varied` takes a change of it."""
        scenarios = [part.scenario for part in self.parts or [self] if part.scenario]
        if len(scenarios) > 1:
            raise InputError("Several scenarios are given, and only one can be varied. Join them.")
        return scenarios[0] if scenarios else None

    def varied(self, scenario: Scenario) -> Missions:
        """The missions with another scenario in the place of this one, and the same files."""
        if not self.parts:
            return DrawnMissions(scenario)
        return unite(
            [Input.of(scenario) if part.scenario else part for part in self.parts]
        ).missions


def names_gaps(path: str | Path) -> bool:
    """Whether a path is neither a run nor a scenario."""
    found = Path(path)
    if found.is_dir() or found.suffix.lower() in SUFFIXES:
        return False
    return found.exists() or not shipped_scenario(str(path))


def open_input(source: InputLike, wanted: Tdi | None = None) -> Input:
    """Open what a caller names. Several sources are united.

    A Mojito file holds flags both before and after TDI. If a variable is `wanted` that is not an
    eta, those after TDI are taken. Otherwise a file's earliest stage is.
    """
    parts = open_each(InputList.of(source), wanted)
    for part in parts:
        if part.series:
            log.warning(
                "%s holds %s, and here a sample is a gap if any of them misses it. To study one, "
                "choose it with --dataset, or in Python by its name.",
                part.setup.name,
                ", ".join(part.series),
            )
    for one, other in itertools.pairwise(parts):
        if one.setup.stage != other.setup.stage:
            raise InputError(
                f'{one.setup.name} has gaps at the stage "{one.setup.stage}", and '
                f'{other.setup.name} at "{other.setup.stage}". Unite them with "gaptdi '
                'export", which takes each through TDI, and study that mask.'
            )
    return unite(parts)


def unite(parts: Sequence[Input]) -> Input:
    """The gaps of sources of one stage, over the time that they all cover."""
    if len(parts) == 1:
        return parts[0]
    starts = place([Origin.of(part.missions) for part in parts])
    placed = [Part(part.missions, t0) for part, t0 in zip(parts, starts, strict=True)]
    orbit = next((part.orbit for part in placed if part.orbit), None)
    return Input(United(placed, shared_record(placed), orbit), parts=parts)


def open_each(
    sources: InputList,
    wanted: Tdi | None = None,
    span: Span | None = None,
    *,
    spare_t0: bool = False,
) -> list[Input]:
    """Open each source. A list that states no length takes that of `span`, or of the others.

    With `spare_t0` the caller has a use for a `t0` that no file needs, so that is not refused.
    """
    options, opened, files = sources.options, {}, {}
    for number, source in enumerate(sources.named):
        given = (
            _at_stage(source, wanted) if isinstance(source, Recording) else _open_scenario(source)
        )
        if given is None:
            files[number] = open_gaps(source, options)
        else:
            opened[number] = given
    if spare_t0 and all("t0" in file.states for file in files.values()):
        options = replace(options, t0=None)
    if not files:
        _refuse_file_options(options)
    _warn_of_twins([given.scenario for given in opened.values() if given.scenario])

    shared = dict(zip(files, share_options(list(files.values()), options), strict=True))
    for are_lists in (False, True):
        of_others = _span_of(list(opened.values())) if files else None
        known = of_others if span is None else span.dated_by(of_others)
        for number, file in files.items():
            if ("duration" in file.needs) == are_lists:
                own = shared[number]
                if are_lists and not (known or own.duration or own.span):
                    _refuse_if_held(sources.named[number])
                recording = read_opened(file, known.fill(file, own) if known else own)
                given = _at_stage(recording, wanted)
                opened[number] = replace(given, took_t0=own.t0 is not None, is_list=are_lists)
    return [opened[number] for number in sorted(opened)]


def _open_scenario(source: Any) -> Input | None:
    """A scenario or a run. None for anything else."""
    if source is None:
        source = newest_run()
        log.info("Using the newest run, %s.", source)
    if isinstance(source, str | Path) and not names_gaps(source):
        if Path(source).is_dir():
            run = open_run(Path(source))
            return Input.of(run.scenario, run)
        return Input.of(load_scenario(source))
    if isinstance(source, Result):
        if source.scenario is None:
            raise InputError("That result is not of a scenario. Pass what it was made from.")
        return Input.of(source.scenario)
    return Input.of(source) if isinstance(source, Scenario) else None


def _at_stage(recording: Recording, wanted: Tdi | None) -> Input:
    if recording.past_tdi and wanted and not wanted.variables[0].startswith("eta"):
        log.info("%s", recording.past_tdi)
        return Input(recording.past_tdi, etas=recording.gaps)
    log.info("%s", recording)
    if recording.past_tdi:
        log.info("Its tdi_flags are already past TDI, and are not widened again.")
    return Input(recording)


def _span_of(others: Sequence[Input]) -> Span | None:
    """The time that some sources all cover."""
    if not others:
        return None
    origins = [Origin.of(other.missions) for other in others]
    placed = [Part(o.missions, t0) for o, t0 in zip(others, place(origins), strict=True)]
    start = max(part.t0 for part in placed)
    duration = min(part.record.duration - (start - part.t0) for part in placed)
    rate = max(TDI_RATE, *(part.record.rate for part in placed))
    date = United(placed, replace(placed[0].record, t0=start)).setup.start_date
    in_seconds = any(origin.seconds is not None for origin in origins)
    return Span(max(duration, float(1 / rate)), rate, start if in_seconds else None, date)


def _refuse_if_held(source: Any) -> None:
    if not isinstance(source, str | Path):
        raise InputError(
            f"A {type(source).__name__} of gaps alone is not a source, as it does not say how long "
            'the record is. Pass read_gaps(gaps, duration="1 d").'
        )


def _refuse_file_options(options: FileOptions) -> None:
    for name, declared in options_of(FileOptions).items():
        if getattr(options, name) != getattr(FileOptions(), name):
            raise InputError(
                f"{declared.spelling} is for a file of gaps that is still to be read. Change a "
                "scenario with --config FILE --set KEY=VALUE."
            )


def _warn_of_twins(scenarios: Sequence[Scenario]) -> None:
    """A source's draws follow from the seed and its name, so such twins are not independent."""
    for one, other in itertools.combinations(scenarios, 2):
        names = (set(DrawnMissions(each).setup.sources) for each in (one, other))
        if one.seed == other.seed and set.intersection(*names):
            log.warning(
                "%s and %s have the same seed and a source of the same name, which so has the same "
                "luck in both. Give one of them another seed.",
                one.name,
                other.name,
            )


def open_before_tdi(source: InputLike) -> Input:
    """Open the source of a study that must apply TDI itself."""
    given = open_input(source)
    if given.setup.stage == "tdi":
        raise InputError(
            f"{given.setup.name} is already past TDI, and is not widened a second time. "
            "Use segments, export or report on it."
        )
    return given


def scenario_of(given: Input, command: str) -> Scenario:
    """The scenario behind some missions, for a command that draws from it alone."""
    if given.parts:
        raise InputError(
            f"{command} takes one scenario here. Put the other gaps into it, as a source with "
            "the key file."
        )
    if given.scenario is None:
        raise InputError(
            f"{command} varies a scenario, and this is a file of gaps. Name a scenario."
        )
    return given.scenario
