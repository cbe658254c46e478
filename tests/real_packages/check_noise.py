"""`noise` against a simulation by lisainstrument and PyTDI. `make check-noise` runs this."""

import lisainstrument
import numpy as np
import pytdi
import pytest
from pytdi import intervar, michelson, sagnac
from scipy import signal

import gaptdi

SAMPLES = 60_000
BANDS = [(0.08, 0.12), (0.25, 0.35), (0.45, 0.55), (0.7, 0.8), (0.9, 1.0)]
ROBSON_CORNISH_LIU = {"testmass_asds": 3e-15, "oms_asds": (1.5e-11, 0, 0, 0, 0, 0)}


def simulated(folder, noises):
    instrument = lisainstrument.Instrument(
        size=SAMPLES, seed=1, lock="six", laser_shape="white", **ROBSON_CORNISH_LIU
    )
    instrument.disable_all_noises(excluding=noises)
    instrument.export_hdf5(str(folder / "simulation.h5"))
    data = pytdi.Data.from_instrument(str(folder / "simulation.h5"))
    delays = {name: float(np.median(values)) for name, values in data.delays.items()}
    return pytdi.Data(data.measurements, delays, data.fs)


@pytest.fixture(scope="module")
def lasers(tmp_path_factory):
    return simulated(tmp_path_factory.mktemp("lasers"), ["laser"])


@pytest.fixture(scope="module")
def secondary(tmp_path_factory):
    return simulated(tmp_path_factory.mktemp("secondary"), ["test-mass", "oms"])


def by_pytdi(data, variable, evaluation, order):
    etas = intervar.compute_etas(data, order=order)
    if evaluation == "factorized" and variable == "X2":
        return michelson.compute_factorized_michelson(data, etas, order=order)
    if evaluation == "factorized":
        return sagnac.compute_factorized_sagnac(data, etas, order=order)
    combination = michelson.X2_ETA if variable == "X2" else sagnac.ALPHA2_ETA
    if evaluation == "expanded":
        return combination.build(**data.args)(etas, order=order)
    return (combination @ intervar.ETA_SET).build(**data.args)(data.measurements, order=order)


def amplitude(frequency, power, band):
    points = np.linspace(*band, 400)
    return np.sqrt(np.interp(points, frequency, power).mean())


def compare(data, variable, evaluation, order, column, bands):
    """Ours over theirs, in each band."""
    series = by_pytdi(data, variable, evaluation, order)[2000:-500]
    theirs = signal.welch(series, 4.0, window=("kaiser", 30), nperseg=4096, noverlap=3584)
    options = {"variable": variable, "evaluation": evaluation, "order": order}
    ours = gaptdi.noise(light_times=data.delays, **options).table("spectrum")
    ratios = [
        amplitude(ours.frequency_hz, ours[column] ** 2, band) / amplitude(*theirs, band)
        for band in bands
    ]
    print(variable, evaluation, order, column, np.round(ratios, 3))
    return ratios


@pytest.mark.parametrize("evaluation", ["factorized", "expanded", "expanded-raw"])
@pytest.mark.parametrize("variable", ["X2", "alpha2"])
@pytest.mark.parametrize(("order", "first"), [(5, 0), (11, 1), (21, 3), (31, 4), (45, 4)])
def test_the_laser_noise(lasers, variable, evaluation, order, first):
    """From band `first` up. Below it the simulation's own errors outweigh the kernel's."""
    ratios = compare(lasers, variable, evaluation, order, "laser_asd", BANDS[first:])
    assert ratios == pytest.approx([1] * len(ratios), abs=0.2)


@pytest.mark.parametrize("variable", ["X2", "alpha2"])
def test_the_secondary_noise(secondary, variable):
    ratios = compare(
        secondary, variable, "factorized", 45, "secondary_asd", [(0.003, 0.02), *BANDS]
    )
    assert ratios == pytest.approx([1] * len(ratios), abs=0.2)
