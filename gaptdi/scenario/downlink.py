"""The keys of the downlink, which takes the data from the recorder on board to the ground.

Data are taken at a steady rate, and wait in the recorder for a *pass*: one opening of the window in
which a ground station listens. A downlink brings two unplanned sources of gaps with it. `recorder`
is the data that a full recorder drops, and `packets` the data that are lost on the way. They follow
from these keys, and so are not written into a scenario's file.

The window goes on after the mission, until the recorder is empty. If it stops, as a list or a file
does, its passes come again from the first. Times are seconds from the mission's start.
"""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Annotated

import numpy as np

from gaptdi.base import limits, units
from gaptdi.base.arrays import Floats
from gaptdi.base.errors import InputError, shown
from gaptdi.scenario import keys
from gaptdi.scenario.calendar import Window, open_time_of
from gaptdi.scenario.distributions import Fixed
from gaptdi.scenario.keys import Context, FreeText, Keys, Value, key
from gaptdi.scenario.source import Source, SourceKey
from gaptdi.scenario.source_values import WindowNames
from gaptdi.scenario.yaml_tree import Node

RECORDER = Source("unplanned", "recorder", at=(), subsystem="downlink")
"""It has no events of its own: `simulation/downlink.py` gives it its gaps."""
PASSES = limits.Limit(500_000, "passes of a downlink, with those that empty its recorder")

_LONGEST_WAIT = 50 * units.YEAR
"""A window that has not opened often enough by so long after the mission counts as stopped."""
_SPARE_PASSES = 30
"""If passes can be missed, enough are added that about this many more than needed will happen."""


@dataclass(frozen=True)
class DataAmount:
    """An amount of data as it was written: a size, or the time in which so much is taken."""

    seconds: float = 0.0
    bits: float = 0.0

    def __bool__(self) -> bool:
        return bool(self.seconds or self.bits)


def _parse_amount(text: str, place: str) -> DataAmount:
    unit = text.rstrip().rpartition(" ")[2].lstrip("0123456789.e+-")
    if "b" in unit.lower():  # which no unit of time has
        return DataAmount(bits=units.parse_size(text, place))
    try:
        return DataAmount(seconds=units.parse_time(text, place))
    except InputError:
        raise InputError(
            f'{place} is {shown(text)}. Write a time or a size with its unit, such as "14 d", '
            '"90 Gbit" or "12 GB".'
        ) from None


def _write_amount(amount: DataAmount) -> str:
    return units.write_size(amount.bits) if amount.bits else units.write_time(amount.seconds)


def _below_one(share: Value) -> Value:
    def read(node: Node, context: Context) -> float:
        chance: float = share.read(node, context)
        if chance == 1:
            raise node.error('is 100 %, so no data would ever arrive. Write less, such as "1 %".')
        return chance

    return Value(read, share.write, share.schema)


_AMOUNT = keys.scalar(_parse_amount, _write_amount, keys.TIME_SCHEMA)
_BIT_RATE = keys.above_zero(
    keys.scalar(units.parse_bit_rate, units.write_bit_rate, {"type": "string"})
)


@dataclass(frozen=True)
class PacketLoss(Keys):
    """The data go down in packets, each of which is lost or not, whatever befalls the others."""

    EXAMPLE = "{probability: 1e-4, length: 1 s}"

    probability: Annotated[float, _below_one(keys.SHARE)] = key("The chance that a packet is lost.")
    length: Annotated[DataAmount, keys.above_zero(_AMOUNT)] = key(
        "The data in one packet, as a time or a size."
    )


@dataclass(frozen=True)
class Downlink(Keys):
    """The data wait on board for a pass. It adds the unplanned sources recorder and packets."""

    EXAMPLE = "{during: pass, rate: 230 kbit/s, data_rate: 75 kbit/s, storage: 14 d}"

    during: WindowNames = key(
        "The window in which data go down, or a list of windows that must all be open."
    )
    rate: Annotated[float, _BIT_RATE] = key("How fast they go down, such as 230 kbit/s.")
    data_rate: Annotated[float, _BIT_RATE] = key(
        "How fast they are taken. They are taken all the time, also during outages."
    )
    storage: Annotated[DataAmount, _AMOUNT] | None = key(
        "What the recorder holds, as a time or a size. When it is full it drops its oldest data. "
        "Default: no limit.",
        None,
    )
    missed: Annotated[float, _below_one(keys.PERCENTAGE)] = key(
        "The chance that a pass does not happen. Default: 0 %.", 0.0
    )
    order: Annotated[str, keys.one_of("oldest-first", "newest-first")] = key(
        "newest-first sends live data, and then the backlog from its newest end. Default: "
        "oldest-first.",
        "oldest-first",
    )
    packet_loss: PacketLoss | None = key("The loss of data on the way. Default: none.", None)
    description: FreeText = key("Free text: what it is.", "")
    reference: FreeText = key("Free text: where its figures come from.", "")

    def seconds_of(self, amount: DataAmount) -> float:
        """The time in which this amount of data is taken."""
        return amount.seconds or amount.bits / self.data_rate

    @property
    def storage_seconds(self) -> float:
        """The seconds of data that the recorder holds. It may be infinite."""
        return math.inf if self.storage is None else self.seconds_of(self.storage)

    @property
    def speed(self) -> float:
        """The seconds of data that go down in one second of a pass."""
        return self.rate / self.data_rate

    @property
    def chance_losses(self) -> set[SourceKey]:
        """Those of its sources that may make a gap in one mission, and none in another."""
        sources = {RECORDER.key} if self.missed and self.storage is not None else set()
        if self.packets and self.packet_loss and self.packet_loss.probability:
            sources.add(self.packets.key)
        return sources

    @property
    def is_random(self) -> bool:
        """Whether its gaps or its latency can differ from one mission to another."""
        return bool(self.missed or self.chance_losses)

    @functools.cached_property
    def packets(self) -> Source | None:
        """The losses of packets as a Poisson process, each event of which takes its whole packet.

        A packet is hit at least once with the chance `1 - exp(-rate * length)`, which sets the
        rate. So a higher chance only adds losses, and the cost follows their number.
        """
        if self.packet_loss is None:
            return None
        length = self.seconds_of(self.packet_loss.length)
        rate = Fixed(-math.log1p(-self.packet_loss.probability) * units.YEAR / length)
        losses = replace(RECORDER, name="packets", at=None, initial_state="up")
        return replace(losses, rate_per_year=rate, duration=Fixed(length))

    @property
    def sources(self) -> tuple[Source, ...]:
        """The sources of gaps that it brings with it."""
        return (RECORDER, self.packets) if self.packets else (RECORDER,)


@dataclass(frozen=True, eq=False)
class Passes:
    """When each pass opens and closes, if it is not missed."""

    opens: Floats
    closes: Floats
    in_mission: int
    """How many of them open before the mission ends."""
    repeats_from: float
    """Any that open from this time on are repeats of the first ones."""

    @property
    def open_share(self) -> float:
        """The share of the time in passes, from the first to the first after the mission."""
        count = self.in_mission
        until = self.opens[count] if count < len(self.opens) else self.closes[-1]
        return float((self.closes - self.opens)[:count].sum() / (until - self.opens[0]))


def passes_of(
    downlink: Downlink, windows: Sequence[Window], duration: float, start_date: datetime | None
) -> Passes:
    """The passes of a mission of `duration` seconds, in which the window opens at least once.

    They go on after the mission, until they could empty a full recorder twice.
    """
    share_kept = 1 - downlink.missed
    seconds_needed = 2 * min(downlink.storage_seconds, duration) / downlink.speed / share_kept
    spare_passes = math.ceil(_SPARE_PASSES / share_kept) if downlink.missed else 0

    def count_needed(opens: Floats, closes: Floats) -> int:
        """How many of these passes it takes. If they are too few, it is more than there are."""
        seconds_after_mission = (closes - np.maximum(opens, duration)).clip(0).cumsum()
        last = max(seconds_after_mission.searchsorted(seconds_needed), opens.searchsorted(duration))
        return int(last) + 1 + spare_passes

    # Look ever further beyond the mission, until there are enough passes or a limit is reached.
    beyond = duration / 8
    while True:
        open_time = open_time_of(downlink.during, windows, duration + beyond, start_date)
        opens, closes = open_time.intervals
        beyond *= 2
        openings = max(window.most_openings(duration + beyond) for window in windows)
        is_at_limit = beyond > 2 * _LONGEST_WAIT or openings > limits.OPENINGS.most
        if is_at_limit or count_needed(opens, closes) <= len(opens):
            break
    # Openings that touch, as those of several stations may, are passes that are missed one by one.
    # A window of weekdays does not cut the passes of another window at midnight.
    used = [each for each in windows if each.name in downlink.during]
    for window in [each for each in used if not each.days] or used:
        # With its duration, a periodic window that never closes would give a single opening.
        instants = replace(window, duration=0.0) if downlink.missed else window
        starts = np.unique(instants.openings(float(closes[-1]), start_date)[0])
        is_inside = opens.searchsorted(starts) > closes.searchsorted(starts, "right")
        opens, closes = (np.sort(np.append(each, starts[is_inside])) for each in (opens, closes))
    # If the window stops opening before that, its passes are repeated.
    period = repeats_from = max(duration, float(closes[-1]))
    while len(opens) < min(count_needed(opens, closes), PASSES.most + 1):
        opens, closes = np.append(opens, opens + period), np.append(closes, closes + period)
        period *= 2
    count = count_needed(opens, closes)
    return Passes(opens[:count], closes[:count], int(opens.searchsorted(duration)), repeats_from)
