"""The tables are the same bytes wherever the work is done."""

import contextlib
import json
import os
import pickle
import pickletools
import shutil
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import dask
import psutil
import pytest
from distributed import Client

from gaptdi.montecarlo import cluster as cluster_module
from gaptdi.montecarlo.workers import Workers
from tests.helpers import ROOT, SMALL, shell, start, write

LONG = ["augment", "--config", "baseline", "--realizations", "400", "--orbits", "keplerian"]
UNKNOWN = '"unplanned.safe.rate_per_year={gamma: {shape: 9, mean: 365}}"'
STUDIES = [
    "simulate",
    "augment --order 5,45",
    "segments",
    "causes",
    "sweep --vary order=3,5",
    "budget --vary unplanned.safe.duration --set requirement=70%",
    f"sensitivity --set {UNKNOWN}",
    f"risk --set {UNKNOWN} --below 45% --max-missions 1500",
]


def tables(folder):
    contents = {path.name: path.read_bytes() for path in Path(folder).glob("*.csv")}
    assert "summary.csv" in contents
    return contents


def until(condition):
    deadline = time.monotonic() + 90
    while not (value := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return value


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
        run(f"{line} several{number} --jobs 2")
        run(f"{line} dask{number} --scheduler {'scheduler.json' if number else cluster.address}")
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
        workers = until(lambda: len(running := workers_of(child)) == 2 and running)
        os.killpg(child.pid, signal.SIGINT)
        said = child.communicate(timeout=60)[1]
    assert child.returncode == 130 and "Traceback" not in said
    assert not any(worker.is_running() for worker in workers)
    assert not Path("results").exists()


def test_a_worker_with_another_version(run, cluster):
    shutil.copytree(ROOT / "gaptdi", "old/gaptdi")
    write("old/gaptdi/base/version.py", '__version__ = "0.0.1"')
    cluster.add_worker(cwd="old")
    line = f"simulate --config table1 --scheduler {cluster.address}"
    assert "has gaptdi 0.0.1" in run(line, status=1).stderr
    cluster.client.run(exec, "import gaptdi; del gaptdi.__version__")
    assert "has no gaptdi" in run(line, status=1).stderr
    assert len(cluster.client.nthreads()) == 1


def test_what_a_cluster_is_sent(run, cluster, monkeypatch):
    cluster.add_worker()
    sent = []

    def spy(method):
        def spied(client, *arguments, **options):
            # Plain pickle cannot hold bytecode, and the scheduler must know all that it names.
            message = pickle.dumps(arguments)
            names = [name for _, name, _ in pickletools.genops(message) if isinstance(name, str)]
            assert not any(name.startswith("gaptdi.") for name in names)
            sent.append(len(message))
            return method(client, *arguments, **options)

        return spied

    monkeypatch.setattr(Client, "submit", spy(Client.submit))
    monkeypatch.setattr(Client, "run", spy(Client.run))
    write("log.csv", "start_s,end_s\n" + "".join(f"{50 * i},{50 * i + 1}\n" for i in range(3000)))
    write("log.yaml", "mission_duration: 2 d\nplanned: {log: {file: log.csv}}")
    line = f"simulate --config log.yaml --realizations 200 --scheduler {cluster.address}"

    with monkeypatch.context() as patch:
        patch.setattr(cluster_module, "_PYTHON", "3.99")
        said = run(line, status=1).stderr
    assert f"has Python 3.{sys.version_info.minor}, and this is Python 3.99" in said
    assert not sent

    run(line)
    assert len(sent) > 5 and max(sent) > 20_000 and sum(sent) - max(sent) < 5_000
    until(lambda: not any(cluster.client.has_what().values()))


def test_a_worker_that_joins_late_checks_itself(monkeypatch):
    request = cluster_module._Request(range(1)).pickled()
    monkeypatch.setattr(cluster_module, "_PYTHON", "3.99")
    with pytest.raises(cluster_module.GaptdiError, match=r"has Python 3\.99"):
        pickle.loads(request, buffers=[b"not a job"])


@pytest.fixture
def closed_port():
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        yield f"127.0.0.1:{unused.getsockname()[1]}"


def test_an_unreachable_scheduler(closed_port):
    done = shell("simulate", "--config", "table1", "--scheduler", closed_port)
    assert done.returncode == 1 and "Traceback" not in done.stderr
    assert "No Dask scheduler answered" in done.stderr and "within 4 s" in done.stderr


def test_dasks_own_time_out_is_used(run, closed_port):
    write("old.json", json.dumps({"address": f"tcp://{closed_port}"}))
    with dask.config.set({"distributed.comm.timeouts.connect": "200ms"}):
        said = run("simulate --config table1 --scheduler old.json", status=1).stderr
    assert f"tcp://{closed_port} within 0.2 s" in said


@pytest.mark.parametrize(
    ("address", "words"),
    [
        ("127.0.0.1", "no port"),
        ("tcp://127.0.0.1", "no port"),
        ("tls://127.0.0.1:", "no port"),
        ("127.0.0.1:99999", "no port"),
        ("", "no port"),
        ("absent.json", "no such file"),
        ("other.json", "not a Dask scheduler file"),
    ],
)
def test_an_address_that_cannot_be_one_is_refused_before_connecting(
    run, monkeypatch, address, words
):
    monkeypatch.setattr(cluster_module, "connect", pytest.fail)
    write("other.json", "[1]")
    assert words in run(["simulate", "--config", "table1", "--scheduler", address], status=2).stderr


def test_a_wrong_tls_key_gives_dasks_cause(run, closed_port):
    key = write("key.pem", "no key")
    settings = {"ca-file": key, "client.cert": key, "client.key": key}
    line = f"simulate --config table1 --scheduler tls://{closed_port}"
    with dask.config.set({f"distributed.comm.tls.{name}": path for name, path in settings.items()}):
        said = run(line, status=1).stderr
    assert "No secure connection" in said and "certificate" in said.partition("Check")[0]
    assert "TLS expects" in run(line, status=1).stderr


@pytest.mark.parametrize(("platform", "count"), [("win32", 61), ("linux", 64)])
@pytest.mark.parametrize("jobs", ["auto", 64])
def test_windows_takes_no_more_than_61_processes(monkeypatch, platform, count, jobs):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", platform)
        patch.delattr(os, "sched_getaffinity", raising=False)
        patch.setattr(os, "cpu_count", lambda: 64)
        with Workers(jobs).open() as executor:
            assert executor._count == count


def test_a_worker_that_dies_while_large_tasks_are_being_sent_does_not_hang_the_pool():
    script = """
import functools, os, time
from gaptdi.montecarlo.workers import Processes

def die_once(ballast):
    if not os.path.exists("died"):
        time.sleep(1)  # so that the next tasks are on their way
        open("died", "w").close()
        os._exit(1)
    return len(ballast)

if __name__ == "__main__":
    pool = Processes(2)
    print(sum(pool.map(functools.partial(die_once, bytes(3_000_000)) for _ in range(8))))
    pool.close()
"""
    command = [sys.executable, write("dying.py", script)]
    assert subprocess.run(command, capture_output=True, timeout=120).stdout.strip() == b"24000000"
