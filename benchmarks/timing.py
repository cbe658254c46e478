"""Timing commands from outside, as a user sees them."""

import os
import subprocess
import sys
import tempfile
import time

import gaptdi


def pin_to_one_core():
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})


def best(function, repeats):
    """The least seconds that `function` took, and what it returned."""
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        answer = function()
        times.append(time.perf_counter() - began)
    return min(times), answer


def command(line, folder=None):
    """Run one gaptdi command, in an empty folder by default. Gives seconds and peak megabytes."""
    with tempfile.TemporaryDirectory() as empty:
        # An install has its bytecode ready, so let a checkout keep some too.
        environment = {k: v for k, v in os.environ.items() if k != "PYTHONDONTWRITEBYTECODE"}
        quiet = [] if line.startswith("-") else ["--quiet"]
        began = time.perf_counter()
        child = subprocess.Popen(
            [sys.executable, "-m", "gaptdi", *line.split(), *quiet],
            cwd=folder or empty,
            env=environment,
            stdout=subprocess.DEVNULL,
        )
        _, status, usage = os.wait4(child.pid, 0)
        seconds = time.perf_counter() - began
        child.returncode = os.waitstatus_to_exitcode(status)
    if child.returncode:
        sys.exit(f"gaptdi {line} failed")
    return seconds, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def one_more_realization():
    """The seconds that a realization adds to the baseline: two sizes of run, one less the other."""
    line = "augment --config baseline --jobs 1 --realizations"
    return (command(f"{line} 20600")[0] - command(f"{line} 600")[0]) / 20_000


def one_more_mission(study, scenario, count, **options):
    """The same for any study, in this process: its tables are written, and start-up drops out."""

    def seconds(realizations):
        missions = gaptdi.load_scenario(scenario, realizations=realizations)
        with tempfile.TemporaryDirectory() as folder:
            return best(lambda: study(missions, **options).save(f"{folder}/out"), 2)[0]

    seconds(2)  # so that neither run pays for an import
    return (seconds(600 + count) - seconds(600)) / count
