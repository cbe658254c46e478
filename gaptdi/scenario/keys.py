"""How the keys of a scenario are declared.

Each mapping in a scenario file is a frozen dataclass that derives from `Keys`, and each key is a
field made with `key`. The field's annotation carries a `Value`, which says how that kind of value
is read, written and described. From this one declaration pydantic validates a file, writes it back
and gives its JSON Schema.

pydantic is given the `Node`s of the YAML tree, and not plain values, so every error has its line.
"""

import dataclasses
import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Annotated, Any, ClassVar, NamedTuple, Self, TypeVar

import pydantic
from pydantic.json_schema import GenerateJsonSchema, SkipJsonSchema
from pydantic_core import core_schema

from gaptdi.core.outage_log import OutageLog
from gaptdi.scenario.yaml_tree import Node

Fields = dict[str, Node]
"""The entries of a mapping as they were written, by the standard spelling of their keys."""
Document = dict[str, Any]
"""Plain data in the scenario format."""

_Type = TypeVar("_Type")
SomeKeys = TypeVar("SomeKeys", bound="Keys")
NotAKey = Annotated[_Type, SkipJsonSchema()]
"""Marks a field that a file does not set, such as the name under which a source stands."""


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
        def expand(part: Any) -> Any:
            if isinstance(part, dict):
                return {name: expand(inner) for name, inner in part.items()}
            if isinstance(part, list):
                return [expand(inner) for inner in part]
            if isinstance(part, type):
                return handler.generate_json_schema.generate_inner(_adapter(part).core_schema)
            return part

        return expand(self.schema)


class Spelling(NamedTuple):
    """Another key for the same field, such as `dt` for `sample_rate`."""

    description: str
    read: Callable[[Node], Any]
    """Gives the value of the field."""
    schema: Any


def key(
    description: str,
    default: Any = dataclasses.MISSING,
    *,
    name: str | None = None,
    spellings: Mapping[str, Spelling] | None = None,
) -> Any:
    """Declare a field as a key. `name` is the key, if that is not the name of the field."""
    details = {"description": description, "alias": name, "spellings": spellings or {}}
    return dataclasses.field(default=default, metadata=details)


class Named(NamedTuple):
    """A mapping that stands under a name of the user's, with the `NotAKey` fields it gets."""

    node: Node
    identity: dict[str, str]


class Keys:
    """The base of the dataclasses that declare a mapping of a scenario file."""

    __pydantic_config__ = pydantic.ConfigDict(extra="forbid")
    __dataclass_fields__: ClassVar[dict[str, Any]]

    EXAMPLE: ClassVar[str] = ""
    """How to write it, for error messages."""
    SHORT_FOR: ClassVar[str] = ""
    """If set, a single value in the place of the mapping is the value of this key."""
    ALTERNATIVES: ClassVar[tuple[str, ...]] = ()
    """Keys of which at most one may be written."""

    @classmethod
    def declared(cls) -> dict[str, dataclasses.Field[Any]]:
        """The field of each key, in the order in which the keys are written."""
        fields = (field for field in dataclasses.fields(cls) if field.metadata)
        return {field.metadata["alias"] or field.name: field for field in fields}

    @classmethod
    def further_keys(cls) -> dict[str, Document]:
        """The JSON Schema of each key that has no field of its own."""
        return {
            name: {"description": spelling.description, **spelling.schema}
            for field in cls.declared().values()
            for name, spelling in field.metadata["spellings"].items()
        }

    @classmethod
    def known_keys(cls) -> tuple[str, ...]:
        """All the keys that may be written."""
        return (*cls.declared(), *cls.further_keys())

    @classmethod
    def exclusive_groups(cls) -> list[tuple[str, ...]]:
        """Groups of keys that exclude each other."""
        spelt = [(name, *field.metadata["spellings"]) for name, field in cls.declared().items()]
        return [group for group in [cls.ALTERNATIVES, *spelt] if len(group) > 1]

    @classmethod
    def fields_of(cls, node: Node) -> Fields:
        """The keys that are written in `node`. An unknown one is refused."""
        if cls.SHORT_FOR and not isinstance(node.value, dict):
            return {cls.SHORT_FOR: node}
        return node.fields(cls.known_keys(), cls.EXAMPLE)

    @classmethod
    def values_of(cls, fields: Fields, context: Context) -> dict[str, Any]:
        """The input for each declared key: its node, or the value from another spelling."""
        values: dict[str, Any] = {}
        for name, field in cls.declared().items():
            if name in fields:
                values[name] = fields[name]
            for other, spelling in field.metadata["spellings"].items():
                if other in fields:
                    values[name] = spelling.read(fields[other])
        return values

    def validated(self, node: Node, fields: Fields) -> Self:
        """Check the keys against each other, and fill in defaults that depend on other keys."""
        return self

    def written(self, document: Document) -> Any:
        """What goes into a file, given the `document` of all the keys."""
        return {name: value for name, value in document.items() if value not in (None, "")}

    @pydantic.model_validator(mode="wrap")
    @classmethod
    def _validate(cls, entry: Any, handler: Any, info: Any) -> Any:
        node, identity = entry if isinstance(entry, Named) else (entry, {})
        fields = cls.fields_of(node)
        for group in cls.exclusive_groups():
            present = [name for name in fields if name in group]
            if len(present) > 1:
                complaint = f"and {present[0]} are both given. Keep one of them."
                raise fields[present[1]].error(complaint)
        values = cls.values_of(fields, info.context)
        for name, field in cls.declared().items():
            if field.default is dataclasses.MISSING and name not in values:
                raise node.error(f"has no {name}. Add it: {cls.EXAMPLE}.")
        return handler(identity | values).validated(node, fields)

    @pydantic.model_serializer(mode="wrap")
    def _serialize(self, handler: Any) -> Any:
        document = handler(self)
        return self.written({name: document[name] for name in self.declared()})

    @classmethod
    def __get_pydantic_json_schema__(cls, schema: Any, handler: Any) -> Any:
        reference = handler(schema)
        mapping = handler.resolve_ref_schema(reference)
        mapping["properties"] |= cls.further_keys()
        mapping["additionalProperties"] = False
        exclusive = {name for group in cls.exclusive_groups() for name in group}
        mapping["required"] = [
            name for name in mapping.get("required", ()) if name not in exclusive
        ]
        if cls.SHORT_FOR:  # JSON Schema applies `properties` and `required` to mappings only
            mapping.pop("type", None)
        return reference


_adapter: Callable[[type], pydantic.TypeAdapter[Any]] = functools.cache(pydantic.TypeAdapter)
"""A model's validator is built when it is first needed, which keeps start-up short."""


def read_keys(model: type[SomeKeys], node: Node, context: Context) -> SomeKeys:
    """Validate a mapping. Of several faults, the first is raised as an `InputError`."""
    try:
        keys: SomeKeys = _adapter(model).validate_python(node, context=context)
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
