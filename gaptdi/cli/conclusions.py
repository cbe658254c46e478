"""Sentences that say what a table shows, and claim no more than its intervals do."""

import logging
import math
import sys
from collections.abc import Callable, Sequence
from typing import Any

import gaptdi
from gaptdi.cli.display import Column, Row
from gaptdi.cli.flow import StudyCommand

log = logging.getLogger(__name__)


def costliest(rows: Sequence[Row], regained: str) -> str:
    """Which source costs most, by the column `regained`."""
    first, *others = sorted(rows, key=lambda row: -row[regained])
    if first[regained] <= 0:
        return "Removing one source alone regains nothing."
    # A source that never occurred has no interval, and is passed over.
    low = first[f"{regained}_ci_low"]
    rivals = [row for row in others if row[f"{regained}_ci_high"] > low]
    if others and (rivals or math.isnan(low)):
        return (
            f"{first['source']} costs most here, but {(rivals or others)[0]['source']} may cost "
            "as much. More --realizations would rank them."
        )
    return f"The source that costs most is {first['source']}."


def best_point(rows: Sequence[Row], varied: Sequence[Column], change: str) -> str:
    """Which point of a sweep gains most on the first, by the column `change`."""
    gaining = [row for row in rows if (row.get(f"{change}_ci_low") or 0) > 0]
    if not gaining:
        return "No point is shown to keep more than the first."
    best = max(gaining, key=lambda row: row[change])
    point = ", ".join(column.cell(best) for column in varied)
    return f'The largest gain is in the row "{point}": {best[change]:.3g} points, on average.'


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
