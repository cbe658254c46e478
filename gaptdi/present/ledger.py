"""The account of a mission's time, which adds up from 100% to the mean duty cycle."""

import math
from collections.abc import Sequence

from gaptdi.base.units import DAY
from gaptdi.core.mission import MissionSetup
from gaptdi.core.tables import Row, Table, rows_of
from gaptdi.montecarlo.runner import Arrays

TOTALS = ("mission", "telemetry", "duty_cycle")
"""The steps that are sums of all the steps before them. The others are changes."""
_DIGITS = {"printed_pct": 3, "printed_time": 2}


def ledger_rows(setup: MissionSetup, causes: Table, lead: Arrays) -> list[Row]:
    """Means over the missions, which add up as medians do not.

    `causes` is the summary of that study, and `lead` has the duty cycles of each mission.
    """
    days = setup.record.samples * setup.record.dt / DAY

    def step(name: str, pct: float, source: Row | None = None) -> Row:
        names = {key: source[key] if source else "" for key in ("gap_type", "source")}
        return {"step": name, **names, "mean_pct": pct, "mean_days": pct * days / 100}

    of_first_setting = list(rows_of(causes))[: len(setup.sources)]
    of_first_setting.sort(key=lambda row: -row["mean_downtime_days"])
    sources = [step("source", -100 * r["mean_downtime_days"] / days, r) for r in of_first_setting]
    before, after = (
        float(lead[f"{stage}_duty_cycle_pct"].mean()) for stage in ("telemetry", "tdi")
    )
    overlap = before - 100 - math.fsum(row["mean_pct"] for row in sources)
    rows = [step("mission", 100.0), *sources, step("overlap", round(overlap, 10) + 0.0)]
    if setup.stage != "tdi":
        rows += [step("telemetry", before), step("tdi", after - before)]
    return [*rows, step("duty_cycle", after)]


def as_printed(rows: Sequence[Row], most_sources: int, scale: float = 1) -> list[Row]:
    """The ledger with its lesser sources as one, and with rounded figures that add up too.

    Those are `printed_pct`, and `printed_time`, which is the days times `scale`. Each is rounded
    as it is everywhere else, and what that leaves over is a step of its own, "rounding".
    """
    rest = [row for row in rows if row["step"] == "source"][most_sources:]
    if len(rest) > 1:
        summed = {key: math.fsum(row[key] for row in rest) for key in ("mean_pct", "mean_days")}
        others = {"step": "others", "count": len(rest), **summed}
        rows = [*rows[: 1 + most_sources], others, *rows[1 + most_sources + len(rest) :]]
    printed: list[Row] = []
    sums = dict.fromkeys(_DIGITS, 0.0)
    for row in rows:
        exact = {"printed_pct": row["mean_pct"], "printed_time": row["mean_days"] * scale}
        figures = {name: round(float(exact[name]), digits) for name, digits in _DIGITS.items()}
        if row["step"] in TOTALS:
            left = {name: round(figures[name] - sums[name], _DIGITS[name]) for name in _DIGITS}
            if printed and any(left.values()):
                printed.append({"step": "rounding", **left})
            sums = figures
        else:
            sums = {name: sums[name] + figures[name] for name in _DIGITS}
        printed.append(row | figures)
    return printed
