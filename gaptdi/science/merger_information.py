"""A merger's true signal-to-noise ratio (SNR) and its parameters' errors, with gaps and without.

The signal in each channel of the constellation, and its derivative by each parameter, is the
waveform times a smooth function of frequency: a *factor*. A gap costs the Fisher information
inside it, and more at its edges, as the noise is correlated. In the inspiral stationary phase
holds, and whatever is gathered or lost at one moment is multiplied by the products of the factors
at that moment's frequency. Near the merger each product of waveform and factor is transformed to
time, which gives a *table* of samples. The Kalman filter gives the cost of the gaps' edges for all
of them together. The base class `Merger` has the table of the waveform alone (`_near`), the
inspiral as a tone (`_inspiral`), and the filter's model of the noise (`_model`).

A catalogue of many mergers is too large for that. `MergerPopulation` uses stationary phase alone,
and `GatheredSnr` finds from that when each merger is detected in the data on the ground.
Times are in seconds from the merger, unless they are said to be in the record.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from gaptdi.base.arrays import Floats, Ints
from gaptdi.core.deliveries import Deliveries, share_up_to
from gaptdi.science.black_holes import LEAST_MASS_RATIO, BlackHoles, MergerSignal
from gaptdi.science.clusters import GapTimes
from gaptdi.science.fisher import ANGLES, ParameterBasis
from gaptdi.science.kalman import cost_of_pieces
from gaptdi.science.mergers import Merger
from gaptdi.science.noise_curve import Sensitivity
from gaptdi.science.response import (
    Angles,
    Lost,
    angle_derivatives,
    channel_weights,
    delay_from_sun,
    inclination_power,
    link_shifts,
    sky_averaged_share,
)
from gaptdi.science.state_space import Complexes, EdgeState
from gaptdi.science.waveforms import Spectrum, Waveform

_POINTS = 2**13
"""The length of the transform near the merger. The matrices make a longer one costly."""
_FREQUENCIES = 2000
_BAND = np.geomspace(1e-6, 2, 1400)
"""The frequencies, in hertz, that all the mergers of a population share."""
_TIME_BINS = 160
_BISECTIONS = 17
"""They give the time to one part in 100,000 of the longest warning that is possible."""

DataByState = Mapping[Lost, tuple[Floats, Floats]]
"""For each set of lost links, the starts and the ends of the data in that state, in the record."""


def _interpolation(points: Floats, nodes: Floats) -> tuple[Ints, Floats]:
    """For each point, the node before it and the weight of the node after it."""
    place = np.interp(points, nodes, np.arange(len(nodes)))
    before = np.minimum(place.astype(np.int64), len(nodes) - 2)
    return before, place - before


def _rows_at(points: Floats, nodes: Floats, table: Complexes | Floats) -> Complexes:
    """Linear interpolation between the rows of a table."""
    before, weight = _interpolation(points, nodes)
    weight = weight.reshape(-1, *[1] * (table.ndim - 1))
    return np.asarray(table[before] * (1 - weight) + table[before + 1] * weight)


def _sums_at(
    gaps: GapTimes, points: Floats, weights: Floats, nodes: Floats, table: Floats
) -> Floats:
    """For each mission, the weighted sum of `_rows_at` one point for each of its gaps."""
    from scipy.sparse import coo_array

    before, fraction = _interpolation(points, nodes)
    shares = np.concatenate([weights * (1 - fraction), weights * fraction])
    places = np.tile(gaps.mission, 2), np.concatenate([before, before + 1])
    return np.asarray(coo_array((shares, places), (gaps.missions, len(nodes))).tocsr() @ table)


def _products(left: Complexes, right: Complexes) -> Floats:
    """Real inner products over the middle axis: (n, values, signals) to (n, signals²)."""
    products: Floats = (left.conj().swapaxes(1, 2) @ right).real
    return products.reshape(len(left), left.shape[2] ** 2)


class _InLinkState(NamedTuple):
    """A merger and its derivatives in the channels that some set of links leaves."""

    factors: Complexes
    """In the shape (frequencies, channels, signals)."""
    per_snr: Floats
    """Their products: the matrix that comes with a unit of the waveform's SNR², by frequency."""
    spectra: Complexes
    """The whitened spectra of the table near the merger, with the channels and signals joined."""
    cumulative: Floats
    """The matrix that has come by each of some times."""


class MergerInformation(Merger):
    """One merger's matrix of inner products, as it builds up in time.

    The matrix is flattened. Its first row and column are of the signal itself, so that its first
    entry is the SNR². With `errors` the others are those of the combinations in `basis`. The
    constellation is placed as at `time` in a record of `duration` seconds.
    """

    def __init__(
        self,
        signal: MergerSignal,
        noise: Sensitivity,
        time: float,
        duration: float,
        *,
        errors: bool,
    ) -> None:
        if errors and isinstance(signal.shape, BlackHoles):
            ratio = max(signal.shape.mass_ratio, LEAST_MASS_RATIO)
            signal = replace(signal, shape=replace(signal.shape, mass_ratio=ratio))
        waveform = signal.waveform()
        super().__init__(waveform, noise, _POINTS)
        self._signal, self._noise = signal, noise
        spectrum, longest = Spectrum(waveform, noise), max(time, duration)
        lowest = min(float(self.frequency_at(np.array([-longest]))[0]), waveform.frequency[-1] / 2)
        self._grid = np.geomspace(lowest, waveform.frequency[-1], _FREQUENCIES)
        self._moments = time + spectrum.time(self._grid).clip(-longest, 0)
        """When each frequency passes, in the record."""
        self._snr = spectrum.snr
        """The base class scales the waveform to an SNR of one, and the factors undo that."""
        self._slopes = self._log_derivatives(waveform) if errors else {}
        self.basis = None
        if errors:
            weights = spectrum.amplitude(self._grid) * np.sqrt(np.gradient(self._grid))
            weights *= (self._moments >= 0) & (self._moments <= duration)
            columns = self._factors(())[..., 1:] * weights[:, None, None]
            names = [*self._slopes, *(ANGLES if columns.shape[2] > len(self._slopes) else ())]
            rows = columns.reshape(-1, len(names))
            self.basis = ParameterBasis(names, rows, signal.direction[0])
        near = self._near
        filters = np.concatenate(self._model.of_tones(near.frequency), 1)[0]
        self._filters = filters.astype(np.complex64)
        close = near.times[np.abs(near.times) < 0.01 * near.span]
        self._times = np.unique(np.concatenate([self._inspiral.time, near.times[::8], close]))
        self._by_state: dict[Lost, _InLinkState] = {}
        self.size = self._in_state(()).factors.shape[2]

    def _log_derivatives(self, waveform: Waveform) -> dict[str, Complexes]:
        """The derivatives of the waveform's logarithm, by every parameter but the angles."""
        shape, grid = self._signal.shape, self._grid
        slopes = {}
        if isinstance(shape, BlackHoles):
            from scipy.interpolate import CubicSpline

            for name, slope in shape.log_derivatives(waveform.frequency).items():
                slopes[name] = CubicSpline(np.log(waveform.frequency), slope)(np.log(grid))
        level = np.ones(len(grid), complex)
        strength = "distance" if isinstance(shape, BlackHoles) else "amplitude"
        timing = {"merger_time": -2j * np.pi * grid, "phase": 1j * level}
        return {**slopes, **timing, strength: level * (1 / self._signal.distance)}

    def _factors(self, lost: Lost) -> Complexes:
        """The factors of the signal and its derivatives, as (frequencies, channels, signals)."""
        grid, angles, light_time = self._grid, self._signal.angles, self._noise.light_time
        by_angle = []
        if np.isnan(angles.latitude[0]):
            share = sky_averaged_share(grid, light_time, lost)
            power = inclination_power(angles.inclination) * share
            signal: Complexes = np.sqrt(power)[:, None].astype(complex)
        else:
            # The time of the merger is that at the constellation, so its common delay is undone.
            weights = channel_weights(grid, self._noise, lost, smooth=True)
            advance = np.exp(2j * np.pi * grid * delay_from_sun(self._moments, angles))
            weights *= advance[:, None, None]

            def in_channels(angles: Angles) -> Complexes:
                shifts = link_shifts(self._moments, grid, angles, light_time)[0]
                return np.asarray(np.einsum("fcl,fl->fc", weights, shifts))

            signal = in_channels(angles)
            by_angle = angle_derivatives(in_channels, angles) if self._slopes else []
        slopes = [signal * slope[:, None] for slope in self._slopes.values()]
        factors: Complexes = self._snr * np.stack([signal, *slopes, *by_angle], axis=-1)
        if self.basis is None:
            return factors
        return np.concatenate([factors[..., :1], factors[..., 1:] @ self.basis.vectors], axis=-1)

    def _in_state(self, lost: Lost) -> _InLinkState:
        """The merger without the `lost` links. Each state is worked out when it first occurs."""
        if lost not in self._by_state:
            near, factors = self._near, self._factors(lost)
            spectra = _rows_at(near.frequency, self._grid, factors) * near.whitened[:, None, None]
            per_snr, joined = _products(factors, factors), spectra.reshape(len(spectra), -1)
            self._by_state[lost] = _InLinkState(
                factors, per_snr, joined.astype(np.complex64), self._gathered(per_snr, spectra)
            )
        return self._by_state[lost]

    def _gathered(self, per_snr: Floats, spectra: Complexes) -> Floats:
        """The matrix that has come by each of `_times`."""
        near, times = self._near, self._times
        series = near.series(spectra, 2)
        step = near.span / len(series)
        power = _products(series, series) * step
        samples = near.first + step * np.arange(len(series))
        in_table = np.diff(_rows_at(times, samples, power.cumsum(0) - power / 2).real, axis=0)
        # What the table does not hold comes by stationary phase.
        share = near.share(times[1:])
        rest = np.diff(self.gathered(times))
        rest -= share * np.diff(np.interp(times, near.times, near.cumulative))
        frequency = self.frequency_at((times[1:] + times[:-1]) / 2)
        by_phase = rest.clip(0)[:, None] * _rows_at(frequency, self._grid, per_snr).real
        return np.pad((share[:, None] * in_table + by_phase).cumsum(axis=0), ((1, 0), (0, 0)))

    def within(self, stretches: GapTimes, lost: Lost) -> Floats:
        """For each mission, the matrix that comes within some stretches of time."""
        ones, table = np.ones(len(stretches.start)), self._in_state(lost).cumulative
        by_end, by_start = (
            _sums_at(stretches, edges, ones, self._times, table)
            for edges in (stretches.end, stretches.start)
        )
        return by_end - by_start

    def at_edges(self, gaps: GapTimes, lost: Lost) -> Floats:
        """For each mission, the matrix that its gaps cost beyond what lies within them."""
        state = self._in_state(lost)
        # A piece is a run of gaps that the filter takes together. It is late if any is near the
        # merger. An early one has a single cost, which the factors at its frequency multiply.
        gaps, gap_is_near, pieces, costs = self._classify_gaps(gaps)
        near_so_far = np.append(0, gap_is_near.cumsum())
        is_near = near_so_far[pieces.stop] > near_so_far[pieces.first]
        early, late = pieces.where(~is_near), pieces.where(is_near)
        clustered = cost_of_pieces(self._model, self._state_at, gaps, early)
        costs[early.first] += clustered[:, 0] * early.weights
        in_inspiral = _sums_at(gaps, self.frequency_at(gaps.end), costs, self._grid, state.per_snr)

        def products(left: Complexes, right: Complexes) -> Floats:
            shape = len(left), left.shape[1] * left.shape[2] // self.size, self.size
            return _products(left.reshape(shape), right.reshape(shape))

        matrices = cost_of_pieces(
            self._model, partial(self._states_at, state), gaps, late, products
        )
        return in_inspiral + late.total(gaps, matrices)

    def _states_at(self, state: _InLinkState, times: Floats) -> EdgeState:
        """As `_state_at`, for the signal and its derivatives in every channel."""
        times, near = times + self._model.step / 2, self._near
        factors = _rows_at(self.frequency_at(times), self._grid, state.factors)
        share = near.share(times)
        early = (1 - share)[:, None] * self._inspiral_states(times)
        states = early[:, :, None] * factors.reshape(len(times), 1, -1)
        for row in np.flatnonzero((share > 0) & (times <= near.last)):
            turn = np.exp(2j * np.pi * near.frequency * (times[row] - near.first)) / near.span
            filters = self._filters * turn.astype(np.complex64)
            states[row] += share[row] * (filters @ state.spectra)
        return EdgeState(*np.split(states, 2, axis=1))


class MergerPopulation:
    """The SNR² that each of many mergers gathers in bins of time, by stationary phase.

    `times` are those of the constellation at each merger, and `states` the sets of lost links.
    """

    def __init__(
        self,
        signals: Sequence[MergerSignal],
        noise: Sensitivity,
        times: Sequence[float],
        duration: float,
        states: Sequence[Lost],
    ) -> None:
        self.lags = np.append(-np.geomspace(max(duration, *times, 100), 30, _TIME_BINS), 30)
        """The edges of the bins, in seconds from the merger."""
        self._power = {lost: np.zeros((len(signals), _TIME_BINS), np.float32) for lost in states}
        if not signals:
            return
        weights = {lost: channel_weights(_BAND, noise, lost) for lost in states}
        shares = {lost: sky_averaged_share(_BAND, noise.light_time, lost) for lost in states}
        per_amplitude = 4 * np.gradient(_BAND) / noise.strain(_BAND)
        for row, (signal, time) in enumerate(zip(signals, times, strict=True)):
            waveform = signal.waveform()
            known, angles = waveform.frequency, signal.angles
            delay = np.interp(_BAND, known, np.gradient(waveform.phase, known)) / (2 * np.pi)
            arrival = np.minimum.accumulate(delay.clip(max=0)[::-1])[::-1]
            power = np.interp(_BAND, known, waveform.amplitude, 0, 0) ** 2 * per_amplitude
            is_averaged = np.isnan(angles.latitude[0])
            if not is_averaged:
                shifts = link_shifts(time + arrival, _BAND, angles, noise.light_time)[0]
            for lost in states:
                if is_averaged:
                    gain = inclination_power(angles.inclination) * shares[lost]
                else:
                    gain = (np.abs(np.einsum("fcl,fl->fc", weights[lost], shifts)) ** 2).sum(axis=1)
                gathered = np.cumsum(power * gain) - power * gain / 2
                self._power[lost][row] = np.diff(np.interp(self.lags, arrival, gathered))

    def gathered(self, times: Floats, data: DataByState) -> "GatheredSnr":
        """The SNR² in some `data` as it builds up, for mergers at `times` in the record."""
        return GatheredSnr(times, self.lags, data, self._power)


class GatheredSnr:
    """The SNR² of each of some mergers in one mission's data, as a function of time.

    Within each bin of time a merger gathers it at a steady rate, for as long as there are data.
    """

    def __init__(
        self, times: Floats, lags: Floats, data: DataByState, power: Mapping[Lost, Any]
    ) -> None:
        self.times, self._lags = times, lags
        self.edges = times[:, None] + lags
        """The edges of the bins, in the record and in the shape (mergers, bins + 1)."""
        self._by_state, sums = [], np.zeros(self.edges.shape)
        for lost, (start, end) in data.items():
            if len(start):
                by_end, moments = np.cumsum(end - start), np.column_stack([start, end]).ravel()
                seconds = np.column_stack([by_end - (end - start), by_end]).ravel()
                so_far, rate = np.interp(self.edges, moments, seconds), power[lost] / np.diff(lags)
                self._by_state.append((moments, seconds, so_far, rate))
                sums[:, 1:] += np.diff(so_far) * rate
        self._by_edge = sums.cumsum(axis=1)
        self.by_bin = self._by_edge[:, 1:]
        """The SNR² by the end of each bin, in the shape (mergers, bins)."""

    def _before(self, mergers: Ints, moments: Floats) -> Floats:
        """The SNR² of each of some mergers, by their indices, in the data before its moment."""
        moments = np.maximum(moments, self.edges[mergers, 0])
        place = mergers, self._lags[1:-1].searchsorted(moments - self.times[mergers])
        total: Floats = self._by_edge[place]
        for nodes, seconds, so_far, rate in self._by_state:
            total += (np.interp(moments, nodes, seconds) - so_far[place]) * rate[place]
        return total

    def warning(self, goal: Floats, deliveries: Deliveries | None) -> Floats:
        """For each merger, the seconds from when its SNR² reaches a `goal` until it merges, or 0.

        With a downlink, the data at hand are those taken so far less those that wait on board. The
        sum never falls, so the moment is found by bisection. A *stretch* is a part of the data
        whose time of arrival changes linearly.
        """
        mergers = np.arange(len(goal))
        first_bin = (self.by_bin < goal[:, None]).sum(axis=1)
        low, high = np.minimum(self.edges[mergers, first_bin], self.times), self.times
        start, end, *delays = deliveries.stretches if deliveries else np.zeros((4, 0))
        origin = deliveries.origin if deliveries else 0.0
        start, end = start + origin, end + origin
        first, last = start + delays[0], end + delays[1]  # when the start and the end arrive
        complete = np.maximum(first, last)
        # A merger is paired with each stretch that may be on board at some time within its bracket.
        merger, stretch = ((start < high[:, None]) & (complete > low[:, None])).nonzero()
        for _ in range(_BISECTIONS):
            now = (low + high) / 2
            on_the_ground = self._before(mergers, now)
            if len(stretch):
                matters = (start[stretch] < high[merger]) & (complete[stretch] > low[merger])
                merger, stretch = merger[matters], stretch[matters]
                is_on_board = (start[stretch] < now[merger]) & (complete[stretch] > now[merger])
                owner, waiting = merger[is_on_board], stretch[is_on_board]
                length = end[waiting] - start[waiting]
                arrived = length * share_up_to(now[owner], first[waiting], last[waiting])
                # A stretch that is sent from its newest end has its oldest part left.
                begins = start[waiting] + arrived * (first[waiting] <= last[waiting])
                edges = np.minimum([begins, begins + length - arrived], now[owner])
                on_board = np.diff(self._before(owner, edges), axis=0)[0]
                on_the_ground -= np.bincount(owner, on_board, len(goal))
            is_detected = on_the_ground >= goal
            low, high = np.where(is_detected, low, now), np.where(is_detected, now, high)
        return self.times - high
