"""The tables of `risk`: the chance, what a bad mission looks like, and the tail."""

import math
from collections.abc import Iterator

import numpy as np

from gaptdi.core.gaps import Floats
from gaptdi.core.mission import Outline
from gaptdi.core.tables import Row
from gaptdi.scenario.laws import ALMOST_ONE
from gaptdi.scenario.model import Scenario
from gaptdi.stats.estimator import Estimator, effective_count, with_interval
from gaptdi.studies.common.unknowns import unknowns_of
from gaptdi.studies.rare.rounds import Round
from gaptdi.studies.rare.search import CHANCE, Findings

_OF_A_SOURCE = ("downtime_days", "events", "longest_outage_days")
_LEVELS = 40
_FOR_THE_TAIL = ("judged_pct", "log_weight")
_FEWEST_FOR_A_LEVEL = 20


def chance_row(found: Findings, outline: Outline, precision: float) -> Row:
    """The estimate. If it cannot be trusted, its interval is one that rests on no weights."""
    from scipy.special import betaincinv

    chance, plain = found.chance(), found.plain_misses()
    value, misses = chance[CHANCE], int(plain.sum())
    # Clopper and Pearson's bounds, which hold however few missions are bad.
    bound = float(betaincinv(misses + 1, len(plain) - misses, 0.975)) if not plain.all() else 1.0
    least = float(betaincinv(misses, len(plain) - misses + 1, 0.025)) if misses else 0.0
    outcome = "found" if found.precision() <= precision else "rough"
    if not outline.drawn or not outline.requirement:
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


def _bad_mean(found: Findings, name: str, values: Floats, drawn: bool) -> Row:
    """The mean over the bad missions, as they truly come."""
    missed = found.count.missed
    if not found.count.terms.any():
        return with_interval(name, math.nan, math.nan, math.nan)
    weights = found.count.weights[missed]
    return Estimator(drawn, weights / weights.max()).mean(name, values[missed], (0, math.inf))


def source_rows(found: Findings, outline: Outline) -> list[Row]:
    """Each source in a bad mission and in any mission. The one that adds most time comes first."""
    rows, estimator = [], Estimator(outline.drawn)
    for place, (gap_type, source) in enumerate(outline.sources):
        row: Row = {"gap_type": gap_type, "source": source}
        for name in _OF_A_SOURCE:
            bad, usual = (own.found[name][:, place] for own in (found.count, found.look))
            row |= _bad_mean(found, f"mean_{name}_if_below", bad, outline.drawn)
            row |= estimator.mean(f"mean_{name}", usual, (0, math.inf))
        rows.append(row)
    return sorted(
        rows, key=lambda row: row["mean_downtime_days"] - row["mean_downtime_days_if_below"]
    )


def unknown_rows(found: Findings, scenario: Scenario) -> Iterator[Row]:
    """The value of each unknown in a bad mission, and in any mission."""
    from scipy.special import ndtr

    for place, unknown in enumerate(unknowns_of(scenario)):
        bad, usual = (
            unknown.law.quantile(ndtr(own.found["scores"][:, place]).clip(1e-300, ALMOST_ONE))
            for own in (found.count, found.look)
        )
        yield {
            "input": unknown.name,
            **_bad_mean(found, "mean_value_if_below", bad, True),
            **Estimator().mean("mean_value", usual, (0, math.inf)),
            "unit": unknown.unit,
        }


def tail_rows(found: Findings, outline: Outline) -> Iterator[Row]:
    """The chance of falling below other levels, wherever enough missions show it.

    The count is aimed at the requirement, so the milder levels also take in the earlier rounds.
    """
    required, median = outline.requirement_pct, float(np.median(found.look.judged))
    reach = max(abs(median - required), float(found.look.judged.std())) / 8
    levels = np.linspace(min(required, median) - reach, max(required, median), _LEVELS)
    every = found.count
    if found.is_weighted:
        every = Round.joined([found.look, *found.searches, found.count], _FOR_THE_TAIL)
    for level in np.unique(levels[levels > 0]):
        drawn = found.count if level <= required + reach else every
        below, weights = drawn.judged < level, drawn.weights
        if effective_count(weights * below) >= _FEWEST_FOR_A_LEVEL:
            estimator = Estimator(outline.drawn, weights if found.is_weighted else None)
            yield {"below_pct": float(level), **estimator.probability("p_below", below)}
