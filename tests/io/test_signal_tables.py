"""A signal or a noise curve reads the same in each layout that codes write."""

import re
from pathlib import Path

import numpy as np
import pytest

from gaptdi import InputError
from gaptdi.io.signal_tables import read_sensitivity, read_signal
from gaptdi.science.noise_curve import STANDARD
from gaptdi.science.waveforms import Spectrum, binary
from tests.helpers import write

WAVE = binary(1e6)
F, AMPLITUDE, PHASE = (a[2400::4] for a in (WAVE.frequency, 1e-18 * WAVE.amplitude, WAVE.phase))
H = AMPLITUDE * np.exp(-1j * PHASE)
PSD = STANDARD.strain(F)
PROBES = np.array([5e-4, 2e-3, 1e-2])


def text(header, *columns, **style):
    np.savetxt("table.txt", np.column_stack(columns), header=header, **style)
    return Path("table.txt")


def csv(header, *columns):
    return text(header, *columns, delimiter=",", comments="")


def npy(array):
    np.save("table.npy", array)
    return Path("table.npy")


def npz(**arrays):
    np.savez("table.npz", **arrays)
    return Path("table.npz")


def padded(values, first, last):
    return np.concatenate([[first], values, [last]])


def warned(caplog):
    return " ".join(record.message for record in caplog.records if record.levelname == "WARNING")


SIGNALS = {
    "plain": lambda: csv("frequency_hz,amplitude,phase", F, AMPLITUDE, PHASE),
    "other sign": lambda: csv("frequency_hz,amplitude,phase", F, AMPLITUDE, -PHASE),
    "wrapped": lambda: csv("f,amp,phi", F, AMPLITUDE, np.angle(H)),
    "badly unwrapped": lambda: csv("f,amp,phi", F, AMPLITUDE, np.unwrap(np.angle(H))),
    "units": lambda: csv("Phase (deg),Frequency [mHz],|h|", np.degrees(PHASE), 1e3 * F, AMPLITUDE),
    "falling": lambda: text("freq amplitude phase", F[::-1], AMPLITUDE[::-1], PHASE[::-1]),
    "no titles": lambda: text("", F, AMPLITUDE, PHASE),
    "parts": lambda: csv("f,Re(h),Im(h)", F, H.real, H.imag),
    "parts without titles": lambda: text("", F, H.real, H.imag),
    "padded": lambda: text("", padded(F, 0, 1), padded(AMPLITUDE, 0, 0), padded(PHASE, 0, 0)),
    "npy": lambda: npy([F, AMPLITUDE, PHASE]),
    "complex npy": lambda: npy(np.column_stack([F, H])),
    "npz": lambda: npz(h=H, freqs=F, mass=1e6),
}
NOISES = {
    "plain": lambda: csv("frequency_hz,psd", F, PSD),
    "any title": lambda: csv("frequency,sensitivity", F, PSD),
    "symbols": lambda: text("f[Hz] S_n(f)[1/Hz]", F, PSD),
    "no titles": lambda: text("", F, PSD),
    "amplitude": lambda: csv("f (mHz),ASD (1/sqrt(Hz))", 1e3 * F, np.sqrt(PSD)),
    "characteristic": lambda: csv("frequency,characteristic strain", F, np.sqrt(F * PSD)),
    "row of units": lambda: csv("frequency,psd\nmHz,1/Hz", 1e3 * F, PSD),
    "from zero": lambda: csv("f,psd", np.append(0, F), np.append(np.inf, PSD)),
    "npy from zero": lambda: npy([np.append(0, F), np.append(np.nan, PSD)]),
    "npy": lambda: npy(np.column_stack([F, PSD])),
    "npz": lambda: npz(psd=PSD, f=F),
}


@pytest.mark.parametrize("layout", SIGNALS)
def test_a_waveform(layout):
    actual, expected = (
        Spectrum(wave, STANDARD) for wave in (read_signal(SIGNALS[layout](), STANDARD), WAVE)
    )
    assert actual.time(PROBES) == pytest.approx(expected.time(PROBES), rel=1e-4)
    assert actual.amplitude(PROBES) == pytest.approx(expected.amplitude(PROBES), rel=1e-3)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("late", [-30 * 86_400, -7200, 7200])
def test_a_merger_at_another_time_is_refused_with_a_remedy_that_works(late, sign, caplog):
    phase = sign * (PHASE + 2 * np.pi * F * late)
    with pytest.raises(InputError, match="before" if late < 0 else "after") as refusal:
        read_signal(text("", F, AMPLITUDE, phase), STANDARD)
    verb, seconds = re.search(r"(add|take) 2 pi f times (\d+) s", str(refusal.value)).groups()
    phase += 2 * np.pi * F * int(seconds) * (1 if verb == "add" else -1)
    mended = Spectrum(read_signal(text("", F, AMPLITUDE, phase), STANDARD), STANDARD)
    assert mended.time(PROBES) == pytest.approx(Spectrum(WAVE, STANDARD).time(PROBES), abs=60)
    assert not warned(caplog)


def test_a_merger_some_cycles_early_is_warned_of(caplog):
    read_signal(text("", F, AMPLITUDE, PHASE - 2 * np.pi * F * 600), STANDARD)
    assert "before" in warned(caplog)


@pytest.mark.parametrize(("mass", "top"), [(30, 0.1), (1e4, 0.01), (1e6, 1e-3), (1e8, 1)])
def test_a_table_may_end_long_before_its_merger(mass, top, caplog):
    wave = binary(mass)
    rows = np.array([wave.frequency, wave.amplitude, wave.phase])[:, wave.frequency < top]
    read_signal(npy(rows), STANDARD)
    assert not warned(caplog)


@pytest.mark.parametrize(("end", "said"), [(-7200, "2 h before"), (7200, "2 h after"), (0, "")])
def test_a_curve_of_snr_that_ends_far_from_zero_is_warned_of(end, said, caplog):
    read_signal(text("", [-1e5, end - 100, end], [0, 0.1, 1]), STANDARD)
    assert said in warned(caplog) and bool(said) == bool(warned(caplog))


@pytest.mark.parametrize("layout", NOISES)
def test_a_noise_curve(layout):
    actual = read_sensitivity(NOISES[layout]()).strain(PROBES)
    assert actual / STANDARD.strain(PROBES) == pytest.approx(1, rel=1e-3)


@pytest.mark.parametrize(
    "table",
    [
        "time_s,cumulative_snr2\n-7200,0\n-3600,4\n0,16",
        "t (h);SNR\n-2;0\n-1;2\n0;4",
        "time_s,cumulative_snr2\n-7200,0\n-3600,1e37\n0,4e37",
    ],
)
def test_a_curve_of_snr(table):
    curve = read_signal(Path(write("curve.csv", table)), STANDARD)
    assert (curve.time.tolist(), curve.cumulative.tolist()) == ([-7200, -3600, 0], [0, 0.25, 1])


@pytest.mark.parametrize(
    ("make", "complaint"),
    [
        (lambda: text("", F[::60], AMPLITUDE[::60], np.angle(H)[::60]), "phase is wrapped"),
        (lambda: csv("time_s,strain", -1 / F, H.real), "Fourier-transform"),
        (lambda: csv("t,h_plus,h_cross", -1 / F, H.real, H.imag), "Fourier-transform"),
        (lambda: text("", -1 / F, H.real), "Fourier-transform"),
        (lambda: text("", -1 / F, H.real, H.imag), "Fourier-transform"),
        (lambda: csv("f,amplitude", F, AMPLITUDE), "Title them"),
        (lambda: text("", F, AMPLITUDE), "line .* cannot fall"),
        (lambda: csv("f,amp,phase", F, -AMPLITUDE, PHASE), "line 2: amp .* negative"),
        (lambda: csv("f,log10 amp,phase", F, AMPLITUDE, PHASE), "logarithm"),
        (lambda: csv("f,amp_22,amp_33,phase", F, AMPLITUDE, AMPLITUDE, PHASE), "has both"),
        (lambda: text("", F[:3], AMPLITUDE[:3], PHASE[:3]), "3 rows"),
        (lambda: npy([F, AMPLITUDE, PHASE * np.nan]), "row 1: column 3 is nan"),
        (lambda: npy(np.array([{}])), "cannot be read"),
        (lambda: Path(write("a.csv", "time_s,cumulative_snr2\n-1,0\n-1,1\n0,2")), "again"),
        (lambda: Path(write("a.csv", "time_s,cumulative_snr2\n")), "0 rows"),
    ],
)
def test_a_bad_signal_is_refused(make, complaint):
    with pytest.raises(InputError, match=complaint):
        read_signal(make(), STANDARD)


@pytest.mark.parametrize(
    ("make", "complaint"),
    [
        (lambda: text("", F, np.sqrt(PSD)), "If it is an amplitude"),
        (lambda: text("", F, 0 * PSD), "above zero"),
        (lambda: text("", 1e6 * F, PSD), "outside LISA's band"),
        (lambda: text("", F, PSD, PSD), "Title them"),
    ],
)
def test_bad_noise_is_refused(make, complaint):
    with pytest.raises(InputError, match=complaint):
        read_sensitivity(make())
