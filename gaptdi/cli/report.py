"""gaptdi report"""

import logging
from pathlib import Path

from gaptdi.cli import flow
from gaptdi.cli import options as shared
from gaptdi.cli.augment import views

log = logging.getLogger(__name__)


def _point_to_page(_result: object, folder: Path) -> None:
    log.info("Open %s.", folder / "report.html")


@flow.command(
    "report",
    shared.SOURCE,
    shared.PIECES,
    shared.TDI,
    shared.option(
        "--figure-format",
        "png|svg|pdf",
        "The format of the single figures. Default: png.",
        default="png",
    ),
    shared.WORKERS,
    shared.OUT,
    shared.CHECK,
)
def command(options: shared.Options) -> None:
    """Write one self-contained HTML page, and its figures.

    \b
    Examples:
      gaptdi report --config baseline --out review
      gaptdi report gaps.csv --duration 90d --figure-format pdf
    """
    from gaptdi import make_report

    flow.study(options, make_report, views, _point_to_page)
