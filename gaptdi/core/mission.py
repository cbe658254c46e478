"""One mission's outages, and what all the missions of a study have in common.

A mission is one realization that was drawn from a scenario, or the contents of a file of gaps. An
*outage* is one event of one source, in some channels. Outages may overlap, and the *gaps* are their
union. Times are sample numbers unless a name or a docstring says seconds.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Literal, NamedTuple

from gaptdi.base.arrays import Bools, Floats, Ints
from gaptdi.core.channels import Channels
from gaptdi.core.gaps import NO_GAPS, Gaps
from gaptdi.core.orbit import Orbit
from gaptdi.core.record import Record, count_samples

DEFAULT_REQUIREMENT = 0.82
"""The duty cycle that LISA is required to keep."""

Stage = Literal["telemetry", "eta", "tdi"]
"""How far data have come: raw beatnotes, the intermediary variables, or past TDI."""
STAGES: tuple[Stage, ...] = ("telemetry", "eta", "tdi")

Telemetry = Mapping[Channels, Gaps]
"""Gaps by the channels that they take out. The sets of channels may overlap."""


class Audit(NamedTuple):
    """How each of some outages came to be where it is. Times are in seconds."""

    due: Floats
    """When it fell due, from the mission's start."""
    wait: Floats
    """From then until the work on it began. NaN if the mission ended first."""
    trigger: str
    """The name of the source that triggered them, if one did."""


class Outages(NamedTuple):
    """Events of one source in one set of channels. They may overlap; none is empty."""

    gap_type: str
    source: str
    channels: Channels
    start: Ints
    end: Ints
    audit: Audit | None = None
    is_permanent: Bools | None = None
    """Which are never repaired. None if the source cannot fail for good."""

    def part(self, rows: slice | Bools) -> "Outages":
        """Some of the events."""
        gap_type, source, channels, start, end, audit, is_permanent = self
        if audit:
            audit = Audit(audit.due[rows], audit.wait[rows], audit.trigger)
        if is_permanent is not None:
            is_permanent = is_permanent[rows]
        return Outages(gap_type, source, channels, start[rows], end[rows], audit, is_permanent)


def telemetry_of(outages: Iterable[Outages]) -> Telemetry:
    """The gaps that some outages make, for each set of channels."""
    groups: dict[Channels, tuple[list[Ints], list[Ints]]] = {}
    for outage in outages:
        starts, ends = groups.setdefault(outage.channels, ([], []))
        starts.append(outage.start)
        ends.append(outage.end)
    return {channels: Gaps.merge(*edges) for channels, edges in groups.items()}


def in_any_channel(telemetry: Telemetry) -> Gaps:
    """Telemetry counts as missing while any channel is."""
    return Gaps.union(telemetry.values())


class Mission(NamedTuple):
    """One realization: its outages, and its protected windows."""

    realization: int
    outages: Sequence[Outages]
    protected: Gaps = NO_GAPS

    def telemetry(self, gap_type: str = "all") -> Telemetry:
        """The gaps of one type, for each set of channels."""
        return telemetry_of(o for o in self.outages if gap_type in ("all", o.gap_type))

    def missing(self, gap_type: str = "all") -> Gaps:
        """The samples at which any channel has a gap of this type."""
        return in_any_channel(self.telemetry(gap_type))


@dataclass(frozen=True)
class NamedRequirement:
    """One of a scenario's `requirements`, on the duty cycle, the longest gap or the latency."""

    name: str
    duty_cycle: float | None = None
    window: float | None = None
    confidence: float | None = None
    links: int | None = None
    longest_gap: float | None = None
    latency: float | None = None
    share: float | None = None
    """The share of the data that must reach the ground within `latency` seconds."""

    @property
    def is_on_tdi_duty_cycle(self) -> bool:
        """Whether it is on the duty cycle of a TDI variable, and not on that of the laser links."""
        return self.duty_cycle is not None and not self.links


@dataclass(frozen=True)
class MissionSetup:
    """What all the missions of a study have in common."""

    name: str
    record: Record
    realizations: int
    requirement: float
    gap_types: tuple[str, ...]
    sources: tuple[tuple[str, str], ...]
    """The gap type and the name of each."""
    channels_differ: bool
    """Whether any gap takes out something other than all the channels."""
    events: float
    """About how many outages a mission has."""
    is_monte_carlo: bool = True
    """False for a file, whose figures have no sampling error."""
    protected: bool = False
    stage: Stage = "telemetry"
    variable: str = ""
    """What the gaps are of, if they are past TDI."""
    orbit: Orbit | None = None
    """The light times that came with a file."""
    start_date: datetime | None = None
    """The date of the first sample, if that is known."""
    requirement_window: float | None = None
    """Seconds. If set, every stretch of this length must keep the requirement."""
    requirement_confidence: float | None = None
    """If set, this share of the missions must meet the requirement, and not just the median."""
    prefers_large_batches: bool = False
    """Whether a batch is costly to set up, as it is if some events are simulated one by one."""
    lasting_losses: tuple[Channels, ...] = ()
    """The sets of channels that may be lost for good."""
    requirements: tuple[NamedRequirement, ...] = ()
    """If there are any, verdicts go by all of them, and `requirement` is only the one shown."""

    @property
    def requirement_pct(self) -> float:
        """In percent, and rounded: 0.07 * 100 is above 7, and a mission with exactly 7% passes."""
        return round(self.requirement * 100, 10)

    @property
    def all_requirements(self) -> tuple[NamedRequirement, ...]:
        """The listed requirements, or else the single one."""
        single = self.requirement, self.requirement_window, self.requirement_confidence
        return self.requirements or (NamedRequirement("requirement", *single),)

    def duty_cycle_pct(self, missing: Ints) -> Floats:
        """The duty cycles of records that miss so many samples."""
        samples = self.record.samples
        return (samples - missing) * 100.0 / samples

    @property
    def window_samples(self) -> int:
        """The length of the requirement's window. Zero if it has none."""
        samples = count_samples(self.requirement_window or 0, self.record.rate)
        return min(samples, self.record.samples)

    def window_pct(self, missing: Ints) -> Floats:
        """The duty cycles of such windows that miss so many samples."""
        return (self.window_samples - missing) * 100.0 / self.window_samples
