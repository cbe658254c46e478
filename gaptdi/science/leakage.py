"""Spectral leakage: what a Fourier transform of windowed data keeps of a tone, and its noise.

The window `w` is zero in each gap, with a Hann ramp on either side, and ramps that overlap
multiply. The noise of windowed data has the true spectrum convolved with `|W(f)|²`, so power leaks
into the tone's bin from louder frequencies (Harris 1978).

Three sums describe the result: of `w`, which gives the tone's amplitude; of `w²`; and of `|W(f)|²`
weighted by the noise. Each is the length of the record, less what each cluster of gaps takes. So
the record is never sampled whole. Each cluster is sampled by itself, and recurring ones just once.
A *cluster* is a run of gaps so close that their ramps or the noise's correlation link them, and its
*pattern* is its lengths in seconds: gap, data, gap, and so on. A *change* is what some gaps add to
the sums beyond taking away their own lengths: a row with `w`, `w²`, and the noise of each tone.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gaptdi.base.arrays import Bools, Floats, Ints
from gaptdi.science.clusters import GapTimes, find_pieces
from gaptdi.science.noise_curve import Sensitivity
from gaptdi.science.state_space import STEP, state_space

TRIED_TAPERS = (
    *(0, 10, 15, 20, 30, 45),
    *(60 * minutes for minutes in (1, 1.5, 2, 3, 4, 5, 6, 8, 10, 12, 15, 20, 30, 45)),
    *(3600 * hours for hours in (1, 1.5, 2, 3, 4, 6, 8)),
)
"""Seconds. The best taper is sought among these."""

LONGEST_TAPER = 0.1
"""As a share of the record."""

_SAMPLES_IN_RAMP = 32
"""A long ramp is smooth, so this many samples hold all that it lets leak."""

_EMPTY = 1e-3
"""A window whose mean square is below this holds nothing that the sums can resolve."""

_PATTERNS_KEPT = 20_000
_FEW_GAPS = 3
"""Clusters of up to this many gaps recur, so their lengths are rounded to 1% and cached."""


class Windowed(NamedTuple):
    """What a windowed transform gives. Both arrays have the shape (missions, tones)."""

    kept: Floats
    """The share of the SNR² that is left in the tone's own bin."""
    noise_ratio: Floats
    """The noise power in that bin over its true value. NaN if the window holds nothing."""


def _length_codes(seconds: Floats) -> Ints:
    """Round lengths to whole codes: steps of half a second up to 50 s, and of 1% from there on."""
    long = 100 * (1 + np.log(np.maximum(seconds, 50) / 50))
    return np.where(seconds < 50, 2 * seconds, long).round().astype(np.int64)


def _seconds(codes: Ints) -> Floats:
    """The lengths that some codes stand for."""
    return np.where(codes < 100, codes / 2, 50 * np.exp(codes / 100 - 1))


class Leakage:
    """Tones seen through a window whose ramps last `taper` seconds."""

    def __init__(self, frequencies: Sequence[float], taper: float, noise: Sensitivity) -> None:
        self._frequency, self._taper, self._noise = np.array(frequencies), taper, noise
        self._step = max(STEP, taper / _SAMPLES_IN_RAMP)
        # Noise that is correlated over more than a period of the tone leaks little into it.
        period = 1 / min(1e-4, *frequencies)
        self._memory = min(1.5 * state_space(noise, STEP).gap_memory, period)
        """Seconds over which the noise counts as correlated."""
        self._long_gap = taper + self._memory
        """A longer gap has the same change as one of this length, as its edges are independent."""
        self._weights: dict[int, Floats] = {}
        self._by_pattern: dict[tuple[int, ...], Floats] = {}

    def __call__(self, gaps: GapTimes, duration: float) -> Windowed:
        """What the transform of each mission gives, for a record of `duration` seconds."""
        # A Fourier transform takes the record as periodic, so its last gaps precede its first.
        reach = 2 * self._taper + self._memory
        last = gaps.where(gaps.end > duration - reach)
        last = last.counted_from(np.full(gaps.missions, duration))
        sums = self._changes(gaps.after(last), reach) - self._changes(last, reach)
        sums += duration - gaps.total(gaps.end - gaps.start)[:, None]

        window, square, noise = sums[:, :1], sums[:, 1:2], sums[:, 2:]
        holds_data = (window > 0) & (square > _EMPTY * duration) & (noise > 0)
        kept = np.divide(window**2, duration * noise, out=np.zeros_like(noise), where=holds_data)
        ratio = np.divide(noise, square, out=np.full_like(noise, np.nan), where=holds_data)
        return Windowed(np.minimum(kept, 1), ratio)

    def _changes(self, gaps: GapTimes, reach: float) -> Floats:
        """The change of each mission. Gaps within `reach` seconds of each other form a cluster.

        A long cluster is cut into pieces. A piece's change is that of the piece together with its
        *lead*, the few gaps before it, less that of the lead alone.
        """
        pieces = find_pieces(gaps, reach, long_gap=self._long_gap)
        lengths = np.minimum(gaps.end - gaps.start, self._long_gap)
        # The data before each gap, and the gap, in turn.
        pattern = np.column_stack([np.minimum(gaps.data_before(), 1e9), lengths]).ravel()
        recurs = pieces.stop - pieces.lead <= _FEW_GAPS
        changes = self._of_clusters(pattern, pieces.lead, pieces.stop, recurs)
        has_lead = pieces.lead < pieces.first
        changes[has_lead] -= self._of_clusters(
            pattern, pieces.lead[has_lead], pieces.first[has_lead], recurs[has_lead]
        )
        return pieces.total(gaps, changes) + self._of_lone_gaps(gaps.where(pieces.lone))

    def _of_lone_gaps(self, gaps: GapTimes) -> Floats:
        """The change of each mission from isolated gaps, which are counted by rounded length."""
        codes = _length_codes(np.minimum(gaps.end - gaps.start, self._long_gap))
        width = int(codes.max(initial=0)) + 1
        counts = np.bincount(gaps.mission * width + codes, minlength=gaps.missions * width)
        by_mission = counts.reshape(gaps.missions, width)
        changes = np.zeros((width, 2 + len(self._frequency)))
        for code in np.flatnonzero(by_mission.any(axis=0)):
            changes[code] = self._of_pattern((int(code),))
        return np.asarray(by_mission @ changes)

    def _of_clusters(self, pattern: Floats, first: Ints, stop: Ints, recurs: Bools) -> Floats:
        """The change of the gaps from each `first` up to its `stop`, cached where `recurs`."""
        changes = np.zeros((len(first), 2 + len(self._frequency)))
        for cluster in np.flatnonzero(~recurs):
            changes[cluster] = self._sampled(pattern[2 * first[cluster] + 1 : 2 * stop[cluster]])
        for count in range(1, _FEW_GAPS + 1):
            clusters = np.flatnonzero(recurs & (stop - first == count))
            if len(clusters):
                codes = _length_codes(pattern[2 * first[clusters, None] + np.arange(1, 2 * count)])
                changes[clusters] = [self._of_pattern(tuple(row)) for row in codes.tolist()]
        return changes

    def _of_pattern(self, codes: tuple[int, ...]) -> Floats:
        """The change of one pattern of rounded lengths, from the cache if it is there."""
        if codes not in self._by_pattern:
            if len(self._by_pattern) >= _PATTERNS_KEPT:
                self._by_pattern.clear()
            self._by_pattern[codes] = self._sampled(_seconds(np.array(codes)))
        return self._by_pattern[codes]

    def _sampled(self, pattern: Floats) -> Floats:
        """The change of one pattern, by sampling its window and taking the Fourier transform."""
        step, taper = self._step, self._taper
        edges = np.append(0, pattern.cumsum()) + np.ceil(taper / step) * step
        size = 2 ** int(np.ceil(np.log2((edges[-1] + taper + self._memory) / step + 2)))
        times = (np.arange(size) + 0.5) * step
        window = np.ones(size)
        if not taper:
            # A sharp gap takes whole samples, and at least one.
            edges = (edges / step).round() * step
            edges[1::2] = np.maximum(edges[1::2], edges[::2] + step)
        for start, end in zip(edges[::2].tolist(), edges[1::2].tolist(), strict=True):
            near = slice(*times.searchsorted([start - taper, end + taper]))
            away = np.maximum(np.maximum(start - times[near], times[near] - end), 0)
            window[near] *= np.sin(np.pi / 2 * away / taper) ** 2 if taper else 0
        # Write w = 1 - notch. The noise sum is then size - 2 sum(notch) + what the notch leaks.
        notch = 1 - window
        leaked = np.abs(np.fft.rfft(notch)) ** 2 @ self._weights_for(size) / size
        taken = notch.sum()
        sums = np.concatenate([[-taken, window @ window - size], leaked - 2 * taken])
        gap_seconds = pattern[::2].sum() if taper else taken * step
        return np.asarray(sums * step + gap_seconds)

    def _weights_for(self, size: int) -> Floats:
        """The noise at each offset to either side of a tone, over that at the tone."""
        if size not in self._weights:
            offset = np.fft.rfftfreq(size, self._step)[:, None]
            both = self._noise.in_x2(self._frequency + offset)
            both += self._noise.in_x2(self._frequency - offset)
            both[[0, -1]] /= 2
            self._weights[size] = both / self._noise.in_x2(self._frequency)
        return self._weights[size]


def best_tapers(
    frequencies: Sequence[float],
    noise: Sensitivity,
    gaps: GapTimes,
    duration: float,
    further: Sequence[float] = (),
) -> list[float]:
    """For each tone, the taper among `TRIED_TAPERS` and `further` that keeps most, on average."""
    best, most = np.zeros(len(frequencies)), np.zeros(len(frequencies))
    tapers = {taper for taper in (*TRIED_TAPERS, *further) if taper <= LONGEST_TAPER * duration}
    for taper in sorted(tapers):
        windowed = Leakage(frequencies, taper, noise)(gaps, duration)
        kept = np.sqrt(windowed.kept).mean(axis=0)
        best[kept > most] = taper
        most = np.maximum(most, kept)
        # A longer taper keeps less signal. Stop once this one would lose even if nothing leaked.
        without_leakage = np.sqrt(windowed.kept * np.nan_to_num(windowed.noise_ratio)).mean(axis=0)
        if (without_leakage < 0.98 * most).all():
            break
    return [float(taper) for taper in best]
