"""A copy shares nothing with its original, and is known again by its content."""

import json
import os
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest

import gaptdi
from gaptdi import Gaps, InputError
from gaptdi.io.data import copies
from tests.helpers import runs_of, snapshot
from tests.io import files

SERIES = "sci_carriers/12"


def link_dataset(file, other):
    file[SERIES] = h5py.ExternalLink(other, SERIES)


def link_group(file, other):
    del file["sci_carriers"]
    file["sci_carriers"] = h5py.ExternalLink(other, "sci_carriers")


def soft_link_to_external(file, other):
    file["elsewhere"] = h5py.ExternalLink(other, "sci_carriers")
    file[SERIES] = h5py.SoftLink("/elsewhere/12")


def virtual(file, other):
    layout = h5py.VirtualLayout((files.SAMPLES,), float)
    layout[:] = h5py.VirtualSource(other, SERIES, (files.SAMPLES,))
    file.create_virtual_dataset(SERIES, layout)


def external_storage(file, other):
    raw = str(Path(f"{other}.raw").absolute())
    file.create_dataset(SERIES, data=np.arange(2000.0), external=[(raw, 0, 16_000)])


def second_name(file, _other):
    file[SERIES] = file["sci_carriers/13"]


def loop(file, other):
    link_dataset(file, other)
    file["debug/top"] = h5py.SoftLink("/")


def scale_offset(file, _other):
    file.create_dataset(SERIES, data=np.linspace(0, 7, files.SAMPLES) ** 2, scaleoffset=3)


def integers(file, _other):
    file[SERIES] = np.arange(files.SAMPLES, dtype=np.int32)


def one_column(file, _other):
    file[SERIES] = np.arange(2000.0)[:, None]


def data_with(change, other="other.h5"):
    files.instrument("other.h5")
    with h5py.File(files.instrument(), "r+") as file:
        del file[SERIES]
        change(file, other)
        file[SERIES].attrs["unit"] = "Hz"
    return "data.h5"


@pytest.mark.parametrize("is_absolute", [False, True])
@pytest.mark.parametrize(
    "change",
    [
        *(link_dataset, link_group, soft_link_to_external, virtual, external_storage),
        *(second_name, loop, scale_offset, integers, one_column),
    ],
)
def test_only_the_gaps_of_the_copy_change(change, is_absolute):
    data_with(change, str(Path("other.h5").absolute()) if is_absolute else "other.h5")
    with h5py.File("data.h5") as file:
        expected, neighbour = file[SERIES][()].astype(float), file["sci_carriers/13"][()]
    expected[40:48] = np.nan
    before = snapshot(".")
    gaptdi.apply({"sci_12": [(10, 12)]}, "data.h5", "far/copy.h5")
    assert before.items() < snapshot(".").items()
    for name in before:
        Path(name).unlink()
    with h5py.File("far/copy.h5") as file:
        np.testing.assert_array_equal(file[SERIES][()], expected, strict=True)
        np.testing.assert_array_equal(file["sci_carriers/13"][()], neighbour)
        assert file[SERIES].attrs["unit"] == "Hz"
    assert gaptdi.read_gaps("far/copy.h5").gaps == Gaps([40], [48])


@pytest.mark.parametrize("has_flags", [True, False])
def test_flags_go_into_the_copy_of_a_linked_group(has_flags):
    with h5py.File(files.mojito("other.h5"), "r+") as file:
        for name in () if has_flags else ("eta_flags", "tdi_flags"):
            del file["tdis"][name]
    with h5py.File(files.mojito(), "r+") as file:
        del file["tdis"]
        file["tdis"] = h5py.ExternalLink(str(Path("other.h5").absolute()), "tdis")
    before = snapshot(".")
    gaptdi.apply([(1000, 1100)], "l1.h5", "copy.h5")
    assert before.items() < snapshot(".").items()
    assert files.contents("copy.h5")["tdis/eta_flags"][400:440].all()


@pytest.mark.parametrize("link", [link_dataset, link_group, soft_link_to_external, virtual])
def test_an_earlier_copy_that_the_data_link_to_is_not_replaced(link):
    gaptdi.apply([(1, 2)], files.instrument(), "first.h5")
    with h5py.File("data.h5", "r+") as file:
        del file[SERIES]
        link(file, "first.h5")
    with pytest.raises(InputError, match="being read"):
        gaptdi.apply([(3, 4)], "data.h5", "first.h5")


def test_a_linked_file_that_is_missing_is_named(run):
    data_with(virtual)
    Path("other.h5").unlink()
    assert "other.h5, which is not there" in run("segments data.h5").stderr


def test_spritz_variables_go_by_name():
    rows = np.zeros(2000, [(name, float) for name in "tXYZ"])
    rows["t"] = 5.0 * np.arange(2000)
    with h5py.File("spritz.h5", "w") as file:
        file["obs/tdi"] = rows
    gaps = {"tmi_23": [(3000, 3100)]}  # X2 does not read this channel
    for variables in ("Z2,Y2,X2", "Y2,X2,Z2"):
        gaptdi.apply(gaps, "spritz.h5", "copy.h5", variable=variables)
        copy = files.contents("copy.h5")["obs/tdi"]
        assert [len(runs_of(np.isnan(copy[name]))) for name in "XYZ"] == [0, 1, 1]


def test_a_copy_is_known_after_cp():
    np.save("data.npy", np.ones(100))
    gaptdi.apply([(10, 20)], "data.npy", "a.npy", step="5 s", variable="telemetry")
    gaptdi.apply([(10, 20)], files.instrument(), "a.h5")
    for ending in ("npy", "npy.json", "h5"):
        shutil.copyfile(f"a.{ending}", f"b.{ending}")
        os.utime(f"b.{ending}", (1e9, 1e9))
    recording = gaptdi.read_gaps("b.npy")
    assert (recording.record.dt, recording.gaps) == (5, Gaps([2], [4]))
    assert copies.is_our_copy(Path("b.h5"))
    with h5py.File("b.h5", "r+") as file:
        file[SERIES][0] = 1
    assert not copies.is_our_copy(Path("b.h5"))


def test_a_copy_of_release_1_1_still_opens():
    np.save("old.npy", [1, np.nan, 1])
    stated = {"gaptdi": "1.1.0", "lists": "valid", "stage": "telemetry", "variable": "telemetry"}
    stated |= {"t0": "0", "dt": "5", "samples": "3", "values": "nan", "modified": 10**9}
    Path("old.npy.json").write_text(json.dumps({"gaptdi_applied": stated}))
    os.utime("old.npy", (1e9, 1e9))
    assert gaptdi.read_gaps("old.npy").record.dt == 5
