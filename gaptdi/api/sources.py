"""Turning what a caller names into missions to study."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from datetime import datetime
from io import StringIO
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gaptdi import units
from gaptdi.errors import InputError, choose
from gaptdi.formats.recording import POLARITIES, Hints, Recording
from gaptdi.formats.scenarios import Draft
from gaptdi.gaps import Gaps
from gaptdi.scenario.model import Scenario
from gaptdi.scenario.overrides import assignments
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


def read_gaps(
    source: "str | Path | pd.DataFrame | Gaps",
    *,
    duration: Time | None = None,
    sample_rate: str | float | None = None,
    t0: str | float | None = None,
    lists: str | None = None,
    dataset: str | None = None,
    requirement: str | float | None = None,
) -> Recording:
    """Read a file in any known format, or a gap list in memory. The keywords say what it omits."""
    from gaptdi.formats.masks.table import read_recording

    rate = None if sample_rate is None else units.parse_sample_rate(sample_rate, "--sample-rate")
    hints = Hints(
        duration=None if duration is None else units.seconds(duration, "--duration"),
        sample_rate=rate,
        t0=None if t0 is None else units.parse_origin(t0, "--t0"),
        lists=None if lists is None else choose(lists, POLARITIES, "--lists"),
        dataset=dataset,
    )
    recording = read_recording(
        source if isinstance(source, str | Path) else _as_text(source), hints
    )
    changes: dict[str, Any] = {}
    if requirement is not None:
        changes["requirement"] = units.parse_share(requirement, "--requirement")
    if isinstance(hints.t0, datetime):
        changes["time_zero"] = hints.t0.isoformat()
    later = recording.past_tdi and replace(recording.past_tdi, **changes)
    return replace(recording, past_tdi=later, **changes)


def _as_text(table: "pd.DataFrame | Gaps") -> StringIO:
    if isinstance(table, Gaps):
        return StringIO("start_sample,end_sample\n" + "".join(f"{a},{b}\n" for a, b in table))
    if not hasattr(table, "to_csv"):
        raise InputError(
            f"read_gaps takes a path, a DataFrame or Gaps, not a {type(table).__name__}. "
            "Gaps.from_mask makes Gaps of an array that is true in gaps."
        )
    return StringIO(table.to_csv(index=False, lineterminator="\n"))


def shipped_table() -> dict[str, list[str]]:
    shipped = shipped_scenarios()
    return {"name": list(shipped), "description": [describe(path) for path in shipped.values()]}


def scenarios() -> "pd.DataFrame":
    """The shipped scenarios, by name and description."""
    import pandas as pd

    return pd.DataFrame(shipped_table())
