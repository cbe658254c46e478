"""`Mask`: the gaps of one mission, ready to be exported or applied to data.

A mask holds its gaps as ranges of samples, with a record of where they came from. It can be cut to
a part of the mission, moved to another grid of samples, and united with another mask. It becomes a
dense array only on demand, a block at a time. A `MaskSet` holds the masks of several variables.

A mask's *stage* says where its gaps are: in the telemetry, in the intermediate variables eta, or
past time-delay interferometry (TDI). Only the steps of TDI after that stage widen them.
"""

import functools
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, fields, replace
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gaptdi.base import html, limits, progress
from gaptdi.base.errors import InputError, suggest
from gaptdi.base.notes import caution
from gaptdi.base.units import Time, format_time, write_number
from gaptdi.base.version import __version__
from gaptdi.core.channels import ALL, ETAS, Channels
from gaptdi.core.encoding import Encoding
from gaptdi.core.gaps import Gaps
from gaptdi.core.mission import STAGES, Stage, Telemetry, in_any_channel
from gaptdi.core.orbit import Orbit
from gaptdi.core.record import Record, Regridding, count_samples

__all__ = ["Encoding", "Mask", "MaskSet"]

_BLOCK = 1 << 20


@dataclass(frozen=True, eq=False, repr=False)
class Mask:
    """The gaps of one realization on one grid of samples. `gaptdi.mask` makes one.

    `np.asarray(mask)` is true where data are valid. `mask | other` has the gaps of both. A mask
    can be the input of any study.

    Attributes
    ----------
    record : Record
        The grid: `samples` of them, `dt` seconds apart, from `t0` seconds on.
    variable : str
        What the gaps are of, such as "X2" or "telemetry".

    Examples
    --------
    >>> import numpy as np
    >>> one = gaptdi.mask(gaptdi.read_gaps([(1, 1.5)], duration="2 s"), variable="telemetry")
    >>> other = gaptdi.mask(gaptdi.read_gaps([(0, 0.25)], duration="2 s"), variable="telemetry")
    >>> np.asarray(one | other).astype(int)
    array([0, 1, 1, 1, 0, 0, 1, 1])
    """

    record: Record
    channels: Telemetry
    """The gaps of each group of channels. Any outside the record are kept: they taper into it."""
    stage: Stage = "telemetry"
    variable: str = "telemetry"
    provenance: Mapping[str, str] = field(default_factory=dict)
    etas: Gaps | None = None
    """The gaps of the etas on the way to this variable, for formats that hold both."""
    finer: "Mask | None" = None
    """The same gaps on the grid that they came from. It tells what share of each step is valid."""
    orbit: Orbit | None = None
    """The light times that came with the input."""

    @property
    def gaps(self) -> Gaps:
        """The samples that any channel misses."""
        return self.uncut_gaps.clip(0, self.record.samples)

    @functools.cached_property
    def uncut_gaps(self) -> Gaps:
        """As `gaps`, with those just outside the record."""
        return in_any_channel(self.channels)

    @property
    def series(self) -> "Mapping[str, Mask]":
        """The mask of each variable or channel that was asked for, by name."""
        return {self.variable: self}

    def united(self) -> "Mask":
        """One mask, with the gaps of any series."""
        return functools.reduce(_union, self.series.values())

    def array(
        self,
        values: str | None = None,
        *,
        marks: str | None = None,
        taper: Time | None = None,
        taper_shape: str | None = None,
    ) -> NDArray[Any]:
        """One value for each sample, as `export` writes it. By default true where valid.

        Parameters
        ----------
        values : "bool", "nan", "window" or "fraction"
            Flags; 1 or NaN; a tapered window; or the share of each step that is valid.
        marks : "valid" or "gaps"
            Where flags are true.
        taper : time
            How long a window takes to rise on each side of a gap. A number is in seconds.
        taper_shape : "hann" or "planck"

        Returns
        -------
        ndarray
            Of shape (samples,), or (series, samples) if several were asked for.
        """
        encoding = Encoding.parse(Encoding(), marks, values, taper, taper_shape)
        array = np.empty((len(self.series), self.record.samples), encoding.dtype)
        for row, series in zip(array, self.series.values(), strict=True):
            for first, block in series.blocks(encoding):
                row[first : first + len(block)] = block
        return array if len(array) > 1 else array[0]

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        return np.asarray(self.array(), dtype)

    def __repr__(self) -> str:
        gaps = self.gaps
        return (
            f"<Mask of {self.variable}: {self.record}; "
            f"{len(gaps):,} gaps, {gaps.samples:,} samples missing>"
        )

    def _repr_html_(self) -> str:
        """For a notebook: the grid, and a row on the gaps of each series."""
        record, rows = self.record, []
        for name, series in self.series.items():
            gaps = series.gaps
            missing, longest = gaps.samples * record.dt, gaps.lengths.max(initial=0) * record.dt
            valid = 100 * (1 - gaps.samples / record.samples)
            rows.append((name, len(gaps), *map(format_time, (missing, longest)), f"{valid:.3f}"))
        table = html.table(("Series", "Gaps", "Missing", "Longest gap", "Valid, %"), rows)
        return html.section(f"Mask of {self.variable}", [html.element("p", record), table])

    def __or__(self, other: "Mask") -> "Mask":
        if not isinstance(other, Mask):
            return NotImplemented
        if self.record != other.record:
            raise InputError(
                f"These masks are on different grids: {self.record}, and {other.record}. "
                "Give both inputs to gaptdi.mask in a list, or match t0, step and end."
            )
        dates = [mask.provenance.get("time_zero") for mask in (self, other)]
        if all(dates) and dates[0] != dates[1]:
            caution(
                "masks-count-from-two-dates",
                f"These masks count from {dates[0]} and from {dates[1]}, and are united sample by "
                "sample. To keep their dates, give both to gaptdi.mask in a list.",
            )
        earlier, later = sorted((self, other), key=lambda mask: STAGES.index(mask.stage))
        if earlier.stage != later.stage and len(earlier.gaps):
            caution(
                "masks-of-two-stages",
                f'A mask at the stage "{earlier.stage}" is united with one at "{later.stage}", so '
                "TDI will not widen its gaps in full. Take both to one variable first, such as X2.",
            )
        if len(self.series) == len(other.series) == 1:
            return _union(self, other)
        if len(other.series) == 1:
            return MaskSet.of({name: _union(mask, other) for name, mask in self.series.items()})
        if len(self.series) == 1:
            return other | self
        if self.series.keys() != other.series.keys():
            raise InputError("These masks are of different series. Unite them one by one.")
        return MaskSet.of({name: mask | other.series[name] for name, mask in self.series.items()})

    def part(
        self,
        start: float,
        end: float | None,
        step: Fraction | None,
        *,
        t0: float | None = None,
        filter_taps: int | None = None,
    ) -> "Mask":
        """From `start` up to `end` seconds after `t0`, at another `step`.

        `t0` is by default the record's own. Time before the record has no data, and is a gap.
        """
        record = self.record
        origin = record if t0 is None else replace(record, t0=t0)
        # In the record's samples: `t0` lies at `offset`, and `first` and `last` count from there.
        offset = Regridding.between(record, origin).offset
        first = count_samples(start, record.rate)
        last = record.samples - offset if end is None else Fraction(count_samples(end, record.rate))
        if not (first < last and 0 < offset + last <= record.samples):
            raise InputError(
                f"--start and --end{'' if t0 is None else ', which count from --t0,'} must enclose "
                f"some samples of the record. It is {format_time(record.duration)} long, from "
                f"{write_number(record.t0)} s.{' They count from its start.' if t0 is None else ''}"
            )
        factor = Fraction(1) if step is None else step * record.rate
        if not 0 < factor <= record.samples:
            raise InputError("--step must be above zero, and no longer than the record.")
        samples = math.ceil((last - first) / factor)
        limits.SAMPLES.check(samples, "--step", "Make it longer.")
        begins = float(Fraction(repr(origin.t0)) + first / record.rate)
        earliest = math.floor(offset + first)
        whole = self._with_gaps(Gaps([earliest], [0])) if earliest < 0 else self
        return whole.on(Record(samples, record.rate / factor, begins), filter_taps)

    def _with_gaps(self, gaps: Gaps) -> "Mask":
        """The mask with these gaps too: in all its channels, in the etas and on the finer grid."""
        # The whole telemetry also has channels without gaps, which are in no group.
        groups = [ALL] if self.variable == "telemetry" or not self.channels else list(self.channels)
        channels = {**self.channels, **{g: self.channels.get(g, gaps) | gaps for g in groups}}
        etas = None if self.etas is None else self.etas | gaps
        finer = self.finer
        if finer:
            finer = finer._with_gaps(Regridding.between(self.record, finer.record).gaps(gaps))
        return replace(self, channels=channels, etas=etas, finer=finer)

    def on(self, record: Record, filter_taps: int | None = None) -> "Mask":
        """The same gaps, at the same times, on the grid of another record.

        With `filter_taps`, a new sample is missing if a decimation filter that long reads a gap.
        """
        regridding = Regridding.between(self.record, record)
        return replace(
            self,
            record=record,
            channels={group: regridding.gaps(g, filter_taps) for group, g in self.channels.items()},
            etas=None if self.etas is None else regridding.gaps(self.etas, filter_taps),
            finer=None if filter_taps else self.finer or self,
        )

    def only(self, gaps: Gaps) -> "Mask":
        """A mask with these gaps in place of its own, in all channels."""
        return replace(self, channels={ALL: gaps}, finer=None)

    def of_channels(self, channels: Channels) -> "Mask":
        """The gaps that touch some channels of the telemetry."""
        touching: dict[Channels, Gaps] = {}
        for group, gaps in self.channels.items():
            if group & channels:
                touching[group & channels] = touching.get(group & channels, gaps) | gaps
        finer = self.finer and self.finer.of_channels(channels)
        return replace(self, channels=touching, finer=finer)

    def listed(self, encoding: Encoding) -> Gaps:
        """The segments that a list holds: the gaps, or the valid data, as the encoding says."""
        gaps = self.gaps
        return gaps if encoding.marks == "gaps" else gaps.complement(0, self.record.samples)

    def nanoseconds(self, segments: Gaps) -> list[tuple[int, int]]:
        """Times of segments, rounded down: rounding up would drop each one's first sample."""
        t0, step = Fraction(repr(self.record.t0)) * 10**9, 10**9 / self.record.rate
        unit = t0.denominator * step.denominator
        base, stride = int(t0 * unit), int(step * unit)
        return [((base + a * stride) // unit, (base + b * stride) // unit) for a, b in segments]

    def stated(self, encoding: Encoding) -> dict[str, str]:
        """The metadata that an exported file carries, and that gaptdi reads back."""
        return {
            "gaptdi": __version__,
            "lists": encoding.marks,
            "stage": self.stage,
            "variable": self.variable,
            "t0": write_number(self.record.t0),
            "dt": _exact(1 / self.record.rate),
            "samples": str(self.record.samples),
            **({"values": "fraction"} if encoding.values == "fraction" else {}),
            **self.provenance,
        }

    def disturbed(self, encoding: Encoding) -> Gaps:
        """The samples that differ from those of unbroken data: the gaps and their tapers."""
        reach = encoding.reach(self.record)
        return self.uncut_gaps.spread(-reach, reach).clip(0, self.record.samples)

    def blocks(
        self, encoding: Encoding, within: Gaps | None = None
    ) -> Iterator[tuple[int, NDArray[Any]]]:
        """The dense values of the record, or of the ranges `within` it, a block at a time."""
        finer = self.finer if encoding.values == "fraction" else None
        if encoding.values == "fraction" and finer is None and "filter_taps" in self.provenance:
            raise InputError(
                "A filtered sample is spoilt or not, and has no share. For the share of the "
                "filtered samples in each longer step, name the data with --like. Or make "
                "their mask first, and give it as the input."
            )
        gaps = (finer or self).uncut_gaps
        regridding = Regridding.between((finer or self).record, self.record)
        within = Gaps([0], [self.record.samples]) if within is None else within
        with progress.track("samples", within.samples) as advance:
            for start, end in within:
                for first in range(start, end, _BLOCK):
                    last = min(first + _BLOCK, end)
                    if finer is None:
                        block = encoding.block(gaps, self.record, first, last)
                    else:
                        block = regridding.valid_shares(gaps, finer.record.samples, first, last)
                    yield first, block
                    advance(last - first)


@dataclass(frozen=True, eq=False, repr=False)
class MaskSet(Mask, Mapping[str, Mask]):
    """The masks of several series on one grid, by name. Its `gaps` are those of any of them."""

    members: Mapping[str, Mask] = field(default_factory=dict)

    @classmethod
    def of(cls, members: Mapping[str, Mask]) -> Mask:
        """The set of some masks, or the mask itself if there is just one."""
        together, *others = members.values()
        if not others:
            return together
        for mask in others:
            together = _union(together, mask)
        shared = {part.name: getattr(together, part.name) for part in fields(Mask)}
        return cls(**{**shared, "variable": ",".join(members), "members": members})

    @property
    def series(self) -> Mapping[str, Mask]:
        """The mask of each variable or channel that was asked for, by name."""
        return self.members

    def part(self, *args: Any, **keywords: Any) -> Mask:
        """As for one mask."""
        return self.of({name: mask.part(*args, **keywords) for name, mask in self.items()})

    def on(self, record: Record, filter_taps: int | None = None) -> Mask:
        """As for one mask."""
        return self.of({name: mask.on(record, filter_taps) for name, mask in self.items()})

    def stated(self, encoding: Encoding) -> dict[str, str]:
        """The metadata of an exported file, with the stage of each series."""
        stages = ",".join(mask.stage for mask in self.values())
        return {**super().stated(encoding), "stages": stages}

    def __getitem__(self, name: str) -> Mask:
        if name not in self.members:
            raise KeyError(f"There is no series {name!r}. {suggest(str(name), self.members)}")
        return self.members[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.members)

    def __len__(self) -> int:
        return len(self.members)


def _union(one: Mask, other: Mask) -> Mask:
    """The gaps of two masks of one grid. The later stage is kept, so none is widened twice."""
    stage = max(one.stage, other.stage, key=STAGES.index)
    channels = dict(one.channels)
    for group, gaps in other.channels.items():
        channels[group] = channels.get(group, gaps) | gaps
    if stage != "telemetry":
        channels = {ETAS if stage == "eta" else ALL: in_any_channel(channels)}
    finer = None
    if one.finer or other.finer:
        parts = one.finer or one, other.finer or other
        grid = max(
            (part.record for part in parts), key=lambda record: (record.rate, record.samples)
        )
        finer = _union(*(replace(part.on(grid), finer=None) for part in parts))
    names = dict.fromkeys([*one.variable.split("+"), *other.variable.split("+")])
    provenance = dict(one.provenance)
    for key, text in other.provenance.items():
        if provenance.setdefault(key, text) != text:
            provenance[key] += f" + {text}"
    known = [mask.etas for mask in (one, other) if mask.etas is not None]
    etas = Gaps.union(known) if known else None
    orbit = one.orbit or other.orbit
    return Mask(one.record, channels, stage, "+".join(names), provenance, etas, finer, orbit)


def _exact(step: Fraction) -> str:
    """A decimal if that is exact, as 0.25; else a ratio, as 1/3."""
    text = write_number(float(step))
    return text if Fraction(text) == step and "e" not in text else str(step)
