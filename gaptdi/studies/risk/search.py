"""From plain missions to the chance of a bad one: a look, a search, and then a count.

The chance comes from the count alone, whose missions no fit has seen when they are drawn. Every
decision rests on counts of missions and never on the clock, so the answer is the same anywhere.
"""

import logging
import math
from dataclasses import dataclass, replace

import numpy as np

from gaptdi.base.arrays import Bools
from gaptdi.base.errors import InputError
from gaptdi.base.limits import Limit
from gaptdi.core.tables import Row
from gaptdi.scenario.model import Scenario
from gaptdi.simulation.proposal import Dials, Proposal, Way
from gaptdi.stats.estimator import Estimator, effective_count
from gaptdi.studies.risk.crowd import crowd_ways
from gaptdi.studies.risk.dials import Stretches, dials_of
from gaptdi.studies.risk.fitting import Bounds
from gaptdi.studies.risk.mixture import PLAIN, Mixture
from gaptdi.studies.risk.rounds import Round, Rounds
from gaptdi.studies.risk.scouts import Scouts

log = logging.getLogger(__name__)

DIALS = Limit(300, "rates, laws and chances that risk can tilt")
CHANCE = "p_below_requirement"

_LOOK = 600
_COMMON = 0.06
"""If this share of plain missions is bad, a search would cost more than it saves."""
_FEWEST_SEARCHES, _MOST_SEARCHES = 4, 16
_FOR_A_SCOUT = 40
"""The search gives each scout at least this many missions, or it has not looked everywhere."""
_LARGEST_ROUND = 5000
_FEWEST_BAD = 100
_LARGEST_TERM = 0.05
"""A weighted count is trusted if `_FEWEST_BAD` missions carry it, and none more than this."""


@dataclass(frozen=True)
class Findings:
    """The missions that were drawn for one TDI setting."""

    look: Round
    """Plain missions."""
    searches: list[Round]
    count: Round
    """Those that the chance is estimated from."""
    is_weighted: bool
    doubt: str = ""
    """Why the estimate cannot be trusted, if it cannot."""

    @property
    def estimator(self) -> Estimator:
        """For the missions of the count."""
        return Estimator(weights=self.count.weights if self.is_weighted else None)

    def chance(self) -> Row:
        """The estimate, with its interval."""
        return self.estimator.probability(CHANCE, self.count.missed)

    def precision(self) -> float:
        """How far the interval reaches from the estimate, as a share of it."""
        value, low, high = self.chance().values()
        return float(max(high - value, value - low) / value) if value else math.inf

    def plain_misses(self) -> Bools:
        """Whether each of the missions that were drawn with no tilt is bad."""
        rounds = [*self.searches, self.count, *([self.look] if self.is_weighted else [])]
        return np.concatenate([own.missed[own.found["way"] == PLAIN] for own in rounds])


def find_chance(rounds: Rounds, precision: float) -> Findings:
    """Draw missions until the chance is known to `precision`, or no more may be drawn."""
    scenario, stretches = rounds.scenario, Stretches(rounds.scenario)
    dials = dials_of(scenario, stretches)
    can_tilt = scenario.sampler == "default" and 0 < len(dials) <= DIALS.most
    bare = Dials(stretches.slots, dials.unknowns)
    plain = Proposal(bare, (Way(stretches.whole),), np.ones(1))
    first = replace(plain, dials=dials) if can_tilt else plain
    look = rounds.draw(min(_LOOK, math.ceil(rounds.most / 5)), first, by_source=True)
    found = Findings(look, [], Round.joined([look]), is_weighted=False)
    if can_tilt and look.missed.mean() < _COMMON:
        try:
            found = _with_a_tilt(rounds, found, dials, stretches, precision)
        except InputError as error:
            log.warning("A tilted mission broke a limit, so only plain ones are counted. %s", error)
    elif len(dials) > DIALS.most:
        log.warning(
            "The limit is %d %s, and this is %d. So only plain missions are counted.",
            DIALS.most,
            DIALS.what,
            len(dials),
        )
    return found if found.is_weighted else _count(rounds, found, plain, precision)


def _with_a_tilt(
    rounds: Rounds, found: Findings, dials: Dials, stretches: Stretches, precision: float
) -> Findings:
    """Search, and then count. If the search finds no bad mission, nothing is counted."""
    bounds = _bounds(rounds.scenario)
    scouts = Scouts(rounds.scenario, stretches, dials, found.look).all(bounds)
    crowds = crowd_ways(rounds.scenario, stretches, dials, found.look)
    mixture = Mixture(dials, stretches, scouts, crowds, bounds)
    searches, has_looked = _search(rounds, mixture)
    found = replace(found, searches=searches)
    if not any(own.missed.any() for own in searches):
        return found
    found = _count(rounds, replace(found, is_weighted=True), mixture, precision)
    return replace(found, doubt=_doubt(found, has_looked))


def _bounds(scenario: Scenario) -> Bounds:
    """A tilted mission may have twenty times the usual events, or 100,000 if that is more."""
    usual = sum(scenario.expected_events(0.9).values()) + 1
    most, shift = max(20 * usual, 1e5), 8.0
    while shift > 1:
        quantile = min(1 - math.erfc((shift + 2) / math.sqrt(2)) / 2, 1 - 1e-15)
        if sum(scenario.expected_events(quantile).values()) <= most:
            break
        shift -= 0.5
    return Bounds(shift, most / usual)


def _search(rounds: Rounds, mixture: Mixture) -> tuple[list[Round], bool]:
    """The rounds in which the mixture learns, and whether each scout had enough missions."""
    searches, for_a_scout = list[Round](), 0.0
    while len(searches) < _MOST_SEARCHES and rounds.left > 0.45 * rounds.most:
        size = min(max(25 * len(mixture.scouts), 1000), _LARGEST_ROUND, rounds.most // 20)
        proposal = mixture.proposal(searching=True)
        drawn = rounds.draw(size, proposal, by_source=False)
        for_a_scout += size * proposal.shares[-1] if mixture.scouts else math.inf
        mixture.learn(proposal, drawn)
        searches.append(Round.joined([drawn]))
        if len(searches) >= _FEWEST_SEARCHES and for_a_scout >= _FOR_A_SCOUT and mixture.is_settled:
            break
    return searches, for_a_scout >= _FOR_A_SCOUT


def _count(
    rounds: Rounds, found: Findings, tilts: Mixture | Proposal, precision: float
) -> Findings:
    """Add rounds to the count. Each one's size and tilt are settled before it is drawn."""
    counted = [] if found.is_weighted else [found.count]
    size = min(max(rounds.most // 12, 1), _LARGEST_ROUND)
    while rounds.left:
        if isinstance(tilts, Mixture):
            proposal = tilts.proposal(searching=False)
            drawn = rounds.draw(min(size, _LARGEST_ROUND), proposal, by_source=True)
            tilts.learn(proposal, drawn)
        else:
            drawn = rounds.draw(size, tilts, by_source=True)
        counted = [Round.joined([*counted, drawn])]
        found = replace(found, count=counted[0])
        if found.precision() <= precision and not (found.is_weighted and _doubt(found, True)):
            break
        count = len(found.count)
        wanted = count * (1.2 * min(found.precision() / precision, 10) ** 2 - 1)
        size = int(min(max(wanted, count / 4, 500), 2 * count, 10 * _LARGEST_ROUND))
    return found


def _doubt(found: Findings, has_looked: bool) -> str:
    terms = found.count.terms
    bad = effective_count(terms)
    if not has_looked:
        return "there were too few missions to try each way in which one can go bad"
    if bad < _FEWEST_BAD or terms.max() > _LARGEST_TERM * terms.sum():
        return f"about {bad:.0f} of the missions carry all of its weight"
    plain = Estimator().probability(CHANCE, found.look.missed)
    if found.look.missed.sum() >= 3 and plain[f"{CHANCE}_ci_low"] > 3 * terms.mean():
        return "plain missions go bad more often than it says"
    return ""
