"""Components of `risk`'s importance-sampling proposal in which a redundant set of units is lost.

The proposal is a mixture, and each *component* of it makes one kind of bad mission common. A set is
lost when more than its `redundant_units` are down at once. So the first failure is hastened into
the mission (forcing), and each later one into the repairs that are under way (failure biasing).
See Nicola, Shahabuddin and Nakayama, "Techniques for fast simulation of models of highly dependable
systems", IEEE Transactions on Reliability 50, 2001.

A failure is hastened by multiplying its hazard rate. The simulation has a uniform random number for
the next failure at each number of failed units, so each of these *steps* can have its own factor.
A component applies the factor by changing the probabilities of that number's *bins*, within a
period called its `scope`. A unit may fail in several *modes*, and each is a `Source` of its own.
"""

import functools
import itertools
from collections.abc import Iterator

import numpy as np

from gaptdi.scenario.event_counts import cumulative_hazard, time_to_repair
from gaptdi.scenario.model import Scenario
from gaptdi.scenario.source import Source
from gaptdi.simulation.exposures import Exposure
from gaptdi.simulation.proposal import Component, DrawKey, ProposalParameters, Scope
from gaptdi.studies.risk.parameters import Periods

_HASTENED, _HASTENED_AGAIN = 0.9, 0.6
"""The share of draws that are hastened: of first ones, and of repeated ones. The latter is lower,
as a mission's last such draw need not bring a failure."""
_MIXED_STEPS = 3
"""How many of the last steps of a loss are each tried in another mode than the rest."""
_MOST_REPEATS = 20
_WANTED_HAZARDS = (2.0, 0.5)
"""A hastened failure has one of these cumulative hazards in the time that there is for it.
The lower one keeps the weights small where a repair takes far longer than its mean."""


class UnitLosses:
    """Makes the components for the sources that have units."""

    def __init__(
        self, scenario: Scenario, periods: Periods, parameters: ProposalParameters
    ) -> None:
        self._scenario, self._periods, self._bins = scenario, periods, parameters.bins

    def by_mode(self, mode: Source, scope: Scope, count: float = 1) -> Component:
        """The set is lost about `count` times, by failures that are all of one mode."""
        return self._loss(mode, mode, scope, count)

    def by_other_paths(self, source: Source, scope: Scope) -> Iterator[Component]:
        """The set is lost by a common cause, or by failures of different modes."""
        seconds, modes = self._periods.seconds_in(scope), source.failure_modes
        for mode in modes:
            if mode.common_cause:
                hazard = mode.common_cause * cumulative_hazard(mode, seconds)
                purpose = Exposure("common cause").purpose()
                yield self._hastened(mode, purpose, hazard, scope, _HASTENED_AGAIN)
        if len(modes) == 1 or not source.redundant_units:
            return
        # The earlier failures are likeliest in the one or two modes that keep a unit down longest.
        downtime = [cumulative_hazard(m, seconds) * self._repair_time(m, seconds) for m in modes]
        leading = [modes[i] for i in np.argsort(downtime)[-2:] if downtime[i] >= max(downtime) / 10]
        steps = range(source.redundant_units + 1)[-_MIXED_STEPS:]
        for main, other, step in itertools.product(leading, modes, steps):
            if other is not main:
                yield self._loss(main, other, scope, other_at=step)
        if sum(downtime):  # one more component hastens all modes, each by its share of the downtime
            shares = (part / sum(downtime) for part in downtime)
            losses = [self._loss(m, m, scope, share=s) for m, s in zip(modes, shares, strict=True)]
            # It alone covers every order of the modes, so repeat it to draw as much as the rest.
            repeats = min(len(leading) * len(modes) * len(steps), _MOST_REPEATS)
            yield from [functools.reduce(Component.combined_with, losses)] * repeats

    def one_failure(self, mode: Source, scope: Scope) -> Component:
        """One unit fails, which is enough for a switch-over."""
        return self._step(mode, 0, self._periods.seconds_in(scope), scope)

    def _loss(
        self,
        main: Source,
        other: Source,
        scope: Scope,
        count: float = 1,
        *,
        share: float = 1,
        other_at: int = 0,
    ) -> Component:
        """The set is lost `count` times, by failures in the mode `main`.

        Only the failure that comes with `other_at` units down is in the mode `other`. `share`
        scales the fraction of the draws that are hastened.
        """
        seconds, redundant = self._periods.seconds_in(scope), main.redundant_units
        repair = self._repair_time(main, seconds)
        # Divide the period among the losses. If repairs last as long as it, each step needs a part.
        seconds_per_loss = seconds / (count + redundant * repair / seconds)
        steps, time_allowed = [], seconds_per_loss
        for failed in range(redundant + 1):
            mode = other if failed == other_at else main
            steps.append(self._step(mode, failed, time_allowed, scope, share, again=count > 1))
            # The next failure must come during a repair. A frequent failure offers many repairs.
            failures = max(_ageing_rate(main, failed) * cumulative_hazard(main, time_allowed), 1)
            time_allowed = min(failures * repair, seconds_per_loss)
        return functools.reduce(Component.combined_with, steps)

    def _repair_time(self, mode: Source, most: float) -> float:
        """For how many seconds a failed unit stays down, up to `most`. Spares may have run out."""
        if mode.spares is not None:
            return most
        window = self._scenario.open_times.get(mode.wait_for)
        return min(time_to_repair(mode, window, self._scenario.record.duration), most)

    def _step(
        self,
        mode: Source,
        failed: int,
        seconds: float,
        scope: Scope,
        share: float = 1,
        *,
        again: bool = False,
    ) -> Component:
        """With `failed` units down, another fails within about `seconds`: once, or also `again`."""
        redundant, units = mode.redundant_units, mode.unit_count
        if mode.wears_out:
            # One random stream gives the lives of all units. Only `redundant + 1` need be short.
            # Standby units age too, at `standby_share` of the full rate.
            hazard = cumulative_hazard(mode, seconds * (1 + mode.standby_share * redundant))
            share *= _HASTENED * (redundant + 1) / units
            return self._hastened(mode, Exposure("life").purpose(), hazard, scope, share)
        hazard = _ageing_rate(mode, failed) * cumulative_hazard(mode, seconds)
        exposure = Exposure("failure", failed)
        first = self._hastened(mode, exposure.purpose(), hazard, scope, share * _HASTENED)
        if not (again or mode.profile):  # a rate that varies in time drops some drawn failures
            return first
        purpose = exposure.purpose(again=True)
        later = self._hastened(mode, purpose, hazard, scope, share * _HASTENED_AGAIN)
        return first.combined_with(later)

    def _hastened(
        self, mode: Source, purpose: str, hazard: float, scope: Scope, share: float
    ) -> Component:
        """Raise the cumulative `hazard` of a `share` of some draws, unless it is high anyway."""
        key = DrawKey(mode.path, purpose)
        if key not in self._bins or not 0 < hazard < 1:
            return Component(scope)
        bins = self._bins[key]
        factors = np.maximum(np.array(_WANTED_HAZARDS) / hazard, 1)
        with np.errstate(divide="ignore"):  # a hazard times f turns the CDF F into 1 - (1 - F)**f
            cdfs = -np.expm1(np.outer(factors, np.log1p(-bins.edges)))
        raised = np.diff(cdfs).mean(axis=0)
        proposed = share * raised + (1 - share) * bins.probabilities
        return Component(scope, probabilities={key: proposed})


def _ageing_rate(mode: Source, failed: int) -> float:
    """The total ageing rate of a set with `failed` units down, relative to one unit in use."""
    redundant = mode.redundant_units
    return mode.unit_count - redundant + mode.standby_share * (redundant - failed)
