"""The rows of a gap list. Files of gaps and the logs of scenarios both start here.

`gap_columns` finds the columns, `gap_edges` reads their times, and `gap_times` places those in the
record. What any of them finds missing is collected, and refused once.
"""

import logging
import unicodedata
from dataclasses import dataclass

import numpy as np

from gaptdi.base import units
from gaptdi.base.arrays import Bools, Floats
from gaptdi.base.errors import InputError, choose, shown
from gaptdi.core.channels import ALL, parse_channels
from gaptdi.core.csv_tables import unescape
from gaptdi.core.log_options import LogOptions, Needs
from gaptdi.core.outage_log import ONGOING
from gaptdi.core.record import Record
from gaptdi.core.recording import POLARITIES
from gaptdi.io.tables import gap_doubts
from gaptdi.io.tables.gap_columns import WANTED, Columns, find_columns, is_header
from gaptdi.io.tables.gap_edges import Edges, read_edges, says_ongoing
from gaptdi.io.tables.gap_times import Frame, Timeline, find_duration, find_origin, seconds_of
from gaptdi.io.tables.gap_units import Unit
from gaptdi.io.tables.layout import Layout, NoKnownHeader, find_layout, guess_layout
from gaptdi.io.tables.plain_rows import Labels
from gaptdi.io.tables.sheet import Sheet, read_laid_out, words_of
from gaptdi.io.tables.titles import EDGES, GAP_WORDS, OBSERVING_WORDS, VALID_WORDS, read_title

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class GapRows:
    """A table whose columns have their roles."""

    sheet: Sheet
    columns: Columns
    needs: Needs
    """What the list leaves open so far. `timeline` refuses it if there is any."""

    @classmethod
    def parse(cls, text: str, name: str, options: LogOptions) -> "GapRows":
        """Find the table in `text`, and its columns."""
        named = options.columns or {}

        def find(lines: list[str]) -> Layout:
            try:
                return find_layout(lines, name, lambda cells: is_header(cells, named), WANTED)
            except NoKnownHeader:
                layout = guess_layout(lines)
                if layout is None:
                    raise
                return layout

        def is_free_text(title: str) -> bool:
            is_named = any(title == named.get(role) for role in (*EDGES, "channel"))
            return not is_named and read_title(title).role in ("", "source")

        sheet = read_laid_out(text, name, find, is_free_text)
        needs = Needs(name, options)
        return cls(sheet, find_columns(sheet, needs), needs)

    @property
    def _edge_words(self) -> set[str]:
        """The words in the titles of the columns of times."""
        titles = [self.sheet.title(self.columns[r].index) for r in EDGES if r in self.columns]
        return {word for title in titles for word in words_of(title)}

    @property
    def is_segwizard(self) -> bool:
        """Bare columns between blanks. By custom they list good time, and nothing says so."""
        sheet = self.sheet
        if not sheet.separator.isspace() or any(self.labels("channel").names):
            return False
        return (
            sheet.header is None or sheet.header_is_comment
        ) and not self._edge_words & GAP_WORDS

    def polarity(self, stated: str | None) -> str:
        """Whether the rows are "gaps" or "valid" time, given what the file has `stated`."""
        options, name = self.needs.options, self.sheet.name
        stated = stated and choose(stated, POLARITIES, f"{name}: what it lists")
        if stated and options.lists not in (None, stated):
            raise InputError(
                f"{name} states that it marks {stated}, and {options.spell('lists')} says "
                f"{options.lists}. Leave {options.spell('lists')} out."
            )
        given = stated or options.lists
        if given:
            return given
        if self.is_segwizard or self._edge_words & VALID_WORDS:
            why = (
                "Its titles speak of"
                if self._edge_words & VALID_WORDS
                else "By custom such a list holds"
            )
            choices = f"{options.spell('lists', 'valid')} or {options.spell('lists', 'gaps')}"
            self.needs.add(
                f"{why} good time, but that is not certain. Give {choices}.", lists="valid"
            )
            return "valid"
        if self._edge_words & OBSERVING_WORDS and not self._edge_words & GAP_WORDS:
            title = self.sheet.title(self.columns["start"].index)
            self.needs.doubt(
                f"Its rows count as gaps, though the title {shown(title)} suggests good time. "
                f"If they are good time, give {options.spell('lists', 'valid')}.",
                lists="valid",
            )
        return "gaps"

    def labels(self, role: str) -> Labels:
        """The text of each row in a role such as "source". It is empty if there is no column."""
        if role not in self.columns:
            return Labels.empty(len(self.sheet.rows))
        labels = self.sheet.labels(self.columns[role].index)
        return labels.renamed([unicodedata.normalize("NFC", unescape(n)) for n in labels.names])

    def channels(self) -> Labels:
        """The channels of each row, checked."""
        labels = self.labels("channel")
        hint = "" if self.sheet.header else " (the third column, as there is no header)"
        for name in filter(None, labels.names):
            try:
                parse_channels(name, f"the channel{hint}")
            except InputError as error:
                raise InputError(f"{self.sheet.place(labels.first_row(name))}: {error}") from None
        return labels

    def check_all_channels(self) -> None:
        """Refuse rows that name single channels."""
        if any(parse_channels(name, self.sheet.name) != ALL for name in self.channels().names):
            raise InputError(
                f"{self.sheet.name} names single channels, which only a list of gaps in the "
                "telemetry can. Remove that column."
            )

    def only_one(self, role: str) -> str:
        """The value of a column that must not vary, as in the gaps.csv of a run."""
        values = self.labels(role).names
        if len(values) > 1:
            raise InputError(
                f"{self.sheet.name} holds more than one {role} ({values[0]}, {values[1]}), and a "
                "list of gaps is one mask. Keep the rows of one, or name the run folder."
            )
        return values[0] if values else ""

    def timeline(self, frame: Frame) -> Timeline:
        """The times of the rows, and the record that they lie in."""
        sheet, needs, options = self.sheet, self.needs, self.needs.options
        edges = self._edges(frame)
        origin = find_origin(edges, frame, needs)
        seconds = seconds_of(edges, origin)
        start, end = seconds["start"], seconds["end"]
        if not needs.suggested.keys() & {"columns", "date_format", "time_unit"}:
            self._check_order(seconds, edges)
        duration = find_duration(start, end, origin, frame, needs)
        first = edges.times["start"]
        if needs.causes and first.lacks_unit and "time_unit" not in needs.suggested:
            needs.add(
                f"Its numbers count as seconds, unless {options.spell('time_unit')} is given."
            )
        needs.refuse()
        if edges.ongoing.any():
            self._check_ongoing(start, edges.ongoing)
            end = np.where(edges.ongoing, np.maximum(start, origin.t0 + duration), end)
        timeline = Timeline(start, end, edges.ongoing, origin, duration, first.lacks_unit)
        gap_doubts.check_unread(sheet, self.columns, options)
        gap_doubts.check_rivals(sheet, self.columns, timeline, first.unit, float(1 / frame.rate))
        gap_doubts.check_for_dates(sheet.name, timeline, options)
        return timeline

    def _edges(self, frame: Frame) -> Edges:
        needs, options = self.needs, self.needs.options
        t0 = options.t0 if isinstance(options.t0, float) else frame.t0
        try:
            return read_edges(self.sheet, self.columns, needs, frame.rate, float(t0 or 0))
        except InputError:
            if not needs.causes:
                raise
            # The fault may lie in a guess, so ask for what is missing first.
            if frame.duration is None and not options.span:
                needs.add(
                    "It does not say how long the record is: give --duration or --span.", span=""
                )
            needs.refuse()
            raise

    def _check_order(self, seconds: dict[str, Floats], edges: Edges) -> None:
        """Refuse a row that ends before it starts, or whose third number is not its length."""
        sheet, columns = self.sheet, self.columns
        lengths = seconds["end"] - seconds["start"]
        if (lengths < 0).any():
            fault = "which is before its start" if "end" in columns else "which is negative"
            column = columns.get("end") or columns["duration"]
            raise sheet.error(
                int((lengths < 0).argmax()), column.index, f"{fault}. Correct the row."
            )
        if "end" in columns and "duration" in seconds:
            unit = edges.times["duration"].unit or Unit()
            off = (np.abs(lengths - seconds["duration"]) > 1e-3 * unit.seconds) & ~edges.ongoing
            if off.any():
                complaint = f"which is not the end less the start. Add a header, such as {WANTED}."
                raise sheet.error(int(off.argmax()), columns["duration"].index, complaint)

    def _check_ongoing(self, start: Floats, ongoing: Bools) -> None:
        """Refuse an empty end that is likely a slip, as the same kind of outage comes later."""
        column = self.columns.get("end") or self.columns["duration"]
        sources, channels = self.labels("source").codes, self.labels("channel").codes
        kinds = sources.astype(np.int64) * (channels.max() + 1) + channels
        _, kinds = np.unique(kinds, return_inverse=True)
        latest = np.full(kinds.max() + 1, -np.inf)
        np.maximum.at(latest, kinds, start)
        for row in np.flatnonzero(ongoing & (start < latest[kinds])).tolist():
            if not says_ongoing(self.sheet, row, column):
                raise self.sheet.error(
                    row,
                    column.index,
                    f'but a like outage starts later. Add the end, or write "{ONGOING}" if it '
                    "lasts to the record's end.",
                )

    def warn_of_ongoing(self, timeline: Timeline) -> None:
        """Say which rows have no end yet."""
        rows = np.flatnonzero(timeline.ongoing)
        if len(rows):
            others = f" So are {len(rows) - 1} more." if len(rows) > 1 else ""
            place = self.sheet.place(int(rows[0]))
            log.warning("%s has no end, and is taken to last to the record's end.%s", place, others)


def check_inside(name: str, start: Floats, end: Floats, record: Record, t0: str = "--t0") -> None:
    """Warn of rows that the record cuts. Refuse a list that misses the record altogether.

    `t0` is how a message names the setting of the origin.
    """
    first, last = record.t0, record.t0 + record.duration
    count = len(start)
    short = np.flatnonzero((end - start < 2 * record.dt) & (start >= first) & (end < last))
    first_samples, end_samples = record.locate(start[short], end[short] - start[short])
    empty = int((first_samples == end_samples).sum())
    if empty:
        log.warning("%s: %d of %d rows are too short to hold a sample.", name, empty, count)
    lasting = end > start
    if lasting.any() and not (lasting & (end > first) & (start < last)).any():
        raise InputError(
            f"{name}: its times, {units.write_number(start[lasting].min())} to "
            f"{units.write_number(end[lasting].max())} s, all lie outside the record, "
            f"{units.write_number(first)} to {units.write_number(last)} s. Give the time at which "
            f"the record starts with {t0}, and check its duration."
        )
    slack = 1e-3 * record.dt
    cut = int((lasting & ((start < first - slack) | (end > last + slack))).sum())
    if cut:
        log.warning(
            "%s: %d of %d rows reach outside the record, %s to %s s, and were cut to it.",
            name, cut, lasting.sum(), units.write_number(first), units.write_number(last),
        )  # fmt: skip
