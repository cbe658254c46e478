"""The kinds of value that the keys of a scenario take: times, numbers, shares, text and logs.

Each is read from text with its unit, held in SI units, and written so that it reads back the same.
"""

from collections.abc import Callable
from decimal import Decimal
from typing import Annotated, Any

from gaptdi.base import limits, units
from gaptdi.base.errors import choose
from gaptdi.base.options import options_of
from gaptdi.core.log_options import LogKeys
from gaptdi.core.outage_log import OutageLog
from gaptdi.scenario.keys import Context, Document, Fields, Keys, Value
from gaptdi.scenario.yaml_tree import Node

SCALAR = {"not": {"type": ["array", "object"]}}
"""The schema of any single value. YAML loaders differ on the type of a date or of `1e3`."""
NUMBER_SCHEMA = {"type": ["number", "string"], "minimum": 0, "pattern": r"^\s*\+?[0-9.]"}
TIME_SCHEMA = {"anyOf": [{"type": "string"}, {"const": 0}]}
_YES, _NO = ("true", "yes", "on"), ("false", "no", "off")


def scalar(parse: Callable[[str, str], Any], write: Callable[[Any], Any], schema: Any) -> Value:
    """A single value. `parse` takes its text, and the place that an error should name."""
    return Value(lambda node, _context: parse(node.text(), node.name), write, schema)


def above_zero(value: Value, remedy: str = "Write a value above zero.") -> Value:
    """The same kind of value, but zero is refused."""

    def read(node: Node, context: Context) -> Any:
        number = value.read(node, context)
        if not number:
            raise node.error(f"is zero. {remedy}")
        return number

    return Value(read, value.write, value.schema)


def one_of(*words: str) -> Value:
    """One of a few words, in any case."""
    return scalar(lambda text, place: choose(text, words, place), str, {"enum": list(words)})


def list_of(entry: Value, remedy_if_empty: str = "", order: Callable[..., Any] = list) -> Value:
    """A list, held as a tuple in the given `order`. A single value is a list of one."""

    def read(node: Node, context: Context) -> tuple[Any, ...]:
        if remedy_if_empty and not node.items():
            raise node.error(f"is an empty list. {remedy_if_empty}")
        return tuple(order([entry.read(item, context) for item in node.items()]))

    schema = {"anyOf": [entry.schema, {"type": "array", "items": entry.schema}]}
    return Value(read, lambda entries: [entry.write(each) for each in entries], schema)


def write_plain(number: float) -> float | int:
    """A number, as an integer if it is a whole one."""
    return int(number) if float(number).is_integer() and number < 1e15 else number


def write_percent(share: float) -> str:
    """A share as a percentage, with every digit that it has."""
    return f"{Decimal(repr(share)).scaleb(2):f} %"


def _read_any_instant(node: Node, context: Context) -> float:
    """Seconds from the mission's start, from a date or a time such as "10 d". May be negative."""
    text = node.text().strip()
    date = units.parse_date(text)
    if date is None:
        sign = -1 if text.startswith("-") else 1
        return sign * units.parse_time(text.removeprefix("-"), node.name)
    if context.start_date is None:
        raise node.error(
            'is a date, and the mission has none. Add one, as in "start: 2035-01-01", '
            'or write a time from the start, such as "10 d".'
        )
    return (date - context.start_date).total_seconds()


def _read_instant(node: Node, context: Context) -> float:
    seconds = _read_any_instant(node, context)
    if seconds < 0:
        date = f", {context.start_date:%Y-%m-%d %H:%M} UTC" if context.start_date else ""
        raise node.error(f"is before the mission's start{date}. Remove it, or write a later one.")
    return abs(seconds)  # not -0.0


def _write_instant(seconds: float) -> str:
    return ("-" if seconds < 0 else "") + units.write_time(abs(seconds))


def _read_free_text(node: Node, _context: Context) -> str:
    if not isinstance(node.value, str | None):
        raise node.error("holds a list or keys. It is free text: put quotes around it.")
    limits.NOTE_CHARACTERS.check(len(node.value or ""), node.name, "Shorten it.")
    return (node.value or "").strip()


TIME = scalar(units.parse_time, units.write_time, TIME_SCHEMA)
NUMBER = scalar(units.parse_number, write_plain, NUMBER_SCHEMA)
INTEGER = scalar(units.parse_integer, int, NUMBER_SCHEMA)
SHARE = scalar(units.parse_share, write_plain, NUMBER_SCHEMA)
PERCENTAGE = scalar(units.parse_share, write_percent, NUMBER_SCHEMA)
NAME = scalar(lambda text, _place: text, str, SCALAR)
SWITCH = scalar(
    lambda text, place: choose(text, _YES + _NO, place) in _YES,
    bool,
    {"type": ["boolean", "string"]},
)
INSTANT = Value(_read_instant, _write_instant, SCALAR)
"""A moment at or after the mission's start: a date, or a time from the start."""
ANY_INSTANT = Value(_read_any_instant, _write_instant, SCALAR)
"""The same, but it may lie before the start."""

FreeText = Annotated[str, Value(_read_free_text, str, SCALAR)]


def _read_log(node: Node, _context: Context) -> OutageLog:
    raise AssertionError("KeysWithLog reads it, as the keys beside it are needed.")


_STORED_LOG = {"type": "object", "required": ["name", "rows"]}
LogFile = Annotated[
    OutageLog,
    Value(
        _read_log,
        lambda log: {"name": log.name, "rows": log.as_text()},
        {"anyOf": [{"type": "string"}, _STORED_LOG]},
    ),
]
"""The path of a log. It is written with its rows, so that a stored run needs no other file."""


class KeysWithLog(Keys):
    """A mapping with the key `file`, beside which stand the keys that say how to read it."""

    @classmethod
    def further_keys(cls) -> dict[str, Document]:
        options = options_of(LogKeys)
        return super().further_keys() | {
            name: {"description": options[name].help} for name in options
        }

    @classmethod
    def values_of(cls, fields: Fields, context: Context) -> dict[str, Any]:
        values = super().values_of(fields, context)
        if "file" in fields and context.read_log:
            return values | {"file": context.read_log(fields)}
        for name in options_of(LogKeys):
            if name in fields:
                raise fields[name].error("says how to read a file, and there is none. Remove it.")
        return values
