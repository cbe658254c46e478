"""What is left to analyse: the clean stretches between gaps."""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from gaptdi.base import limits
from gaptdi.base.arrays import Floats, Ints
from gaptdi.base.errors import InputError
from gaptdi.base.options import describe, parse, takes, time_option
from gaptdi.base.units import DAY, HOUR, YEAR, format_time
from gaptdi.core.batch import Batch
from gaptdi.core.gaps import Gaps
from gaptdi.core.record import count_samples
from gaptdi.core.tables import Row, Table, by_realization, from_rows
from gaptdi.core.timeline import STRIDE, ConcatenatedTimeline
from gaptdi.io.inputs import InputLike, open_input
from gaptdi.io.store.result import Result
from gaptdi.io.tdi_options import parse_tdi
from gaptdi.measures.cautions import warn_of_rare_sources
from gaptdi.measures.running import measure_missions, set_up_tdi
from gaptdi.measures.telemetry_counts import side_by_side
from gaptdi.montecarlo.runner import Arrays
from gaptdi.montecarlo.workers import Workers
from gaptdi.stats.estimator import Estimator
from gaptdi.studies.common.results import result_of
from gaptdi.tdi.pipeline import Pipeline
from gaptdi.tdi.settings import Tdi, row_labels

LENGTH_EDGES = (
    0, 1, 10, 60, 600, 1800,
    *(hours * HOUR for hours in (1, 2, 3, 4, 6, 8, 12)),
    *(days * DAY for days in (1, 2, 4, 7, 14, 30, 90)),
    YEAR,
)  # fmt: skip
"""Seconds. Each class of length runs from one of these up to the next."""

_FIGURES = (
    "duty_cycle_pct", "usable_duty_cycle_pct", "segments", "segment_hours", "longest_segment_hours",
    "p_window_hit", "window_lost_pct", "worst_year_duty_cycle_pct",
)  # fmt: skip
"""The columns of realizations.csv."""


@dataclass(frozen=True)
class SegmentOptions:
    """What an analysis needs of a clean segment. Times are in seconds."""

    min_length: float = time_option("Only segments at least this long are usable.", default=0.0)
    taper: float = time_option("Cut this much from each end of each usable segment.", default=0.0)
    window: float | None = time_option(
        "A stretch, such as before a merger, placed at random. Default: 1h."
    )


@takes(SegmentOptions, Tdi, Workers)
def segments(source: InputLike = None, **keywords: Any) -> Result:
    """Find what is left to analyse: the clean segments between the gaps.

    Parameters
    ----------
    source : Scenario, Recording, Result, path or name, optional
        A scenario, a stored run or a file of gaps. By default it is the newest run in results/.

    Returns
    -------
    Result
        With the tables summary, realizations, years and lengths.

    Examples
    --------
    >>> scenario = gaptdi.load_scenario("baseline", realizations=20)
    >>> summary = gaptdi.segments(scenario, min_length="3 h").summary
    >>> print(f"{summary.median_longest_segment_hours.iloc[-1]:.1f} h")
    8.0 h
    """
    options, tdi = parse(SegmentOptions, keywords), parse_tdi(keywords)
    tdi.need_masks("segments")
    given = open_input(source, wanted=tdi)
    measure = Segments(set_up_tdi(tdi, given.setup), options)
    warn_of_rare_sources(given.first_scenario)
    found = measure_missions(given, parse(Workers, keywords), measure)
    settings = describe(measure.pipeline.tdi, options)
    return result_of("segments", given, settings, measure.tables(found), found)


def window_lost(gaps: Gaps, line: ConcatenatedTimeline, window: int) -> Floats:
    """The mean share that is missing of `window` samples in a row, placed anywhere in a record."""
    samples, origins = line.samples, line.origins
    places = samples - window + 1
    most = min(window, places)
    # Sample n lies in min(n + 1, most, samples - n) windows: fewer towards the record's ends.
    head = gaps.clip_to_each(origins, origins + most - 1)
    tail = gaps.clip_to_each(origins + samples - most + 1, origins + samples)

    def by_mission(part: Gaps, shortfall: Callable[[Floats], Floats]) -> Floats:
        rows, first = np.divmod(part.start, STRIDE)
        middle = first + (part.lengths - 1) / 2
        return np.bincount(rows, part.lengths * shortfall(middle), line.missions).astype(float)

    fewer = by_mission(head, lambda n: most - (n + 1))
    fewer += by_mission(tail, lambda n: most - (samples - n))
    return (line.missing(gaps) * float(most) - fewer) / (window * places)


class _Clean(NamedTuple):
    """The clean segments of each mission, in samples."""

    median: Floats
    longest: Ints
    count_from: Ints
    """How many are at least so long, for each of some lengths."""
    samples_from: Ints
    """How many samples those hold."""


def _clean_segments(gaps: Gaps, line: ConcatenatedTimeline, least: Ints) -> _Clean:
    # Each mission has a segment before each of its gaps and one after the last. Some are empty.
    cuts = line.cuts(gaps.start)
    lengths = np.insert(gaps.start, cuts[1:], line.origins + line.samples)
    lengths -= np.insert(gaps.end, cuts[:-1], line.origins)
    cuts += np.arange(len(cuts))
    least = np.maximum(least, 1)
    places = np.empty((line.missions, len(least)), np.int64)
    for row, (first, last) in enumerate(itertools.pairwise(cuts.tolist())):
        own = lengths[first:last]
        own.sort()
        places[row] = own.searchsorted(least)
    places += cuts[:-1, None]
    ends, summed = cuts[1:, None], np.append(0, lengths.cumsum())
    first, last = np.minimum(places[:, 0], cuts[1:] - 1), cuts[1:] - 1
    median = (lengths[(first + last) // 2] + lengths[(first + last + 1) // 2]) / 2
    return _Clean(median, lengths[last], ends - places, summed[ends] - summed[places])


class Segments:
    """Measures the clean segments of each mission, for each gap type and setting."""

    def __init__(self, pipeline: Pipeline, options: SegmentOptions) -> None:
        self.pipeline, self._setup = pipeline, pipeline.setup
        self._record = record = pipeline.setup.record
        min_length, taper = options.min_length, options.taper
        window = min(HOUR, record.duration) if options.window is None else options.window
        self._options = {"min_length_s": min_length, "taper_s": taper, "window_s": window}
        self._shortest = count_samples(min_length, record.rate)
        self._trim = 2 * taper * record.fs
        self._window = count_samples(window, record.rate)
        if not 1 <= self._window <= record.samples:
            raise InputError(
                f"--window is {format_time(window)}. Make it longer than zero, and no longer "
                f"than the mission's {format_time(record.duration)}."
            )
        self._classes = np.array([count_samples(edge, record.rate) for edge in LENGTH_EDGES])
        limits.YEARS.check((record.duration - record.dt) / YEAR, "the mission", "Shorten it.")
        starts = (count_samples(year * YEAR, record.rate) for year in range(limits.YEARS.most))
        inside = itertools.takewhile(lambda start: start < record.samples, starts)
        self._years = np.array([*dict.fromkeys(inside), record.samples])
        # A last stub of a year would often be the worst by chance alone.
        spans = np.diff(self._years)
        self._whole_years = spans >= spans[0] / 2

    def __call__(self, batch: Batch) -> Arrays:
        pipeline = self.pipeline.for_missions(len(batch))
        return side_by_side(
            [
                self._measure(gaps, batch.timeline)
                for gap_type in self._setup.gap_types
                for gaps in pipeline.masks(batch.telemetry(gap_type))
            ]
        )

    def _measure(self, gaps: Gaps, line: ConcatenatedTimeline) -> Arrays:
        samples, hours, window = self._record.samples, self._record.dt / HOUR, self._window
        shortest = max(self._shortest, math.ceil(min(self._trim, samples + 1)))
        clean = _clean_segments(gaps, line, np.append(self._classes, [shortest, window]))
        *counts, usable_count, open_count = clean.count_from.T
        *totals, usable, open_samples = clean.samples_from.T
        kept = np.maximum(usable - self._trim * usable_count, 0.0)
        clear_places = open_samples - open_count * (window - 1)
        starts, spans = line.tile(self._years[:-1]), np.tile(np.diff(self._years), line.missions)
        years = (spans - gaps.samples_within(starts, starts + spans)) * 100.0 / spans
        years = years.reshape(line.missions, -1)

        def by_class(from_each: list[Ints]) -> Ints:
            stacked: Ints = np.stack(from_each, axis=1)
            return -np.diff(stacked, append=0)

        return {
            "duty_cycle_pct": totals[0] * 100.0 / samples,
            "usable_duty_cycle_pct": kept * 100.0 / samples,
            "segments": counts[0],
            "segment_hours": clean.median * hours,
            "longest_segment_hours": clean.longest * hours,
            "p_window_hit": 1 - clear_places / (samples - window + 1),
            "window_lost_pct": 100 * window_lost(gaps, line, window),
            "worst_year_duty_cycle_pct": years[:, self._whole_years].min(axis=1),
            "year_duty_cycle_pct": years,
            "class_segments": by_class(counts).astype(np.float32),
            "class_mission_pct": (by_class(totals) * 100.0 / samples).astype(np.float32),
        }

    def tables(self, found: Arrays) -> dict[str, Table]:
        """The tables summary, realizations, years and lengths."""
        labels = row_labels(self._setup.gap_types, self.pipeline.settings)
        estimator = Estimator(self._setup.drawn)
        summary, by_year, by_length = [], [], []
        for place, label in enumerate(labels):
            figures = {name: found[name][:, place] for name in _FIGURES}
            summary.append(label | self._summary(figures, estimator))
            for year, duty in enumerate(found["year_duty_cycle_pct"][:, place].T):
                days = float(np.diff(self._years)[year]) * self._record.dt / DAY
                columns = estimator.median("median_duty_cycle_pct", duty)
                by_year.append(label | {"year": year + 1, "days": days} | columns)
            for number, edges in enumerate(itertools.pairwise([*LENGTH_EDGES, math.inf])):
                count = found["class_segments"][:, place, number]
                share = found["class_mission_pct"][:, place, number]
                by_length.append(
                    label
                    | {"from_s": float(edges[0]), "until_s": float(edges[1])}
                    | estimator.mean("mean_segments", count, (0, math.inf))
                    | estimator.mean("mean_mission_pct", share, (0, 100))
                )
        return {
            "summary": from_rows(summary),
            "realizations": by_realization(labels, {name: found[name] for name in _FIGURES}),
            "years": from_rows(by_year),
            "lengths": from_rows(by_length),
        }

    def _summary(self, figures: Arrays, estimator: Estimator) -> Row:
        def median(name: str) -> Row:
            return estimator.median(f"median_{name}", figures[name])

        hit, lost = figures["p_window_hit"], figures["window_lost_pct"]
        return {
            "realizations": self._setup.realizations,
            **self._options,
            **median("duty_cycle_pct"),
            **median("usable_duty_cycle_pct"),
            **median("segments"),
            **median("segment_hours"),
            **median("longest_segment_hours"),
            **estimator.mean("p_window_hit", hit, (0, 1)),
            **estimator.mean("mean_window_lost_pct", lost, (0, 100)),
            **estimator.ratio("mean_window_lost_if_hit_pct", lost, hit),
            **median("worst_year_duty_cycle_pct"),
        }
