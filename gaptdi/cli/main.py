"""The `gaptdi` program: the list of its commands, each with its help, in a click group.

Most are a `StudyCommand`, whose arguments say how it differs from the usual study.
"""

import atexit
import functools
import gc
import signal
import sys

import click

import gaptdi
from gaptdi.base.version import __version__
from gaptdi.cli import other_commands
from gaptdi.cli.flow import Command, StudyCommand
from gaptdi.cli.options import (
    PATH,
    input_and_config,
    parameters_of,
    plot_option,
    scenario_parameters,
    take_for_risk,
    take_for_simulate,
    take_input,
    take_one_scenario,
    take_plans,
    take_with_scenario,
)

SIMULATE = StudyCommand(
    "simulate",
    """Draw the missions of a scenario, and write a run folder.

The scenario may also be given as INPUT.

\b
Examples:
  gaptdi simulate --config planned.yaml
  gaptdi simulate --config baseline --realizations 5000 --seed 7
  gaptdi simulate --config baseline --set planned.short.duration=50s
""",
    inputs=scenario_parameters,
    opener=take_for_simulate,
    check=True,
)

AUGMENT = StudyCommand(
    "augment",
    """Take a run, or a file of gaps, through TDI.

TDI widens, or augments, each gap. This finds the duty cycle that is left.

INPUT is a run folder, a file of gaps, or - for standard input. By default it is the newest
run under results/. With --config, the scenario is simulated first.

\b
Examples:
  gaptdi augment --order 45
  gaptdi augment --config baseline --order 31,45 --variable X2,alpha2
  gaptdi augment gaps.csv --duration 1d --orbits keplerian
""",
    check=True,
)

WIDEN = StudyCommand(
    "widen",
    """Follow one gap through TDI, stage by stage.

It writes a folder only if --out is given.

\b
Examples:
  gaptdi widen --gap 0.25s
  gaptdi widen --gap 1min --channel sci_12 --variable X2,Y2,Z2
  gaptdi widen --gap 0.25s:5s:0.25s --order 21,45 --plot widen.png
""",
    inputs=None,
    always_saves=False,
)

EXPLORE = Command(
    "explore",
    """Change a scenario live, on a page in your browser.

INPUT is a scenario or a stored run. By default it is the newest run under results/, or else
baseline. It prints the address of the page, and writes no file.

\b
Examples:
  gaptdi explore
  gaptdi explore plan.yaml --port 0 --no-browser
""",
    parameters=lambda: [*input_and_config(), *parameters_of(gaptdi.explore)],
    run=other_commands.serve_page,
    can_caution=False,
)

BUDGET = StudyCommand(
    "budget",
    """Find the most that a source of gaps may cost.

That is its largest rate or duration at which the requirement still holds. With --together, the
margin is shared out among several keys or subsystems, so that all the limits hold at once.

\b
Examples:
  gaptdi budget --config baseline --vary unplanned.payload.duration
  gaptdi budget --config baseline --vary planned.short.rate_per_year \\
    --confidence 90%
  gaptdi budget --config operations --together --vary platform --vary payload
""",
    opener=functools.partial(take_with_scenario, command="budget"),
)

CAUSES = StudyCommand(
    "causes",
    """Show what each source of gaps costs.

\b
Examples:
  gaptdi causes --config baseline
  gaptdi causes --config baseline --merger 1e6
  gaptdi causes outages.csv --duration 90d
""",
)

COMPARE = StudyCommand(
    "compare",
    """Compare whole plans, with the same random numbers.

INPUT is two or more scenarios or stored runs. All are run with the first one's seed and number
of missions. --set, --realizations and --seed apply to all.

\b
Examples:
  gaptdi compare table1 table2
  gaptdi compare now.yaml proposed.yaml --realizations 2000 --plot
""",
    inputs=scenario_parameters,
    opener=take_plans,
    check=True,
)

FIT = StudyCommand(
    "fit",
    """Turn an outage log into a scenario, or into a forecast.

It writes scenario.yaml, and sets the log beside missions drawn from that.

\b
Examples:
  gaptdi fit log.csv --duration 2yr --out fitted --plot
  gaptdi fit log.csv --duration 2yr --until 1yr
  gaptdi fit log.csv --duration 400d --prior plan.yaml --out now
""",
    inputs=lambda: [click.Argument(["log"], type=PATH)],
    opener=lambda options: options.pop("log"),
)

NOISE = StudyCommand(
    "noise",
    """Weigh the laser noise left against the data lost, by order.

With no --order it takes 5, 11, 21, 31 and 45. The arms are fixed, and it
also finds the order that holds wherever their delays fall between samples.

\b
Examples:
  gaptdi noise --order 5,21,45 --up-to 1Hz --plot noise.png
  gaptdi noise --up-to 0.1Hz --variable X2,alpha2 --margin 0.01
""",
    inputs=None,
)

OPTIMIZE = StudyCommand(
    "optimize",
    """Search for the best schedule, and measure the gain.

The gain is measured on missions that the search did not see. A requirement that the scenario
states must be met. The best plan is written as scenario.yaml.

\b
Examples:
  gaptdi optimize --config operations --vary planned.discharge.every=7d..28d
  gaptdi optimize --config operations --goal usable --taper 1h \\
    --vary planned.mechanism.first_at=0h..8h \\
    --vary planned.antenna.first_at=0d..14d
""",
    opener=functools.partial(take_with_scenario, command="optimize"),
    check=True,
)

REPORT = StudyCommand(
    "report",
    """Write one HTML page for a review board, and its figures.

Several scenarios or runs give a report that compares them.

\b
Examples:
  gaptdi report --config baseline --out review
  gaptdi report now.yaml proposed.yaml --out review
  gaptdi report gaps.csv --duration 90d --figure-format pdf
""",
    opener=functools.partial(take_input, compares=True),
    function="make_report",
    check=True,
)

RISK = StudyCommand(
    "risk",
    """Find the chance of a very bad mission.

By importance sampling it reaches far below what plain Monte Carlo can see. It also says what such
a mission looks like. INPUT is a scenario or a stored run.

\b
Examples:
  gaptdi risk --config operations
  gaptdi risk --config baseline --below 78% --plot risk.png
""",
    inputs=scenario_parameters,
    opener=take_for_risk,
)

SENSITIVITY = StudyCommand(
    "sensitivity",
    """Find which unknown is worth measuring.

The variance of the duty cycle is shared among the rates that are given as distributions, the
uncertain factors, and chance, by Sobol's method. INPUT is a scenario or a stored run.

\b
Examples:
  gaptdi sensitivity --config operations
  gaptdi sensitivity --config operations --realizations 2000 --plot shares.png
""",
    inputs=scenario_parameters,
    opener=functools.partial(take_one_scenario, command="sensitivity"),
)

SWEEP = StudyCommand(
    "sweep",
    """Compare a grid of scenarios and TDI settings.

All points share their random numbers, so their differences are more precise than their values.

\b
Examples:
  gaptdi sweep --config baseline --vary order=21,31,45
  gaptdi sweep --config baseline --vary order=21,45 --tone 3mHz
  gaptdi sweep --config baseline --taper 1h --vary planned.short.every=8h,1d
  gaptdi sweep --config baseline --plot payload.png \\
    --vary unplanned.payload.duration=24h:96h:12h
""",
    check=True,
)

IMPACT = StudyCommand(
    "impact",
    """Show how much of a signal's SNR the gaps leave.

With no signal named it takes five tones and three mergers. With --catalogue or --redshift it
also counts detections, and --errors shows how much the errors of parameters widen.

\b
Examples:
  gaptdi impact --config baseline --plot impact.png
  gaptdi impact --config baseline --tone 1mHz --fourier-taper 0s,5min,best
  gaptdi impact --config baseline --catalogue verification --errors
  gaptdi impact outages.csv --signal mine.csv --merger-at 30d
""",
)

SEGMENTS = StudyCommand(
    "segments",
    """Show what is left to analyse: the clean stretches.

\b
Examples:
  gaptdi segments --config baseline --min-length 3h
  gaptdi segments --taper 1h --window 1d
  gaptdi segments gaps.csv --duration 1d --variable telemetry
""",
)

LATENCY = StudyCommand(
    "latency",
    """Show how late the data reach the ground, and the backlog.

The scenario needs the key downlink. --check goes by its requirements on latency.

\b
Examples:
  gaptdi latency --config downlink --within 24h --plot
  gaptdi latency --config downlink --set downlink.order=newest-first
""",
    inputs=scenario_parameters,
    opener=functools.partial(take_one_scenario, command="latency"),
    check=True,
)

APPLY = Command(
    "apply",
    """Write a copy of real data with the gaps in it.

A lisainstrument file gets NaN in each channel, and a Mojito file gets flags. A Spritz file or an
array gets NaN, or a taper. If the gaps have an absolute start time, they stay at those times.
Otherwise they count from the start of the data.

\b
Examples:
  gaptdi apply outages.csv --to instrument.h5 --out gappy.h5
  gaptdi apply baseline glitches.csv --to mojito.h5 --out flagged.h5
  gaptdi apply --to x2.npy --step 5s --taper 10min --out tapered.npy
""",
    parameters=lambda: [*scenario_parameters(), *parameters_of(gaptdi.apply)],
    run=other_commands.apply_gaps,
)

EXPORT = Command(
    "export",
    """Write one mask in a format that another tool reads.

The mask is that of X2, unless --variable names other variables, channels such as sci_12, or
telemetry for no TDI. The gaps of several INPUTs are united.

\b
Examples:
  gaptdi export --realization 7 --out x2.csv
  gaptdi export --variable telemetry --format gwpy --out gaps.h5
  gaptdi export --end 30d --step 5s --taper 10min --out window.npy
  gaptdi export baseline glitches.csv --variable X2,Y2,Z2 --out xyz.h5
""",
    parameters=lambda: [*scenario_parameters(), *parameters_of(gaptdi.export)],
    run=other_commands.export_mask,
)

REPAIR = Command(
    "repair",
    """Fill short gaps in real beatnotes, so that TDI loses nothing.

DATA is a lisainstrument file, and is not changed. The copy has each missing sample filled from the
other beatnotes by least squares. A gap that cannot be brought down to the noise stays NaN, and the
table says why. Light times come from the file, unless an option gives them.

\b
Examples:
  gaptdi repair gappy.h5 --out repaired.h5
  gaptdi repair gappy.h5 --out repaired.h5 --up-to 10s --plot
""",
    parameters=lambda: [
        click.Argument(["data"], type=PATH),
        *(each for each in parameters_of(gaptdi.repair) if each.name != "sample_rate"),
        plot_option("repair"),
    ],
    run=other_commands.repair_data,
)

SCENARIOS = Command(
    "scenarios",
    """List the shipped scenarios, or print one to start from.

\b
Examples:
  gaptdi scenarios
  gaptdi scenarios baseline > mine.yaml
  gaptdi scenarios --schema > scenario.schema.json
""",
    parameters=other_commands.scenarios_parameters,
    run=other_commands.show_scenarios,
    can_caution=False,
)

SECTIONS: dict[str, list[Command]] = {
    "Simulate": [SIMULATE, AUGMENT, WIDEN, EXPLORE],
    "Decide": [BUDGET, CAUSES, COMPARE, FIT, NOISE, OPTIMIZE, REPORT, RISK, SENSITIVITY, SWEEP],
    "Analyse": [IMPACT, LATENCY, SEGMENTS],
    "Files": [APPLY, EXPORT, REPAIR, SCENARIOS],
}
"""The commands, under the headings that `gaptdi --help` lists them by."""


class _SectionedGroup(click.Group):
    """A group whose help lists its commands under the headings of `SECTIONS`."""

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for heading, commands in SECTIONS.items():
            with formatter.section(heading):
                formatter.write_dl([(f"{c.name:11}", c.get_short_help_str(64)) for c in commands])


@click.group(
    cls=_SectionedGroup,
    commands=[command for commands in SECTIONS.values() for command in commands],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 80},
)
@click.version_option(__version__, prog_name="gaptdi", message="%(prog)s %(version)s")
def cli() -> None:
    """How much of LISA's data survives its gaps and TDI, and why.

    \b
    Examples:
      gaptdi simulate --config planned.yaml
      gaptdi augment --order 45
      gaptdi widen --gap 0.25s

    On a terminal the summary is a table. In a pipe it is CSV, and messages go to standard error.
    Exit status: 0 done, 2 bad input, 3 requirement missed under --check, 4 a caution under
    --strict, 1 any other failure.
    """


def main() -> None:
    """Run the command line, as the installed program does."""
    # A batch system's SIGTERM then unwinds like any other exit, and leaves nothing half written.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    # Most objects are made by imports and last to the end. Looking for garbage among them, time and
    # again and once more at exit, would take a fifth of a short command's time.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    cli(prog_name="gaptdi")
