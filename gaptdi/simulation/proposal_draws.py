"""Draws missions from an importance-sampling proposal, and computes their likelihood ratios.

The sampler asks for its usual uniform random numbers and mean counts. This module transforms them
so that they follow the proposal, a mixture that `proposal.py` describes, and records what was
drawn. From that record it computes each mission's importance weight,

    weight = p / sum_k(share_k * q_k),

where `p` is the mission's density under the scenario's nominal distribution and `q_k` its density
under component `k`. The sum is over all components, whichever drew the mission: the balance
heuristic of Veach and Guibas (1995). If one component is nominal, no weight exceeds one over its
share.

A component may shift the normal score of an *unknown* (a value that a mission draws once), change a
Poisson rate, or change the probabilities of the *bins* of an event's uniform random number. The
last two hold only in its *scope*: one period of time *slots*, and perhaps one copy of a source,
which each mission picks at random. A *source* is a cause of gaps, and may have several independent
*copies*. Bins run from the worst draw, such as the longest outage or the shortest life, to the
mildest. Bins are *timed* unless an event draws from them before it has a time: a change to untimed
bins holds in every period. A `DrawKey` names one kind of draw by its source and its *purpose*, such
as "count" or "duration 0". Throughout, `rows` are the indices of missions in the sample.
"""

import collections
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gaptdi.base.arrays import Bools, Floats, Ints
from gaptdi.scenario.distributions import ALMOST_ONE
from gaptdi.simulation.arrivals import possible_events
from gaptdi.simulation.events import Events, SourceInstance
from gaptdi.simulation.proposal import LEAST_MEAN_COUNT, Component, DrawKey, Proposal, RateChange
from gaptdi.stats.streams import Streams, index_within

_LEAST_UNIFORM = 1e-300
_ID_STEP = np.int64(0x1E3779B97F4A7C15)
"""A large odd number, which keeps the hashes of different missions' events apart. They may wrap."""


class _BinDraws(NamedTuple):
    """Events that drew a binned random number: the mission, time slot and bin of each."""

    rows: Ints
    slots: Ints
    bins: Ints
    ids: Ints
    """Tells events apart, since the sampler may ask for one event's number twice."""


class _PoissonDraws(NamedTuple):
    """One Poisson process: its nominal mean count by mission, and its count by mission and slot."""

    mean: Floats
    by_slot: Floats


class ProposalDraws:
    """Picks each mission's component, period and copy, and records what the missions draw."""

    def __init__(self, proposal: Proposal, seed: int, realizations: range) -> None:
        self.parameters, self.components = proposal.parameters, proposal.components
        self._shares, self._size = proposal.shares, len(realizations)
        # These words key the random numbers, so a seed's results depend on their spelling.
        streams = Streams(seed, "tilt", "", realizations)
        u_component, u_period, u_copy = map(streams.once, ("way", "stretch", "copy"))
        self.component = self._shares.cumsum()[:-1].searchsorted(u_component, "right")
        self.first_slot, self.end_slot, self._copy = np.zeros((3, self._size), np.int64)
        for number, component in enumerate(self.components):
            rows, periods = self.component == number, np.array(component.scope.periods)
            picked = (u_period[rows] * len(periods)).astype(np.int64)
            self.first_slot[rows], self.end_slot[rows] = periods[picked].T
            self._copy[rows] = u_copy[rows] * component.scope.copies
        self._scores = {path: np.zeros(self._size) for path in self.parameters.unknowns}
        # Both records are by key, and then by the copy of the source.
        self.poisson: dict[DrawKey, dict[int, _PoissonDraws]] = collections.defaultdict(dict)
        self.binned: dict[DrawKey, dict[int, list[_BinDraws]]] = collections.defaultdict(dict)
        self._cdfs: dict[DrawKey, Floats] = {}

    def changes_copy(self, source: str, copy: int, rows: Ints) -> Bools:
        """Whether this copy of a source is in the scope of each mission's component."""
        picks_one = np.array([each.scope.picks_a_copy(source) for each in self.components])
        return np.asarray(~picks_one[self.component[rows]] | (self._copy[rows] == copy))

    def in_scope(self, key: DrawKey, copy: int, rows: Ints, slots: Ints) -> Bools:
        """Whether each event, in its mission and time slot, is in the scope of the component."""
        in_scope = self.changes_copy(key.source, copy, rows)
        if self.parameters.bins[key].is_timed:
            in_scope &= (self.first_slot[rows] <= slots) & (slots < self.end_slot[rows])
        return in_scope

    def shift_unknown(self, rows: Ints, path: str, u: Floats) -> Floats:
        """The quantile `u` of an unknown in each mission, after its normal score is shifted."""
        from scipy.special import ndtr, ndtri

        if path not in self._scores:
            return u
        shifts = np.array([component.shifts.get(path, 0.0) for component in self.components])
        shift = shifts[self.component[rows]]
        score = self._scores[path][rows] = ndtri(u) + shift
        return np.where(shift, ndtr(score).clip(_LEAST_UNIFORM, ALMOST_ONE), u)

    def stacked_cdf(self, key: DrawKey) -> Floats:
        """The cumulative bin probabilities of every component, and last the nominal ones.

        Those of component `k` are raised by `k`, so that one binary search serves all events.
        """
        if key not in self._cdfs:
            nominal = self.parameters.bins[key].probabilities
            proposed = (component.probabilities.get(key, nominal) for component in self.components)
            table = np.array([*proposed, nominal])
            cumulative = table.cumsum(axis=1) - table + np.arange(len(table))[:, None]
            self._cdfs[key] = np.append(cumulative, len(table))
        return self._cdfs[key]

    def weights_and_statistics(self) -> dict[str, NDArray[Any]]:
        """Each mission's `log_weight`, its `component`, and its sufficient statistics.

        Call it once all is drawn. The statistics cover the scope of the mission's component, and
        the cross-entropy method fits that component to them:

        - `scores`, shape (missions, unknowns): the normal score of each unknown;
        - `event_counts` and `expected_counts`, shape (missions, rates): the events of each Poisson
          process, and their nominal mean;
        - `scope_shares`, of that shape too: the share of the process's events that is in scope;
        - `bin_counts`, shape (missions, bins): the draws in each bin, key after key.
        """
        from scipy.special import logsumexp

        for by_copy in self.binned.values():
            for records in by_copy.values():
                records[:] = [_without_repeats(records)]
        log_ratios = np.array([self._log_density_ratio(each) for each in self.components])
        of_rates = np.array([self._rate_statistics(key) for key in self.parameters.rates])
        of_rates = of_rates.reshape(-1, 3, self._size).T
        no_bins = np.empty((self._size, 0), np.int32)
        of_bins = [self._bin_counts(key) for key in self.parameters.bins]
        return {
            "log_weight": -logsumexp(log_ratios + np.log(self._shares)[:, None], axis=0),
            "component": self.component,
            "scores": np.array(list(self._scores.values())).reshape(-1, self._size).T,
            "event_counts": of_rates[:, 0],
            "expected_counts": of_rates[:, 1],
            "scope_shares": of_rates[:, 2],
            "bin_counts": np.hstack([no_bins, *of_bins], dtype=np.int32),
        }

    def _log_density_ratio(self, component: Component) -> Floats:
        """`log(q / p)` for each mission: its density under one component over the nominal one.

        The component picks a period and a copy at random, so `q` is the mean over those.
        """
        from scipy.special import logsumexp

        scope, slots = component.scope, self.parameters.slot_count
        # Terms of the log ratio, by copy and mission, and by slot if they hold only in the period.
        # The last row has the terms that count whichever copy is picked.
        timed = np.zeros((scope.copies + 1, self._size, slots))
        untimed = np.zeros((scope.copies + 1, self._size))
        for path, shift in component.shifts.items():  # the ratio of two normal densities
            untimed[-1] += shift * (self._scores[path] - shift / 2)
        for key, change in component.rates.items():  # the ratio of two Poisson likelihoods
            for copy, process in self.poisson[key].items():
                ratio = change.ratio(process.mean)
                row = copy if scope.picks_a_copy(key.source) else -1
                timed[row] += process.by_slot * np.log(ratio)[:, None]
                share_by_slot = self.parameters.rates[key]  # after any thinning, as the counts are
                timed[row] -= np.outer((ratio - 1) * process.mean, share_by_slot)
        for key, proposed in component.probabilities.items():  # the ratio of bin probabilities
            bins = self.parameters.bins[key]
            for copy, (draws,) in self.binned[key].items():
                logs = np.log(proposed / bins.probabilities)[draws.bins]
                row = copy if scope.picks_a_copy(key.source) else -1
                if bins.is_timed:
                    sums = np.bincount(draws.rows * slots + draws.slots, logs, self._size * slots)
                    timed[row] += sums.reshape(-1, slots)
                else:
                    untimed[row] += np.bincount(draws.rows, logs, self._size)
        by_period = _sum_by_period(timed, scope.periods) + untimed[..., None]
        by_pick = by_period[:-1] + by_period[-1]  # (copies, missions, periods)
        if scope.copies * len(scope.periods) == 1:
            return np.asarray(by_pick[0, :, 0])
        return np.asarray(logsumexp(by_pick, axis=(0, 2), b=1 / scope.copies / len(scope.periods)))

    def _rate_statistics(self, key: DrawKey) -> Floats:
        """The event count, expected count and share in scope. The shape is (3, missions)."""
        rows, slots = np.arange(self._size), np.arange(self.parameters.slot_count)
        in_period = (self.first_slot[:, None] <= slots) & (slots < self.end_slot[:, None])
        share = (in_period * self.parameters.rates[key]).sum(axis=1)
        totals = np.zeros((3, self._size))
        for copy, process in self.poisson[key].items():
            count, expected = (process.by_slot * in_period).sum(axis=1), process.mean * share
            statistics = [count, expected, expected / np.maximum(process.mean, LEAST_MEAN_COUNT)]
            totals += np.array(statistics) * self.changes_copy(key.source, copy, rows)
        return totals

    def _bin_counts(self, key: DrawKey) -> Ints:
        """How many draws within the scope fell in each bin. The shape is (missions, bins)."""
        width = len(self.parameters.bins[key].probabilities)
        counts = np.zeros(self._size * width, np.int64)
        for copy, (draws,) in self.binned[key].items():
            in_scope = self.in_scope(key, copy, draws.rows, draws.slots)
            cells = draws.rows * width + draws.bins
            counts += np.bincount(cells[in_scope], minlength=len(counts))
        return counts.reshape(-1, width)


def _sum_by_period(by_slot: Floats, periods: tuple[tuple[int, int], ...]) -> Floats:
    """Sum the last axis over the time slots of each period."""
    first, end = np.array(periods).T
    if len(periods) == 1:
        return np.asarray(by_slot[..., first[0] : end[0]].sum(axis=-1, keepdims=True))
    cumulative = by_slot.cumsum(axis=-1)
    return np.asarray(cumulative[..., end - 1] - cumulative[..., first] + by_slot[..., first])


def _without_repeats(records: list[_BinDraws]) -> _BinDraws:
    """Join some records, and keep each event once."""
    if len(records) == 1:
        return records[0]
    joined = _BinDraws(*(np.concatenate(column) for column in zip(*records, strict=True)))
    order = joined.ids.argsort()  # repeats are alike, so np.unique's slow stable sort is not needed
    ids = joined.ids[order]
    firsts = order[np.diff(ids, prepend=ids[:1] - 1) != 0]
    return _BinDraws(*(column[firsts] for column in joined))


class SourceProposal:
    """Applies the proposal to one source, or one copy of it, in the missions at `rows`."""

    def __init__(self, draws: ProposalDraws, rows: Ints, instance: SourceInstance) -> None:
        self._draws, self._parameters, self._rows = draws, draws.parameters, rows
        self._source, self._copy = instance.source, instance.choice or 0
        self._span = instance.source.active_span(instance.horizon)

    def uniform(self, events: Events, purpose: str, u: Floats) -> Floats:
        """Each event's random number `u`, transformed to have the proposed bin probabilities.

        This is inverse transform sampling: `u` picks a bin by the component's cumulative
        probabilities, and what is left of it gives the position within that bin.

        Some events draw before their time is known, once `assumed_in_period` and once assumed
        outside it. Such draws may never be used, and so are not recorded.
        """
        draws, parameters = self._draws, self._parameters
        # Events with a prefix, such as those from before the mission, may have bins of their own.
        keys = (DrawKey(self._source.path, each + purpose) for each in (events.stream_prefix, ""))
        key = next((key for key in keys if key in parameters.bins), None)
        if key is None or not len(u):
            return u
        bins, rows = parameters.bins[key], self._rows[events.missions]
        if events.assumed_in_period is None and bins.is_timed:
            slots = parameters.slot_of(events.due)
        else:  # its time is unknown or does not matter: take a slot in the period, or just after it
            slots = draws.first_slot[rows] if events.assumed_in_period else draws.end_slot[rows]
        bin_count, nominal = len(bins.probabilities), len(draws.components)
        in_scope = draws.in_scope(key, self._copy, rows, slots)
        component = np.where(in_scope, draws.component[rows], nominal)
        cdf, level = draws.stacked_cdf(key), component + (u if bins.low_is_bad else 1 - u)
        first_cell = component * bin_count
        cell = (cdf.searchsorted(level, "right") - 1).clip(first_cell, first_cell + bin_count - 1)
        width = np.maximum(cdf[cell + 1] - cdf[cell], _LEAST_UNIFORM)
        within = ((level - cdf[cell]) / width).clip(0, ALMOST_ONE)
        drawn_bin = cell - first_cell
        # The nominal probability of a worse draw than this one.
        tail: Floats = bins.edges[drawn_bin] + bins.probabilities[drawn_bin] * within
        if events.assumed_in_period is None:
            ids = index_within(events.stream_prefix, events.flat_index) + rows * _ID_STEP
            record = _BinDraws(rows, slots, drawn_bin, ids)
            draws.binned[key].setdefault(self._copy, []).append(record)
        return (tail if bins.low_is_bad else 1 - tail).clip(_LEAST_UNIFORM, ALMOST_ONE)

    def mean_count(self, purpose: str, mean: Floats) -> Floats:
        """The proposed mean of a Poisson count in each mission, given its nominal `mean`."""
        key = DrawKey(self._source.path, purpose)
        if key not in self._parameters.rates:
            return mean
        ratio, _, inside = self._rate_step(key, mean)
        return mean * (1 + (ratio - 1) * inside)

    def move_and_record(self, purpose: str, mean: Floats, events: Events) -> None:
        """Move a Poisson process's events, in place, to follow the proposed rate. Record them."""
        key, slots = DrawKey(self._source.path, purpose), self._parameters.slot_count
        if key not in self._parameters.rates:
            return
        if purpose == "count":  # and not "earlier count", for events from before the mission
            # The times are uniform so far. Invert the cumulative rate, which is piecewise linear.
            first = self._source.active[0]
            ratio, before, inside = (x.repeat(events.counts) for x in self._rate_step(key, mean))
            cumulative = (events.due - first) / self._span * (1 + (ratio - 1) * inside)
            in_period = (cumulative - before).clip(0, ratio * inside)
            events.due = first + self._span * (cumulative - in_period + in_period / ratio)
            # The sampler will drop some, as in a closed window. Those do not enter the weight.
            events = possible_events(replace(events))
        cells = events.missions * slots + self._parameters.slot_of(events.due)
        counts = np.bincount(cells, minlength=len(self._rows) * slots).reshape(-1, slots)
        size, by_copy = len(self._draws.component), self._draws.poisson[key]
        if self._copy not in by_copy:
            by_copy[self._copy] = _PoissonDraws(np.zeros(size), np.zeros((size, slots)))
        process = by_copy[self._copy]
        process.mean[self._rows], process.by_slot[self._rows] = mean, counts

    def depends_on_time(self) -> bool:
        """Whether it has timed bins. For a failure mode, those of its source count too."""
        timed = (key.source for key, bins in self._parameters.bins.items() if bins.is_timed)
        return any(f"{self._source.path}.".startswith(f"{path}.") for path in timed)

    def period(self) -> tuple[Floats, Floats]:
        """The start and end of each mission's period, in seconds. The outer slots are unbounded."""
        edges = np.array([-np.inf, *self._parameters.slot_edges[1:-1], np.inf])
        return edges[self._draws.first_slot[self._rows]], edges[self._draws.end_slot[self._rows]]

    def _rate_step(self, key: DrawKey, mean: Floats) -> tuple[Floats, Floats, Floats]:
        """The proposed rate in each mission, which differs from the nominal one in one period.

        Returns the ratio of the two rates, and the shares of the source's active time that lie
        before that period and inside it.
        """
        draws, rows = self._draws, self._rows
        changes = np.array([each.rates.get(key, RateChange()) for each in draws.components])
        ratio = RateChange(*changes[draws.component[rows]].T).ratio(mean)
        ratio = np.where(draws.changes_copy(key.source, self._copy, rows), ratio, 1.0)
        first, end = draws.first_slot[rows], draws.end_slot[rows]
        if key.purpose != "count":  # outages under way at the start belong to the first slot
            return ratio, np.zeros(len(mean)), (first == 0).astype(float)
        shares = ((self._parameters.slot_edges - self._source.active[0]) / self._span).clip(0, 1)
        return ratio, shares[first], shares[end] - shares[first]
