"""Filling the gaps in a stretch of beatnotes, window by window, and checking each fill.

The noise is estimated from the stretch's clean data. The clusters of gaps are then solved in order
of time, and earlier fills count as data for later ones. Least squares minimises the whitened TDI
variables A, E and T, with a weak Gaussian prior about each beatnote's local trend. A fill is
accepted only if whitened TDI is then little louder there than in the clean data nearby.

A gap's *footprint* is the samples of TDI that it reaches: from its start + `low` to its end +
`high`. A *cluster* is a run of footprints that overlap. TDI is *defined* outside the footprints of
the gaps that stay unfilled.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from gaptdi.base.arrays import Floats, Ints, count_up
from gaptdi.core.gaps import Gaps
from gaptdi.imputation.least_squares import solve
from gaptdi.imputation.michelson import Michelsons
from gaptdi.imputation.noise import (
    FEWEST_CLEAN_SAMPLES,
    SHORT_ORDER,
    Noise,
    estimate_noise,
    nominal_spectra,
)
from gaptdi.imputation.plan import CONTEXT, Plan

NO_CLEAN_DATA = "too little clean data nearby to measure the noise"
LASERS_NOT_CANCELLED = "TDI does not cancel the lasers in the clean data: check the light times"
NOT_AT_NOISE = "the fill leaves TDI above the noise"
NEAR_A_TRANSIENT = "a glitch or a loud signal nearby would spoil the fill"
ROUGH_OFFSETS = "the totals and the fluctuations differ by no smooth offset there"

MOST_RESIDUAL = 1.25
"""The whitened noise at a gap may be this many times that of clean data."""
NOISE_SAMPLES = 16_384
"""So many clean samples are used to estimate the noise, if there are as many."""
_BLOCK = 128
_LOUDEST_BLOCK = 3.0
"""A block of whitened TDI that is so many times louder than clean data holds a transient."""
_MOST_TIMES_NOMINAL = 1000.0
_TREND_NEIGHBOURS = 256
_PRIOR_WIDTH = 5.0
"""The prior's standard deviation, over that of the noisiest beatnote."""
_CHUNK = 4096
_ROUGHEST_OFFSET = 1e-7
"""Hertz. Totals and fluctuations differ by a smooth offset, and by rounding errors below this."""


@dataclass(frozen=True)
class Beatnotes:
    """A stretch of the 18 beatnotes, which begins at sample `first` of its record."""

    hertz: Floats
    """Of shape (18, samples)."""
    light_times: Mapping[str, Floats]
    """For each link, in seconds at each sample."""
    fs: float
    first: int

    def part(self, start: int, end: int) -> "Beatnotes":
        """A view of the samples from `start` to `end` of the record."""
        span = slice(start - self.first, end - self.first)
        light_times = {link: seconds[span] for link, seconds in self.light_times.items()}
        return Beatnotes(self.hertz[:, span], light_times, self.fs, start)


@dataclass
class Outcome:
    """How the gaps of a stretch fared. Both mappings are by the first sample of a gap."""

    residuals: dict[int, float] = field(default_factory=dict)
    failures: dict[int, str] = field(default_factory=dict)
    excess: float = 0.0
    """The amplitude of the noise in TDI, over LISA's nominal one, if that is suspect. Else zero."""


def fill_gaps(data: Beatnotes, totals: Floats, plan: Plan, start: int, end: int) -> Outcome:
    """Fill the clusters between the samples `start` and `end`, in place, and check them.

    If `data` are fluctuations and the file has the total frequencies too, `totals` holds these in
    the shape (1, 18, samples), and they are filled as well. Otherwise it is empty. Gaps that fail
    the check are filled too, so the caller must leave them out.
    """
    wanted = plan.gaps.clip(start, end) & plan.clusters
    clean = plan.defined - plan.clusters
    if clean.where(clean.lengths >= FEWEST_CLEAN_SAMPLES).samples < 4 * FEWEST_CLEAN_SAMPLES:
        return Outcome(failures=dict.fromkeys(wanted.start.tolist(), NO_CLEAN_DATA))
    noise = measure_noise(data, clean, plan.footprint)
    outcome = Outcome(excess=noise.excess if noise.is_suspect else 0.0)
    if not noise.excess <= _MOST_TIMES_NOMINAL:
        outcome.failures = dict.fromkeys(wanted.start.tolist(), LASERS_NOT_CANCELLED)
        return outcome
    # Clusters just before `start` are solved as well, as they are part of the history.
    is_early = plan.clusters.end < start - CONTEXT
    pending, defined = plan.clusters.where(~is_early), plan.defined - plan.clusters.where(is_early)
    while len(pending) and pending.start[0] < end:
        # Clusters that end by `final` have their full context, and later ones are solved again.
        first, last, final = plan.next_window(pending, defined)
        clusters = pending.clip(first, last)
        white = _fill_window(data, plan, clusters, (first, last), noise)
        gaps = plan.gaps & clusters.clip(first, final)
        residuals, reasons = _check(white, first + SHORT_ORDER, gaps, plan)
        for gap, residual, reason in zip(gaps.start.tolist(), residuals, reasons, strict=True):
            if gap in wanted:
                outcome.residuals[gap] = residual
                outcome.failures |= {gap: reason} if reason else {}
        failed = gaps.where(np.array(reasons) != "")
        defined -= clusters.where(failed.samples_within(clusters.start, clusters.end) > 0)
        pending = pending.where(pending.end > final)
    for total in totals:
        for gap in _fill_totals(total, data, plan, wanted):
            outcome.failures.setdefault(gap, ROUGH_OFFSETS)
    return outcome


def _fill_totals(totals: Floats, data: Beatnotes, plan: Plan, wanted: Gaps) -> Iterator[int]:
    """Fill the totals as the fluctuations plus a smooth offset. Gives the gaps where none fits."""
    for total, fluctuation, missing in zip(totals, data.hertz, plan.missing, strict=True):
        offset = total - fluctuation
        for samples, trend, scatter in _trends(offset, missing & wanted, data.first, 3):
            total[samples] = fluctuation[samples] + trend
            if not scatter <= _ROUGHEST_OFFSET:
                gap = wanted.start.searchsorted(samples[0] + data.first, "right") - 1
                yield int(wanted.start[gap])


def _trends(
    series: Floats, gaps: Gaps, first: int, degree: int
) -> Iterator[tuple[Ints, Floats, float]]:
    """For each gap: its samples, a polynomial through its neighbours there, and their scatter.

    `series` begins at sample `first`, and is NaN where it is missing.
    """
    (known,) = np.nonzero(~np.isnan(series))
    for start, end in gaps:
        samples, middle = np.arange(start, end) - first, int(known.searchsorted(start - first))
        near = known[max(middle - _TREND_NEIGHBOURS, 0) : middle + _TREND_NEIGHBOURS]
        level = series[near[0]]
        trend = np.polynomial.Polynomial.fit(near, series[near] - level, degree)
        yield samples, level + trend(samples), float(np.std(series[near] - level - trend(near)))


def measure_noise(data: Beatnotes, clean: Gaps, footprint: tuple[int, int]) -> Noise:
    """The noise of A, E and T, from the longest of the `clean` stretches of TDI."""
    low, high = footprint
    stretches, left = [], NOISE_SAMPLES
    for start, end in sorted(clean, key=lambda stretch: stretch[0] - stretch[1]):
        end = min(end, start + left)
        if end - start < FEWEST_CLEAN_SAMPLES:
            break
        parts = (data.part(i - high, min(i + _CHUNK, end) - low) for i in range(start, end, _CHUNK))
        chunks = [
            Michelsons(p.light_times, p.fs).aet(p.hertz)[:, high : low or None] for p in parts
        ]
        stretches.append(np.hstack(chunks))
        left -= end - start
    part = data.part(int(clean.start[0]) - high, int(clean.start[0]) - low + 1)
    impulses = Michelsons(part.light_times, data.fs).responses(np.arange(18), np.full(18, -low))
    responses = np.array([response.toarray() for response in impulses])
    nominal = nominal_spectra(responses, float(part.light_times["12"][0]), data.fs)
    return estimate_noise(stretches, nominal, data.fs)


def samples_of(gaps: Gaps) -> Ints:
    """Every sample of some gaps."""
    return gaps.start.repeat(gaps.lengths) + count_up(gaps.lengths)


def _fill_window(
    data: Beatnotes, plan: Plan, clusters: Gaps, window: tuple[int, int], noise: Noise
) -> Floats:
    """Fill some clusters from a window of TDI. Gives the whitened A, E and T after that."""
    low, high = plan.footprint
    part = data.part(window[0] - high, window[1] - low)
    unknown = [samples_of(each & clusters) - part.first for each in plan.missing]
    for series, samples in zip(part.hertz, unknown, strict=True):
        series[samples] = np.nan
    width = _PRIOR_WIDTH * _start_from_trend(part.hertz)
    channels, samples = np.arange(18).repeat(list(map(len, unknown))), np.concatenate(unknown)
    tdi, inside = Michelsons(part.light_times, part.fs), slice(high, low or None)
    responses = [width * response[inside] for response in tdi.responses(channels, samples)]
    corrections, nuisances = solve(tdi.aet(part.hertz)[:, None, inside], responses, noise)
    part.hertz[channels, samples] += width * corrections[:, 0]
    after = tdi.aet(part.hertz)[:, None, inside]
    white = [whiten(x, 0, x.shape[1]) for whiten, x in zip(noise.filters, after, strict=True)]
    return np.asarray((white - nuisances)[:, 0])


def _start_from_trend(hertz: Floats) -> float:
    """Put each channel's local trend in the place of its NaNs, as the mean of the prior.

    Gives the largest standard deviation of any channel about its trend.
    """
    for series in hertz:
        for samples, trend, _ in _trends(series, Gaps.from_mask(np.isnan(series)), 0, 1):
            series[samples] = trend
    # From the median step between samples, so that a glitch or a drift does not count.
    steps = np.diff(hertz, axis=1)
    return float(np.median(np.abs(steps - np.median(steps, axis=1)[:, None]), axis=1).max())


def _check(white: Floats, first: int, gaps: Gaps, plan: Plan) -> tuple[list[float], list[str]]:
    """For each gap, its residual and why it fails, or "". `white` begins at sample `first`.

    The residual is the RMS of whitened TDI over the gap's footprint, divided by that of clean data.
    """
    power = (white**2).mean(axis=0)
    blocks = np.sqrt(power[: len(power) // _BLOCK * _BLOCK].reshape(-1, _BLOCK).mean(axis=1))
    starts = first + _BLOCK * np.arange(len(blocks))
    clean = blocks[plan.clusters.samples_within(starts, starts + _BLOCK) == 0]
    # Whitened noise has a level near 1. Far more is no noise, but the tail of a glitch.
    level = float(np.clip(np.median(clean), 1.0, 2.0)) if len(clean) > 1 else 1.0
    low, high = plan.footprint
    reached = (power[max(s + low - first, 0) : e + high + _BLOCK - first] for s, e in gaps)
    residuals = [float(np.sqrt(part.mean()) / level) for part in reached]
    window_fault = "" if blocks.max() <= _LOUDEST_BLOCK * level else NEAR_A_TRANSIENT
    return residuals, [window_fault if r <= MOST_RESIDUAL else NOT_AT_NOISE for r in residuals]
