from fractions import Fraction
from pathlib import Path

import h5py
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal.windows import hann

import gaptdi
from gaptdi import Gaps, InputError
from gaptdi.core import mask as mask_module
from gaptdi.core.record import Record
from tests.helpers import SMALL, recording, write

FORMS = [
    *(
        (name, {"marks": marks})
        for name in ("csv", "segwizard", "gwpy", "lisaglitch", "npy", "hdf5")
        for marks in ("gaps", "valid")
    ),
    *((name, {"values": "nan"}) for name in ("lisaglitch", "npy", "hdf5")),
    ("hdf5", {"taper": "500 s", "taper_shape": "planck"}),
    ("npy", {"taper": "3 s"}),
    ("mojito", {}),
]


@pytest.mark.parametrize(("format", "options"), FORMS)
@settings(max_examples=15)
@given(
    st.lists(st.tuples(st.integers(0, 40_000), st.sampled_from([1, 2, 50, 40_000])), max_size=4),
    st.sampled_from(["4", "10", "1/15", "3"]),
    st.sampled_from([0.0, -7.3, 97729089.327664, 2e9 + 0.1]),
)
def test_export_then_reading_gives_the_same_gaps(format, options, pairs, rate, t0):
    record = Record(40_000, Fraction(rate), t0)
    gaps = Gaps([a for a, _ in pairs], [a + n for a, n in pairs]).clip(0, 40_000)
    source = gaptdi.Recording.of("source", "", record, gaps, "", {"stage": "tdi", "variable": "X2"})
    gaptdi.export(source, "mask", format=format, **options)
    back = gaptdi.read_gaps("mask")
    assert (back.gaps, back.record, back.stage, back.variable) == (gaps, record, "tdi", "X2")


def test_telemetry_keeps_its_channels_in_csv():
    source = recording(
        [(10, 20, "sci_12"), (500, 501, ""), (700, 701, "mpr_31")], 1000, "start_s,end_s,channel"
    )
    gaptdi.export(source, "out.csv", variable="telemetry")
    assert gaptdi.mask("out.csv", variable="Y2").gaps == gaptdi.mask(source, variable="Y2").gaps


def test_any_realization_of_a_run(run):
    run(f"simulate --config {write('small.yaml', SMALL)}")
    listed = gaptdi.augment(masks="all").gaps.query("realization == 7 and gap_type == 'planned'")
    path = run("export --realization 7 --gap-type planned --t0 2e9").table.file[0]
    back = gaptdi.read_gaps(path)
    assert (back.gaps, back.record.t0) == (Gaps(listed.start_sample, listed.end_sample), 2e9)
    assert "0 to 11" in run("export --realization 12", status=2).stderr


def test_a_mojito_overlay_has_both_stages():
    gaptdi.export(recording([(100, 200)], 1000), "flags.h5", format="mojito")
    with h5py.File("flags.h5") as file:
        assert [file["tdis"][name][:].sum() for name in ("eta_flags", "tdi_flags")] == [456, 757]


def test_a_part_at_a_coarser_step():
    source = recording([(3, 12), (24.75, 25), (61, 70)], 100)
    mask = gaptdi.mask(source, variable="telemetry", start="10 s", end="62 s", step="5 s")
    assert mask.record == Record(11, Fraction(1, 5), 10.0)
    assert np.flatnonzero(mask.array(marks="gaps")).tolist() == [0, 2, 10]
    assert np.flatnonzero(np.isnan(mask.array("nan"))).tolist() == [0, 2, 10]


def test_tapers(monkeypatch):
    monkeypatch.setattr(mask_module, "_BLOCK", 7)
    source = recording([(50, 60)], 100, sample_rate=1)
    window = gaptdi.mask(source, variable="telemetry").array(taper="10 s")
    assert window == pytest.approx(
        [*np.ones(40), *hann(21)[10:20], *np.zeros(10), *hann(21)[1:11], *np.ones(30)]
    )
    part = gaptdi.mask(source, variable="telemetry", start=63).array(taper="10 s")
    assert np.array_equal(part, window[63:])
    gaptdi.export(source, "w.npy", variable="telemetry", taper="10 s", taper_shape="planck")
    k = np.arange(1, 10)
    assert np.load("w.npy")[60:69] == pytest.approx(1 / (1 + np.exp(10 / k - 10 / (10 - k))))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"step": "0 s"}, "above zero"),
        ({"step": "5 s", "filter_taps": 9, "values": "fraction", "format": "npy"}, "no share"),
        ({"from_start": True}, "--like"),
        ({"variable": "sci_14"}, "matches no channel"),
        ({"end": "2000 s"}, "--end"),
        ({"values": "nan"}, "cannot hold"),
        ({"values": "window", "format": "npy"}, "--taper"),
        ({"order": "5,7"}, "one of each"),
        ({"method": "closed-form"}, "no mask"),
        ({"format": "mojito", "variable": "telemetry"}, "none for the telemetry"),
        ({"format": "spritz"}, "not known"),
    ],
)
def test_refusals(options, words):
    with pytest.raises(InputError, match=words):
        gaptdi.export(recording([(1, 2)], 1000), "out.csv", **options)
    assert not Path("out.csv").exists()


@pytest.mark.parametrize(
    "format", ["csv", "segwizard", "gwpy", "lisaglitch", "mojito", "npy", "hdf5"]
)
def test_a_file_that_is_cut_off_is_refused(format):
    gaptdi.export(recording([(100, 200), (500, 600)], 1000), "whole", format=format)
    data = Path("whole").read_bytes()
    last_line = len(data) - 1 - data.rfind(b"\n", 0, -1)
    for cut in (3, len(data) // 2, *([last_line] if format in ("csv", "segwizard") else [])):
        with pytest.raises(InputError):
            gaptdi.read_gaps(
                write("cut", data[:-cut]), duration=1000, lists="valid" if format == "npy" else None
            )


@pytest.mark.parametrize("name", ["a.csv", "a.txt", "a.npy", "a.h5"])
def test_only_gaptdis_own_files_are_replaced(name):
    source = recording([(100, 200)], 1000)
    gaptdi.export(source, name, order=45)
    gaptdi.export(source, name, order=31)
    assert gaptdi.read_gaps(name).gaps == Gaps([400], [800 + 329])
    if name == "a.h5":
        with h5py.File(name, "a") as file:
            file["mine"] = [1]
    mine = Path(name).read_bytes() + b"1,2\n" * (name != "a.h5")
    with pytest.raises(InputError, match="not replaced"):
        gaptdi.export(source, write(name, mine))
    assert Path(name).read_bytes() == mine


def test_the_input_is_never_the_output():
    gaptdi.export(recording([(100, 200)], 1000), "a.csv", variable="telemetry")
    with pytest.raises(InputError, match="being read"):
        gaptdi.export("a.csv", "./a.csv")


def test_an_array_that_no_longer_fits_its_description_is_refused():
    gaptdi.export(recording([(100, 200)], 1000), "a.npy", step="5 s")
    np.save("a.npy", ~np.load("a.npy"))
    with pytest.raises(InputError, match=r"a\.npy\.json.*step of 5 s"):
        gaptdi.read_gaps("a.npy", lists="valid")


def test_a_date_as_origin_is_recorded():
    gaptdi.export(recording([(100, 200)], 1000, t0="2035-01-01"), "a.csv")
    assert "# time_zero: 2035-01-01T00:00:00+00:00" in Path("a.csv").read_text()
