import json
import os
import signal
import subprocess
import threading
import time
from pathlib import Path

import numpy as np
import pytest

import gaptdi
from gaptdi.io.store import publishing
from gaptdi.stats import streams
from tests.helpers import COMMAND, SMALL, shell, snapshot, start, write

RUN = Path("results/small")


@pytest.fixture
def first(run):
    """A run with a derived result, and a snapshot of them."""
    run(f"simulate --config {write('small.yaml', SMALL)}")
    run("augment")
    return snapshot("results")


def visible(folder="results"):
    return {name: data for name, data in snapshot(folder).items() if not name.startswith(".")}


def test_settings_do_not_overwrite_each_other(run, first):
    run("augment --order 31")
    run("augment --config small.yaml --order 31 --fill-below 1s")
    run("augment --order 31 --fill-below 2s")
    assert first.items() <= snapshot("results").items()
    assert len(list(RUN.glob("augment-*/summary.csv"))) == 4


@pytest.mark.parametrize("atomic", [True, False])
def test_running_again_replaces_what_was_derived_and_keeps_the_rest(
    run, first, atomic, monkeypatch
):
    if not atomic:
        monkeypatch.setattr(publishing, "exchange", lambda *_: False)
    run("augment --order 31")
    mine = {"notes.txt": b"a", "plots/b.txt": b"b", "augment-X2-order31/c.txt": b"c"}
    for name, data in mine.items():
        write(RUN / name, data)
    edited = Path(write(RUN / "augment-X2-order31/summary.csv", "my edits"))
    assert "augment-X2-order45" in run("simulate --config small.yaml --seed 1").stderr
    assert not (RUN / "augment-X2-order45").exists()
    assert mine.items() <= snapshot(RUN).items()
    assert edited.read_text() == "my edits"
    assert [path.name for path in Path("results").iterdir()] == ["small"]


def test_a_run_that_a_kill_left_aside_is_put_back(run, first):
    RUN.rename("results/.gaptdi-previous-small")
    run("simulate --config small.yaml --out results/other")
    assert first.items() <= snapshot("results").items()


@pytest.mark.parametrize(
    "line",
    [
        "simulate --config small.yaml --out mine",
        "simulate --config small.yaml --out mine/summary.csv",
        "simulate --config small.yaml --out .",
        "augment --out results/small",
        "export --out results/small/gaps.csv",
        "widen --out mine",
    ],
)
def test_other_files_are_never_replaced(run, first, line):
    write("mine/summary.csv", "mine")
    before = snapshot(".")
    run(line, status=2)
    assert snapshot(".") == before


@pytest.mark.parametrize(
    ("name", "change", "words"),
    [
        ("run.json", lambda text: text.replace('"seed": 0', '"seed": 1'), "edited"),
        ("run.json", lambda text: text[:200], "cut off"),
        ("run.json", lambda text: json.dumps({"format_version": 2}), "newer gaptdi"),
        ("run.json", lambda text: "[]", "damaged"),
        ("realizations.csv", lambda text: text[:-20], "cut off"),
        ("summary.csv", lambda text: text.replace("12", "13"), "edited"),
    ],
)
def test_a_damaged_run_is_refused_by_name(run, first, name, change, words):
    (RUN / name).write_text(change((RUN / name).read_text()))
    said = run("augment", status=2).stderr
    assert name in said and words in said


@pytest.mark.parametrize("command", ["augment", "export", "segments", "causes"])
def test_what_is_drawn_again_is_checked(run, first, command, monkeypatch):
    monkeypatch.setattr(streams, "_STEP", np.uint64(3))
    assert "drawn again, differs" in run(command, status=2).stderr


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGTERM, signal.SIGINT])
def test_a_writer_that_is_stopped_leaves_the_earlier_run_whole(run, first, number):
    with start("simulate", "--config", "baseline", "--masks", "all", "--out", str(RUN)) as child:
        while child.poll() is None and not list(Path("results").glob(".*/new/gaps.csv")):
            time.sleep(0.005)
        child.send_signal(number)
        assert "Traceback" not in child.communicate()[1]
    assert child.returncode == (-number if number == signal.SIGKILL else 128 + number)
    assert visible() == first
    assert str(RUN) in run("augment").stderr
    run("simulate --config small.yaml")
    assert [path.name for path in Path("results").iterdir()] == ["small"]


@pytest.mark.parametrize(
    "line",
    [
        f"simulate --config baseline --realizations 9 --out {RUN}",
        "export --out m.npy",
        "export --out m.h5 --taper 1h",
    ],
)
def test_a_write_that_fails_changes_nothing(first, line):
    import resource

    before = snapshot(".")
    done = shell(
        *line.split(), preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (20_000,) * 2)
    )
    assert done.returncode == 1
    assert "could not be written" in done.stderr and "Traceback" not in done.stderr
    assert snapshot(".") == before


def test_a_closed_pipe_is_no_failure(first):
    reading, writing = os.pipe()
    os.close(reading)
    done = subprocess.run(
        [*COMMAND, "augment", "-q", "--order", "5"], stdout=writing, stderr=subprocess.PIPE
    )
    os.close(writing)
    assert (done.returncode, done.stderr) == (0, b"")
    assert (RUN / "augment-X2-order5/summary.csv").exists()


@pytest.mark.parametrize(
    ("line", "folders"), [("simulate --out results/{}", 8), ("simulate", 1), ("augment", 1)]
)
def test_eight_runs_at_once(run, line, folders):
    write("small.yaml", SMALL)
    children = [
        subprocess.Popen(
            [*COMMAND, *line.format(seed).split(), "--config", "small.yaml", "--seed", str(seed)],
            stdout=subprocess.DEVNULL,
        )
        for seed in range(8)
    ]
    assert [child.wait() for child in children] == [0] * 8
    runs = list(Path("results").iterdir())
    assert len(runs) == folders
    for folder in runs:
        derived = snapshot(folder).get("augment-X2-order45/summary.csv")
        again = run(f"augment {folder} --out again").stdout.encode()
        assert derived == (again if line == "augment" else None)


def test_a_run_is_not_replaced_while_a_result_is_written_into_it(first):
    other = gaptdi.simulate(gaptdi.load_scenario("small.yaml", seed=5))
    replacing = threading.Thread(target=other.save)
    with publishing.new_file(RUN / "mine.txt", lambda _: False) as path:
        replacing.start()
        replacing.join(0.3)
        path.write_text("whole")
    replacing.join()
    assert (RUN / "mine.txt").read_text() == "whole"
    assert json.loads((RUN / "run.json").read_text())["scenario"]["seed"] == 5


def test_results_that_go_are_named_even_when_quiet(run, first):
    assert "augment-X2-order45" in run("augment small.yaml --seed 77 -q").stderr
    run("segments small.yaml --out mine")
    assert run("segments small.yaml --out mine -q").stderr == ""
    assert "Replaced the results of segments in mine" in run("causes -q --out mine").stderr


def test_another_command_does_not_replace_the_scenario_that_it_reads(run, blank_figures):
    run(f"report {write('small.yaml', SMALL)} --no-science --out review")
    before = snapshot("review")
    for source in ("review/scenario.yaml", "--config review/scenario.yaml"):
        assert "is being read" in run(f"augment {source} --out review", status=2).stderr
    assert snapshot("review") == before
    assert "name review/scenario.yaml" in run("augment review", status=2).stderr
    for command in ("augment small", "augment --config small"):
        assert "Did you mean small.yaml?" in run(command, status=2).stderr


@pytest.mark.parametrize("mode", [0o700, 0o2775])
def test_what_is_replaced_keeps_its_permissions(run, first, mode):
    group = 1 if os.geteuid() == 0 else [os.getegid(), *os.getgroups()][-1]
    Path("out").mkdir()
    os.chown("out", -1, group)
    Path("out").chmod(mode)
    run("augment --out out")
    Path(write("out/mine/notes.txt", "")).parent.chmod(0o710)
    run("augment --out out")
    assert [Path(name).stat().st_mode & 0o7777 for name in ("out", "out/mine")] == [mode, 0o710]
    assert Path("out/summary.csv" if mode & 0o2000 else "out").stat().st_gid == group
    run("export --out mask.csv")
    Path("mask.csv").chmod(0o600)
    run("export --out mask.csv")
    assert Path("mask.csv").stat().st_mode & 0o777 == 0o600
