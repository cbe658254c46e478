"""Opening the SOURCE of a command: a scenario, a stored run or a file of gaps."""

import logging
from dataclasses import dataclass
from pathlib import Path

from gaptdi.base.errors import InputError
from gaptdi.core.cohort import Missions
from gaptdi.core.gaps import Gaps
from gaptdi.core.mission import Outline
from gaptdi.core.recording import Recording
from gaptdi.inputs.gap_files import read_gaps
from gaptdi.inputs.scenario_files import load_scenario
from gaptdi.sampling.missions import DrawnMissions
from gaptdi.scenario.draft import SUFFIXES
from gaptdi.scenario.model import Scenario
from gaptdi.scenario.shipped import shipped_scenario
from gaptdi.store.result import Result
from gaptdi.store.runs import Run, newest_run, open_run
from gaptdi.tdi.settings import Tdi

log = logging.getLogger(__name__)

InputLike = Scenario | Recording | Result | str | Path | None
"""A scenario, a file's gaps, what `simulate` returned, or the path of any of those.
None is the newest run under results/."""


@dataclass(frozen=True)
class Input:
    """The missions to study, and where they came from."""

    missions: Missions
    scenario: Scenario | None = None
    run: Run | None = None
    etas: Gaps | None = None
    """Those that a file holds beside the flags after TDI that are studied."""

    @classmethod
    def of(cls, scenario: Scenario, run: Run | None = None) -> "Input":
        """The missions of a scenario."""
        return cls(DrawnMissions(scenario), scenario, run)

    @property
    def outline(self) -> Outline:
        """What all the missions have in common."""
        return self.missions.outline


def names_gaps(path: str | Path) -> bool:
    """Whether a path is neither a run nor a scenario."""
    found = Path(path)
    if found.is_dir() or found.suffix.lower() in SUFFIXES:
        return False
    return found.exists() or not shipped_scenario(str(path))


def open_input(source: InputLike, wanted: Tdi | None = None) -> Input:
    """Open what a caller names.

    A Mojito file holds flags both before and after TDI. If a variable is `wanted` that is not an
    eta, those after TDI are taken. Otherwise a file's earliest stage is.
    """
    if source is None:
        source = newest_run()
        log.info("Using the newest run, %s.", source)
    if isinstance(source, str | Path):
        if Path(source).is_dir():
            run = open_run(Path(source))
            return Input.of(run.scenario, run)
        source = read_gaps(source) if names_gaps(source) else load_scenario(source)
    if isinstance(source, Result):
        if source.scenario is None:
            raise InputError("That result is not of a scenario. Pass what it was made from.")
        source = source.scenario
    if isinstance(source, Scenario):
        return Input.of(source)
    if not isinstance(source, Recording):
        raise InputError(
            f"A {type(source).__name__} is not a source. Pass a path, or what load_scenario or "
            "read_gaps gives; read_gaps also takes Gaps and DataFrames."
        )
    if source.past_tdi and wanted and not wanted.variables[0].startswith("eta"):
        log.info("%s", source.past_tdi)
        return Input(source.past_tdi, etas=source.gaps)
    log.info("%s", source)
    if source.past_tdi:
        log.info("Its tdi_flags are already past TDI, and are not widened again.")
    return Input(source)


def open_before_tdi(source: InputLike) -> Input:
    """Open the source of a study that must apply TDI itself."""
    given = open_input(source)
    if given.outline.stage == "tdi":
        raise InputError(
            f"{given.outline.name} is already past TDI, and is not widened a second time. "
            "Use segments, export or report on it."
        )
    return given


def scenario_of(given: Input, command: str) -> Scenario:
    """The scenario behind some missions, for a command that changes it."""
    if given.scenario is None:
        raise InputError(
            f"{command} varies a scenario, and this is a file of gaps. Name a scenario."
        )
    return given.scenario
