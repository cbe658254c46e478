"""Messages, progress and exit status."""

import contextlib
import errno
import logging
import os
import shutil
import sys
import textwrap
from collections.abc import Iterator

import click

from gaptdi.base import progress
from gaptdi.base.errors import GaptdiError, InputError
from gaptdi.base.text import printable

MISSED_REQUIREMENT = 3


def say(message: str) -> None:
    """Write a message to standard error, wrapped if that is a terminal."""
    text = printable(message)
    if sys.stderr.isatty():
        width = shutil.get_terminal_size().columns
        lines = textwrap.wrap(text, width, break_long_words=False, break_on_hyphens=False)
        text = "\r\x1b[K" + "\n".join(lines)  # over any progress bar
    with contextlib.suppress(OSError):
        click.echo(text, err=True)


class _Messages(logging.Handler):
    """Each message once, however many points of a sweep repeat it."""

    def __init__(self) -> None:
        super().__init__()
        self._said: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        message = ("Warning: " if record.levelno >= logging.WARNING else "") + record.getMessage()
        if message not in self._said:
            self._said.add(message)
            say(message)


@contextlib.contextmanager
def _bar(unit: str, total: int) -> Iterator[progress.Advance]:
    from tqdm import tqdm

    scaled = total > 99_999
    with tqdm(total=total, unit=f" {unit}", unit_scale=scaled, delay=0.5, leave=False) as bar:
        yield bar.update


@contextlib.contextmanager
def attended(*, quiet: bool) -> Iterator[None]:
    """Run a command: show what it has to say, and end any failure with a message and a status."""
    logger, handler = logging.getLogger("gaptdi"), _Messages()
    level = logger.level
    logger.setLevel(logging.WARNING if quiet else logging.INFO)
    logger.addHandler(handler)
    try:
        with progress.shown_by(_bar if sys.stderr.isatty() and not quiet else None):
            yield
    except GaptdiError as error:
        say(f"Error: {error}")
        sys.exit(2 if isinstance(error, InputError) else 1)
    except OSError as error:
        say(f"Error: {error.filename or 'input or output'}: {error.strerror or error}.")
        sys.exit(1)
    except MemoryError:
        say("Error: out of memory. Ask for fewer realizations or gaps, or use fewer --jobs.")
        sys.exit(1)
    except KeyboardInterrupt:
        say("Interrupted. No result is left half written.")
        sys.exit(130)
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)


@contextlib.contextmanager
def standard_output() -> Iterator[None]:
    """A reader that stops early, as `head` does, is no failure: the results are saved by then."""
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
