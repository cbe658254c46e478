"""All that the command line prints, and the exit status with which it ends.

Tables go to standard output: drawn by rich on a terminal, and as CSV in a pipe. Log messages, the
progress bar and errors go to standard error.
"""

import contextlib
import errno
import logging
import os
import shutil
import sys
import textwrap
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TYPE_CHECKING

import click

from gaptdi.base import progress
from gaptdi.base.errors import FAILURES, GaptdiError, InputError, describe_failure
from gaptdi.base.text import printable

if TYPE_CHECKING:
    from gaptdi.core.tables import Row, Table
    from gaptdi.present.views.columns import View

MISSED_REQUIREMENT = 3
CAUTIONED = 4
"""The exit statuses for a requirement that is missed, and for a result with a caution."""
_NARROWEST_TEXT = 4


def say(message: str) -> None:
    """Write a message to standard error, wrapped if that is a terminal."""
    text = printable(message)
    if sys.stderr.isatty():
        width = shutil.get_terminal_size().columns
        lines = textwrap.wrap(text, width, break_long_words=False, break_on_hyphens=False)
        text = "\r\x1b[K" + "\n".join(lines)  # first erase any progress bar
    with contextlib.suppress(OSError):
        click.echo(text, err=True)


class _MessageHandler(logging.Handler):
    """Prints each distinct log message once."""

    def __init__(self) -> None:
        super().__init__()
        self._said: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        message = ("Warning: " if record.levelno >= logging.WARNING else "") + record.getMessage()
        if message not in self._said:
            self._said.add(message)
            say(message)


@contextlib.contextmanager
def _progress_bar(unit: str, total: int) -> Iterator[progress.Advance]:
    from tqdm import tqdm

    scaled = total > 99_999
    with tqdm(total=total, unit=f" {unit}", unit_scale=scaled, delay=0.5, leave=False) as bar:
        yield bar.update


@contextlib.contextmanager
def reporting(*, quiet: bool) -> Iterator[None]:
    """Print a command's messages and progress, and end a failure with a message and a status."""
    logger, handler = logging.getLogger("gaptdi"), _MessageHandler()
    level = logger.level
    logger.setLevel(logging.WARNING if quiet else logging.INFO)
    logger.addHandler(handler)
    try:
        with progress.shown_by(_progress_bar if sys.stderr.isatty() and not quiet else None):
            yield
    except FAILURES as error:
        say(f"Error: {describe_failure(error)}")
        sys.exit(2 if isinstance(error, InputError) else 1)
    except KeyboardInterrupt:
        say("Interrupted. No result is left half written.")
        sys.exit(130)
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)


@contextlib.contextmanager
def standard_output() -> Iterator[None]:
    """Write to standard output. A reader that stops early, as `head` does, is no failure."""
    reconfigure = getattr(sys.stdout, "reconfigure", None)
    if reconfigure is not None:
        # A pipe gets the same bytes as a saved table, whatever the system and its locale.
        in_a_pipe = {} if sys.stdout.isatty() else {"encoding": "utf-8", "newline": "\n"}
        reconfigure(errors="backslashreplace", **in_a_pipe)
    try:
        yield
        sys.stdout.flush()
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or Python flushes again
        closed_on_windows = sys.platform == "win32" and error.errno == errno.EINVAL
        if not (isinstance(error, BrokenPipeError) or closed_on_windows):
            raise GaptdiError(f"Standard output could not be written: {error.strerror}.") from None


def show_table(table: "Table", make_view: Callable[[list["Row"]], "View"]) -> None:
    """Print a table that belongs to no result: its view on a terminal, and otherwise its CSV."""
    from gaptdi.core.csv_tables import write_csv
    from gaptdi.core.tables import rows_of

    with standard_output():
        if sys.stdout.isatty():
            draw([make_view(list(rows_of(table)))])
        else:
            write_csv([table], sys.stdout)


def draw(views: Iterable["View"], sentences: Sequence[str] = ()) -> None:
    """Draw tables on the terminal, and print some sentences after the last."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    def plain(text: str, style: str = "") -> Text:
        # As a Text it is safe from rich's markup, which would swallow a name such as [red].
        return Text("\n".join(map(printable, text.split("\n"))), style=style)

    console = Console(highlight=False)
    for view in views:
        cells = [[printable(column.cell(row)) for column in view.columns] for row in view.rows]
        table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
        least_width = 2 * (len(view.columns) - 1)  # the space between the columns
        for place, column in enumerate(view.columns):
            header = plain(column.header)
            width = max(map(len, [*column.header.split("\n"), *(row[place] for row in cells)]))
            if column.is_text:  # only text may wrap
                table.add_column(header, overflow="fold")
            else:
                table.add_column(header, justify="right", no_wrap=True, min_width=width)
            least_width += min(width, _NARROWEST_TEXT) if column.is_text else width
        for row in cells:
            table.add_row(*map(Text, row))
        console.print(plain("\n" + printable(view.title), "bold"))
        # To fit a narrow terminal, rich would drop columns and digits. Let the lines run over.
        Console(highlight=False, width=max(console.width, least_width)).print(table)
        if view.caption:
            console.print(plain(view.caption, "dim"))
    if sentences:
        console.print(plain("\n".join(["", *map(printable, sentences)])))
