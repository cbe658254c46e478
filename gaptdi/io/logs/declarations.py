"""The unit and the time zone that an outage log, a table of gaps, declares in the text around it.

A declaration is a whole clause of a fixed form, such as "Times in hours", "All dates are in CET" or
"Units: days". Any other text is prose, and changes nothing, even if it names a unit or a zone.
A file that gaptdi exported also describes itself in comments, as "# key: value".

The zone of a date that names none comes from the title of its column, as in "Start (CET)"; else
from a column of zones; else from a declaration. Otherwise it is UTC. A time standard such as TAI
counts as a zone. The user is told what was obeyed, and where it stood. A column's *role* is what it
holds: "start", "end" or "duration". A *scale* writes dates as numbers, as MJD and GPS seconds do.
"""

import re
from collections.abc import Iterator
from datetime import UTC, datetime, tzinfo
from typing import NamedTuple

import numpy as np

from gaptdi.base import dates
from gaptdi.base.arrays import Ints
from gaptdi.base.errors import InputError, shown
from gaptdi.base.notes import caution, notice
from gaptdi.base.time_scales import ZONE_NAME, TimeStandard, read_zone
from gaptdi.core.recording import Stated
from gaptdi.io.logs.columns import Log
from gaptdi.io.tables.sheet import Sheet
from gaptdi.io.tables.titles import (
    SCALES,
    UNSIZED_UNITS,
    WORDS_LIKE_ZONES,
    Title,
    read_log_title,
    words_of,
)

# A declaration is KEY VALUE, as in "Units: days", or SUBJECT VERB VALUE, as in "Times are in CET".
_CLAUSE_START = r"(?:^|[.;,|\t(\[] *| - |\b(?:note|nb): *)"
_SUBJECT = (
    r"(?:(?:all|the|outage|gap|event|start|end|stop|dates?|times?|and)[ /])*"
    r"(?:(?P<durations>durations?)|times?|dates?|timestamps?|clocks?|values|numbers|columns|all)"
)
_VERB = r"(?: are| is)?(?: given| expressed| measured)?(?: in |: ?| ?[(\[]| )"
_KEY = (
    r"(?:(?:time )?units?(?: of time)?|(?:time ?)?zone|tz|(?:utc )?offset|time ?(?:scale|system))"
    r"(?: are | is | ?[:=,;\t] ?)"
)
# The value ends the clause. No number may follow: "Duration in days,10" is a length, not a unit.
_VALUE = (
    r"(?P<value>[^,;|\t]+?)(?: (?:since|from|after) [^,;|\t]*?)?(?=[,;|\t](?! ?[0-9])|\. |\.?$)"
)
# The whole is a lookahead, so that the mark which ends one clause can also start the next.
_DECLARATION = re.compile(
    f"(?=(?P<clause>{_CLAUSE_START}(?:{_KEY}|{_SUBJECT}{_VERB}){_VALUE}))", re.IGNORECASE
)
_NO_OTHER_ZONE = (
    *("zulu", "universal", "mean"),  # UTC, as in Greenwich Mean Time
    *("isot", "format", "str", "string", "text", "stamp", "epoch", "calendar"),
    *("scheduled", "predicted", "expected", "nominal", "observed", "detected", "reported"),
    *("recorded", "logged", "required", "optional", "anomaly", "real", "dead", "observing"),
)
"""Usual words after "start" or before "time" that are no reason to doubt UTC."""
# GPS, and two letters such as ET, too often mean something else.
_ZONE_IN_PROSE = (
    rf"(?!GPS|[A-Z]T\b)({ZONE_NAME}|local time|(?<=offset: )[+-][0-9:]+"
    rf"|(?<=\bin )(?:(?!(?i:{'|'.join(_NO_OTHER_ZONE)}) )[A-Z][a-z]+ ){{1,3}}[Tt]ime\b)"
)
_LONGEST_LINE = 500
_ZONE_REMEDY = "Write an offset such as UTC+01:00, or a place such as Europe/Berlin."


class Declaration(NamedTuple):
    """A clause that gives the unit, the scale or the zone of a log's times."""

    says: Title
    """Its unit, scale and zone, in the form in which a column's title gives them."""
    is_for_durations: bool
    line: int
    clause: str

    def quoted(self, name: str) -> str:
        """The start of a sentence that says where it stands, in the file of this name."""
        return f"{name}, line {self.line} says {shown(self.clause)}"


def declarations_in(sheet: Sheet) -> Iterator[Declaration]:
    """The declarations in the titles, comments and footers of a table."""
    for line, text, _ in sheet.text_lines:
        for match in _DECLARATION.finditer(text[:_LONGEST_LINE]):
            value, clause = match["value"].strip(' "()[]'), match["clause"]
            says = read_log_title(f"start {value}")  # parsed as if it stood in a column's title
            if re.fullmatch("[+-][0-9:]{1,5}", value) and re.search("(?i)zone|offset", clause):
                says = Title(zone=value)
            # Beside a known unit and a zone, a value may only name a scale or a unit like "months".
            is_prose = bool(says.other_words - {*SCALES, *UNSIZED_UNITS, "decimal"})
            if not is_prose and (says.unit or says.in_samples or says.other_words or says.zone):
                is_in_brackets, clause = clause[0] in "([", clause.strip(" .;,|\t([-")
                clause = clause.rstrip(")]") if is_in_brackets else clause
                is_for_durations = bool(match["durations"]) and " and " not in clause
                yield Declaration(says, is_for_durations, line, clause)


def declared_zero(log: Log) -> datetime | None:
    """The date from which a log's numbers count, as in "Times in hours since 2035-03-05"."""
    for declaration in declarations_in(log.sheet):
        text = re.split("(?i)(?:since|from|after) ", declaration.clause)[-1]
        if dates.looks_like_date(text):
            zone = _declared_zone(log, "start")
            try:
                return dates.read_local_date(text, log.options.date_format, zone)
            except dates.DateError as error:
                caution(
                    "log-zero-not-obeyed",
                    f"{declaration.quoted(log.name)}, {error}. As it is, its numbers count from "
                    "the record's start.",
                )
    return None


def mention_in(sheet: Sheet, pattern: str) -> tuple[int, str] | None:
    """The number of the first line around a table that matches, and the pattern's first group."""
    for line, text, _ in sheet.text_lines:
        if match := re.search(pattern, text):
            return line, match[1]
    return None


def stated_in(sheet: Sheet) -> Stated:
    """The metadata in the comments of an export, which is refused if it has lost rows.

    Other logs can state only what their rows are, as "# lists: gaps" or "# lists: valid".
    """
    pairs = (line.text.partition(":") for line in sheet.text_lines if line.is_comment)
    stated = {key.strip(): value.strip() for key, colon, value in pairs if colon}
    if "gaptdi" not in stated:
        return {key: stated[key] for key in stated.keys() & {"lists"}}
    if "lists" not in stated or "samples" not in stated:
        raise InputError(f"{sheet.name} is cut off within its comments. Export it again.")
    width = len(sheet.header) or 2
    is_last_row_short = len(sheet) and len(next(sheet.rows(len(sheet) - 1))) < width
    if stated.get("rows", str(len(sheet))) != str(len(sheet)) or is_last_row_short:
        raise InputError(
            f"{sheet.name} was written with {stated.get('rows')} whole rows, and has others now, "
            'so it may be cut off. If you edited it on purpose, remove its line "# rows:".'
        )
    return stated


def zone_columns(sheet: Sheet) -> list[int]:
    """The columns that give each row's time zone, judged by their title and first cell."""

    def gives_zones(title: str, cell: str) -> bool:
        words = set(words_of(title))
        holds_zone = bool(read_zone(cell) or re.fullmatch(ZONE_NAME, cell, re.IGNORECASE))
        if read_log_title(title).role and not holds_zone:  # such as dates under "Start (local tz)"
            return False
        if words & {"timezone", "tz", "utcoffset"} or words >= {"time", "zone"}:
            return True
        if "offset" in words:
            return bool(words & {"utc", "gmt"} or re.match("[+-][0-9]{2}:", cell))
        return holds_zone and bool(words & {"zone", "scale", "system", "timescale", "timesys"})

    return [i for i, title in enumerate(sheet.header) if gives_zones(title, sheet.first_cell(i))]


def _zone_column(log: Log, role: str) -> int | None:
    """The column of a role's zones: one titled for it, or the next to the right, or the last."""
    sheet, column = log.sheet, log.columns[role]
    filled = [index for index in zone_columns(sheet) if sheet.first_cell(index)]
    if column.title.zone or not filled:
        return None
    titled = [index for index in filled if read_log_title(sheet.header[index]).role == role]
    later = [index for index in filled if index > column.index]
    return (titled or later or filled[-1:])[0]


def zones_of(log: Log, role: str) -> tuple[list[tzinfo], Ints]:
    """The zones for a role's dates that name none: a list, and each row's index into it."""
    sheet, index, t0 = log.sheet, _zone_column(log, role), log.options.t0
    if index is None:
        zones, codes = [_declared_zone(log, role)], np.zeros(len(sheet), np.int64)
    else:
        labels = sheet.labels(index)
        cell_zones = [_zone_in_cell(name) for name in labels.names]
        blank_means_utc = all(zone in (None, UTC) for zone in cell_zones)
        for name, zone in zip(labels.names, cell_zones, strict=True):
            if zone is None and (name or not blank_means_utc):
                complaint = f"which is not one clear time zone. {_ZONE_REMEDY}"
                raise sheet.error(labels.first_row(name), index, complaint)
        zones, codes = [zone or UTC for zone in cell_zones], labels.codes
        notice(
            "log-zone-obeyed",
            f"{sheet.name}: each row's zone is that in the column {shown(sheet.title(index))}.",
        )
    if isinstance(t0, datetime) and t0.tzinfo is UTC and any(zone != UTC for zone in zones):
        caution(
            "log-zone-differs-from-t0",
            f"{sheet.name}: its dates are in the zone that it states, but {log.spell('t0')} is in "
            'UTC, as it names no other zone. To give it one, write it like "2035-01-01 00:00 CET".',
        )
    return zones, codes


def _zone_in_cell(cell: str) -> tzinfo | None:
    """A cell of a column of zones may also hold hours as a plain number, such as -5.5."""
    if re.fullmatch(r"[+-]?(1[0-4]|0?[0-9])(\.(0+|25|50?|75))?", cell):
        hours, minutes = divmod(round(abs(float(cell)) * 60), 60)
        cell = f"{'-' if cell.startswith('-') else '+'}{hours:02d}:{minutes:02d}"
    return read_zone(cell)


def _zones_named(log: Log, role: str) -> dict[str, str]:
    """The zones of a role's title, else of the declarations, else of the other time's title.

    Each name of a zone maps to the start of a sentence that says where it stands.
    """
    declared = {d.says.zone: d.quoted(log.name) for d in declarations_in(log.sheet) if d.says.zone}
    other_role = "end" if role == "start" and "end" in log.columns else "start"
    return _zone_in_title(log, role) or declared or _zone_in_title(log, other_role)


def _zone_in_title(log: Log, role: str) -> dict[str, str]:
    column, title = log.columns[role], log.title(role)
    zone = column.title.zone
    if column.day_index is not None and zone not in title:  # its days have a column of their own
        title = log.sheet.title(column.day_index)
    return {zone: f"{log.name} has the title {shown(title)}"} if zone else {}


def standard_of_numeric_dates(log: Log, role: str) -> TimeStandard | None:
    """The time standard of dates on a scale, such as TDB in "start_mjd_tdb". None means UTC."""
    places, index = _zones_named(log, role), _zone_column(log, role)
    if index is not None:
        place = f"{log.name} has the column {shown(log.sheet.title(index))}"
        places = dict.fromkeys(filter(None, log.sheet.labels(index).names), place)
    for name, place in places.items():
        zone = _zone_in_cell(name)
        if isinstance(zone, TimeStandard) and (index is None or len(places) == 1):
            notice("log-zone-obeyed", f"{place}, so its times are converted from {name} to UTC.")
            return zone
        if zone != UTC:
            caution(
                "log-zone-not-obeyed",
                f"{place}, but dates that are plain numbers are read as UTC. To have the zone "
                "obeyed, write them like 2035-01-31 12:00.",
            )
    return None


def _declared_zone(log: Log, role: str) -> tzinfo:
    """The one zone that a title or a declaration gives a role, or else UTC."""
    declared = _zones_named(log, role)
    zones = {read_zone(name) for name in declared}
    if dates.zone_in(log.first_cell(role)) and (len(zones) != 1 or None in zones):
        return UTC  # the cells name their zones, so the rest does not matter
    if None in zones or len(zones) > 1:
        raise InputError(
            f"{' and '.join(declared.values())}, which is not one clear time zone. {_ZONE_REMEDY}"
        )
    zone = next(filter(None, zones), UTC)
    if zone != UTC:
        name, place = next(iter(declared.items()))
        notice("log-zone-obeyed", f"{place}, so its times are converted from {name} to UTC.")
    elif not declared:
        _caution_of_zone_in_prose(log, role)
    return zone


def _caution_of_zone_in_prose(log: Log, role: str) -> None:
    """Point out words that are not obeyed, but may have been meant as the zone of the dates."""
    mention, column = mention_in(log.sheet, _ZONE_IN_PROSE), log.columns[role]
    titles = [log.sheet.title(i) for i in (column.index, column.day_index) if i is not None]
    doubtful = [] if dates.zone_in(log.first_cell(role)) else [*filter(_may_name_zone, titles)]
    if mention and read_zone(mention[1]) != UTC:
        place = f"{log.name}, line {mention[0]} mentions {mention[1]}"
    elif doubtful:
        place = f"{log.name} has the title {shown(doubtful[0])}"
    else:
        return
    caution(
        "log-zone-not-declared",
        f"{place}, which declares no zone, so its dates are read as UTC. If they are not, add a "
        'line such as "# Times in Europe/Madrid".',
    )


def _may_name_zone(title: str) -> bool:
    """Whether a title has a word such as "local", or an unknown one as in "Start (Madrid time)"."""
    if read_log_title(title).role == "end" and "est" in words_of(title):  # an estimated end
        return False
    if set(words_of(title)) & {*WORDS_LIKE_ZONES, "obt"}:  # OBT is a spacecraft's onboard time
        return True
    word = read_log_title(re.sub(r"(?i)time\b", "", title)).unknown_unit
    is_name = re.fullmatch(r"\D{3,}", word) and word.strip("ymdhs")  # unlike Z or "yymmdd"
    return bool(is_name) and word not in (*UNSIZED_UNITS, *_NO_OTHER_ZONE)
