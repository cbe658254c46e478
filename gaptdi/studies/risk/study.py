"""How likely is a very bad mission, and what does one look like?"""

import logging
import math
from dataclasses import dataclass, replace
from typing import Any

from gaptdi.base import limits, progress, units
from gaptdi.base.errors import InputError
from gaptdi.base.options import describe, option, parse, takes
from gaptdi.core.tables import Row, from_rows
from gaptdi.io.inputs import InputLike, open_input, scenario_of
from gaptdi.io.store.result import Result
from gaptdi.io.tdi_options import parse_tdi
from gaptdi.measures.running import set_up_tdi
from gaptdi.measures.unknowns import can_differ
from gaptdi.montecarlo.workers import Workers
from gaptdi.scenario.model import Scenario
from gaptdi.simulation.missions import DrawnMissions
from gaptdi.studies.common.results import result_of
from gaptdi.studies.risk.rounds import Rounds
from gaptdi.studies.risk.search import CHANCE, Findings, find_chance
from gaptdi.studies.risk.tables import chance_row, source_rows, tail_rows, unknown_rows
from gaptdi.tdi.settings import Tdi, setting_columns

log = logging.getLogger(__name__)

_PRECISION = 0.1
_FEWEST_MISSIONS = 100
_WORK = 450_000_000
"""The work that may be done by default, in plain events: under a minute's worth."""
_WORK_OF_A_MISSION, _WORK_OF_A_SOURCE, _WORK_OF_A_STEP = 1000, 200, 30
_HEADERS = {"summary": (), "sources": ("source",), "unknowns": ("input",), "tail": ("below_pct",)}


def _parse_precision(value: object, name: str) -> float:
    share = units.parse_share(value, name)
    if not 0.001 <= share < 1:
        raise InputError(f'{name} must be from 0.1 % to below 100 %. Write it like "10%".')
    return share


def _parse_missions(value: object, name: str) -> int:
    count = units.parse_integer(value, name, least=_FEWEST_MISSIONS)
    limits.REALIZATIONS.check(count, name, "Ask for fewer.")
    return count


@dataclass(frozen=True)
class RiskOptions:
    """What counts as a bad mission, and how well its chance must be known."""

    below: float | None = option(
        "PERCENT",
        "A mission is bad if it keeps less than this, in its worst window if the requirement has "
        "a window. Default: the requirement.",
        units.parse_share,
    )
    precision: float = option(
        "PERCENT",
        "Stop once the 95% interval is within this share of the chance. Default: 10%.",
        _parse_precision,
        default=_PRECISION,
    )
    max_missions: int | None = option(
        "N",
        "Draw no more missions than this for a TDI setting. One with far more outages than usual "
        "counts as several. Default: under a minute of work, and more for a finer precision.",
        _parse_missions,
    )


@takes(RiskOptions, Tdi, Workers)
def risk(source: InputLike = None, **keywords: Any) -> Result:
    """Find the chance of a very bad mission, far below what plain Monte Carlo can see.

    Missions are drawn so that bad ones are common, and are then weighted back.

    Parameters
    ----------
    source : Scenario, Result, path or name, optional
        A scenario, or a stored run. By default it is the newest run in results/.

    Returns
    -------
    Result
        The table summary has a row for each TDI setting, with `p_below_requirement` from 0 to 1.
        Read its `outcome`: unless that is "found", "rough" or "exact", only the interval holds.
        The tables sources and unknowns describe a bad mission, and tail has other levels.

    Examples
    --------
    >>> row = gaptdi.risk("unplanned", below="82%").summary.iloc[0]
    >>> print(row.outcome, f"{row.p_below_requirement:.0e}")
    found 8e-07
    """
    options, tdi, given = parse(RiskOptions, keywords), parse_tdi(keywords), open_input(source)
    scenario = scenario_of(given, "risk")
    if options.below is not None:
        scenario = replace(scenario, requirement=options.below)
    setup = replace(DrawnMissions(scenario).setup, drawn=can_differ(scenario))
    most = options.max_missions or _default_missions(scenario, options.precision)
    if not (setup.drawn and setup.requirement):  # no draw can change the answer
        most = _FEWEST_MISSIONS
    whole = set_up_tdi(tdi, DrawnMissions(scenario).setup)
    rows: dict[str, list[Row]] = {name: [] for name in _HEADERS}
    with (
        parse(Workers, keywords).open() as executor,
        progress.track("missions", most * len(whole.settings)) as advance,
    ):
        for setting in whole.settings:
            rounds = Rounds(scenario, whole.with_settings([setting]), executor, most, advance)
            found = find_chance(rounds, options.precision)
            advance(rounds.left)
            label, chance = setting_columns(setting), chance_row(found, setup, options.precision)
            chance |= {"requirement_pct": setup.requirement_pct, "realizations": rounds.drawn}
            if setup.window_samples:
                chance["requirement_window_s"] = setup.requirement_window
            _warn(chance, found, options.precision, rounds.spent)
            rows["summary"].append(label | chance)
            rows["sources"] += [row | label for row in source_rows(found, scenario, setup)]
            rows["unknowns"] += [row | label for row in unknown_rows(found, scenario)]
            rows["tail"] += [row | label for row in tail_rows(found, setup)]
    tables = {name: from_rows(own, _HEADERS[name]) for name, own in rows.items()}
    return result_of("risk", given, describe(tdi, options), tables)


def _default_missions(scenario: Scenario, precision: float) -> int:
    """From the scenario's counts of events, as an answer must not depend on the machine."""
    events, is_stepped = scenario.usual_events, scenario.dependencies.is_stepped
    each = 2 if scenario.requirement_window or scenario.channels_differ else 1
    work: float = each * (_WORK_OF_A_MISSION + _WORK_OF_A_SOURCE * len(events))
    work += sum(n * (_WORK_OF_A_STEP if is_stepped(key) else each) for key, n in events.items())
    finer = max(_PRECISION / precision, 1) ** 2
    return int(min(max(_WORK / work, 2000) * finer, limits.REALIZATIONS.most))


def _warn(chance: Row, found: Findings, precision: float, spent: int) -> None:
    bound, drawn = f"{chance[f'{CHANCE}_ci_high']:.2g}", chance["realizations"]
    if chance["outcome"] == "not trusted":
        log.warning(
            "The estimate cannot be trusted: %s. The interval given is that of the missions that "
            "were drawn with no tilt, so the chance is below %s. More --max-missions may "
            "settle it.",
            found.doubt,
            bound,
        )
    elif chance["outcome"] == "none found":
        log.warning(
            "None of the %s missions was that bad, so the estimate of zero cannot be trusted. "
            "The chance is below %s, and may be far less.",
            f"{drawn:,}",
            bound,
        )
    elif chance["outcome"] == "rough":
        more = len(found.count) * spent / drawn * ((found.precision() / precision) ** 2 - 1)
        log.warning(
            "After %s missions the chance is known to %.3g%%, and not to %g%%. That takes about "
            "%s --max-missions.",
            f"{drawn:,}",
            chance["precision_pct"],
            100 * precision,
            f"{math.ceil((spent + more) / 1000) * 1000:,}",
        )
