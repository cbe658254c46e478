"""Which of several plans is better?"""

import logging
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from gaptdi.base.arrays import Floats
from gaptdi.base.options import describe, names_in, parse, takes
from gaptdi.core.tables import Row, Table, from_rows
from gaptdi.io.inputs import Input, InputLike
from gaptdi.io.scenario_files import ScenarioChanges
from gaptdi.io.store.manifest import fingerprint
from gaptdi.io.store.result import Result, Verdict
from gaptdi.io.tdi_options import parse_tdi
from gaptdi.measures.cautions import warn_of_rare_sources
from gaptdi.measures.requirement import WORST_WINDOW, verdict_on, verdict_on_row
from gaptdi.measures.running import set_up_tdi
from gaptdi.measures.tdi_counts import TdiCounts
from gaptdi.measures.tdi_tables import TdiTables
from gaptdi.measures.telemetry_counts import TelemetryCounts
from gaptdi.montecarlo.runner import Job, run_each
from gaptdi.montecarlo.workers import Workers
from gaptdi.scenario.document import to_document
from gaptdi.scenario.model import Scenario
from gaptdi.stats.estimator import Estimator
from gaptdi.stats.paired import missions_to_show, share_better, share_difference
from gaptdi.studies.common.differences import differ_by_chance, paired_differences, seldom_differs
from gaptdi.studies.common.results import result_of
from gaptdi.studies.deciding.plans import KEY_COLUMNS, differing_keys, open_plans
from gaptdi.tdi.settings import Tdi

log = logging.getLogger(__name__)

_DUTY = "tdi_duty_cycle_pct"


@takes(ScenarioChanges, Tdi, Workers)
def compare(*scenarios: InputLike, **keywords: Any) -> Result:
    """Set whole plans side by side, and give each one's differences from the first.

    All are run with the first one's seed and number of missions. A source of the same name then
    has the same luck in each, so the differences are much sharper than the values themselves.
    `set`, `realizations` and `seed` apply to all.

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
    tdi = parse_tdi(keywords)
    sources: Sequence[Any] = scenarios
    if len(scenarios) == 1 and isinstance(scenarios[0], list | tuple):
        sources = scenarios[0]
    plans = open_plans(sources, {name: keywords.get(name) for name in names_in(ScenarioChanges)})
    keys = differing_keys(plans)
    _tell_of_keys(plans, keys)
    tables = _measure(plans, tdi, parse(Workers, keywords))
    first = next(iter(plans))
    summary: list[Row] = []
    for name, own in tables.items():
        by_chance = differ_by_chance(plans[name], plans[first])
        summary += _rows(name, own, tables[first], by_chance=by_chance)
        if by_chance:
            _warn_if_unsettled(name, own, tables[first], summary)
    documents = {name: to_document(scenario) for name, scenario in plans.items()}
    return result_of(
        "compare",
        Input.of(plans[first]),
        describe(tdi) | {"scenarios": ", ".join(plans), "digest": fingerprint(documents)[:16]},
        {
            "summary": from_rows(summary),
            "realizations": lambda: _realizations(tables),
            "keys": from_rows(keys, KEY_COLUMNS),
        },
        verdict=_verdict(summary),
    )


def _tell_of_keys(plans: Mapping[str, Scenario], keys: Iterable[Row]) -> None:
    first, *others = plans
    for name in others:
        own = [row["key"] for row in keys if row["scenario"] == name]
        more = f" and {len(own) - 6} more" if len(own) > 6 else ""
        log.info("%s differs from %s in %s%s.", name, first, ", ".join(own[:6]) or "no key", more)
        if any(key.partition(".")[0] == "requirement" for key in own):
            log.warning(
                "%s has another requirement than %s, and each is judged on its own. To give them "
                "the same, use --set requirement=...",
                name,
                first,
            )


def _measure(plans: Mapping[str, Scenario], tdi: Tdi, workers: Workers) -> dict[str, TdiTables]:
    counts, jobs = [], []
    for scenario in plans.values():
        warn_of_rare_sources(scenario)
        given = Input.of(scenario)
        counts.append(TdiCounts(set_up_tdi(tdi, given.setup).of_all_gaps()))
        jobs.append(Job(given.missions, [TelemetryCounts(counts[-1].setup), counts[-1]]))
    with workers.open() as executor:
        total = sum(scenario.realizations for scenario in plans.values())
        found = list(run_each(jobs, executor, total))
    return dict(zip(plans, map(TdiTables, counts, found), strict=True))


def _gains(own: TdiTables, first: TdiTables) -> Floats:
    """How much more each mission keeps than in the first, in the shape (settings, missions)."""
    return np.asarray(own.columns[_DUTY] - first.columns[_DUTY]).T


def _misses(tables: TdiTables) -> Floats:
    """One where a mission misses the requirement, in the shape (settings, missions)."""
    judged = tables.columns.get(WORST_WINDOW, tables.columns[_DUTY])
    return np.asarray(judged < tables.setup.requirement_pct, dtype=float).T


def _rows(name: str, own: TdiTables, first: TdiTables, *, by_chance: bool) -> Iterator[Row]:
    """Unless the plans differ `by_chance`, no further mission could change a paired share."""
    summary, estimator = own.summary(), Estimator(own.setup.drawn)
    differences = paired_differences(own, first, plan=name if by_chance else "")
    judged_alike = all(
        getattr(own.setup, key) == getattr(first.setup, key)
        for key in ("requirement_pct", "requirement_window")
    )
    gains, more_misses = _gains(own, first), _misses(own) - _misses(first)
    for place, row in enumerate(summary):
        paired = differences[place] | share_better("p_better", gains[place])
        risk = share_difference("difference_p_below_requirement", more_misses[place])
        if not by_chance and not np.ptp(gains[place]):
            paired, risk = _exact(paired), _exact(risk) if judged_alike else risk
        mean = estimator.mean(f"mean_{_DUTY}", own.of_label(place)[_DUTY], (0, 100))
        yield {"scenario": name} | row | paired | risk | mean


def _exact(estimates: Row) -> Row:
    """The same columns, with intervals of no width."""
    return {column: estimates[column.partition("_ci_")[0]] for column in estimates}


def _warn_if_unsettled(name: str, own: TdiTables, first: TdiTables, summary: Iterable[Row]) -> None:
    rows = [row for row in summary if row["scenario"] == name]
    for row, gain in zip(rows, _gains(own, first), strict=True):
        low, high = (row[f"mean_difference_{_DUTY}_ci_{side}"] for side in ("low", "high"))
        needed = missions_to_show(gain)
        if needed and low <= 0 <= high and not seldom_differs(gain):
            log.warning(
                "These missions do not tell the mean duty cycle of %s from that of the first "
                "scenario. To show a difference of the size seen takes about %s --realizations.",
                name,
                f"{needed:,}",
            )


def _verdict(summary: Sequence[Row]) -> Verdict:
    """Every scenario must meet its requirement. A doubt names the scenario that it is about."""
    verdict = verdict_on(summary)
    if not verdict.doubt:
        return verdict
    name = next(row["scenario"] for row in summary if verdict_on_row(row).doubt)
    return Verdict(verdict.met, f"{name}: {verdict.doubt}")


def _realizations(tables: Mapping[str, TdiTables]) -> Iterator[Table]:
    """A column that only some of the scenarios have is empty for the others."""
    parts = {name: own.realizations() for name, own in tables.items()}
    columns = dict.fromkeys(column for part in parts.values() for column in part)
    for name, part in parts.items():
        count = len(part["realization"])
        yield {"scenario": [name] * count} | {key: part.get(key, [None] * count) for key in columns}
