"""Gaps put into data: the right samples change, and nothing else does."""

import json
import os
from fractions import Fraction
from pathlib import Path

import h5py
import numpy as np
import pytest
from pytdi import Data, intervar, michelson
from scipy.signal.windows import hann

import gaptdi
from gaptdi import Gaps, InputError
from gaptdi.base.notes import collecting
from gaptdi.core.channels import LINKS
from gaptdi.io.data import arrays, lisainstrument
from tests.helpers import dense, runs_of, snapshot, write
from tests.io import files

BY_CHANNEL = {"sci_12": [(150, 150.25)], "ref_31": [(300, 307.5)], "mpr_23": [(400, 401)]}


@pytest.fixture(autouse=True)
def _small_spans(monkeypatch):
    """So that gaps straddle them."""
    monkeypatch.setattr(arrays, "_SPAN_SAMPLES", 300)
    monkeypatch.setattr(arrays, "_NEAR_SAMPLES", 5)
    monkeypatch.setattr(arrays, "_SPAN_BYTES", 200)


def flat(path):
    """Each series of a lisainstrument file of either version."""
    contents = {}
    for name, values in files.contents(path).items():
        for link in values.dtype.names or [None]:
            series = values if link is None else values[link]
            contents[f"{name}/{link}" if link else name] = np.broadcast_to(series, files.SAMPLES)
    return contents


@pytest.mark.parametrize("version", [1, 2])
def test_telemetry_gets_nan_in_each_channel_and_nothing_else(version):
    before = Path(files.instrument(version=version)).read_bytes()
    gaptdi.apply({**BY_CHANNEL, "all": [(10, 12)]}, "data.h5", "copy.h5")
    assert Path("data.h5").read_bytes() == before
    old, new = flat("data.h5"), flat("copy.h5")
    assert old.keys() == new.keys()
    for name, values in old.items():
        lost = [(40, 48)] if "carrier" in name else []
        if ("sci_carrier" in name or "isi_carrier" in name) and name.endswith("12"):
            lost.append((600, 601))
        if ("ref_carrier" in name or "rfi_carrier" in name) and name.endswith("31"):
            lost.append((1200, 1230))
        if name == "mprs/23":
            lost.append((1600, 1604))
        expected = np.where(dense(lost, files.SAMPLES), np.nan, values)
        assert np.array_equal(new[name], expected, equal_nan=True), name
    with h5py.File("copy.h5") as file:
        assert json.loads(file.attrs["gaptdi_applied"])["copy_of"] == "data.h5"


def test_pytdi_loses_the_samples_of_the_masks():
    source = {name: pairs for name, pairs in BY_CHANNEL.items() if name != "mpr_23"}
    gaptdi.apply(source, files.instrument(), "copy.h5")
    series = flat("copy.h5")
    beatnotes = {
        f"{kind}_{link}": series[f"debug/{kind}_carrier_fluctuations/{link}"]
        for kind in ("sci", "ref", "tmi")
        for link in LINKS
    }
    data = Data(beatnotes, {f"d_{link}": series[f"mprs/{link}"] for link in LINKS}, 4.0)
    etas = intervar.compute_etas(data)
    theirs = [np.isnan(michelson.compute_factorized_michelson(data, etas, rot=n)) for n in range(3)]
    for arguments in (
        {"source": "copy.h5"},
        {"source": data},
        {"source": source, "like": "data.h5"},
        {"source": source, "duration": 500, "light_times": data.delays},
        {"source": source, "duration": 500, "orbits": "data.h5"},
    ):
        assert np.array_equal(gaptdi.mask(**arguments, variable="X2,Y2,Z2"), np.invert(theirs))


@pytest.mark.parametrize(
    ("arguments", "first"),
    [
        ("gaps.csv", 400),  # no origin: from the start of the data, which is at 75 s
        ("gaps.csv --t0 0", 100),
        ("gaps.csv --t0 75", 100),
        ("own.csv", 100),
        ("own.csv --from-start", 400),
        ("dated.csv --t0 2035-01-01", 400),
        ("once.yaml", 400),
        ("once.yaml --t0 50", 300),
    ],
)
def test_a_source_with_an_origin_keeps_its_times(run, arguments, first):
    write("gaps.csv", "start_s,end_s\n100,110\n")
    write("dated.csv", "start,end\n2035-01-01T00:01:40,2035-01-01T00:01:50\n")
    write("once.yaml", "mission_duration: 1 d\nplanned: {a: {at: 100 s, duration: 10 s}}")
    gaptdi.export("gaps.csv", "own.csv", duration="1 h", variable="telemetry")
    outcome = run(f"apply {arguments} --to {files.instrument()} --out copy.h5 --quiet")
    assert gaptdi.read_gaps("copy.h5").gaps == Gaps([first], [first + 40])
    assert outcome.table.missing_samples.tolist() == [40] and not outcome.stderr


def test_mojito_gets_flags_by_its_own_light_times():
    source = {"tmi_23": [(500, 600)]}
    gaptdi.apply(source, files.mojito(), "copy.h5", filter_taps=145)
    old, new = files.contents("l1.h5"), files.contents("copy.h5")
    for name, variable in (("eta_flags", "eta"), ("tdi_flags", "X2,Y2,Z2")):
        fine = gaptdi.mask(source, duration=2500, variable=variable, arm_length="10.1 s").gaps
        expected = np.convolve(dense(fine, 10_000), np.ones(145), "same")[::10] > 0
        assert np.array_equal(
            new.pop(f"tdis/{name}"), np.maximum(old.pop(f"tdis/{name}"), expected)
        )
    assert all(np.array_equal(old[name], new[name]) for name in old)


def test_flags_that_were_never_written_or_are_absent():
    with h5py.File(files.mojito(), "r+") as file:
        del file["tdis/eta_flags"], file["tdis/tdi_flags"]
        file.create_dataset("tdis/tdi_flags", (1000,), "i8", compression="lzf")
    gaptdi.apply([(500, 600)], "l1.h5", "copy.h5")
    copy = gaptdi.read_gaps("copy.h5")
    for contents, variable in ((copy, "eta"), (copy.past_tdi, "X2")):
        assert contents.gaps == gaptdi.mask([(500, 600)], like="l1.h5", variable=variable).gaps


def test_a_gap_just_before_the_data_reaches_into_them():
    gaptdi.apply([(900, 995)], files.mojito(t0=1000.0), "copy.h5", t0=0)
    whole = gaptdi.mask([(900, 995)], duration=3500, arm_length="10.1 s", start=1000, step=2.5)
    flagged = runs_of(files.contents("copy.h5")["tdis/tdi_flags"] != 0)
    assert flagged == [*whole.gaps, (260, 261), (900, 901)] and flagged[0][0] == 0


@pytest.mark.parametrize("layout", ["rows", "columns", "fortran", "records", "spritz"])
def test_each_series_of_an_array_gets_its_own_mask(layout):
    data = np.random.default_rng(2).normal(size=(3, 400))
    records = np.rec.fromarrays([5.0 * np.arange(400), *data], names="t,X,Y,Z")
    forms = {"rows": data, "columns": data.T.copy(), "fortran": data.T, "records": records}
    source = {"tmi_23": [(500, 600)]}
    if layout == "spritz":
        with h5py.File("data", "w") as file:
            file["obs/tdi"] = records[:, None]
        gaptdi.apply(source, "data", "copy")
        copy = files.contents("copy")["obs/tdi"][:, 0]
    else:
        np.save("data.npy", forms[layout])
        gaptdi.apply(source, "data.npy", "copy", step="5 s", variable="X2,Y2,Z2")
        copy = np.load("copy")
    if copy.dtype.names:
        assert np.array_equal(copy["t"], records["t"])
        copy = np.array([copy[name] for name in "XYZ"])
    masks = gaptdi.mask(source, duration=2000, step=5, variable="X2,Y2,Z2").array("nan")
    assert not np.array_equal(masks[0], masks[1], equal_nan=True)
    assert np.array_equal(copy if len(copy) == 3 else copy.T, data * masks, equal_nan=True)


def test_a_taper():
    data = np.full(100, 2.0, np.float32)
    data[55] = np.nan
    copy = gaptdi.apply([(50, 60)], data, sample_rate=1, variable="telemetry", taper="10 s")
    window = [*np.ones(40), *hann(21)[10:20], *np.zeros(10), *hann(21)[1:11], *np.ones(30)]
    assert copy == pytest.approx(2 * np.array(window)) and copy.dtype == data.dtype
    assert data[50] == 2


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("gaps.csv --to data.h5 --out data.h5", "being read"),
        ("gaps.csv --to data.h5 --out gaps.csv", "being read"),
        ("gaps.csv --to data.h5 --out l1.h5", "not replaced"),
        ("gaps.csv --to gaps.csv --out copy", "no data that gaptdi knows"),
        ("gaps.csv --to absent.h5 --out copy", "no such file"),
        ("gaps.csv --to data.h5 --out copy --taper 1s", "laser noise"),
        ("gaps.csv --to data.h5 --out copy --order 31", "Leave --order out"),
        ("gaps.csv --to data.h5 --out copy --variable X2", "Leave --variable out"),
        ("gaps.csv --to data.h5 --out copy --step 5s", "Leave --step out"),
        ("gaps.csv --to l1.h5 --out copy --taper 1s", "gets flags"),
        ("gaps.csv --to whole.npy --out copy", "as floats"),
        ("gaps.csv --to flat.npy --out copy --variable X2,Y2", "holds 1 series"),
        ("sideband.csv --to data.h5 --out copy", "no such channel"),
        ("x2.csv --to data.h5 --out copy", "second time"),
        ("x2.csv --to l1.h5 --out copy", "--from-start"),
    ],
)
def test_refusals_change_nothing(run, arguments, words):
    files.instrument(), files.mojito()
    write("sideband.csv", "start_s,end_s,channel\n100,110,ref_sb_12\n")
    gaptdi.export(write("gaps.csv", "start_s,end_s\n100,110\n"), "x2.csv", duration="1 h")
    np.save("whole.npy", np.arange(1000))
    np.save("flat.npy", np.ones(1000))
    before = snapshot(".")
    assert words in run(f"apply {arguments}", status=2).stderr
    assert snapshot(".") == before


def test_a_source_that_covers_only_a_part_is_warned_of(run):
    write("gaps.csv", "start_s,end_s\n10,20\n")
    line = f"apply gaps.csv --duration 100s --to {files.instrument()} --out copy.h5 --quiet"
    assert "gives the rest of the data no gaps" in run(line).stderr


@pytest.mark.parametrize("data", ["data.h5", "data.npy"])
def test_only_an_unchanged_copy_is_replaced(data):
    files.instrument()
    np.save("data.npy", np.ones(2000))
    for pairs in ([(1, 2)], [(3, 4)]):
        gaptdi.apply(pairs, data, "copy", variable="telemetry")
    assert gaptdi.read_gaps("copy" if "h5" in data else np.load("copy")).gaps == Gaps([12], [16])
    before, content = os.stat("copy"), bytearray(Path("copy").read_bytes())  # noqa: PTH116
    content[len(content) // 2] ^= 1
    write("copy", bytes(content))
    os.utime("copy", ns=(before.st_atime_ns, before.st_mtime_ns))
    with pytest.raises(InputError, match="not replaced"):
        gaptdi.apply([(5, 6)], data, "copy")


def test_a_copy_appears_whole_or_not_at_all(monkeypatch):
    gaptdi.apply([(1, 2)], files.instrument(), "copy.h5")
    before = snapshot(".")

    def fail(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(lisainstrument, "in_full", fail)
    with pytest.raises(gaptdi.GaptdiError, match="could not be written"):
        gaptdi.apply([(3, 4)], "data.h5", "copy.h5")
    assert snapshot(".") == before


@pytest.mark.parametrize(("taper", "masked"), [(None, [0, 2, 3]), (1, [0, 2])])
def test_a_masked_array_keeps_its_mask(taper, masked):
    data = np.ma.array(np.ones(8), mask=np.isin(np.arange(8), [0, 2]))
    copy = gaptdi.apply([(2, 4)], to=data, step="1 s", variable="telemetry", taper=taper)
    assert np.flatnonzero(copy.mask).tolist() == masked and not copy.data[3] > 0
    assert (data.data == 1).all() and data.mask.sum() == 2


def test_fields_get_their_masks_by_name_and_the_copy_is_a_source(run):
    source = gaptdi.read_gaps({"tmi_23": [(100, 110)], "tmi_12": [(500, 501)]}, duration=1000)
    masks = gaptdi.mask(source, variable="X2,Y2,Z2")
    np.save("data.npy", np.zeros(4000, [(name, float) for name in "YZX"]))
    gaptdi.apply(masks, "data.npy", "copy.npy")
    for name, mask in masks.items():
        assert np.array_equal(np.isfinite(np.load("copy.npy")[name[0]]), mask)
    assert np.array_equal(gaptdi.mask("copy.npy"), masks)
    gaptdi.apply(masks, "data.npy", "tapered.npy", taper=10)
    assert "add --like tapered.npy" in run("export tapered.npy", status=2).stderr
    assert "squared" in run("apply copy.npy --to tapered.npy --taper 10s --out b.npy").stderr


def test_an_array_is_told_its_step_once_and_its_copy_remembers(run):
    np.save("data.npy", np.ones(1000))
    write("a.csv", "start_s,end_s\n100,110\n")
    write("b.csv", "start_s,end_s\n200,210\n")
    untouched = "--variable telemetry -q"
    assert "taken to be 0.25 s apart" in run("apply a.csv --to data.npy --out x.npy -q").stderr
    assert not run(f"apply a.csv --to data.npy --step 5s --out one.npy {untouched}").stderr
    assert not run(f"apply b.csv --to one.npy --out two.npy {untouched}").stderr
    assert np.flatnonzero(np.isnan(np.load("two.npy"))).tolist() == [20, 21, 40, 41]


def test_a_column_of_times_in_a_plain_table_is_warned_of(caplog):
    noise = np.random.default_rng(0).normal(size=(100, 3))
    gaptdi.apply([(2, 4)], to=noise, step=1)
    assert not caplog.records
    gaptdi.apply([(2, 4)], to=np.column_stack([np.arange(100.0), noise]), step=1)
    assert "rises evenly, as times do" in caplog.text


@pytest.mark.parametrize(
    ("source", "data", "words"),
    [
        ((100, 110), np.ones(9), "Put a gap in a list"),
        ([(1, 2)], {"sci_12": np.ones(9)}, "each of its arrays"),
        ([(1, 2)], [[1.0, 2.0], [1.0]], "differ in length"),
    ],
)
def test_what_a_program_may_pass_by_mistake(source, data, words):
    with pytest.raises(InputError, match=words):
        gaptdi.apply(source, to=data)


def test_many_gaps_in_one_span():
    gaps = [(start, start + 1) for start in range(0, 200, 3)]
    copy = gaptdi.apply(gaps, to=np.ones(200), step=1, variable="telemetry")
    assert np.flatnonzero(np.isnan(copy)).tolist() == list(range(0, 200, 3))


@pytest.mark.parametrize("kind", [float, Fraction, lambda step: f"{float(step)} s"])
@pytest.mark.parametrize(("step", "gap"), [(Fraction(1, 3), 3000), (Fraction(10, 3), 300)])
def test_a_step_that_is_no_decimal_gives_its_exact_grid(kind, step, gap):
    mask = gaptdi.mask([(1000, 1100)], duration="1 h", step=kind(step), variable="telemetry")
    assert (mask.record.samples, list(mask.gaps)) == (3600 / step, [(gap, gap * 11 // 10)])


def test_a_cut_mask_gets_a_caution_if_a_gap_outside_it_would_matter():
    def cautioned(source, **options):
        with collecting() as notes:
            gaptdi.apply(source, np.ones(4000), step="0.25 s", **options)
        return "mask-forgets-outside" in [note.code for note in notes]

    gaps = gaptdi.read_gaps({"sci_12": [(1000, 1100)], "ref_13": [(3000, 3001)]}, duration="1 h")
    x2, early = gaptdi.mask(gaps, start="1200 s"), gaptdi.mask(gaps, end="1000 s")
    assert cautioned(x2, taper="1 min") and cautioned(early, taper="1 min")
    assert not cautioned(x2) and not cautioned(x2, taper="5 s")
    for variable in ("telemetry", "ref_13,sci_12"):
        telemetry = gaptdi.mask(gaps, start="1110 s", variable=variable)
        assert cautioned(telemetry) and not cautioned(telemetry, variable="telemetry")
    uncut = gaptdi.apply(gaptdi.mask(gaps), np.ones(9600), t0=1200, taper="1 min")
    np.testing.assert_allclose(uncut, x2.array(taper="1 min"))
