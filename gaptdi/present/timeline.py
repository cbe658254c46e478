"""The report's timeline of one mission: the share that is lost each day, and a close-up."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gaptdi.base.arrays import Floats, Ints
from gaptdi.base.units import DAY, HOUR, format_time
from gaptdi.core.gaps import Gaps
from gaptdi.core.mission import Mission, MissionSetup, in_any_channel, telemetry_of
from gaptdi.core.record import Record
from gaptdi.present.figures import legend_of_types
from gaptdi.present.style import INK, TYPE_COLOURS, label, styled

_COLUMNS = 4000
_GAPS_TO_TELL_APART = 80
_CLOSE_UPS = (30 * DAY, 7 * DAY, DAY, 6 * HOUR, HOUR, 600, 60)
_SHADE = "#f5e9a8"


def period_of(record: Record) -> float:
    """The seconds over which a loss is added up: a day, unless the record has too few of them."""
    fitting = (period for period in (DAY, HOUR, 60) if record.duration >= 20 * period)
    return max(next(fitting, 1), record.duration / 40_000, record.dt)


def share_lost(mask: Gaps, record: Record) -> tuple[Ints, Floats]:
    """The samples at which the periods begin and the last ends, and the percentage each loses."""
    starts = np.arange(0, record.samples, period_of(record) * record.fs)
    edges = np.unique(np.append(np.ceil(starts), record.samples).astype(np.int64))
    return edges, 100 * mask.samples_within(edges[:-1], edges[1:]) / np.diff(edges)


def close_up(mask: Gaps, record: Record) -> tuple[int, int]:
    """A stretch about the start of the longest gap, short enough to tell its gaps apart."""
    middle = int(mask.start[np.argmax(mask.lengths)]) if len(mask) else 0
    for seconds in _CLOSE_UPS:
        length = min(math.ceil(seconds * record.fs), math.ceil(record.samples / 4))
        first = min(max(middle - length // 2, 0), record.samples - length)
        if len(mask.clip(first, first + length)) <= _GAPS_TO_TELL_APART:
            break
    return first, first + length


def _strips(
    axes: Axes, lanes: Sequence[tuple[Gaps, str]], span: tuple[int, int], unit: float
) -> None:
    """Each lane's gaps within `span`. The shortest is a hairline, not nothing."""
    factor = max((span[1] - span[0]) // _COLUMNS, 1)
    for height, (gaps, colour) in enumerate(lanes):
        coarse = gaps.clip(*span).coarsen(factor)
        spans = list(zip(coarse.start * factor * unit, coarse.lengths * factor * unit, strict=True))
        axes.broken_barh(spans, (height - 0.35, 0.7), color=colour, linewidth=0.5)
    axes.set_xlim(span[0] * unit, span[1] * unit)
    axes.set_ylim(len(lanes) - 0.4, -0.6)
    axes.grid(visible=False)


@styled
def timeline(
    mission: Mission,
    setup: MissionSetup,
    sources: Sequence[tuple[str, str]],
    mask: Gaps,
    variable: str,
) -> Figure:
    """Above, what `mask` loses over the whole record. Below, the gaps of `sources` from near."""
    record, lanes = setup.record, []
    for key in sources:
        own = (outage for outage in mission.outages if (outage.gap_type, outage.source) == key)
        lanes.append((in_any_channel(telemetry_of(own)), TYPE_COLOURS[key[0]]))
    names = [label(name) for _, name in sources]
    if setup.protected:
        lanes.append((mission.protected, "#999999"))
        names.append("(protected)")
    lanes.append((mask, INK))
    names.append(f"({label(variable)})")

    height = 0.3 + 0.25 * len(lanes)
    figure = Figure(figsize=(8, 3.4 + height))
    whole, near = figure.subplots(2, height_ratios=[1.7, height])
    sizes = {"days": DAY, "hours": HOUR, "s": 1.0}
    name = next((name for name, size in sizes.items() if record.duration > 3 * size), "s")
    unit, span = record.dt / sizes[name], close_up(mask, record)
    edges, lost = share_lost(mask, record)
    whole.axvspan(span[0] * unit, span[1] * unit, color=_SHADE)
    whole.stairs(lost, edges * unit, fill=True, color=INK)
    period = period_of(record)
    each = {DAY: "day", HOUR: "hour", 60: "minute"}.get(period, format_time(period))
    whole.set(title=f"The share of {label(variable)} lost in each {each}", ylabel="Lost (%)")
    whole.set(xlim=(0, record.samples * unit), ylim=(0, None))
    _strips(near, lanes, span, unit)
    near.set_title(f"The shaded {format_time((span[1] - span[0]) * record.dt)}, gap by gap")
    near.set_xlabel(f"Time from the start ({name})")
    near.set_yticks(range(len(names)), names)
    legend_of_types(figure, setup.gap_types)
    return figure
