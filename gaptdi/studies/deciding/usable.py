"""The figures of `segments`, in a study that varies a scenario."""

from collections.abc import Mapping, Sequence
from typing import Any

from gaptdi.base.options import describe, is_given, names_in, parse
from gaptdi.core.tables import Row, rows_of
from gaptdi.montecarlo.runner import Arrays
from gaptdi.stats.estimator import Estimator
from gaptdi.studies.segments import SegmentOptions, Segments
from gaptdi.tdi.settings import SETTING_COLUMNS

_KNOWN_ALREADY = ("gap_type", *SETTING_COLUMNS, "realizations")
_PAIRED = (
    "usable_duty_cycle_pct", "segments", "segment_hours", "longest_segment_hours", "p_window_hit",
    "window_lost_pct", "worst_year_duty_cycle_pct",
)  # fmt: skip


def segment_options(keywords: Mapping[str, Any]) -> SegmentOptions | None:
    """The options of `segments`. None if none of them is given."""
    if not any(is_given(keywords.get(name)) for name in names_in(SegmentOptions)):
        return None
    return parse(SegmentOptions, keywords)


def describe_needs(needs: SegmentOptions | None) -> dict[str, str]:
    """As `describe`. Options that are given as their defaults still name another folder."""
    return {} if needs is None else describe(needs) or {"taper": "0s"}


def segment_columns(
    measure: Segments, found: Arrays, first: Arrays, counterparts: Sequence[int | None]
) -> list[Row]:
    """For each gap type and setting, its summary and its mean differences from `first`.

    `counterparts` are the places in `first` of the same rows, where it has them.
    """
    estimator, rows = Estimator(measure.pipeline.setup.drawn), []
    summary = rows_of(measure.tables(found)["summary"])
    for place, (whole, other) in enumerate(zip(summary, counterparts, strict=True)):
        row = {name: cell for name, cell in whole.items() if name not in _KNOWN_ALREADY}
        for name in _PAIRED if other is not None else ():
            paired = min(len(found[name]), len(first[name]))
            change = found[name][:paired, place] - first[name][:paired, other]
            row |= estimator.mean(f"mean_difference_{name}", change)
        rows.append(row)
    return rows
