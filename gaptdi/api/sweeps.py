"""A grid over the keys of a scenario and the settings of TDI."""

import contextlib
import itertools
import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, Unpack

from gaptdi.api.options import TdiOptions, describe, given, parse_tdi
from gaptdi.api.ranges import parse_values
from gaptdi.api.subject import Jobs, Source, Subject, warn_of_rate
from gaptdi.base import limits, units
from gaptdi.base.errors import InputError, suggest
from gaptdi.core.cohort import Missions
from gaptdi.montecarlo.executors import open_executor
from gaptdi.sampling.missions import DrawnMissions
from gaptdi.scenario.draft import Draft
from gaptdi.scenario.overrides import assignments, split_key
from gaptdi.scenario.reader import SCENARIO_KEYS
from gaptdi.scenario.tree import Node, canonical
from gaptdi.store.result import Result
from gaptdi.study import sweep as study
from gaptdi.tdi.engine import Shifts
from gaptdi.tdi.pipeline import Pipeline
from gaptdi.tdi.settings import Tdi

_TDI_KEYS = ("order", "variable", "evaluation", "method", "arm_length", "group_delay", "fill_below")


def _axes(vary: Mapping[str, Iterable[object]] | Iterable[str], root: Node) -> dict[str, list[Any]]:
    axes: dict[str, list[Any]] = {}
    seen = set()
    for key, values in assignments(vary, "--vary"):
        steps = tuple(split_key(root, key))
        if steps[0] not in (*SCENARIO_KEYS, *_TDI_KEYS):
            known = [*SCENARIO_KEYS, *_TDI_KEYS]
            raise InputError(f"--vary: {key} is not a known key. {suggest(steps[0], known)}")
        if steps in seen:
            raise InputError(f"--vary: {key} is given twice. List all its values in one.")
        seen.add(steps)
        name = canonical(key) if len(steps) == 1 else key
        axes[name] = parse_values(values, f"--vary {key}") if isinstance(values, str) else [*values]
    if not axes or not all(axes.values()):
        raise InputError("--vary needs a key and its values, as in --vary order=31,45.")
    limits.SWEEP_POINTS.check(math.prod(map(len, axes.values())), "--vary", "Vary fewer values.")
    return axes


def _cell(value: object) -> object:
    """A plain number as a number, and anything else as it was written."""
    with contextlib.suppress(InputError):
        number = units.parse_exact(value, "")
        return int(number) if number.denominator == 1 else float(number)
    return str(value)


def sweep(
    source: Source,
    vary: Mapping[str, Iterable[object]] | Iterable[str],
    *,
    jobs: Jobs = None,
    scheduler: str | None = None,
    **tdi: Unpack[TdiOptions],
) -> Result:
    """The summary of `augment` over a grid, with each point's differences from the first.

    `vary` is `{"order": [31, 45]}`, or texts such as "planned.short.duration=50s:150s:25s".
    """
    fixed, subject = parse_tdi(tdi), Subject.open(source)
    subject.refuse_past_tdi()
    draft = Draft.of(subject.scenario) if subject.scenario else None
    axes = _axes(vary, draft.root if draft else Node(None, "--vary"))
    if not draft and (keys := axes.keys() - set(_TDI_KEYS)):
        raise InputError(
            f"--vary: {min(keys)} is a key of a scenario, and this is a file of gaps. "
            "Vary a TDI setting, such as order."
        )
    if both := axes.keys() & given(tdi):
        raise InputError(f"{min(both)} is both varied and set by its option. Keep one of them.")
    options = {**tdi, "orbits": fixed.orbits}  # an orbit file is read once

    # Every point is read before any is run, so that a slip in the last does not cost the wait.
    grid: list[tuple[dict[str, Any], Missions, Tdi]] = []
    for combination in itertools.product(*axes.values()):
        values = dict(zip(axes, combination, strict=True))
        changes = {key: value for key, value in values.items() if key not in _TDI_KEYS}
        varied = {key: value for key, value in values.items() if key in _TDI_KEYS}
        missions = subject.missions
        if draft and changes:
            missions = DrawnMissions(draft.changed(changes, "--vary").read())
        grid.append((values, missions, parse_tdi(options | varied)))
    for outline in {
        missions.outline.record.rate: missions.outline for _, missions, _ in grid
    }.values():
        warn_of_rate(outline)

    def points() -> Iterator[study.Point]:
        shifts: dict[object, Shifts] = {}
        for values, missions, settings in grid:
            record = missions.outline.record
            if (key := (record, settings.light_time)) not in shifts:
                shifts = {key: Shifts(settings.arms(record, subject.orbit), record)}
            pipeline = Pipeline(settings, missions.outline, shifts[key], settings.settings())
            yield study.Point({k: _cell(value) for k, value in values.items()}, missions, pipeline)

    total = sum(missions.outline.realizations for _, missions, _ in grid)
    with open_executor(jobs, scheduler) as executor:
        table = study.sweep(points(), executor, total)
    varied_text = " ".join(f"{key}={','.join(map(str, values))}" for key, values in axes.items())
    kept = {key: text for key, text in describe(fixed).items() if key not in axes}
    return subject.result("sweep", kept | {"vary": varied_text}, {"summary": table})
