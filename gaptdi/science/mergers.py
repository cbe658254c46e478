"""The share of a merger's SNR² that gaps cost, in the optimal analysis.

That analysis marginalises over the missing samples. A gap then costs the whitened signal inside it,
and more at its edges because the noise is coloured. The Kalman filter of `kalman.py` gives the
second part, and needs the signal only at the edges. So the signal is never sampled whole:

- for its last hours or days, the whitened signal is tabulated by an inverse Fourier transform;
- before that, the stationary phase approximation makes it a tone whose frequency and strength
  change slowly.

The two descriptions are blended where both hold. The filter runs only on gaps that are near the
merger or near each other. An isolated gap in the inspiral has its cost looked up by its length and
the tone's frequency. Times are in seconds from the merger, and SNR is the signal-to-noise ratio.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from gaptdi.base.arrays import Bools, Floats, Ints
from gaptdi.base.units import HOUR
from gaptdi.core.orbit import lagrange_weights
from gaptdi.science.clusters import GapTimes, Pieces, find_pieces
from gaptdi.science.kalman import cost_of_lone_gaps, cost_of_pieces, find_reach
from gaptdi.science.noise_curve import Sensitivity
from gaptdi.science.state_space import (
    STEP,
    USABLE_BAND,
    Complexes,
    EdgeState,
    StateSpace,
    state_space,
)
from gaptdi.science.waveforms import SnrCurve, Spectrum, Waveform

_POINTS = 2**15
"""The length of the transform."""

_FINER = 8
"""The power near the merger is summed on a grid this many times as fine."""

SILENT = 1e-9
"""Gaps are passed over until this share of the SNR² has come."""

# Times from the merger, as shares of the transform's span.
_BEGINS, _FADED_IN = -0.85, -0.6  # the signal is faded in, so that it fits in the span
_TRUSTED, _TAKES_OVER = -0.55, -0.35  # the table takes over from stationary phase
_FADES_OUT, _ENDS = 0.07, 0.12  # the signal is faded out


def _ramp(x: Floats, zero_at: float, one_at: float) -> Floats:
    """Goes smoothly from zero to one, and so falls if `one_at` is the lower."""
    return np.asarray(np.sin(np.pi / 2 * np.clip((x - zero_at) / (one_at - zero_at), 0, 1)) ** 2)


class _NearMerger:
    """The whitened signal and the filter's states, sample by sample, around the merger."""

    def __init__(self, spectrum: Spectrum, model: StateSpace, points: int) -> None:
        self._spectrum, self._points = spectrum, points
        self._top_hz = min(1.25 * spectrum.frequency_holding(1 - 1e-7), 0.5 / model.step)
        self._dt = 1 / (3 * self._top_hz)  # oversampled, so that the states can be interpolated
        self.span = points * self._dt
        self.frequency = frequency = np.arange(1, points // 3) / self.span
        self.first, self.last = (_BEGINS - 0.02) * self.span, _ENDS * self.span
        phase = model.whitening_phase(frequency) - spectrum.phase(frequency)
        phase += 2 * np.pi * frequency * self.first
        amplitude = spectrum.amplitude(frequency) * self.amplitude_share(frequency)
        whitened = amplitude * np.exp(1j * phase)
        self.whitened, self._signal = whitened, self.series(whitened)

        # Close to the merger the power changes within a sample, so it is summed on a finer grid.
        fine = np.abs(self.series(whitened, _FINER)) ** 2 * (self._dt / _FINER)
        times = self.first + np.arange(len(fine)) * (self._dt / _FINER)
        kept = (np.abs(times) < 0.01 * self.span) | (np.arange(len(fine)) % _FINER == 0)
        self.times: Floats = times[kept]
        self.cumulative: Floats = (fine.cumsum() - fine / 2)[kept]

        self._skipped = int((_TRUSTED - _BEGINS) * points)
        past, future = model.of_tones(frequency)
        # Single precision halves the time and the memory, and is ample.
        single = whitened.astype(np.complex64)
        self._states = np.empty((2 * past.shape[1], points - self._skipped), np.complex64)
        for row, response in enumerate([*past[0], *future[0]]):
            series = self.series(single * response.astype(np.complex64))
            self._states[row] = series[self._skipped :]

    def series(self, spectrum: Complexes, finer: int = 1) -> Complexes:
        """The complex time series of a spectrum that starts at the first frequency above zero."""
        from_zero = np.insert(spectrum, 0, 0, axis=0)
        return np.fft.ifft(from_zero, self._points * finer, axis=0) * (finer / self._dt)

    def phase_near(self, time: float) -> tuple[float, float]:
        """The time of the nearest sample, and the whitened signal's phase there."""
        sample = round((time - self.first) / self._dt)
        return self.first + sample * self._dt, float(np.angle(self._signal[sample]))

    def share(self, times: Floats) -> Floats:
        """The weight of this table at each time. The rest goes to stationary phase."""
        return _ramp(times / self.span, _TRUSTED, _TAKES_OVER)

    def amplitude_share(self, frequency: Floats) -> Floats:
        """The share of the signal's amplitude at each frequency that is in this table."""
        place = self._spectrum.time(frequency) / self.span
        in_time = _ramp(place, _BEGINS, _FADED_IN) * _ramp(place, _ENDS, _FADES_OUT)
        return in_time * _ramp(frequency, self._top_hz, 2 * USABLE_BAND * self._top_hz)

    def states(self, times: Floats) -> Complexes:
        """A row for each time: the filter's state from the past signal, then from the future."""
        position = (times - self.first) / self._dt - self._skipped
        position = np.clip(position, 2, self._states.shape[1] - 4)
        row = position.astype(np.int64)
        weights = enumerate(lagrange_weights(position - row), -2)
        return np.asarray(sum(w * self._states[:, row + k] for k, w in weights)).T


@dataclass(frozen=True, eq=False)
class _Inspiral:
    """The whitened signal as a slowly changing tone, at rising times before the merger."""

    time: Floats
    frequency: Floats
    rate: Floats
    """SNR² per second."""
    phase: Floats

    def nearest(self, times: Floats) -> Ints:
        """The index of the nearest node. The nodes, in `time`, are spaced logarithmically."""
        first, last = np.log(-self.time[[0, -1]])
        place = (np.log(-np.clip(times, self.time[0], self.time[-1])) - first) / (last - first)
        return np.asarray(place * (len(self.time) - 1) + 0.5).astype(np.int64)

    def phase_at(self, times: Floats) -> Floats:
        """The integral of the frequency, in radians."""
        node = np.clip(self.time.searchsorted(times) - 1, 0, None)
        mean = (self.frequency[node] + np.interp(times, self.time, self.frequency)) / 2
        return np.asarray(self.phase[node] + 2 * np.pi * mean * (times - self.time[node]))


class TabulatedMerger:
    """A signal known only by its cumulative SNR². The cost of a gap's edges is left out."""

    def __init__(self, curve: SnrCurve) -> None:
        self._curve = curve

    def gathered(self, times: Floats) -> Floats:
        """The SNR² that has come by each time."""
        return np.interp(times, self._curve.time, self._curve.cumulative)

    def time_extent(self, left_out: float) -> tuple[float, float]:
        """When it begins and ends, if the first share `left_out` of its SNR² is ignored."""
        time, gathered = self._curve.time, self._curve.cumulative
        first = max(int(gathered.searchsorted(gathered[0] + left_out)) - 1, 0)
        return float(time[first]), float(time[-1])

    def frequency_at(self, times: Floats) -> Floats:
        """Its frequency is not known. Infinity stands for one at which a gap costs its length."""
        return np.full(len(times), np.inf)

    def mean_over_spectrum(
        self, share: Callable[[Floats], Floats], start: float, end: float
    ) -> float:
        """The mean of a function of frequency over the SNR² in some time. Of a table, at 3 mHz."""
        return float(share(np.array([3e-3]))[0])

    def lost(self, gaps: GapTimes) -> Floats:
        """The SNR² inside the gaps of each mission."""
        return gaps.total(self.gathered(gaps.end) - self.gathered(gaps.start))


class Merger(TabulatedMerger):
    """A signal with a known waveform and an SNR² of one. Its loss includes the gaps' edges."""

    def __init__(self, waveform: Waveform, sensitivity: Sensitivity, points: int = _POINTS) -> None:
        spectrum = Spectrum(waveform, sensitivity)
        is_covered = sensitivity.covers(spectrum.frequency)
        self.beyond_noise_table = float(spectrum.power[~is_covered].sum())
        """The share of the SNR² at frequencies where the noise is extrapolated."""
        # A light binary merges above the band of the usual step, and needs a finer one.
        top = spectrum.frequency_holding(1 - 1e-4)
        step = next((s for s in (STEP, STEP / 2) if top * s <= 0.75 * USABLE_BAND), STEP / 4)
        self._model = model = state_space(sensitivity, step)
        self._reach = find_reach(model, min(1e-4, spectrum.frequency_holding(0.01)))
        """Gaps that are more than so many seconds apart are independent."""
        self._near = _NearMerger(spectrum, model, points)
        span = self._near.span
        self._tone_limit = min(max(0.02 * span, 4 * HOUR), -_TAKES_OVER * span)
        """Within so many seconds of the merger, the signal changes too fast to count as a tone."""

        # Whitening delays each frequency by the slope of its phase.
        frequency = spectrum.frequency
        modelled = np.minimum(frequency, 0.5 / model.step)
        coarse = np.unique(np.append(modelled[::10], modelled[-1] * (1 + 1e-6)))
        slope = np.gradient(np.unwrap(model.whitening_phase(coarse)), coarse)
        delay = -np.interp(frequency, coarse, slope, right=0) / (2 * np.pi)
        arrival = spectrum.time(frequency) + delay
        order = np.argsort(arrival)
        self._arrival, power = arrival[order], spectrum.power[order]
        self._frequency, self._power = frequency[order], power
        self._inspiral = self._stationary_phase(modelled[order], power)
        super().__init__(self._join(power, self._near.amplitude_share(frequency)[order] ** 2))
        self._begins, self._ends = self.time_extent(SILENT)

        # What an isolated gap costs beyond its length, by that length and the inspiral's node.
        tone_frequency = self._inspiral.frequency
        self._lengths = np.append(0, np.geomspace(model.step, 3 * model.gap_memory, 50))
        coarse = np.geomspace(tone_frequency.min(), 1.001 * tone_frequency.max(), 200)
        costs = cost_of_lone_gaps(model, coarse, self._lengths)
        self._lone_cost = np.array([np.interp(tone_frequency, coarse, row) for row in costs])

    def _arrived(self, power: Floats, times: Floats) -> Floats:
        """By stationary phase, the sum of `power`'s frequency bins that have come by then."""
        return np.asarray(np.interp(times, self._arrival, power.cumsum() - power / 2))

    def _join(self, power: Floats, in_table: Floats) -> SnrCurve:
        """The cumulative SNR²: by stationary phase at first, and then from the table."""
        near, times = self._near, np.union1d(self._arrival, self._near.times)
        early = self._arrived(power, times)
        late = np.interp(times, near.times, near.cumulative)
        late += self._arrived(power * (1 - in_table), times)
        share = near.share(times[1:])
        steps = (1 - share) * np.diff(early) + share * np.diff(late)
        return SnrCurve(times, np.append(0, steps.cumsum()))

    def _stationary_phase(self, frequency: Floats, power: Floats) -> _Inspiral:
        """The inspiral as a tone, from the bins of its spectrum in order of arrival."""
        near = self._near
        bounds = -np.geomspace(1e11, 0.9 * self._tone_limit, 2001)
        gathered = self._arrived(power, bounds)
        time = (bounds[1:] + bounds[:-1]) / 2
        tone_frequency = np.interp(time, self._arrival, frequency)
        turns = np.pi * (tone_frequency[1:] + tone_frequency[:-1]) * np.diff(time)
        phase = np.append(0, turns.cumsum())
        inspiral = _Inspiral(time, tone_frequency, np.diff(gathered) / np.diff(bounds), phase)
        # The two descriptions must agree in phase where one takes over from the other.
        handover, phase_there = near.phase_near((_TRUSTED + _TAKES_OVER) / 2 * near.span)
        phase += phase_there - inspiral.phase_at(np.array([handover]))
        return inspiral

    def frequency_at(self, times: Floats) -> Floats:
        """The frequency in hertz that arrives at each time, by stationary phase."""
        return np.asarray(np.interp(times, self._arrival, self._frequency))

    def mean_over_spectrum(
        self, share: Callable[[Floats], Floats], start: float, end: float
    ) -> float:
        """The mean of a function of frequency over the SNR² that comes from `start` to `end`."""
        power = self._power * ((self._arrival >= start) & (self._arrival <= end))
        return float(np.average(share(self._frequency), weights=power + 1e-300))

    def _inspiral_states(self, times: Floats) -> Complexes:
        """The states of the inspiral as a tone, laid out as those of the table are."""
        inspiral = self._inspiral
        tones = self._model.of_tones(np.interp(times, inspiral.time, inspiral.frequency))
        strength = np.sqrt(np.interp(times, inspiral.time, inspiral.rate))
        phasor = strength * np.exp(1j * inspiral.phase_at(times))
        return np.asarray(np.concatenate([tones.past[0], tones.future[0]]).T * phasor[:, None])

    def _state_at(self, times: Floats) -> EdgeState:
        """The signal's state for the Kalman filter, blended from the inspiral's and the table's."""
        times = times + self._model.step / 2  # the sample whose cell begins at the edge
        share = self._near.share(times)[:, None]
        early, late = share[:, 0] < 1, (share[:, 0] > 0) & (times <= self._near.last)
        states = np.zeros((len(times), 2 * len(self._model.information)), complex)
        states[early] = (1 - share[early]) * self._inspiral_states(times[early])
        states[late] += share[late] * self._near.states(times[late])
        return EdgeState(*np.split(states[:, :, None], 2, axis=1))

    def _edge_cost(self, node: Ints, lengths: Floats) -> Floats:
        """The seconds that isolated gaps in the inspiral cost beyond their length."""
        position = np.interp(lengths, self._lengths, np.arange(len(self._lengths)))
        row = np.minimum(position.astype(np.int64), len(self._lengths) - 2)
        below, above = self._lone_cost[row, node], self._lone_cost[row + 1, node]
        return np.asarray(below + (above - below) * (position - row))

    def _classify_gaps(self, gaps: GapTimes) -> tuple[GapTimes, Bools, Pieces, Floats]:
        """Sort out which gaps need the Kalman filter.

        Returns the gaps that meet the signal, which of those are near the merger, the runs of gaps
        for the filter, and the SNR² that the edges of each isolated gap cost.
        """
        gaps = gaps.where((gaps.end > self._begins) & (gaps.start < self._ends))
        in_inspiral = gaps.end <= -self._tone_limit
        near = ~in_inspiral & (gaps.start < min(self._tone_limit, self._near.last))
        node = self._inspiral.nearest(gaps.end)
        rate = self._inspiral.rate[node]
        pieces = find_pieces(gaps, self._reach, always=near, importance=rate)
        edges = rate * self._edge_cost(node, gaps.end - gaps.start)
        return gaps, near, pieces, edges * (pieces.lone & in_inspiral)

    def lost(self, gaps: GapTimes) -> Floats:
        """The share of the whole signal's SNR² that the gaps of each mission cost."""
        gaps, _, pieces, edges = self._classify_gaps(gaps)
        inside = self.gathered(gaps.end) - self.gathered(gaps.start)
        clustered = pieces.total(gaps, cost_of_pieces(self._model, self._state_at, gaps, pieces))
        return gaps.total(inside + edges) + clustered[:, 0]
