"""gaptdi report"""

import gaptdi
from gaptdi.cli import augment, compare
from gaptdi.cli.display import View
from gaptdi.cli.flow import StudyCommand

HELP = """Write one HTML page for a review board, and its figures.

Several scenarios or runs give a report that compares them.

\b
Examples:
  gaptdi report --config baseline --out review
  gaptdi report now.yaml proposed.yaml --out review
  gaptdi report gaps.csv --duration 90d --figure-format pdf
"""


def _views(result: "gaptdi.Result") -> list[View]:
    return compare.views(result) if "keys" in result.table_names else augment.views(result)


command = StudyCommand(
    "report", job="decide", help=HELP, views=_views, function="make_report", check=True
)
