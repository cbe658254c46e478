"""How the keys of a scenario are declared, and the kinds of value that many of them take.

Each mapping in a scenario file is a frozen dataclass that derives from `Keys`, and each key is a
field made with `key`. The field's annotation carries a `Value`, which says how that kind of value
is read, written and described. From this one declaration pydantic validates a file, writes it back
and gives its JSON Schema. A value is read from text with its unit, and is held in SI units.

pydantic is given the `Node`s of the YAML tree, and not plain values. A mapping keeps the nodes that
it was read from, so any error or caution about it, however late, has its line.
"""

import dataclasses
import functools
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import datetime
from decimal import Decimal
from typing import Annotated, Any, ClassVar, NamedTuple, Self, TypeVar

import pydantic
from pydantic.json_schema import GenerateJsonSchema, SkipJsonSchema
from pydantic_core import core_schema

from gaptdi.base import limits, units
from gaptdi.base.errors import choose
from gaptdi.base.options import options_of
from gaptdi.core.outage_log import COLUMN_ROLES, LOG_KEYS, LogKeys, OutageLog
from gaptdi.scenario.yaml_tree import Node

Fields = dict[str, Node]
"""The entries of a mapping as they were written, by the standard spelling of their keys."""
Document = dict[str, Any]
"""Plain data in the scenario format."""

SCALAR = {"not": {"type": ["array", "object"]}}
"""The schema of any single value. YAML loaders differ on the type of a date or of `1e3`."""
NUMBER_SCHEMA = {"type": ["number", "string"], "minimum": 0, "pattern": r"^\s*\+?[0-9.]"}
TIME_SCHEMA = {"anyOf": [{"type": "string"}, {"const": 0}]}


@dataclass(frozen=True)
class Context:
    """What a value may depend on beside its own text."""

    start_date: datetime | None = None
    """The date of the mission's start, by which a date becomes a time in the mission."""
    read_log: Callable[[Fields], OutageLog] | None = None
    """Reads the log that the key `file` names, as the keys beside it say."""
    quantity: "Value | None" = None
    """Within a distribution: the kind of value that is drawn, a time or a number."""


@dataclass(frozen=True, eq=False)
class Value:
    """A kind of value, as a pydantic custom type. Use it in `Annotated`."""

    read: Callable[[Node, Context], Any]
    write: Callable[[Any], Any]
    schema: Any
    """Its JSON Schema, in which a subclass of `Keys` may stand for that class's schema."""

    def __get_pydantic_core_schema__(self, _source: Any, _handler: Any) -> Any:
        def validate(value: Any, info: Any) -> Any:
            return self.read(value, info.context) if isinstance(value, Node) else value

        serializer = core_schema.plain_serializer_function_ser_schema(self.write)
        return core_schema.with_info_plain_validator_function(validate, serialization=serializer)

    def __get_pydantic_json_schema__(self, _schema: Any, handler: Any) -> Any:
        return _expanded(self.schema, handler)


def _expanded(schema: Any, handler: Any) -> Any:
    """A JSON Schema, with each subclass of `Keys` in it replaced by that class's schema."""
    if isinstance(schema, dict):
        return {name: _expanded(part, handler) for name, part in schema.items()}
    if isinstance(schema, list):
        return [_expanded(part, handler) for part in schema]
    if isinstance(schema, type):
        return handler.generate_json_schema.generate_inner(_adapter(schema).core_schema)
    return schema


_Type = TypeVar("_Type")
_UNWRITTEN = Value(lambda node, _context: node, lambda _value: None, {})
NotAKey = Annotated[_Type, _UNWRITTEN, SkipJsonSchema()]
"""Marks a field that a file does not set, such as the name under which a source stands."""


def key(description: str, default: Any = dataclasses.MISSING, *, name: str | None = None) -> Any:
    """Declare a field as a key. `name` is the key, if that is not the name of the field."""
    return field(default=default, metadata={"description": description, "alias": name})


class Spelling(NamedTuple):
    """Another `name` for a `key`, such as `dt` for `sample_rate`. Its `value` gives the key's."""

    name: str
    key: str
    value: Value
    description: str


@dataclass(frozen=True, kw_only=True)
class Keys:
    """The base of the dataclasses that declare a mapping of a scenario file."""

    EXAMPLE: ClassVar[str] = ""
    """How to write it, for error messages."""
    SHORT_FOR: ClassVar[str] = ""
    """If set, a single value in the place of the mapping is the value of this key."""
    ALTERNATIVES: ClassVar[tuple[str, ...]] = ()
    """Keys of which at most one may be written."""
    SPELLINGS: ClassVar[tuple[Spelling, ...]] = ()

    node: NotAKey[Node] = field(default=Node(None, ""), compare=False, repr=False)
    """The mapping as it was written."""
    nodes: NotAKey[Fields] = field(default_factory=dict, compare=False, repr=False)
    """Each of the keys that were written in it."""

    def __getstate__(self) -> dict[str, Any]:
        """Leave what was written out of a pickle, as a worker needs only the values."""
        return vars(self) | {"node": Keys.node, "nodes": dict.fromkeys(self.nodes, Keys.node)}

    @classmethod
    @functools.cache
    def declared(cls) -> dict[str, dataclasses.Field[Any]]:
        """The field of each key, in the order in which the keys are written."""
        fields = (each for each in dataclasses.fields(cls) if each.metadata)
        return {each.metadata["alias"] or each.name: each for each in fields}

    @classmethod
    def further_keys(cls) -> dict[str, Document]:
        """The JSON Schema of each key that has no field of its own."""
        return {s.name: {"description": s.description, **s.value.schema} for s in cls.SPELLINGS}

    @classmethod
    def known_keys(cls) -> tuple[str, ...]:
        """All the keys that may be written."""
        return (*cls.declared(), *cls.further_keys())

    @classmethod
    def spellings_of(cls, name: str) -> tuple[str, ...]:
        """A key, and the others that stand for it."""
        return (name, *(spelling.name for spelling in cls.SPELLINGS if spelling.key == name))

    @classmethod
    def exclusive_groups(cls) -> list[tuple[str, ...]]:
        """Groups of keys that exclude each other."""
        return [cls.ALTERNATIVES, *(cls.spellings_of(spelling.key) for spelling in cls.SPELLINGS)]

    @classmethod
    def fields_of(cls, node: Node) -> Fields:
        """The keys that are written in `node`. An unknown one is refused."""
        if cls.SHORT_FOR and not isinstance(node.value, dict):
            return {cls.SHORT_FOR: node}
        return node.fields(cls.known_keys(), cls.EXAMPLE)

    @classmethod
    def values_of(cls, nodes: Fields, context: Context) -> dict[str, Any]:
        """The input for each declared key: its node, or the value from another spelling."""
        spelt = (spelling for spelling in cls.SPELLINGS if spelling.name in nodes)
        return nodes | {s.key: s.value.read(nodes[s.name], context) for s in spelt}

    def validated(self) -> Self:
        """Check the keys against each other, and fill in defaults that depend on other keys."""
        return self

    def stated(self) -> dict[str, Any]:
        """The value of each key that differs from its default."""
        values = {name: getattr(self, each.name) for name, each in self.declared().items()}
        return {name: v for name, v in values.items() if v != self.declared()[name].default}

    def written(self, document: Document) -> Any:
        """What goes into a file, given the `document` of all the keys."""
        return {name: value for name, value in document.items() if value not in (None, "")}

    @pydantic.model_validator(mode="wrap")
    @classmethod
    def _validate(cls, entry: Any, handler: Any, info: Any) -> Any:
        node, identity = entry if isinstance(entry, tuple) else (entry, {})
        nodes = cls.fields_of(node)
        for group in cls.exclusive_groups():
            present = [name for name in nodes if name in group]
            if len(present) > 1:
                raise nodes[present[1]].error(f"and {present[0]} are both given. Keep one of them.")
        values = cls.values_of(nodes, info.context)
        for name, declared in cls.declared().items():
            if declared.default is dataclasses.MISSING and name not in values:
                raise node.error(f"has no {name}. Add it: {cls.EXAMPLE}.")
        return handler(values | identity | {"node": node, "nodes": nodes}).validated()

    @pydantic.model_serializer(mode="wrap")
    def _serialize(self, handler: Any) -> Any:
        document = handler(self)
        return self.written({name: document[name] for name in self.declared()})

    @classmethod
    def __get_pydantic_json_schema__(cls, schema: Any, handler: Any) -> Any:
        reference = handler(schema)
        mapping = handler.resolve_ref_schema(reference)
        mapping["properties"] |= _expanded(cls.further_keys(), handler)
        mapping["additionalProperties"] = False
        exclusive = {name for group in cls.exclusive_groups() for name in group}
        mapping["required"] = [
            name for name in mapping.get("required", ()) if name not in exclusive
        ]
        if cls.SHORT_FOR:  # JSON Schema applies `properties` and `required` to mappings only
            mapping.pop("type", None)
            mapping["not"] = {"type": "array"}
        return reference


_adapter: Callable[[type], pydantic.TypeAdapter[Any]] = functools.cache(pydantic.TypeAdapter)
"""A model's validator is built when it is first needed, which keeps start-up short."""
SomeKeys = TypeVar("SomeKeys", bound=Keys)


def read_keys(model: type[SomeKeys], node: Node, context: Context, **identity: str) -> SomeKeys:
    """Validate a mapping, which gets the `NotAKey` fields in `identity`. Raises its first fault."""
    try:
        keys: SomeKeys = _adapter(model).validate_python((node, identity), context=context)
    except pydantic.ValidationError as faults:
        raise faults.errors()[0]["ctx"]["error"] from None
    return keys


def write_keys(keys: Keys) -> Any:
    """The plain data that `read_keys` reads back as `keys`."""
    return _adapter(type(keys)).dump_python(keys, by_alias=True)


class _SchemaOfAFile(GenerateJsonSchema):
    """Leaves out what holds of the Python objects and not of a file: None, defaults in seconds."""

    def nullable_schema(self, schema: Any) -> Any:
        return self.generate_inner(schema["schema"])

    def default_schema(self, schema: Any) -> Any:
        return self.generate_inner(schema["schema"])

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def sort(self, value: Any, parent_key: str | None = None) -> Any:
        return value


def json_schema(model: type[Keys]) -> Document:
    """The JSON Schema of a file that holds the keys of `model`."""
    schema = _adapter(model).json_schema(schema_generator=_SchemaOfAFile)
    return {"$schema": _SchemaOfAFile.schema_dialect, **schema}


def scalar(
    parse: Callable[[str, str], Any], write: Callable[[Any], Any] = str, schema: Any = SCALAR
) -> Value:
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


def by_name(model: type[Keys], limit: limits.Limit, remedy: str, **identity: str) -> Value:
    """Mappings under names of the user's, held as a tuple. Each gets its name in `name`."""

    def read(node: Node, context: Context) -> tuple[Keys, ...]:
        entries = node.children("name: {...}")
        limit.check(len(entries), node.name, remedy)
        return tuple(
            read_keys(model, entry, context, name=name, **identity)
            for name, entry in entries.items()
        )

    schema = {"type": "object", "additionalProperties": model}
    return Value(read, lambda entries: {each.name: write_keys(each) for each in entries}, schema)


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
NAME = scalar(lambda text, _place: text)
INSTANT = Value(_read_instant, _write_instant, SCALAR)
"""A moment at or after the mission's start: a date, or a time from the start."""
ANY_INSTANT = Value(_read_any_instant, _write_instant, SCALAR)
"""The same, but it may lie before the start."""

Time = Annotated[float, TIME]
Percentage = Annotated[float, PERCENTAGE]
FreeText = Annotated[str, Value(_read_free_text, str, SCALAR)]

_STORED_LOG = {"type": "object", "required": ["name", "rows"]}
_LOG = dataclasses.replace(
    NAME,
    write=lambda log: {"name": log.name, "rows": log.as_text()},
    schema={"anyOf": [{"type": "string"}, _STORED_LOG]},
)
LogFile = Annotated[OutageLog, _LOG]
"""The path of a log. It is written with its rows, so that a stored run needs no other file."""


class KeysWithLog(Keys):
    """A mapping with the key `file`, beside which stand the keys that say how to read it."""

    @classmethod
    def further_keys(cls) -> dict[str, Document]:
        keys: Document = {name: {"description": o.help} for name, o in options_of(LogKeys).items()}
        keys["columns"]["propertyNames"] = {"enum": list(COLUMN_ROLES)}
        return super().further_keys() | keys

    @classmethod
    def values_of(cls, nodes: Fields, context: Context) -> dict[str, Any]:
        values = super().values_of(nodes, context)
        if "file" in nodes and context.read_log:
            return values | {"file": context.read_log(nodes)}
        for name in LOG_KEYS:
            if name in nodes:
                raise nodes[name].error("says how to read a file, and there is none. Remove it.")
        return values
