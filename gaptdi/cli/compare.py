"""gaptdi compare"""

import gaptdi
from gaptdi.cli.display import Column, Row, View, estimate, missions, settings, text, title
from gaptdi.cli.flow import StudyCommand
from gaptdi.cli.options import Options
from gaptdi.cli.simulate import required, risk_column
from gaptdi.cli.source import named_parameters, refuse_empty_paths

HELP = """Set whole plans side by side, with the same luck.

SOURCE is two or more scenarios or stored runs. All are run with the first one's seed and number
of missions. --set, --realizations and --seed apply to all.

\b
Examples:
  gaptdi compare table1 table2
  gaptdi compare now.yaml proposed.yaml --realizations 2000 --plot
"""
_CHANGE = "mean_difference_tdi_duty_cycle_pct"


def _outcome(row: Row) -> str:
    from gaptdi.measures.requirement import verdict_on_row

    verdict = verdict_on_row(row)
    return "open" if verdict.doubt else "met" if verdict.met else "missed"


def _ranking(rows: list[Row]) -> str:
    """Which scenarios are shown to differ from the first, in every TDI setting."""
    first, *others = dict.fromkeys(row["scenario"] for row in rows)
    groups: dict[str, list[str]] = {}
    for name in others:
        own = [row for row in rows if row["scenario"] == name]
        finding = "No difference shown"
        if all(row[f"{_CHANGE}_ci_low"] > 0 for row in own):
            finding = f"Better than {first}, on average"
        elif all(row[f"{_CHANGE}_ci_high"] < 0 for row in own):
            finding = f"Worse than {first}, on average"
        elif any(row[f"{_CHANGE}_ci_low"] > 0 or row[f"{_CHANGE}_ci_high"] < 0 for row in own):
            finding = "It depends on the TDI setting"
        groups.setdefault(finding, []).append(name)
    return "\n".join(f"{finding}: {', '.join(names)}." for finding, names in groups.items())


def views(result: "gaptdi.Result") -> list[View]:
    """The differences, the verdicts, and the keys that differ."""
    rows, keys = result.rows(), result.rows("keys")
    shared_part, varying = settings(rows)
    first, better = rows[0]["scenario"], estimate("", "p_better", ".0f", 100)
    columns = [
        text("Scenario", "scenario"),
        *varying,
        estimate("Mean\n%", "mean_tdi_duty_cycle_pct", ".3f"),
        estimate("Change\n% points", _CHANGE, "+.3f"),
        Column("Better\n%", lambda row: "-" if row["scenario"] == first else better.cell(row)),
    ]
    note = (
        "Change: the mean difference from the first scenario. Better: the missions that keep "
        f"more, with ties as half. ± spans the 95% interval.\n{_ranking(rows)}"
    )
    shown = [View(title("After TDI", shared_part, missions(rows)), columns, rows, note)]
    columns = [
        text("Scenario", "scenario"),
        *varying,
        Column("Must keep", required, is_text=True),
        risk_column(),
        Column("Verdict", _outcome, is_text=True),
    ]
    note = "( ) gives the 95% interval. A verdict is open if more missions might turn it."
    shown.append(View("The requirement", columns, rows, note))
    if keys:
        columns = [text("Key", "key"), text("In the first", "value_in_first")]
        columns.append(text("Here", "value"))
        for name in dict.fromkeys(row["scenario"] for row in keys):
            own = [row for row in keys if row["scenario"] == name]
            note = "All its other keys are as in the first scenario."
            shown.append(View(f"Keys that differ in {name}", columns, own, note))
    return shown


def _take_scenarios(options: Options) -> list[str]:
    named = [*options.pop("config"), *options.pop("source")]
    refuse_empty_paths(*named, options.get("out"))
    return named


command = StudyCommand(
    "compare",
    job="decide",
    help=HELP,
    views=views,
    source=named_parameters,
    opener=_take_scenarios,
    check=True,
)
