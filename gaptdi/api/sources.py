"""Turning what a caller names into missions to study."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from gaptdi import units
from gaptdi.errors import choose
from gaptdi.formats.recording import POLARITIES, Hints, Recording
from gaptdi.formats.scenarios import Draft
from gaptdi.scenario.model import Scenario
from gaptdi.scenario.overrides import split_assignment
from gaptdi.scenario.shipped import describe, shipped_scenarios
from gaptdi.units import Time

if TYPE_CHECKING:
    import pandas as pd


def load_scenario(
    config: str | Path | Scenario,
    *,
    set: Mapping[str, object] | Iterable[str] = (),
    realizations: int | str | None = None,
    seed: int | str | None = None,
) -> Scenario:
    """Read a scenario file, or a shipped scenario by its name.

    `set` changes keys by their paths: `{"planned.short.duration": "50 s"}`, or as "KEY=VALUE".
    """
    changes = (
        list(set.items())
        if isinstance(set, Mapping)
        else [split_assignment(text, "--set") for text in ([set] if isinstance(set, str) else set)]
    )
    if isinstance(config, Scenario) and not changes and realizations is None and seed is None:
        return config
    draft = Draft.of(config) if isinstance(config, Scenario) else Draft.open(config)
    for key, value in changes:
        draft = draft.changed({key: value}, "--set")
    for key, value in (("realizations", realizations), ("seed", seed)):
        if value is not None:
            draft = draft.changed({key: units.parse_integer(value, f"--{key}")}, f"--{key}")
    return draft.read()


def read_gaps(
    path: str | Path,
    *,
    duration: Time | None = None,
    sample_rate: str | float | None = None,
    t0: str | float | None = None,
    lists: str | None = None,
    dataset: str | None = None,
    requirement: str | float | None = None,
) -> Recording:
    """Read a file of gaps in any known format. The keywords say what the file does not."""
    from gaptdi.formats.masks.table import read_recording

    rate = None if sample_rate is None else units.parse_sample_rate(sample_rate, "--sample-rate")
    hints = Hints(
        duration=None if duration is None else units.seconds(duration, "--duration"),
        sample_rate=rate,
        t0=None if t0 is None else units.parse_origin(t0, "--t0"),
        lists=None if lists is None else choose(lists, POLARITIES, "--lists"),
        dataset=dataset,
    )
    share = None if requirement is None else units.parse_share(requirement, "--requirement")
    recording = read_recording(path, hints)
    if share is None:
        return recording
    later = recording.past_tdi and replace(recording.past_tdi, requirement=share)
    return replace(recording, requirement=share, past_tdi=later)


def shipped_table() -> dict[str, list[str]]:
    shipped = shipped_scenarios()
    return {"name": list(shipped), "description": [describe(path) for path in shipped.values()]}


def scenarios() -> "pd.DataFrame":
    """The shipped scenarios, by name and description."""
    import pandas as pd

    return pd.DataFrame(shipped_table())
