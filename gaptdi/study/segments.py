"""What is left to analyse: the clean stretches between gaps."""

import itertools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from gaptdi.base import limits
from gaptdi.base.errors import InputError
from gaptdi.base.units import DAY, HOUR, YEAR, format_time
from gaptdi.core.cohort import Cohort
from gaptdi.core.gaps import Floats, Gaps
from gaptdi.core.mission import Mission
from gaptdi.core.record import count_samples
from gaptdi.core.tables import Row, Table, by_realization, from_rows
from gaptdi.montecarlo.runner import Arrays, for_each
from gaptdi.stats.estimator import Estimator
from gaptdi.tdi.pipeline import Pipeline
from gaptdi.tdi.settings import row_labels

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
    def __init__(
        self, pipeline: Pipeline, min_length: float, taper: float, window: float | None
    ) -> None:
        self._pipeline, self._outline = pipeline, pipeline.outline
        self._record = record = pipeline.outline.record
        window = min(HOUR, record.duration) if window is None else window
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
        limits.YEARS.check(record.duration / YEAR, "the mission", "Shorten it.")
        starts = (count_samples(year * YEAR, record.rate) for year in range(limits.YEARS.most))
        inside = itertools.takewhile(lambda start: start < record.samples, starts)
        self._years = np.array([*dict.fromkeys(inside), record.samples])
        # A last stub of a year would often be the worst by chance alone.
        spans = np.diff(self._years)
        self._whole_years = spans >= spans[0] / 2

    def __call__(self, cohort: Cohort) -> Arrays:
        return for_each(cohort, self._of_mission)

    def _of_mission(self, mission: Mission) -> Sequence[Any]:
        found = [
            self._measure(gaps)
            for gap_type in self._outline.gap_types
            for gaps in self._pipeline.masks(mission.telemetry(gap_type))
        ]
        figures, years, classes = zip(*found, strict=True)
        return [figures, years, np.array(classes, dtype=np.float32)]

    def _measure(self, gaps: Gaps) -> tuple[list[float], Floats, list[Any]]:
        samples, hours = self._record.samples, self._record.dt / HOUR
        clean = gaps.complement(0, samples)
        lengths = np.sort(clean.lengths)
        totals = np.concatenate([[0], lengths.cumsum()])
        usable = lengths[lengths.searchsorted(max(self._shortest, min(self._trim, samples))) :]
        years = (
            clean.samples_within(self._years[:-1], self._years[1:]) * 100.0 / np.diff(self._years)
        )
        middle = lengths[(len(lengths) - 1) // 2 : len(lengths) // 2 + 1]
        figures = [
            totals[-1] * 100.0 / samples,
            max(usable.sum() - self._trim * len(usable), 0.0) * 100.0 / samples,
            len(lengths),
            middle.mean() * hours if len(lengths) else 0.0,
            lengths[-1] * hours if len(lengths) else 0.0,
            window_hit(clean, self._window, samples),
            100 * window_lost(gaps, self._window, samples),
            years[self._whole_years].min(),
        ]
        cuts = np.append(lengths.searchsorted(self._classes), len(lengths))
        return figures, years, [np.diff(cuts), np.diff(totals[cuts]) * 100.0 / samples]

    def tables(self, figures: Floats, years: Floats, classes: Floats) -> dict[str, Table]:
        labels = row_labels(self._outline.gap_types, self._pipeline.settings)
        estimator = Estimator(self._outline.drawn)
        summary, by_year, by_length = [], [], []
        for place, label in enumerate(labels):
            summary.append(label | self._summary(figures[:, place].T, estimator))
            for year, duty in enumerate(years[:, place].T):
                days = float(np.diff(self._years)[year]) * self._record.dt / DAY
                columns = estimator.median("median_duty_cycle_pct", duty)
                by_year.append(label | {"year": year + 1, "days": days} | columns)
            for number, edges in enumerate(itertools.pairwise([*LENGTH_EDGES, math.inf])):
                count, share = classes[:, place, :, number].T
                by_length.append(
                    label
                    | {"from_s": float(edges[0]), "until_s": float(edges[1])}
                    | estimator.mean("mean_segments", count, (0, math.inf))
                    | estimator.mean("mean_mission_pct", share, (0, 100))
                )
        values: dict[str, Any] = {name: figures[..., i] for i, name in enumerate(_FIGURES)}
        values["segments"] = values["segments"].astype(np.int64)
        return {
            "summary": from_rows(summary),
            "realizations": by_realization(labels, values),
            "years": from_rows(by_year),
            "lengths": from_rows(by_length),
        }

    def _summary(self, figures: Floats, estimator: Estimator) -> Row:
        duty, usable, count, typical, longest, hit, lost, worst = figures
        return {
            "realizations": self._outline.realizations,
            **self._options,
            **estimator.median("median_duty_cycle_pct", duty),
            **estimator.median("median_usable_duty_cycle_pct", usable),
            **estimator.median("median_segments", count),
            **estimator.median("median_segment_hours", typical),
            **estimator.median("median_longest_segment_hours", longest),
            **estimator.mean("p_window_hit", hit, (0, 1)),
            **estimator.mean("mean_window_lost_pct", lost, (0, 100)),
            **estimator.ratio("mean_window_lost_if_hit_pct", lost, hit),
            **estimator.median("median_worst_year_duty_cycle_pct", worst),
        }
