"""What a batch of missions draws once each, and the random numbers of each source in it."""

import collections
import functools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gaptdi.base.arrays import Floats, Ints
from gaptdi.core.gaps import Gaps
from gaptdi.core.record import Record
from gaptdi.core.timeline import STRIDE
from gaptdi.scenario.distributions import Distribution, Fixed
from gaptdi.scenario.events import PartProposal
from gaptdi.scenario.model import Scenario
from gaptdi.scenario.source import Source
from gaptdi.scenario.uncertain import Factor
from gaptdi.simulation.proposal_draws import ProposalDraws, ProposalPart
from gaptdi.stats.streams import Streams


@dataclass(frozen=True)
class FixedUnknown:
    """Settles one unknown, and leaves all else that a mission draws as it is."""

    path: str
    """Such as "unplanned.safe_mode.rate_per_year", or "uncertain.recovery"."""
    quantile: float | None = None
    """If set, every mission has the value at this quantile of its law."""
    shift: int = 0
    """Otherwise each has the value of the realization that is this much further on."""

    def uniform(self, streams: Streams, purpose: str) -> Floats:
        """The quantile of the unknown in each mission."""
        if self.quantile is None:
            return streams.shifted(self.shift).once(purpose)
        return np.full(streams.size, self.quantile)


class Draws:
    """A scenario's random numbers in some realizations. Every unknown is drawn through `value`."""

    def __init__(
        self,
        scenario: Scenario,
        realizations: range,
        protected: Sequence[Gaps] = (),
        fixed_unknowns: Sequence[FixedUnknown] = (),
        tilted: ProposalDraws | None = None,
    ) -> None:
        """`protected` has the protected windows of each mission, once those are drawn."""
        self.scenario, self.realizations, self._protected = scenario, realizations, protected
        self.grid = Record(scenario.record.samples, scenario.record.rate)
        """The mission's samples, with times that count from its start."""
        self._values: dict[str, Floats] = {}
        self._pinned = {pin.path: pin for pin in fixed_unknowns}
        self._tilted = tilted

    def _tilted_rows(self, tilted: ProposalDraws) -> Ints:
        """The places of these missions in the batch that is tilted."""
        return (
            np.arange(len(self.realizations)) + self.realizations.start - tilted.realizations.start
        )

    def proposal_of(self, part: "SourcePart") -> PartProposal | None:
        """What tilts the events of a part, if anything does."""
        if self._tilted is None:
            return None
        return ProposalPart(self._tilted, self._tilted_rows(self._tilted), part)

    def streams(self, gap_type: str, name: str) -> Streams:
        """The streams of one source or factor."""
        return Streams(self.scenario.seed_of(gap_type), gap_type, name, self.realizations)

    def value(
        self, path: str, distribution: Distribution, streams: Streams, purpose: str
    ) -> Floats:
        """The value of the key at `path` in each mission."""
        if path not in self._values:
            if path in self._pinned:
                u = self._pinned[path].uniform(streams, purpose)
            else:
                u = (
                    np.zeros(streams.size)
                    if isinstance(distribution, Fixed)
                    else streams.once(purpose)
                )
                if self._tilted:
                    u = self._tilted.unknown(path, self._tilted_rows(self._tilted), u)
            self._values[path] = distribution.quantile(u)
        return self._values[path]

    def _value_of(self, factor: Factor) -> Floats:
        streams = self.streams("uncertain", factor.name)
        return self.value(f"uncertain.{factor.name}", factor.distribution, streams, "factor")

    def factor_on(self, path: str) -> Floats | None:
        """The product of the uncertain factors that scale a key, if any does."""
        factors = [self._value_of(f) for f in self.scenario.uncertain if path in f.scales]
        return functools.reduce(np.multiply, factors) if factors else None

    def parts(self, source: Source) -> list["SourcePart"]:
        """The source, or with `pick: each` its copies."""
        if source.pick != "each":
            return [SourcePart(self, source)]
        parts, seen = [], collections.Counter[str]()
        for choice, entry in enumerate(source.channels):
            # A copy is keyed by its entry, so that it stays when another is added.
            seen[entry] += 1
            parts.append(SourcePart(self, source, choice, f"copy {seen[entry]} of {entry} "))
        return parts

    def once_for_each_mission(self) -> dict[str, Floats]:
        """Every value that a mission draws just once, by the name of its column."""
        scenario, columns = self.scenario, {}
        for source in [*scenario.sources, *filter(None, [scenario.protected])]:
            for name, values in source.process.drawn_once(SourcePart(self, source)).items():
                columns[f"{source.path}.{name}"] = values
        return columns | {f"uncertain.{f.name}": self._value_of(f) for f in scenario.uncertain}

    @functools.cached_property
    def _windows(self) -> tuple[Ints, Ints]:
        """The starts and the ends of all the protected windows, on one line of samples."""
        starts = [windows.start + row * STRIDE for row, windows in enumerate(self._protected)]
        ends = [windows.end + row * STRIDE for row, windows in enumerate(self._protected)]
        beyond = np.array([len(self._protected) * STRIDE])
        return np.concatenate([*starts, beyond]), np.concatenate([*ends, beyond])

    def protected_until(self, rows: Ints, start: Floats, duration: Floats | float) -> Floats:
        """For each gap, the end of the first protected window that it meets; else its start."""
        opens, closes = self._windows
        first, last = self.grid.locate(start, duration)
        origin = rows * STRIDE
        window = closes.searchsorted(first + origin, "right")
        meets = opens[window] < last + origin
        return np.where(meets, self.grid.times(closes[window] - origin), start)


class SourcePart:
    """A source, or one copy of it, in a batch of missions. See `scenario.events.Part`."""

    def __init__(
        self, draws: Draws, source: Source, choice: int | None = None, family: str = ""
    ) -> None:
        self._draws, self.source, self.family = draws, source, family
        self.choice = choice
        """For a copy, the place of its channels in the source's `choices`."""
        scenario = draws.scenario
        self.streams = draws.streams(source.gap_type, source.name)
        self.horizon = draws.grid.duration
        self.has_protection = scenario.protected is not None
        is_flown = scenario.flown is not None and source.gap_type != "protected"
        self.flown_until = scenario.flown.until if scenario.flown and is_flown else 0.0
        self.proposal = draws.proposal_of(self)
        self._factors = {
            key: draws.factor_on(f"{source.path}.{key}") for key in source.scalable_keys()
        }

    def value(self, key: str, distribution: Distribution, purpose: str) -> Floats:
        return self._draws.value(f"{self.source.path}.{key}", distribution, self.streams, purpose)

    def factor(self, key: str) -> Floats | None:
        return self._factors.get(key)

    def protected_until(self, rows: Ints, start: Floats, duration: Floats | float) -> Floats:
        return self._draws.protected_until(rows, start, duration)
