"""Draws what befalls the data on their way to the ground, and the gaps that this leaves.

Each pass is missed or not, and each packet lost or not, in independent Bernoulli trials.
`recorder.py` then finds when the data are sent, and which of them a full recorder drops. Those are
the gaps of the source `recorder`. The lost packets of the data that are sent are those of the
source `packets`. Neither depends on any other source, as data are taken during outages too. In the
flown part of a mission no pass is missed, and the gaps are the log's.
"""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from gaptdi.base.arrays import Bools, Floats, Ints
from gaptdi.core.batch import BatchOutages
from gaptdi.core.channels import ALL
from gaptdi.core.deliveries import DECIMALS, NEVER, Deliveries
from gaptdi.core.gaps import NO_GAPS, Gaps
from gaptdi.core.mission import Audit, Outages
from gaptdi.core.record import count_samples
from gaptdi.core.timeline import STRIDE, ConcatenatedTimeline
from gaptdi.scenario.downlink import RECORDER, Downlink, Passes
from gaptdi.scenario.source import Source
from gaptdi.simulation.arrivals import draw_arrivals
from gaptdi.simulation.events import Events, SourceInstance
from gaptdi.simulation.recorder import run_recorder


def draw_downlink(
    downlink: Downlink, instances: Callable[[Source], list[SourceInstance]], *, audited: bool
) -> tuple[list[BatchOutages], list[Deliveries]]:
    """The gaps of the downlink's sources in a batch of missions, and each mission's deliveries."""
    (recorder,) = instances(RECORDER)
    passes, duration = recorder.draws.scenario.passes, recorder.horizon
    # The phases lie between these. The last is a pass without end, for any data that are left.
    edges = np.unique(np.concatenate([[0, duration, np.inf], passes.opens, passes.closes]))
    number = passes.closes.searchsorted(edges[:-1], "right")
    speeds = downlink.speed * (np.append(passes.opens, 0)[number] <= edges[:-1])
    settings = duration, downlink.storage_seconds, downlink.order == "newest-first", NEVER
    recorders = [
        run_recorder(edges, speeds * happens[number], *settings)
        for happens in _passes_that_happen(recorder, passes, downlink.missed)
    ]
    dropped = [each[:2].compress(each[2] == NEVER, axis=1).round(DECIMALS) for each, _ in recorders]
    missions = np.arange(len(dropped)).repeat([each.shape[1] for each in dropped])
    start, end = np.concatenate(dropped, axis=1)
    gaps = {RECORDER.name: _on_timeline(recorder, missions, start, end)}
    if downlink.packets:
        gaps[downlink.packets.name] = _lost_packets(*instances(downlink.packets)) - gaps["recorder"]

    timeline = ConcatenatedTimeline(len(recorders), recorder.draws.grid.samples)
    lost, rate = gaps.get("packets", NO_GAPS), recorder.draws.grid.fs
    packets = np.array([lost.start, lost.end]) % STRIDE / rate
    deliveries = [
        Deliveries(duration, stretches, backlog, packets[:, first:last])
        for (stretches, backlog), (first, last) in zip(
            recorders, pairwise(timeline.cuts(lost.start)), strict=True
        )
    ]
    outages = []
    for name, its_gaps in gaps.items():
        first, last = its_gaps.start % STRIDE, its_gaps.end % STRIDE
        audit = Audit(first / rate, np.zeros(len(first)), "") if audited else None
        of_source = Outages("unplanned", name, ALL, first, last, audit)
        outages.append(BatchOutages(of_source, timeline.cuts(its_gaps.start)))
    return outages, deliveries


def _passes_that_happen(recorder: SourceInstance, passes: Passes, missed: float) -> Bools:
    """In the shape (missions, passes), with a last column for the pass without end."""
    missions = recorder.streams.size
    happens = np.ones((missions, len(passes.opens) + 1), dtype=bool)
    if missed:
        first = int(passes.opens.searchsorted(recorder.flown_until))
        # Importance sampling changes the first purpose, and leaves the later passes as they are.
        for purpose, part in (
            ("missed", slice(first, passes.in_mission)),
            ("missed later", slice(passes.in_mission, len(passes.opens))),
        ):
            numbers, due = np.arange(part.start, part.stop), np.tile(passes.opens[part], missions)
            events = Events(recorder, np.full(missions, len(numbers)), numbers[None], due)
            happens[:, part] = events.uniform(purpose).reshape(missions, -1) >= missed
    return happens


def _lost_packets(packets: SourceInstance) -> Gaps:
    """The packets in which an event falls. The first packet begins with the mission."""
    length, gaps = packets.source.duration.at(0.5), []
    for events in draw_arrivals(packets, ()):
        start = np.floor(events.due / length) * length
        gaps.append(_on_timeline(packets, events.missions, start, start + length))
    return Gaps.union(gaps)


def _on_timeline(instance: SourceInstance, missions: Ints, start: Floats, end: Floats) -> Gaps:
    """Intervals in seconds as samples after the flown part, with the missions laid end to end."""
    grid = instance.draws.grid
    edges = (grid.locate(times, 0.0)[0] for times in (start, end))
    flown = count_samples(instance.flown_until, grid.rate)
    return Gaps(*(np.maximum(samples, flown) + missions * STRIDE for samples in edges))
