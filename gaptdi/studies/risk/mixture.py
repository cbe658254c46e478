"""The mixture of ways, which learns from each round of missions.

It has the plain way, the scouts, and the learners. A learner is fitted to the bad missions that it
drew. One starts from each scout that finds a fair share of the risk. Others start from the plain
way and climb: they are fitted to their worst missions, until enough of those are bad ones.
"""

import math
from dataclasses import dataclass

import numpy as np

from gaptdi.base.arrays import Floats, Ints
from gaptdi.simulation.proposal import Dials, Proposal, Rate, Way
from gaptdi.studies.risk.dials import Stretches
from gaptdi.studies.risk.fitting import Bounds, Evidence, fitted
from gaptdi.studies.risk.rounds import Round

PLAIN = 0
"""The place of the plain way in a tilt."""

_PLAIN_SHARE = 0.05
_CLIMBING_SHARE = 0.2
"""A climber is fitted to this share of its missions."""
_MOST_CLIMBS = 12
_COST_OF_A_STALL = 3
_MOST_LEARNERS = 12
_WORTH_LEARNING = 0.02
_NOT_WORTH_KEEPING = 0.003
_FEWEST_TO_FIT = 6


@dataclass(eq=False)
class _Learner:
    way: Way
    scout: Way | None = None
    """The one that it started from. None for a climber."""
    climbs_left: int = 0
    lowest: float = math.inf
    """The lowest duty cycle that it has climbed to."""
    evidence: Evidence | None = None
    need: float = 0.0
    """The share of the learners' missions that it should have, for the least variance."""
    fits: int = 0
    """In how many rounds it has looked at its bad missions."""


class Mixture:
    """Gives the tilt for the next round, and learns from that round."""

    def __init__(
        self,
        dials: Dials,
        stretches: Stretches,
        scouts: list[Way],
        crowds: list[Way],
        bounds: Bounds,
    ) -> None:
        """The `crowds` are scouts too, but a fit would only spoil them."""
        self._dials, self._bounds, self._plain = dials, bounds, Way(stretches.whole)
        self.scouts, self._first_scouts, self._crowds = [*scouts, *crowds], tuple(scouts), crowds
        focuses = filter(None, [stretches.whole, stretches.sliding])
        self._learners = [_Learner(Way(focus), climbs_left=_MOST_CLIMBS) for focus in focuses]
        self._has_new_scouts = True

    @property
    def is_settled(self) -> bool:
        """Whether nothing climbs any more, and the last round found no new way that matters."""
        learners = self._learners
        is_young = any(own.climbs_left or (own.fits < 3 and own.need > 0.1) for own in learners)
        return not (self._has_new_scouts or is_young)

    def proposal(self, *, searching: bool) -> Proposal:
        """While `searching`, the scouts and the lesser learners get more of the missions."""
        of_scouts = (0.45 if searching else 0.2) if self.scouts else 0.0
        needs = np.array([1.0 if own.climbs_left else own.need for own in self._learners])
        needs = _normalised(_normalised(needs) + (0.5 if searching else 0.05) / max(len(needs), 1))
        scouts = np.full(len(self.scouts), of_scouts / max(len(self.scouts), 1))
        shares = np.concatenate([[_PLAIN_SHARE], needs * (1 - _PLAIN_SHARE - of_scouts), scouts])
        ways = (self._plain, *(own.way for own in self._learners), *self.scouts)
        return Proposal(self._dials, ways, _normalised(shares))

    def learn(self, proposal: Proposal, drawn: Round) -> None:
        """From a round that was drawn under `tilt`, the last that `tilt()` gave."""
        terms, way = _normalised(drawn.terms), drawn.found["way"]
        found = np.bincount(way, terms, len(proposal.ways))
        needs = _normalised(
            np.sqrt(proposal.shares * np.bincount(way, terms**2, len(proposal.ways)))
        )
        learners, scouts = list(self._learners), list(self.scouts)
        self._has_new_scouts = False
        for place, learner in enumerate(learners, 1):
            rows = (way == place).nonzero()[0]
            learner.need = (learner.need + needs[place]) / 2 if learner.need else needs[place]
            if learner.climbs_left:
                self._climb(learner, drawn, rows)
            else:
                self._refit(learner, drawn, rows)
        for place, scout in enumerate(scouts, 1 + len(learners)):
            has_heir = any(own.scout is scout for own in self._learners)
            if found[place] > _WORTH_LEARNING and not has_heir:
                heir = _Learner(scout, scout, need=found[place])
                self._refit(heir, drawn, (way == place).nonzero()[0])
                self._learners.append(heir)
        kept = [own for own in self._learners if own.climbs_left or own.need > _NOT_WORTH_KEEPING]
        kept.sort(key=lambda own: -math.inf if own.climbs_left else -own.need)
        self._learners = kept[:_MOST_LEARNERS]

    def _refit(self, learner: _Learner, drawn: Round, rows: Ints) -> None:
        rows = rows[drawn.missed[rows]]
        learner.fits += 1
        if len(rows) and learner.scout not in self._crowds:
            learner.evidence = Evidence.of(drawn, rows).after(learner.evidence)
        if learner.evidence and learner.evidence.missions >= _FEWEST_TO_FIT:
            learner.way = fitted(learner.way.focus, learner.evidence, self._dials, self._bounds)

    def _climb(self, learner: _Learner, drawn: Round, rows: Ints) -> None:
        learner.climbs_left -= 1
        if len(rows) < _FEWEST_TO_FIT:
            return
        judged = drawn.judged[rows]
        level = np.quantile(judged, _CLIMBING_SHARE, method="lower")
        worst = rows[judged <= level if (judged <= level).mean() < 0.5 else judged < level]
        if level >= learner.lowest:
            learner.climbs_left = max(learner.climbs_left - _COST_OF_A_STALL, 0)
        learner.lowest = min(learner.lowest, float(level))
        # Whatever lies beyond this level is too rare to add to what has been found.
        in_vain = drawn.weights[worst].sum() <= _NOT_WORTH_KEEPING * drawn.terms.sum()
        if level < drawn.requirement_pct or in_vain:
            learner.climbs_left = 0
            self._refit(learner, drawn, rows)
        else:
            learner.way = fitted(
                learner.way.focus, Evidence.of(drawn, worst), self._dials, self._bounds
            )
        if not learner.climbs_left and learner.way.focus == self._plain.focus:
            self._add_riders(_halved(learner.way, self._dials))

    def _add_riders(self, poor: Way) -> None:
        """Scouts for a miss that takes one large step in a mission that is poor already."""
        if poor.shifts or poor.rates or poor.chances:
            steps = [s for s in self._first_scouts if not s.shifts and len(s.focus.stretches) == 1]
            self.scouts += [poor, *(scout.with_those_of(poor) for scout in steps)]
            self._has_new_scouts = True


def _halved(way: Way, dials: Dials) -> Way:
    """A way that goes half as far."""
    return Way(
        way.focus,
        {path: shift / 2 for path, shift in way.shifts.items()},
        {key: Rate(math.sqrt(rate.factor), rate.extra / 2) for key, rate in way.rates.items()},
        {
            key: _normalised(np.sqrt(own * dials.classes[key].chances))
            for key, own in way.chances.items()
        },
    )


def _normalised(values: Floats) -> Floats:
    """As shares of their sum, unless that is zero."""
    return np.asarray(values / values.sum()) if values.any() else values
