"""gaptdi optimize"""

import gaptdi
from gaptdi.cli.display import Column, Row, View, estimate, missions, settings, text, title
from gaptdi.cli.flow import StudyCommand
from gaptdi.cli.simulate import required, risk_column

HELP = """Search for the best schedule, and prove the gain.

The gain is measured on missions that the search did not see. A requirement that the scenario
states must be met. The winner is written as scenario.yaml.

\b
Examples:
  gaptdi optimize --config operations --vary planned.discharge.every=7d..28d
  gaptdi optimize --config operations --goal usable --taper 1h \\
    --vary planned.mechanism.first_at=0h..8h \\
    --vary planned.antenna.first_at=0d..14d
"""


def _outcome(row: Row) -> str:
    if row["verdict_is_open"]:
        return "open"
    return "met" if row["meets_requirement"] else "missed"


def _finding(before: Row, after: Row) -> str:
    finding = "A gain is shown." if after["gain_shown"] else "No gain is shown."
    if after["requirement_stated"]:
        finding += (
            f" The requirement is {required(after)}. It is {_outcome(before)} before, and "
            f"{_outcome(after)} after."
        )
    return finding


def _views(result: "gaptdi.Result") -> list[View]:
    from gaptdi.studies.deciding.goals import RISK, TITLES

    before, after = rows = result.rows()
    keys = list(before)[1 : list(before).index("goal")]
    values = [{"key": key, "before": before[key], "after": after[key]} for key in keys]
    of_keys = [text("Key", "key"), text("Before", "before"), text("After", "after")]
    note = f"After is the best of {after['trials']} trials. It is written as scenario.yaml."
    is_risk = after["goal_name"] == RISK
    scale, spec = (100, ".1f") if is_risk else (1, ".3f")
    columns: list[Column] = [
        text("Plan", "scenario"),
        estimate("Goal\n%", "goal", spec, scale),
        estimate("Change\n% points", "mean_difference_goal", f"+{spec}", scale),
    ]
    if after["goal_name"] != "mean_tdi_duty_cycle_pct":
        columns.append(estimate("Mean duty\ncycle, %", "mean_tdi_duty_cycle_pct", ".3f"))
    if not is_risk:
        columns.append(risk_column())
    meaning = "These missions are fresh to the search; ± and ( ) give 95% intervals.\n"
    heading = title(TITLES[after["goal_name"]], settings(rows)[0], missions(rows))
    return [
        View("The best plan that was found", of_keys, values, note),
        View(heading, columns, rows, meaning + _finding(before, after)),
    ]


command = StudyCommand("optimize", job="decide", help=HELP, views=_views, check=True)
