"""The terminal's tables for the studies that weigh plans: sweep, compare, budget and optimize.

Each function chooses, labels and formats columns of a result, and adds a caption that says how to
read them. Verdicts and conclusions come from the studies, and are printed after the tables.
"""

import itertools
import math
from collections.abc import Sequence

from gaptdi.base.text import short_key
from gaptdi.base.units import format_time
from gaptdi.core.tables import Row, group_rows
from gaptdi.io.store.result import Result
from gaptdi.measures.differences import DUTY_CYCLE_CHANGE
from gaptdi.measures.requirement import RISK, describe_requirement, judge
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
from gaptdi.present.views.duty_cycle import (
    augment_views,
    describe_usable,
    lost_column,
    signal_columns,
)
from gaptdi.present.views.science import merit_views
from gaptdi.studies.budget.keys import readable_number, readable_unit
from gaptdi.tdi.settings import SETTING_COLUMNS

GOAL_TITLES = {
    "mean_tdi_duty_cycle_pct": "Mean duty cycle",
    "mean_usable_duty_cycle_pct": "Mean usable share",
    RISK: "Below the requirement",
    "mean_snr_kept_pct": "Mean SNR kept",
    "mean_detected": "Mean signals detected",
    "mean_precision_kept_pct": "Mean precision kept",
}
"""The heading for each `goal_name` of `optimize`."""


def sweep_views(result: Result) -> list[View]:
    """Each point's duty cycle, or the SNR that signals keep, and any figures of its segments."""
    rows = [row for row in result.estimates() if row["gap_type"] == "all"]
    (shared, varying), missions = setting_labels(rows), count_missions(rows)
    varied = itertools.takewhile(lambda name: name != "gap_type", result.rows()[0])
    keys = [key for key in varied if key not in (*SETTING_COLUMNS, "method")]
    point = [*(text_column(short_key(key).replace(".", ".\n"), key) for key in keys), *varying]
    caption = "The change is from the first point; ± spans the 95% interval."
    if "signal" in rows[0]:
        columns = [
            *signal_columns(rows),
            *point,
            number_column("Median\n%", "median_snr_kept_pct", ".2f"),
            number_column("Mean\n%", "mean_snr_kept_pct", ".2f"),
            estimate_column("Mean change\n% points", "mean_difference_snr_kept_pct", "+.2f"),
            number_column("Lose\nhalf, %", "p_lose_half", ".1f", 100),
        ]
        by_signal = [row for group in group_rows(rows, ["signal"]).values() for row in group]
        views = [View(title("SNR kept", shared, missions), columns, by_signal, caption)]
    else:
        columns = [
            *point,
            number_column("Median after\nTDI, %", "median_tdi_duty_cycle_pct", ".3f"),
            estimate_column("Mean change\n% points", DUTY_CYCLE_CHANGE, "+.3f"),
            lost_column(rows, ".3f"),
            *miss_columns(rows, number_column("Below the\nreq. %", RISK, ".1f", 100)),
        ]
        views = [View(title("All gaps", shared, missions), columns, rows, caption)]
    if "median_usable_duty_cycle_pct" in rows[0]:
        views.append(_swept_segments_view(rows, point))
    return views + merit_views(rows, point)


def _swept_segments_view(rows: Sequence[Row], point: Sequence[Column]) -> View:
    # Each signal has a row, and the segments are the same in all of them.
    by_point = {tuple(column.cell(row) for column in point): row for row in rows}
    columns = [
        *point,
        number_column("Median\nusable, %", "median_usable_duty_cycle_pct", ".2f"),
        estimate_column("Mean change\n% points", "mean_difference_usable_duty_cycle_pct", "+.2f"),
        number_column("Median\nlongest, h", "median_longest_segment_hours", ".4g"),
        number_column("Window\nhit, %", "p_window_hit", ".1f", 100),
    ]
    usable = describe_usable(rows[0], "segment_taper_s" if "signal" in rows[0] else "taper_s")
    window = format_time(rows[0]["window_s"])
    caption = f"{usable} Window hit: the chance that {window}, placed at random, meets a gap."
    return View("Clean segments", columns, list(by_point.values()), caption)


def compare_views(result: Result) -> list[View]:
    """The differences from the first plan, each plan's verdict, and the keys that differ."""
    rows = result.estimates()
    shared, varying = setting_labels(rows)
    labels = [text_column("Scenario", "scenario"), *varying]
    first, better = rows[0]["scenario"], estimate_column("", "p_better", ".0f", 100)
    columns = [
        estimate_column("Mean\n%", "mean_tdi_duty_cycle_pct", ".3f"),
        estimate_column("Change\n% points", DUTY_CYCLE_CHANGE, "+.3f"),
        Column("Better\n%", lambda row: "-" if row["scenario"] == first else better.cell(row)),
    ]
    caption = (
        "Change: the mean difference from the first scenario. Better: the missions that keep "
        "more, with ties as half. ± spans the 95% interval."
    )
    views = [
        View(title("After TDI", shared, count_missions(rows)), labels + columns, rows, caption)
    ]
    views += merit_views(rows, labels)
    columns = [
        *miss_columns(rows, Column("Must keep", describe_requirement, is_text=True), risk_column()),
        Column("Verdict", lambda row: judge([row]).outcome, is_text=True),
    ]
    caption = "( ) gives the 95% interval. A verdict is open if more missions might change it."
    views.append(View("The requirement", labels + columns, rows, caption))
    columns = [
        text_column("Key", "key"),
        text_column("In the first", "value_in_first"),
        text_column("Here", "value"),
    ]
    for (name,), keys in group_rows(result.rows("keys"), ["scenario"]).items():
        caption = "All its other keys are as in the first scenario."
        views.append(View(f"Keys that differ in {name}", columns, keys, caption))
    return views


def report_views(result: Result) -> list[View]:
    """The tables of `compare` for a report on several plans, and otherwise those of `augment`."""
    return compare_views(result) if "keys" in result.table_names else augment_views(result)


def in_readable_unit(row: Row) -> Row:
    """A row of the summary of `budget`, with short times in minutes or seconds and not hours."""
    unit, factor = readable_unit(row["unit"], row["present"], row["limit"].value)
    scaled = {"present": row["present"] * factor, "limit": row["limit"].scaled(factor)}
    return row | scaled | {"unit": unit, "unit_factor": factor}


def _limit_columns(header: str, name: str) -> list[Column]:
    """The estimate `name` and its interval. Where none was found, the outcome stands for it."""

    def value(row: Row) -> str:
        outcome: str = row["outcome"]
        return readable_number(row[name].value) if outcome == "found" else outcome

    def interval(row: Row) -> str:
        bounds = " to ".join(map(readable_number, row[name][1:]))
        return bounds if row["outcome"] == "found" else "-"

    return [Column(header, value), Column("95% interval", interval)]


def budget_views(result: Result) -> list[View]:
    """The limit of each key and, under --together, the factor that they have in common."""
    rows = [in_readable_unit(row) for row in result.estimates()]
    (shared, varying), first = setting_labels(rows), rows[0]
    heading = title("Budget", shared, count_missions(rows))
    with_limit = [row for row in rows if row["outcome"] == "found"]
    now = Column("Now", lambda row: readable_number(row["present"]))
    labels, unit = [text_column("Key", "key"), *varying, now], text_column("Unit", "unit", "")
    limit, interval = _limit_columns("Limit", "limit")
    share, required = f"{first['confidence_pct']:g}%", describe_requirement(first)
    if "requirement" in first:
        labels.insert(1, text_column("Set by", "requirement"))
        share, required = "the required share", "enough for that requirement"
    if "factor" not in first:
        caption = (
            f"At the limit, {share} of the missions drawn keep {required}. "
            "Each limit holds alone, with the other keys unchanged."
        )
        if any(row["limit"].low == 0 or math.isinf(row["limit"].high) for row in with_limit):
            caption += "\nWhere an interval reaches 0 or inf, do not rely on the limit."
        return [
            View(heading, [*labels, limit, interval, unit], rows, caption if with_limit else "")
        ]
    if not with_limit:
        return [View(heading, [*labels, limit, unit], rows, "No common factor was found.")]
    caption = f"With all these limits set at once, {share} of missions or more keep {required}."
    return [
        View(heading, [*labels, limit, unit], rows, caption),
        View(
            "The common factor",
            [*varying, *_limit_columns("Factor", "factor"), risk_column()],
            [row for row in with_limit if row["key"] == first["key"]],
            "The factor is the safe end of its interval; a period or a life is divided by it. The "
            "share below the requirement is of fresh missions, with all the limits set.",
        ),
    ]


def optimize_views(result: Result) -> list[View]:
    """The values of the keys before and after, and how the two plans do on fresh missions."""
    before, after = rows = result.estimates()
    paths = list(itertools.takewhile(lambda name: name != "goal", result.rows()[0]))[1:]
    values = View(
        "The best plan that was found",
        [text_column(name.capitalize(), name) for name in ("key", "before", "after")],
        [{"key": path, "before": before[path], "after": after[path]} for path in paths],
        f"After is the best of {after['trials']} trials. It is written as scenario.yaml.",
    )
    goal = after["goal_name"]
    is_count = goal == "mean_detected"
    scale, spec = (100, ".1f") if goal == RISK else (1, ".3f")
    columns = [
        text_column("Plan", "scenario"),
        estimate_column("Goal" if is_count else "Goal\n%", "goal", spec, scale),
        estimate_column(
            "Change" if is_count else "Change\n% points", "mean_difference_goal", f"+{spec}", scale
        ),
    ]
    if goal != "mean_tdi_duty_cycle_pct":
        columns.append(estimate_column("Mean duty\ncycle, %", "mean_tdi_duty_cycle_pct", ".3f"))
    if goal != RISK:
        columns += miss_columns(rows, risk_column())
    heading = title(GOAL_TITLES[goal], setting_labels(rows)[0], count_missions(rows))
    caption = "The search did not see these missions; ± and ( ) give 95% intervals."
    return [values, View(heading, columns, rows, caption)]
