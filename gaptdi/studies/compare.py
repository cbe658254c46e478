"""The study `compare`: which of several plans keeps more data after TDI?

A plan is a whole scenario. All plans are run with the first one's seed and number of missions, so a
source of gaps that keeps its name has the same random numbers in each (common random numbers).
Every plan is then compared with the first, mission by mission, in its duty cycle after time-delay
interferometry (TDI) and in its chance of missing the requirement. These paired differences are far
more precise than the values themselves. The study also lists the keys in which the plans differ. A
TDI setting is one output variable, such as X2, at one order of interpolation.
"""

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from gaptdi.base.arrays import Floats
from gaptdi.base.errors import InputError
from gaptdi.base.limits import Limit
from gaptdi.base.notes import adopt, caution, notice
from gaptdi.base.options import describe, names_in, parse
from gaptdi.base.units import format_time
from gaptdi.core.tables import Row, Table, from_rows, group_rows
from gaptdi.io.inputs import Input, InputLike, is_gap_file, open_input, scenario_of
from gaptdi.io.scenario_files import ScenarioChanges, draft_of, load_scenario
from gaptdi.io.store.manifest import fingerprint
from gaptdi.io.store.result import Result, Tables
from gaptdi.io.tdi_options import parse_tdi
from gaptdi.measures.differences import (
    DUTY_CYCLE,
    DUTY_CYCLE_CHANGE,
    PairedPlans,
    may_differ_further,
)
from gaptdi.measures.mission_tables import TdiTables
from gaptdi.measures.requirement import WORST_WINDOW, judge, missed_requirements
from gaptdi.measures.running import set_up_tdi, warn_of_rare_sources
from gaptdi.measures.signals import Signals
from gaptdi.measures.true_signals import ScienceOptions, TrueSignals
from gaptdi.montecarlo.workers import Workers
from gaptdi.scenario.document import to_document, value_as_text
from gaptdi.scenario.model import Scenario
from gaptdi.stats.estimates import (
    Estimate,
    Estimator,
    missions_to_show,
    seldom_differs,
    share_better,
    share_difference,
    tabulate,
)
from gaptdi.studies.results import result_of, study
from gaptdi.studies.variants import MERITS, MeasuredPlan, PlanEvaluator, leading_merit, variant
from gaptdi.tdi.settings import SETTING_COLUMNS, Tdi

PLANS = Limit(100, "scenarios in one comparison")
KEY_COLUMNS = ("scenario", "key", "value", "value_in_first")
_MOST_KEYS_NAMED = 6


@study(ScenarioChanges, ScienceOptions, Tdi, Workers)
def compare(*scenarios: InputLike, **keywords: Any) -> Result:
    """Set whole plans side by side, and give each one's differences from the first.

    All are run with the first one's seed and number of missions. A source of the same name then has
    the same random numbers in each, so the differences are far more precise than the values.
    `set`, `realizations` and `seed` apply to all. With a `catalogue`, or a `merger` and its
    `redshift`, the plans are also judged by the signals detected. With `errors` they are
    judged by the errors of the signals' parameters.

    Parameters
    ----------
    *scenarios : Scenario, Result, path or name
        Two or more scenarios or stored runs, as separate arguments or as one list.

    Returns
    -------
    Result
        With the tables summary, realizations and keys. The summary has a row for each scenario
        and TDI setting, for all gaps together: the columns of `augment`, the mean differences in
        percentage points and days, and `p_better`, the share of missions that keep more than in
        the first scenario, with ties as half. `keys` lists the keys that differ from the first.

    Examples
    --------
    >>> now = gaptdi.load_scenario("planned", realizations=20)
    >>> quicker = gaptdi.load_scenario(now, set={"planned.short.duration": "50 s"})
    >>> result = gaptdi.compare(now, quicker)
    >>> result.summary.p_better.tolist(), result.table("keys").key.tolist()
    ([0.5, 1.0], ['planned.short.duration'])
    """
    tdi, science = parse_tdi(keywords), parse(ScienceOptions, keywords)
    if science.is_given and (science.tones or not science.needs_true_snr):
        raise InputError(
            "compare judges the science by detections or errors, which need a true SNR. "
            "Give --catalogue verification, or --merger 1e6 --redshift 3, and no --tone."
        )
    true_signals = TrueSignals(science, Signals(science)) if science.is_given else None
    inputs: Sequence[Any] = scenarios
    if len(scenarios) == 1 and isinstance(scenarios[0], list | tuple):
        inputs = scenarios[0]
    plans = open_plans(inputs, {name: keywords.get(name) for name in names_in(ScenarioChanges)})
    keys = differing_keys(plans)
    note_differing_keys(plans, keys)
    opened, pipelines = [Input.of(scenario) for scenario in plans.values()], []
    for plan in opened:
        warn_of_rare_sources(plan.scenario)
        pipelines.append(set_up_tdi(tdi, plan.setup).of_all_gaps())
    with parse(Workers, keywords).open() as executor:
        in_order = PlanEvaluator(executor, true_signals).run(opened, pipelines)
        measured = dict(zip(plans, in_order, strict=True))
    first = next(iter(plans))
    summary: list[Row] = []
    for name, scenario in plans.items():
        may_differ = may_differ_further(scenario, plans[first])
        summary += _rows(name, measured[name], measured[first], may_differ=may_differ)
    tables: Tables = {
        "summary": tabulate(summary, ["scenario", *TdiTables.FIRST_COLUMNS]),
        "realizations": lambda: _realizations(measured),
        "keys": from_rows(keys, KEY_COLUMNS),
    }
    return result_of(
        "compare",
        opened[0],
        describe(tdi, science) | {"scenarios": ", ".join(plans), "digest": digest_of(plans)},
        tables,
        verdict=judge(summary),
        conclusions=_conclusions(summary),
    )


def digest_of(plans: Mapping[str, Scenario]) -> str:
    """A short digest of some named scenarios, which gives their comparison a folder of its own."""
    return fingerprint({name: to_document(scenario) for name, scenario in plans.items()})[:16]


def open_plans(inputs: Sequence[Any], changes: Mapping[str, Any]) -> dict[str, Scenario]:
    """Open the scenarios, name them apart, and give all the first one's seed and realizations.

    `changes` are keywords of `load_scenario`, and apply to each.
    """
    if len(inputs) < 2:
        raise InputError(
            "compare needs two scenarios or more. Name them, as in: gaptdi compare a.yaml b.yaml"
        )
    PLANS.check(len(inputs), "compare", "Use sweep for a grid.")
    scenarios = [_open_plan(plan, changes) for plan in inputs]
    first, plans = scenarios[0], {}
    shared = {key: to_document(first)[key] for key in ("seed", "realizations")}
    for name, scenario in zip(_names(inputs, scenarios), scenarios, strict=True):
        adopt(scenario.notes)
        plans[name] = scenario
        if (scenario.seed, scenario.realizations) != (first.seed, first.realizations):
            notice("shared-seed", f"{name} is run with the first scenario's seed and missions.")
            plans[name] = variant(draft_of(scenario), shared)
    return plans


def _open_plan(plan: Any, changes: Mapping[str, Any]) -> Scenario:
    path = Path(plan) if isinstance(plan, str | Path) else None
    holds_gaps = path and path.is_file() and is_gap_file(path)
    if holds_gaps or not isinstance(plan, str | Path | Scenario | Result):
        raise InputError(
            f"compare takes scenarios and stored runs, and {path or 'one input'} "
            'is neither. Put a file of gaps into a scenario, under the key "file" of a source.'
        )
    if isinstance(plan, Result) or (path and path.is_dir()):
        plan = scenario_of(open_input(plan), "compare")
    try:
        return load_scenario(plan, **changes)
    except InputError as error:
        # This raises any fault of the file itself. Otherwise the changes do not fit this plan.
        scenario = load_scenario(plan)
        raise InputError(f"{path or scenario.name}: {error}") from None


def _names(inputs: Sequence[Any], scenarios: Sequence[Scenario]) -> list[str]:
    """Distinct names: scenarios of one name go by their paths, and those of one path by number."""
    paths = [
        Path(plan if isinstance(plan, str | Path) else draft_of(s).folder / s.name).as_posix()
        for plan, s in zip(inputs, scenarios, strict=True)
    ]
    names = []
    for scenario, path in zip(scenarios, paths, strict=True):
        namesakes = {p for s, p in zip(scenarios, paths, strict=True) if s.name == scenario.name}
        # Every study that writes a scenario calls it scenario.yaml, so that name says nothing.
        names.append(scenario.name if len(namesakes) == 1 and scenario.name != "scenario" else path)
    distinct: list[str] = []
    for name in names:
        numbered = (f"{name} ({number})" for number in itertools.count(2))
        unused = (other for other in numbered if other not in distinct and other not in names)
        distinct.append(next(unused) if name in distinct else name)
    return distinct


def differing_keys(plans: Mapping[str, Scenario]) -> list[Row]:
    """A row for each key in which a scenario differs from the first. A key it lacks is None."""
    documents = (to_document(scenario, resolved=False) for scenario in plans.values())
    # The key `cautions` holds only remarks, so it is blanked and never counts as a difference.
    first, *others = (document | {"cautions": None} for document in documents)
    return [
        {"scenario": name} | row
        for name, document in zip(list(plans)[1:], others, strict=True)
        for row in _differences("", document, first)
    ]


def _differences(path: str, value: Any, first: Any) -> Iterator[Row]:
    """Walk down two scenarios from the key at `path`, and yield the values that differ."""
    if path == "requirement" and isinstance(value, dict) != isinstance(first, dict):
        value, first = (r if isinstance(r, dict) else {"duty_cycle": r} for r in (value, first))
    if path in ("planned", "unplanned", "windows", "uncertain"):
        value, first = value or {}, first or {}
    are_maps = isinstance(value, dict) and isinstance(first, dict)
    is_top_level = "." not in path
    # Further down, maps that share no key are distributions of different kinds. Show them whole.
    if are_maps and (is_top_level or value.keys() & first.keys()):
        for key in {**first, **value}:
            yield from _differences(f"{path}.{key}".lstrip("."), value.get(key), first.get(key))
    elif value != first:
        texts = [None if part is None else value_as_text(part) for part in (value, first)]
        yield {"key": path, "value": texts[0], "value_in_first": texts[1]}


def note_differing_keys(plans: Mapping[str, Scenario], rows: Iterable[Row]) -> None:
    """Name the keys in these rows, and caution if plans differ in length or in requirement."""
    first, *others = plans
    for name in others:
        keys = [row["key"] for row in rows if row["scenario"] == name]
        named = ", ".join(keys[:_MOST_KEYS_NAMED]) or "no key"
        more = f" and {len(keys) - _MOST_KEYS_NAMED} more" if keys[_MOST_KEYS_NAMED:] else ""
        notice("keys-differ", f"{name} differs from {first} in {named}{more}.")
        if plans[name].mission_duration != plans[first].mission_duration:
            caution(
                "durations-differ",
                f"{name} lasts {format_time(plans[name].mission_duration)}, and {first} "
                f"{format_time(plans[first].mission_duration)}. Duty cycles are shares of each "
                "mission, so the higher one may be the one with less data.",
            )
        if any(key.partition(".")[0] in ("requirement", "requirements") for key in keys):
            caution(
                "requirements-differ",
                f"{name} has another requirement than {first}, and each is judged on its own. To "
                "give them the same, use --set requirement=...",
            )


def _misses(tables: TdiTables) -> Floats:
    """1 where a mission misses the requirement and else 0, in the shape (missions, settings)."""
    judged = tables.columns.get(WORST_WINDOW, tables.columns[DUTY_CYCLE])
    return np.asarray(judged < tables.setup.requirement_pct, dtype=float)


def _rows(name: str, plan: MeasuredPlan, first: MeasuredPlan, *, may_differ: bool) -> Iterator[Row]:
    """One plan's rows of the summary.

    If it `may_differ`, further missions might differ from `first` in a way that these do not. Only
    then is it checked for a difference that is rare, or too small for so few missions to show.
    """
    tables, first_tables = plan.tables, first.tables
    pair = PairedPlans(tables, first_tables, plan=name if may_differ else "")
    judged_alike = all(
        getattr(tables.setup, key) == getattr(first_tables.setup, key)
        for key in ("requirement_pct", "requirement_window")
    )
    more_misses = _misses(tables) - _misses(first_tables)
    for setting, row in enumerate(tables.summary()):
        duty_cycle = tables.columns[DUTY_CYCLE][:, setting]
        gain = duty_cycle - first_tables.columns[DUTY_CYCLE][:, setting]
        paired = pair.of_duty_cycle(setting) | {"p_better": share_better(gain)}
        risk = share_difference(more_misses[:, setting])
        if not may_differ and not np.ptp(gain):  # no further mission could give another answer
            paired = {column: Estimate.exact(paired[column].value) for column in paired}
            risk = Estimate.exact(risk.value) if judged_alike else risk
        needed, change = missions_to_show(gain), paired[DUTY_CYCLE_CHANGE]
        if may_differ and needed and change.low <= 0 <= change.high and not seldom_differs(gain):
            caution(
                "no-difference-shown",
                f"These missions do not tell the mean duty cycle of {name} from that of the first "
                f"scenario. To show a difference of the size seen takes about {needed:,} "
                "--realizations.",
            )
        del row[f"mean_{DUTY_CYCLE}"]  # it gains an interval, whose columns go last
        yield {
            "scenario": name,
            **row,
            **paired,
            "difference_p_below_requirement": risk,
            f"mean_{DUTY_CYCLE}": Estimator(tables.setup.is_monte_carlo).mean(duty_cycle, (0, 100)),
            **plan.merit_columns(first, pair, setting),
        }


def _realizations(measured: Mapping[str, MeasuredPlan]) -> Iterator[Table]:
    """Each plan's missions in turn. A column that only some plans have is empty for the others."""
    parts = {name: plan.tables.realizations() for name, plan in measured.items()}
    columns = dict.fromkeys(column for part in parts.values() for column in part)
    for name, part in parts.items():
        count = len(part["realization"])
        yield {"scenario": [name] * count} | {key: part.get(key, [None] * count) for key in columns}


def _conclusions(summary: Sequence[Row]) -> list[str]:
    """Rank the plans by their duty cycle, and then by a scientific figure of merit, if any.

    A plan that does not rank as worse may still miss a requirement, which is then said too.
    """
    sentences, merit = _ranking(summary, DUTY_CYCLE_CHANGE), leading_merit(summary)
    if merit is not None:
        by_science = " ".join(_ranking(summary, f"mean_difference_{merit}"))
        sentences = [
            f"By the duty cycle: {' '.join(sentences)}",
            f"By {MERITS[merit]}: {by_science}",
        ]
    ((first,), first_rows), *others = group_rows(summary, ["scenario"]).items()
    missed_by_first = missed_requirements(first_rows)
    for (name,), rows in others:
        missed = [key for key in missed_requirements(rows) if key not in missed_by_first]
        if missed and not all(row[DUTY_CYCLE_CHANGE].high < 0 for row in rows):
            sentences.append(f"But {name} misses {' and '.join(missed)}, and {first} does not.")
    return sentences


def _ranking(summary: Sequence[Row], column: str) -> list[str]:
    """Sort the plans by whether their whole interval is a gain or a loss, in every TDI setting."""
    first, by_plan = summary[0]["scenario"], group_rows(summary, ["scenario"])
    groups: dict[str, list[str]] = {}
    for (name,), rows in list(by_plan.items())[1:]:
        changes = [row[column] for row in rows]
        finding = "No difference shown"
        if all(change.low > 0 for change in changes):
            finding = f"Better than {first}, on average"
        elif all(change.high < 0 for change in changes):
            finding = f"Worse than {first}, on average"
        elif any(change.low > 0 or change.high < 0 for change in changes):
            finding = "It depends on the TDI setting"
        groups.setdefault(finding, []).append(name)
    sentences = [f"{finding}: {', '.join(names)}." for finding, names in groups.items()]
    if sum(any(row[column].low > 0 for row in rows) for rows in by_plan.values()) > 1:
        sentences.append(_name_largest_gain(summary, column))
    return sentences


def _name_largest_gain(summary: Sequence[Row], column: str) -> str:
    """Say which plans have the largest mean gain, and if its interval reaches zero."""
    best = []  # for each TDI setting, the rows that tie for the largest gain
    for rows in group_rows(summary, SETTING_COLUMNS).values():
        most = max(row[column].value for row in rows)
        best.append([row for row in rows if row[column].value == most])
    names, *others = {" and ".join(row["scenario"] for row in rows) for rows in best}
    if others:
        return "Which plan gains most depends on the TDI setting."
    is_shown = all(row[column].low > 0 for rows in best for row in rows)
    doubt = "" if is_shown else ", though its interval reaches zero"
    return f"In these missions {names} {'gain' if len(best[0]) > 1 else 'gains'} most{doubt}."


def describe_change(change: Estimate, first: str) -> str:
    """Say what a plan's mean `change` of duty cycle shows, against the plan named `first`."""
    if change.low > 0 or change.high < 0:
        more = "more" if change.value > 0 else "less"
        return f"That is {abs(change.value):,.3f} points {more} than in {first}."
    if change.low == change.high:
        return f"That is the same as in {first}."
    interval = f": the change may be from {change.low:z.3f} to {change.high:z.3f} points"
    return (
        f"These missions cannot tell it from {first}{'' if math.isnan(change.low) else interval}. "
        'If the plans differ in a rare loss, "gaptdi risk" gives the chance of that in each.'
    )
