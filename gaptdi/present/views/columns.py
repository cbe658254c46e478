"""The parts that a terminal's tables are made of: columns, and the formats of their cells.

A `View` describes one table, and draws nothing. Its rows are those of `Result.estimates`, in which
a figure that has a 95% interval is one `Estimate`.
"""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from gaptdi.core.tables import Row, keys_that_vary
from gaptdi.measures.requirement import MISSED, OPEN, RISK
from gaptdi.stats.estimates import Estimate
from gaptdi.tdi.settings import SETTING_COLUMNS, describe_setting


@dataclass(frozen=True)
class Column:
    """A heading, and how to make a cell from a row. Text is set left, and numbers right."""

    header: str
    cell: Callable[[Row], str]
    is_text: bool = False


@dataclass(frozen=True)
class View:
    """One table on a terminal, with a caption below it that says how to read it."""

    title: str
    columns: Sequence[Column]
    rows: Sequence[Row]
    caption: str = ""


def format_number(number: Estimate | float | None, spec: str, scale: float = 1) -> str:
    """Format a number, or an estimate's value, times `scale`. A missing one is a dash."""
    value = number.value if isinstance(number, Estimate) else number
    if value is None or math.isnan(value):
        return "-"
    return format(value * scale, spec)


def text_column(header: str, name: str, empty: str = "-") -> Column:
    """Show the cells `name` as they are, and a missing one as `empty`."""
    return Column(header, lambda r: empty if r[name] in (None, "") else str(r[name]), is_text=True)


def number_column(header: str, name: str, spec: str, scale: float = 1) -> Column:
    """Show the cells `name`, times `scale`, in the format `spec` and with no interval."""
    return Column(header, lambda row: format_number(row[name], spec, scale))


def estimate_column(header: str, name: str, spec: str, scale: float = 1) -> Column:
    """As `number_column`, with ± the wider half of each 95% interval.

    A probability has a `scale` of 100. Near 0 or 1 its interval is lopsided, and is given whole.
    """

    def cell(row: Row) -> str:
        if row.get(name) is None:
            return "-"
        value, low, high = row[name]
        half = max(abs(low - value), abs(high - value))
        if scale == 100 and 0 <= low < high <= 1 and half > min(value, 1 - value) + 1e-12:
            return f"{100 * value:{spec}} ({100 * low:{spec}}-{100 * high:{spec}})"
        error = f" ±{half * scale:{spec.lstrip('+')}}"
        rounds_to_zero = not re.search("[1-9]|inf", error)
        return format_number(value, spec, scale) + ("" if rounds_to_zero else error)

    return Column(header, cell)


def risk_column() -> Column:
    """Show the percentage of missions below the requirement, with its whole interval."""

    def cell(row: Row) -> str:
        risk, low, high = row[RISK].scaled(100)
        spec = ".2g" if risk < 1 else ".1f"
        return f"{risk:{spec}} ({low:{spec}}-{high:{spec}})"

    return Column("Below the\nreq. %", cell)


def miss_columns(rows: Sequence[Row], *of_duty_cycle: Column) -> Sequence[Column]:
    """The columns `of_duty_cycle`, or with several requirements the names of those not met."""
    if any(row.get(MISSED) for row in rows):
        return [text_column("Missed", MISSED), text_column("In doubt", OPEN)]
    return of_duty_cycle


def setting_labels(rows: Sequence[Row]) -> tuple[str, list[Column]]:
    """Split the rows' TDI settings into what all share, for a title, and a column for the rest."""
    keys = (*SETTING_COLUMNS, "method")
    varying = keys_that_vary(rows, keys)
    shared = describe_setting(rows[0], [key for key in keys if key not in varying]) if rows else ""
    column = Column(
        ", ".join(varying).capitalize(),
        lambda row: ", ".join(str(row[key]) for key in varying if row[key]),
        is_text=True,
    )
    return shared, [column] if varying else []


def count_missions(rows: Sequence[Row]) -> str:
    """The number of missions, for a title. It is empty for a single record."""
    count = rows[0]["realizations"] if rows else 0
    return f"{count:,} missions" if count > 1 else ""


def title(*parts: str) -> str:
    """Join those parts of a title that are not empty."""
    return "; ".join(filter(None, parts))
