"""Files exchanged with the real packages. `make check-formats` runs this in its own environment."""

import importlib.util
import subprocess
import sys
from pathlib import Path

import h5py
import lisainstrument
import lisaorbits
import numpy as np
import pytdi
import pytest
from gwpy.segments import DataQualityDict, DataQualityFlag, SegmentList
from mojito import MojitoL1File, writer
from mojito.sampling import LogUniformFrequencySampling, UniformTimeSampling
from pytdi import intervar, michelson
from scipy import signal

import gaptdi
from gaptdi.core.channels import LINKS
from gaptdi.core.orbit import keplerian
from gaptdi.core.record import Record
from gaptdi.io.orbits import read_orbit
from tests.helpers import events, missions, recording, runs_of

X2 = [(100.25, 289.75), (1000, 1189.25)]


@pytest.fixture
def source():
    return recording([(100.25, 200.5), (1000, 1100)], 2000)


@pytest.fixture
def generator():
    """lisaglitch's class of masks, loaded without the rest of its package, which needs PyTorch."""
    package = Path(importlib.util.find_spec("lisaglitch").origin).parent
    spec = importlib.util.spec_from_file_location("mask", package / "gap/mask.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module.GapMaskGenerator


def seconds(segments):
    return [(float(start), float(end)) for start, end in segments]


def test_gwpy_opens_ours(source):
    gaptdi.export(source, "a.txt", marks="gaps")
    assert seconds(SegmentList.read("a.txt")) == X2
    gaptdi.export(source, "a.h5", format="gwpy")
    flag = DataQualityFlag.read("a.h5")
    assert (seconds(flag.active), seconds(flag.known), flag.isgood) == (X2, [(0, 2000)], False)
    gaptdi.export(recording([], 10), "none.h5", format="gwpy")
    assert not DataQualityFlag.read("none.h5").active


def test_we_open_gwpys(source):
    flag = DataQualityFlag(
        "L0:A:1", known=[(0, 2000)], active=[(100.25, 200.5), (1000, 1100)], isgood=False
    )
    flag.write("a.h5")
    flag.active.write("a.txt", format="segwizard")
    assert gaptdi.read_gaps("a.h5").gaps == source.gaps
    assert gaptdi.read_gaps("a.txt", lists="gaps", duration=2000).gaps == source.gaps


def test_gwpys_default_flag_is_overridden(source):
    DataQualityFlag("L0:A:1", known=[(0, 2000)], active=[(100.25, 200.5), (1000, 1100)]).write(
        "a.h5"
    )
    assert gaptdi.read_gaps("a.h5", lists="gaps").gaps == source.gaps


def test_gwpy_opens_our_several_series(source):
    gaptdi.export(source, "a.h5", format="gwpy", variable="X2,sci_12")
    flags = DataQualityDict.read("a.h5")
    assert seconds(flags["L0:GAP_X2:1"].active) == X2
    assert seconds(flags["L0:GAP_SCI_12:1"].active) == [(100.25, 200.5), (1000, 1100)]


def test_we_open_lisaglitchs_at_a_late_origin(generator):
    sources = {"planned": {"a": {"rate_per_year": 3000, "duration_hr": 0.1}}, "unplanned": {}}
    theirs = generator(np.arange(2e9, 2e9 + 86400, 0.1), sources, True, 1, 2)
    mask = theirs.generate_mask()
    theirs.save_to_hdf5(mask, "a.h5")
    read = gaptdi.read_gaps("a.h5")
    assert list(read.gaps) == runs_of(mask != 1) != [] and read.record.fs == 10


@pytest.mark.parametrize("options", [{}, {"values": "bool"}, {"marks": "gaps"}])
def test_lisaglitch_opens_ours(source, generator, options):
    gaptdi.export(source, "a.h5", format="lisaglitch", **options)
    mask, _ = generator.load_mask_from_hdf5("a.h5")
    assert runs_of(mask != 1) == [(4 * start, 4 * end) for start, end in X2]
    assert generator.from_hdf5("a.h5").n_data == 8000


@pytest.mark.parametrize("seed", range(20))
def test_we_open_lisaglitchs_and_draw_the_same(generator, seed):
    rng = np.random.default_rng(seed)
    sources = {
        kind: {
            name: {
                "rate_per_year": round(10 ** rng.uniform(0.5, 3.5), 1),
                "duration_hr": round(10 ** rng.uniform(-3, 1), 4),
            }
            for name in "ab"
        }
        for kind in ("planned", "unplanned")
    }
    theirs = generator(np.arange(172_800) * 5.0, sources, bool(seed % 2), seed, seed + 1)
    mask = theirs.generate_mask()
    theirs.save_to_hdf5(mask, "a.h5", save_as_quality_flags=seed % 4 > 1)
    assert list(gaptdi.read_gaps("a.h5").gaps) == runs_of(mask != 1)
    text = "mission_duration: 10 d\ndt: 5 s\nrealizations: 1\nsampler: lisaglitch"
    (mission,) = missions(text, set=sources, seed=seed)
    assert list(mission.missing()) == runs_of(mask != 1), events(mission)


def test_mojito_lays_ours_over_its_own(source):
    with MojitoL1File("data.h5", "w") as file:
        writer.write_attrs(
            file, pipeline_name="test", laser_frequency=2.816e14, lolipops_version="0"
        )
        writer.create_tdis(file, UniformTimeSampling(t0=0.0, dt=0.25, size=8000))
        file.files[0]["tdis/eta_flags"][7000:7010] = 1
        file.files[0]["tdis/tdi_flags"][7000:7020] = 1
    theirs = gaptdi.read_gaps("data.h5")
    assert (list(theirs.gaps), list(theirs.past_tdi.gaps)) == ([(7000, 7010)], [(7000, 7020)])
    gaptdi.export(source, "flags.h5", format="mojito")
    with MojitoL1File(["data.h5", "flags.h5"]) as both:
        assert both.laser_frequency == 2.816e14
        both.tdis.check_consistent()
        assert runs_of(both.tdis.xyz_flags[:]) == [(401, 1159), (4000, 4757), (7000, 7020)]
        assert runs_of(both.tdis.eta_flags[:]) == [(401, 858), (4000, 4456), (7000, 7010)]


def mojito_brick(path, version, sampling):
    """A whole file, as the package's own writer lays it out."""
    with MojitoL1File(path, "w") as file:
        writer.write_attrs(
            file, pipeline_name="test", laser_frequency=2.816e14, lolipops_version=version
        )
        writer.create_tdis(file, sampling)
        writer.create_ltts(file, sampling)
        writer.create_orbits(file, sampling)
        writer.create_noise_estimates(
            file,
            UniformTimeSampling(t0=sampling.t0, dt=1000.0, size=2),
            LogUniformFrequencySampling(fmin=1e-4, fmax=0.1, size=3),
        )
        for link in LINKS:
            file.files[0][f"ltts/ltt_{link}"][:] = 8.339
        file.files[0]["tdis/X2"][:] = np.arange(sampling.size)


@pytest.mark.parametrize("like", [False, True])
def test_mojito_finds_our_overlay_consistent(source, like):
    version = "9.9" if like else "0.4.5"
    mojito_brick("data.h5", version, UniformTimeSampling(t0=0.0, dt=0.25, size=8000))
    gaptdi.export(source, "flags.h5", format="mojito", like="data.h5" if like else None)
    with MojitoL1File(["data.h5", "flags.h5"]) as both:
        both.check_consistent()
    writer.combine_bricks(["data.h5", "flags.h5"], "both.h5")
    combined = gaptdi.read_gaps("both.h5")
    assert list(combined.gaps) == [(401, 858), (4000, 4456)]
    # mojito 0.5 copies no tdi_flags here, from any brick. The manual says so.
    assert not len(combined.past_tdi.gaps)


def test_mojito_finds_a_copy_with_gaps_consistent():
    mojito_brick("data.h5", "1.0", UniformTimeSampling(t0=97729089.327664, dt=2.5, size=1000))
    source = {"tmi_23": [(500, 600)]}
    gaptdi.apply(source, "data.h5", "copy.h5")
    each = gaptdi.mask(source, duration=2500, step=2.5, variable="X2,Y2,Z2").array(marks="gaps")
    with MojitoL1File("copy.h5") as copy:
        copy.check_consistent()
        assert copy.is_complete and np.array_equal(copy.tdis.x2[:], np.arange(1000))
        assert np.array_equal(copy.tdis.aet_flags[:], each.any(axis=0))
    with MojitoL1File(["data.h5", "copy.h5"]) as both:
        both.check_consistent()


INSTRUMENT = """
import sys, lisainstrument
instrument = lisainstrument.Instrument(size=2000, **{settings})
if hasattr(instrument, "export_hdf5"):
    instrument.export_hdf5("a.h5", keep_all=True)
else:
    instrument.write("a.h5")
"""


def simulate(old, **settings):
    """Write a.h5 with lisainstrument 1.9 or 2.3."""
    first = str(Path(sys.prefix) / "v1") if old else ""
    script = INSTRUMENT.format(settings={"orbits": "static", **settings})
    subprocess.run(
        [sys.executable, "-c", f"import sys; sys.path.insert(0, {first!r})\n{script}"], check=True
    )


@pytest.mark.parametrize("old", [False, True])
def test_wrapped_ranges_are_refused(old):
    simulate(old, prn_ambiguity=3e5)
    with pytest.raises(gaptdi.InputError, match="--orbits"):
        gaptdi.mask("a.h5")


def michelsons(path, signals):
    data = pytdi.Data.from_instrument(path, signals=signals)
    etas = intervar.compute_etas(data)
    return data, np.array(
        [michelson.compute_factorized_michelson(data, etas, rot=n) for n in range(3)]
    )


@pytest.mark.parametrize("old", [False, True])
def test_the_whole_chain(old):
    """lisainstrument, apply, PyTDI, and then a decimation filter."""
    lisaorbits.KeplerianOrbits().write("orbits.h5", dt=1e5, size=20)
    simulate(old, **({} if old else {"orbits": "orbits.h5"}))
    source = {"sci_12": [(60, 60.25)], "tmi_23": [(150, 157.5)], "spacecraft_3": [(300, 301)]}
    gaptdi.apply(source, "a.h5", "copy.h5")
    series = {"variable": "X2,Y2,Z2"}
    for signals in ("total", "fluctuations"):
        data, theirs = michelsons("copy.h5", signals)
        lost = np.isnan(theirs)
        assert np.array_equal(theirs[~lost], michelsons("a.h5", signals)[1][~lost])
        assert np.array_equal(gaptdi.mask("copy.h5", **series), ~lost)
        assert np.array_equal(gaptdi.mask(data, **series), ~lost)
        assert np.array_equal(gaptdi.mask(source, like="a.h5", **series), ~lost)
    for taps, factor in ((145, 10), (64, 8), (31, 20)):
        kernel = signal.firwin(taps, 0.75 / factor, window=("kaiser", 8))
        filtered = signal.convolve(theirs, kernel[None], "same", method="direct")[:, ::factor]
        ours = gaptdi.mask("copy.h5", step=factor / 4, filter_taps=taps, **series)
        assert np.array_equal(ours, np.isfinite(filtered))


@pytest.mark.parametrize("old", [False, True])
def test_we_open_lisainstruments_and_agree_with_pytdi(old):
    simulate(old)
    with h5py.File("a.h5", "r+") as file:
        assert file.attrs["version"] == ("1.9.0" if old else lisainstrument.__version__)
        delays = {f"d_{link}": np.broadcast_to(file["mprs"][link][()], 2000) for link in LINKS}
        series = {
            f"{kind}_{link}": np.ones(2000) for kind in ("sci", "ref", "tmi") for link in LINKS
        }
        for link, start, end in (("12", 5, 6), ("31", 1200, 1230)):
            series[f"tmi_{link}"][start:end] = np.nan
            if old:
                rows = file["tmi_carriers"][start:end]
                rows[link] = np.nan
                file["tmi_carriers"][start:end] = rows
            else:
                file["tmi_carriers"][link][start:end] = np.nan
    data = pytdi.Data(series, delays, 4.0)
    theirs = michelson.compute_factorized_michelson(data, intervar.compute_etas(data))
    assert list(gaptdi.mask("a.h5").gaps) == runs_of(np.isnan(theirs))


def test_we_open_lisaorbits_and_have_the_same_keplerian_orbit():
    real = lisaorbits.KeplerianOrbits()
    real.write("a.h5", dt=5e5, size=70)
    read, own = read_orbit(Path("a.h5")), keplerian(Record(4 * 30_000_000))
    theirs = pytdi.Data.from_orbits(
        "a.h5", 1 / 7200, **{f"sci_{link}": np.ones(4000) for link in LINKS}
    )
    for column, link in enumerate(LINKS):
        ours = np.interp(7200 * np.arange(4000), read.times, read.light_times[link])
        assert ours == pytest.approx(theirs.delays[f"d_{link}"], abs=5e-8)
        assert own.light_times[link] == pytest.approx(
            real.compute_ltt(own.times)[:, column], abs=5e-7
        )
