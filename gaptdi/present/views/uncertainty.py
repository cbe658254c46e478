"""The terminal's tables for the studies of what is uncertain: risk, sensitivity and fit.

Each function chooses, labels and formats columns of a result, and adds a caption that says how to
read them. An unknown is a parameter that the scenario gives as a distribution.
"""

import math

from gaptdi.base.units import format_time
from gaptdi.core.tables import Row
from gaptdi.io.store.result import Result
from gaptdi.measures.requirement import RISK, describe_miss
from gaptdi.present.views.columns import (
    Column,
    View,
    count_missions,
    estimate_column,
    format_number,
    number_column,
    setting_labels,
    text_column,
    title,
)
from gaptdi.stats.estimates import Estimate
from gaptdi.tdi.settings import same_setting

_RISK_OUTCOMES = {
    "exact": "It is exact, as no draw can change the answer.",
    "rough": "A rough one has not reached the precision that was asked for.",
    "not trusted": "Where it is not trusted, rely on the interval alone.",
    "none found": "Where none was found, rely on the interval alone.",
}
_FIT_STATISTICS = {
    "duty_cycle_pct": "Duty cycle, %",
    "gaps": "Gaps",
    "longest_gap_hours": "Longest gap, h",
}


def risk_views(result: Result) -> list[View]:
    """The chance of a bad mission and, in the first TDI setting, what such a mission looks like."""
    rows = result.estimates()
    views, first = [_chance_view(rows)], rows[0]
    if not first[RISK].value or first["outcome"] == "not trusted":
        return views
    sources, unknowns = (
        [row for row in result.estimates(name) if same_setting(row, first)]
        for name in ("sources", "unknowns")
    )
    setting = setting_labels([first])[0] if len(rows) > 1 else ""
    if sources:
        columns = [
            *_bad_and_overall("Days down", "downtime_days"),
            *_bad_and_overall("Outages", "events"),
            *_bad_and_overall("Longest, d", "longest_outage_days"),
        ]
        caption = (
            "Means over the bad missions, and over all missions, before TDI. The source that adds "
            "the most time comes first."
        )
        means = [cell for row in sources for cell in row.values() if isinstance(cell, Estimate)]
        if any(math.isnan(mean.high) for mean in means):
            caption += " A figure with ? rests on too few missions, and may be far too low."
        columns.insert(0, text_column("\nSource", "source"))
        views.append(View(title("A bad mission", setting), columns, sources, caption))
    if unknowns:
        columns = [
            text_column("\nUnknown", "input"),
            *_bad_and_overall("Mean", "value"),
            text_column("\nUnit", "unit", empty=""),
        ]
        caption = "An unknown that differs between the two is one that bad missions depend on."
        views.append(View(title("Its unknowns", setting), columns, unknowns, caption))
    return views


def _chance_view(rows: list[Row]) -> View:
    shared, varying = setting_labels(rows)
    columns = [
        *varying,
        number_column("Chance", RISK, ".3g"),
        Column("95% interval", lambda r: " to ".join(format_number(x, ".3g") for x in r[RISK][1:])),
        text_column("Outcome", "outcome"),
        number_column("Missions", "realizations", ","),
    ]
    outcomes = {row["outcome"] for row in rows}
    captions = [f"The chance, from 0 to 1, that a mission {describe_miss(rows[0])}."]
    captions += [meaning for outcome, meaning in _RISK_OUTCOMES.items() if outcome in outcomes]
    return View(title("Risk", shared), columns, rows, " ".join(captions))


def _bad_and_overall(header: str, name: str) -> list[Column]:
    """The mean over the bad missions and over all. One with no upper bound is marked with ?."""

    def cell(mean: Estimate) -> str:
        mark = "?" if math.isnan(mean.high) else ""
        return format_number(mean, ",.0f" if mean.value >= 100 else ".3g") + mark

    return [
        Column(f"{header}\nif bad", lambda row: cell(row[f"mean_{name}_if_below"])),
        Column("\noverall", lambda row: cell(row[f"mean_{name}"])),
    ]


def sensitivity_views(result: Result) -> list[View]:
    """Each input's share of the variance, and the chance of a miss at each end of an unknown."""
    rows = result.estimates()
    shared, varying = setting_labels(rows)
    labels = [text_column("Input", "input"), *varying]
    columns = [
        estimate_column("Alone %", "first_order", ".1f", 100),
        estimate_column("Total %", "total", ".1f", 100),
    ]
    caption = "The missions do not differ, so there is no variance to share."
    if any(row["total"].value > 0 for row in rows):
        caption = (
            "Alone is the share of the duty cycle's variance that knowing an input would remove. "
            "Total adds what it does together with the others. The total of chance is what no "
            "measurement can remove."
        )
    heading = title("Shares of the variance", shared, count_missions(rows))
    views = [View(heading, labels + columns, rows, caption)]
    unknowns = [row for row in rows if not math.isnan(row[f"{RISK}_at_p05"].value)]
    if unknowns:
        columns = [*_at_percentile("Low", "p05"), *_at_percentile("High", "p95")]
        caption = (
            f"The chance that a mission {describe_miss(rows[0])}, if an unknown is at its "
            "5th percentile (low) or at its 95th (high), and the others are drawn as usual."
        )
        views.append(
            View("If an unknown turns out low or high", labels + columns, unknowns, caption)
        )
    return views


def _at_percentile(header: str, percentile: str) -> list[Column]:
    """An unknown's value at a percentile, and the chance of a miss there."""

    def cell(row: Row) -> str:
        value, unit = row[f"value_at_{percentile}"], row["unit"]
        return format_time(value) if unit == "s" else f"{value:.3g} {unit or ''}".strip()

    return [Column(header, cell), estimate_column("Miss %", f"{RISK}_at_{percentile}", ".1f", 100)]


def fit_views(result: Result) -> list[View]:
    """The sources that were fitted, and the log beside the missions that are drawn from them."""

    def statistic(header: str, name: str) -> Column:
        return Column(
            header, lambda r: format_number(r[name], ",.0f" if r["statistic"] == "gaps" else ",.2f")
        )

    rows = result.estimates("check")
    columns = [
        text_column("Part", "part"),
        Column("Statistic", lambda row: _FIT_STATISTICS[row["statistic"]], is_text=True),
        statistic("Log", "observed"),
        statistic("5%", "p05"),
        statistic("Median", "median"),
        statistic("95%", "p95"),
        Column("Within", lambda row: "yes" if row["within"] else "NO"),
    ]
    heading = title("The log beside the scenario", count_missions(rows))
    return [_fitted_sources_view(result.estimates()), View(heading, columns, rows)]


def _format_rate(rate: float | None) -> str:
    return format_number(rate, ",.0f" if rate and rate >= 999.5 else ".3g")


def _fitted_sources_view(rows: list[Row]) -> View:
    def rates(row: Row) -> list[str]:
        return [_format_rate(rate) for rate in row["rate_per_year"] or Estimate(math.nan)]

    def interval(row: Row) -> str:
        _, low, high = rates(row)
        return "-" if low == high else f"{low} to {high}"

    def mean_duration(row: Row) -> str:
        mean = row["mean_duration_s"]
        return (
            "-" if mean is None or row["duration_law"] == "permanent" else format_time(mean.value)
        )

    columns = [
        text_column("Source", "source"),
        number_column("Events", "events", ",d"),
        Column("Pattern", lambda row: row["pattern"]),
        Column("Rate\na year", lambda row: rates(row)[0]),
        Column("95%\ninterval", interval),
    ]
    if any(row["duration_scale"] is None for row in rows):  # the fit has updated a prior
        columns.insert(3, Column("Prior\nrate", lambda r: _format_rate(r["prior_rate_per_year"])))
        caption = (
            "The log updates a rate only if that is a distribution, such as gamma. It replaces "
            "any duration that it contradicts."
        )
        return View("Sources", columns, rows, caption)
    columns += [
        Column("Duration\nfollows", lambda row: row["duration_law"]),
        Column("Mean\nduration", mean_duration),
    ]
    caption = "Rates count only the time outside gaps. A schedule's rate counts all the time."
    return View("Sources", columns, rows, caption)
