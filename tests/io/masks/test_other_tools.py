"""Other tools' files mean what those tools take them to mean."""

import errno
import subprocess
import sys

import h5py
import numpy as np
import pytest

import gaptdi
from gaptdi import Gaps, InputError
from gaptdi.core.channels import LINKS
from tests.helpers import recording, runs_of, write
from tests.io import files

SEGMENT = [(name, "<i8") for name in ("start_time", "start_time_ns", "end_time", "end_time_ns")]


@pytest.mark.parametrize("variable", [None, "X2", "Y2", "A2", "X2,Z2"])
@pytest.mark.parametrize("channel", ["tmi_23", "sci_12"])
def test_mojitos_tdi_flags_cover_x_y_and_z(variable, channel):
    source = recording([(100, 200, channel)], 1000, "start_s,end_s,channel")
    gaptdi.export(source, "flags.h5", format="mojito", variable=variable)
    each = [gaptdi.mask(source, variable=name).gaps for name in ("X2", "Y2", "Z2")]
    flagged = runs_of(files.contents("flags.h5")["tdis/tdi_flags"])
    assert flagged == list(Gaps.union(each)) != list(each[0])


def test_an_eta_never_goes_to_the_tdi_flags():
    gaptdi.export(recording([(100, 200)], 1000), "flags.h5", format="mojito", variable="eta_12")
    assert list(files.contents("flags.h5")) == ["tdis/eta_flags"]


def test_the_mask_of_x2_alone_is_not_passed_off_as_all_three(run):
    gaptdi.export(recording([(100, 200)], 1000), "x2.csv")
    assert "X2 alone" in run("export x2.csv --format mojito --out flags.h5").stderr


def test_an_overlay_has_the_attributes_that_mojito_compares(run):
    files.mojito()
    write("gaps.csv", "start_s,end_s\n100,200\n")
    assert "--like" in run("export gaps.csv --duration 1h --format mojito --out a.h5").stderr
    run("export gaps.csv --like l1.h5 --format mojito --out b.h5")
    run("export l1.h5 --format mojito --out c.h5")
    with h5py.File("a.h5") as file:
        assert (file.attrs["pipeline_name"], file.attrs["lolipops_version"]) == ("gaptdi", "0.4.5")
    for name in ("b.h5", "c.h5"):
        with h5py.File(name) as file, h5py.File("l1.h5") as data:
            assert (file.attrs["lolipops_version"], file.attrs["laser_frequency"]) == (
                "7.1",
                2.8e14,
            )
            assert dict(file["tdis/sampling"].attrs) == dict(data["tdis/sampling"].attrs)


def test_tdi_flags_that_were_dropped_are_noticed(run):
    with h5py.File(files.mojito(), "r+") as file:
        file["tdis/tdi_flags"][:] = 0
    assert "--dataset eta_flags" in run("segments l1.h5 --quiet").stderr


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize(("stated", "period"), [(3e5, 3e5), (1.5e9, 1.5e9), ("None", 3e5)])
def test_wrapped_ranges_are_no_light_times(run, version, stated, period):
    wrapped = {link: values % (period / 299_792_458) for link, values in files.RANGING.items()}
    files.instrument(version=version, ranging=wrapped, prn_ambiguity=stated)
    assert "--orbits" in run("augment data.h5", status=2).stderr
    assert "prn_ambiguity" in run("augment data.h5 --orbits data.h5", status=2).stderr
    run("augment data.h5 --arm-length 2.5Gm")
    run("segments data.h5 --variable telemetry")


def test_a_code_longer_than_the_arms_wraps_nothing():
    assert gaptdi.mask(files.instrument(prn_ambiguity=1e10)).gaps == Gaps()


@pytest.mark.parametrize("isgood", [True, False])
def test_lists_overrides_gwpys_flag(run, isgood):
    with h5py.File("flag.h5", "w") as file:
        file["a/known"] = np.array([(0, 0, 1000, 0)], SEGMENT)
        file["a/active"] = np.array([(100, 0, 150, 0)], SEGMENT)
        file["a"].attrs["isgood"] = isgood
    line = "segments flag.h5 --variable telemetry --quiet"
    for lists, expected in (("gaps", 95), ("valid", 5)):
        outcome = run(f"{line} --lists {lists}")
        assert outcome.table.median_duty_cycle_pct[0] == expected and not outcome.stderr
    assert ("--lists gaps" in run(line).stderr) == isgood


def lisaglitch(times, samples):
    with h5py.File("mask.h5", "w") as file:
        file.create_dataset("gap_mask", (samples,), float, fillvalue=1, chunks=True)[50:70] = np.nan
        file.attrs["sim_time_info -- [t0, t_end, dt]"] = (times[0], times[-1], times[1] - times[0])
    return gaptdi.read_gaps("mask.h5")


@pytest.mark.parametrize("dt", [0.1, 1 / 3, 0.3, 0.0731234])
@pytest.mark.parametrize("by_steps", [True, False])
def test_lisaglitch_at_a_late_origin(dt, by_steps):
    times = np.arange(2e9, 2e9 + 86400, dt) if by_steps else 2e9 + dt * np.arange(864_000)
    read = lisaglitch(times, len(times))
    assert read.gaps == Gaps([50], [70]) and read.record.dt == pytest.approx(dt, rel=3e-6)
    with pytest.raises(InputError, match="cut off"):
        lisaglitch(times, len(times) - 10)


HOLD = "import h5py; file = h5py.File('data.h5', 'r+'); print(flush=True); input()"


def test_a_file_that_another_program_is_writing(run, monkeypatch):
    monkeypatch.delenv("HDF5_USE_FILE_LOCKING", raising=False)
    files.instrument()
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen([sys.executable, "-c", HOLD], **pipes) as writer:
        writer.stdout.readline()
        for line in ("augment data.h5", "apply planned --to data.h5 --out b.h5"):
            said = run(line, status=2).stderr
            assert "is locked" in said and "damaged" not in said
    run("augment data.h5")


def test_a_file_system_with_no_locks(monkeypatch):
    files.instrument()
    real = h5py.File

    def without_locks(path, mode, locking=None):
        if locking is not False:
            raise OSError(errno.ENOLCK, "unable to lock file")
        return real(path, mode, locking=False)

    monkeypatch.setattr(h5py, "File", without_locks)
    assert gaptdi.read_gaps("data.h5").record.samples == files.SAMPLES


@pytest.mark.parametrize("size", [512, 4096])
def test_a_user_block(size):
    with open(files.instrument(user_block=size), "r+b") as file:  # noqa: PTH123
        file.write(b"start,end\n1,2\n")
    gaptdi.apply([(10, 20)], "data.h5", "copy.h5")
    assert gaptdi.mask("copy.h5", variable="telemetry").gaps == Gaps([40], [80])
    with h5py.File("orbits.h5", "w", userblock_size=size) as file:
        file["tps/ppr"] = np.full((3, len(LINKS)), 8.3)
        file.attrs.update(t0=0.0, dt=1000.0)
    assert gaptdi.mask("copy.h5", orbits="orbits.h5").gaps.start[0] == 40


@pytest.mark.parametrize(("t0", "expected"), [(175, [(400, 440)]), (50, [(0, 100), (900, 940)])])
def test_t0_chooses_the_grid_and_moves_no_gap(run, t0, expected):
    gaptdi.apply([(200, 210)], files.instrument(), "copy.h5")
    mask = gaptdi.mask("copy.h5", variable="telemetry", t0=t0)
    assert (list(mask.gaps), mask.record.t0, mask.record.duration) == (expected, t0, 575 - t0)
    run(f"export copy.h5 --variable telemetry --t0 {t0} --out a.csv")
    assert gaptdi.read_gaps("a.csv").gaps == mask.gaps
    assert gaptdi.mask("a.csv", variable="telemetry", t0=275).gaps == Gaps([0], [40])
    with pytest.raises(InputError, match="--t0"):
        gaptdi.mask("copy.h5", t0=600)


@pytest.mark.parametrize("hole", [False, True])
def test_long_light_times_are_read_from_a_few_rows(hole):
    with h5py.File(files.mojito(t0=0.0, dt=100.0, samples=123_456), "r+") as file:
        times = 100.0 * np.arange(123_456)
        truth = 8.3 + 0.02 * np.sin(4e-7 * times)
        file["ltts/ltt_31"][:] = np.where(hole & (abs(times - 345_600) < 200), np.nan, truth)
    orbit = gaptdi.read_gaps("l1.h5").orbit
    assert np.abs(np.interp(times, orbit.times, orbit.light_times["31"]) - truth).max() < 3e-8
