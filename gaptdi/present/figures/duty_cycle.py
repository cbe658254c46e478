"""The figures of `simulate`, `augment`, `segments` and `causes`, and that of a mask.

Each picks its rows from a result, and has `overview.py` draw them as the report does. They are of
all gaps together. A TDI setting is one output variable of time-delay interferometry, such as X2, at
one order of interpolation. Where only one fits, it is the first, and the title names it.
"""

from matplotlib.figure import Figure

from gaptdi.core.mask import Mask
from gaptdi.core.tables import Row
from gaptdi.io.store.result import Result
from gaptdi.measures.labels import describe_setting, group_rows, same_setting
from gaptdi.measures.requirement import WORST_WINDOW
from gaptdi.present.figures import overview
from gaptdi.present.figures.overview import MOST_SOURCES
from gaptdi.present.figures.style import BLUE, label, styled


def simulate_figure(result: Result) -> Figure:
    """A histogram of the missions' duty cycles before TDI, and of their worst windows."""
    missions = result.realizations.query("gap_type == 'all'")
    names = {WORST_WINDOW: "telemetry, worst window", "duty_cycle_pct": "telemetry, whole mission"}
    shown = {name: missions[key].to_numpy() for key, name in names.items() if key in missions}
    return overview.draw_distribution(shown, result.rows()[-1]["requirement_pct"])


def augment_figure(result: Result) -> Figure:
    """A histogram of the duty cycle that is judged: before and after TDI, or in each setting."""
    tables = result.details["after_tdi"]
    rows = {place: row for place, row in enumerate(tables.labels) if row["gap_type"] == "all"}
    if len(rows) == 1:
        ((place, row),) = rows.items()
        return overview.distribution_figure(tables.missions(place), tables.setup, row["variable"])
    has_window = WORST_WINDOW in tables.columns
    judged = tables.columns[WORST_WINDOW if has_window else "tdi_duty_cycle_pct"]
    suffix = ", worst window" if has_window else ""
    shown = {describe_setting(row) + suffix: judged[:, place] for place, row in rows.items()}
    return overview.draw_distribution(shown, tables.setup.requirement_pct)


def _in_first_setting(rows: list[Row]) -> list[Row]:
    return [row for row in rows if same_setting(row, rows[0])]


@styled
def segments_figure(result: Result) -> Figure:
    """The share of the mission in clean segments of each length."""
    rows = [row for row in result.estimates("lengths") if row.get("gap_type", "all") == "all"]
    figure = overview.lengths_figure(_in_first_setting(rows))
    figure.suptitle(label(describe_setting(rows[0]), 80))
    return figure


@styled
def causes_figure(result: Result) -> Figure:
    """The time that the costliest sources cost."""
    by_source = group_rows(_in_first_setting(result.estimates()), ("gap_type", "source"))
    rows = [of_signals[0] for of_signals in by_source.values()]
    rows.sort(key=lambda row: -row["mean_days_regained"].value)
    figure = overview.causes_figure(rows[:MOST_SOURCES], *overview.unit_of_costs(rows))
    if rows:
        cut = f"; the {MOST_SOURCES} costliest of {len(rows)}" if rows[MOST_SOURCES:] else ""
        figure.suptitle(label(describe_setting(rows[0]), 60) + cut)
    return figure


def mask_figure(mask: Mask) -> Figure:
    """The share that a mask loses over time, and a close-up of the gaps of each of its series."""
    lanes = [(label(name), series.gaps, BLUE) for name, series in mask.series.items()]
    return overview.draw_timeline(lanes, mask.gaps, mask.record, mask.variable)
