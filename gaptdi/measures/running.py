"""The steps that most studies share between opening their input and making their tables.

They choose the missions, set up time-delay interferometry (TDI), caution the user about what the
options or the number of missions leave out of account, and apply the measures to every mission.
"""

import functools
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

from gaptdi.base.errors import InputError
from gaptdi.base.notes import caution, notice
from gaptdi.base.options import as_arguments, describe
from gaptdi.base.units import format_time
from gaptdi.core.batch import Batch, Missions
from gaptdi.core.channels import ALL, Channels, group_name
from gaptdi.core.gaps import Gaps
from gaptdi.core.mission import MissionSetup
from gaptdi.core.record import TDI_RATE, Record
from gaptdi.imputation.costs import LONGEST_GAP
from gaptdi.io.inputs import Input, unite
from gaptdi.io.store.runs import MAIN_SETTINGS
from gaptdi.measures.counts import TelemetryCounts
from gaptdi.montecarlo.runner import Arrays, Measure, run
from gaptdi.montecarlo.workers import Workers
from gaptdi.scenario.event_counts import chance_of_permanent_loss, expected_losses
from gaptdi.scenario.model import Scenario
from gaptdi.scenario.source import Source
from gaptdi.simulation.sampler import DrawnMissions, SamplerOptions
from gaptdi.stats.estimates import FEWEST_OCCURRENCES
from gaptdi.tdi.pipeline import Pipeline
from gaptdi.tdi.settings import Setting, Tdi
from gaptdi.tdi.variables import TELEMETRY

_MEDIAN = 0.5


def measure_missions(study_input: Input, workers: Workers, *measures: Measure) -> Arrays:
    """Apply `measures` and `TelemetryCounts` to every mission, and return all their arrays.

    The missions of a stored run are drawn again from its seed, so they are checked against it.
    """
    with workers.open() as executor:
        counts = TelemetryCounts(study_input.setup)
        arrays = run(study_input.missions, [counts, *measures], executor)
    if study_input.run:
        study_input.run.verify(arrays["gaps"], arrays["missing_samples"])
    return arrays


def with_sampler_options(study_input: Input, options: SamplerOptions) -> Input:
    """The same missions, drawn with these options. The gaps of a file stay as they are."""
    if study_input.parts:
        return unite([with_sampler_options(part, options) for part in study_input.parts])
    if not isinstance(study_input.missions, DrawnMissions):
        return study_input
    return replace(study_input, missions=replace(study_input.missions, options=options))


def first_missions(study_input: Input, count: int) -> Input:
    """The same input, cut to its first `count` missions."""
    if study_input.parts:
        return unite([first_missions(part, count) for part in study_input.parts])
    if study_input.scenario is None or study_input.scenario.realizations <= count:
        return study_input
    return Input.of(replace(study_input.scenario, realizations=count))


@dataclass(frozen=True)
class _Regrouped:
    """Missions whose sources are renamed, and all of one gap type."""

    missions: Missions
    names: Mapping[tuple[str, str], str]
    """The new name of each source, by its gap type and its name."""

    @functools.cached_property
    def setup(self) -> MissionSetup:
        sources = tuple(("all", name) for name in dict.fromkeys(self.names.values()))
        return replace(self.missions.setup, sources=sources, gap_types=("all",))

    def draw(self, realizations: range) -> Iterator[Batch]:
        return (batch.renamed(self.names) for batch in self.missions.draw(realizations))


def by_subsystem(study_input: Input) -> Input:
    """The same missions, with subsystems for sources. A source with none keeps its name.

    The outages stay as they were drawn, and only their labels change. So time in which two sources
    of one subsystem are both down counts once.
    """
    if not any(s.subsystem for scenario in study_input.scenarios for s in scenario.all_sources):
        raise InputError(
            f"--by subsystem: no source of {study_input.setup.name} has the key subsystem. Add it "
            "to the sources of a scenario, or leave --by out."
        )
    # United inputs list their sources part after part, and rename those whose names clash.
    parts, keys = study_input.single_inputs, study_input.setup.sources
    subsystems = [subsystem for part in parts for subsystem in _subsystems(part)]
    names = {key: subsystem or key[1] for key, subsystem in zip(keys, subsystems, strict=True)}
    for group in (group for each in study_input.scenarios for group in each.dependencies.groups):
        linked = dict.fromkeys(s.subsystem or s.name for stage in group for s in stage)
        if len(linked) > 1:
            caution(
                "subsystems-linked",
                f"Triggers, resets or a queue link {', '.join(linked)}. The days regained without "
                "one of them leave out what that would change in the others.",
            )
    return Input(_Regrouped(study_input.missions, names), earlier_notes=study_input.notes)


def _subsystems(part: Input) -> list[str | None]:
    """The subsystem of each source of one input. The sources of a file have none."""
    by_key = {s.key: s.subsystem for scenario in part.scenarios for s in scenario.all_sources}
    return [by_key.get(key) for key in part.setup.sources]


def setup_of_record(record: Record, *, channels_differ: bool = False) -> MissionSetup:
    """The setup for taking one gap through TDI, outside any scenario."""
    return MissionSetup(
        "the gap", record, 1, 0.0, ("all",), (), channels_differ, 1, is_monte_carlo=False
    )


def set_up_tdi(tdi: Tdi, setup: MissionSetup) -> Pipeline:
    """Make the TDI pipeline for these missions, and note what is unusual about it."""
    if setup.stage == "tdi":
        if tdi not in (Tdi(), Tdi(variables=(setup.variable,))):
            caution(
                "already-past-tdi",
                f"{setup.name} is already past TDI, so the TDI options are not applied.",
            )
        shifts = Pipeline.of(Tdi(variables=(TELEMETRY,)), setup).shifts
        return Pipeline(Tdi(), setup, shifts, [Setting(setup.variable)])  # no order, so no widening
    not_in_tables = {key: text for key, text in describe(tdi).items() if key not in MAIN_SETTINGS}
    if not_in_tables:
        notice("tdi-options", f"TDI is applied with {' '.join(as_arguments(not_in_tables))}.")
    pipeline = Pipeline.of(tdi, setup)
    warn_of_settings(tdi, setup)
    return pipeline


def warn_of_filling(tdi: Tdi) -> None:
    """Say what it means that gaps count as filled, and caution if `repair` would not fill them."""
    if tdi.fill_below > LONGEST_GAP + 1:
        caution(
            "filled-gaps-too-long",
            f"--fill-below counts gaps of up to {format_time(tdi.fill_below)} as good data, and "
            "repair has been checked only on gaps of up to 2 min. The figures are optimistic.",
        )
    elif tdi.fill_below:
        notice(
            "filled-gaps",
            "--fill-below counts short gaps as good data, as repair makes them. It absorbs some "
            "signal, which the SNR that is kept includes and a duty cycle does not. Gaps in the "
            "ranging or the sidebands count as good too, though repair leaves those to you.",
        )


def warn_of_settings(tdi: Tdi, setup: MissionSetup) -> None:
    """Caution about what these TDI options leave out of account for these missions."""
    warn_of_filling(tdi)
    if tdi.variables == (TELEMETRY,):
        return
    if setup.record.rate != TDI_RATE:
        caution(
            "not-at-4-hz",
            f"{setup.name} is sampled every {setup.record.dt:g} s, and LISA's TDI runs at 4 Hz. "
            "The interpolation spans a number of samples, so LISA would not lose the same time.",
        )
    evaluations = [name for name in tdi.evaluations or ("factorized",) if not name.endswith("raw")]
    if evaluations and setup.stage == "telemetry":
        _warn_of_degraded_modes(setup, evaluations[0])


def _warn_of_degraded_modes(setup: MissionSetup, evaluation: str) -> None:
    """Caution if a permanent loss costs every Michelson variable only because of the evaluation.

    PyTDI first forms the intermediary variables eta, which read the reference beatnotes of the
    neighbouring bench although those cancel in the end. A "raw" evaluation does not read them.
    """
    raw = f"{evaluation}-raw"
    for channels in setup.lasting_losses:
        if channels >= ALL or not any(name.startswith("ref") for name in channels):
            continue
        if _leaves_a_michelson(channels, raw) and not _leaves_a_michelson(channels, evaluation):
            caution(
                "degraded-mode",
                f"If a part such as {group_name(channels)} fails for good, all later data count as "
                f"lost here. --evaluation {raw} keeps one of X, Y and Z, which need not be X: "
                "--variable any_michelson2 counts whichever it is.",
            )
            return


@functools.lru_cache(maxsize=256)
def _leaves_a_michelson(channels: Channels, evaluation: str) -> bool:
    """Whether one of X, Y and Z can still be computed without these channels."""
    record = Record(10_000)
    tdi = Tdi(variables=("any_michelson1",), evaluations=(evaluation,))
    pipeline = Pipeline.of(tdi, setup_of_record(record, channels_differ=True))
    (missing,) = pipeline.masks({channels: Gaps([0], [record.samples])})
    return record.samples // 2 not in missing


def warn_of_rare_sources_in(study_input: Input, least_share: float = 0.0) -> None:
    """Apply `warn_of_rare_sources` to each scenario, for as many missions as the input has."""
    for scenario in study_input.scenarios:
        if study_input.parts:
            scenario = replace(scenario, realizations=study_input.setup.realizations)
        warn_of_rare_sources(scenario, least_share)


def warn_of_rare_sources(scenario: Scenario | None, least_share: float = 0.0) -> None:
    """Caution about sources of gaps that are too rare to show in a mean over the missions drawn.

    A source counts if its outage can be permanent, or typically takes `least_share` of a mission.
    """
    if scenario is None:
        return
    events, rare = scenario.expected_events(_MEDIAN), []
    for source in scenario.sources:
        is_long = source.duration.at(_MEDIAN) >= least_share * scenario.record.duration
        if _is_rare(source, events[source.key], scenario) and (is_long or source.can_be_permanent):
            rare.append(f"the loss of {source.path}" if source.redundant_units else source.path)
        elif _has_rare_loss(source, events[source.key], scenario):
            rare.append(f"the loss of {source.path}")
    _caution_of_rare(rare, scenario.realizations)


def warn_of_rare_losses(scenario: Scenario) -> None:
    """Caution only about rare permanent losses of sources whose other outages are common."""
    events = scenario.expected_events(_MEDIAN)
    rare = [s for s in scenario.sources if _has_rare_loss(s, events[s.key], scenario)]
    _caution_of_rare([f"the loss of {source.path}" for source in rare], scenario.realizations)


def _is_rare(source: Source, events: float, scenario: Scenario) -> bool:
    """Whether a source with so many `events` in a mission causes a gap in too few missions."""
    least_chance, horizon = FEWEST_OCCURRENCES / scenario.realizations, scenario.record.duration
    if source.has_units:  # a unit may fail without a gap, if a redundant one takes over
        return 0 < expected_losses(source, horizon) < min(least_chance, 1)
    if source.time_to_failure:  # even an early failure, at this quantile, comes after the mission
        return source.time_to_failure.at(min(least_chance / source.copies, _MEDIAN)) > horizon
    return source.is_random and not source.periodic and 0 < events < min(least_chance, 1)


def _has_rare_loss(source: Source, events: float, scenario: Scenario) -> bool:
    """Whether few missions lose a source for good, and yet that is a fair part of its mean cost."""
    chance, horizon = chance_of_permanent_loss(source, events), scenario.record.duration
    is_costly = chance * horizon > events * source.duration.rough_mean() / 2
    return is_costly and chance < min(FEWEST_OCCURRENCES / scenario.realizations, 0.5)


def _caution_of_rare(rare: list[str], count: int) -> None:
    if rare:
        names = " and ".join(rare[:5]) + (f" and {len(rare) - 5} more" if rare[5:] else "")
        subject = re.sub("^the ", "The ", names) + (" are each" if rare[1:] else " is")
        caution(
            "rare-source",
            f"{subject} expected in fewer than "
            f"{FEWEST_OCCURRENCES} of the {count:,} missions, so the figures and their intervals "
            "may leave out what it costs. Draw more --realizations.",
            " ".join(rare),
        )
