import json
from pathlib import Path

import h5py
import numpy as np
import pytest

import gaptdi
from gaptdi import Gaps, InputError
from gaptdi.core.channels import LINKS
from gaptdi.io import dense
from tests.tdi import oracle

SEGMENT = [(name, "<i8") for name in ("start_time", "start_time_ns", "end_time", "end_time_ns")]


@pytest.fixture(autouse=True)
def _small_chunks(monkeypatch):
    """So that gaps straddle chunks."""
    monkeypatch.setattr(dense, "CHUNK_BYTES", 808)


def series(*gaps, size=2000, valid=1.0, gap=np.nan):
    values = np.full(size, valid)
    for start, end in gaps:
        values[start:end] = gap
    return values


def instrument(version):
    ranging = {link: np.linspace(8.2, 8.3 + i / 50, 2000) for i, link in enumerate(LINKS)}
    ranging["23"][1700] = np.nan
    gaps = {"sci": {"12": [(600, 601)]}, "ref": {}, "tmi": {"31": [(1200, 1230)]}}
    meta = {"t0": 75.0, "dt": 0.25, "size": 2000}
    with h5py.File("telemetry", "w") as file:

        def put(name, by_link):
            if version == 1:
                file[name] = np.rec.fromarrays(
                    [np.atleast_1d(by_link[k]) for k in LINKS], names=LINKS
                )
            else:
                file.create_group(name).update(by_link)

        file.attrs.update(meta if version == 1 else {"metadata_json": json.dumps(meta)})
        put("mprs", ranging)
        for kind, old in (("sci", "isi"), ("ref", "rfi"), ("tmi", "tmi")):
            totals, wobbles = f"{kind}_carriers", f"debug/{kind}_carrier_fluctuations"
            if version == 1:
                totals, wobbles = f"{old}_carriers", f"{old}_carrier_fluctuations"
            varying, constant = (totals, wobbles) if kind == "sci" else (wobbles, totals)
            put(varying, {link: series(*gaps[kind].get(link, [])) for link in LINKS})
            put(constant, dict.fromkeys(LINKS, 1.0))
    return {link: np.array([8.2, 8.3 + i / 50]) for i, link in enumerate(LINKS)}


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize("variable", ["X2", "Y2", "Z2"])
def test_lisainstrument_with_its_own_light_times(version, variable):
    gaps = [("sci_12", 600, 601), ("tmi_31", 1200, 1230), ("mpr_23", 1700, 1701)]
    case = oracle.Case(
        variable, "factorized", 45, 4.0, 2000, gaps, np.array([0, 1999]), instrument(version)
    )
    mask = gaptdi.mask("telemetry", variable=variable)
    assert list(mask.gaps) == oracle.by_pytdi(case)
    assert mask.record.t0 == 75


@pytest.mark.parametrize(
    ("name", "valid", "gap"),
    [("gap_mask", 1.0, np.nan), ("gap_mask", 1, 0), ("quality_flags", 0, 1)],
)
def test_lisaglitch(name, valid, gap, run):
    with h5py.File("mask", "w") as file:
        file[name] = series((0, 3), (90, 420), valid=valid, gap=gap)
        file.attrs["sim_time_info -- [t0, t_end, dt]"] = (10.0, 10 + 1999 * 5.0, 5.0)
    assert gaptdi.read_gaps("mask").gaps == Gaps([0, 90], [3, 420])
    said = run("augment mask").stderr
    for words in (
        "lisaglitch",
        "2,000 samples at 0.2 Hz",
        "t0 = 10 s",
        "gap",
        "as telemetry",
        "runs at 4 Hz",
    ):
        assert words in said
    assert "--sample-rate differs" in run("augment mask --sample-rate 4Hz", status=2).stderr


def mojito(*flags):
    with h5py.File("l1", "w") as file:
        file.create_group("tdis/sampling").attrs.update(t0=9e7, dt=0.25, size=2000)
        for name, gap in flags:
            file["tdis"][name] = series(gap, valid=0, gap=1).astype(np.uint8)


def test_mojitos_eta_flags_enter_at_the_eta_stage(run):
    mojito(("eta_flags", (100, 200)), ("tdi_flags", (100, 145)))
    outcome = run("augment l1")
    assert "eta stage" in outcome.stderr
    assert outcome.table.median_data_lost_days[0] * 345_600 == pytest.approx(357 - 56)
    assert gaptdi.mask("l1").gaps == Gaps([100], [145])
    assert gaptdi.mask(gaptdi.read_gaps("l1", dataset="eta_flags")).gaps == Gaps([100], [501])
    assert "eta stage" in run("augment l1 --evaluation expanded-raw", status=2).stderr


@pytest.mark.usefixtures("blank_figures")
def test_both_of_mojitos_flags_are_kept_apart(run):
    mojito(("eta_flags", (100, 200)), ("tdi_flags", (100, 145)))
    assert run("segments l1 --variable eta").table.median_duty_cycle_pct[0] == 95
    assert run("report l1").table.median_data_lost_days.isna().all()
    gaptdi.export("l1", "copy", format="mojito")
    copy = gaptdi.read_gaps("copy")
    assert (copy.gaps, copy.past_tdi.gaps) == (Gaps([100], [200]), Gaps([100], [145]))


def spritz():
    rows = np.rec.fromarrays(
        [5.0 * np.arange(2000), series((100, 120)), series(), series((120, 145))], names="t,X,Y,Z"
    )
    with h5py.File("l1", "w") as file:
        file["obs/tdi"] = rows[:, None]


@pytest.mark.parametrize("make", [spritz, lambda: mojito(("tdi_flags", (100, 145)))])
def test_data_past_tdi_are_never_widened(make, run):
    make()
    assert "already past TDI" in run("augment l1", status=2).stderr
    assert run("segments l1").table.median_duty_cycle_pct[0] == 97.75
    assert gaptdi.mask("l1", order=101).gaps == Gaps([100], [145])


@pytest.mark.parametrize(
    ("isgood", "gaps"), [(False, [(41, 80), (200, 240)]), (True, [(0, 41), (80, 400)])]
)
def test_time_that_gwpy_does_not_know_is_not_good(isgood, gaps):
    with h5py.File("flags", "w") as file:
        file["a/known"] = np.array([(1000, 0, 1050, 0), (1060, 0, 1100, 0)], SEGMENT)
        file["a/active"] = np.array([(1010, 250_000_000, 1020, 0), (1052, 0, 1055, 0)], SEGMENT)
        file["a"].attrs["isgood"] = isgood
        file.copy("a", "b")
    assert list(gaptdi.read_gaps("flags", dataset="a").gaps) == gaps
    with pytest.raises(InputError, match="--dataset: a, b"):
        gaptdi.read_gaps("flags")


def test_the_polarity_of_an_array_is_never_guessed():
    np.save("mask.npy", series((5, 9), valid=0, gap=1).astype(bool))
    with pytest.raises(InputError, match="--lists"):
        gaptdi.read_gaps("mask.npy")
    assert gaptdi.read_gaps("mask.npy", lists="gaps").gaps == Gaps([5], [9])
    assert gaptdi.read_gaps("mask.npy", lists="valid").gaps == Gaps([0, 9], [5, 2000])


@pytest.mark.parametrize(
    ("array", "lists"),
    [
        (series((1, 2)), "gaps"),
        (series(valid=-3.2), "valid"),
        (np.ones((4, 4)), "valid"),
        (np.array(["a"]), "gaps"),
        (np.arange(100, 110), "gaps"),
    ],
)
def test_an_array_that_is_no_mask(array, lists):
    np.save("mask.npy", array)
    with pytest.raises(InputError, match="mask"):
        gaptdi.read_gaps("mask.npy", lists=lists)


def test_unknown_and_incomplete_hdf5(run):
    with h5py.File("odd", "w") as file:
        file["x"] = [1]
    assert "no layout that gaptdi knows" in run("segments odd", status=2).stderr
    with h5py.File("odd", "w") as file:
        file["gap_mask"] = [1]
    before = Path("odd").read_bytes()
    assert "lacks a part" in run("segments odd", status=2).stderr
    assert Path("odd").read_bytes() == before
