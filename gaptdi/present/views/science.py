"""The terminal's tables for signals of a true strength: detections, and errors of parameters.

A catalogue may have a million rows, so only its loudest signals are shown, and its errors are
summed up by parameter. The folder of the result has every row.
"""

from collections.abc import Sequence

import numpy as np

from gaptdi.core.tables import Row, group_rows
from gaptdi.io.store.result import Result
from gaptdi.measures.detections import DETECTED, PRECISION, WARNINGS
from gaptdi.present.views.columns import (
    Column,
    View,
    estimate_column,
    number_column,
    text_column,
    title,
)
from gaptdi.tdi.settings import SETTING_COLUMNS, describe_setting, same_setting

_MOST_SIGNALS = 20


def loudest_signals(
    result: Result, most: int = _MOST_SIGNALS, kinds: Sequence[str] = ("binary", "merger")
) -> tuple[list[Row], int]:
    """The loudest signals of some kinds in the first TDI setting, and how many there are."""
    table = result.table("signals")
    table = table[table["kind"].isin(kinds)]
    count = len(table) // len(table.value_counts([*SETTING_COLUMNS], dropna=False))
    loudest = table.iloc[:count].nlargest(most, "snr_without_gaps")
    rows = loudest.astype(object).where(loudest.notna(), None).to_dict("records")
    return [{str(key): cell for key, cell in row.items()} for row in rows], count


def errors_by_parameter(result: Result) -> list[Row]:
    """For each parameter, the medians over the signals in the first TDI setting.

    Signals whose errors are in doubt are left out, unless all are.
    """
    rows = result.rows("errors")
    rows, summary = [row for row in rows if same_setting(row, rows[0])], []
    for (parameter,), group in group_rows(rows, ["parameter"]).items():
        sound = [row for row in group if not row["doubt"]] or group
        names = ("error_without_gaps", "median_widening", "p95_widening")
        medians = {n: float(np.median(np.array([row[n] for row in sound], float))) for n in names}
        summary.append(sound[0] | medians | {"parameter": parameter, "signals": len(sound)})
    return summary


def science_views(result: Result) -> list[View]:
    """The true SNRs and the times of detection, and the errors if the result has them."""
    if "signals" not in result.table_names:
        return []
    rows, count = loudest_signals(result)
    setting = describe_setting(rows[0])
    columns = [
        text_column("Signal", "name"),
        number_column("SNR with\nno gaps", "snr_without_gaps", ",.1f"),
        number_column("Median\nSNR", "median_snr", ",.1f"),
        number_column("Detected,\n%", "p_detected", ".1f", 100),
        number_column("Days to\ndetect", "median_days_to_detection", ",.1f"),
        number_column("Days\nlater", "median_delay_days", ",.1f"),
    ]
    caption = "Days are medians: from the start of the record, and later than without gaps."
    if count > len(rows):
        caption += f"\nThese are the loudest {len(rows)} of {count:,}; signals.csv has them all."
    views = [View(title("Detections", setting), columns, rows, caption)]
    if WARNINGS[0] in rows[0]:  # these columns are there only with mergers
        mergers, merger_count = loudest_signals(result, kinds=["merger"])
        headers = ("Median\nh", "Worst 5%\nunder, h", "No gaps,\nno delay, h", "Latency\nalone, h")
        named = [pair for pair in zip(headers, WARNINGS, strict=True) if pair[1] in rows[0]]
        columns = [columns[0], *(number_column(*pair, ",.1f") for pair in named)]
        caption = "From detection until the merger. Zero: not detected before it merges."
        if len(named) == len(WARNINGS):
            caption += " Only data on the ground count."
        if merger_count > len(mergers):
            caption += f"\nThese are the loudest {len(mergers)} of {merger_count:,}."
        views.append(View(title("Early warning", setting), columns, mergers, caption))
    if "errors" in result.table_names:
        rows = errors_by_parameter(result)
        columns = [
            text_column("Parameter", "parameter"),
            number_column("Error with\nno gaps", "error_without_gaps", ".3g"),
            text_column("Unit", "unit", empty=""),
            number_column("Median\nwidening", "median_widening", ",.2f"),
            number_column("Worst 5%\nover", "p95_widening", ",.2f"),
            *([text_column("Doubt", "doubt", "")] if any(row["doubt"] for row in rows) else []),
        ]
        caption = "Widening: the Fisher error with gaps over that without."
        if count > 1:
            caption += "\nEach figure is a median over the signals; errors.csv has each signal's."
            caption += "\nSignals whose errors are in doubt are left out, unless all are."
        views.append(View(title("Errors of the parameters", setting), columns, rows, caption))
    return views


def merit_views(rows: Sequence[Row], labels: Sequence[Column]) -> list[View]:
    """The figures of merit of some plans, which `labels` tell apart, if they were measured."""
    if f"mean_{DETECTED}" not in rows[0]:
        return []
    columns = [
        *labels,
        number_column("Signals\ndetected", f"mean_{DETECTED}", ",.2f"),
        estimate_column("Change", f"mean_difference_{DETECTED}", "+,.2f"),
    ]
    caption = "Each change is the mean difference from the first row."
    if f"mean_{PRECISION}" in rows[0]:
        columns.append(number_column("Precision\nkept, %", f"mean_{PRECISION}", ".2f"))
        columns.append(estimate_column("Change\n% points", f"mean_difference_{PRECISION}", "+.2f"))
        caption += " Precision kept: the error without gaps over that with them."
    # A sweep has a row for each signal that is named, and these figures are the same in all.
    by_plan = {tuple(column.cell(row) for column in labels): row for row in rows}
    return [View("The science", columns, list(by_plan.values()), caption)]
