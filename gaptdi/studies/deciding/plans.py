"""The scenarios that `compare` is given: their names, their shared luck and where they differ."""

import itertools
import logging
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from gaptdi.base.errors import InputError
from gaptdi.base.limits import Limit
from gaptdi.core.tables import Row
from gaptdi.io.inputs import names_gaps, open_input, scenario_of
from gaptdi.io.scenario_files import draft_of, load_scenario
from gaptdi.io.store.result import Result
from gaptdi.scenario.document import read_scenario, to_document, value_as_text
from gaptdi.scenario.model import Scenario

log = logging.getLogger(__name__)

PLANS = Limit(100, "scenarios in one comparison")
_HELD = (Scenario, Result)
KEY_COLUMNS = ("scenario", "key", "value", "value_in_first")


def open_plans(sources: Sequence[Any], changes: Mapping[str, Any]) -> dict[str, Scenario]:
    """The scenarios by distinct names, all with the first one's seed and number of missions.

    `changes` are the keywords of `load_scenario`, and apply to each.
    """
    if len(sources) < 2:
        raise InputError(
            "compare needs two scenarios or more. Name them, as in: gaptdi compare a.yaml b.yaml"
        )
    PLANS.check(len(sources), "compare", "Use sweep for a grid.")
    scenarios = [_open(source, changes) for source in sources]
    names = _names(sources, scenarios)
    return {
        name: _with_luck_of(scenarios[0], scenario, name)
        for name, scenario in zip(names, scenarios, strict=True)
    }


def _open(source: Any, changes: Mapping[str, Any]) -> Scenario:
    path = Path(source) if isinstance(source, str | Path) else None
    is_gaps = path.is_file() and names_gaps(path) if path else not isinstance(source, _HELD)
    if is_gaps:
        raise InputError(
            f"compare takes scenarios and stored runs, and {path or 'one source'} "
            "is neither. Put a file of gaps into a scenario, as a source with the key file."
        )
    if isinstance(source, Result) or (path and path.is_dir()):
        source = scenario_of(open_input(source), "compare")
    try:
        return load_scenario(source, **changes)
    except InputError as error:
        if not str(error).startswith("--set"):
            raise
        name = source.name if isinstance(source, Scenario) else source
        raise InputError(f"{name}: {error}") from None


def _names(sources: Sequence[Any], scenarios: Sequence[Scenario]) -> list[str]:
    """Scenarios of one name go by their paths, and those of one path are numbered."""
    names = []
    paths = [_path(source, scenario) for source, scenario in zip(sources, scenarios, strict=True)]
    for scenario, path in zip(scenarios, paths, strict=True):
        namesakes = {p for s, p in zip(scenarios, paths, strict=True) if s.name == scenario.name}
        is_clear = len(namesakes) == 1 and scenario.name != "scenario"  # as every study's file is
        names.append(scenario.name if is_clear else path)
    distinct: list[str] = []
    for name in names:
        numbered = (f"{name} ({number})" for number in itertools.count(2))
        free = (own for own in numbered if own not in distinct and own not in names)
        distinct.append(next(free) if name in distinct else name)
    return distinct


def _path(source: Any, scenario: Scenario) -> str:
    if isinstance(source, str | Path):
        return Path(source).as_posix()
    return (draft_of(scenario).folder / scenario.name).as_posix()


def _with_luck_of(first: Scenario, scenario: Scenario, name: str) -> Scenario:
    if (scenario.seed, scenario.realizations) == (first.seed, first.realizations):
        return scenario
    log.info("%s is run with the first scenario's seed and number of missions.", name)
    shared = {key: to_document(first)[key] for key in ("seed", "realizations")}
    return read_scenario(draft_of(scenario).changed(shared, "compare"), silent=True)


def differing_keys(plans: Mapping[str, Scenario]) -> list[Row]:
    """A row for each key in which a scenario differs from the first. A key it lacks is None."""
    first, *others = (to_document(scenario, resolved=False) for scenario in plans.values())
    return [
        {"scenario": name} | row
        for name, document in zip(list(plans)[1:], others, strict=True)
        for row in _differences("", document, first)
    ]


def _differences(path: str, own: Any, first: Any) -> Iterator[Row]:
    if path == "requirement" and isinstance(own, dict) != isinstance(first, dict):
        own, first = (r if isinstance(r, dict) else {"duty_cycle": r} for r in (own, first))
    if path in ("planned", "unplanned", "windows", "uncertain"):
        own, first = own or {}, first or {}
    are_maps = isinstance(own, dict) and isinstance(first, dict)
    # Two laws of different kinds share no key, and are shown whole.
    if are_maps and ("." not in path or own.keys() & first.keys()):
        for key in {**first, **own}:
            yield from _differences(f"{path}.{key}".lstrip("."), own.get(key), first.get(key))
    elif own != first:
        texts = [None if value is None else value_as_text(value) for value in (own, first)]
        yield {"key": path, "value": texts[0], "value_in_first": texts[1]}
