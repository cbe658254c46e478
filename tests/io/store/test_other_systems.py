"""What differs on Windows and macOS, as far as another system can act it out."""

import errno
import fcntl
import io
import os
import time
import types
from pathlib import Path

import pytest

import gaptdi
from gaptdi.base import filesystem
from gaptdi.cli import console
from gaptdi.io.store import publishing, runs
from tests.helpers import SMALL, write


@pytest.fixture
def windows(monkeypatch):
    """gaptdi's modules see Windows, which cannot open a folder in order to lock it."""

    def open_file(path, flags):
        if Path(path).is_dir():
            raise PermissionError(errno.EACCES, "Access is denied")
        return os.open(path, flags)

    monkeypatch.setattr(filesystem, "os", types.SimpleNamespace(**vars(os) | {"open": open_file}))
    system = types.SimpleNamespace(platform="win32", stdout=None)
    for module in (filesystem, console, runs):
        monkeypatch.setattr(module, "sys", system)
    return system


def litter(name, age=0, claim=False):
    folder = Path(write(f"results/.gaptdi-partial-{name}/new/summary.csv", "half")).parents[1]
    if claim:
        write(folder / ".in-use", "")
    for path in (folder, *folder.rglob("*")):
        os.utime(path, (time.time() - age,) * 2)
    return folder


def test_a_killed_run_is_cleared_and_a_live_one_is_not(windows):
    scenario = gaptdi.load_scenario(write("small.yaml", SMALL))
    with publishing.new_file(Path("results/live.csv"), lambda _: False) as live:
        live.write_text("whole")
        killed, old, starting = litter("a", claim=True), litter("b", age=3600), litter("c")
        for _ in range(2):  # the second replaces the first
            gaptdi.simulate(scenario).save()
        assert (killed.exists(), old.exists(), starting.exists()) == (False, False, True)
    assert sorted(os.listdir("results")) == [starting.name, "live.csv", "small"]  # noqa: PTH208


def test_with_no_locks_only_old_litter_is_cleared(monkeypatch):
    def flock(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(fcntl, "flock", flock)
    old, recent = litter("a", 8 * 86400, claim=True), litter("b", 3600, claim=True)
    gaptdi.simulate(write("small.yaml", SMALL)).save()
    assert (old.exists(), recent.exists()) == (False, True)


def test_a_pipe_gets_utf8_and_plain_line_ends(windows):
    windows.stdout = io.TextIOWrapper(io.BytesIO(), encoding="cp1252", newline="\r\n")
    with console.standard_output():
        windows.stdout.write("é,τ\n")
    assert windows.stdout.buffer.getvalue() == "é,τ\n".encode()


@pytest.mark.parametrize(("number", "fails"), [(errno.EINVAL, False), (errno.ENOSPC, True)])
def test_a_closed_pipe_is_no_failure(windows, number, fails):
    failed = False
    with Path("out").open("w") as windows.stdout:
        try:
            with console.standard_output():
                raise OSError(number, os.strerror(number))
        except gaptdi.GaptdiError:
            failed = True
    assert failed == fails


def test_no_folder_has_the_name_of_a_device(windows):
    safe = [runs.safe_name(name) for name in ("aux", "NUL.v2", "com1", "console")]
    assert safe == ["aux_", "NUL_.v2", "com1_", "console"]


def test_the_input_is_not_replaced_under_another_name(run):
    """On macOS both names are one file, as they are here by a link."""
    gaptdi.export([(100, 200)], "mask.csv", duration=1000, variable="telemetry")
    if not Path("Mask.csv").exists():
        os.link("mask.csv", "Mask.csv")
    for sources in ("mask.csv", f"{write('small.yaml', SMALL)} mask.csv"):
        assert "being read" in run(f"export {sources} --out Mask.csv", status=2).stderr
