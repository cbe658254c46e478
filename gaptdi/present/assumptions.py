"""What a report assumes, part by part, with the reference that is given for each."""

import re
from dataclasses import dataclass

from gaptdi.base.units import format_time
from gaptdi.measures.signals import SignalOptions
from gaptdi.scenario.document import to_document, value_as_text
from gaptdi.scenario.keys import Document
from gaptdi.scenario.model import Scenario
from gaptdi.scenario.scenario_keys import GAP_TYPES

_NOTES = ("description", "reference", "subsystem")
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
    """Every key of the scenario, its defaults included, is in one of these."""
    document = to_document(scenario)
    apart = {*_GROUPS, *_SINGLES, "description"}
    found = [_of("The mission", "", {k: v for k, v in document.items() if k not in apart})]
    for group, kind in _GROUPS.items():
        found += [_of(name, kind, keys) for name, keys in document.get(group, {}).items()]
    return found + [
        _of(name, "", document[key]) for key, name in _SINGLES.items() if key in document
    ]


def assumptions_of_signals(options: SignalOptions | None) -> list[Assumption]:
    """The user's own files, on which the section on science rests."""
    if options is None:
        return []
    noise = "The noise curve in this file, in place of the standard one."
    found = [Assumption("Noise", "--psd", {}, noise, str(options.psd))] if options.psd else []
    signal = "The merger in this file, with time 0 as the moment of merging."
    return found + [Assumption("Signal", "--signal", {}, signal, str(f)) for f in options.files]


def _of(name: str, kind: str, keys: Document) -> Assumption:
    values = {
        key: _rounded(value_as_text(value)) for key, value in keys.items() if key not in _NOTES
    }
    return Assumption(name, kind, values, **{key: keys[key] for key in _NOTES if key in keys})


def _rounded(text: str) -> str:
    """Shorten what was worked out from the user's values, such as half a year in seconds."""

    def shorten(match: re.Match[str]) -> str:
        return format_time(float(match[1])) if match[2] else f"{float(match[1]):.4g}"

    return re.sub(r"(?<![\w.:])(\d+\.\d{7,})( s)?\b", shorten, text)
