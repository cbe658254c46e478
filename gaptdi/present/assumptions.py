"""List what a report assumes, for its last table: every key of the scenario, defaults included.

The keys are grouped into parts, such as one source of gaps, each with the description and the
reference that the scenario gives for it.
"""

import re
from dataclasses import dataclass

from gaptdi.base.units import format_time
from gaptdi.measures.signals import SignalOptions
from gaptdi.scenario.document import to_document, value_as_text
from gaptdi.scenario.keys import Document
from gaptdi.scenario.model import Scenario
from gaptdi.scenario.scenario_keys import GAP_TYPES

_FREE_TEXT = ("description", "reference", "subsystem")
_GROUPS = {
    **{gap_type: gap_type for gap_type in GAP_TYPES},
    "windows": "calendar window",
    "uncertain": "uncertain factor",
}
_SINGLES = {"protected": "Protected periods", "flown": "What has been flown"}


@dataclass(frozen=True)
class Assumption:
    """One part of a scenario, such as a source. `values` are its keys, as text."""

    name: str
    kind: str
    values: dict[str, str]
    description: str = ""
    reference: str = ""
    subsystem: str = ""


def assumptions_of(scenario: Scenario) -> list[Assumption]:
    """The parts of a scenario: the mission as a whole, and then each source, window and factor."""
    document = to_document(scenario)
    apart = {*_GROUPS, *_SINGLES, "description"}
    assumptions = [
        _assumption("The mission", "", {k: v for k, v in document.items() if k not in apart})
    ]
    for group, kind in _GROUPS.items():
        assumptions += [
            _assumption(name, kind, keys) for name, keys in document.get(group, {}).items()
        ]
    return assumptions + [
        _assumption(name, "", document[key]) for key, name in _SINGLES.items() if key in document
    ]


def assumptions_of_signals(options: SignalOptions | None) -> list[Assumption]:
    """The user's own files, on which the section on science rests."""
    if options is None:
        return []
    noise = "The noise curve in this file, in place of the standard one."
    assumptions = [Assumption("Noise", "--psd", {}, noise, str(options.psd))] if options.psd else []
    signal = "The merger in this file, with time 0 as the moment of merging."
    return assumptions + [
        Assumption("Signal", "--signal", {}, signal, str(f)) for f in options.files
    ]


def _assumption(name: str, kind: str, keys: Document) -> Assumption:
    values = {
        key: _rounded(value_as_text(value)) for key, value in keys.items() if key not in _FREE_TEXT
    }
    return Assumption(name, kind, values, **{key: keys[key] for key in _FREE_TEXT if key in keys})


def _rounded(text: str) -> str:
    """Round the numbers with many decimals, which were worked out and not typed by the user."""

    def shorten(match: re.Match[str]) -> str:
        return format_time(float(match[1])) if match[2] else f"{float(match[1]):.4g}"

    return re.sub(r"(?<![\w.:])(\d+\.\d{7,})( s)?\b", shorten, text)
