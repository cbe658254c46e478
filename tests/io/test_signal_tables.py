"""A signal or a noise curve reads the same in each layout that codes write."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from gaptdi import InputError
from gaptdi.io.signal_tables import read_noise, read_sensitivity, read_signal
from gaptdi.io.tables.curves import parse_table
from gaptdi.science.noise_curve import STANDARD
from gaptdi.science.waveforms import Spectrum, binary
from tests.helpers import write
from tests.science import dense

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
    "a root as a power": lambda: csv("f,S_n^(1/2) [Hz^-1/2]", F, np.sqrt(PSD)),
    "characteristic by its formula": lambda: csv("f,h_n = sqrt(f S_n)", F, np.sqrt(F * PSD)),
    "row of units": lambda: csv("frequency,psd\nmHz,1/Hz", 1e3 * F, PSD),
    "from zero": lambda: csv("f,psd", np.append(0, F), np.append(np.inf, PSD)),
    "npy from zero": lambda: npy([np.append(0, F), np.append(np.nan, PSD)]),
    "npy": lambda: npy(np.column_stack([F, PSD])),
    "npz": lambda: npz(psd=PSD, f=F),
    "zeros below a cut-off": lambda: csv("f,psd", F, PSD * (F > 1e-4)),
    "infinite outside a band": lambda: npy([F, np.where(abs(F - 0.02) < 0.0199, PSD, np.inf)]),
    "arrays": lambda: parse_table((F, PSD), "--psd"),
    "one array": lambda: parse_table(np.column_stack([F, PSD]), "--psd"),
    "frame": lambda: parse_table(pd.DataFrame({"asd": PSD**0.5, "f_mHz": 1e3 * F}), "--psd"),
    "series": lambda: parse_table(pd.Series(PSD, F), "--psd"),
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
        *(f"t (h);{snr}\n-2;0\n-1;2\n0;4" for snr in ("SNR X2", "snr_A2", "SNR (TDI 2)", "rho_22")),
        *(
            f"t (h);{snr}\n-2;0\n-1;4\n0;16"
            for snr in ("SNR²", "SNR_X2^2", "rho**2", "snr2_X2", "snr_pow2", "SNR-2")
        ),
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
        (lambda: csv("t/M,strain", np.arange(len(F)), H.real), "t/M.* unit that is not known"),
        (lambda: csv("f [1/M],amp,phase", F, AMPLITUDE, PHASE), "unit that is not known"),
        (lambda: csv("f [nHz],amp,phase", F, AMPLITUDE, PHASE), "unit that is not known"),
        (lambda: csv("f [rad/s],amp,phase", F, AMPLITUDE, PHASE), "unit that is not known"),
        (lambda: csv("f,characteristic amplitude,phase", F, AMPLITUDE, PHASE), "Title them"),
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
        (lambda: text("", F, PSD, PSD), "Title them .* --psd-column 3"),
        (lambda: text("", F, PSD * (np.arange(len(F)) != 9)), "line 10: .* above zero"),
    ],
)
def test_bad_noise_is_refused(make, complaint):
    with pytest.raises(InputError, match=complaint):
        read_sensitivity(make())


@pytest.mark.parametrize(
    ("make", "column", "kind"),
    [
        (lambda: text("", F, np.sqrt(PSD)), None, "asd"),
        (lambda: text("", F, F, np.sqrt(F * PSD)), "3", "characteristic"),
        (lambda: csv("f,instrument,total", F, PSD / 2, PSD), "Total", None),
        (lambda: csv("f,psd,asd", F, PSD / 2, np.sqrt(PSD)), "asd", None),
    ],
)
def test_options_name_the_column_and_the_kind_of_the_noise(make, column, kind):
    actual = read_sensitivity(make(), column, kind).strain(PROBES)
    assert actual / STANDARD.strain(PROBES) == pytest.approx(1, rel=1e-3)


def test_series_and_quantities_keep_their_units():
    series = pytest.importorskip("gwpy.frequencyseries").FrequencySeries
    units = pytest.importorskip("astropy.units")
    for table in (
        series(PSD, frequencies=1e3 * F * units.mHz),
        series(np.sqrt(PSD), frequencies=F, unit=units.Hz**-0.5),
        (1e3 * F * units.mHz, PSD / units.Hz),
    ):
        actual = read_sensitivity(parse_table(table, "--psd")).strain(PROBES)
        assert actual / STANDARD.strain(PROBES) == pytest.approx(1, rel=1e-3)


@pytest.mark.parametrize(
    ("comment", "is_warned"),
    [("Column 1: frequency (mHz)", True), ("From 0.1 mHz on", False), ("In the mHz band", False)],
)
def test_a_unit_in_a_comment_gets_a_caution(comment, is_warned, caplog):
    rows = "".join(f"{f} {power}\n" for f, power in zip(F, PSD, strict=True))
    read_sensitivity(Path(write("noise.txt", f"# {comment}\n{rows}")))
    assert ("line 1 mentions mHz" in warned(caplog)) == is_warned


def test_the_noise_of_a_tdi_variable_gets_a_caution(caplog):
    read_sensitivity(text("", F, STANDARD.in_x2(F)))
    assert "like the noise of a TDI" in warned(caplog)


def test_a_waveform_that_is_past_tdi(caplog):
    table = text("", F, AMPLITUDE * np.sqrt(dense.x2_transfer(F)), PHASE)
    actual = Spectrum(read_signal(table, STANDARD, past_tdi=True), STANDARD).amplitude(PROBES)
    assert actual == pytest.approx(Spectrum(WAVE, STANDARD).amplitude(PROBES), rel=1e-3)
    assert not warned(caplog)
    read_signal(table, STANDARD)
    assert "--signal-kind tdi" in warned(caplog)


@pytest.mark.parametrize("past_tdi", [False, True])
def test_a_waveform_against_time(past_tdi):
    times, signal = dense.merger_in_x2(1e6, 1)
    if not past_tdi:
        frequency = np.abs(np.fft.fftfreq(len(times), dense.DT)).clip(1e-6)
        signal = np.fft.ifft(np.fft.fft(signal) / np.sqrt(dense.x2_transfer(frequency)))
    table = parse_table({"time_s": times, "h_plus": signal.real}, "--signal")
    actual = Spectrum(read_signal(table, STANDARD, past_tdi=past_tdi), STANDARD)
    expected = Spectrum(WAVE, STANDARD)
    assert actual.time(PROBES) == pytest.approx(expected.time(PROBES), rel=0.01, abs=2)
    assert actual.amplitude(PROBES) == pytest.approx(expected.amplitude(PROBES), rel=3e-3)


@pytest.mark.parametrize(
    "title",
    [
        *("sqrt(f*Sn)", "f*Sn", "fSn", "S_n(f) f", "sqrt(f) ASD", "amplitude (sqrt(f Sn))"),
        *("ASD^2", "hc^2", "h_c(f)²", "Sn**0.5", "characteristic strain squared", "h2Omega"),
    ],
)
def test_noise_whose_title_is_a_formula_needs_its_kind(title):
    table = csv(f"f,{title}", F, np.sqrt(F * PSD))
    with pytest.raises(InputError, match=r"is a formula.*--psd-kind"):
        read_sensitivity(table)
    actual = read_sensitivity(table, kind="characteristic").strain(PROBES)
    assert actual / STANDARD.strain(PROBES) == pytest.approx(1, rel=1e-3)


@pytest.mark.parametrize(
    "title",
    [
        "PSD [strain^2/Hz]",
        "Sn(f) sky-averaged",
        "Sn_f",
        "Sn (4 yr)",
        "Sn [Hz^-1]",
        "PSD (strain squared per Hz)",
        "PSD (df/f)",
        "PSD (10 years)",
        "PSD (10 Gpc)",
        "PSD [1/Hz] 0.5 yr",
    ],
)
def test_a_unit_or_a_remark_is_no_formula(title, caplog):
    assert read_sensitivity(csv(f"f [1/s],{title}", F, PSD)).strain(F) / PSD == pytest.approx(1)
    assert not warned(caplog)


@pytest.mark.parametrize(
    "unit",
    [
        "1/sqrt(Hz)",
        "1/rtHz",
        "1/√Hz",
        "Hz^-1/2",
        "1/Hz^0.5",
        "1/Hz**(1/2)",
        "per root Hz",
        "1/root(Hz)",
        "Hz⁻¹ᐟ²",
    ],
)
@pytest.mark.parametrize(("square", "power"), [("", 0.5), ("^2", 1), ("²", 1), ("**2", 1)])
def test_noise_per_root_hertz_is_an_amplitude_unless_that_unit_is_squared(unit, square, power):
    table = read_noise(csv(f"f,noise [({unit}){square}]", F, PSD**power))
    assert table.curve.values[1] / PSD == pytest.approx(1)


@pytest.mark.parametrize("factor", [1e-40, 1e6, 1e28])
def test_noise_that_is_far_from_lisas_gets_a_caution(factor, caplog):
    read_sensitivity(text("", F[F < 2e-4], PSD[F < 2e-4]))  # a narrow band is not far
    assert "LISA's" not in warned(caplog)
    read_sensitivity(text("", F, factor * PSD))
    assert "LISA's" in warned(caplog)


@pytest.mark.parametrize(
    "header",
    [
        *(f"{t},SNR^2,x" for t in ("t [10^5 s]", "t/1e5", "t (1000 s)", "t [5 s]", "t (10⁵ s)")),
        *(f"f,amp,{phase}" for phase in ("phase/2pi", "phase/(2 \u03c0)", "phase [pi rad]")),
        *("f [10^-3 Hz],amp,phase", "f [0.1 mHz],amp,phase", "f,amp [1e-21],phase"),
        "f,amp x 1e21,phase",
    ],
)
def test_a_title_with_a_factor_is_refused(header):
    with pytest.raises(InputError, match="has a factor"):
        read_signal(csv(header, F, AMPLITUDE, PHASE), STANDARD)


@pytest.mark.parametrize(
    "titles", ["amp (1e6 Msun),phase mod 2pi", "amp (M=1e6),phase [-pi..pi]", "amp (22),phase_22"]
)
def test_a_number_in_a_title_need_not_be_a_factor(titles):
    assert len(read_signal(csv(f"f,{titles}", F, AMPLITUDE, PHASE), STANDARD).frequency) == len(F)


def merger_amid_a_series():
    """Frequencies and amplitudes, and the times and strain that they give."""
    step, samples = 10.0, 2**17
    frequency, time = np.fft.rfftfreq(samples, step)[1:], step * (np.arange(samples) - samples // 2)
    wave = binary(2e6, 1, frequency)
    amplitude = 1e-18 * wave.amplitude / (1 + (1e-4 / frequency) ** 20)
    spectrum = amplitude * np.exp(-1j * wave.phase + 2j * np.pi * frequency * time[0])
    return frequency, amplitude, time, np.fft.irfft(np.append(0, spectrum)) / step


def test_a_series_that_goes_on_long_after_its_merger_keeps_its_snr():
    frequency, amplitude, time, strain = merger_amid_a_series()
    kept = time > -20_000
    actual = read_signal(csv("time_s,strain", time[kept], strain[kept]), STANDARD)
    expected = np.sqrt(4 * frequency[0] * (amplitude**2 / STANDARD.strain(frequency)).sum())
    assert Spectrum(actual, STANDARD).snr == pytest.approx(expected, rel=0.01)


def test_a_loud_transient_at_the_start_of_a_series_is_faded_out():
    *_, time, whole = merger_amid_a_series()
    kept = (time > -200_000) & (time < 5_000)
    clean = whole[kept]
    spoilt = np.append(np.abs(clean).max() * np.array([3, -2, 1]), clean[3:])
    expected, actual = (
        Spectrum(read_signal(csv("time_s,strain", time[kept], strain), STANDARD), STANDARD).snr
        for strain in (clean, spoilt)
    )
    assert actual == pytest.approx(expected, rel=1e-3)
