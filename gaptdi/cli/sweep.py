"""gaptdi sweep"""

from pathlib import Path
from typing import TYPE_CHECKING

from gaptdi.base.text import short_key
from gaptdi.cli import flow
from gaptdi.cli import options as shared
from gaptdi.cli.augment import lost_column
from gaptdi.cli.display import SETTING, Row, View, estimate, figure, missions, settings, text, title

if TYPE_CHECKING:
    from gaptdi import Result


def _views(rows: list[Row]) -> list[View]:
    keys = list(rows[0])[: list(rows[0]).index("gap_type")]
    rows = [row for row in rows if row["gap_type"] == "all"]
    shared_part, varying = settings(rows)
    own = [key for key in keys if key not in (*SETTING, "method")]
    columns = [
        *(text(short_key(key).replace(".", ".\n"), key) for key in own),
        *varying,
        figure("After TDI\n%", "median_tdi_duty_cycle_pct", ".3f"),
        estimate("Change\n% points", "mean_difference_tdi_duty_cycle_pct", "+.3f"),
        lost_column(rows, ".3f"),
        figure("Below the\nreq. %", "p_below_requirement", ".1f", 100),
    ]
    note = "Change: the mean difference from the first point; ± spans the 95% interval."
    return [View(title("All gaps", shared_part, missions(rows)), columns, rows, note)]


@flow.command(
    "sweep",
    shared.SOURCE,
    shared.option(
        "--vary",
        "KEY=VALUES",
        "A key of the scenario, or order, variable, evaluation, method, arm_length, "
        "group_delay or fill_below; with a list a,b,c or a range START:STOP:STEP. "
        "Repeat it for a grid.",
        multiple=True,
        required=True,
    ),
    shared.TDI,
    shared.option(
        "--plot",
        "[FILE]",
        "Draw the result, as PNG, SVG or PDF. Default: sweep.png.",
        is_flag=False,
        flag_value="sweep.png",
    ),
    shared.WORKERS,
    shared.OUT,
    shared.CHECK,
)
def command(options: shared.Options) -> None:
    """Compare a grid of scenarios and TDI settings.

    All points share their random numbers, so their differences are much sharper than their values.

    \b
    Examples:
      gaptdi sweep --config baseline --vary order=21,31,45
      gaptdi sweep --config baseline --plot payload.png \\
        --vary unplanned.payload.duration=24h:96h:12h
    """
    from gaptdi import plot, sweep
    from gaptdi.api.reporting import check_plot

    if (file := options.pop("plot")) is not None:
        check_plot(file)

    def draw(result: "Result", _folder: Path) -> None:
        if file is not None:
            plot(result, file)

    flow.study(options, sweep, _views, draw)
