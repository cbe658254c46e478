"""gaptdi report"""

from gaptdi.cli.augment import views
from gaptdi.cli.flow import StudyCommand

HELP = """Write one self-contained HTML page, and its figures.

\b
Examples:
  gaptdi report --config baseline --out review
  gaptdi report gaps.csv --duration 90d --figure-format pdf
"""

command = StudyCommand(
    "report", job="decide", help=HELP, views=views, function="make_report", check=True
)
