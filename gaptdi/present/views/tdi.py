"""The terminal's tables for the studies of time-delay interferometry (TDI) itself.

`widen` follows one gap through the stages of TDI. `noise` sets the laser noise that each order of
interpolation leaves beside the data that it loses.
"""

from gaptdi.core.gaps import Gaps
from gaptdi.core.tables import Row, group_rows
from gaptdi.io.store.result import Result
from gaptdi.present.views.columns import (
    Column,
    View,
    number_column,
    setting_labels,
    text_column,
    title,
)
from gaptdi.studies.noise import holds_at_any_fraction, is_round_off
from gaptdi.tdi.settings import SETTING_COLUMNS, describe_setting

_MOST_CASES_BY_STAGE = 3
_TIMELINE_CHARACTERS = 36
_MOST_RANGES_LISTED = 12
_CLOSED_FORM = number_column("Closed\nform", "closed_form_extra_samples", ",d")


def widen_views(result: Result) -> list[View]:
    """The stages of each gap and TDI setting or, if those are many, only the last stage of each."""
    stages = zip(result.rows(), result.details["gaps"], strict=True)
    rows = [row | {"gaps": gaps} for row, gaps in stages]
    cases = list(group_rows(rows, ("gap_samples", *SETTING_COLUMNS)).values())
    if len(cases) <= _MOST_CASES_BY_STAGE:
        return [_stages_view(case) for case in cases]
    last_stages = [case[-1] for case in cases]
    shared, varying = setting_labels([{k: row[k] for k in SETTING_COLUMNS} for row in last_stages])
    columns = [
        number_column("Gap\ns", "gap_s", "g"),
        *varying,
        *_exact_columns(rows[0]["sample_rate_hz"]),
        _CLOSED_FORM,
        number_column("TDI-\ninfinity", "tdi_infinity_extra_samples", ",d"),
    ]
    caption = "Each gap costs this much more than its length. The last two columns are formulas."
    return [View(title("Lost beyond one gap", shared), columns, last_stages, caption)]


def _exact_columns(sample_rate: float) -> list[Column]:
    return [
        number_column("Exact,\nsamples", "exact_extra_samples", ",d"),
        number_column("Exact,\ns", "exact_extra_samples", ",.2f", 1 / sample_rate),
    ]


def _timeline(gaps: Gaps, first: int, last: int) -> str:
    """Draw samples as text: a full block where all are missing, a shaded one where some are."""
    step = -(-(last - first) // _TIMELINE_CHARACTERS)
    missing = (gaps.clip(left, left + step).samples for left in range(first, last, step))
    return "".join("█" if count == step else "▒" if count else "·" for count in missing)


def _stages_view(rows: list[Row]) -> View:
    edges = [edge for row in rows for gap in row["gaps"] for edge in gap] or [0, 1]
    first, last, final = min(edges), max(edges), rows[-1]
    variable, rate = final["variable"], final["sample_rate_hz"]
    columns = [text_column("Stage", "stage"), *_exact_columns(rate)]
    ranges = [f"[{start},{end})" for start, end in final["gaps"]]
    if len(ranges) > _MOST_RANGES_LISTED:
        ranges[_MOST_RANGES_LISTED:] = ["..."]
    missed = f"{' '.join(ranges)}, in samples" if ranges else "nothing"
    caption = f"{variable} misses {missed}."
    if final["closed_form_extra_samples"] is not None:
        columns.append(_CLOSED_FORM)
        caption += " Closed form: the paper's formula."
    header = f"Samples {first} to {last}"
    columns.append(Column(header, lambda row: _timeline(row["gaps"], first, last), is_text=True))
    bound, extra = final["tdi_infinity_extra_samples"], final["exact_extra_samples"]
    if bound is not None:
        caption += f"\nTDI-infinity would lose {bound} samples ({bound / rate:g} s)."
    if extra > 0:
        caption += f"\nSo the gap costs {variable} {extra / rate:,.2f} s more than its own length."
    where = "all channels" if final["channel"] == "all" else final["channel"]
    heading = f"Lost beyond a gap of {final['gap_s']:g} s in {where}"
    return View(title(heading, describe_setting(final)), columns, rows, caption)


def noise_views(result: Result) -> list[View]:
    """The two costs of each order, and whether it is good enough."""

    def ratio(row: Row) -> str:
        if is_round_off(row):
            return "round-off"
        value = row["laser_residual_ratio"]
        return format(value, ",.0f" if value >= 100 else ".3g")

    def good_enough(row: Row) -> str:
        if holds_at_any_fraction(row):
            return "yes"
        return "on these arms" if row["meets_margin"] else "no"

    rows = result.rows()
    shared, varying = setting_labels(rows)
    columns = [
        *varying,
        number_column("Lost per\ngap, s", "seconds_lost_per_gap", ",.2f"),
        Column("Laser over\nsecondary noise", ratio),
        Column("Good\nenough", good_enough),
    ]
    return [View(title("The price of an order", shared), columns, rows)]
