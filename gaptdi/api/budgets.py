"""How far a source's rate or duration may go before the requirement is at risk."""

import functools
import logging
import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Unpack

from gaptdi.api.options import TdiOptions, describe
from gaptdi.api.subject import Jobs, Source, Subject
from gaptdi.base import units
from gaptdi.base.errors import InputError, suggest
from gaptdi.base.units import HOUR, YEAR
from gaptdi.core.gaps import Floats
from gaptdi.core.tables import Row, from_rows
from gaptdi.montecarlo.executors import open_executor
from gaptdi.montecarlo.runner import Executor, run
from gaptdi.sampling.missions import DrawnMissions
from gaptdi.scenario.draft import Draft
from gaptdi.scenario.laws import PERMANENT, Fixed, Law, name_of
from gaptdi.scenario.model import Scenario
from gaptdi.scenario.overrides import split_key
from gaptdi.stats.estimator import with_interval
from gaptdi.stats.limit_search import find_budget
from gaptdi.store.result import Result
from gaptdi.study.duty_cycle import TdiCounts, TelemetryCounts, requirement_pct
from gaptdi.tdi.pipeline import Pipeline
from gaptdi.tdi.settings import setting_columns

log = logging.getLogger(__name__)

_MOST_EVENTS = 100_000
"""A rate is raised no further than this many events in a mission, or four times its own."""


@dataclass(frozen=True)
class _Dial:
    """A key that can be turned. Its load is its value, or the inverse of a period."""

    key: str
    unit: str
    load: float
    heaviest: float
    inverse: bool = False

    def value(self, load: float) -> float:
        return (1 / load if load else math.inf) if self.inverse else load

    def text(self, load: float) -> str:
        # The scale of a law may not be zero, nor a period endless.
        number = units.write_number(self.value(max(load, 1e-20)))
        return f"{number} h" if self.unit == "h" and not self.key.endswith("_hr") else number


def _scale_of(law: Law) -> tuple[str, float] | None:
    """The path below a key to the one number that scales its law, and that number."""
    if isinstance(law, Fixed):
        return None if law == PERMANENT else ("", law.value)
    name = name_of(law)
    field = next((key for key in ("mean", "median", "scale") if hasattr(law, key)), None)
    return (f".{name}.{field}", getattr(law, field)) if field else None


def _dials(scenario: Scenario) -> dict[str, _Dial]:
    dials = []
    span = scenario.mission_duration
    for source in scenario.sources:
        path, timing = f"{source.gap_type}.{source.name}", source.rate_per_year or source.every
        if timing and (scale := _scale_of(timing)):
            rate = YEAR / source.period(0.5)
            most = max(_MOST_EVENTS * YEAR / span, 4 * rate)
            if source.rate_per_year or not scale[0]:
                own = scale[1] if scale[0] else rate
                dials.append(_Dial(f"{path}.rate_per_year{scale[0]}", "per year", own, most))
            if not scale[0]:
                per_hour = HOUR / YEAR
                dials.append(_Dial(f"{path}.every", "h", rate * per_hour, most * per_hour, True))
        for place, law in enumerate(source.durations):
            if (place or not source.log) and (scale := _scale_of(law)):
                for key in [f"duration{scale[0]}"] + ([] if scale[0] else ["duration_hr"]):
                    key = f"{path}{'.then' * place}.{key}"
                    dials.append(_Dial(key, "h", scale[1] / HOUR, max(span, scale[1]) / HOUR))
    return {dial.key: dial for dial in dials}


def budget(
    source: Source,
    vary: str | Iterable[str],
    *,
    confidence: str | float = 0.95,
    jobs: Jobs = None,
    scheduler: str | None = None,
    **tdi: Unpack[TdiOptions],
) -> Result:
    """For each key, the largest value at which the share `confidence` of missions still meet
    the requirement. For `every` it is the smallest."""
    subject = Subject.open(source)
    if (scenario := subject.scenario) is None:
        raise InputError("budget varies a scenario, and this is a file of gaps. Name a scenario.")
    share = units.parse_share(confidence, "--confidence")
    if not 0 < share < 1:
        raise InputError('--confidence must be above 0 % and below 100 %. Write it like "95%".')
    draft, known = Draft.of(scenario), _dials(scenario)
    keys = [".".join(split_key(draft.root, k)) for k in ([vary] if isinstance(vary, str) else vary)]
    for key in keys or [""]:
        if key not in known:
            raise InputError(
                f"--vary: {key} is not a rate or a duration of this scenario that one number sets. "
                + (suggest(key, known) if known else "It has none.")
            )
    whole = subject.pipeline(tdi)
    outline = replace(whole.outline, gap_types=("all",))
    rows = []
    with open_executor(jobs, scheduler) as executor:
        for key in keys:
            for setting in whole.settings:
                pipeline = Pipeline(whole.tdi, outline, whole.shifts, [setting])
                rows.append(_search(known[key], draft, pipeline, share, executor))
    settings = describe(whole.tdi) | {"vary": " ".join(keys), "confidence": repr(share)}
    return subject.result("budget", settings, {"summary": from_rows(rows)})


def _duty_cycles(
    dial: _Dial, draft: Draft, pipeline: Pipeline, executor: Executor, load: float
) -> Floats:
    scenario = draft.changed({dial.key: dial.text(load)}, "--vary").read(warn=False)
    measure = TdiCounts(pipeline)
    arrays = run(DrawnMissions(scenario), [TelemetryCounts(pipeline.outline), measure], executor)
    duty: Floats = measure.columns(*arrays)["tdi_duty_cycle_pct"][:, 0]
    return duty


def _search(dial: _Dial, draft: Draft, pipeline: Pipeline, share: float, executor: Executor) -> Row:
    outline = pipeline.outline
    found = find_budget(
        functools.partial(_duty_cycles, dial, draft, pipeline, executor),
        min(dial.load or 1.0, dial.heaviest),
        dial.heaviest,
        requirement_pct(outline),
        share,
    )
    bounds = [dial.value(found.low), dial.value(found.high)]
    limit, furthest = dial.value(found.limit), dial.value(dial.heaviest)
    outcome = "found"
    if math.isnan(found.limit):
        outcome = "no value meets it"
        log.warning("No value of %s meets the requirement: the other gaps alone miss it.", dial.key)
    elif math.isinf(found.limit):
        outcome, limit = "every value meets it", math.nan
        log.warning(
            "Every value of %s meets the requirement, as far as %.4g %s.",
            dial.key,
            furthest,
            dial.unit,
        )
    elif not found.low:
        log.warning(
            "The limit's interval reaches zero. More --realizations would narrow it: "
            "it takes at least %d, and more if the other gaps alone come close.",
            math.ceil(math.log(0.025) / math.log(share)),
        )
    return {
        "key": dial.key,
        **with_interval("limit", limit, *(bounds[::-1] if dial.inverse else bounds)),
        "unit": dial.unit,
        "outcome": outcome,
        "present": dial.value(dial.load),
        "searched_to": furthest,
        "confidence_pct": round(100 * share, 10),
        "requirement_pct": requirement_pct(outline),
        **setting_columns(pipeline.settings[0]),
        "realizations": outline.realizations,
    }
