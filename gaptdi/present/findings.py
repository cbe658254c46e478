"""All that a report says of one input, found by the studies that it is made of."""

import logging
import math
from collections.abc import Mapping
from dataclasses import dataclass

from gaptdi.base.options import describe
from gaptdi.core.batch import one_by_one
from gaptdi.core.gaps import Gaps
from gaptdi.core.mission import Mission
from gaptdi.core.tables import Row, Table, from_rows
from gaptdi.io.inputs import Input
from gaptdi.io.store.result import Result
from gaptdi.measures.running import first_missions, measure_missions, set_up_tdi, with_extras
from gaptdi.measures.signals import SignalOptions
from gaptdi.measures.source_costs import Causes
from gaptdi.measures.tdi_counts import TdiCounts
from gaptdi.measures.tdi_tables import TdiTables
from gaptdi.measures.unknowns import unknowns_of
from gaptdi.montecarlo.runner import Arrays
from gaptdi.montecarlo.workers import Workers
from gaptdi.present.ledger import ledger_rows
from gaptdi.simulation.sampler import SamplerOptions
from gaptdi.studies.impact import impact_of
from gaptdi.studies.segments import SegmentOptions, Segments
from gaptdi.studies.sensitivity import sensitivity_rows
from gaptdi.tdi.pipeline import Pipeline
from gaptdi.tdi.settings import Tdi

log = logging.getLogger(__name__)

# The science and the sensitivity cost far more for each mission, and so take only the first few.
_MISSIONS_FOR_SCIENCE = 600
_GAPS_FOR_SCIENCE = 4_000_000
_MOST_GAPS_UNASKED = 100_000
_MISSIONS_FOR_SENSITIVITY = 7_200
_MOST_UNKNOWNS = 17


@dataclass(frozen=True)
class Request:
    """The options of the studies in a report. Without `signals` it has no section on science."""

    tdi: Tdi
    segments: SegmentOptions
    signals: SignalOptions | None
    workers: Workers


@dataclass(frozen=True, eq=False)
class Findings:
    """`lead`, `mask` and the further studies are of all gaps, in the first TDI setting."""

    given: Input
    settings: Mapping[str, str]
    tables: Mapping[str, Table]
    measured: Arrays
    lead: Arrays
    """The figures of each mission, by the columns of the realizations of `augment`."""
    mission: Mission
    mask: Gaps
    impact: Result | None
    signals: SignalOptions | None
    unknowns: int


def find(given: Input, request: Request) -> Findings:
    """Run `augment`, `segments` and `causes` in one pass, and then the further studies."""
    drawn = with_extras(given, SamplerOptions(redrawn=True))
    pipeline = set_up_tdi(request.tdi, given.setup)
    counts, segments = TdiCounts(pipeline), Segments(pipeline, request.segments)
    causes = Causes(pipeline, given.first_scenario)
    measured = measure_missions(drawn, request.workers, counts, segments, causes)
    after_tdi = TdiTables(counts, measured)
    of_segments, of_causes = segments.tables(measured), causes.tables(measured)
    lead = after_tdi.of_label(-len(pipeline.settings))
    tables = {
        "summary": from_rows(after_tdi.summary()),
        "segments": of_segments["summary"],
        "years": of_segments["years"],
        "lengths": of_segments["lengths"],
        "causes": of_causes["summary"],
        "totals": of_causes["totals"],
        "ledger": from_rows(ledger_rows(given.setup, of_causes["summary"], lead)),
    }
    first = pipeline.with_settings(pipeline.settings[:1])
    unknowns = len(unknowns_of(given.scenario)) if given.scenario else 0
    if 0 < unknowns <= _MOST_UNKNOWNS:
        tables["sensitivity"] = from_rows(_sensitivity(given, unknowns, first, request.workers))
    impact = _impact(given, first, request)
    if impact:
        tables["impact"] = from_rows(impact.rows())
    (mission,) = one_by_one(given.missions, range(1))
    return Findings(
        given=given,
        settings=describe(pipeline.tdi, request.segments),
        tables=tables,
        measured=measured,
        lead=lead,
        mission=mission,
        mask=first.masks(mission.telemetry())[0],
        impact=impact,
        signals=request.signals,
        unknowns=unknowns,
    )


def _impact(given: Input, pipeline: Pipeline, request: Request) -> Result | None:
    if request.signals is None:
        return None
    gaps = max(given.setup.events, 1)
    if gaps > _MOST_GAPS_UNASKED and not request.signals.given:
        log.info("With so many gaps the science is slow, and is left out. Name a --tone for it.")
        return None
    missions = min(_MISSIONS_FOR_SCIENCE, math.ceil(_GAPS_FOR_SCIENCE / gaps))
    return impact_of(first_missions(given, missions), pipeline, request.signals, request.workers)


def _sensitivity(given: Input, unknowns: int, pipeline: Pipeline, workers: Workers) -> list[Row]:
    sets = 4 * unknowns + 4
    scenario = first_missions(given, _MISSIONS_FOR_SENSITIVITY // sets).scenario
    assert scenario
    with workers.open() as executor:
        return sensitivity_rows(scenario, pipeline, executor)
