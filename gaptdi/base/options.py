"""Options, each declared once.

A group of options is a frozen dataclass whose fields are made by `option`, `time_option` or
`flag`. That one declaration gives the option on the command line, the keyword in Python, its line
in the reference, and its part in a folder's name. `parse` turns what a user gave into the
dataclass, and only the dataclass is passed further down.
"""

import dataclasses
import functools
import inspect
import textwrap
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any, ParamSpec, TypeVar

from gaptdi.base import units
from gaptdi.base.errors import InputError, choose, shown, suggest
from gaptdi.base.files_read import remember_reads, tracking_reads
from gaptdi.base.quantities import as_texts

Parser = Callable[[Any, str], Any]
"""Takes a value and the option's spelling, which its errors name. Gives the value in SI units."""

Group = TypeVar("Group")
Arguments = ParamSpec("Arguments")
Answer = TypeVar("Answer")


@dataclass(frozen=True)
class Option:
    """One option of a command, which is also a keyword of that command's function."""

    metavar: str
    """How the help shows its value. Empty for a flag. One that ends in ",..." takes a list."""
    help: str
    parse: Parser
    write: Callable[[Any], str] | None = str
    """Gives text that `parse` reads back. None if the option does not change the results."""
    name: str = ""
    """The keyword, such as `fill_below`. By default it is the name of the field."""
    always_shown: bool = False
    """Whether a result records it even when it has its default value."""
    repeats: bool = False
    """Whether it may be given several times. `parse` then gets all of its values."""
    required: bool = False
    choices: Iterable[str] = ()
    """What the shell offers as completions."""

    @property
    def spelling(self) -> str:
        """As it is typed on the command line, such as `--fill-below`."""
        return spelling_of(self.name)

    def read(self, value: Any) -> Any:
        """Parse a value, which may be an object with a unit or a date, such as astropy's."""
        return value if self.parse is as_given else self.parse(as_texts(value), self.spelling)


def spelling_of(name: str) -> str:
    """The option for a keyword: `--fill-below` for `fill_below`."""
    return "--" + name.replace("_", "-")


def as_given(value: Any, _spelling: str) -> Any:
    """The parser of an option whose value is used as it is."""
    return value


def option(
    metavar: str, help: str, parse: Parser = as_given, *, default: Any = None, **details: Any
) -> Any:
    """Declare a field as an option. `details` are the further fields of `Option`."""
    declared = Option(metavar, help, parse, **details)
    return dataclasses.field(default=default, metadata={"option": declared})


def time_option(help: str, *, default: float | None = None) -> Any:
    """Declare an option that takes a time with its unit, and holds it in seconds."""
    return option("TIME", help, units.seconds, default=default, write="{!r}s".format)


def choice_option(choices: Iterable[str], help: str, **details: Any) -> Any:
    """Declare an option that takes one of a few words."""
    words = tuple(choices)

    def parse_word(value: object, spelling: str) -> str:
        return choose(str(value).replace("_", "-"), words, spelling)

    return option("|".join(words), help, parse_word, choices=words, **details)


def flag(help: str, **details: Any) -> Any:
    """Declare an option that takes no value, and is off by default."""
    return option("", help, _parse_flag, default=False, **{"write": lambda _: "", **details})


def same_option(group: type, name: str) -> Any:
    """Declare an option that another group has too, as its field `name`."""
    (field,) = (field for field in dataclasses.fields(group) if field.name == name)
    return dataclasses.field(default=field.default, metadata=field.metadata)


def _parse_flag(value: object, spelling: str) -> bool:
    if isinstance(value, str) or value not in (True, False):
        raise InputError(f"{spelling} is {shown(value)}, and it is a flag. Give True or False.")
    return bool(value)


def listed(value: object, spelling: str) -> list[str]:
    """The entries of a sequence, or of text with commas between them."""
    value = as_texts(value)
    if isinstance(value, Iterable) and not isinstance(value, str):
        entries = [str(entry).strip() for entry in value]
    else:
        entries = [entry.strip() for entry in str(value).split(",")]
    if not entries or not all(entries):
        raise InputError(f"{spelling} is {shown(value)}, with an empty entry. Write it like a,b,c.")
    return entries


def list_option(
    metavar: str, help: str, parse_entry: Parser, *, unit: str = "", **details: Any
) -> Any:
    """Declare an option that takes a list, and holds its distinct entries as a tuple.

    `unit` is that of the values which it holds, and of any that Python gives as numbers.
    """

    def with_unit(entry: object) -> object:
        return f"{entry}{unit}" if isinstance(entry, Real) else entry

    def parse_list(value: object, spelling: str) -> tuple[Any, ...]:
        values = with_unit(value)
        if isinstance(value, Iterable) and not isinstance(value, str):
            values = [with_unit(entry) for entry in value]
        entries = (parse_entry(entry, spelling) for entry in listed(values, spelling))
        return tuple(dict.fromkeys(entries))

    def write_list(entries: Iterable[Any]) -> str:
        return ",".join(f"{entry}{unit}" for entry in entries)

    return option(f"{metavar},...", help, parse_list, **{"write": write_list, **details})


def options_of(group: Any) -> dict[str, Option]:
    """The options of a group, by the names of its fields."""
    declared_options = {}
    for field in dataclasses.fields(group):
        if "option" in field.metadata:
            declared = field.metadata["option"]
            declared_options[field.name] = dataclasses.replace(
                declared, name=declared.name or field.name
            )
    return declared_options


def names_in(*groups: type) -> list[str]:
    """The distinct keywords of some groups of options."""
    names = (declared.name for group in groups for declared in options_of(group).values())
    return list(dict.fromkeys(names))


def is_given(value: object) -> bool:
    """Whether an option has a value. None and False stand for one that was left out."""
    return value is not None and value is not False


def parse(group: type[Group], keywords: Mapping[str, Any]) -> Group:
    """Make a group from the keywords that belong to it. The others are passed over."""
    return group(**parse_fields(group, keywords))


def parse_fields(group: type, keywords: Mapping[str, Any]) -> dict[str, Any]:
    """The parsed values of those options of a group that are given, by the names of the fields."""
    return {
        field: declared.read(keywords[declared.name])
        for field, declared in options_of(group).items()
        if is_given(keywords.get(declared.name))
    }


def describe(*settings: Any) -> dict[str, str]:
    """The options that would give these groups again, as text. A flag has an empty text."""
    described = {}
    for group in settings:
        defaults = {field.name: field.default for field in dataclasses.fields(group)}
        for field, declared in options_of(type(group)).items():
            value = getattr(group, field)
            if declared.write and (declared.always_shown or value != defaults[field]):
                described[declared.name] = declared.write(value)
    return described


def as_arguments(described: Mapping[str, str], **repeated: Iterable[object]) -> list[str]:
    """Turn the result of `describe`, and any `repeated` options, into a command line's words."""
    values = {name: [text] for name, text in described.items()} | repeated
    words = (word for name in values for v in values[name] for word in (spelling_of(name), str(v)))
    return [word for word in words if word]


_KEYWORDS_OF_READ_GAPS = (
    *("duration", "sample_rate", "t0", "lists", "dataset", "requirement"),
    *("columns", "time_unit", "date_format", "span"),
)
_HINTS_FOR_MISPLACED = {
    **dict.fromkeys(("config", "set", "realizations", "seed"), "Give it to load_scenario."),
    **dict.fromkeys(_KEYWORDS_OF_READ_GAPS, "Give it to read_gaps."),
    "taper": "Give it to segments, to export, or to the array method of a mask.",
    "out": "Give it to the result's save method.",
}


def takes(*groups: type) -> Callable[[Callable[Arguments, Answer]], Callable[Arguments, Answer]]:
    """Say which groups of options a public function takes as keywords.

    The function then refuses any other keyword, and its docstring and signature list these.
    `groups_of` gives them to the command line. The files that it reads are recorded, so that
    neither it nor its result replaces one.
    """

    def decorate(function: Callable[Arguments, Answer]) -> Callable[Arguments, Answer]:
        signature = inspect.signature(function)
        named = [p for p in signature.parameters.values() if p.kind is not p.VAR_KEYWORD]
        explicit = [parameter.name for parameter in named]
        further = [name for name in names_in(*groups) if name not in explicit]

        @functools.wraps(function)
        def checked(*args: Arguments.args, **keywords: Arguments.kwargs) -> Answer:
            for name in keywords:
                if name not in explicit and name not in further:
                    hint = _HINTS_FOR_MISPLACED.get(name) or suggest(name, [*explicit, *further])
                    raise TypeError(f"There is no option {name!r} here. {hint}")
            with tracking_reads(*args, *keywords.values()):
                answer = function(*args, **keywords)
                remember_reads(answer)
            return answer

        keyword = functools.partial(inspect.Parameter, kind=inspect.Parameter.KEYWORD_ONLY)
        keywords = [keyword(name, default=None) for name in further]
        checked.__dict__["__signature__"] = signature.replace(parameters=[*named, *keywords])
        checked.__dict__["option_groups"] = groups
        checked.__doc__ = _documented(inspect.getdoc(function) or "", groups, explicit)
        return checked

    return decorate


def groups_of(function: Callable[..., Any]) -> tuple[type, ...]:
    """The groups of options that a function `takes`."""
    groups: tuple[type, ...] = function.__dict__["option_groups"]
    return groups


def _documented(docstring: str, groups: Iterable[type], explicit: list[str]) -> str:
    """The docstring with a section on the options, before the one on what it returns."""
    lines = ["Other Parameters", "----------------"]
    documented = set(explicit)
    for group in groups:
        for declared in options_of(group).values():
            if declared.name not in documented:
                documented.add(declared.name)
                lines.append(f"{declared.name} : {declared.metavar or 'bool'}")
                lines.append(textwrap.indent(textwrap.fill(declared.help, 76), "    "))
    lines += ["", 'A TIME is text with a unit, such as "3 h", a timedelta, or a number of seconds.']
    before, heading, after = docstring.partition("Returns\n-------")
    return before.rstrip() + "\n\n" + "\n".join(lines) + "\n\n" + heading + after
