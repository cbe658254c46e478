"""The command of a study whose answer is a sentence, which must not be lost in a pipe."""

import logging
import sys
from collections.abc import Callable, Sequence
from typing import Any

import gaptdi
from gaptdi.cli.display import Row
from gaptdi.cli.flow import StudyCommand

log = logging.getLogger(__name__)


class ConcludingCommand(StudyCommand):
    """In a pipe it says the `conclusions` from its summary. A terminal has them under the table."""

    def __init__(
        self, name: str, *, conclusions: Callable[[list[Row]], Sequence[str]], **details: Any
    ) -> None:
        super().__init__(name, **details)
        self._conclusions = conclusions

    def save(self, result: "gaptdi.Result", out: str | None) -> None:
        super().save(result, out)
        if not sys.stdout.isatty():
            for sentence in self._conclusions(result.rows()):
                log.info("%s", sentence)
