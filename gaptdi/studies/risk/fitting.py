"""Fits a way to the bad missions that it drew: the cross-entropy method.

Each dial is set to what those missions drew on average, and then drawn back towards its true
setting as far as the evidence is weak. A dial that is turned by noise only adds variance.
"""

import math
from dataclasses import dataclass

import numpy as np

from gaptdi.base.arrays import Floats, Ints
from gaptdi.simulation.proposal import DialKey, Dials, Focus, Rate, Way
from gaptdi.stats.estimator import effective_count
from gaptdi.studies.risk.rounds import TALLIES, Round

TRUE_SHARE = 0.02
"""Tilted chances keep this share of the true ones, so that no class is left out."""

_SUMMED = ("scores", *TALLIES)
_FEWEST_MISSIONS = 15
_FEWEST_IN_A_CLASS = 3
_LEAST_FACTOR = 0.3


@dataclass(frozen=True)
class Bounds:
    """How far a dial may go before a mission has too many events to draw."""

    shift: float
    factor: float


@dataclass(frozen=True)
class Evidence:
    """The tallies of some bad missions, summed as if they were so many `missions` of one weight."""

    missions: float
    sums: dict[str, Floats]

    @classmethod
    def of(cls, drawn: Round, rows: Ints) -> "Evidence":
        """Where a few weights would carry all, they are evened out until more of them count."""
        logs = drawn.found["log_weight"][rows]
        weights = np.exp(logs - logs.max())
        while effective_count(weights) < min(_FEWEST_MISSIONS, len(rows) / 2):
            logs = 0.8 * logs
            weights = np.exp(logs - logs.max())
        missions = effective_count(weights)
        weights *= missions / weights.sum()
        sums = {name: (weights[:, None] * drawn.found[name][rows]).sum(axis=0) for name in _SUMMED}
        return cls(missions, sums)

    def after(self, earlier: "Evidence | None") -> "Evidence":
        """With earlier evidence, which counts half as the mixture has changed since."""
        if earlier is None:
            return self
        sums = {name: own + earlier.sums[name] / 2 for name, own in self.sums.items()}
        return Evidence(self.missions + earlier.missions / 2, sums)


def class_counts(dials: Dials, tally: Floats) -> dict[DialKey, Floats]:
    """A tally of the classes of all the dials, cut into that of each."""
    ends = np.cumsum([len(classes.chances) for classes in dials.classes.values()], dtype=np.int64)
    return dict(zip(dials.classes, np.split(tally, ends), strict=False))


def fitted(focus: Focus, evidence: Evidence, dials: Dials, bounds: Bounds) -> Way:
    """The way that is most like the missions of the evidence."""
    sums, missions = evidence.sums, evidence.missions
    shifts, rates, chances = {}, {}, {}
    for path, summed in zip(dials.unknowns, sums["scores"], strict=True):
        shift = summed / missions * _belief(summed**2 / missions, 1)
        if shift:
            shifts[path] = float(np.clip(shift, -bounds.shift, bounds.shift))
    for place, key in enumerate(dials.rates):
        seen, expected, reach = (sums[name][place] for name in ("arrivals", "exposures", "reaches"))
        excess = (seen - expected) * _belief(_deviance(np.array([seen]), np.array([expected])), 1)
        if excess > 0 and expected < missions:
            rates[key] = Rate(extra=excess / reach)
        elif excess:
            rates[key] = Rate(float(np.clip(1 + excess / expected, _LEAST_FACTOR, bounds.factor)))
    for key, counts in class_counts(dials, sums["classes"]).items():
        true = dials.classes[key].chances
        expected = true * counts.sum()
        belief = _belief(_deviance(counts, expected), max(int((expected > 0.5).sum()) - 1, 1))
        if belief:
            belief = min(belief, 1 - TRUE_SHARE)
            seen = (
                _smoothed(counts, true) if dials.classes[key].is_ordered else counts / counts.sum()
            )
            chances[key] = belief * seen + (1 - belief) * true
    return Way(focus, shifts, rates, chances)


def _deviance(seen: Floats, expected: Floats) -> float:
    """Of Poisson counts. It is about their number if they come as expected."""
    ratio = np.maximum(seen, 1e-300) / np.maximum(expected, 1e-300)
    return 2 * float((seen * np.log(ratio) - seen + expected).sum())


def _belief(deviance: float, freedom: int) -> float:
    """How much of a fitted change to keep, after James and Stein."""
    by_chance = freedom + 1.5 * math.sqrt(2 * freedom)
    return 1 - by_chance / deviance if deviance > by_chance else 0.0


def _smoothed(counts: Floats, true: Floats) -> Floats:
    """The chances of the classes, with none left empty beside one that bad missions fall into."""
    chances: Floats = counts / counts.sum()
    for place in range(len(counts) - 2, -1, -1):  # a worse class is tilted no less than the next
        if counts[place] < _FEWEST_IN_A_CLASS:
            chances[place] = max(chances[place], chances[place + 1] * true[place] / true[place + 1])
    chances[1:] = np.maximum(chances[1:], 0.1 * chances[:-1])
    return np.asarray(chances / chances.sum())
