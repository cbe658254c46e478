"""A summary on standard output: a table on a terminal, and otherwise CSV and nothing else."""

import math
import re
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TextIO

from gaptdi.base.text import printable
from gaptdi.cli.console import standard_output

if TYPE_CHECKING:
    from gaptdi.core.tables import Table

Row = dict[str, Any]
SETTING = ("variable", "order", "evaluation")


@dataclass(frozen=True)
class Column:
    """A heading, and how to make a cell from a row. Text is set left, and numbers right."""

    header: str
    cell: Callable[[Row], str]
    is_text: bool = False


def number(value: float | None, spec: str) -> str:
    """A number in the format `spec`, or a dash if there is none."""
    return "-" if value is None or math.isnan(value) else format(value, spec)


def text(header: str, name: str) -> Column:
    """A column that shows the table's column `name` as it is."""
    return Column(header, lambda row: "-" if row[name] is None else str(row[name]), is_text=True)


def figure(header: str, name: str, spec: str, scale: float = 1) -> Column:
    """A column that shows the table's column `name`, times `scale`, in the format `spec`."""
    return Column(
        header, lambda row: number(None if row[name] is None else row[name] * scale, spec)
    )


def estimate(header: str, name: str, spec: str, scale: float = 1) -> Column:
    """A figure with the wider half of its 95% interval.

    A share has a `scale` of 100. Near 0 or 1 its interval is lopsided, and is given whole.
    """

    def cell(row: Row) -> str:
        if row.get(name) is None:
            return "-"
        value, low, high = (row[name + end] for end in ("", "_ci_low", "_ci_high"))
        half = max(abs(low - value), abs(high - value))
        if scale == 100 and 0 <= low < high <= 1 and half > min(value, 1 - value) + 1e-12:
            return f"{100 * value:{spec}} ({100 * low:{spec}}-{100 * high:{spec}})"
        error = f" ±{half * scale:{spec.lstrip('+')}}"
        return number(row[name] * scale, spec) + (error if re.search("[1-9]", error) else "")

    return Column(header, cell)


def settings(rows: Sequence[Row]) -> tuple[str, list[Column]]:
    """What all rows share of their TDI setting goes in the title, and the rest in columns."""
    keys = [key for key in (*SETTING, "method") if rows and key in rows[0]]
    varying = [key for key in keys if len({row[key] for row in rows}) > 1]
    shared = [
        f"order {rows[0][key]}" if key == "order" else str(rows[0][key])
        for key in keys
        if key not in varying and rows[0][key]
    ]
    if not varying:
        return ", ".join(shared), []
    column = Column(
        ", ".join(varying).capitalize(),
        lambda row: ", ".join(str(row[key]) for key in varying if row[key]),
        is_text=True,
    )
    return ", ".join(shared), [column]


@dataclass(frozen=True)
class View:
    """One table on a terminal."""

    title: str
    columns: Sequence[Column]
    rows: Sequence[Row]
    note: str
    """What the table means, in a sentence or two."""


def show(write_csv: Callable[[TextIO], None], views: Callable[[], Sequence[View]]) -> None:
    """Print a summary: its views on a terminal, and otherwise its CSV."""
    with standard_output():
        if sys.stdout.isatty():
            for view in views():
                _draw(view)
        else:
            write_csv(sys.stdout)


def show_table(table: "Table", views: Callable[[list[Row]], Sequence[View]]) -> None:
    """As `show`, for a table that belongs to no result."""
    from gaptdi.core.csv_tables import write_csv
    from gaptdi.core.tables import rows_of

    show(lambda file: write_csv([table], file), lambda: views(list(rows_of(table))))


def _draw(view: View) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    # Text objects, as rich would take a name such as [red] for markup.
    cells = [[printable(column.cell(row)) for column in view.columns] for row in view.rows]
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for place, column in enumerate(view.columns):
        header = Text("\n".join(map(printable, column.header.split("\n"))))
        if column.is_text:  # only text may wrap
            table.add_column(header, overflow="fold")
        else:
            width = max(map(len, [*column.header.split("\n"), *(row[place] for row in cells)]))
            table.add_column(header, justify="right", no_wrap=True, min_width=width)
    for row in cells:
        table.add_row(*map(Text, row))
    console = Console(highlight=False)
    console.print(Text("\n" + printable(view.title), style="bold"))
    console.print(table)
    if view.note:
        console.print(Text(view.note, style="dim"))


def missions(rows: Sequence[Row]) -> str:
    """The number of missions, for a title. Empty for a single record."""
    count = rows[0]["realizations"] if rows else 0
    return f"{count:,} missions" if count > 1 else ""


def title(*parts: str) -> str:
    """A title from those of its parts that are not empty."""
    return "; ".join(filter(None, parts))
