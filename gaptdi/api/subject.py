"""What a study is about: a scenario, a stored run or a file of gaps, behind one interface."""

import logging
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gaptdi.api.options import as_arguments, describe, given, parse_tdi
from gaptdi.api.sources import load_scenario
from gaptdi.base import units
from gaptdi.base.errors import InputError
from gaptdi.core.cohort import Missions
from gaptdi.core.gaps import Gaps, Ints
from gaptdi.core.mission import Outline
from gaptdi.core.orbit import Orbit
from gaptdi.core.record import TDI_RATE
from gaptdi.core.recording import Recording
from gaptdi.inputs.gap_files import read_gaps
from gaptdi.montecarlo.executors import open_executor
from gaptdi.montecarlo.runner import Arrays, Measure, run
from gaptdi.sampling.missions import DrawnMissions
from gaptdi.scenario.document import to_document
from gaptdi.scenario.draft import SUFFIXES
from gaptdi.scenario.model import Scenario
from gaptdi.scenario.shipped import shipped_scenario
from gaptdi.store.result import MAIN_SETTINGS, Result, folder_name, safe_name
from gaptdi.store.runs import RESULTS, Run, newest_run, open_run
from gaptdi.study.duty_cycle import TelemetryCounts
from gaptdi.study.masks import outage_tables
from gaptdi.tdi.engine import Shifts
from gaptdi.tdi.pipeline import Pipeline
from gaptdi.tdi.settings import Setting, Tdi

log = logging.getLogger(__name__)

Source = Scenario | Recording | Result | str | Path | None
"""A scenario, a file's gaps, what `simulate` returned, or the path of any of those.
None is the newest run under results/."""
Jobs = int | str | None


def names_gaps(path: str | Path) -> bool:
    """Whether a path is neither a run nor a scenario."""
    found = Path(path)
    if found.is_dir() or found.suffix.lower() in SUFFIXES:
        return False
    return found.exists() or not shipped_scenario(str(path))


@dataclass(frozen=True)
class Subject:
    missions: Missions
    scenario: Scenario | None = None
    run: Run | None = None
    etas: Gaps | None = None
    """Those that a file holds beside the flags after TDI that are studied."""

    @classmethod
    def open(cls, source: Source, *, wanted: Mapping[str, Any] | None = None) -> "Subject":
        """Given the TDI options `wanted`, a file's own flags after TDI serve any variable but an
        eta. Without them, its earliest stage is taken."""
        if source is None:
            source = newest_run()
            log.info("Using the newest run, %s.", source)
        if isinstance(source, str | Path):
            if Path(source).is_dir():
                stored = open_run(Path(source))
                return cls(DrawnMissions(stored.scenario), stored.scenario, stored)
            source = read_gaps(source) if names_gaps(source) else load_scenario(source)
        if isinstance(source, Result):
            if source.scenario is None:
                raise InputError("That result is not of a scenario. Pass what it was made from.")
            source = source.scenario
        if isinstance(source, Scenario):
            return cls(DrawnMissions(source), source)
        if not isinstance(source, Recording):
            raise InputError(
                f"A {type(source).__name__} is not a source. Pass a path, or what load_scenario or "
                "read_gaps gives; read_gaps also takes Gaps and DataFrames."
            )
        later = wanted is not None and not str(wanted.get("variable")).lower().startswith("eta")
        recording = (later and source.past_tdi) or source
        log.info("%s", recording)
        if recording.past_tdi:
            log.info("Its tdi_flags are already past TDI, and are not widened again.")
        return cls(recording, etas=None if recording is source else source.gaps)

    @property
    def outline(self) -> Outline:
        return self.missions.outline

    @property
    def home(self) -> Path:
        """The folder in which results go by default."""
        if self.run:
            return self.run.folder
        name = self.outline.name
        return RESULTS / safe_name(name if self.scenario else Path(name).name.replace(".", "-"))

    @property
    def orbit(self) -> Orbit | None:
        """The light times that came with a file."""
        return self.missions.orbit if isinstance(self.missions, Recording) else None

    def refuse_past_tdi(self) -> None:
        if self.outline.stage == "tdi":
            raise InputError(
                f"{self.outline.name} is already past TDI, and is not widened a second time. "
                "Use segments, export or report on it."
            )

    def pipeline(self, options: Mapping[str, Any], *, needs_masks: str = "") -> Pipeline:
        """`needs_masks` names the command, if it needs gaps and not only their total."""
        tdi, outline = parse_tdi(options), self.outline
        if needs_masks and tdi.method != "exact":
            raise InputError(
                f"--method closed-form gives a total and no mask, which {needs_masks} needs. "
                "Use --method exact."
            )
        if outline.stage == "tdi":
            if given(options) not in ({}, {"variable": outline.variable}):
                log.warning(
                    "%s is already past TDI, so the TDI options are not applied.", outline.name
                )
            untouched = Shifts(Tdi().arms(outline.record), outline.record)
            return Pipeline(Tdi(), outline, untouched, [Setting(outline.variable)])
        settings = tdi.settings()
        if further := {k: v for k, v in describe(tdi).items() if k not in MAIN_SETTINGS}:
            log.info("TDI is applied with %s.", " ".join(as_arguments(further)))
        if any(setting.order for setting in settings):
            warn_of_rate(outline)
        return Pipeline(
            tdi, outline, Shifts(tdi.arms(outline.record, self.orbit), outline.record), settings
        )

    def measure(self, measures: Sequence[Measure], jobs: Jobs, scheduler: str | None) -> Arrays:
        """The telemetry's counts, then what `measures` give. A run is checked as it is redrawn."""
        with open_executor(jobs, scheduler) as executor:
            arrays = run(self.missions, [TelemetryCounts(self.outline), *measures], executor)
        if self.run:
            self.run.verify(arrays[0])
        return arrays

    def mask_count(self, masks: int | str | None) -> int:
        if masks is None:
            return self.run.masks if self.run else 1
        if str(masks).strip().lower() == "all":
            return self.outline.realizations
        return min(units.parse_integer(masks, "--masks"), self.outline.realizations)

    def origin(self) -> dict[str, Any]:
        """What a manifest says of where its results came from."""
        if self.scenario:
            return {"name": self.scenario.name, "scenario": to_document(self.scenario)}
        return {"name": self.outline.name, "file": str(self.missions)}

    def simulation(self, telemetry: Ints, masks: int) -> Result:
        counts = TelemetryCounts(self.outline)
        return Result(
            {
                "summary": counts.summary(telemetry),
                "realizations": lambda: [counts.realizations(telemetry)],
                "gaps": lambda: outage_tables(self.missions, masks),
            },
            self.scenario,
            self.home,
            self.origin() | {"masks": masks},
            is_run=True,
        )

    def result(
        self,
        command: str,
        settings: Mapping[str, str],
        tables: Mapping[str, Any],
        telemetry: Ints | None = None,
        *,
        masks: int = 1,
        files: Callable[[Path, str | None], None] | None = None,
    ) -> Result:
        """With `telemetry` it belongs to the scenario's run, which is written too if need be."""
        counts = telemetry if self.scenario else None
        return Result(
            tables,
            self.scenario,
            self.home / folder_name(command, settings),
            self.origin() | {"settings": dict(settings)},
            belongs_to_run=counts is not None,
            run=None if counts is None or self.run else self.simulation(counts, masks),
            files=files,
        )


def warn_of_rate(outline: Outline) -> None:
    if outline.record.rate != TDI_RATE:
        log.warning(
            "%s is sampled every %g s, and LISA's TDI runs at 4 Hz. A kernel's length is counted "
            "in samples, so this loss is not the mission's.",
            outline.name,
            outline.record.dt,
        )
