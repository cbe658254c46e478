"""What the titles and comments around a log's table declare about it.

A declaration is a whole clause of a fixed form, such as "Times in hours", "All dates are in CET" or
"Units: days". Any other text is prose, and changes nothing, even if it names a unit or a zone.
A file that gaptdi exported also describes itself in comments, as "# key: value".
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

from gaptdi.base.errors import InputError, shown
from gaptdi.core.recording import Stated
from gaptdi.io.tables.sheet import Sheet
from gaptdi.io.tables.titles import SCALES, UNSIZED_UNITS, Title, read_log_title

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
# "Duration in days,10" gives the length of the record, and not a unit.
_VALUE = (
    r"(?P<value>[^,;|\t]+?)(?: (?:since|from|after) [^,;|\t]*?)?(?=[,;|\t](?! ?[0-9])|\. |\.?$)"
)
_DECLARATION = re.compile(
    f"(?=({_CLAUSE_START}(?:{_KEY}|{_SUBJECT}{_VERB}){_VALUE}))", re.IGNORECASE
)
_LONGEST_LINE = 500


class Declaration(NamedTuple):
    """A clause that gives the unit, the scale or the zone of a log's times."""

    says: Title
    """The same, as the title of a column would say it."""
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
            value = match["value"].strip(' "()[]')
            says = read_log_title(f"start {value}")
            if re.fullmatch("[+-][0-9:]{1,5}", value) and re.search("(?i)zone|offset", match[1]):
                says = Title(zone=value)
            is_understood = says.other_words <= {*SCALES, *UNSIZED_UNITS, "decimal"}
            if is_understood and (says.unit or says.in_samples or says.other_words or says.zone):
                clause = match[1].strip(" .;,|\t([-").rstrip(")]" * (match[1][0] in "(["))
                is_for_durations = bool(match["durations"]) and " and " not in clause
                yield Declaration(says, is_for_durations, line, clause)


def mention_in(sheet: Sheet, pattern: str) -> tuple[int, str] | None:
    """The first line around a table that matches a pattern, and the matching words."""
    for line, text, _ in sheet.text_lines:
        if match := re.search(pattern, text):
            return line, match[1]
    return None


def stated_in(sheet: Sheet) -> Stated:
    """What an export of gaptdi's says of itself. Any other log can state only `lists` this way.

    An export that has lost rows since it was written is refused.
    """
    pairs = (line.text.partition(":") for line in sheet.text_lines if line.is_comment)
    stated = {key.strip(): value.strip() for key, colon, value in pairs if colon}
    if "gaptdi" not in stated:
        return {key: stated[key] for key in stated.keys() & {"lists"}}
    if "lists" not in stated or "samples" not in stated:
        raise InputError(f"{sheet.name} is cut off within its comments. Export it again.")
    is_last_row_short = len(sheet) and sheet.widths[-1] < (len(sheet.header) or 2)
    if stated.get("rows", str(len(sheet))) != str(len(sheet)) or is_last_row_short:
        raise InputError(
            f"{sheet.name} was written with {stated.get('rows')} whole rows, and has others now, "
            'so it may be cut off. If you edited it on purpose, remove its line "# rows:".'
        )
    return stated
