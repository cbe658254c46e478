"""An outage log's table, and which of its columns holds the start, the end, the cause and so on.

An outage log is a table with a row for each gap. What a column holds is its *role*: "start", "end",
"duration", "source" (the cause) or "channel". Roles come from the option `--columns`, else from the
titles, and in a log with no header from the order of the columns. If that finds no start, or
neither an end nor a duration, the log is refused with a suggestion for `--columns`.

A start or an end may take two columns, a day and a time of day. These are told by their first
cells, and paired. `--columns` can also name the start's column of days, as the role "date".
"""

import itertools
import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from gaptdi.base import dates, limits
from gaptdi.base.arrays import Bools
from gaptdi.base.errors import InputError, shown, suggest
from gaptdi.base.notes import caution
from gaptdi.base.options import spelling_of
from gaptdi.core.channels import ALL, parse_channels
from gaptdi.core.csv_tables import unescape
from gaptdi.core.outage_log import ONGOING, LogKeys, LogOptions, MissingOptions, write_columns
from gaptdi.io.tables.layout import count_numeric, looks_numeric
from gaptdi.io.tables.sheet import Labels, Sheet
from gaptdi.io.tables.titles import SOURCE_TITLES, Title, read_log_title, words_of

SAYS_ONGOING = {ONGOING, "on-going", "open", "still going on", "in progress", "present", "now"}
NO_END = {"", "-", "\u2013", "\u2014", *SAYS_ONGOING}
"""The cells that say that an outage has not ended yet."""
USUAL_HEADER = "start_s,end_s (or start_sample,end_sample, or duration_s for the end)"
_FAILURE_RATE_WORDS = {"fit", "mtbf", "mttf", "lambda", "rate"}


@dataclass(frozen=True)
class LogColumn:
    """A column of a log, and what its title says."""

    index: int
    title: Title = Title()  # noqa: RUF009
    day_index: int | None = None
    """The column with the day, if this one has only the time of day."""


Columns = dict[str, LogColumn]
"""By role: "start", then "end" or "duration" or both, and perhaps "source", "channel" and more."""


class Log:
    """A log that is being read: its table, the role of each column, and the options it lacks.

    A step that lacks an option calls `ask`, and goes on with the value that it suggests. So one
    error can name every missing option, and the user need not find them one at a time.
    """

    def __init__(self, sheet: Sheet, options: LogOptions) -> None:
        self.sheet, self.name, self.options = sheet, sheet.name, options
        self.spell = options.spell  # names an option for a message: as a flag, or a scenario's key
        self.questions: list[str] = []
        self.suggested: dict[str, str] = {}
        """A value for each missing option, as it would be typed. That of a flag is empty."""
        self.columns = _find_columns(self)

    def ask(self, question: str, **suggested: str) -> None:
        """Add a sentence to the coming error, unless its options have been asked for already."""
        if not suggested or not suggested.keys() <= self.suggested.keys():
            self.questions.append(question)
            self.suggested |= suggested

    def refuse_if_asked(self) -> None:
        """Raise that error, if anything was asked."""
        if not self.questions:
            return
        causes = f"{self.name}: {' '.join(self.questions)}"
        if isinstance(self.options, LogKeys):  # a scenario names the log
            keys = [self.spell(name, value) for name, value in self.suggested.items()]
            raise InputError(f"{causes} If that fits the file, add {' and '.join(keys)}.")
        words = [w for name, value in self.suggested.items() for w in (spelling_of(name), value)]
        raise MissingOptions(causes, [word for word in words if word])

    def title(self, role: str) -> str:
        """What a message calls the column of a role."""
        return self.sheet.title(self.columns[role].index)

    def first_cell(self, role: str) -> str:
        """The first cell of a role that is not empty."""
        return self.sheet.first_cell(self.columns[role].index)

    def rows_with_time(self, role: str) -> Bools:
        """The rows that must have a time: all but those whose end is empty or "ongoing"."""
        sheet, index = self.sheet, self.columns[role].index
        if role == "start":
            return np.ones(len(sheet), bool)
        has_time = np.array([cell.lower() not in NO_END for cell in sheet.cells(index)], bool)
        if not has_time.all():  # a row that lacks the cell altogether is cut off, and not ongoing
            first = int(has_time.argmin())
            has_time[first:] |= [len(cells) <= index for cells in sheet.rows(first)]
        return has_time

    def labels(self, role: str) -> Labels:
        """The text of each row in a role such as "source". It is empty if no column has that."""
        if role not in self.columns or self.columns[role].index >= self.sheet.width:
            return Labels([""], np.zeros(len(self.sheet), np.int64))
        labels = self.sheet.labels(self.columns[role].index)
        return labels.renamed(unicodedata.normalize("NFC", unescape(n)) for n in labels.names)

    def sources(self) -> Labels:
        """The cause of each row. Two that differ only in case or punctuation get a caution."""
        labels = self.labels("source")
        by_words: dict[tuple[str, ...], str] = {}
        for name in filter(words_of, labels.names):
            words = re.findall(r"[\w+-]+", unicodedata.normalize("NFKC", name).casefold())
            if (first := by_words.setdefault(tuple(words), name)) != name:
                caution(
                    "log-sources-alike",
                    f"{self.sheet.place(labels.first_row(name))}: {shown(name)} counts as another "
                    f"source than {shown(first)}. If they are one, spell them alike.",
                )
                break
        return labels

    def channels(self, *, must_be_all: bool = False) -> Labels:
        """The channels of each row, which are checked."""
        labels = self.labels("channel")
        hint = "" if self.sheet.header else " (the third column, as there is no header)"
        for name in filter(None, labels.names):
            try:
                channels = parse_channels(name, f"the channel{hint}")
            except InputError as error:
                raise InputError(f"{self.sheet.place(labels.first_row(name))}: {error}") from None
            if must_be_all and channels != ALL:
                raise InputError(
                    f"{self.name} names single channels, which only a list of gaps in the "
                    "telemetry can. Remove that column."
                )
        return labels

    def single_value(self, role: str) -> str:
        """The value of a column that must not vary, such as the realization in a run's gaps.csv."""
        values = self.labels(role).names
        if len(values) > 1:
            raise InputError(
                f"{self.name} holds more than one {role} ({values[0]}, {values[1]}), and a list of "
                "gaps is one mask. Keep the rows of one, or name the run folder."
            )
        return values[0] if values else ""


def titled_columns(header: list[str]) -> dict[str, list[LogColumn]]:
    """For each role, the columns whose titles name it. "end" rules out "planned end"."""
    by_role: dict[str, list[LogColumn]] = {}
    for index, title in enumerate(map(read_log_title, header)):
        if title.role:
            by_role.setdefault(title.role, []).append(LogColumn(index, title))
    plain = {role: [c for c in by_role[role] if not c.title.other_words] for role in by_role}
    by_role = {role: plain[role] or by_role[role] for role in by_role}
    if plain.get("duration") and not plain.get("end"):
        # Beside a duration, an end needs a start with the same further words: "repair end" is the
        # end if there is a "repair start", and "end user" is not.
        starts = [_qualifiers(start) for start in by_role.get("start", [])]
        by_role["end"] = [end for end in by_role.get("end", []) if _qualifiers(end) in starts]
    return {role: columns for role, columns in by_role.items() if columns}


def _qualifiers(column: LogColumn) -> set[str]:
    """The words of a title that name no role, such as "planned"."""
    return {word for word in column.title.other_words if not read_log_title(word).role}


def is_header(cells: list[str], named: Mapping[str, str] | None = None) -> bool:
    """Whether `cells` are the titles of a log. `named` is the value of `--columns`."""
    roles = set(titled_columns(cells))
    roles |= {role for role, name in (named or {}).items() if _index_of(name, cells) is not None}
    return "start" in roles and bool(roles & {"end", "duration"}) and not count_numeric(cells)


def _find_columns(log: Log) -> Columns:
    """The column that has each role."""
    sheet, named = log.sheet, _named_columns(log)
    taken = {column.index for column in named.values()}
    candidates = titled_columns(sheet.header)
    if not sheet.header and not _has_times(named):
        candidates = {role: [column] for role, column in _by_position(log).items()}
    elif named.keys() & {"end", "duration"}:  # the one that the user names replaces both
        candidates = {role: candidates[role] for role in candidates.keys() - {"end", "duration"}}
    columns: Columns = {}
    for role, titled in candidates.items():
        free = [column for column in titled if column.index not in taken]
        if free and role not in named:
            columns[role] = _best_of(log, role, free)
    if "source" in columns and sheet.header and _holds_remarks(sheet, columns["source"]):
        del columns["source"]
    columns |= named
    if not _has_times(columns):
        columns |= _suggest_columns(log, columns)
    return _with_days(log, columns)


def _has_times(columns: Columns) -> bool:
    return "start" in columns and ("end" in columns or "duration" in columns)


def _index_of(name: str, header: list[str]) -> int | None:
    """The column that a user names by its title, whatever its case, blanks or unit."""
    for simplified in (str, words_of, lambda title: words_of(title.partition(" (")[0])):
        for index, title in enumerate(header):
            if simplified(name) and simplified(title) == simplified(name):
                return index
    return None


def _column(sheet: Sheet, index: int) -> LogColumn:
    return LogColumn(index, read_log_title(sheet.header[index]) if sheet.header else Title())


def _named_columns(log: Log) -> Columns:
    """The columns that `--columns` gives by title or by number."""
    sheet, columns = log.sheet, {}
    for role, name in (log.options.columns or {}).items():
        index = _index_of(name, sheet.header)
        if index is None and name.isdecimal() and len(name) < 6 and 1 <= int(name) <= sheet.width:
            index = int(name) - 1
        if index is None:
            by_number = f"Give a number from 1 to {sheet.width}."
            raise InputError(
                f"{log.name} has no column {shown(name)}, which {log.spell('columns')} names as "
                f"the {role}. {suggest(name, sheet.header) if sheet.header else by_number}"
            )
        columns[role] = _column(sheet, index)
    return columns


def _by_position(log: Log) -> Columns:
    """The columns of a log with no header: its leading numbers, then the channel and the source."""
    count = len(list(itertools.takewhile(looks_numeric, next(log.sheet.rows(), []))))
    roles = {2: ("start", "end"), 3: ("start", "end", "duration")}
    if log.sheet.layout.separator.isspace():
        roles[4] = ("index", "start", "end", "duration")  # LIGO's segwizard format
    if count < 2:
        return {}
    if count not in roles:
        raise InputError(
            f"{log.sheet.place(0)} has {count} numbers, and no header says what they are. Add "
            f"one, such as {USUAL_HEADER}, or give {log.spell('columns', 'start=1,end=2')}, and "
            "write decimal points."
        )
    return {
        role: LogColumn(index) for index, role in enumerate([*roles[count], "channel", "source"])
    }


def _best_of(log: Log, role: str, rivals: list[LogColumn]) -> LogColumn:
    """Choose among the columns whose titles name one role. If two tie, ask the user.

    Two such as "start date" and "start time" are no rivals, and are paired.
    """
    sheet = log.sheet
    if role in ("start", "end") and len(rivals) == 2:
        for day, time in (rivals, rivals[::-1]):
            if _holds_days(sheet, day.index) and _holds_times_of_day(sheet, time.index):
                return _on_days(sheet, time, day.index)

    def drawbacks(column: LogColumn) -> list[bool]:
        """A key for sorting, in which the first drawback weighs most."""
        title = column.title
        if role == "source":
            words = "".join(words_of(sheet.title(column.index)))
            return [word not in words for word in SOURCE_TITLES]
        return [
            title.in_samples,  # seconds mean the same at any sample rate
            bool(title.unknown_unit) and not dates.looks_like_date(sheet.first_cell(column.index)),
            title.unit is None,
            title.unit != 1,  # not in seconds
            title.scale is None,  # a scale is GPS seconds or Julian Days, say
            title.zone.upper() != "UTC",
            bool(title.zone),
        ]

    best, *others = sorted(rivals, key=drawbacks)
    for other in others:
        is_alike = (other.title.unit, other.title.scale) == (best.title.unit, best.title.scale)
        matters = role != "source" or _names_causes(sheet, best)  # two of comments do not
        if is_alike and matters and drawbacks(other) == drawbacks(best):
            _ask_for(log, f"The header has two columns for the {role}.", {role: best})
    return best


def _ask_for(log: Log, cause: str, suggestion: Columns) -> None:
    """Ask for `--columns`, and add a suggestion to what was given or suggested before."""
    titles = dict(log.options.columns or {})
    for role, column in suggestion.items():
        title = log.sheet.title(column.index)
        is_unique = _index_of(title, log.sheet.header) == column.index and "=" not in title
        titles[role] = title if is_unique else str(column.index + 1)
    log.ask(f"{cause} Say which to read with {log.spell('columns')}.", columns="")
    log.suggested["columns"] = write_columns(titles)
    log.options = replace(log.options, columns=titles)


def _names_causes(sheet: Sheet, column: LogColumn) -> bool:
    return bool({"source", "cause"} & set(words_of(sheet.title(column.index))))


def _holds_remarks(sheet: Sheet, column: LogColumn) -> bool:
    """Whether a column such as "description" has too many different texts to hold causes."""
    if _names_causes(sheet, column):
        return False
    return len(sheet.labels(column.index).names) > limits.SOURCES.most


def _holds_days(sheet: Sheet, index: int) -> bool:
    return dates.is_day(sheet.first_cell(index))


def _holds_times_of_day(sheet: Sheet, index: int) -> bool:
    return dates.is_time_of_day(sheet.first_cell(index))


def _on_days(sheet: Sheet, time: LogColumn, day_index: int) -> LogColumn:
    """A column of times of day with its column of days. Either title may name the zone."""
    zone = time.title.zone or read_log_title(sheet.title(day_index)).zone
    return LogColumn(time.index, replace(time.title, zone=zone), day_index)


def _with_days(log: Log, columns: Columns) -> Columns:
    """Pair each column of days with its column of times of day."""
    sheet, columns = log.sheet, dict(columns)
    taken = {index for column in columns.values() for index in (column.index, column.day_index)}
    free = [index for index in range(len(sheet.header)) if index not in taken]
    days = [index for index in free if _holds_days(sheet, index)]
    for role in ("start", "end"):
        column = columns.get(role)
        if column is None or column.day_index is not None:
            continue
        before, after = column.index - 1, column.index + 1
        has_time_after = after in free and _holds_times_of_day(sheet, after)
        # If the start has no column of times of day, a 03:00 after the end may be a duration.
        may_pair = role == "start" or columns["start"].day_index is not None
        if role == "start" and "date" in columns:
            columns[role] = _on_days(sheet, column, columns["date"].index)
        elif _holds_times_of_day(sheet, column.index):
            # Its days are just before it. Those of a start may also be in any other free column.
            candidates = [before] if before in days else []
            if role == "start" and not candidates:
                titled = [i for i in days if words_of(sheet.title(i)) in (["date"], ["day"])]
                candidates = titled or days
            if len(candidates) > 1:
                suggestion = {"date": LogColumn(candidates[0])}
                _ask_for(log, "Several columns could hold the day of a row.", suggestion)
            if candidates:
                columns[role] = _on_days(sheet, column, candidates[0])
                days.remove(candidates[0])
        elif _holds_days(sheet, column.index) and has_time_after and may_pair:
            time = LogColumn(after, Title(role, zone=read_log_title(sheet.title(after)).zone))
            columns[role] = _on_days(sheet, time, column.index)
    return columns


def _suggest_columns(log: Log, known: Columns) -> Columns:
    """Ask for the roles that no title gives. Returns the columns that the error suggests."""
    sheet, taken = log.sheet, {column.index for column in known.values()}
    cells = {index: sheet.first_cell(index) for index in range(sheet.width) if index not in taken}
    times = [index for index, cell in cells.items() if looks_numeric(cell) or cell[:1].isdigit()]
    clock_times = [index for index in times if dates.is_time_of_day(cells[index])]
    dated = [i for i in times if dates.looks_like_date(cells[i]) or i in clock_times]
    if len(clock_times) > 1:  # as in day, from, to. The days are paired with them later
        dated = clock_times
    rates = [i for i in times if _FAILURE_RATE_WORDS & set(words_of(sheet.title(i)))]
    if rates and not dated and "start" not in known:
        raise InputError(
            f"{sheet.name} is no outage log: it has the column {shown(sheet.title(rates[0]))}, and "
            "no start times. If it lists failure rates, name it in a scenario, under sources_from."
        )

    # Guess the start, at the first column of dates or else of numbers. The next is the end, unless
    # it has numbers beside dates, or is ever less than the start: then it is the duration.
    likely = dated + [index for index in times if not dated or index > dated[-1]]
    indices = {"start": likely.pop(0)} if "start" not in known and likely else {}
    if not known.keys() & {"end", "duration"} and likely:
        start = known["start"].index if "start" in known else indices["start"]
        is_end = likely[0] in dated or (not dated and _is_never_less(sheet, likely[0], start))
        indices["end" if is_end else "duration"] = likely[0]
    texts = [index for index, cell in cells.items() if cell and index not in times]
    if "source" not in known and texts:
        indices["source"] = texts[-1]
    suggestion = {role: _column(sheet, index) for role, index in indices.items()}
    if not _has_times(known | suggestion):
        raise InputError(f"{sheet.name} has no two columns of times. It needs {USUAL_HEADER}.")
    cause = f"The header {shown(sheet.layout.separator.join(sheet.header))} is not known."
    _ask_for(log, cause if sheet.header else "There is no header.", suggestion)
    return suggestion


def _is_never_less(sheet: Sheet, index: int, other: int) -> bool:
    numbers, others = sheet.numbers([index, other])
    return not (numbers < others).any()
