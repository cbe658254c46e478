import contextlib
import os
import pty
import re
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np

import gaptdi
from gaptdi.core.batch import one_by_one
from gaptdi.simulation.sampler import DrawnMissions

ROOT = Path(__file__).resolve().parent.parent
COMMAND = [sys.executable, "-m", "gaptdi"]

SMALL = """
mission_duration: 2 d
realizations: 12
planned:
  short: {every: 3 h, duration: 100 s}
  long: {every: 20 h, duration: 1 h}
unplanned:
  blip: {every: 4 h, duration: 0.5 s}
  safe: {every: 1 d, duration: 2 h}
"""


def write(name, content):
    path = Path(name)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return str(path)


def scenario(text, **changes):
    return gaptdi.load_scenario(write("scenario.yaml", text), **changes)


def recording(rows, duration, header="start_s,end_s", **hints):
    text = header + "\n" + "".join(",".join(map(str, row)) + "\n" for row in rows)
    return gaptdi.read_gaps(write("gaps.csv", text), duration=duration, **hints)


def missions(text, **changes):
    drawn = scenario(text, **changes)
    return draw(drawn, range(drawn.realizations))


def draw(scenario, realizations):
    return list(one_by_one(DrawnMissions(scenario), realizations))


def events(mission, source=None):
    """The start and end sample of each event, in order."""
    own = [outage for outage in mission.outages if source in (None, outage.source)]
    return sorted(pair for o in own for pair in zip(o.start.tolist(), o.end.tolist(), strict=True))


def dense(ranges, samples):
    mask = np.zeros(samples, dtype=bool)
    for start, end in ranges:
        mask[max(start, 0) : max(end, 0)] = True
    return mask


def runs_of(mask):
    """The runs of true values, found without the interval type."""
    edges = np.flatnonzero(np.diff(np.concatenate([[0], np.asarray(mask, dtype=int), [0]])))
    return list(zip(edges[::2].tolist(), edges[1::2].tolist(), strict=True))


def agrees(sample, expected, sigmas=4):
    """Whether a sample's mean is `expected`, within its own standard error."""
    sample = np.asarray(sample, dtype=float)
    return abs(sample.mean() - expected) <= sigmas * sample.std() / np.sqrt(len(sample))


def snapshot(folder):
    files = (path for path in sorted(Path(folder).rglob("*")) if path.is_file())
    return {str(path.relative_to(folder)): path.read_bytes() for path in files}


def shell(*arguments, **options):
    return subprocess.run(
        [*COMMAND, *arguments], capture_output=True, text=True, timeout=120, **options
    )


def on_a_terminal(script):
    """What a shell script shows in 80 columns, less its colours. It must succeed."""
    ours, theirs = pty.openpty()
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    environment = os.environ | {"COLUMNS": "80", "TERM": "xterm", "PATH": path}
    with subprocess.Popen(
        ["bash", "-ec", script], stdout=theirs, stderr=theirs, env=environment
    ) as child:
        os.close(theirs)
        shown = b""
        with contextlib.suppress(OSError):  # how Linux says that the other end has closed
            while block := os.read(ours, 4096):
                shown += block
    os.close(ours)
    assert child.returncode == 0, shown.decode()
    return re.sub(r"\x1b\[[012]?[mK]", "", shown.decode())


def start(*arguments):
    """A command in its own process group. It hears Ctrl-C even if the tests' parent ignores it."""
    return subprocess.Popen(
        [*COMMAND, *arguments],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
        process_group=0,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
