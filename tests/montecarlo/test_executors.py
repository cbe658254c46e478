"""The tables are the same bytes wherever the work is done."""

import contextlib
import os
import shutil
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest
from distributed import Client

from tests.helpers import ROOT, SMALL, shell, start, write

LONG = ["augment", "--config", "baseline", "--realizations", "400", "--orbits", "keplerian"]
STUDIES = [
    "simulate",
    "augment --order 5,45",
    "segments",
    "causes",
    "sweep --vary order=3,5",
    "budget --vary unplanned.safe.duration --set requirement=70%",
]


def tables(folder):
    found = {path.name: path.read_bytes() for path in Path(folder).glob("*.csv")}
    assert "summary.csv" in found
    return found


def until(condition):
    deadline = time.monotonic() + 90
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return found


def workers_of(child):
    with contextlib.suppress(psutil.Error):
        return [
            p for p in psutil.Process(child.pid).children() if "spawn_main" in " ".join(p.cmdline())
        ]
    return []


class Cluster:
    def __init__(self, stack):
        self._stack = stack
        self.scheduler = self._launch(
            "scheduler", "--port", "0", "--scheduler-file", "scheduler.json"
        )
        self.client = stack.enter_context(Client(scheduler_file="scheduler.json", timeout=90))
        self.address = self.client.scheduler.address

    def _launch(self, role, *arguments, **options):
        line = [sys.executable, "-m", "dask", role, "--host", "127.0.0.1", "--no-dashboard"]
        line += ["--dashboard-address", "127.0.0.1:0", *arguments]
        child = self._stack.enter_context(
            subprocess.Popen(line, stderr=subprocess.DEVNULL, **options)
        )
        self._stack.callback(child.kill)
        return child

    def add_worker(self, **options):
        count = len(self.client.nthreads())
        child = self._launch("worker", self.address, "--nthreads", "1", "--no-nanny", **options)
        until(lambda: len(self.client.nthreads()) > count)
        return child


@pytest.fixture
def cluster():
    with contextlib.ExitStack() as stack:
        yield Cluster(stack)


def test_every_study_in_one_process_in_several_and_on_a_cluster(run, cluster):
    cluster.add_worker()
    cluster.add_worker()
    write("small.yaml", SMALL)
    for number, study in enumerate(STUDIES):
        line = f"{study} --config small.yaml --realizations 70 --out"
        run(f"{line} one{number} --jobs 1")
        run(f"{line} several{number} --jobs 3")
        run(f"{line} dask{number} --scheduler {cluster.address}")
        assert tables(f"one{number}") == tables(f"several{number}") == tables(f"dask{number}")


def test_a_dask_worker_is_killed_part_way(run, cluster):
    doomed, _ = cluster.add_worker(), cluster.add_worker()
    with start(*LONG, "--out", "dask", "--scheduler", cluster.address) as child:
        until(lambda: all(cluster.client.processing().values()))
        doomed.kill()
        assert child.wait(120) == 0, child.stderr.read()
    run([*LONG, "--out", "one", "--jobs", "1"])
    assert tables("dask") == tables("one")


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL])
def test_the_scheduler_goes_away_part_way(cluster, number):
    cluster.add_worker()
    with start(*LONG, "--realizations", "9999", "--scheduler", cluster.address) as child:
        until(lambda: all(cluster.client.processing().values()))
        cluster.client.close()
        cluster.scheduler.send_signal(number)
        said = child.communicate(timeout=120)[1]
    assert child.returncode == 1 and "was lost" in said and "Traceback" not in said


def test_a_local_worker_is_killed_part_way(run):
    with start(*LONG, "--out", "several", "--jobs", "2") as child:
        until(lambda: workers_of(child))[0].kill()
        assert child.wait(120) == 0, child.stderr.read()
    run([*LONG, "--out", "one", "--jobs", "1"])
    assert tables("several") == tables("one")


def test_ctrl_c_stops_the_workers_too():
    with start("augment", "--config", "baseline", "--realizations", "1e6", "--jobs", "2") as child:
        workers = until(lambda: len(found := workers_of(child)) == 2 and found)
        os.killpg(child.pid, signal.SIGINT)
        said = child.communicate(timeout=60)[1]
    assert child.returncode == 130 and "Traceback" not in said
    assert not any(worker.is_running() for worker in workers)
    assert not Path("results").exists()


def test_a_worker_with_another_version(run, cluster):
    shutil.copytree(ROOT / "gaptdi", "old/gaptdi")
    write("old/gaptdi/base/version.py", '__version__ = "0.0.1"')
    cluster.add_worker(cwd="old")
    said = run(f"simulate --config table1 --scheduler {cluster.address}", status=1).stderr
    assert "has gaptdi 0.0.1" in said


def test_an_unreachable_scheduler():
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        done = shell(
            "simulate", "--config", "table1", "--scheduler", f"127.0.0.1:{unused.getsockname()[1]}"
        )
    assert done.returncode == 1
    assert "No Dask scheduler answered" in done.stderr and "Traceback" not in done.stderr
