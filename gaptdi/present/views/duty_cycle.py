"""The terminal's tables for the studies of one input, from `simulate` to `latency`.

Each function chooses, labels and formats columns of a result, and adds a caption that says how to
read them. Verdicts and conclusions come from the studies, and are printed after the tables.
"""

import math
from collections.abc import Sequence

from gaptdi.base.units import DAY, format_time
from gaptdi.core.mission import MissionSetup
from gaptdi.core.tables import Row, group_rows
from gaptdi.io.store.result import Result
from gaptdi.measures.requirement import MISSED
from gaptdi.present.views.columns import (
    Column,
    View,
    count_missions,
    estimate_column,
    miss_columns,
    number_column,
    risk_column,
    setting_labels,
    text_column,
    title,
)
from gaptdi.present.views.science import science_views
from gaptdi.tdi.settings import SETTING_COLUMNS

_GAP_TYPE = text_column("Gap type", "gap_type")
_MEDIANS = "Figures are medians; ± and ( ) give 95% intervals."
_WORST_WINDOW = estimate_column("Worst\nwindow, %", "median_worst_window_pct", ".2f")
_PROTECTED = (
    number_column("Protected\nh", "mean_protected_hours", ".0f"),
    estimate_column("Lost in\nthose, h", "mean_protected_missing_hours", ".1f"),
)
_PROTECTED_CAPTION = "Planned gaps keep out of protected windows where they can. Others cannot."
_FURTHER_FIGURES = {
    "median_worst_window_pct": (
        [_WORST_WINDOW],
        "The requirement is judged on each mission's worst window.",
    ),
    "median_filled_gaps": (
        [number_column("Gaps\nfilled", "median_filled_gaps", ",.0f")],
        "Filled gaps count as good data.",
    ),
    "median_any_michelson_duty_cycle_pct": (
        [
            number_column("X, Y and Z\n%", "median_all_michelson_duty_cycle_pct", ".3f"),
            number_column("X, Y or Z\n%", "median_any_michelson_duty_cycle_pct", ".3f"),
        ],
        "X, Y and Z is the time with all three Michelson variables; X, Y or Z, with any.",
    ),
    "mean_protected_hours": (list(_PROTECTED), _PROTECTED_CAPTION),
}
"""For each column that `augment` has only at times: how it is shown, and what it means."""
_MOST_YEARS = 6


def required_pct(setup: MissionSetup) -> float | None:
    """The required duty cycle. None if a list of requirements has none."""
    has_one = any(each.is_on_tdi_duty_cycle for each in setup.all_requirements)
    return setup.requirement_pct if has_one else None


def simulate_views(result: Result) -> list[View]:
    """The duty cycles before TDI, and any time in protected windows."""
    rows = result.estimates()
    missions = count_missions(rows)
    columns = [
        _GAP_TYPE,
        number_column("Gaps", "median_gaps", ",.0f"),
        number_column("Missing\nh", "median_missing_hours", ",.2f"),
        estimate_column("Duty cycle\n%", "median_duty_cycle_pct", ".3f"),
    ]
    if "median_worst_window_pct" in rows[0]:
        columns.append(_WORST_WINDOW)
    elif missions:
        columns.append(number_column("Std\n%", "std_duty_cycle_pct", ".2f"))
    if missions:
        columns += miss_columns(rows, risk_column())
    views = [View(title("Telemetry", missions), columns, rows, _MEDIANS if missions else "")]
    if "mean_protected_hours" in rows[0]:
        columns = [_GAP_TYPE, *_PROTECTED]
        views.append(View("Protected windows, on average", columns, rows, _PROTECTED_CAPTION))
    return views


def lost_column(rows: Sequence[Row], spec: str = ".4f") -> Column:
    """The time lost to TDI: in days, unless that would show little but zeros."""
    if max(abs(row["median_data_lost_days"].value) for row in rows) < 0.05:
        return number_column("Lost to\nTDI, s", "median_data_lost_days", ",.2f", DAY)
    return number_column("Lost to\nTDI, d", "median_data_lost_days", spec)


def augment_views(result: Result) -> list[View]:
    """The duty cycles after TDI, and in a second table any further figures."""
    rows = result.estimates()
    (shared, varying), missions = setting_labels(rows), count_missions(rows)
    labels = [_GAP_TYPE, *varying]
    columns = [
        number_column("Telemetry\n%", "median_telemetry_duty_cycle_pct", ".3f"),
        estimate_column("After TDI\n%", "median_tdi_duty_cycle_pct", ".3f"),
        lost_column(rows),
    ]
    captions = []
    if missions:
        spread = [] if varying else [number_column("Std\n%", "std_tdi_duty_cycle_pct", ".2f")]
        columns += [*spread, *miss_columns(rows, risk_column())]
        captions.append(_MEDIANS)
    before, after = (f"median_{stage}_duty_cycle_pct" for stage in ("telemetry", "tdi"))
    if any(r[after].value > r[before] or r["median_data_lost_days"].value < 0 for r in rows):
        captions.append("TDI can keep more: it may not read a failed channel, or gaps are filled.")
    views = [
        View(title("Duty cycle", shared, missions), labels + columns, rows, "\n".join(captions)),
        *science_views(result),
    ]
    further = [shown for name, shown in _FURTHER_FIGURES.items() if name in rows[0]]
    if further:
        columns = [column for group, _ in further for column in group]
        caption = "\n".join(meaning for _, meaning in further)
        views.append(View("Further figures", labels + columns, rows, caption))
    years = result.estimates("reliability") if "reliability" in result.table_names else []
    if any(row["p_no_permanent_loss"].value < 1 for row in years):
        views.append(_reliability_view(years))
    if MISSED in rows[0] and "compliance" in result.table_names:
        views.append(compliance_view(result.estimates("compliance")))
    return views


def _reliability_view(rows: list[Row]) -> View:
    """The first few years of each TDI setting, and the last."""
    columns = [
        number_column("Year", "year", "d"),
        *setting_labels(rows)[1],
        estimate_column("Mean duty\ncycle, %", "mean_duty_cycle_pct", ".2f"),
        estimate_column("No permanent\nloss yet, %", "p_no_permanent_loss", ".1f", 100),
    ]
    shown = [row for row in rows if row["year"] < _MOST_YEARS or row["year"] == rows[-1]["year"]]
    caption = "A median hides a loss that fewer than half of the missions have had."
    return View("Reliability", columns, shown, caption)


def compliance_view(rows: list[Row]) -> View:
    """A row for each requirement, with its statement in the caption."""
    columns = [
        text_column("\nRequirement", "requirement"),
        *setting_labels(rows)[1],
        Column("Median\nmission", lambda row: f"{row['median_achieved']:.4g} {row['unit']}"),
        estimate_column("Missions that\nmeet it, %", "p_met", ".1f", 100),
        number_column("Needed\n%", "confidence_pct", "g"),
        text_column("\nVerdict", "verdict"),
    ]
    caption = "\n".join(dict.fromkeys(f"{row['requirement']}: {row['statement']}." for row in rows))
    return View("Compliance", columns, rows, caption)


def describe_usable(row: Row, taper_column: str = "taper_s") -> str:
    """Say which time counts as usable, by the options in a row of `segments`."""
    if not (row["min_length_s"] or row[taper_column]):
        return "All the clean time counts as usable, unless you give --min-length or --taper."
    return (
        f"Usable: segments of {format_time(row['min_length_s'])} or more, less "
        f"{format_time(row[taper_column])} at each end."
    )


def segments_views(result: Result) -> list[View]:
    """The clean segments, a window placed at random, and the duty cycle of each year."""
    rows, by_year = result.estimates(), result.estimates("years")
    (shared, varying), missions = setting_labels(rows), count_missions(rows)
    labels, all_gaps = [_GAP_TYPE, *varying], next(row for row in rows if row["gap_type"] == "all")
    opening = f"With all gaps, in {varying[0].cell(all_gaps)}," if varying else "With all gaps"
    window = format_time(all_gaps["window_s"])

    columns = [
        number_column("Duty cycle\n%", "median_duty_cycle_pct", ".2f"),
        estimate_column("Usable\n%", "median_usable_duty_cycle_pct", ".2f"),
        number_column("Count", "median_segments", ",.0f"),
        number_column("Median\nh", "median_segment_hours", ".4g"),
        number_column("Longest\nh", "median_longest_segment_hours", ".4g"),
    ]
    caption = (
        f"{describe_usable(all_gaps)}\n{opening} the longest clean stretch lasts "
        f"{all_gaps['median_longest_segment_hours'].value:.4g} h"
        f"{' in the median mission' if missions else ''}."
    )
    views = [View(title("Clean segments", shared, missions), labels + columns, rows, caption)]

    columns = [
        estimate_column("Meets a gap\n%", "p_window_hit", ".2f", 100),
        estimate_column("Lost\n%", "mean_window_lost_pct", ".2f"),
        estimate_column("Lost if it\ndoes, %", "mean_window_lost_if_hit_pct", ".2f"),
    ]
    caption = (
        f"{opening} a signal that lasts {window} meets one "
        f"{100 * all_gaps['p_window_hit'].value:.3g}% of the time, and on average loses "
        f"{all_gaps['mean_window_lost_pct'].value:.3g}% of its length."
    )
    views.append(View(f"A window of {window}, placed at random", labels + columns, rows, caption))

    count = len(by_year) // len(rows)
    for place, year in enumerate(by_year):
        rows[place // count][f"year {year['year']}"] = year["median_duty_cycle_pct"]
    years = range(1, min(count, _MOST_YEARS) + 1)
    columns = [number_column(str(year), f"year {year}", ".2f") for year in years]
    columns.append(estimate_column("Worst", "median_worst_year_duty_cycle_pct", ".2f"))
    caption = "Worst is each mission's worst year."
    caption += " years.csv has them all." if count > _MOST_YEARS else ""
    return [*views, View("Duty cycle of each mission year, %", labels + columns, rows, caption)]


def causes_views(result: Result) -> list[View]:
    """The cost of each source: in time, or for each signal in SNR. Then each log's causes."""
    rows = result.estimates()
    if rows and "signal" in rows[0]:
        groups = group_rows(rows, ("signal", "taper_s", *SETTING_COLUMNS)).values()
        return [_snr_cost_view(group) for group in groups]
    views = [_cost_view(rows, "Mean cost")]
    if "log_causes" in result.table_names:
        for (name,), group in group_rows(result.estimates("log_causes"), ["log"]).items():
            views.append(_cost_view(group, f"The log of {name} by itself: cost"))
    return views


def _cost_view(rows: list[Row], heading: str) -> View:
    (shared, varying), missions = setting_labels(rows), count_missions(rows)
    is_small = max((row["mean_downtime_days"].value for row in rows), default=0) < 0.5
    unit, scale = ("s", DAY) if is_small else ("days", 1)
    sources = group_rows(rows, ["source", "gap_type"])
    has_namesakes = len({name for name, _ in sources}) < len(sources)
    columns = [
        *([text_column("Type", "gap_type")] if has_namesakes else []),
        text_column("Source", "source"),
        *varying,
        number_column("Events", "mean_events", ",.1f" if missions else ",.0f"),
        number_column("Own\ndowntime", "mean_downtime_days", ".2f", scale),
        number_column("TDI\nadds", "mean_data_lost_days", ".2f" if is_small else ".3f", scale),
        number_column("Overlap", "mean_overlap_days", ".2f", scale),
        estimate_column("Regained\nif gone", "mean_days_regained", ".2f", scale),
    ]
    caption = "Regained = downtime + TDI - overlap: time that another source also takes stays lost."
    parts = ("mean_downtime_days", "mean_data_lost_days", "mean_overlap_days", "mean_days_regained")
    days = ([row[name].value for name in parts] for row in rows)
    if any(abs(down + tdi - overlap - regained) > 1e-9 for down, tdi, overlap, regained in days):
        caption = (
            "Regained is from the missions drawn again without the source, so it includes what "
            "that triggers, delays or prevents. The other columns are of its own outages."
        )
    if missions:
        columns.append(number_column("Scatter\n%", "scatter_share_pct", "z.1f"))
        caption += " Scatter: its share of the variance between missions."
    rows = [
        row
        for group in group_rows(rows, SETTING_COLUMNS).values()
        for row in sorted(group, key=lambda row: -row["mean_days_regained"].value)
    ]
    return View(title(f"{heading} in {unit}", shared, missions), columns, rows, caption)


def _snr_cost_view(rows: list[Row]) -> View:
    first = rows[0]
    signal = " with a taper of ".join(column.cell(first) for column in signal_columns([first]))
    columns = [
        text_column("Type", "gap_type"),
        text_column("Source", "source"),
        number_column("Days regained\nif gone", "mean_days_regained", ".2f"),
        estimate_column("SNR regained\nif gone, % points", "mean_snr_regained_pct", "z.2f"),
    ]
    return View(
        title(f"Mean cost to {signal}", setting_labels(rows)[0], count_missions(rows)),
        columns,
        sorted(rows, key=lambda row: -row["mean_snr_regained_pct"].value),
        f"It keeps {first['mean_snr_kept_pct'].value:.2f}% of its SNR on average.",
    )


def signal_columns(rows: Sequence[Row]) -> list[Column]:
    """The columns that name a row's signal, and its taper if any row has one."""

    def taper(row: Row) -> str:
        if row["taper_s"] is None:
            return "-"
        return format_time(row["taper_s"]) + (" (best)" if row.get("best_taper") else "")

    has_taper = any(row.get("taper_s") is not None for row in rows)
    return [text_column("Signal", "signal"), *([Column("Taper", taper)] if has_taper else [])]


def impact_views(result: Result) -> list[View]:
    """The share of its SNR that each signal keeps."""
    rows = result.estimates()
    shared, varying = setting_labels(rows)
    columns = [
        *signal_columns(rows),
        *varying,
        estimate_column("Median\n%", "median_snr_kept_pct", ".2f"),
        estimate_column("Mean\n%", "mean_snr_kept_pct", ".1f"),
        number_column("Worst 5%\nkeep under", "p05_snr_kept_pct", ".2f"),
        number_column("Lose\nhalf, %", "p_lose_half", ".1f", 100),
    ]
    captions = []
    if "noise_ratio" in rows[0]:
        columns.append(number_column("Noise\nratio", "noise_ratio", ",.2f"))
        captions.append("Noise ratio: the noise power in the tone's bin over its true value.")
    if "median_network_snr_kept_pct" in rows[0]:
        columns.append(number_column("X, Y, Z\nmedian %", "median_network_snr_kept_pct", ".2f"))
        captions.append("X, Y, Z: all the links that are left, together.")
    if "signals" in rows[-1]:
        captions.append("A catalogue's figures are of the mean over its signals.")
    mergers = max(row["mergers"] or 0 for row in rows)
    if mergers and mergers != rows[0]["realizations"]:
        captions.append(f"A merger's figures are over {mergers:,} times of merging.")
    return [
        View(title("SNR kept", shared, count_missions(rows)), columns, rows, "\n".join(captions)),
        *science_views(result),
    ]


def latency_views(result: Result) -> list[View]:
    """The latency, the recorder, and any requirements on latency."""
    (row,) = rows = result.estimates()
    of_latency = [
        estimate_column("Median\nh", "median_latency_hours", ",.1f"),
        estimate_column("95% within\nh", "p95_latency_hours", ",.1f"),
        estimate_column(f"Within {format_time(row['within_s'])}\n%", "mean_within_pct", ".2f"),
        number_column("Arrives\n%", "mean_arrived_pct", ".3f"),
    ]
    of_recorder = [
        estimate_column("Largest backlog\nmedian, d", "median_peak_backlog_days", ",.2f"),
        estimate_column("Worst 5%\nover, d", "p95_peak_backlog_days", ",.2f"),
        estimate_column("Missions that\noverflow, %", "p_overflow", ".1f", 100),
        estimate_column("Mean overflow\nd", "mean_overflow_days", ",.3f"),
    ]
    storage = row["storage_days"]
    holds = "no limit" if storage is None or math.isnan(storage) else f"holds {storage:.4g} d"
    caption = "The hours are of the data that arrive, and the shares are of all the data."
    views = [
        View(title("Latency", row["order"], count_missions(rows)), of_latency, rows, caption),
        View(title("The recorder", holds), of_recorder, rows, "± and ( ) give 95% intervals."),
    ]
    if "compliance" in result.table_names:
        views.append(compliance_view(result.estimates("compliance")))
    return views
