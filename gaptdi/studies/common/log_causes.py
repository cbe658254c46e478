"""What each cause in a scenario's log costs, with the log taken by itself."""

from dataclasses import replace

from gaptdi.core.outage_log import OutageLog
from gaptdi.core.recording import UNNAMED
from gaptdi.core.tables import Row, Table, from_rows, rows_of
from gaptdi.measures.source_costs import Causes
from gaptdi.scenario.model import Scenario
from gaptdi.scenario.source import Source
from gaptdi.simulation.sampler import DrawnMissions
from gaptdi.tdi.pipeline import Pipeline
from gaptdi.tdi.settings import Tdi


def log_tables(scenario: Scenario | None, tdi: Tdi) -> dict[str, Table]:
    """The table log_causes, if any source has a log whose rows name their causes."""
    rows: list[Row] = []
    for source in scenario.sources if scenario else ():
        if scenario and source.log and any(source.log.source):
            by_cause = _split(source, source.log)
            alone = Scenario(
                source.log.name, by_cause, scenario.mission_duration, scenario.sample_rate,
                realizations=1, start=scenario.start,
            )  # fmt: skip
            missions = DrawnMissions(alone)
            measure = Causes(Pipeline.of(tdi, replace(missions.setup, drawn=False)))
            (batch,) = missions.draw(range(1))
            summary = measure.tables(measure(batch))["summary"]
            rows += [{"log": source.name, **row} for row in rows_of(summary)]
    return {"log_causes": from_rows(rows)} if rows else {}


def _split(source: Source, log: OutageLog) -> tuple[Source, ...]:
    """A source for each cause, whose rows are where the log has them."""
    places: dict[str, list[int]] = {}
    for place, cause in enumerate(log.source):
        places.setdefault(cause or UNNAMED, []).append(place)
    sources = []
    for cause, own in places.items():
        start, end = (tuple(times[place] for place in own) for times in (log.start, log.end))
        rows = OutageLog(log.name, start, end, tuple(log.channel[place] for place in own))
        sources.append(
            Source(source.gap_type, cause, log=rows, channels=source.channels, active=source.active)
        )
    return tuple(sources)
