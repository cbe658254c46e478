"""Find all that the report says about one input, by running several studies on its missions.

The input is a scenario, from which missions with random gaps are drawn, or a record of gaps. One
pass over the missions finds the duty cycle after time-delay interferometry (TDI), the unbroken
segments of data, and the cost of each source of gaps. Two dearer studies follow on fewer missions:
`sensitivity` (which uncertain parameter matters) and `impact` (the signal-to-noise ratio, SNR, that
signals lose). The ledger is an account of the mean mission's time, from 100% to its duty cycle.

A TDI setting is one output variable, such as X2, at one order of interpolation. The page itself is
written by `gaptdi.present.report`.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from gaptdi.base.notes import Note, adopt, announce, collecting, notice
from gaptdi.base.options import describe
from gaptdi.base.units import DAY
from gaptdi.core.batch import one_by_one
from gaptdi.core.gaps import Gaps
from gaptdi.core.mission import Mission, MissionSetup
from gaptdi.core.tables import Row, Table
from gaptdi.io.catalogues import VERIFICATION
from gaptdi.io.inputs import Input
from gaptdi.io.store.result import Result, Verdict
from gaptdi.measures.counts import TdiCounts, first_permanent_loss
from gaptdi.measures.links import LINK_COUNTS, samples_by_links
from gaptdi.measures.mission_tables import TdiTables, reliability_rows
from gaptdi.measures.requirement import judge
from gaptdi.measures.running import (
    first_missions,
    measure_missions,
    set_up_tdi,
    with_sampler_options,
)
from gaptdi.measures.segments import SegmentOptions, Segments
from gaptdi.measures.source_losses import SourceLosses
from gaptdi.measures.true_signals import ScienceOptions
from gaptdi.measures.unknowns import unknowns_of
from gaptdi.montecarlo.runner import Arrays, Measure
from gaptdi.montecarlo.workers import Workers
from gaptdi.simulation.sampler import SamplerOptions
from gaptdi.stats.estimates import Estimator, tabulate
from gaptdi.studies import causes
from gaptdi.studies.impact import ImpactAnalysis
from gaptdi.studies.latency import latency_tables
from gaptdi.studies.sensitivity import sensitivity_rows
from gaptdi.tdi.pipeline import Pipeline
from gaptdi.tdi.settings import Tdi

_MISSIONS_FOR_SCIENCE = 600
_GAPS_FOR_SCIENCE = 4_000_000
"""`impact` takes the first missions, until it has either so many missions or so many gaps."""
_MOST_GAPS_FOR_DEFAULT_SCIENCE = 100_000
"""With more gaps than this in a mission, the science is worked out only if signals are named."""
_MISSIONS_FOR_SENSITIVITY = 7_200
_MOST_UNKNOWNS_FOR_SENSITIVITY = 17


@dataclass(frozen=True)
class ReportRequest:
    """The options of the studies in a report. Without `signals` it has no section on science."""

    tdi: Tdi
    segments: SegmentOptions
    signals: ScienceOptions | None
    workers: Workers


@dataclass(frozen=True, eq=False)
class ReportFindings:
    """What the studies found. `missions` and the fields below it are for the first TDI setting."""

    study_input: Input
    request: ReportRequest
    settings: Mapping[str, str]
    """The options of TDI and of the segments, as `describe` gives them."""
    tables: Mapping[str, Table]
    counts: Arrays
    """The arrays from `measure_missions`."""
    verdict: Verdict
    notes: Sequence[Note]
    unknowns: int
    """How many uncertain parameters the scenario has."""
    missions: Arrays
    """Each mission's figures with all its gaps, such as "tdi_duty_cycle_pct"."""
    first_mission: Mission
    first_mask: Gaps
    """The gaps of that mission after TDI."""
    impact: Result | None
    detections: Result | None
    """The SNRs of signals of known strength: `impact` itself, or else the verification binaries."""

    def degraded_modes(self) -> list[Row]:
        """The share of the time with each number of laser links, in percent.

        It is empty if every gap takes all the channels.
        """
        if "link_samples" not in self.counts:
            return []
        setup = self.study_input.setup
        shares = self.counts["link_samples"].T * 100.0 / setup.record.samples
        return [
            {
                "links": links,
                "mean_pct": Estimator(setup.is_monte_carlo).mean(share, (0, 100)),
                "p05_pct": float(np.quantile(share, 0.05)),
                "p95_pct": float(np.quantile(share, 0.95)),
            }
            for links, share in zip(LINK_COUNTS, shares, strict=True)
        ]


def find_for_report(study_input: Input, request: ReportRequest) -> ReportFindings:
    """Run the studies of a report on one input."""
    with collecting() as notes:
        adopt(study_input.notes)
        pipeline = set_up_tdi(request.tdi, study_input.setup)
        can_fail_for_good = bool(study_input.setup.lasting_losses)
        tdi_counts = TdiCounts(pipeline, by_year=can_fail_for_good)
        segments = Segments(pipeline, request.segments)
        # To find the cost of a source that others depend on, missions are drawn again without it.
        redrawn = with_sampler_options(study_input, SamplerOptions(redrawn=True))
        measures: list[Measure] = [
            tdi_counts,
            segments,
            SourceLosses(pipeline),
            first_permanent_loss,
        ]
        if study_input.setup.channels_differ:
            measures.append(samples_by_links)
        counts = measure_missions(redrawn, request.workers, *measures)
        after_tdi, of_segments = TdiTables(tdi_counts, counts), segments.tables(counts)
        costs, totals = causes.cost_rows(pipeline, counts, study_input.first_scenario)
        # The summary ends with a row for each TDI setting with all types of gap together.
        summary, missions = after_tdi.summary(), after_tdi.missions(-len(pipeline.settings))
        tables = {
            "summary": tabulate(summary, after_tdi.FIRST_COLUMNS),
            "segments": of_segments["summary"],
            "years": of_segments["years"],
            "lengths": of_segments["lengths"],
            "causes": tabulate(costs, causes.FIRST_COLUMNS),
            "totals": tabulate(totals),
            "compliance": tabulate(after_tdi.compliance(), ("requirement",)),
            "ledger": tabulate(_ledger(study_input.setup, costs, missions)),
        }
        if can_fail_for_good:
            tables["reliability"] = tabulate(reliability_rows(tdi_counts, counts))
        with_downlink = [scenario for scenario in study_input.scenarios if scenario.downlink]
        if with_downlink:
            of_latency = latency_tables(with_downlink[0], None, request.workers)
            tables |= {"latency": of_latency["summary"], "backlog": of_latency["backlog"]}
        first_setting = pipeline.with_settings(pipeline.settings[:1])
        unknowns = len(unknowns_of(study_input.scenario)) if study_input.scenario else 0
        if 0 < unknowns <= _MOST_UNKNOWNS_FOR_SENSITIVITY:
            tables["sensitivity"] = _sensitivity(study_input, unknowns, first_setting, request)
        impact, detections = _science(study_input, first_setting, request)
        if impact:
            tables["impact"] = tabulate(impact.rows())
    (mission,) = one_by_one(study_input.missions, range(1))
    return ReportFindings(
        study_input=study_input,
        request=request,
        settings=describe(pipeline.tdi, request.segments),
        tables=tables,
        counts=counts,
        verdict=judge(summary),
        notes=notes,
        unknowns=unknowns,
        missions=missions,
        first_mission=mission,
        first_mask=first_setting.masks(mission.telemetry())[0],
        impact=impact,
        detections=detections,
    )


def _ledger(setup: MissionSetup, costs: Sequence[Row], missions: Arrays) -> list[Row]:
    """The steps from 100% to the mean duty cycle. They are means, because medians do not add up.

    `costs` is the summary of `causes`, and `missions` has the duty cycles of each mission.
    """
    days = setup.record.samples * setup.record.dt / DAY

    def step(name: str, pct: float, source: Row | None = None) -> Row:
        names = {key: source[key] if source else "" for key in ("gap_type", "source")}
        return {"step": name, **names, "mean_pct": pct, "mean_days": pct * days / 100}

    first_setting = costs[: len(setup.sources)]
    sources = [
        step("source", -100 * r["mean_downtime_days"].value / days, r) for r in first_setting
    ]
    sources.sort(key=lambda row: row["mean_pct"])
    before = float(missions["telemetry_duty_cycle_pct"].mean())
    after = float(missions["tdi_duty_cycle_pct"].mean())
    # Time in which several sources are down was taken off for each, and is given back.
    overlap = before - 100 - math.fsum(row["mean_pct"] for row in sources)
    overlap = round(overlap, 10) + 0.0  # no rounding error, and no -0.0
    rows = [step("mission", 100.0), *sources, step("overlap", overlap)]
    if setup.stage != "tdi":
        rows += [step("telemetry", before), step("tdi", after - before)]
    return [*rows, step("duty_cycle", after)]


def _sensitivity(
    study_input: Input, unknowns: int, pipeline: Pipeline, request: ReportRequest
) -> Table:
    """The summary of `sensitivity`, whose sets of missions share `_MISSIONS_FOR_SENSITIVITY`."""
    sets = 4 * unknowns + 4  # it draws four for each unknown, two for chance, and two base sets
    scenario = first_missions(study_input, _MISSIONS_FOR_SENSITIVITY // sets).scenario
    assert scenario
    with request.workers.open() as executor, collecting(silent=True) as notes:
        rows = sensitivity_rows(scenario, pipeline, executor)
    is_cut = scenario.realizations < study_input.setup.realizations
    remedy = ' A report takes no more, but "gaptdi sensitivity" does.' if is_cut else ""
    for note in notes:
        announce(replace(note, text=note.text + remedy))
    return tabulate(rows)


def _science(
    study_input: Input, pipeline: Pipeline, request: ReportRequest
) -> tuple[Result | None, Result | None]:
    """The result of `impact` for the first missions, and any for signals of known strength.

    If no signals are named, the second is of the verification binaries, from the same pass.
    """
    if request.signals is None:
        return None, None
    gaps = max(study_input.setup.events, 1)
    if gaps > _MOST_GAPS_FOR_DEFAULT_SCIENCE and not request.signals.is_given:
        notice(
            "science-left-out",
            "With so many gaps the science would be slow, so it is left out. Name a --tone for it.",
        )
        return None, None
    count = min(_MISSIONS_FOR_SCIENCE, math.ceil(_GAPS_FOR_SCIENCE / gaps))
    missions = first_missions(study_input, count)
    analysis = ImpactAnalysis(missions, pipeline, request.signals)
    if request.signals.is_given:
        impact = analysis.result(measure_missions(missions, request.workers, *analysis.measures))
        return impact, impact if "signals" in impact.table_names else None
    verification = ScienceOptions(catalogue=Path(VERIFICATION), errors=True)
    binaries = ImpactAnalysis(missions, pipeline, verification)
    arrays = measure_missions(missions, request.workers, *analysis.measures, *binaries.measures)
    impact = analysis.result(arrays)
    with collecting(silent=True) as notes:
        detections = binaries.result(arrays)
    for note in notes:
        if not note.code.startswith("fisher-"):  # the page omits or marks doubtful Fisher errors
            announce(note)
    return impact, detections
