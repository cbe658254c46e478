"""What the page of `explore` shows, as plain data for JSON: texts, tables and the values of charts.

Every figure is formatted here, with the columns and tables of the terminal, so the browser only
places it. Sentences come from the studies. TDI is time-delay interferometry.
"""

import math
from typing import Any

from gaptdi.base.text import printable
from gaptdi.base.units import DAY, HOUR, format_time
from gaptdi.measures.differences import DUTY_CYCLE_CHANGE
from gaptdi.present.views.columns import View, estimate_column, format_number, risk_column
from gaptdi.present.views.duty_cycle import augment_views, causes_views, required_pct
from gaptdi.studies.compare import describe_change
from gaptdi.studies.timeline import MissionTimeline, Stretch, bin_edges, percent_missing
from gaptdi.studies.what_if import STARTING, PlanResults, WhatIf
from gaptdi.tdi.settings import describe_setting, same_setting, setting_columns

Data = dict[str, Any]

MOST_SOURCES = 12
"""The charts show so many of the costliest sources. The table has them all."""
_DUTY_CYCLE = estimate_column("", "median_tdi_duty_cycle_pct", ".3f")
_WORST_WINDOW = estimate_column("", "median_worst_window_pct", ".2f")
_CHANGE = estimate_column("", DUTY_CYCLE_CHANGE, "+z.3f")
_SECONDS_IN = {"days": DAY, "hours": HOUR, "minutes": 60.0, "seconds": 1.0}


def answer_data(answer: WhatIf) -> Data:
    """Both plans' verdicts, the change, the notes, the two charts, and the terminal's tables."""
    edges, counts = answer.histograms()
    plans, changed = (answer.starting, answer.changed), answer.changed
    views = [*augment_views(changed.augmented), *causes_views(changed.costs)]
    return {
        "missions": answer.missions,
        "plans": [
            _plan(plan) | {"counts": n.tolist()} for plan, n in zip(plans, counts, strict=True)
        ],
        "edges": edges.tolist(),
        "change": _CHANGE.cell({DUTY_CYCLE_CHANGE: answer.change}),
        "finding": describe_change(answer.change, STARTING),
        "notes": [note.as_data() | {"text": printable(note.text)} for note in answer.notes],
        "costs": _costs(plans),
        "costliest": " ".join(changed.costs.conclusions),
        "tables": [_table(view) for view in views],
    }


def _plan(plan: PlanResults) -> Data:
    row, verdict, setup = plan.lead_row, plan.augmented.verdict, plan.tables.setup
    assert verdict
    window = f"worst {format_time(setup.requirement_window)}" if setup.requirement_window else ""
    details = [f"Mean, %: {format_number(row['mean_tdi_duty_cycle_pct'], '.3f')}"]
    details += [f"In the {window}, %: {_WORST_WINDOW.cell(row)}"] if window else []
    if not setup.requirements:  # the verdict on a list does not rest on one duty cycle
        details.append(f"Missions that miss, %: {risk_column().cell(row)}")
    return {
        "duty_cycle": _DUTY_CYCLE.cell(row),
        "setting": describe_setting(row),
        "verdict": verdict.text,
        "outcome": verdict.outcome,
        "details": details,
        "window": window,
        "required": required_pct(setup),
    }


def _costs(plans: tuple[PlanResults, PlanResults]) -> Data:
    """The days that each plan regains without each of the costliest sources, with intervals."""
    by_plan = []
    for plan in plans:
        lead = plan.lead_row
        rows = (row for row in plan.costs.estimates() if same_setting(row, lead))
        by_plan.append({(r["gap_type"], r["source"]): r["mean_days_regained"] for r in rows})
    sources = sorted(
        by_plan[0] | by_plan[1], key=lambda key: -max(p[key].value for p in by_plan if key in p)
    )
    shown, names = sources[:MOST_SOURCES], [name for _, name in sources]
    return {
        "sources": [f"{t}.{name}" if names.count(name) > 1 else name for t, name in shown],
        "days": [
            [[x if math.isfinite(x) else None for x in costs.get(key, ())] for key in shown]
            for costs in by_plan
        ],
        "caption": f"These are the {len(shown)} costliest of {len(sources)} sources."
        if len(sources) > len(shown)
        else "",
    }


def _table(view: View) -> Data:
    return {
        "title": view.title,
        "headers": [column.header for column in view.columns],
        "is_text": [column.is_text for column in view.columns],
        "rows": [[printable(column.cell(row)) for column in view.columns] for row in view.rows],
        "caption": view.caption,
    }


def timeline_data(timeline: MissionTimeline, stretch: Stretch, bins: int) -> Data:
    """The lanes that have gaps in a stretch of a mission, each with the time that it misses there.

    The stages of TDI give what they add to the telemetry's. Times count from the stretch's start.
    """
    dt, edges = timeline.record.dt, bin_edges(stretch, bins)
    start, length = stretch[0] * dt, (stretch[1] - stretch[0]) * dt
    unit = next((name for name, size in _SECONDS_IN.items() if length >= 10 * size), "seconds")
    lanes = [*timeline.sources, *timeline.stages]
    missing = [lane.gaps.clip(*stretch).samples * dt for lane in lanes]
    telemetry = len(timeline.sources)
    with_gaps = sorted((i for i in range(telemetry) if missing[i]), key=lambda i: -missing[i])

    def amount(index: int) -> str:
        if index <= telemetry:
            return format_time(missing[index])
        added = missing[index] - missing[telemetry]
        return format_time(added) if added < 0 else f"+{format_time(added)}"

    left_out = f" {len(with_gaps[MOST_SOURCES:])} lesser sources have no row."
    return {
        "stretch": stretch,
        "samples_per_unit": _SECONDS_IN[unit] / dt,
        "axis": f"{unit.capitalize()} from {f'day {start / DAY:,.4f}' if start else 'the start'}",
        "edges": ((edges - stretch[0]) * dt / _SECONDS_IN[unit]).tolist(),
        "lanes": [
            {
                "index": index,
                "name": lanes[index].name,
                "kind": lanes[index].kind,
                "amount": amount(index),
                "percent": [
                    float(f"{share:.3g}") or None
                    for share in percent_missing(lanes[index].gaps, edges)
                ],
            }
            for index in [*sorted(with_gaps[:MOST_SOURCES]), *range(telemetry, len(lanes))]
        ],
        "caption": f"{format_time(length)} of the changed plan, through "
        f"{describe_setting(setting_columns(timeline.setting))}."
        + (left_out if with_gaps[MOST_SOURCES:] else ""),
    }
