"""The figures of one input's gaps, which the report shares with the single studies and a mask.

They show the distribution of the duty cycle over the missions, the cost of each source of gaps, the
lengths of the clean segments, the timeline of one mission, and the data that wait on board. They
are of all gaps together. A TDI setting is one output variable of time-delay interferometry, such as
X2, at one order of interpolation. Where only one fits, it is the first, and the title names it.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, date2num
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from gaptdi.base.arrays import Floats, Ints
from gaptdi.base.units import DAY, HOUR, format_time
from gaptdi.core.gaps import Gaps
from gaptdi.core.mask import Mask
from gaptdi.core.mission import Mission, MissionSetup, in_any_channel, telemetry_of
from gaptdi.core.record import Record
from gaptdi.core.tables import Row, group_rows
from gaptdi.io.inputs import open_input
from gaptdi.io.store.result import Result
from gaptdi.measures.requirement import WORST_WINDOW
from gaptdi.montecarlo.runner import Arrays
from gaptdi.present.figures.style import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    VERMILION,
    error_bars,
    label,
    styled,
)
from gaptdi.present.views.duty_cycle import required_pct
from gaptdi.tdi.settings import describe_setting, same_setting

MOST_SOURCES = 20
"""The figures and the ledger show so many of the costliest sources. The tables have them all."""

_TYPE_COLOURS = {"planned": BLUE, "unplanned": ORANGE, "recorded": VERMILION, "all": GREEN}
_CLOSE_UP_COLOUR = "#f5e9a8"
_CLOSE_UP_SECONDS = (30 * DAY, 7 * DAY, DAY, 6 * HOUR, HOUR, 600, 60)
_MOST_GAPS_IN_A_CLOSE_UP = 80
_CLOSE_UP_RESOLUTION = 4000
"""The close-up is drawn in about so many steps of time."""
_Lane = tuple[str, Gaps, str]
"""The label, the gaps and the colour of one row of a close-up."""


def _legend_of_types(figure: Figure, gap_types: Iterable[str]) -> None:
    """Name the colours of the gap types, under the figure."""
    types = sorted(set(gap_types) - {"all"})
    if types:
        handles = [Patch(color=_TYPE_COLOURS[t], label=t) for t in types]
        figure.legend(handles=handles, loc="outside lower right", ncols=2)


def distribution_figure(missions: Arrays, setup: MissionSetup, variable: str) -> Figure:
    """A histogram of the duty cycle that is judged, and of that before TDI or of the mission."""
    shown = {label(variable): missions["tdi_duty_cycle_pct"]}
    if WORST_WINDOW in missions:
        shown = {
            f"{label(variable)}, worst window": missions[WORST_WINDOW],
            "whole mission": missions["tdi_duty_cycle_pct"],
        }
    elif setup.stage != "tdi":
        shown[f"{setup.stage}, before TDI"] = missions["telemetry_duty_cycle_pct"]
    return draw_distribution(shown, setup)


@styled
def draw_distribution(shown: Mapping[str, Floats], setup: MissionSetup) -> Figure:
    """Histograms of some named duty cycles, in percent, and any that is required."""
    figure, required = Figure(figsize=(8, 3.2)), required_pct(setup)
    axes = figure.subplots()
    values = np.concatenate([*shown.values(), [] if required is None else [required]])
    margin = max(0.04 * np.ptp(values), 0.01)
    bins = np.linspace(values.min() - margin, values.max() + margin, 61)
    for number, (name, duty) in enumerate(shown.items()):
        counts, width = np.histogram(duty, bins)[0], 1.6 if number else 0
        axes.stairs(counts, bins, label=name, fill=not number, color=f"C{number}", linewidth=width)
    if required is not None:
        axes.axvline(required, color=VERMILION, linestyle="--", label=f"requirement, {required:g}%")
    axes.yaxis.set_major_locator(MaxNLocator(nbins=6, integer=True))
    axes.set(xlabel="Duty cycle (%)", ylabel="Missions")
    figure.legend(loc="outside upper right", ncols=3)
    return figure


def _bar_label(value: float) -> str:
    """Format to three significant digits and at most four decimals, rounding only once."""
    if abs(value) >= 100:
        return f"{value:,.0f}"
    return f"{value if abs(value) >= 0.01 else round(float(value), 4):z.3g}"


def _draw_bars(
    axes: Axes, rows: Sequence[Row], column: str, colours: Sequence[str], scale: float
) -> None:
    values, errors = error_bars(rows, column, scale)
    bars = axes.barh(range(len(rows)), values, xerr=errors if errors.any() else None, color=colours)
    axes.bar_label(bars, [_bar_label(value) for value in values], padding=3, fontsize=8)
    axes.margins(x=0.3 if (values >= 0).all() else 0.6)
    axes.use_sticky_edges = bool((values >= 0).all())
    axes.grid(visible=False, axis="y")


def unit_of_costs(rows: Sequence[Row]) -> tuple[str, float]:
    """The unit of time that suits rows of `causes`, and the factor that converts days to it."""
    days = max((row["mean_downtime_days"].value for row in rows), default=0)
    return ("days", 1) if days >= 2 else ("hours", DAY / HOUR) if days >= 0.25 else ("seconds", DAY)


@styled
def draw_causes(rows: Sequence[Row], unit: str, scale: float) -> Figure:
    """Three costs of each source, from rows of `causes`. `scale` converts days to the `unit`."""
    figure = Figure(figsize=(8, 1.4 + 0.3 * max(len(rows), 1)))
    panels = figure.subplots(1, 3, sharey=True)
    colours = [_TYPE_COLOURS[row["gap_type"]] for row in rows]
    columns = {
        "mean_downtime_days": "Its own downtime",
        "mean_data_lost_days": "What TDI adds",
        "mean_days_regained": "Regained without it",
    }
    for axes, (column, title) in zip(panels, columns.items(), strict=True):
        if rows:
            _draw_bars(axes, rows, column, colours, scale)
        axes.set(title=title, xlabel=unit.capitalize())
    panels[0].set_yticks(range(len(rows)), [label(row["source"]) for row in rows])
    panels[0].invert_yaxis()
    _legend_of_types(figure, (row["gap_type"] for row in rows))
    return figure


@styled
def lengths_figure(rows: Sequence[Row]) -> Figure:
    """The share of the mission in clean segments of each length."""
    filled = [number for number, row in enumerate(rows) if row["mean_segments"].value] or [0]
    rows = rows[filled[0] : filled[-1] + 1]
    figure = Figure(figsize=(8, 3.2))
    axes = figure.subplots()
    shares = [row["mean_mission_pct"].value for row in rows]
    bars = axes.bar(np.arange(len(rows)) + 0.5, shares, width=0.92, color=BLUE)
    axes.bar_label(bars, [f"{share:.1f}" for share in shares], padding=2, fontsize=8)
    edges = [row["from_s"] for row in rows] + [rows[-1]["until_s"]]
    names = [format_time(edge) if math.isfinite(edge) else "more" for edge in edges]
    axes.set_xticks(range(len(edges)), names, rotation=45 if len(edges) > 13 else 0)
    axes.set(xlabel="Length of a clean segment", ylabel="Share of the mission (%)")
    axes.margins(y=0.12)
    axes.set_ylim(bottom=0)
    axes.grid(visible=False, axis="x")
    return figure


def _period_of(record: Record) -> float:
    """The seconds over which a loss is added up: a day, unless the record has too few of them."""
    fitting = (period for period in (DAY, HOUR, 60) if record.duration >= 20 * period)
    return max(next(fitting, 1), record.duration / 40_000, record.dt)


def share_lost(mask: Gaps, record: Record) -> tuple[Ints, Floats]:
    """The samples at which the periods begin and the last ends, and the percentage each loses."""
    starts = np.arange(0, record.samples, _period_of(record) * record.fs)
    edges = np.unique(np.append(np.ceil(starts), record.samples).astype(np.int64))
    return edges, 100 * mask.samples_within(edges[:-1], edges[1:]) / np.diff(edges)


def close_up(mask: Gaps, record: Record) -> tuple[int, int]:
    """The samples around the start of the longest gap, few enough to tell their gaps apart."""
    middle = int(mask.start[np.argmax(mask.lengths)]) if len(mask) else 0
    for seconds in _CLOSE_UP_SECONDS:
        length = min(math.ceil(seconds * record.fs), math.ceil(record.samples / 4))
        first = min(max(middle - length // 2, 0), record.samples - length)
        if len(mask.clip(first, first + length)) <= _MOST_GAPS_IN_A_CLOSE_UP:
            break
    return first, first + length


def _draw_lanes(axes: Axes, lanes: Sequence[_Lane], span: tuple[int, int], unit: float) -> None:
    """Draw each lane's gaps within `span`, at `unit` per sample. Even the shortest is visible."""
    factor = max((span[1] - span[0]) // _CLOSE_UP_RESOLUTION, 1)
    for height, (_, gaps, colour) in enumerate(lanes):
        coarse = gaps.clip(*span).coarsen(factor)
        spans = list(zip(coarse.start * factor * unit, coarse.lengths * factor * unit, strict=True))
        axes.broken_barh(spans, (height - 0.35, 0.7), color=colour, linewidth=0.5)
    axes.set_xlim(span[0] * unit, span[1] * unit)
    axes.set_ylim(len(lanes) - 0.4, -0.6)
    axes.grid(visible=False)


def _add_dates(axes: Axes, start: datetime, units_per_day: float) -> None:
    """Mark dates, in UTC, along the top of axes whose time counts from `start`."""
    zero = date2num(start)  # type: ignore[no-untyped-call]
    functions = (lambda x: zero + x / units_per_day, lambda day: (day - zero) * units_per_day)
    dates = axes.secondary_xaxis("top", functions=functions).xaxis
    locator = AutoDateLocator(minticks=3, maxticks=8)  # type: ignore[no-untyped-call]
    dates.set_major_locator(locator)
    dates.set_major_formatter(ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]


@styled
def timeline_figure(
    mission: Mission,
    setup: MissionSetup,
    sources: Sequence[tuple[str, str]],
    mask: Gaps,
    variable: str,
) -> Figure:
    """Above, the share that `mask` loses over time. Below, a close-up of the gaps of `sources`."""
    lanes = []
    for key in sources:
        outages = (outage for outage in mission.outages if (outage.gap_type, outage.source) == key)
        lanes.append((label(key[1]), in_any_channel(telemetry_of(outages)), _TYPE_COLOURS[key[0]]))
    if setup.protected:
        lanes.append(("(protected)", mission.protected, GREY))
    lanes.append((f"({label(variable)})", mask, INK))
    figure = draw_timeline(lanes, mask, setup.record, variable, setup.start_date)
    _legend_of_types(figure, setup.gap_types)
    return figure


@styled
def draw_timeline(
    lanes: Sequence[_Lane], mask: Gaps, record: Record, variable: str, date: datetime | None = None
) -> Figure:
    """As `timeline_figure`, for any lanes. `date` is that of the first sample."""
    height = 0.3 + 0.25 * len(lanes)
    figure = Figure(figsize=(8, 3.4 + height))
    whole, near = figure.subplots(2, height_ratios=[1.7, height])
    sizes = {"days": DAY, "hours": HOUR, "s": 1.0}
    name = next((name for name, size in sizes.items() if record.duration > 3 * size), "s")
    unit, span = record.dt / sizes[name], close_up(mask, record)
    edges, lost = share_lost(mask, record)
    whole.axvspan(span[0] * unit, span[1] * unit, color=_CLOSE_UP_COLOUR)
    whole.stairs(lost, edges * unit, fill=True, color=INK)
    period = _period_of(record)
    each = {DAY: "day", HOUR: "hour", 60: "minute"}.get(period, format_time(period))
    whole.set(title=f"The share of {label(variable)} lost in each {each}", ylabel="Lost (%)")
    whole.set(xlim=(0, record.samples * unit), ylim=(0, None))
    _draw_lanes(near, lanes, span, unit)
    near.set_title(f"The shaded {format_time((span[1] - span[0]) * record.dt)}, gap by gap")
    near.set_xlabel(f"Time from the start ({name})")
    if date:
        for axes in (whole, near):
            _add_dates(axes, date, DAY / sizes[name])
    near.set_yticks(range(len(lanes)), [lane[0] for lane in lanes])
    return figure


def simulate_figure(result: Result) -> Figure:
    """A histogram of the missions' duty cycles before TDI, and of their worst windows."""
    missions = result.realizations.query("gap_type == 'all'")
    names = {WORST_WINDOW: "telemetry, worst window", "duty_cycle_pct": "telemetry, whole mission"}
    shown = {name: missions[key].to_numpy() for key, name in names.items() if key in missions}
    return draw_distribution(shown, open_input(result).setup)


def augment_figure(result: Result) -> Figure:
    """A histogram of the duty cycle that is judged: before and after TDI, or in each setting."""
    tables = result.details["after_tdi"]
    rows = {place: row for place, row in enumerate(tables.labels) if row["gap_type"] == "all"}
    if len(rows) == 1:
        ((place, row),) = rows.items()
        return distribution_figure(tables.missions(place), tables.setup, row["variable"])
    has_window = WORST_WINDOW in tables.columns
    judged = tables.columns[WORST_WINDOW if has_window else "tdi_duty_cycle_pct"]
    suffix = ", worst window" if has_window else ""
    shown = {describe_setting(row) + suffix: judged[:, place] for place, row in rows.items()}
    return draw_distribution(shown, tables.setup)


def _in_first_setting(rows: list[Row]) -> list[Row]:
    return [row for row in rows if same_setting(row, rows[0])]


@styled
def segments_figure(result: Result) -> Figure:
    """The share of the mission in clean segments of each length."""
    rows = [row for row in result.estimates("lengths") if row.get("gap_type", "all") == "all"]
    figure = lengths_figure(_in_first_setting(rows))
    figure.suptitle(label(describe_setting(rows[0]), 80))
    return figure


@styled
def causes_figure(result: Result) -> Figure:
    """The time that the costliest sources cost."""
    by_source = group_rows(_in_first_setting(result.estimates()), ("gap_type", "source"))
    rows = [of_signals[0] for of_signals in by_source.values()]
    rows.sort(key=lambda row: -row["mean_days_regained"].value)
    figure = draw_causes(rows[:MOST_SOURCES], *unit_of_costs(rows))
    if rows:
        cut = f"; the {MOST_SOURCES} costliest of {len(rows)}" if rows[MOST_SOURCES:] else ""
        figure.suptitle(label(describe_setting(rows[0]), 60) + cut)
    return figure


def mask_figure(mask: Mask) -> Figure:
    """The share that a mask loses over time, and a close-up of the gaps of each of its series."""
    lanes = [(label(name), series.gaps, BLUE) for name, series in mask.series.items()]
    return draw_timeline(lanes, mask.gaps, mask.record, mask.variable)


def latency_figure(result: Result) -> Figure:
    """The backlog of a result of `latency`."""
    return draw_backlog(result.rows("backlog"), result.rows()[0])


@styled
def draw_backlog(rows: Sequence[Row], summary: Row) -> Figure:
    """The first mission's backlog, its spread over the missions, and what the recorder holds."""
    figure = Figure(figsize=(8, 3.8))
    axes = figure.subplots()
    edges = [rows[0]["start_days"], *(row["end_days"] for row in rows)]
    first, median, high = (
        [row[f"{name}_backlog_days"] for row in rows] for name in ("first", "median", "p95")
    )
    if high != first:
        axes.stairs(high, edges, fill=True, color=BLUE, alpha=0.2, label="95% of the missions")
        axes.stairs(median, edges, baseline=None, color=BLUE, linewidth=1.5, label="median")
    axes.stairs(first, edges, baseline=None, color=ORANGE, linewidth=1.2, label="the first mission")
    # A recorder that is far larger than any backlog would flatten the curves.
    if (summary["storage_days"] or math.inf) < 3 * max(high):
        axes.axhline(summary["storage_days"], color=VERMILION, linestyle="--", label="storage")
    axes.set(
        title=f"The largest backlog in each {format_time((edges[1] - edges[0]) * DAY)}",
        xlabel="Time from the start of the mission, d",
        ylabel="Data on board, d",
        xlim=(edges[0], edges[-1]),
        ylim=(0, None),
    )
    figure.legend(loc="outside lower center", ncols=4)
    return figure
