"""gaptdi noise"""

import gaptdi
from gaptdi.cli.conclusions import ConcludingCommand
from gaptdi.cli.display import Column, Row, View, figure, settings, title

HELP = """Weigh the laser noise left against the data lost, by order.

With no --order it takes 5, 11, 21, 31 and 45. The arms are fixed, and it
also finds the order that holds wherever their delays fall between samples.

\b
Examples:
  gaptdi noise --order 5,21,45 --up-to 1Hz --plot noise.png
  gaptdi noise --up-to 0.1Hz --variable X2,alpha2 --margin 0.01
"""


def _ratio(row: Row) -> str:
    from gaptdi.studies.noise import is_round_off

    ratio = row["laser_residual_ratio"]
    if is_round_off(row):
        return "round-off"
    return f"{ratio:,.0f}" if ratio >= 100 else f"{ratio:.3g}"


def _good_enough(row: Row) -> str:
    from gaptdi.studies.noise import holds_at_any_fraction

    if holds_at_any_fraction(row):
        return "yes"
    return "on these arms" if row["meets_margin"] else "no"


def _verdicts(rows: list[Row]) -> list[str]:
    from gaptdi.studies.noise import verdicts

    return verdicts(rows)


def _views(result: "gaptdi.Result") -> list[View]:
    rows = result.rows()
    shared_part, varying = settings(rows)
    columns = [
        *varying,
        figure("Lost per\ngap, s", "seconds_lost_per_gap", ",.2f"),
        Column("Laser over\nsecondary noise", _ratio),
        Column("Good\nenough", _good_enough),
    ]
    return [
        View(title("The price of an order", shared_part), columns, rows, "\n".join(_verdicts(rows)))
    ]


command = ConcludingCommand(
    "noise", job="decide", help=HELP, views=_views, conclusions=_verdicts, source=None
)
