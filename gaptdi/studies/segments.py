"""What is left to analyse: the clean stretches between gaps."""

import itertools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from gaptdi.base import limits
from gaptdi.base.errors import InputError
from gaptdi.base.options import describe, parse, takes, time_option
from gaptdi.base.units import DAY, HOUR, YEAR, format_time
from gaptdi.core.cohort import Cohort
from gaptdi.core.gaps import Gaps
from gaptdi.core.mission import Mission
from gaptdi.core.record import count_samples
from gaptdi.core.tables import Row, Table, by_realization, from_rows
from gaptdi.inputs.source import InputLike, open_input
from gaptdi.inputs.tdi_options import parse_tdi
from gaptdi.montecarlo.runner import Arrays, for_each
from gaptdi.montecarlo.workers import Workers
from gaptdi.stats.estimator import Estimator
from gaptdi.store.result import Result
from gaptdi.studies.common.cautions import warn_of_rare_sources
from gaptdi.studies.common.results import result_of
from gaptdi.studies.common.running import measure_missions, set_up_tdi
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
    measure = Segments(set_up_tdi(tdi, given.outline), options)
    warn_of_rare_sources(given.first_scenario)
    found = measure_missions(given, parse(Workers, keywords), measure)
    settings = describe(measure.pipeline.tdi, options)
    return result_of("segments", given, settings, measure.tables(found), found)


def window_hit(clean: Gaps, window: int, samples: int) -> float:
    """The chance that `window` samples in a row, placed anywhere in the record, meet a gap."""
    return 1 - int((clean.lengths - (window - 1)).clip(0).sum()) / (samples - window + 1)


def window_lost(gaps: Gaps, window: int, samples: int) -> float:
    """The mean share of such a window that is missing."""
    places = samples - window + 1
    most = min(window, places)
    # Sample n lies in min(n + 1, most, samples - n) windows: fewer towards the record's ends.
    head, tail = gaps.clip(0, most - 1), gaps.clip(samples - most + 1, samples)
    fewer = (head.lengths * (most - (head.start + head.end + 1) / 2)).sum()
    fewer += (tail.lengths * (most - samples + (tail.start + tail.end - 1) / 2)).sum()
    return float(gaps.samples * most - fewer) / (window * places)


class Segments:
    """Measures the clean segments of each mission, for each gap type and setting."""

    def __init__(self, pipeline: Pipeline, options: SegmentOptions) -> None:
        self.pipeline, self._outline = pipeline, pipeline.outline
        self._record = record = pipeline.outline.record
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

    def __call__(self, cohort: Cohort) -> Arrays:
        return for_each(cohort, self._of_mission)

    def _of_mission(self, mission: Mission) -> dict[str, Any]:
        found = [
            self._measure(gaps)
            for gap_type in self._outline.gap_types
            for gaps in self.pipeline.masks(mission.telemetry(gap_type))
        ]
        return {name: [own[name] for own in found] for name in found[0]}

    def _measure(self, gaps: Gaps) -> dict[str, Any]:
        samples, hours = self._record.samples, self._record.dt / HOUR
        clean = gaps.complement(0, samples)
        lengths = np.sort(clean.lengths)
        totals = np.concatenate([[0], lengths.cumsum()])
        usable = lengths[lengths.searchsorted(max(self._shortest, min(self._trim, samples))) :]
        years = (
            clean.samples_within(self._years[:-1], self._years[1:]) * 100.0 / np.diff(self._years)
        )
        middle = lengths[(len(lengths) - 1) // 2 : len(lengths) // 2 + 1]
        classes = np.append(lengths.searchsorted(self._classes), len(lengths))
        kept = max(usable.sum() - self._trim * len(usable), 0.0)
        return {
            "duty_cycle_pct": totals[-1] * 100.0 / samples,
            "usable_duty_cycle_pct": kept * 100.0 / samples,
            "segments": len(lengths),
            "segment_hours": middle.mean() * hours if len(lengths) else 0.0,
            "longest_segment_hours": lengths[-1] * hours if len(lengths) else 0.0,
            "p_window_hit": window_hit(clean, self._window, samples),
            "window_lost_pct": 100 * window_lost(gaps, self._window, samples),
            "worst_year_duty_cycle_pct": years[self._whole_years].min(),
            "year_duty_cycle_pct": years,
            "class_segments": np.diff(classes).astype(np.float32),
            "class_mission_pct": (np.diff(totals[classes]) * 100.0 / samples).astype(np.float32),
        }

    def tables(self, found: Arrays) -> dict[str, Table]:
        """The tables summary, realizations, years and lengths."""
        labels = row_labels(self._outline.gap_types, self.pipeline.settings)
        estimator = Estimator(self._outline.drawn)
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
            "realizations": self._outline.realizations,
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
