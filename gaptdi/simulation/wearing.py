"""A short cut for parts that only wear out, and wait for nothing but a queue.

Nothing can cut such a part's life short, so all its lives and repairs are drawn in advance. The
queue then serves the failures in the order in which they come. The outages are those of
`stepping.py`, to the bit.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gaptdi.base.arrays import Floats, Ints, count_up
from gaptdi.core.timeline import sums
from gaptdi.scenario.events import Events, Part
from gaptdi.scenario.processes.wear import Wear
from gaptdi.scenario.rules.queue import Queue
from gaptdi.simulation.spans import Spans, started
from gaptdi.simulation.stepping import check_rounds

_INDEX_STEP = 2
"""Stepping gives a number to each renewal too, so the failures have the even ones."""
_LEAST_UNIFORM = 2.0**-53

_CYCLE = np.dtype([(name, float) for name in ("life", "repair", "due", "turn")])
"""A life, the repair that follows it, when the part fails, and when the repair begins.
They lie side by side in memory, as each mission is at another place in the table."""
Cycles = NDArray[np.void]


class _Block(NamedTuple):
    """The cycles with some `numbers`, of one part, in the missions `rows`."""

    rows: Ints
    numbers: Ints
    life: Floats
    repair: Floats
    due: Floats
    """When the part fails, if it has never had to wait."""


def only_wears(part: Part) -> bool:
    """Whether the short cut holds for a part."""
    source = part.source
    return (
        isinstance(source.process, Wear)
        and source.process.life.at(_LEAST_UNIFORM) > 0  # else it may fail twice in one instant
        and all(isinstance(rule, Queue) for rule in source.rules)
        and source.active == (0, math.inf)
        and not (source.is_planned or source.then or part.flown_until or part.proposal)
    )


def wear_out(parts: Sequence[Part]) -> list[Spans]:
    """The outages of some parts. One that has no queue is the only one in a queue of its own."""
    queues: dict[Queue | Part, list[Part]] = {}
    for part in parts:
        queues.setdefault(part.source.rule(Queue) or part, []).append(part)
    return [spans for members in queues.values() for spans in _in_one_queue(members)]


def _in_one_queue(parts: Sequence[Part]) -> Iterator[Spans]:
    horizon = parts[0].horizon
    cycles, cuts = _draw_cycles(parts)
    firsts = cuts[:-1].reshape(len(parts), -1)
    if len(parts) == 1:
        cycles["turn"] = cycles["due"]
        failures = sums(cycles["due"][:-1] < horizon, cuts)[None]
    else:
        failures = _serve(cycles, firsts, horizon)
    for part, first, counts in zip(parts, firsts, failures, strict=True):
        numbers = count_up(counts)
        own = cycles.take(numbers + first.repeat(counts))
        events = Events(part, counts, _INDEX_STEP * numbers, own["due"].copy())
        events.lengths[0] = own["repair"].copy()
        yield started(events, own["turn"])


def _draw_cycles(parts: Sequence[Part]) -> tuple[Cycles, Ints]:
    """A table of each part's cycles, mission after mission, and where each mission's begin.

    It ends with a life that never ends.
    """
    blocks = [list(_blocks_of(part, len(parts))) for part in parts]
    counts = np.zeros((len(parts), parts[0].streams.size), np.int64)
    for own_counts, own in zip(counts, blocks, strict=True):
        for block in own:
            own_counts[block.rows] += len(block.numbers)
    cuts = np.append(0, counts.cumsum())
    cycles = np.empty(cuts[-1] + 1, _CYCLE)
    cycles["life"][-1] = math.inf
    for firsts, own in zip(cuts[:-1].reshape(counts.shape), blocks, strict=True):
        for block in own:
            places = np.add.outer(firsts[block.rows], block.numbers).ravel()
            cycles["life"][places], cycles["repair"][places] = block.life, block.repair
            cycles["due"][places] = block.due
    return cycles, cuts


def _blocks_of(part: Part, parts_in_queue: int) -> Iterator[_Block]:
    """Cycles enough to fill each mission, even if the part never waits."""
    process, missions = part.source.process, part.streams.size
    assert isinstance(process, Wear)
    rows, new_at = np.arange(missions), np.zeros(missions)
    done, width = 0, int(process.expected(part.source, part.horizon, 0.5))
    while len(rows):
        check_rounds(done / parts_in_queue, part)
        numbers, counts = np.arange(done, done + width), np.zeros(missions, np.int64)
        counts[rows] = width
        index = np.tile(_INDEX_STEP * numbers, len(rows))
        events = Events(part, counts, index, np.empty(len(index)))
        life, repair = process.lives(events), events.durations()

        # A running sum over life, repair, life, ... rounds just as stepping does.
        times = np.stack([life, repair], axis=1).reshape(len(rows), -1)
        times[:, 0] += new_at
        times.cumsum(axis=1, out=times)
        yield _Block(rows, numbers, life, repair, times[:, ::2].ravel())

        goes_on = times[:, -1] < part.horizon
        rows, new_at = rows[goes_on], times[goes_on, -1]
        done += width
        width = done // 8 + 2


def _serve(cycles: Cycles, firsts: Ints, horizon: float) -> Ints:
    """Fill in when each failure comes and has its turn. Gives how many each part has.

    `firsts` has the place of the first cycle of each part in each mission, and the answer has its
    shape. In each round, every mission repairs the part that fails next.
    """
    parts, missions = firsts.shape
    life, repair, due, turn = (cycles[name] for name in ("life", "repair", "due", "turn"))
    place, fails_at = firsts.flatten(), life[firsts]
    rows, free = np.arange(missions), np.zeros(missions)
    # Of parts that fail at one instant, the first is served first.
    precedence = np.arange(parts, 0, -1, dtype=np.min_scalar_type(parts))[:, None]
    while True:
        now = fails_at.min(axis=0)
        goes_on = now < horizon
        if not goes_on.all():
            rows, now, free = rows[goes_on], now[goes_on], free[goes_on]
            fails_at = fails_at.compress(goes_on, axis=1)
            if not len(rows):
                return place.reshape(firsts.shape) - firsts
        part = parts - (precedence * (fails_at == now)).max(axis=0).astype(np.int64)
        cell = part * missions + rows
        cycle = place[cell]
        place[cell] = cycle + 1

        begins, work = np.maximum(now, free), repair[cycle]
        due[cycle], turn[cycle] = now, begins
        ends = now + (work + (begins - now))  # rounded as in `started`
        ends[begins >= horizon] = math.inf
        free = np.where(work < math.inf, ends, begins)  # a permanent loss does not hold the queue
        fails_at.put(part * len(rows) + np.arange(len(rows)), ends + life[cycle + 1])
