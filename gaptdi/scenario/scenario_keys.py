"""The keys at the top of a scenario's YAML file (`ScenarioKeys`), and the mappings under them.

Each dataclass declares one mapping, and each `key` field one of its keys, with help and a default.
The base class `Keys` reads them with pydantic. It refuses more than one of the `ALTERNATIVES`, and
takes a single value as the key `SHORT_FOR`. Then `validated` checks the keys against each other.
`nodes` holds what was written, with the line for an error. `written` gives the data to write back.
"""

import functools
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction
from typing import Annotated, Any, Self

from gaptdi.base import limits, units
from gaptdi.base.errors import InputError
from gaptdi.base.notes import Note
from gaptdi.core.mission import DEFAULT_REQUIREMENT, NamedRequirement
from gaptdi.core.record import TDI_RATE, Record
from gaptdi.scenario import keys
from gaptdi.scenario.calendar import Start, Window
from gaptdi.scenario.distributions import Distribution, distribution_of
from gaptdi.scenario.downlink import Downlink
from gaptdi.scenario.flown import Flown
from gaptdi.scenario.keys import Context, Document, FreeText, Keys, NotAKey, Time, Value, key
from gaptdi.scenario.source import Source
from gaptdi.scenario.source_values import standard_path
from gaptdi.scenario.yaml_tree import Node

GAP_TYPES = ("planned", "unplanned")
NAMED_SECTIONS = {
    **{gap_type: f"{gap_type} source" for gap_type in GAP_TYPES},
    "windows": "window",
    "uncertain": "factor",
    "requirements": "requirement",
}
"""The keys under which the user chooses the names, with what those names are of."""
OPTIONAL_SECTIONS = (*NAMED_SECTIONS, "protected", "downlink", "flown", "cautions")
_LAST_YEAR = 9000
KEYS_OF_A_FILE: dict[str, Document] = {
    "extends": {
        "description": "A file or a shipped scenario to start from. Mappings are merged, and null "
        "removes a key.",
        "type": "string",
    },
    "sources_from": {
        "description": "A CSV or xlsx table with a row for each source, or {file, sheet, columns}.",
        "type": ["string", "object"],
        "propertyNames": {"enum": ["file", "sheet", "columns"]},
    },
}
"""The keys that name other files. Before validation, the files' contents replace them."""


def _parse_confidence(text: str, place: str) -> float:
    confidence = units.parse_share(text, place)
    if confidence in (0, 1):
        raise InputError(f'{place} must be above 0 % and below 100 %. Write it like "90 %".')
    return confidence


Confidence = Annotated[
    float, keys.scalar(_parse_confidence, keys.write_percent, keys.NUMBER_SCHEMA)
]


@dataclass(frozen=True)
class Requirement(Keys):
    """The duty cycle to keep. A single value stands for `duty_cycle`."""

    SHORT_FOR = "duty_cycle"

    duty_cycle: keys.Percentage = key("Default: 82 %.", DEFAULT_REQUIREMENT)
    window: Time | None = key(
        "A mission passes only if every stretch of this length does, wherever it begins.", None
    )
    confidence: Confidence | None = key(
        "This share of the missions must pass. Without it, the median mission must.", None
    )

    def written(self, document: Document) -> Any:
        is_single_value = not (self.window or self.confidence)
        return document["duty_cycle"] if is_single_value else super().written(document)


@dataclass(frozen=True)
class ListedRequirement(Keys, NamedRequirement):
    """One of several requirements. A single value stands for `duty_cycle`."""

    EXAMPLE = "{duty_cycle: 70 %, window: 90 d}, {longest_gap: 7 d} or {latency: 24 h, share: 95 %}"
    SHORT_FOR = "duty_cycle"
    ALTERNATIVES = ("duty_cycle", "longest_gap", "latency")

    name: NotAKey[str]
    duty_cycle: keys.Percentage | None = key("The duty cycle to keep.", None)
    window: Time | None = key("It must be kept in every such stretch.", None)
    confidence: Confidence | None = key(
        "This share of the missions must pass. Without it, the median mission must.", None
    )
    links: Annotated[int, keys.INTEGER] | None = key(
        "Count the time in which at least so many of the six links measure, and not that in which "
        "the TDI variable is valid.",
        None,
    )
    longest_gap: Time | None = key("No gap may be longer than this.", None)
    latency: Time | None = key(
        "With a downlink: data must reach the ground within this time of being taken.", None
    )
    share: keys.Percentage | None = key(
        "With latency: the share of all the data that must. Lost data count as late.", None
    )

    def validated(self) -> Self:
        node, nodes = self.node, self.nodes
        if not nodes.keys() & self.ALTERNATIVES:
            raise node.error(f"has no duty_cycle and no longest_gap. Write {self.EXAMPLE}.")
        if (self.latency is None) != (self.share is None):
            raise node.error("needs latency and share together: {latency: 24 h, share: 95 %}.")
        if self.latency is not None and self.links is not None:
            raise nodes["links"].error("is not for a latency. Remove it.")
        if self.duty_cycle is None and self.window is not None:
            raise nodes["window"].error("is for a duty_cycle. Remove it.")
        if self.links is not None and not 1 <= self.links <= 6:
            raise nodes["links"].error("must be from 1 to 6.")
        if "," in self.name or self.name == "none":
            raise node.error('has a comma in its name, or is named "none". Rename it.')
        return self


_SCALED_PATH = keys.scalar(lambda text, _place: standard_path(text.strip()))
_SCALES = keys.list_of(_SCALED_PATH, "Name the keys that it multiplies.")


@dataclass(frozen=True)
class Factor(Keys):
    """An uncertain factor, which each mission draws once and which several keys may share."""

    EXAMPLE = "{factor: {lognormal: {median: 1, sigma: 0.3}}, scales: [unplanned.safe.duration]}"

    name: NotAKey[str]
    distribution: Annotated[Distribution, distribution_of(keys.NUMBER)] = key(
        "Its distribution.", name="factor"
    )
    scales: Annotated[tuple[str, ...], _SCALES] = key(
        "The path of each rate, period, life, duration or switch_over that it multiplies."
    )
    description: FreeText = key("Free text: what it is.", "")
    reference: FreeText = key("Free text: where its figures come from.", "")

    def validated(self) -> Self:
        if not self.distribution.at(1e-9):  # a quantile at its lower end
            remedy = "Write a distribution of values above zero."
            raise self.nodes["factor"].error(f"can be zero. {remedy}")
        return self


@dataclass(frozen=True)
class Caution(Keys):
    """A reason to doubt the scenario's figures. A single value stands for `text`."""

    EXAMPLE = "{text: The rates rest on three events.}"
    SHORT_FOR = "text"

    text: FreeText = key("One or two plain sentences.")
    code: FreeText = key("A short name for its kind, for scripts to test.", "stated-in-scenario")


def _read_caution(node: Node, context: Context) -> Note:
    caution = keys.read_keys(Caution, node, context)
    return Note("caution", caution.code, caution.text)


_CAUTIONS = keys.list_of(
    Value(_read_caution, lambda note: keys.write_keys(Caution(note.text, note.code)), Caution)
)


@dataclass(frozen=True)
class Seeds(Keys):
    """A seed for each type of source."""

    EXAMPLE = "{planned: 0, unplanned: 1}"

    planned: Annotated[int, keys.INTEGER] = key("The seed of the planned sources.")
    unplanned: Annotated[int, keys.INTEGER] = key("The seed of the unplanned sources.")


def _read_seed(node: Node, context: Context) -> Any:
    if not isinstance(node.value, dict):
        return keys.INTEGER.read(node, context)
    seeds = keys.read_keys(Seeds, node, context)
    return seeds.planned, seeds.unplanned


def _write_seed(seed: int | tuple[int, int]) -> Any:
    return keys.write_keys(Seeds(*seed)) if isinstance(seed, tuple) else seed


def _parse_realizations(text: str, place: str) -> int:
    count = units.parse_integer(text, place, least=1)
    limits.REALIZATIONS.check(count, place, "Ask for fewer.")
    return count


def _rate_from_step(text: str, place: str) -> Fraction:
    step = units.parse_exact_time(text, place)
    if not step:
        raise InputError(f'{place} is zero. Write the time between samples, such as "0.25 s".')
    return 1 / step


def _as_decimal(number: Fraction) -> str | None:
    """The number in decimal digits, if those come to an end."""
    for places in range(200):
        scaled = number * 10**places
        if scaled.denominator == 1:
            return str(Decimal(f"{scaled.numerator}e-{places}"))
    return None


_SEED = Value(_read_seed, _write_seed, {"anyOf": [keys.NUMBER_SCHEMA, Seeds]})
_SAMPLE_RATE = keys.scalar(
    units.parse_sample_rate, lambda rate: f"{_as_decimal(rate)} Hz", keys.NUMBER_SCHEMA
)
_STEP = keys.scalar(_rate_from_step, schema=keys.TIME_SCHEMA)
_PLANNED, _UNPLANNED = (
    keys.by_name(Source, limits.SOURCES, "Combine sources that are alike.", gap_type=gap_type)
    for gap_type in GAP_TYPES
)
_REQUIREMENTS, _WINDOWS, _FACTORS = (
    keys.by_name(model, limits.NAMED_THINGS, "Use fewer.")
    for model in (ListedRequirement, Window, Factor)
)
_PROTECTED = Value(
    functools.partial(keys.read_keys, Source, gap_type="protected", name="protected"),
    keys.write_keys,
    Source,
)


@dataclass(frozen=True)
class ScenarioKeys(Keys):
    """A gaptdi scenario: a mission, and the sources of its gaps."""

    EXAMPLE = '"mission_duration: 4 yr"'
    ALTERNATIVES = ("requirement", "requirements")
    SPELLINGS = (
        keys.Spelling(
            "dt", "sample_rate", _STEP, "In place of sample_rate: the time between samples."
        ),
    )

    description: FreeText = key("Free text, which the report shows.", "")
    reference: FreeText = key("Free text: where the figures come from.", "")
    start: Start = key("When the mission starts.", Start())
    mission_duration: Time = key("How long it lasts. Default: 4 yr.", 4 * units.YEAR)
    sample_rate: Annotated[Fraction, _SAMPLE_RATE] = key(
        "Default: 4 Hz. TDI's losses are the mission's only at that rate, as kernels are counted "
        "in samples.",
        TDI_RATE,
    )
    requirement: Requirement = key("The duty cycle to keep. Default: 82 %.", Requirement())
    realizations: Annotated[int, keys.scalar(_parse_realizations, int, keys.NUMBER_SCHEMA)] = key(
        "How many missions to draw. Default: 600.", 600
    )
    seed: Annotated[int | tuple[int, int], _SEED] = key(
        "A whole number, or one for each type of source. Default: 0.", 0
    )
    sampler: Annotated[str, keys.one_of("default", "lisaglitch")] = key(
        "lisaglitch gives the masks of that package, and takes only fixed rates and durations. It "
        "reads one seed s as s and s + 1.",
        "default",
    )
    requirements: Annotated[tuple[ListedRequirement, ...], _REQUIREMENTS] = key(
        "In place of requirement: several, by name, which must all be met.", ()
    )
    windows: Annotated[tuple[Window, ...], _WINDOWS] = key(
        "Times at which something is possible, by name.", ()
    )
    planned: Annotated[tuple[Source, ...], _PLANNED] = key("Planned sources, by name.", ())
    unplanned: Annotated[tuple[Source, ...], _UNPLANNED] = key("Unplanned sources, by name.", ())
    protected: Annotated[Source, _PROTECTED] | None = key(
        "Periods without planned gaps. It takes a duration, and rate_per_year, every or at.", None
    )
    uncertain: Annotated[tuple[Factor, ...], _FACTORS] = key(
        "Uncertain factors that several keys share, by name.", ()
    )
    downlink: Downlink | None = key("How the data get to the ground.", None)
    flown: Flown | None = key("The part of the mission that is over.", None)
    cautions: Annotated[tuple[Note, ...], _CAUTIONS] = key(
        "A list of reasons to doubt its figures, which every result of the scenario repeats. "
        "Commands that write a scenario put theirs here.",
        (),
    )

    @classmethod
    def further_keys(cls) -> dict[str, Document]:
        return super().further_keys() | KEYS_OF_A_FILE

    @classmethod
    def fields_of(cls, node: Node) -> keys.Fields:
        fields = super().fields_of(node).items()
        for name, value in fields:
            if name in KEYS_OF_A_FILE:
                raise value.error("cannot be set here. Write it in the scenario's file.")
        return {
            name: value for name, value in fields if value.value or name not in OPTIONAL_SECTIONS
        }

    def validated(self) -> Self:
        nodes = self.nodes
        blamed = nodes.get("mission_duration") or nodes.get("sample_rate") or nodes.get("dt")
        Record.lasting(self.mission_duration, self.sample_rate, (blamed or self.node).name)
        if abs(self.start.seconds or 0.0) * self.sample_rate > limits.SAMPLES.most:
            raise nodes["start"].error("is out of range. Check its unit, which is seconds.")
        date = self.start.date
        if date and date.year + self.mission_duration / units.YEAR > _LAST_YEAR:
            raise nodes["start"].error(f"takes the mission past the year {_LAST_YEAR}. Check it.")
        for requirement in self.requirements or [self.requirement]:
            self._check_requirement(requirement)
        of_downlink = self.downlink.sources if self.downlink else ()
        for source in self.unplanned:
            if any(source.key == other.key for other in of_downlink):
                raise source.node.error(
                    "has a name that the downlink gives to a source of its own. Rename it."
                )
        sources = (*self.planned, *self.unplanned, *of_downlink)
        return replace(self, flown=self.flown and self.flown.attributed_to(sources))

    def _check_requirement(self, requirement: Requirement | ListedRequirement) -> None:
        window, nodes = requirement.window, requirement.nodes
        if window is not None and not 0 < window <= self.mission_duration:
            raise nodes["window"].error(
                f"is {units.format_time(window)}. Make it longer than zero, and no longer than "
                f"the mission's {units.format_time(self.mission_duration)}."
            )
        if "latency" in nodes and not self.downlink:
            raise nodes["latency"].error(f"needs the key downlink. Add it: {Downlink.EXAMPLE}.")

    def written(self, document: Document) -> Any:
        if _as_decimal(self.sample_rate) is None:  # a step of 15 s has no rate in decimals
            document["sample_rate"] = f"{_as_decimal(1 / self.sample_rate)} s"
            document = {"dt" if name == "sample_rate" else name: v for name, v in document.items()}
        if self.requirements:
            del document["requirement"]
        return {name: value for name, value in document.items() if value not in (None, "", [], {})}


SCENARIO_KEYS = ScenarioKeys.known_keys()
