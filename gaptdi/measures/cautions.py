"""Warnings of figures that are right as far as they go, but are easily taken for more."""

import functools
import logging

from gaptdi.core.channels import ALL, Channels, group_name
from gaptdi.core.gaps import Gaps
from gaptdi.core.mission import MissionSetup
from gaptdi.core.record import TDI_RATE, Record
from gaptdi.scenario.model import Scenario
from gaptdi.tdi.pipeline import Pipeline
from gaptdi.tdi.settings import Tdi
from gaptdi.tdi.variables import TELEMETRY

log = logging.getLogger(__name__)

FEWEST_OCCURRENCES = 5
"""A source that occurs in fewer missions than this gives no interval that can be relied on."""


def warn_of_filling(tdi: Tdi) -> None:
    """Warn that a gap which counts as filled is not harmless."""
    if tdi.fill_below:
        log.warning(
            "--fill-below counts filled data as good. Laser noise fills the band, so a sample "
            "cannot be told from its neighbours: one filled by interpolation leaves a glitch in "
            "X2 with an SNR in the millions."
        )


def warn_of_settings(tdi: Tdi, setup: MissionSetup) -> None:
    """Warn of what these TDI options leave out of account for these missions."""
    warn_of_filling(tdi)
    if tdi.variables == (TELEMETRY,):
        return
    if setup.record.rate != TDI_RATE:
        log.warning(
            "%s is sampled every %g s, and LISA's TDI runs at 4 Hz. A kernel's length is counted "
            "in samples, so this loss is not the mission's.",
            setup.name,
            setup.record.dt,
        )
    evaluations = tdi.evaluations or ("factorized",)
    on_etas = [evaluation for evaluation in evaluations if not evaluation.endswith("raw")]
    if on_etas and setup.stage == "telemetry":
        _warn_of_degraded_modes(setup, on_etas[0])


def _warn_of_degraded_modes(setup: MissionSetup, evaluation: str) -> None:
    for channels in setup.lasting_losses:
        # Only the reference beatnotes are read by an eta whose term then cancels.
        if channels >= ALL or not any(name.startswith("ref") for name in channels):
            continue
        raw = f"{evaluation}-raw"
        if _leaves_a_michelson(channels, raw) and not _leaves_a_michelson(channels, evaluation):
            log.warning(
                "A lasting loss of %s leaves no Michelson variable in the %s evaluation. That is "
                "true to PyTDI, whose etas read the reference beatnotes of the next bench. With "
                '--evaluation %s one is left: see "Degraded modes" in the manual.',
                group_name(channels),
                evaluation,
                raw,
            )
            return


@functools.lru_cache(maxsize=256)
def _leaves_a_michelson(channels: Channels, evaluation: str) -> bool:
    record = Record(10_000)
    setup = MissionSetup("", record, 1, 0.0, ("all",), (), channels_differ=True, events=1)
    tdi = Tdi(variables=("any_michelson1",), evaluations=(evaluation,))
    (missing,) = Pipeline.of(tdi, setup).masks({channels: Gaps([0], [record.samples])})
    return record.samples // 2 not in missing


def warn_of_rare_sources(scenario: Scenario | None) -> None:
    """Warn of sources that are too rare to show in the missions drawn, for a study of means."""
    if scenario is None:
        return
    count, events = scenario.realizations, scenario.expected_events(0.5)
    share = FEWEST_OCCURRENCES / count
    for source in scenario.sources:
        is_rare = (
            source.is_random and not source.periodic and 0 < events[source.key] < min(share, 1)
        )
        if source.time_to_failure:
            life = source.time_to_failure.at(min(share / source.copies, 0.5))
            is_rare = life > scenario.record.duration
        if is_rare:
            log.warning(
                "%s is expected in fewer than %d of the %s missions, so the figures and their "
                "intervals may leave out what it costs. Draw more --realizations.",
                source.path,
                FEWEST_OCCURRENCES,
                f"{count:,}",
            )
