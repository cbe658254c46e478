"""Parsing YAML into a tree of strings, in which every value knows its file and line.

The tree is built from the events of PyYAML's parser, and not with its loader. The loader would read
`010` as 8, `no` as false and `1e3` as text, would drop a repeated key in silence, and would expand
aliases without limit. Here every scalar stays a string, and its key decides what it means.
"""

import unicodedata
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np
import yaml

from gaptdi.base import limits, notes
from gaptdi.base.errors import InputError, shown, suggest

_SPELLINGS = {"realisations": "realizations", "duration_hours": "duration_hr"}


def canonical(key: str) -> str:
    """The standard spelling of a key. Not for names that the user chose, such as a source's."""
    word = key.strip().lower().replace("-", "_").replace(" ", "_")
    return _SPELLINGS.get(word, word)


@dataclass(frozen=True)
class Node:
    """A value in a YAML file, with the place where it was written."""

    value: "str | list[Node] | dict[str, Node] | None"
    where: str
    """Such as "plan.yaml, line 3", or the option that set it."""
    path: str = ""
    """The keys that lead to it, such as "planned.antenna.duration"."""
    is_blank: bool = False
    """Whether nothing at all follows its key, not even `null`."""

    @property
    def name(self) -> str:
        """The place of this value, with which a message about it begins."""
        return f"{self.where}: {self.path or 'the scenario'}"

    def error(self, complaint: str) -> InputError:
        """An error whose message is this place, and then `complaint`."""
        return InputError(f"{self.name} {complaint}")

    def caution(self, code: str, doubt: str) -> None:
        """Announce a caution whose text is this place, and then `doubt`."""
        notes.caution(code, f"{self.name} {doubt}", self.path)

    def text(self) -> str:
        """The value as a string. A list, a mapping or an empty value is refused."""
        if self.value is None:
            raise self.error("is empty. Give it a value, or remove it.")
        if not isinstance(self.value, str):
            raise self.error("holds a list or keys. Write a single value.")
        return self.value

    def items(self) -> list["Node"]:
        """The entries of a list. A single value counts as a list of one."""
        if isinstance(self.value, list):
            return [replace(item, path=self.path) for item in self.value]
        return [replace(self, value=self.text())]

    def children(self, example: str) -> dict[str, "Node"]:
        """The entries of a mapping. Any other value is refused, with `example` as the remedy."""
        if not isinstance(self.value, dict | None):
            written = shown(self.value) if isinstance(self.value, str) else "a list"
            raise self.error(f"is {written}. Write keys and values, such as {example}.")
        prefix = f"{self.path}." if self.path else ""
        return {key: replace(node, path=prefix + key) for key, node in (self.value or {}).items()}

    def fields(self, known: Iterable[str], example: str) -> dict[str, "Node"]:
        """The entries of a mapping by their standard spelling. Each key must be `known`."""
        fields: dict[str, Node] = {}
        for written, node in self.children(example).items():
            key = canonical(written)
            if key not in known:
                hint = "Put a space after the colon." if ":" in key else suggest(key, known)
                if key[:1].isdigit():
                    hint = "A comma in a number splits it in two: write a decimal point."
                raise node.error(f"is not a known key. {hint}")
            if key in fields:
                raise node.error(f"repeats {fields[key].path}. Keep one of them.")
            fields[key] = node
        return fields


def from_data(data: object, where: str, depth: int = 0) -> Node:
    """Build the tree from plain Python values, such as those of a stored scenario."""
    limits.SCENARIO_DEPTH.check(depth, where, "Flatten it.")
    if isinstance(data, Mapping):
        return Node({str(k): from_data(v, where, depth + 1) for k, v in data.items()}, where)
    if isinstance(data, list | tuple | np.ndarray):
        return Node([from_data(item, where, depth + 1) for item in data], where)
    return Node(None if data is None else str(data), where)


def from_yaml(text: str, name: str, *, lines: bool = True) -> Node:
    """Parse YAML or JSON. Places read "name, line 3", or just "name" without `lines`."""
    if text.lstrip().startswith("{"):
        text = text.replace("\t", " ")  # JSON may be indented with tabs
    builder = _Builder(yaml.parse(text, Loader=yaml.SafeLoader), name, lines)
    try:
        return builder.document()
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line if error.problem_mark else 0
        faulty = "".join(text.split("\n")[line : line + 1])
        if "\t" in faulty:
            raise InputError(f"{builder.place(line)} has a tab. Use spaces.") from None
        if faulty.lstrip().startswith("```"):
            raise InputError(f"{builder.place(line)} has backticks. Remove them.") from None
        opened = error.context_mark.line if error.context_mark else line
        since = f", in what begins on line {opened + 1}" if opened != line else ""
        raise InputError(
            f"{builder.place(line)} is not valid YAML: {error.problem}{since}. Check the "
            "indentation and brackets, and quote text that starts with a sign such as * or %."
        ) from None
    except yaml.reader.ReaderError as error:
        place = builder.place(text.count("\n", 0, error.position))
        raise InputError(f"{place} has a control character. Remove it.") from None
    except (ValueError, OverflowError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"{name} has a bad escape or directive ({error}). Remove it.") from None


class _Builder:
    """Builds the tree by recursive descent, and stops as soon as a limit is passed."""

    def __init__(self, events: Iterator[yaml.Event], name: str, lines: bool) -> None:
        self._events, self._name, self._lines = events, name, lines
        self._anchors: dict[str, tuple[Node, int]] = {}  # each with its number of values
        self._values = 0

    def place(self, line: int) -> str:
        return f"{self._name}, line {line + 1}" if self._lines else self._name

    def document(self) -> Node:
        root = Node(None, self._name)
        for event in self._events:
            if isinstance(event, yaml.NodeEvent):
                node = self._node(event, 0)
                if root.value is not None and node.value is not None:
                    raise InputError(f"{node.where} starts a second document. Keep one in a file.")
                root = root if node.value is None else node
        return root

    def _node(self, event: yaml.Event, depth: int) -> Node:
        assert isinstance(event, yaml.NodeEvent)
        where = self.place(event.start_mark.line if event.start_mark else 0)
        limits.SCENARIO_DEPTH.check(depth, where, "Flatten it.")
        before = self._values
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise InputError(
                    f"{where}: *{event.anchor} refers to no anchor above it. "
                    f'If it is a pattern, quote it: "*{event.anchor}".'
                )
            node, size = self._anchors[event.anchor]
            self._count(size, where)
            return node
        self._count(1, where)
        if getattr(event, "tag", None) not in (None, "tag:yaml.org,2002:str"):
            raise InputError(f"{where} has a YAML tag, which a scenario does not use. Remove it.")
        if isinstance(event, yaml.ScalarEvent):
            empty = event.style is None and event.value in ("", "~", "null", "Null", "NULL")
            node = Node(None if empty else event.value, where, is_blank=empty and not event.value)
        elif isinstance(event, yaml.SequenceStartEvent):
            node = Node([self._node(item, depth + 1) for item in self._inside()], where)
        else:
            node = Node(self._mapping(depth + 1), where)
        if event.anchor:
            self._anchors[event.anchor] = (node, self._values - before)
        return node

    def _count(self, values: int, where: str) -> None:
        self._values += values
        limits.SCENARIO_VALUES.check(
            self._values, where, "Use fewer aliases, and put long lists of times in a `file`."
        )

    def _inside(self) -> Iterator[yaml.Event]:
        for event in self._events:
            if isinstance(event, yaml.CollectionEndEvent):
                return
            yield event

    def _mapping(self, depth: int) -> dict[str, Node]:
        entries: dict[str, Node] = {}
        for event in self._inside():
            key = self._node(event, depth)
            word = event.value if isinstance(event, yaml.ScalarEvent) else key.value
            if not word or not isinstance(word, str):
                raise InputError(f"{key.where} has a key that is not a name. Write name: value.")
            word = unicodedata.normalize("NFC", word)
            if word in entries:
                raise InputError(
                    f"{key.where}: the key {shown(word)} is repeated (first at "
                    f"{entries[word].where}). Remove or rename one."
                )
            entries[word] = replace(self._node(next(self._events), depth), where=key.where)
        if "<<" not in entries:  # YAML's merge key, which takes defaults from other mappings
            return entries
        bases = replace(entries.pop("<<"), path="<<")
        merged: dict[str, Node] = {}
        for base in reversed(bases.items() if isinstance(bases.value, list) else [bases]):
            merged |= base.children("<<: *anchor")
        return merged | entries
