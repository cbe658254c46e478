"""How a unit fails: its rate or its life, and the keys of one of its failure modes.

A unit is one piece of hardware, such as a star tracker. A failure mode is one of the ways in which
it can fail, as a row of a failure modes, effects and criticality analysis (FMECA) has it. This
module also has the reliability engineer's spellings of a rate, a period and a duration.
"""

from dataclasses import dataclass, field, replace
from typing import Annotated, Any, Self

from gaptdi.base import limits, units
from gaptdi.base.errors import InputError, shown
from gaptdi.scenario.distributions import DURATION, Distribution, Duration, distribution_of
from gaptdi.scenario.keys import (
    Context,
    Document,
    Fields,
    Keys,
    NotAKey,
    Spelling,
    Value,
    key,
    read_keys,
    write_keys,
)
from gaptdi.scenario.source_values import (
    DURATION_SPELLINGS,
    FOLLOW_ONS,
    PHASE,
    PROFILE,
    FollowOn,
    Profile,
    refuse_follow_on_of_permanent,
)
from gaptdi.scenario.values import (
    NAME,
    NUMBER,
    PERCENTAGE,
    SCALAR,
    TIME,
    FreeText,
    list_of,
    scalar,
    write_percent,
)
from gaptdi.scenario.yaml_tree import Node, canonical

STANDARD_SPELLING = {
    "failure_rate": "rate_per_year", "mtbf": "every", "mttr": "duration", "duration_hr": "duration",
}  # fmt: skip
"""The key that each other spelling stands for."""
_STANDBY = {"hot": 1.0, "cold": 0.0}


def _parse_queue(text: str, place: str) -> str:
    if not text.strip():
        raise InputError(f'{place} has no name. Write one, as in "queue: ground".')
    return text.strip()


def _parse_standby(text: str, place: str) -> float:
    if canonical(text) in _STANDBY:
        return _STANDBY[canonical(text)]
    if text.strip()[:1].isalpha():
        raise InputError(
            f"{place} is {shown(text)}. Write hot, cold, or how fast a warm unit ages beside one "
            'in use, such as "10 %".'
        )
    return units.parse_share(text, place)


def _write_standby(share: float) -> str:
    return next((word for word, its in _STANDBY.items() if its == share), write_percent(share))


RATE = distribution_of(NUMBER, bounded=False)
PERIOD = distribution_of(
    TIME, bounded=False, remedy_if_zero='Write the time between gaps, such as "14 d".'
)
LIFE = distribution_of(TIME, remedy_if_zero='Write the life of the part, such as "15 yr".')
QUEUE = scalar(_parse_queue, str, SCALAR)
STANDBY = scalar(_parse_standby, _write_standby, SCALAR)
WINDOW_NAMES = replace(
    list_of(NAME, "Name a window, or remove it.", dict.fromkeys),
    write=lambda names: names[0] if len(names) == 1 else list(names),
)

_FAILURE_RATE = distribution_of(scalar(units.parse_failure_rate, float, SCALAR), bounded=False)
_ONE_OR_DISTRIBUTION = {"type": ["number", "string", "object"]}
RATE_SPELLINGS = {
    "failure_rate": Spelling(
        "If unplanned: in place of rate_per_year, with a unit, as in 2500 FIT, 1e-6 /h or 0.2 /yr. "
        "A FIT is one failure in 1e9 h.",
        lambda node: _FAILURE_RATE.read(node, Context()),
        _ONE_OR_DISTRIBUTION,
    )
}
PERIOD_SPELLINGS = {
    "mtbf": Spelling(
        "If unplanned: in place of every, the mean time between failures.",
        lambda node: PERIOD.read(node, Context()),
        _ONE_OR_DISTRIBUTION,
    )
}
REPAIR_SPELLINGS = DURATION_SPELLINGS | {
    "mttr": Spelling(
        "In place of duration, the time to repair. One time is the length of every repair.",
        lambda node: DURATION.read(node, Context()),
        _ONE_OR_DISTRIBUTION,
    )
}


@dataclass(frozen=True, kw_only=True)
class FailureMode(Keys):
    """One way for a unit to fail. It has exactly one of the first three keys."""

    EXAMPLE = "{mtbf: 2 yr, duration: 6 h}"
    ALTERNATIVES = ("rate_per_year", "failure_rate", "every", "mtbf", "time_to_failure")

    name: NotAKey[str] = ""
    spelt: NotAKey[tuple[str, ...]] = field(default=(), compare=False)
    """Its keys as the user spelt them."""

    rate_per_year: Annotated[Distribution, RATE] | None = key(
        "How often one unit in use fails in this way.", None, spellings=RATE_SPELLINGS
    )
    every: Annotated[Distribution, PERIOD] | None = key(
        "The mean period in place of the rate.", None, spellings=PERIOD_SPELLINGS
    )
    time_to_failure: Annotated[Distribution, LIFE] | None = key(
        "The life of one unit. Only a repair of this mode, a spare or a reset renews it.", None
    )
    duration: Duration = key(
        "The repair: a time, a distribution, or permanent.", spellings=REPAIR_SPELLINGS
    )
    active: Annotated[tuple[float, float], PHASE] | None = key("Default: the source's.", None)
    during: Annotated[tuple[str, ...], WINDOW_NAMES] = key("Default: the source's.", ())
    wait_for: Annotated[tuple[str, ...], WINDOW_NAMES] = key("Default: the source's.", ())
    queue: Annotated[str, QUEUE] | None = key("Default: the source's.", None)
    profile: Annotated[Profile, PROFILE] | None = key("Default: the source's.", None)
    common_cause: Annotated[float, PERCENTAGE] | None = key("Default: the source's.", None)
    then: Annotated[tuple[FollowOn, ...], FOLLOW_ONS] = key(
        "A follow-on to each outage of the source that this mode begins.", ()
    )
    description: FreeText = key("Free text: what it is.", "")
    reference: FreeText = key("Free text: where its figures come from.", "")

    def validated(self, node: Node, fields: Fields) -> Self:
        if not fields.keys() & self.ALTERNATIVES:
            raise node.error(
                'has no rate or life. Add "mtbf: 2 yr", "failure_rate: 2500 FIT" or '
                "time_to_failure."
            )
        refuse_follow_on_of_permanent(self.duration, fields)
        return replace(self, spelt=tuple(fields))

    def stated(self) -> dict[str, Any]:
        """The value of each key that differs from its default."""
        values = {name: getattr(self, name) for name in self.declared()}
        return {name: v for name, v in values.items() if v != self.declared()[name].default}

    def written(self, document: Document) -> Any:
        return {name: document[name] for name in self.stated()}


def _read_modes(node: Node, context: Context) -> tuple[FailureMode, ...]:
    example = f"{{latch_up: {FailureMode.EXAMPLE}}}"
    children = node.children(example)
    if not children:
        raise node.error(f"is empty. Name each mode, as in {example}.")
    limits.MODES.check(len(children), node.name, "Combine modes that are alike.")
    modes: dict[str, FailureMode] = {}
    for name, child in children.items():
        if "." in name or not name.strip():
            raise child.error("needs a name without a dot, as a dot parts the steps of a path.")
        if canonical(name) in modes:
            raise child.error(f"repeats {modes[canonical(name)].name}. Rename one of them.")
        modes[canonical(name)] = replace(read_keys(FailureMode, child, context), name=name)
    return tuple(modes.values())


MODES = Value(
    _read_modes,
    lambda modes: {mode.name: write_keys(mode) for mode in modes},
    {"type": "object", "additionalProperties": FailureMode},
)
"""Failure modes by their names, held as a tuple."""


def standard_path(path: str) -> str:
    """The path of a source's key, with the standard spelling of that key and of its mode."""
    before, dot, last = path.rpartition(".")
    source, modes, mode = before.rpartition(".modes.")
    before = source + modes + canonical(mode) if modes else before
    return before + dot + STANDARD_SPELLING.get(last, last)
