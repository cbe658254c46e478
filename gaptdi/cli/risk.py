"""gaptdi risk"""

import logging
import math
from typing import Any

import gaptdi
from gaptdi.cli.display import SETTING, Column, Row, View, figure, number, settings, text, title
from gaptdi.cli.flow import StudyCommand
from gaptdi.cli.options import Options
from gaptdi.cli.source import one_scenario_parameters, take_one_scenario

log = logging.getLogger(__name__)

HELP = """Find the chance of a very bad mission.

It reaches far below what plain Monte Carlo can see, and says what such a
mission looks like.

\b
Examples:
  gaptdi risk --config operations
  gaptdi risk --config baseline --below 78% --plot risk.png
"""

_CHANCE = "p_below_requirement"
_MEANINGS = {
    "exact": "It is exact, as no draw can change the answer.",
    "rough": "A rough one has not reached the precision that was asked for.",
    "not trusted": "Where it is not trusted, rely on the interval alone.",
    "none found": "Where none was found, rely on the interval alone.",
}


def _interval(row: Row) -> str:
    return " to ".join(number(row[f"{_CHANCE}_ci_{side}"], ".3g") for side in ("low", "high"))


def _chance_view(rows: list[Row]) -> View:
    from gaptdi.measures.requirement import miss_in_words

    shared_part, varying = settings(rows)
    columns = [
        *varying,
        figure("Chance", _CHANCE, ".3g"),
        Column("95% interval", _interval),
        text("Outcome", "outcome"),
        figure("Missions", "realizations", ","),
    ]
    first, odds = rows[0], ""
    if len(rows) == 1 and first["outcome"] in ("found", "rough") and first[_CHANCE] < 0.5:
        odds = f": about one in {float(f'{1 / first[_CHANCE]:.2g}'):,.10g}"
    notes = [f"The chance, from 0 to 1, that a mission keeps {miss_in_words(first)}{odds}."]
    notes += [note for name, note in _MEANINGS.items() if any(r["outcome"] == name for r in rows)]
    return View(title("Risk", shared_part), columns, rows, " ".join(notes))


def _bad_and_any(header: str, name: str) -> list[Column]:
    def column(heading: str, column: str) -> Column:
        def cell(row: Row) -> str:
            mark = "?" if math.isnan(row[f"{column}_ci_high"]) else ""
            return number(row[column], ",.0f" if row[column] >= 100 else ".3g") + mark

        return Column(heading, cell)

    return [
        column(f"{header}\nif bad", f"mean_{name}_if_below"),
        column("\noverall", f"mean_{name}"),
    ]


def _views(result: "gaptdi.Result") -> list[View]:
    views, first = [_chance_view(result.rows())], result.rows()[0]
    if not first[_CHANCE] or first["outcome"] == "not trusted":
        return views
    sources, unknowns = (
        [row for row in result.rows(name) if all(row[key] == first[key] for key in SETTING)]
        for name in ("sources", "unknowns")
    )
    setting = settings([first])[0] if len(result.rows()) > 1 else ""
    if sources:
        columns = [
            text("\nSource", "source"),
            *_bad_and_any("Days down", "downtime_days"),
            *_bad_and_any("Outages", "events"),
            *_bad_and_any("Longest, d", "longest_outage_days"),
        ]
        note = (
            "Means over the bad missions, and over all missions, before TDI. The source that adds "
            "the most time comes first."
        )
        if any("?" in column.cell(row) for column in columns[1:] for row in sources):
            note += " A figure with ? rests on too few missions, and may be far too low."
        views.append(View(title("A bad mission", setting), columns, sources, note))
    if unknowns:
        columns = [
            text("\nUnknown", "input"),
            *_bad_and_any("Mean", "value"),
            text("\nUnit", "unit"),
        ]
        note = "An unknown that differs between the two is one that bad missions depend on."
        views.append(View(title("Its unknowns", setting), columns, unknowns, note))
    return views


def _open(options: Options) -> Any:
    if options.get("realizations") is not None:
        log.warning(
            "--realizations has no effect here: risk draws missions until it reaches --precision, "
            "or --max-missions."
        )
    return take_one_scenario(options, "risk")


command = StudyCommand(
    "risk", job="decide", help=HELP, views=_views, source=one_scenario_parameters, opener=_open
)
