"""Reading an outage log, from its text to the start and the end of each row in seconds.

A log is a table whose rows are gaps, or else valid time: that is its *polarity*. The steps are to
find the table, give each column its *role* (start, end, source...), read the times, and place them
in the *record*, the stretch of time that is studied. Last come checks of the rows, and cautions
about anything that may have been misread.

The base class `Log` holds the table and its `columns` by role. A step that lacks an option, such as
the record's length, calls its `ask(sentence, option=value)` and goes on with that value. The
sentences collect in `questions` and the values in `suggested`, until `refuse_if_asked` raises one
error with them all. `spell` writes an option as the user would: as a flag, or as a scenario's key.
"""

import contextlib
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from gaptdi.base import dates, limits
from gaptdi.base.arrays import Bools, Floats
from gaptdi.base.errors import InputError, shown
from gaptdi.base.notes import caution, notice
from gaptdi.base.text import decode
from gaptdi.base.units import DAY, HOUR, parse_duration
from gaptdi.core.outage_log import ONGOING, LogKeys, LogOptions
from gaptdi.io.logs.columns import SAYS_ONGOING, USUAL_HEADER, Log, is_header, titled_columns
from gaptdi.io.logs.declarations import stated_in, zone_columns
from gaptdi.io.logs.record_span import KnownRecord, RecordStart, find_duration, find_start
from gaptdi.io.logs.times import Times, TimeUnit, read_times, unit_columns
from gaptdi.io.tables.layout import NoKnownHeader, find_layout, guess_layout, looks_numeric
from gaptdi.io.tables.rows import read_sheet
from gaptdi.io.tables.sheet import Labels, Sheet
from gaptdi.io.tables.titles import (
    GAP_WORDS,
    SECONDS_IN,
    TIME_ROLES,
    VALID_WORDS,
    read_log_title,
    words_of,
)
from gaptdi.io.tables.workbooks import read_table_file

_OBSERVING_WORDS = {
    *("orbit", "sector", "observation", "obs", "science", "segment", "run", "lock"),
    *("pass", "contact"),
}
"""In the title of a start or an end, these suggest that the rows are not gaps."""
_PASS_WORDS = {"pass", "passes", "contacts", "visibility"}
_WORDS_THAT_MATTER = {
    *("link", "spacecraft", "sc", "mosa", "channel", "channels"),
    *("day", "date", "unit", "units", "valid", "good", "flag", "status"),
}
"""A column with one of these in its title may change what a row means."""
_DAY_COUNTS = {
    "mjd": ("Modified Julian Days, or a spreadsheet's dates", 30_000, 80_000),
    "jd": ("Julian Days", 2_430_000, 2_480_000),
}
"""For each scale, its name and its range from about 1940 to 2080."""


def read_log_text(path: Path) -> str:
    """The text of a log's file, which may be a workbook."""
    return decode(read_table_file(path, limits.TABLE_BYTES, "Split the log.", is_header), str(path))


def open_log(text: str, name: str, options: LogOptions) -> Sheet:
    """Find the table of a log in its text."""
    named = options.columns or {}
    try:
        layout = find_layout(text, name, lambda cells: is_header(cells, named), USUAL_HEADER)
    except NoKnownHeader as refusal:
        guessed = guess_layout(text)  # so that a refusal can suggest `--columns`
        if guessed is None:
            raise refusal from None
        layout = guessed

    def is_free_text(title: str) -> bool:
        is_named = any(title == named.get(role) for role in (*TIME_ROLES, "channel"))
        return not is_named and read_log_title(title).role in ("", "source")

    sheet = read_sheet(text, name, layout, is_free_text)
    if "rows" in stated_in(sheet) and not text.endswith("\n"):
        raise InputError(f"{name} is cut off in its last line. Export it again.")
    return sheet


@dataclass(frozen=True)
class Intervals:
    """The rows of a log in seconds, on the scale of the record's `t0`."""

    start: Floats
    end: Floats
    ongoing: Bools
    """The rows that have no end yet. They last to the end of the record."""
    lists: str
    """Whether the rows are "gaps" or "valid" time."""
    origin: RecordStart
    duration: float
    """The length of the record."""
    lacks_units: bool
    """Whether the times are bare numbers, which were taken for seconds."""


class LogReader(Log):
    """Reads the rows of a log as intervals, and checks them."""

    def __init__(self, sheet: Sheet, options: LogOptions) -> None:
        self.stated = stated_in(sheet)  # the metadata in its comments, such as `lists: valid`
        super().__init__(sheet, options)
        titles = [self.title(role) for role in TIME_ROLES if role in self.columns]
        self._time_title_words = set(words_of(" ".join(titles)))
        # The index of the column that says where a row ends, which may hold durations.
        self._end_column = self.columns["end" if "end" in self.columns else "duration"].index

    @property
    def is_segwizard(self) -> bool:
        """Whether it has LIGO's segwizard format, bare columns that by custom list good time."""
        layout = self.sheet.layout
        if not layout.separator.isspace() or self._time_title_words & GAP_WORDS:
            return False
        has_channels = "channel" in self.columns and any(self.labels("channel").names)
        return (layout.header is None or layout.header_is_comment) and not has_channels

    def intervals(self, known: KnownRecord) -> Intervals:
        """Read the rows' times, and find their record. Part of that may be `known` already."""
        lists = self._find_polarity()
        times = self._read_times(known)
        origin = find_start(times, known, self)
        start = origin.seconds(times["start"])
        end = origin.seconds(times["end"]) if "end" in times else start + times["duration"].values
        ongoing = np.isnan(end)
        end = np.where(ongoing, start, end)
        are_times_guessed = self.suggested.keys() & {"columns", "date_format", "time_unit"}
        if not are_times_guessed:
            self._check_lengths(end - start, times)
        duration = find_duration(self, start, end, origin, known, lists)
        unit = times["start"].unit
        if self.questions and unit.is_assumed and "time_unit" not in self.suggested:
            self.ask(f"Its numbers count as seconds, unless {self.spell('time_unit')} is given.")
        self._question_polarity(start, end)
        self.refuse_if_asked()

        if ongoing.any():
            self._check_ongoing(start, ongoing)
            end = np.where(ongoing, np.maximum(start, origin.t0 + duration), end)
        intervals = Intervals(start, end, ongoing, lists, origin, duration, unit.is_assumed)
        self._check_unread_columns()
        self._caution_of_inclusive_end()
        self._check_redundant_columns(intervals, times["start"], known)
        if unit.is_assumed and len(start):
            self._caution_of_numbers_like_dates(intervals)
        return intervals

    def caution_of_ongoing(self, intervals: Intervals) -> None:
        """Say which rows have no end yet."""
        rows = np.flatnonzero(intervals.ongoing)
        if len(rows):
            others = f" So are {len(rows) - 1} more." if len(rows) > 1 else ""
            caution(
                "log-row-has-no-end",
                f"{self.sheet.place(int(rows[0]))} has no end, and is taken to last to the "
                f"record's end.{others}",
            )

    def _find_polarity(self) -> str:
        """Whether the rows are "gaps" or "valid" time. If they seem to be valid time, ask."""
        speaks_of_valid = bool(self._time_title_words & VALID_WORDS)
        lists = self.options.known_polarity(self.name, self.stated.get("lists"))
        if lists or not (speaks_of_valid or self.is_segwizard):
            return lists or "gaps"
        why = "Its titles speak of" if speaks_of_valid else "By custom such a list holds"
        choices = f"{self.spell('lists', 'valid')} or {self.spell('lists', 'gaps')}"
        self.ask(f"{why} good time, but that is not certain. Give {choices}.", lists="valid")
        return "valid"

    def _question_polarity(self, start: Floats, end: Floats) -> None:
        """Point out signs that the rows are not gaps: in a refusal that is due, or a caution."""
        title, spell = self.title("start"), self.spell
        # AOS, acquisition of signal, is the start of a ground station's pass.
        is_observing = self._time_title_words & _OBSERVING_WORDS or "aos" in words_of(title)
        if self.stated.get("lists") or self.options.lists or self._time_title_words & GAP_WORDS:
            return
        if is_observing:
            doubt = (
                f"Its rows count as gaps, though the title {shown(title)} suggests good time. "
                f"If they are good time, give {spell('lists', 'valid')}."
            )
            if self.questions:
                self.ask(doubt, lists="valid")
            else:
                caution("log-may-list-good-time", f"{self.name}: {doubt}")
        elif sign := self._sign_of_passes(start[:1000], end[:1000]):
            doubt = (
                f"{self.name} looks like a list of ground station passes, as {sign}. Passes are "
                "not gaps: name the file under a scenario's windows. If data are lost during its "
                f"rows, give {spell('lists', 'gaps')}."
            )
            if self.questions:  # so suggest no command that would count them as gaps
                raise InputError(doubt)
            caution("log-may-list-passes", doubt)

    def _sign_of_passes(self, start: Floats, end: Floats) -> str:
        """Why the log seems to list a ground station's passes. Empty if it does not."""
        words = set(words_of(Path(self.name).stem))
        names_gaps = words & {*GAP_WORDS, "outages", "lost", "missed"}
        has_causes = self.columns.keys() & {"source", "channel"}
        is_in_scenario = isinstance(self.options, LogKeys)
        if is_in_scenario or names_gaps or has_causes:
            return ""
        if words & _PASS_WORDS:
            return "its name suggests"
        if len(start) < 5 or np.median(end - start) < 4 * HOUR:
            return ""
        is_daily = abs(np.median(np.diff(np.sort(start))) - DAY) < HOUR
        return "it has a row of several hours each day" if is_daily else ""

    def _read_times(self, known: KnownRecord) -> dict[str, Times]:
        t0 = self.options.t0 if isinstance(self.options.t0, float) else known.t0
        try:
            return read_times(self, known.rate, float(t0 or 0))
        except InputError:
            # The fault may lie in a suggested value, so ask for what is missing first.
            if self.questions and known.duration is None and not self.options.span:
                cause = "It does not say how long the record is: give --duration or --span."
                self.ask(cause, span="")  # suggests the flag --span, which takes no value
            self.refuse_if_asked()
            raise

    def _check_lengths(self, lengths: Floats, times: dict[str, Times]) -> None:
        """Refuse a row that ends before it starts, or whose duration disagrees with its end."""
        fault = "which is before its start" if "end" in times else "which is negative"
        self.sheet.refuse(lengths < 0, self._end_column, f"{fault}. Correct the row.")
        if "end" in times and "duration" in times:
            durations = times["duration"]
            self.sheet.refuse(
                np.abs(lengths - durations.values) > 1e-3 * durations.unit.seconds,
                self.columns["duration"].index,
                f"which is not the end less the start. Add a header, such as {USUAL_HEADER}.",
            )

    def _check_ongoing(self, start: Floats, ongoing: Bools) -> None:
        """An empty end is likely a slip if the same source and channels fail again later."""
        import pandas as pd

        kinds = [self.labels("source").codes, self.labels("channel").codes]
        last_start = pd.Series(start).groupby(kinds).transform("max").to_numpy()
        is_blank = [cell.lower() not in SAYS_ONGOING for cell in self.sheet.cells(self._end_column)]
        self.sheet.refuse(
            ongoing & is_blank & (start < last_start),
            self._end_column,
            f'but an outage of the same kind starts later. Add the end, or write "{ONGOING}" if it '
            "lasts to the record's end.",
        )

    def _check_unread_columns(self) -> None:
        """Name the columns that are not read. Refuse times of day that belong to no date."""
        sheet, titled = self.sheet, titled_columns(self.sheet.header)
        # Used are the columns with a role, further times (which are checked), units and time zones.
        used = {index for c in self.columns.values() for index in (c.index, c.day_index)}
        used |= {column.index for role in TIME_ROLES for column in titled.get(role, [])}
        used |= {i for i in unit_columns(sheet) if sheet.first_cell(i).casefold() in SECONDS_IN}
        used |= set(zone_columns(sheet))
        has_whole_days = dates.is_day(self.first_cell("start"))
        unread, may_matter = [], False
        for index, title in enumerate(sheet.header):
            cell = "" if index in used else sheet.first_cell(index)
            if has_whole_days and dates.is_time_of_day(cell) and not self.options.columns:
                option = self.spell("columns", "date=NAME,start=NAME")
                raise sheet.error(
                    0,
                    index,
                    "and this column is not read. Join each date with its time, as in "
                    f"2035-01-31T12:00, or give {option}.",
                )
            if cell:
                unread.append(sheet.title(index))
                may_be_end = read_log_title(title).role == "end" and "end" not in self.columns
                may_matter |= may_be_end and looks_numeric(cell)
                may_matter |= bool(set(words_of(title)) & _WORDS_THAT_MATTER)
        if unread:
            text = f"{self.name}: these columns are not read: {', '.join(unread)}."
            (caution if may_matter else notice)("log-columns-not-read", text)

    def _caution_of_inclusive_end(self) -> None:
        """An end is where data resume. A title may say that it is the last day or sample lost."""
        end = self.columns.get("end")
        if end and end.title.other_words & {"inclusive", "incl"}:
            is_day = dates.is_day(self.first_cell("end"))
            if is_day or end.title.in_samples:
                step = "day" if is_day else "sample"
                caution(
                    "log-end-inclusive",
                    f"{self.name}: each row stops before the {step} in {shown(self.title('end'))}. "
                    f"If that {step} belongs to the row, write the next one.",
                )

    def _check_redundant_columns(
        self, intervals: Intervals, start: Times, known: KnownRecord
    ) -> None:
        """Give a caution where a further column, such as a duration beside the end, disagrees."""
        sheet, start_column = self.sheet, self.columns["start"]
        # A duration with no unit is in seconds, or in the start's unit if no title gives that.
        default_unit = TimeUnit() if TimeUnit.in_title(start_column.title) else start.unit
        for role, columns in titled_columns(sheet.header).items():
            for column in columns if role in TIME_ROLES else []:
                unit = TimeUnit.in_title(column.title)
                if unit is None and role == "duration" and not column.title.unknown_unit:
                    unit = default_unit
                is_read = column.index in (start_column.index, self._end_column)
                holds_dates = unit and unit.scale and role != "duration"  # such as GPS times
                if is_read or unit is None or holds_dates:
                    continue
                with contextlib.suppress(InputError):  # a column that is not read may hold anything
                    differs = self._rows_that_differ(column.index, role, unit, intervals, known)
                    if differs.any():
                        used = start_column.index if role == "start" else self._end_column
                        title = sheet.title(used)
                        complaint = f"which disagrees with {title}. The log is read by {title}."
                        error = sheet.error(int(differs.argmax()), column.index, complaint)
                        caution("log-columns-disagree", str(error))

    def _rows_that_differ(
        self, index: int, role: str, unit: TimeUnit, intervals: Intervals, known: KnownRecord
    ) -> Bools:
        """The rows in which the column at `index` is more than one `unit` from the `intervals`."""
        (numbers,) = self.sheet.numbers([index])
        step = float(1 / known.rate) if unit.in_samples else unit.seconds
        seconds = numbers * step
        if role == "duration":
            expected = intervals.end - intervals.start
        else:
            in_record = intervals.start if role == "start" else intervals.end
            expected = in_record - intervals.origin.shift  # counted from the log's own zero
            if unit.in_samples:  # which count from the record's start
                seconds += intervals.origin.t0 if known.t0 is None else known.t0
        differs = np.abs(seconds - expected) > step
        if role == "duration" and np.isnan(numbers).any():  # some cells are text
            differs |= _durations_differ(self.sheet.labels(index), expected)
        return np.asarray(differs & ~intervals.ongoing)

    def _caution_of_numbers_like_dates(self, intervals: Intervals) -> None:
        """Bare numbers are read as seconds. Say so if they look like 20350102, or like an MJD."""
        start, spell = intervals.start, self.spell
        first, last = start.min(), np.where(intervals.ongoing, start, intervals.end).max()
        if _is_packed_date(first) and _is_packed_date(start.max()):
            caution(
                "log-numbers-like-dates",
                f"{self.name}: its times look like dates, as {first:.0f} does, but have no unit "
                "and are read as seconds. If they are dates, give "
                f"{spell('date_format', '%Y%m%d')}.",
            )
        covers_little = self.options.span or last - first < 1e-3 * intervals.duration
        for scale, (kind, least, most) in _DAY_COUNTS.items():
            if covers_little and least < first and start.max() < most:
                caution(
                    "log-numbers-like-dates",
                    f"{self.name}: its times look like dates ({kind}), but have no unit and are "
                    f"read as seconds, so they cover just {last - first:.3g} s. Give "
                    f"{spell('time_unit', scale)} if they are days, excel if they are a "
                    "spreadsheet's, or s if they are seconds.",
                )


def _durations_differ(durations: Labels, seconds: Floats) -> Bools:
    """The rows whose duration, such as "3 h" or 25:00, is far from `seconds` in any reading."""
    readings = np.full((len(durations.names), 2), np.nan)
    for reading, cell in zip(readings, durations.names, strict=True):
        with contextlib.suppress(InputError):
            is_ambiguous = cell.count(":") == 1  # hours and minutes, or minutes and seconds
            reading[:] = parse_duration(f"{cell}:00" if is_ambiguous else cell, "")
            reading[1] /= 60 if is_ambiguous else 1
    # Such a duration is often rounded, to a unit that is not known.
    least_error = np.abs(readings[durations.codes].T - seconds).min(axis=0)
    return np.asarray(least_error > 60 + seconds / 2)


def _is_packed_date(number: float) -> bool:
    """Whether a number reads as YYYYMMDD."""
    is_in_range = number % 1 == 0 and 19_500_101 <= number <= 20_991_231
    return bool(is_in_range and dates.DateFormat("", None, "%Y%m%d").matched(f"{number:.0f}"))
