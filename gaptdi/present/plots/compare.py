"""The figure of `compare`."""

from matplotlib.figure import Figure

from gaptdi.io.store.result import Result
from gaptdi.present.estimates import draw_estimates, name_rows
from gaptdi.present.legends import caption, keys_that_vary
from gaptdi.present.style import INK, ORANGE, label, styled
from gaptdi.tdi.settings import SETTING_COLUMNS

_MOST_ROWS = 100


@styled
def draw(result: Result) -> Figure:
    """Each scenario's duty cycle, its paired difference from the first, and its risk."""
    rows = result.rows()[:_MOST_ROWS]
    varying = keys_that_vary(rows, SETTING_COLUMNS)
    figure = Figure(figsize=(8, 1.5 + 0.45 * len(rows)))
    duty, change, risk = figure.subplots(1, 3, sharey=True)
    spread = ([row[f"{end}_tdi_duty_cycle_pct"] for row in rows] for end in ("p05", "p95"))
    duty.hlines(range(len(rows)), *spread, ORANGE, linewidth=7, label="nine missions in ten")
    draw_estimates(duty, rows, "mean_tdi_duty_cycle_pct")
    required = {row["requirement_pct"] for row in rows}
    if len(required) == 1 and not any(row.get("requirement_window_s") for row in rows):
        duty.axvline(required.pop(), color=INK, linestyle=":", linewidth=1, label="requirement")
    duty.set_xlabel("Mean duty cycle\nafter TDI (%)")
    change.axvline(0, color=INK, linewidth=1)
    draw_estimates(change, rows, "mean_difference_tdi_duty_cycle_pct")
    change.set_xlabel("Mean change from\nthe first (% points)")
    draw_estimates(risk, rows, "p_below_requirement", 100)
    risk.set_xlabel("Missions below\nthe requirement (%)")
    risk.containers[0].set_label("estimate, with its 95% interval")
    stated = {row.get("requirement_confidence_pct") for row in rows}
    if len(stated) == 1 and None not in stated:
        allowed = 100 - (stated.pop() or 0)
        risk.axvline(allowed, color=INK, linestyle="--", linewidth=1, label="the most allowed")
    settings = [caption(varying, [row[key] for key in varying]).strip() for row in rows]
    names = zip((label(row["scenario"]) for row in rows), settings, strict=True)
    name_rows(duty, ["\n".join(filter(None, parts)) for parts in names])
    figure.legend(loc="outside upper left", ncols=4)
    return figure
