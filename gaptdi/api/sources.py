"""Turning what a caller names into missions to study."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from gaptdi.base import units
from gaptdi.scenario.draft import Draft
from gaptdi.scenario.model import Scenario
from gaptdi.scenario.overrides import assignments
from gaptdi.scenario.shipped import describe, shipped_scenarios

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
    changes = assignments(set, "--set")
    if isinstance(config, Scenario) and not changes and realizations is None and seed is None:
        return config
    draft = Draft.of(config) if isinstance(config, Scenario) else Draft.open(config)
    for key, value in changes:
        draft = draft.changed({key: value}, "--set")
    for key, value in (("realizations", realizations), ("seed", seed)):
        if value is not None:
            draft = draft.changed({key: units.parse_integer(value, f"--{key}")}, f"--{key}")
    return draft.read()


def shipped_table() -> dict[str, list[str]]:
    shipped = shipped_scenarios()
    return {"name": list(shipped), "description": [describe(path) for path in shipped.values()]}


def scenarios() -> "pd.DataFrame":
    """The shipped scenarios, by name and description."""
    import pandas as pd

    return pd.DataFrame(shipped_table())
