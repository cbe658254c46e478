"""The account of a mission's time, which adds up from 100% to the mean duty cycle."""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from gaptdi.base.units import DAY
from gaptdi.core.mission import Outline
from gaptdi.core.tables import Row, Table, rows_of
from gaptdi.montecarlo.runner import Arrays

TOTALS = ("mission", "telemetry", "duty_cycle")
"""The steps that are sums of all the steps before them. The others are changes."""


def ledger_rows(outline: Outline, causes: Table, lead: Arrays) -> list[Row]:
    """Means over the missions, which add up as medians do not.

    `causes` is the summary of that study, and `lead` has the duty cycles of each mission.
    """
    days = outline.record.samples * outline.record.dt / DAY

    def step(name: str, pct: float, source: Row | None = None) -> Row:
        names = {key: source[key] if source else "" for key in ("gap_type", "source")}
        return {"step": name, **names, "mean_pct": pct, "mean_days": pct * days / 100}

    of_first_setting = list(rows_of(causes))[: len(outline.sources)]
    of_first_setting.sort(key=lambda row: -row["mean_downtime_days"])
    sources = [step("source", -100 * r["mean_downtime_days"] / days, r) for r in of_first_setting]
    before, after = (
        float(lead[f"{stage}_duty_cycle_pct"].mean()) for stage in ("telemetry", "tdi")
    )
    overlap = before - 100 - math.fsum(row["mean_pct"] for row in sources)
    rows = [step("mission", 100.0), *sources, step("overlap", round(overlap, 10) + 0.0)]
    if outline.stage != "tdi":
        rows += [step("telemetry", before), step("tdi", after - before)]
    return [*rows, step("duty_cycle", after)]


def as_printed(rows: Sequence[Row], most_sources: int, scale: float = 1) -> list[Row]:
    """The ledger with its lesser sources as one, and with rounded figures that add up too.

    Those are `printed_pct`, and `printed_time`, which is the days times `scale`.
    """
    rest = [row for row in rows if row["step"] == "source"][most_sources:]
    if len(rest) > 1:
        sums = {key: math.fsum(row[key] for row in rest) for key in ("mean_pct", "mean_days")}
        others = {"step": "others", "count": len(rest), **sums}
        rows = [*rows[: 1 + most_sources], others, *rows[1 + most_sources + len(rest) :]]
    totals = [place for place, row in enumerate(rows) if row["step"] in TOTALS]
    shares = _rounded([row["mean_pct"] for row in rows], totals, 3)
    times = _rounded([row["mean_days"] * scale for row in rows], totals, 2)
    return [
        row | {"printed_pct": share, "printed_time": time}
        for row, share, time in zip(rows, shares, times, strict=True)
    ]


def _rounded(values: Sequence[float], totals: Sequence[int], digits: int) -> list[float]:
    """What rounding leaves over between two totals goes to the changes that it moved furthest."""
    units = np.array(values) * 10**digits
    whole = np.round(units)
    for first, last in itertools.pairwise(totals):
        changes = np.arange(first + 1, last)
        left = int(whole[last] - whole[first] - whole[changes].sum())
        order = np.argsort(np.sign(left) * (whole - units)[changes], kind="stable")
        whole[changes[order[: abs(left)]]] += np.sign(left)
    return [value / 10**digits for value in whole.tolist()]
