"""Draws a batch of missions under a tilt, and works out the weight that makes each fair again.

A mission's weight is its true density over that of the whole mixture, whichever way drew it. So it
is never above one over the share of the plain way. Every tilted draw is noted for this.
"""

import collections
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gaptdi.base.arrays import Bools, Floats, Ints
from gaptdi.scenario.distributions import ALMOST_ONE
from gaptdi.scenario.events import Events, Part
from gaptdi.simulation.proposal import FEWEST_EVENTS, DialKey, Proposal, Rate, Way
from gaptdi.simulation.spans import happening
from gaptdi.stats.streams import Streams, index_within

_LEAST_UNIFORM = 1e-300
_ROW_STEP = np.int64(0x1E3779B97F4A7C15)


class _Drawn(NamedTuple):
    """Some events that drew a tilted number: the mission, the slot and the class of each."""

    rows: Ints
    slots: Ints
    classes: Ints
    names: Ints
    """Tells an event from every other, as it may be asked for its number twice."""


@dataclass
class _Arrivals:
    """The events of one Poisson process. The first axis is the mission."""

    mean: Floats
    by_slot: Floats


class ProposalDraws:
    """The way, the stretch and the copy of each mission in a batch, and what it has drawn."""

    def __init__(self, proposal: Proposal, seed: int, realizations: range) -> None:
        self.proposal, self.dials, self.realizations = proposal, proposal.dials, realizations
        streams, self._size = Streams(seed, "tilt", "", realizations), len(realizations)
        self._way = proposal.shares.cumsum()[:-1].searchsorted(streams.once("way"), "right")
        self._first, self._last, self._copy = np.zeros((3, self._size), np.int64)
        where, which = streams.once("stretch"), streams.once("copy")
        for place, way in enumerate(proposal.ways):
            own, stretches = self._way == place, np.array(way.focus.stretches)
            chosen = (where[own] * len(stretches)).astype(np.int64)
            self._first[own], self._last[own] = stretches[chosen].T
            self._copy[own] = which[own] * way.focus.copies
        self._scores = {path: np.zeros(self._size) for path in self.dials.unknowns}
        self._arrivals: dict[DialKey, dict[int, _Arrivals]] = collections.defaultdict(dict)
        self._drawn: dict[DialKey, dict[int, list[_Drawn]]] = collections.defaultdict(dict)
        self._ladders: dict[DialKey, Floats] = {}

    def _has_copy(self, source: str, copy: int, rows: Ints) -> Bools:
        """Whether the way of each of some missions tilts this copy of a source."""
        takes_one = np.array([way.focus.copy_of == source for way in self.proposal.ways])
        return np.asarray(~takes_one[self._way[rows]] | (self._copy[rows] == copy))

    def _in_focus(self, key: DialKey, copy: int, rows: Ints, slots: Ints) -> Bools:
        chosen = self._has_copy(key.source, copy, rows)
        if self.dials.classes[key].is_timed:
            chosen &= (self._first[rows] <= slots) & (slots < self._last[rows])
        return chosen

    def unknown(self, path: str, rows: Ints, u: Floats) -> Floats:
        """The tilted quantile of an unknown in some missions."""
        from scipy.special import ndtr, ndtri

        if path not in self._scores:
            return u
        shift = np.array([way.shifts.get(path, 0.0) for way in self.proposal.ways])[self._way[rows]]
        score = self._scores[path][rows] = ndtri(u) + shift
        return np.where(shift, ndtr(score).clip(_LEAST_UNIFORM, ALMOST_ONE), u)

    def uniform(self, key: DialKey, events: Events, rows: Ints, u: Floats) -> Floats:
        """The tilted random number of each event, whose missions are `rows`."""
        classes, copy = self.dials.classes[key], events.part.choice or 0
        slots, count = self.dials.slot_of(events.due), len(classes.chances)
        plain = len(self.proposal.ways)
        way = np.where(self._in_focus(key, copy, rows, slots), self._way[rows], plain)
        ladder, height = self._ladder(key), way + (u if classes.low_is_bad else 1 - u)
        step = (ladder.searchsorted(height, "right") - 1).clip(way * count, (way + 1) * count - 1)
        within = (height - ladder[step]) / np.maximum(ladder[step + 1] - ladder[step], 1e-300)
        drawn = step - way * count
        tail: Floats = classes.edges[drawn] + classes.chances[drawn] * within.clip(0, ALMOST_ONE)
        names = index_within(events.family, events.flat_index) + rows * _ROW_STEP
        self._drawn[key].setdefault(copy, []).append(_Drawn(rows, slots, drawn, names))
        return (tail if classes.low_is_bad else 1 - tail).clip(_LEAST_UNIFORM, ALMOST_ONE)

    def _ladder(self, key: DialKey) -> Floats:
        """The summed chances of the classes in each way, end to end, and last the true ones."""
        if key not in self._ladders:
            true = self.dials.classes[key].chances
            chances = np.array([*(way.chances.get(key, true) for way in self.proposal.ways), true])
            before = chances.cumsum(axis=1) - chances + np.arange(len(chances))[:, None]
            self._ladders[key] = np.append(before, len(chances))
        return self._ladders[key]

    def rate_ratio(self, key: DialKey, part: Part, rows: Ints, mean: Floats) -> Floats:
        """How many times its true rate a Poisson process has, within each mission's stretch."""
        copy = part.choice or 0
        if copy not in self._arrivals[key]:
            by_slot = np.zeros((self._size, self.dials.slot_count))
            self._arrivals[key][copy] = _Arrivals(np.zeros(self._size), by_slot)
        self._arrivals[key][copy].mean[rows] = mean
        factor, extra = np.array([way.rates.get(key, Rate()) for way in self.proposal.ways]).T
        ratio = Rate(factor[self._way[rows]], extra[self._way[rows]]).ratio(mean)
        return np.where(self._has_copy(key.source, copy, rows), ratio, 1.0)

    def stretch(self, rows: Ints) -> tuple[Floats, Floats]:
        """When the stretch of each of some missions begins and ends."""
        return self.dials.slots[self._first[rows]], self.dials.slots[self._last[rows]]

    def count(self, key: DialKey, events: Events, rows: Ints) -> None:
        """Note the events of a Poisson process, in the missions at `rows`."""
        slots = self.dials.slot_count
        cells = events.rows * slots + self.dials.slot_of(events.due)
        counts = np.bincount(cells, minlength=len(rows) * slots).reshape(-1, slots)
        self._arrivals[key][events.part.choice or 0].by_slot[rows] = counts

    def findings(self) -> dict[str, NDArray[Any]]:
        """Once all is drawn: each mission's `log_weight`, its `way`, and its tallies.

        The tallies are of what it drew within its own focus, and a way can be fitted to them.
        They are `scores` for each unknown; `arrivals`, `exposures` (their mean) and `reaches` (the
        share of `Rate.extra` that counts) for each rate; and `classes`, dial after dial.
        """
        from scipy.special import logsumexp

        for by_copy in self._drawn.values():
            for parts in by_copy.values():
                parts[:] = [_once_each(parts)]
        ratios = np.array([self._log_ratio(way) for way in self.proposal.ways])
        found = {"log_weight": -logsumexp(ratios + np.log(self.proposal.shares)[:, None], axis=0)}
        rates = np.array([self._rate_tally(key) for key in self.dials.rates])
        rates = rates.reshape(-1, 3, self._size).T
        classes = [self._class_tally(key) for key in self.dials.classes]
        return found | {
            "way": self._way,
            "scores": np.array(list(self._scores.values())).reshape(-1, self._size).T,
            "arrivals": rates[:, 0],
            "exposures": rates[:, 1],
            "reaches": rates[:, 2],
            "classes": np.hstack([np.empty((self._size, 0), np.int32), *classes], dtype=np.int32),
        }

    def _log_ratio(self, way: Way) -> Floats:
        """The logarithm of each mission's density in one way, over its true density."""
        from scipy.special import logsumexp

        focus, slots = way.focus, self.dials.slot_count
        # A last row stands for all that is tilted whichever copy is chosen.
        timed = np.zeros((focus.copies + 1, self._size, slots))
        untimed = np.zeros((focus.copies + 1, self._size))
        for path, shift in way.shifts.items():
            untimed[-1] += shift * (self._scores[path] - shift / 2)
        for key, rate in way.rates.items():
            for copy, own in self._arrivals[key].items():
                ratio, row = rate.ratio(own.mean), copy if key.source == focus.copy_of else -1
                timed[row] += own.by_slot * np.log(ratio)[:, None]
                timed[row] -= np.outer((ratio - 1) * own.mean, self.dials.rates[key])
        for key, chances in way.chances.items():
            classes = self.dials.classes[key]
            for copy, (drawn,) in self._drawn[key].items():
                logs = np.log(chances / classes.chances)[drawn.classes]
                row, cells = copy if key.source == focus.copy_of else -1, drawn.rows * slots
                if classes.is_timed:
                    sums = np.bincount(cells + drawn.slots, logs, self._size * slots)
                    timed[row] += sums.reshape(-1, slots)
                else:
                    untimed[row] += np.bincount(drawn.rows, logs, self._size)
        by_stretch = _within(timed, focus.stretches) + untimed[..., None]
        choices = by_stretch[:-1] + by_stretch[-1]
        if focus.copies * len(focus.stretches) == 1:
            return np.asarray(choices[0, :, 0])
        return np.asarray(
            logsumexp(choices, axis=(0, 2), b=1 / focus.copies / len(focus.stretches))
        )

    def _rate_tally(self, key: DialKey) -> Floats:
        rows, slots = np.arange(self._size), np.arange(self.dials.slot_count)
        inside = (self._first[:, None] <= slots) & (slots < self._last[:, None])
        share, tally = (inside * self.dials.rates[key]).sum(axis=1), np.zeros((3, self._size))
        for copy, own in self._arrivals[key].items():
            exposure = own.mean * share
            reach = exposure / np.maximum(own.mean, FEWEST_EVENTS)
            found = np.array([(own.by_slot * inside).sum(axis=1), exposure, reach])
            tally += found * self._has_copy(key.source, copy, rows)
        return tally

    def _class_tally(self, key: DialKey) -> Ints:
        count = len(self.dials.classes[key].chances)
        tally = np.zeros(self._size * count, np.int64)
        for copy, (drawn,) in self._drawn[key].items():
            cells = drawn.rows * count + drawn.classes
            inside = self._in_focus(key, copy, drawn.rows, drawn.slots)
            tally += np.bincount(cells[inside], minlength=len(tally))
        return tally.reshape(-1, count)


def _within(by_slot: Floats, stretches: tuple[tuple[int, int], ...]) -> Floats:
    """The sum over the slots of each stretch, along the last axis."""
    first, last = np.array(stretches).T
    if len(stretches) == 1:
        return np.asarray(by_slot[..., first[0] : last[0]].sum(axis=-1, keepdims=True))
    summed = by_slot.cumsum(axis=-1)
    return np.asarray(summed[..., last - 1] - summed[..., first] + by_slot[..., first])


def _once_each(parts: list[_Drawn]) -> _Drawn:
    if len(parts) == 1:
        return parts[0]
    joined = _Drawn(*(np.concatenate(column) for column in zip(*parts, strict=True)))
    _, firsts = np.unique(joined.names, return_index=True)
    return _Drawn(*(column[firsts] for column in joined))


class ProposalPart:
    """Tilts the draws of one source in some of the batch's missions. See `events.PartProposal`."""

    def __init__(self, draws: ProposalDraws, rows: Ints, part: Part) -> None:
        self._draws, self._rows, self._part = draws, rows, part

    def uniform(self, events: Events, purpose: str, u: Floats) -> Floats:
        for name in (events.family + purpose, purpose):
            key = DialKey(self._part.source.path, name)
            if key in self._draws.dials.classes and len(u):
                return self._draws.uniform(key, events, self._rows[events.rows], u)
        return u

    def _weights(self, purpose: str, mean: Floats) -> tuple[Floats, Floats, Floats] | None:
        """The rate's ratio in each mission, and the span's shares before and in its stretch."""
        part, draws = self._part, self._draws
        key = DialKey(part.source.path, purpose)
        if key not in draws.dials.rates:
            return None
        ratio, (begins, ends) = (
            draws.rate_ratio(key, part, self._rows, mean),
            draws.stretch(self._rows),
        )
        if purpose != "count":  # what is under way at the start belongs to the first slot
            return ratio, np.zeros(len(mean)), (begins == draws.dials.slots[0]).astype(float)
        first, span = part.source.active[0], part.source.active_span(part.horizon)
        before, until = (((time - first) / span).clip(0, 1) for time in (begins, ends))
        return ratio, before, until - before

    def mean_count(self, purpose: str, mean: Floats) -> Floats:
        weights = self._weights(purpose, mean)
        if weights is None:
            return mean
        ratio, _, inside = weights
        return mean * (1 + (ratio - 1) * inside)

    def arrive(self, purpose: str, mean: Floats, events: Events) -> None:
        weights = self._weights(purpose, mean)
        if weights is None:
            return
        if purpose == "count":
            source = self._part.source
            first, span = source.active[0], source.active_span(self._part.horizon)
            ratio, before, inside = (each.repeat(events.counts) for each in weights)
            mass = (events.due - first) / span * (1 + (ratio - 1) * inside)
            in_stretch = (mass - before).clip(0, ratio * inside)
            events.due = first + span * (mass - in_stretch + in_stretch / ratio)
            events = happening(replace(events))  # those that a rule drops carry no weight
        self._draws.count(DialKey(self._part.source.path, purpose), events, self._rows)
