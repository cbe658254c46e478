"""Simulates the downlink: which data reach the ground and when, and the gaps that the rest leave.

Each pass over a ground station is missed or not, and each packet lost or not, in independent
Bernoulli trials. This gives two sources of gaps: `recorder`, the data that a full recorder drops,
and `packets`, the data that are sent and then lost. Neither depends on any other source, as data
are taken during outages too. A mission may begin with a part that has really been *flown*: there
no pass is missed and no gap is drawn. *Latency* is the time from taking data until they arrive.

The recorder is a fluid queue with a finite buffer. Amounts of data are in seconds: the time in
which they were taken. So data flow in at a rate of one while the mission lasts, and out at the
link's `speed` during a pass. A *phase* is a time in which both flows are steady. The backlog
follows Lindley's recursion (Proc. Cambridge Philos. Soc. 48, 1952), held between zero and the
storage, and is the same in either order of sending. Which data it consists of is kept in a
double-ended queue of intervals. Data are sent from its oldest end or from its newest, and a full
recorder drops them from the oldest.

If the link is slower than the data, what a pass sends and what it leaves would be interleaved
infinitely finely. Each is then taken as one block, and what is sent keeps its true latency.

The loop is compiled by numba, which is slow to import. So only a scenario with a downlink loads it.
"""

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
from gaptdi.simulation.arrivals import draw_arrivals
from gaptdi.simulation.compiling import cached
from gaptdi.simulation.events import Events, MissionDraws, SourceInstance


def draw_downlink(
    downlink: Downlink, draws: MissionDraws, *, audited: bool
) -> tuple[list[BatchOutages], list[Deliveries]]:
    """The gaps of the downlink's sources in a batch of missions, and each mission's deliveries."""
    (recorder,) = draws.instances(RECORDER)
    passes, duration = draws.scenario.passes, recorder.horizon
    # The edges of the phases. The last phase is a pass without end, for any data that are left.
    edges = np.unique(np.concatenate([[0, duration, np.inf], passes.opens, passes.closes]))
    next_pass = passes.closes.searchsorted(edges[:-1], "right")  # for each phase, or its own pass
    is_in_pass = np.append(passes.opens, -np.inf)[next_pass] <= edges[:-1]
    speeds = downlink.speed * is_in_pass
    settings = duration, downlink.storage_seconds, downlink.order == "newest-first", NEVER
    recorders = [
        _run_recorder(edges, speeds * happens[next_pass], *settings)
        for happens in _passes_that_happen(recorder, passes, downlink.missed)
    ]
    dropped = [  # for each mission, the starts and ends of the data whose latency is NEVER
        stretches[:2, stretches[2] == NEVER].round(DECIMALS) for stretches, _ in recorders
    ]
    missions = np.arange(len(dropped)).repeat([intervals.shape[1] for intervals in dropped])
    start, end = np.concatenate(dropped, axis=1)
    gaps = {RECORDER.name: _on_timeline(recorder, missions, start, end)}
    if downlink.packets:
        gaps["packets"] = _lost_packets(*draws.instances(downlink.packets)) - gaps["recorder"]

    timeline = ConcatenatedTimeline(len(recorders), draws.grid.samples)
    lost, rate = gaps.get("packets", NO_GAPS), draws.grid.fs
    packets = np.array([lost.start, lost.end]) % STRIDE / rate  # in seconds within their mission
    cuts = timeline.cuts(lost.start)  # mission k has the packets from cuts[k] to cuts[k + 1]
    deliveries = [
        Deliveries(duration, stretches, backlog, packets[:, cuts[k] : cuts[k + 1]])
        for k, (stretches, backlog) in enumerate(recorders)
    ]
    outages = []
    for name, its_gaps in gaps.items():
        first, last = its_gaps.start % STRIDE, its_gaps.end % STRIDE
        audit = Audit(due=first / rate, wait=np.zeros(len(first)), trigger="") if audited else None
        of_source = Outages("unplanned", name, ALL, first, last, audit)
        outages.append(BatchOutages(of_source, timeline.cuts(its_gaps.start)))
    return outages, deliveries


def _passes_that_happen(recorder: SourceInstance, passes: Passes, missed: float) -> Bools:
    """Which passes are not missed, as (missions, passes). The last is the pass without end."""
    missions = recorder.streams.size
    happens = np.ones((missions, len(passes.opens) + 1), dtype=bool)
    if missed:
        first = int(passes.opens.searchsorted(recorder.flown_until))
        # Two random streams, as importance sampling changes only the passes within the mission.
        for purpose, part in (
            ("missed", slice(first, passes.in_mission)),
            ("missed later", slice(passes.in_mission, len(passes.opens))),
        ):
            numbers, due = np.arange(part.start, part.stop), np.tile(passes.opens[part], missions)
            events = Events(recorder, np.full(missions, len(numbers)), numbers[None], due)
            happens[:, part] = events.uniform(purpose).reshape(missions, -1) >= missed
    return happens


def _lost_packets(packets: SourceInstance) -> Gaps:
    """The packets that an event of a Poisson process hits. The first begins with the mission."""
    length, gaps = packets.source.duration.at(0.5), []  # the median of a fixed length
    for events in draw_arrivals(packets, ()):
        start = np.floor(events.due / length) * length
        gaps.append(_on_timeline(packets, events.missions, start, start + length))
    return Gaps.union(gaps)


def _on_timeline(instance: SourceInstance, missions: Ints, start: Floats, end: Floats) -> Gaps:
    """Turn seconds into samples, without the flown part. Mission k begins at `k * STRIDE`."""
    grid = instance.draws.grid
    edges = (grid.locate(times, 0.0)[0] for times in (start, end))
    flown = count_samples(instance.flown_until, grid.rate)
    return Gaps(*(np.maximum(samples, flown) + missions * STRIDE for samples in edges))


@cached
def _run_recorder(
    edges: Floats,
    speeds: Floats,
    duration: float,
    storage: float,
    newest_first: bool,
    never: float,
) -> tuple[Floats, Floats]:
    """The `stretches` and the `backlog` of one mission, as `Deliveries` holds them.

    In phase `k`, from `edges[k]` to `edges[k + 1]`, the link has `speeds[k]`. The mission's
    `duration` is among the edges, and the last phase must be a pass that empties the recorder.
    `stretches` has four rows: the start and the end of each stretch of data, and the latency at
    each. Data that are dropped get the latency `never`. `backlog` has two: times and levels.
    """
    # Each phase adds at most one interval to the queue, and ends at most four other stretches.
    stretches, backlog = np.empty((4, 5 * len(edges))), np.empty((2, 2 * len(edges)))
    starts, ends = np.empty(len(edges)), np.empty(len(edges))  # the queue, from oldest to newest
    oldest, newest, level = 0, -1, 0.0  # the queue's two ends, and the amount in it
    count, knots = 0, 1  # the columns of `stretches` and of `backlog` that are filled
    backlog[:, 0] = 0.0

    def record(start: float, end: float, first_latency: float, last_latency: float) -> None:
        nonlocal count
        if end > start:
            stretches[0, count], stretches[1, count] = start, end
            stretches[2, count], stretches[3, count] = first_latency, last_latency
            count += 1

    def take(amount: float, time: float, speed: float, from_newest: bool) -> None:
        """Send an amount from one end of the queue, from `time` on. A speed of zero drops it."""
        nonlocal oldest, newest
        while amount > 0 and oldest <= newest:
            place = newest if from_newest else oldest
            start, end = starts[place], ends[place]
            part = min(amount, end - start)
            if part == end - start:
                oldest, newest = (oldest, newest - 1) if from_newest else (oldest + 1, newest)
            elif from_newest:
                start = ends[place] = end - part
            else:
                end = starts[place] = start + part
            if not speed:
                record(start, end, never, never)
            elif from_newest:
                record(start, end, time + part / speed - start, time - end)
            else:
                record(start, end, time - start, time + part / speed - end)
            amount, time = amount - part, time + part / (speed or 1.0)

    for phase in range(len(speeds)):
        begins, closes, speed = edges[phase], edges[phase + 1], speeds[phase]
        inflow = 1.0 if begins < duration else 0.0
        if not (inflow or level):
            break
        # The backlog changes for `changing` seconds, and then is full or empty for `at_bound`.
        net = inflow - speed
        bound = storage if net > 0 else 0.0
        changing = min((bound - level) / net, closes - begins) if net else closes - begins
        at_bound = closes - begins - changing
        level = bound if at_bound else min(max(level + net * changing, 0.0), storage)
        backlog[0, knots], backlog[0, knots + 1] = begins + changing, closes
        backlog[1, knots] = backlog[1, knots + 1] = level
        knots += 2 if at_bound else 1

        if inflow:  # the data from `start` to `end` join the queue, and the others are sent live
            if newest_first:  # live data go first, as far as the link's speed allows
                start, end = min(begins + speed * (closes - begins), closes), closes
                record(begins, start, 0.0, 0.0)
            else:  # data go live only once the recorder is empty
                start, end = begins, closes - at_bound if net < 0 else closes
                record(end, closes, 0.0, 0.0)
            if oldest <= newest and ends[newest] == start:
                ends[newest] = end
            elif end > start:
                newest += 1
                starts[newest], ends[newest] = start, end
        outflow = max(-net, 0.0) if newest_first else speed  # from the queue, not live
        # A recorder that runs empty sends all that it has, whatever rounding has left.
        take(np.inf if net < 0 and not level else outflow * changing, begins, outflow, newest_first)
        if net > 0 and at_bound:
            # It is full, so all that it sends is equally old: a speed of one gives that latency.
            take(outflow * at_bound, begins + changing, 1.0, False)
            take(net * at_bound, 0.0, 0.0, False)  # the overflow is dropped
    return stretches[:, :count].copy(), backlog[:, :knots].copy()
