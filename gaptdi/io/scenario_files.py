"""Reading a scenario from its file, or by the name under which it is shipped."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gaptdi.base import units
from gaptdi.base.options import option, parse, takes
from gaptdi.scenario.draft import Draft
from gaptdi.scenario.model import Scenario
from gaptdi.scenario.overrides import assignments
from gaptdi.scenario.shipped import describe, shipped_scenarios

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class ScenarioChanges:
    """The options that change a scenario as it is read."""

    changes: Sequence[tuple[str, Any]] = option(
        "KEY=VALUE",
        "Change a key of the scenario, such as planned.short.duration=50s. May be repeated.",
        assignments,
        name="set",
        default=(),
        repeats=True,
    )
    realizations: int | None = option(
        "N", "How many missions to draw, in place of the scenario's.", units.parse_integer
    )
    seed: int | None = option("N", "The seed, in place of the scenario's.", units.parse_integer)


@takes(ScenarioChanges)
def load_scenario(config: str | Path | Scenario, **keywords: Any) -> Scenario:
    """Read a scenario, and change some of its keys.

    `set` may also be a dictionary. Its times need their unit, as in the file.

    Parameters
    ----------
    config : path, name or Scenario
        A YAML or JSON file, the name of a shipped scenario, or a scenario to change.

    Returns
    -------
    Scenario

    Examples
    --------
    >>> scenario = gaptdi.load_scenario("baseline", set={"planned.short.duration": "50 s"}, seed=7)
    >>> scenario.seed, len(scenario.sources)
    (7, 6)
    """
    options = parse(ScenarioChanges, keywords)
    numbers = {"realizations": options.realizations, "seed": options.seed}
    numbers = {key: value for key, value in numbers.items() if value is not None}
    if isinstance(config, Scenario) and not options.changes and not numbers:
        return config
    draft = Draft.of(config) if isinstance(config, Scenario) else Draft.open(config)
    for key, value in options.changes:
        draft = draft.changed({key: value}, "--set")
    for key, value in numbers.items():
        draft = draft.changed({key: value}, f"--{key}")
    return draft.read()


def shipped_table() -> dict[str, list[str]]:
    """The name and the description of each shipped scenario."""
    shipped = shipped_scenarios()
    return {"name": list(shipped), "description": [describe(path) for path in shipped.values()]}


def scenarios() -> "pd.DataFrame":
    """List the scenarios that come with gaptdi.

    Returns
    -------
    DataFrame
        With the columns `name` and `description`. Any study takes such a name as its source.

    Examples
    --------
    >>> "baseline" in gaptdi.scenarios().name.tolist()
    True
    """
    import pandas as pd

    return pd.DataFrame(shipped_table())
