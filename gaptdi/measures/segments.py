"""Measure the clean segments of each mission: the unbroken stretches of data between its gaps.

From the sorted lengths of the segments follow their number and median, the share of the mission
that an analysis can use, and a histogram. The chance that a window of time placed at random meets a
gap is exact too: a segment of n samples has room for a window of w samples in n - w + 1 places.

A batch of missions is measured at once, on a timeline on which they begin `STRIDE` samples apart.
"""

import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from gaptdi.base.arrays import Floats, Ints
from gaptdi.base.errors import InputError
from gaptdi.base.options import describe, is_given, names_in, parse, time_option
from gaptdi.base.units import DAY, HOUR, YEAR, format_time
from gaptdi.core.batch import Batch
from gaptdi.core.gaps import Gaps
from gaptdi.core.record import count_samples
from gaptdi.core.tables import Row, Table, by_realization
from gaptdi.core.timeline import STRIDE, ConcatenatedTimeline
from gaptdi.measures.counts import side_by_side
from gaptdi.montecarlo.runner import Arrays
from gaptdi.stats.estimates import Estimator, tabulate
from gaptdi.tdi.pipeline import Pipeline
from gaptdi.tdi.settings import row_labels

LENGTH_EDGES = (
    *(0, 1, 10, 60, 600, 1800),
    *(hours * HOUR for hours in (1, 2, 3, 4, 6, 8, 12)),
    *(days * DAY for days in (1, 2, 4, 7, 14, 30, 90)),
    YEAR,
)
"""The lower edges of the histogram's bins of length, in seconds. The last bin has no upper edge."""

SEGMENT_FIGURES = (
    "duty_cycle_pct",
    "usable_duty_cycle_pct",
    "segments",
    "segment_hours",
    "longest_segment_hours",
    "p_window_hit",
    "window_lost_pct",
    "worst_year_duty_cycle_pct",
)
"""The figures of each mission, which are the columns of realizations.csv."""


@dataclass(frozen=True)
class SegmentOptions:
    """What an analysis needs of a clean segment. Times are in seconds."""

    min_length: float = time_option("Only segments at least this long are usable.", default=0.0)
    taper: float = time_option("Cut this much from each end of each usable segment.", default=0.0)
    window: float | None = time_option(
        "A stretch, such as before a merger, placed at random. Default: 1h."
    )

    @classmethod
    def if_given(cls, keywords: Mapping[str, Any]) -> "SegmentOptions | None":
        """These options, for a study in which they are optional. None if none is given."""
        is_asked = any(is_given(keywords.get(name)) for name in names_in(cls))
        return parse(cls, keywords) if is_asked else None

    def describe_as_given(self) -> dict[str, str]:
        """As `describe`, but never empty: even the defaults add columns, and so name a folder."""
        return describe(self) or {"taper": "0s"}


class _SegmentLengths(NamedTuple):
    """The lengths of each mission's clean segments, in samples."""

    median: Floats
    longest: Ints
    count_from: Ints
    """How many segments reach each of some thresholds, in the shape (missions, thresholds)."""
    samples_from: Ints
    """How many samples those segments hold, in the same shape."""


def _segment_lengths(gaps: Gaps, timeline: ConcatenatedTimeline, least: Ints) -> _SegmentLengths:
    """Sort each mission's segments by length, and count those that reach each of `least`."""
    # Each mission has a segment before each of its gaps and one after the last. Some are empty.
    cuts = timeline.cuts(gaps.start)  # mission k has the gaps from cuts[k] up to cuts[k + 1]
    lengths = np.insert(gaps.start, cuts[1:], timeline.origins + timeline.samples)
    lengths -= np.insert(gaps.end, cuts[:-1], timeline.origins)
    cuts += np.arange(len(cuts))  # and now the segments
    least = np.maximum(least, 1)
    reaching = np.empty((timeline.missions, len(least)), np.int64)
    for row, (first, last) in enumerate(itertools.pairwise(cuts.tolist())):
        lengths[first:last].sort()
        reaching[row] = first + lengths[first:last].searchsorted(least)  # the first long enough
    ends, summed = cuts[1:, None], np.append(0, lengths.cumsum())
    # The median is of the segments that reach the first threshold, so of those that are not empty.
    first, last = np.minimum(reaching[:, 0], cuts[1:] - 1), cuts[1:] - 1
    median = (lengths[(first + last) // 2] + lengths[(first + last + 1) // 2]) / 2
    return _SegmentLengths(median, lengths[last], ends - reaching, summed[ends] - summed[reaching])


def _window_lost(gaps: Gaps, timeline: ConcatenatedTimeline, window: int) -> Floats:
    """For each mission, the missing share of `window` consecutive samples, over all its places."""
    samples, origins = timeline.samples, timeline.origins
    places = samples - window + 1
    most = min(window, places)
    # Sample n lies in min(n + 1, most, samples - n) windows: fewer towards the record's ends.
    head = gaps.clip_to_each(origins, origins + most - 1)
    tail = gaps.clip_to_each(origins + samples - most + 1, origins + samples)
    fewer = np.zeros(timeline.missions)
    for part in (head, tail):
        mission, first = np.divmod(part.start, STRIDE)
        middle = first + (part.lengths - 1) / 2
        windows = np.minimum(middle + 1, samples - middle)  # the mean over the samples of a gap
        fewer += np.bincount(mission, part.lengths * (most - windows), timeline.missions)
    return (timeline.missing(gaps) * float(most) - fewer) / (window * places)


class Segments:
    """Measures the clean segments, in the shape (missions, gap types times TDI settings)."""

    def __init__(self, pipeline: Pipeline, options: SegmentOptions) -> None:
        self._pipeline, self._setup = pipeline, pipeline.setup
        self._labels = row_labels(pipeline.setup.gap_types, pipeline.settings)
        self._record = record = pipeline.setup.record
        min_length, taper = options.min_length, options.taper
        window = min(HOUR, record.duration) if options.window is None else options.window
        self._option_columns = {"min_length_s": min_length, "taper_s": taper, "window_s": window}
        self._shortest = count_samples(min_length, record.rate)
        self._tapered_samples = 2 * taper * record.fs
        self._window = count_samples(window, record.rate)
        if not 1 <= self._window <= record.samples:
            raise InputError(
                f"--window is {format_time(window)}. Make it longer than zero, and no longer "
                f"than the mission's {format_time(record.duration)}."
            )
        self._bins = np.array([count_samples(edge, record.rate) for edge in LENGTH_EDGES])
        self._year_edges = record.year_edges()
        # A short last part of a year would often be the worst by chance alone, so it is left out.
        spans = np.diff(self._year_edges)
        self._can_be_worst_year = spans >= spans[0] / 2

    def __call__(self, batch: Batch) -> Arrays:
        pipeline = self._pipeline.for_missions(len(batch))
        return side_by_side(
            [
                self._measure(gaps, batch.timeline)
                for gap_type in self._setup.gap_types
                for gaps in pipeline.masks(batch.telemetry(gap_type))
            ]
        )

    def _measure(self, gaps: Gaps, timeline: ConcatenatedTimeline) -> Arrays:
        samples, hours, window = self._record.samples, self._record.dt / HOUR, self._window
        shortest = max(self._shortest, math.ceil(min(self._tapered_samples, samples + 1)))
        lengths = _segment_lengths(gaps, timeline, np.append(self._bins, [shortest, window]))
        *counts, usable_count, window_sized_count = lengths.count_from.T
        *totals, usable_samples, window_sized_samples = lengths.samples_from.T
        usable = np.maximum(usable_samples - self._tapered_samples * usable_count, 0.0)
        clear_places = window_sized_samples - window_sized_count * (window - 1)
        spans = np.diff(self._year_edges)
        years = (spans - timeline.missing_between(gaps, self._year_edges)) * 100.0 / spans

        def histogram(from_each_edge: list[Ints]) -> Ints:
            stacked: Ints = np.stack(from_each_edge, axis=1)
            return -np.diff(stacked, append=0)

        return {
            "duty_cycle_pct": totals[0] * 100.0 / samples,
            "usable_duty_cycle_pct": usable * 100.0 / samples,
            "segments": counts[0],
            "segment_hours": lengths.median * hours,
            "longest_segment_hours": lengths.longest * hours,
            "p_window_hit": 1 - clear_places / (samples - window + 1),
            "window_lost_pct": 100 * _window_lost(gaps, timeline, window),
            "worst_year_duty_cycle_pct": years[:, self._can_be_worst_year].min(axis=1),
            "year_duty_cycle_pct": years,
            "bin_segments": histogram(counts).astype(np.float32),
            "bin_mission_pct": (histogram(totals) * 100.0 / samples).astype(np.float32),
        }

    def tables(self, arrays: Arrays) -> dict[str, Table]:
        """The tables summary, realizations, years and lengths, from what was measured."""
        estimator, summary, years, lengths = Estimator(self._setup.is_monte_carlo), [], [], []
        year_days = np.diff(self._year_edges) * self._record.dt / DAY
        for place, label in enumerate(self._labels):
            label_and_count = label | {"realizations": self._setup.realizations}
            summary.append(label_and_count | self.summary_columns(arrays, place))
            for year, duty_cycle in enumerate(arrays["year_duty_cycle_pct"][:, place].T):
                row = label | {"year": year + 1, "days": float(year_days[year])}
                years.append(row | {"median_duty_cycle_pct": estimator.median(duty_cycle)})
            for number, edges in enumerate(itertools.pairwise([*LENGTH_EDGES, math.inf])):
                count, share = (arrays[f"bin_{name}"] for name in ("segments", "mission_pct"))
                row = label | {"from_s": float(edges[0]), "until_s": float(edges[1])}
                row["mean_segments"] = estimator.mean(count[:, place, number], (0, math.inf))
                row["mean_mission_pct"] = estimator.mean(share[:, place, number], (0, 100))
                lengths.append(row)
        by_mission = {name: arrays[name] for name in SEGMENT_FIGURES}
        return {
            "summary": tabulate(summary),
            "realizations": by_realization(self._labels, by_mission),
            "years": tabulate(years),
            "lengths": tabulate(lengths),
        }

    def summary_columns(self, arrays: Arrays, place: int) -> Row:
        """The options and the estimates of the summary's row at `place`."""
        estimator = Estimator(self._setup.is_monte_carlo)

        def medians(*names: str) -> Row:
            return {f"median_{name}": estimator.median(arrays[name][:, place]) for name in names}

        hit, lost = arrays["p_window_hit"][:, place], arrays["window_lost_pct"][:, place]
        return {
            **self._option_columns,
            **medians("duty_cycle_pct", "usable_duty_cycle_pct"),
            **medians("segments", "segment_hours", "longest_segment_hours"),
            "p_window_hit": estimator.mean(hit, (0, 1)),
            "mean_window_lost_pct": estimator.mean(lost, (0, 100)),
            "mean_window_lost_if_hit_pct": estimator.ratio(lost, hit, (0, 100)),
            **medians("worst_year_duty_cycle_pct"),
        }
