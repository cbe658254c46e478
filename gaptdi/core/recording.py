"""`Recording`: the gaps that were read from a file, in the form that every study takes.

To a study a recording is a supply of just one mission. It also keeps what the file says of itself:
its grid of samples, its date, any light times, and its *stage*: whether the gaps are those of the
raw telemetry, of the intermediary variables eta, or of the output of time-delay interferometry
(TDI). The readers of each format are in `gaptdi/io`, and build recordings with the functions here.
"""

import contextlib
import functools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from typing import TYPE_CHECKING

import numpy as np

from gaptdi.base.errors import InputError, choose
from gaptdi.base.notes import Note
from gaptdi.core.batch import Batch, BatchOutages
from gaptdi.core.channels import ALL, ETAS, has_ranging, parse_channels
from gaptdi.core.gaps import NO_GAPS, Gaps
from gaptdi.core.mission import (
    DEFAULT_REQUIREMENT,
    STAGES,
    Mission,
    MissionSetup,
    Outages,
    Stage,
    telemetry_of,
)
from gaptdi.core.orbit import Orbit
from gaptdi.core.record import Record

if TYPE_CHECKING:
    from gaptdi.core.mask import Mask

UNNAMED = "unnamed"
"""The source of the outages in a file that names none."""

Stated = Mapping[str, str]
"""The metadata of a file that gaptdi exported. Empty for the files of other programs."""


@dataclass(frozen=True, eq=False)
class Recording:
    """The gaps of one file. `gaptdi.read_gaps` makes one; it is realization 0 of type "all".

    Attributes
    ----------
    record : Record
        The grid: `samples` of them, `dt` seconds apart, from `t0` seconds on.
    stage : str
        Where the gaps enter: "telemetry", "eta", or "tdi" if they are past it.

    Examples
    --------
    >>> recording = gaptdi.read_gaps(gaptdi.Gaps([400], [800]), duration="1 h")
    >>> recording.record.samples, recording.stage
    (14400, 'telemetry')
    """

    name: str
    format: str
    record: Record
    outages: Sequence[Outages]
    polarity: str
    """How the file marks a gap, in words, such as "its rows are gaps"."""
    stage: Stage = "telemetry"
    variable: str = ""
    orbit: Orbit | None = None
    """The light times that came with the file."""
    past_tdi: "Recording | None" = None
    """The same data after TDI, if the file holds that too."""
    requirement: float = DEFAULT_REQUIREMENT
    time_zero: str = ""
    """The date of the time 0 s, if that is known."""
    has_origin: bool = False
    """Whether the file or the user gave the record's `t0`. Its gaps then keep their times."""
    attributes: Stated = field(default_factory=dict)
    """What an export must repeat, for the package that wrote this file to combine the two."""
    series: "Mapping[str, Recording]" = field(default_factory=dict)
    """Each of several series, if any of them is past the telemetry. `outages` has those of all."""
    held: "Mask | None" = None
    """The mask that it was read from, if it was read from one."""
    made_with: str = ""
    """The TDI options with which gaptdi made these gaps, if it says."""
    notes: tuple[Note, ...] = ()
    """The notices and cautions from reading it."""
    starts_with_row: bool = False
    """Whether `--span` began the record at a list's first outage, so that none is cut short."""
    ended: frozenset[str] = frozenset()
    """The sources with no ongoing outage, if `--span` ended the record with a list's last one."""

    @classmethod
    def of(
        cls, name: str, format: str, record: Record, gaps: Gaps, polarity: str, stated: Stated
    ) -> "Recording":
        """One mask for all channels, or for those that the file names as its variable."""
        stage = stage_of(name, stated)
        channels = ETAS if stage == "eta" else ALL
        if stage == "telemetry":  # the mask of a channel stays that channel's
            with contextlib.suppress(InputError):
                channels = parse_channels(stated.get("variable", ""), name)
        if stated.get("values") == "fraction":
            polarity = "a step with a share below 1 is a gap"
        outages = [Outages("all", UNNAMED, channels, gaps.start, gaps.end)]
        recording = cls(name, format, record, outages, polarity, stage, stated.get("variable", ""))
        return replace(recording, made_with=stated.get("tdi", ""), time_zero=time_zero_in(stated))

    @classmethod
    def together(cls, members: "Sequence[Recording]") -> "Recording":
        """Several series of one file. Channels of the telemetry keep their own gaps."""
        first, *others = members
        if not others:
            return first
        series = {member.variable: member for member in members}
        stage = max((member.stage for member in members), key=STAGES.index)
        outages = [group for member in members for group in member.outages]
        if stage == "telemetry":
            return replace(first, outages=outages, variable=",".join(series))
        gaps = Gaps.union(member.gaps for member in members)
        outages = [Outages("all", UNNAMED, ETAS if stage == "eta" else ALL, gaps.start, gaps.end)]
        return replace(
            first, outages=outages, stage=stage, variable=",".join(series), series=series
        )

    def one_series(self, name: str) -> "Recording":
        """The gaps of just one of `series`."""
        if name not in self.series:
            raise InputError(
                f"{self.name} holds the masks of {', '.join(self.series)}, and none of {name}. "
                "Name one of those with --variable, or start from the gaps before TDI."
            )
        chosen = self.series[name]
        return replace(
            self,
            outages=chosen.outages,
            stage=chosen.stage,
            variable=name,
            series={},
            held=chosen.held,
        )

    @property
    def gaps(self) -> Gaps:
        """The samples that any channel misses."""
        return Mission(0, self.outages).missing()

    @property
    def start_date(self) -> datetime | None:
        """The date of the first sample, if it is known."""
        if not self.time_zero:
            return None
        return datetime.fromisoformat(self.time_zero) + timedelta(seconds=self.record.t0)

    @functools.cached_property
    def setup(self) -> MissionSetup:
        """What a study needs to know of it before it begins."""
        present = [outage for outage in self.outages if len(outage.start)]
        return MissionSetup(
            name=self.name,
            record=self.record,
            realizations=1,
            requirement=self.requirement,
            gap_types=("all",),
            sources=tuple(dict.fromkeys(("all", outage.source) for outage in present)),
            channels_differ=_differ(present),
            events=sum(len(outage.start) for outage in present),
            is_monte_carlo=False,
            stage=self.stage,
            variable=self.variable or "tdi",
            orbit=self.orbit,
            lasting_losses=tuple(o.channels for o in present if _lasts(o, self.record.samples)),
        )

    @property
    def outline(self) -> MissionSetup:
        """The released name of `setup`."""
        return self.setup

    def draw(self, realizations: range) -> Iterator[Batch]:
        """Its one mission, as a study takes it."""
        outages = [BatchOutages(group, np.array([0, len(group.start)])) for group in self.outages]
        yield Batch(realizations, outages, NO_GAPS, self.record.samples)

    def __str__(self) -> str:
        stage = {
            "telemetry": "It enters as telemetry",
            "eta": "It enters at the eta stage",
            "tdi": f"It is already past TDI{f' ({self.variable})' if self.variable else ''}",
        }[self.stage]
        arms = ", with its own light times" if self.orbit else ""
        span = str(self.record) + (f" ({self.start_date.isoformat()})" if self.start_date else "")
        return f"{self.name}: {self.format}; {span}; {self.polarity}. {stage}{arms}."


def alike_outages(by_channel: Mapping[str, Sequence[Gaps]]) -> list[Outages]:
    """The outages of some channels. Those with the same gaps go through TDI as one."""
    alike: dict[Gaps, set[str]] = {}
    for channel, parts in by_channel.items():
        alike.setdefault(Gaps.union(parts), set()).add(channel)
    return [
        Outages("all", UNNAMED, frozenset(channels), gaps.start, gaps.end)
        for gaps, channels in alike.items()
    ]


def series_in(name: str, stated: Stated, wanted: str | None) -> dict[int, Stated]:
    """The metadata of each series to be read, by its place: the one `wanted`, or all."""
    if "stages" not in stated:
        if wanted is not None:
            raise InputError(f"{name} holds just one mask. Leave --dataset out.")
        return {0: stated}
    # The comments of a text file have spaces for commas.
    names, stages = (
        stated.get(key, "").replace(",", " ").split() for key in ("variable", "stages")
    )
    if len(names) != len(stages):
        raise InputError(f"{name} does not state a stage for each of its series. Export it again.")
    chosen = names if wanted is None else [choose(wanted, names, f"{name}: --dataset")]
    return {
        place: {**stated, "variable": variable, "stage": stages[place]}
        for place, variable in enumerate(names)
        if variable in chosen
    }


def _lasts(outages: Outages, samples: int) -> bool:
    """Whether one of the outages covers at least the last hundredth of the record."""
    return bool(((outages.end >= samples) & (outages.start <= 0.99 * samples)).any())


def _differ(outages: Sequence[Outages]) -> bool:
    """Whether any channel has gaps that another lacks, however the file lists them."""
    telemetry = telemetry_of(outages)
    if set(telemetry) <= {ALL, ETAS}:
        return False
    everywhere = Gaps.union(telemetry.values())
    return any(
        Gaps.union(gaps for group, gaps in telemetry.items() if channel in group) != everywhere
        for channel in ALL
    ) or any(map(has_ranging, telemetry))


def time_zero_in(stated: Stated) -> str:
    """The date of the time 0 s, if a file states one. A union of masks may state several."""
    with contextlib.suppress(KeyError, ValueError):
        if datetime.fromisoformat(stated["time_zero"]).tzinfo:
            return stated["time_zero"]
    return ""


def stage_of(name: str, stated: Stated) -> Stage:
    """How far through TDI a file says that its gaps are. By default they are telemetry."""
    word = choose(stated.get("stage", "telemetry"), STAGES, f"{name}: its stage")
    return next(stage for stage in STAGES if stage == word)
