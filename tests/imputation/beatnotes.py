"""A plain simulation of the beatnotes, and measures of a fill. It uses PyTDI, not gaptdi."""

import json

import h5py
import numpy as np
import pytdi
from pytdi import dsp, intervar, michelson
from scipy import signal

RATE = 4.0
LINKS = ("12", "23", "31", "13", "32", "21")
CHANNELS = [f"{kind}_{link}" for kind in ("sci", "ref", "tmi") for link in LINKS]
HERTZ_PER_METRE = 2.816e14 / 299_792_458
TO_AET = np.array([[-1, 0, 1], [1, -2, 1], [1, 1, 1]]) / np.sqrt([[2], [6], [3]])


def readout_asd(f, metres):
    return metres * 2 * np.pi * f * HERTZ_PER_METRE * np.sqrt(1 + (2e-3 / f) ** 4)


def test_mass_asd(f):
    return 2.4e-15 / (2 * np.pi * f) * HERTZ_PER_METRE * np.sqrt(1 + (4e-4 / f) ** 2)


test_mass_asd.__test__ = False


def simulate(samples=9000, seed=0, readout=1.0, test_mass=1.0):
    """Six free lasers on arms that stretch by up to 10 m/s. The last two scale the other noises."""
    rng, size = np.random.default_rng(seed), samples + 400
    f = np.fft.rfftfreq(size, 1 / RATE).clip(RATE / size)

    def noise(asd):
        return np.fft.irfft(np.fft.rfft(rng.normal(size=size)) * asd * np.sqrt(RATE / 2), size)

    time, arms = (
        np.arange(size) / RATE,
        {"12": (8.31, 3e-8), "23": (8.34, -2e-8), "13": (8.27, 1e-8)},
    )
    lasers = {link: noise(30 / (1 + (f / 1.3) ** 40)) for link in LINKS}
    masses = {link: noise(test_mass * test_mass_asd(f)) for link in LINKS}
    delays, beatnotes = {}, {}
    for link in LINKS:
        length, speed = arms["".join(sorted(link))]
        delays[f"d_{link}"] = length + speed * time
        far = (1 - speed) * dsp.timeshift(lasers[link[::-1]], -delays[f"d_{link}"] * RATE, 121)
        (adjacent,) = (other for other in LINKS if other[0] == link[0] and other != link)
        local = lasers[adjacent] - lasers[link]
        beatnotes[f"sci_{link}"] = far - lasers[link] + noise(readout * readout_asd(f, 6.35e-12))
        beatnotes[f"ref_{link}"] = local + noise(readout * readout_asd(f, 3.32e-12))
        beatnotes[f"tmi_{link}"] = (
            local + noise(readout * readout_asd(f, 1.42e-12)) + 2 * masses[link]
        )
    cut = [{name: x[200:-200] for name, x in each.items()} for each in (beatnotes, delays)]
    return pytdi.Data(*cut, RATE)


def with_gaps(data, gaps):
    """A copy with NaN in each of `gaps`, which are channels, a first sample and a length."""
    beatnotes = {name: np.array(series) for name, series in data.measurements.items()}
    for channels, start, length in gaps:
        for name in channels:
            beatnotes[name][start : start + length] = np.nan
    return pytdi.Data(beatnotes, data.delays, data.fs, data.delay_derivatives)


def write_instrument(name, data, version=2):
    """The layout of lisainstrument, with totals and fluctuations."""
    time = np.arange(len(data.delays["d_12"])) / RATE
    groups = {"mprs": {link: data.delays[f"d_{link}"] for link in LINKS}}
    for kind, old in (("sci", "isi"), ("ref", "rfi"), ("tmi", "tmi")):
        series = {link: data.measurements[f"{kind}_{link}"] for link in LINKS}
        prefix = f"debug/{kind}" if version == 2 else old
        groups[f"{prefix}_carrier_fluctuations"] = series
        groups[f"{prefix.removeprefix('debug/')}_carriers"] = {
            link: x + 9e6 + 0.1 * time for link, x in series.items()
        }
    with h5py.File(name, "w") as file:
        grid = {"t0": 1000.0, "dt": 1 / RATE, "size": len(time)}
        file.attrs.update({"metadata_json": json.dumps(grid)} if version == 2 else grid)
        for path, series in groups.items():
            if version == 2:
                file.update({f"{path}/{link}": x for link, x in series.items()})
            else:
                file[path] = np.rec.fromarrays(list(series.values()), names=list(series))
    return name


def michelsons(data, evaluation="factorized"):
    if evaluation == "factorized":
        etas = intervar.compute_etas(data, order=45)
        return np.array(
            [michelson.compute_factorized_michelson(data, etas, rot=n) for n in range(3)]
        )
    expanded = (michelson.X2, michelson.Y2, michelson.Z2)
    return np.array([each.build(**data.args)(data.measurements, order=45) for each in expanded])


def spectra(f, readout=1.0, test_mass=1.0):
    """Those of X2, of A2 and E2, and of T2, from their closed forms for equal arms."""
    x = 2 * np.pi * f * 8.33
    oms = readout_asd(f, readout * np.hypot(6.35e-12, 3.32e-12)) ** 2
    acc, common = (test_mass * test_mass_asd(f)) ** 2, np.sin(x) ** 2 * np.sin(2 * x) ** 2
    michelson_x = 64 * common * (oms + (3 + np.cos(2 * x)) * acc)
    a = 32 * common * ((2 + np.cos(x)) * oms + 2 * (3 + 2 * np.cos(x) + np.cos(2 * x)) * acc)
    t = 64 * common * (1 - np.cos(x)) * (oms + 2 * (1 - np.cos(x)) * acc)
    # Unequal arms fill the nulls, and leak A and E into T.
    floor = 1e-3 * (64 * oms * x**6 / (1 + x**6) + michelson_x)
    return michelson_x + floor, a + floor, t + floor


def glitch_snr(change, **levels):
    """The largest SNR in X2, Y2 or Z2, from 2 to 100 mHz, of a change that is zero at both ends."""
    f = np.fft.rfftfreq(1 << 16, 1 / RATE)
    band = (f > 2e-3) & (f < 0.1)
    power = np.abs(np.fft.rfft(change, 1 << 16)[:, band] / RATE) ** 2
    return np.sqrt(4 * f[1] * (power / spectra(f[band], **levels)[0]).sum(axis=1)).max()


def spectral_excess(repaired, clean):
    """The largest ratio of two spectra, in bands of 0.1 Hz up to 1 Hz."""
    f, (after, before) = signal.periodogram([repaired, clean], RATE, ("kaiser", 30), detrend=False)
    bands = [(f > low) & (f <= low + 0.1) for low in np.arange(10) / 10]
    return max(after[:, band].sum() / before[:, band].sum() for band in bands)


def snr_squared(xyz):
    """Over the three variables together, of a signal that fades in and out."""
    f = np.fft.rfftfreq(xyz.shape[1], 1 / RATE)[1:]
    _, a, t = spectra(f)
    power = np.abs(np.fft.rfft(TO_AET @ xyz)[:, 1:] / RATE) ** 2
    return 4 * f[0] * (power / [a, a, t])[:, f < 0.5].sum()
