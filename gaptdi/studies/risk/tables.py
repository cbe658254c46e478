"""The tables of `risk`: the chance, what a bad mission looks like, and the tail."""

import functools
import math
from collections.abc import Iterator

import numpy as np

from gaptdi.base.arrays import Floats
from gaptdi.core.mission import MissionSetup
from gaptdi.core.tables import Row
from gaptdi.measures.cautions import FEWEST_OCCURRENCES
from gaptdi.measures.unknowns import unknowns_of
from gaptdi.scenario.distributions import ALMOST_ONE
from gaptdi.scenario.model import Scenario
from gaptdi.stats.estimator import Estimator, effective_count, with_interval
from gaptdi.studies.risk.rounds import Round
from gaptdi.studies.risk.search import CHANCE, Findings

_OF_A_SOURCE = ("downtime_days", "events", "longest_outage_days")
_LEVELS = 40
_FOR_THE_TAIL = ("judged_pct", "log_weight")
_FEWEST_FOR_A_LEVEL = 20


def chance_row(found: Findings, setup: MissionSetup, precision: float) -> Row:
    """The estimate. If it cannot be trusted, its interval is one that rests on no weights."""
    from scipy.special import betaincinv

    chance, plain = found.chance(), found.plain_misses()
    value, misses = chance[CHANCE], int(plain.sum())
    # Clopper and Pearson's bounds, which hold however few missions are bad.
    bound = float(betaincinv(misses + 1, len(plain) - misses, 0.975)) if not plain.all() else 1.0
    least = float(betaincinv(misses, len(plain) - misses + 1, 0.025)) if misses else 0.0
    outcome = "found" if found.precision() <= precision else "rough"
    if not setup.drawn or not setup.requirement:
        outcome, bound = "exact", value
        chance = with_interval(CHANCE, value, value, value)
    elif found.doubt or not value:
        outcome = "not trusted" if found.doubt else "none found"
        value = min(max(value, least), bound)
        chance = with_interval(CHANCE, value, least, bound)
    low, high = chance[f"{CHANCE}_ci_low"], chance[f"{CHANCE}_ci_high"]
    return {
        **chance,
        "outcome": outcome,
        "precision_pct": 100 * max(high - value, value - low) / value if value else math.nan,
        f"{CHANCE}_bound": max(bound, high),
        "sampling": "tilted" if found.is_weighted else "plain",
        "effective_bad_missions": effective_count(found.count.terms),
    }


def _fair_weights(count: Round) -> Floats:
    """The weights, with those of the good missions scaled so that the mean of all is one.

    The bad missions then have exactly their estimated chance, so that a mean over all missions
    is never below that chance times the mean over the bad ones.
    """
    good = count.weights * ~count.missed
    left = len(count) - count.terms.sum()
    return count.terms + good * left / good.sum() if good.any() and left > 0 else count.weights


def _mean(name: str, values: Floats, weights: Floats, *, drawn: bool, can_occur: bool) -> Row:
    """A weighted mean of what is never negative.

    If it `can_occur` and a few missions carry all of it, the mean may be far larger than they
    show. Its interval then has no upper end.
    """
    if not weights.any():
        return with_interval(name, math.nan, math.nan, math.nan)
    row = Estimator(drawn, weights / weights.max()).mean(name, values, (0, math.inf))
    is_seldom = not values.all() and effective_count(weights * values) < FEWEST_OCCURRENCES
    return row | {f"{name}_ci_high": math.nan} if drawn and can_occur and is_seldom else row


def _bad_and_any(
    count: Round, name: str, values: Floats, *, drawn: bool = True, can_occur: bool = True
) -> Row:
    """The mean over the bad missions, and over all, as they truly come.

    Both are from the count, as the plain missions alone would miss what is rare.
    """
    mean, missed = functools.partial(_mean, drawn=drawn, can_occur=can_occur), count.missed
    return {
        **mean(f"mean_{name}_if_below", values[missed], count.weights[missed]),
        **mean(f"mean_{name}", values, _fair_weights(count)),
    }


def source_rows(found: Findings, scenario: Scenario, setup: MissionSetup) -> list[Row]:
    """Each source in a bad mission and in any mission. The one that adds most time comes first."""
    rows, count = [], found.count
    for place, (gap_type, source) in enumerate(setup.sources):
        row: Row = {"gap_type": gap_type, "source": source}
        can_occur = scenario.usual_events[gap_type, source] > 0
        for name in _OF_A_SOURCE:
            values = count.found[name][:, place]
            row |= _bad_and_any(count, name, values, drawn=setup.drawn, can_occur=can_occur)
        rows.append(row)
    return sorted(
        rows, key=lambda row: row["mean_downtime_days"] - row["mean_downtime_days_if_below"]
    )


def unknown_rows(found: Findings, scenario: Scenario) -> Iterator[Row]:
    """The value of each unknown in a bad mission, and in any mission."""
    from scipy.special import ndtr

    for place, unknown in enumerate(unknowns_of(scenario)):
        quantiles = ndtr(found.count.found["scores"][:, place]).clip(1e-300, ALMOST_ONE)
        means = _bad_and_any(found.count, "value", unknown.distribution.quantile(quantiles))
        yield {"input": unknown.name, **means, "unit": unknown.unit}


def tail_rows(found: Findings, setup: MissionSetup) -> Iterator[Row]:
    """The chance of falling below other levels, wherever enough missions show it.

    The count is aimed at the requirement, so the milder levels also take in the earlier rounds.
    """
    required, median = setup.requirement_pct, float(np.median(found.look.judged))
    reach = max(abs(median - required), float(found.look.judged.std())) / 8
    levels = np.linspace(min(required, median) - reach, max(required, median), _LEVELS)
    every = found.count
    if found.is_weighted:
        every = Round.joined([found.look, *found.searches, found.count], _FOR_THE_TAIL)
    for level in np.unique(levels[levels > 0]):
        drawn = found.count if level <= required + reach else every
        below, weights = drawn.judged < level, drawn.weights
        if effective_count(weights * below) >= _FEWEST_FOR_A_LEVEL:
            estimator = Estimator(setup.drawn, weights if found.is_weighted else None)
            yield {"below_pct": float(level), **estimator.probability("p_below", below)}
