"""gaptdi widen"""

import itertools
import re

import gaptdi
from gaptdi.cli.display import SETTING, Column, Row, View, figure, settings, text, title
from gaptdi.cli.flow import StudyCommand

HELP = """Follow one gap through TDI, stage by stage.

It writes a folder only if --out is given.

\b
Examples:
  gaptdi widen --gap 0.25s
  gaptdi widen --gap 1min --channel sci_12 --variable X2,Y2,Z2
  gaptdi widen --gap 0.25s:5s:0.25s --order 21,45 --plot widen.png
"""

_WIDTH = 36


def _edges(row: Row) -> list[int]:
    return [int(number) for number in re.findall(r"[0-9]+", row["exact_gaps"])]


def _timeline(row: Row, first: int, last: int) -> str:
    """A full block where every sample is missing, a shaded one where some are."""
    edges, step = _edges(row), -(-(last - first) // _WIDTH)
    cells = []
    for left in range(first, last, step):
        pairs = zip(edges[::2], edges[1::2], strict=True)
        missing = sum(max(min(end, left + step) - max(start, left), 0) for start, end in pairs)
        cells.append("█" if missing == step else "▒" if missing else "·")
    return "".join(cells)


def _stages(rows: list[Row]) -> View:
    edges = [edge for row in rows for edge in _edges(row)] or [0, 1]
    first, last, final = min(edges), max(edges), rows[-1]
    columns = [
        text("Stage", "stage"),
        figure("Exact,\nsamples", "exact_extra_samples", ",d"),
        figure("Exact,\ns", "exact_extra_samples", ",.2f", 1 / final["sample_rate_hz"]),
    ]
    if final["closed_form_extra_samples"] is not None:
        columns.append(figure("Closed\nform", "closed_form_extra_samples", ",d"))
    columns.append(Column(f"Samples {first} to {last}", lambda r: _timeline(r, first, last), True))
    ranges = final["exact_gaps"].split()
    listed = " ".join(ranges[:12]) + (" ..." if ranges[12:] else "")
    note = f"{final['variable']} misses {listed or 'nothing'}"
    note += ", in samples." if listed else "."
    if final["closed_form_extra_samples"] is not None:
        note += " Closed form: the paper's formula."
    bound = final["tdi_infinity_extra_samples"]
    if bound is not None:
        note += (
            f"\nTDI-infinity would lose {bound} samples ({bound / final['sample_rate_hz']:g} s)."
        )
    if final["exact_extra_samples"] > 0:
        seconds = final["exact_extra_samples"] / final["sample_rate_hz"]
        note += f"\nSo the gap costs {final['variable']} {seconds:,.2f} s more than its own length."
    where = "all channels" if final["channel"] == "all" else final["channel"]
    return View(
        title(
            f"Lost beyond a gap of {final['gap_s']:g} s in {where}",
            settings([{key: final[key] for key in SETTING}])[0],
        ),
        columns,
        rows,
        note,
    )


def _views(result: "gaptdi.Result") -> list[View]:
    rows = result.rows()
    keys = ("gap_samples", *SETTING)
    groups = [list(same) for _, same in itertools.groupby(rows, lambda row: [row[k] for k in keys])]
    if len(groups) <= 3:
        return [_stages(group) for group in groups]
    finals = [group[-1] for group in groups]
    shared_part, varying = settings([{key: row[key] for key in SETTING} for row in finals])
    columns = [
        figure("Gap\ns", "gap_s", "g"),
        *varying,
        figure("Exact,\nsamples", "exact_extra_samples", ",d"),
        figure("Exact,\ns", "exact_extra_samples", ",.2f", 1 / rows[0]["sample_rate_hz"]),
        figure("Closed\nform", "closed_form_extra_samples", ",d"),
        figure("TDI-\ninfinity", "tdi_infinity_extra_samples", ",d"),
    ]
    note = "Each gap costs this much more than its own length. The other two columns are formulas."
    return [View(title("Lost beyond one gap", shared_part), columns, finals, note)]


class _Widen(StudyCommand):
    def save(self, result: "gaptdi.Result", out: str | None) -> None:
        if out is not None:  # it is a quick look, so it leaves no folder unless it is asked to
            super().save(result, out)


command = _Widen("widen", job="simulate", help=HELP, views=_views, source=None)
