"""Notes: what a reader must know about a result, beside its numbers.

Code at any depth calls `notice` or `caution`. The note goes to the logger `gaptdi`, and to every
`collecting` block that is open, which is how a study attaches it to its result.
"""

import contextlib
import logging
from collections.abc import Iterable, Iterator
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Literal

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Note:
    """A remark that belongs to a result.

    Attributes
    ----------
    level : "notice" or "caution"
        A notice says what was assumed or done. A caution is a reason to doubt the result.
    code : str
        A short name for the kind of note, such as "queue-overloaded", for scripts to test.
    text : str
        One or two plain sentences.
    subject : str
        What it is about, such as the path of a source, if notes of its kind may be about several
        things. It tells them apart while a study runs, and is not stored.

    Examples
    --------
    >>> scenario = gaptdi.load_scenario("planned", set={"planned.short.first_at": "5 yr"})
    >>> [(note.level, note.code) for note in scenario.notes]
    [('caution', 'source-never-occurs')]
    """

    level: Literal["notice", "caution"]
    code: str
    text: str
    subject: str = field(default="", compare=False, repr=False)

    def as_data(self) -> dict[str, str]:
        """The note as it is stored."""
        return {"level": self.level, "code": self.code, "text": self.text}


_collectors: ContextVar[tuple[list[Note], ...]] = ContextVar("collectors", default=())
_is_logged: ContextVar[bool] = ContextVar("is_logged", default=True)


def notice(code: str, text: str, subject: str = "") -> None:
    """Say what was assumed or done to reach the result."""
    announce(Note("notice", code, text, subject))


def caution(code: str, text: str, subject: str = "") -> None:
    """Give a reason to doubt the result."""
    announce(Note("caution", code, text, subject))


def announce(note: Note) -> None:
    """Collect a note, and log it unless it has been collected before."""
    collectors = _collectors.get()
    if _is_logged.get() and not (collectors and note in collectors[0]):
        log.log(logging.WARNING if note.level == "caution" else logging.INFO, "%s", note.text)
    adopt([note])


def adopt(notes: Iterable[Note]) -> None:
    """Collect notes that were logged earlier, such as those from reading a scenario."""
    for note in notes:
        for collector in _collectors.get():
            if note not in collector:
                collector.append(note)


@contextlib.contextmanager
def collecting(*, silent: bool = False) -> Iterator[list[Note]]:
    """Gather the distinct notes of a block of code, in order, in the list that this yields.

    They also reach the blocks around this one and the logger, unless it is `silent`.
    """
    notes: list[Note] = []
    collectors = _collectors.set((notes,) if silent else (*_collectors.get(), notes))
    is_logged = _is_logged.set(_is_logged.get() and not silent)
    try:
        yield notes
    finally:
        _collectors.reset(collectors)
        _is_logged.reset(is_logged)
