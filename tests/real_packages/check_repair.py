"""lisainstrument, `apply`, `repair` and PyTDI in a chain. `make check-repair` runs this."""

import logging

import lisagwresponse
import lisaorbits
import numpy as np
import pytdi
import pytest

import gaptdi
from tests.imputation.beatnotes import (
    CHANNELS,
    RATE,
    glitch_snr,
    michelsons,
    snr_squared,
    spectral_excess,
)
from tests.real_packages.instrument import T0, simulate, write_orbits

SAMPLES = 40_000
SKY = {"ra": 1.0, "dec": 0.6}


def repaired(original, rows, name="repaired.h5"):
    """The repaired copy of a file that got these gaps: a first sample, a length and channels."""
    with open("gaps.csv", "w") as file:  # noqa: PTH123
        file.write("start_s,duration_s,channel\n")
        file.writelines(
            f"{start / RATE},{length / RATE},{names}\n" for start, length, names in rows
        )
    gaptdi.apply("gaps.csv", to=original, out="gappy.h5")
    result = gaptdi.repair("gappy.h5", out=name)
    assert result.summary.repaired.all() and not [n for n in result.notes if n.level == "caution"]
    return name


def random_gaps(rng):
    """One in each 5,000 samples, and a pair that lies close together."""
    kinds = [(1, "all"), (8, "all"), (40, "all"), (400, "sci_12"), (480, "tmi_31"), (3, "all")]
    kinds.append((int(rng.integers(1, 200)), "+".join(rng.choice(CHANNELS, 4, replace=False))))
    starts = 3000 + 5000 * rng.permutation(len(kinds)) + rng.integers(0, 1000, len(kinds))
    gaps = [(start, *kind) for start, kind in zip(starts, kinds, strict=True)]
    return [*gaps, (starts[5] + int(rng.integers(5, 300)), 1, "all")]


def check_glitches(original, copy, starts, most):
    for signals, evaluation in [
        ("fluctuations", "factorized"),
        ("fluctuations", "expanded"),
        ("total", "factorized"),
    ]:
        before, after = (
            michelsons(pytdi.Data.from_instrument(name, signals), evaluation)
            for name in (original, copy)
        )
        assert np.isfinite(after).all()
        for start in starts:
            near = slice(start - 1200, start + 1800)
            snr = glitch_snr((after - before)[:, near])
            excess = spectral_excess(after[:, near], before[:, near])
            print(f"{signals}, {evaluation}, sample {start}: SNR {snr:.1f}, spectrum {excess:.2f}")
            assert snr < most and excess < 1.1


@pytest.mark.parametrize(("seed", "lock"), [(1, "N1-12"), (2, "N4-32"), (3, "six")])
def test_random_gaps_leave_no_glitch(tmp_path, seed, lock):
    original = simulate(tmp_path / "original.h5", seed, SAMPLES, lock=lock)
    gaps = random_gaps(np.random.default_rng(seed))
    check_glitches(original, repaired(original, gaps), [start for start, *_ in gaps], 10)


@pytest.mark.parametrize("orbits", [{}, {"orbits": "static"}], ids=["moving", "fixed"])
def test_a_hundred_seconds_of_all_channels(tmp_path, orbits):
    original = simulate(tmp_path / "original.h5", 4, **orbits)
    check_glitches(original, repaired(original, [(12_000, 400, "all")]), [12_000], 15)


def test_uncorrected_clocks_get_a_caution(tmp_path, caplog):
    original = simulate(tmp_path / "original.h5", 5, noises=("laser", "test-mass", "oms", "clock"))
    gaptdi.apply([(3000, 3001)], to=original, out="gappy.h5")
    notes = gaptdi.repair("gappy.h5", out="repaired.h5").notes
    print(notes)
    assert "tdi-above-the-noise" in [note.code for note in notes]


def above_the_constellation():
    """The direction from which a wave meets all three arms alike."""
    first, second, third = lisaorbits.KeplerianOrbits().compute_position(np.array([T0]))[0]
    x, y, z = np.cross(second - first, third - first)
    return {"ra": np.arctan2(y, x), "dec": np.arctan2(z, np.hypot(x, y))}


def share_lost(folder, hplus, hcross, gaps, sky=SKY):
    """Of a wave's squared SNR. The two polarisations are functions of the time in the record."""
    time = np.arange(-2000, SAMPLES + 2000) / RATE
    wave = lisagwresponse.ReadStrain(
        T0 + time, hplus(time), hcross(time), orbits=write_orbits(folder), **sky
    )
    wave.write(str(folder / "gws.h5"), dt=1 / RATE, size=SAMPLES + 1000, t0=T0 - 100, mode="w")
    quiet = simulate(folder / "quiet.h5", 6, SAMPLES)
    loud = simulate(folder / "loud.h5", 6, SAMPLES, gws=str(folder / "gws.h5"))
    names = loud, quiet, repaired(loud, gaps, "loud-repaired.h5"), repaired(quiet, gaps)
    tdi = [michelsons(pytdi.Data.from_instrument(name)) for name in names]
    return 1 - snr_squared(tdi[2] - tdi[3]) / snr_squared(tdi[0] - tdi[1])


def fade(time):
    edge = np.minimum(time - 200, SAMPLES / RATE - 100 - time) / 1500
    return np.sin(np.pi / 2 * edge.clip(0, 1)) ** 2


def share_charged(gaps, **signal):
    logging.disable(logging.WARNING)
    pairs = [(start / RATE, (start + length) / RATE) for start, length, _ in gaps]
    record = gaptdi.read_gaps(pairs, duration=SAMPLES / RATE)
    kept = gaptdi.impact(record, fill_below="2 min", **signal).summary.median_snr_kept_pct[0]
    logging.disable(logging.NOTSET)
    return 1 - (kept / 100) ** 2


@pytest.mark.parametrize(("hertz", "length"), [(1e-3, 40), (3e-3, 1), (1e-2, 1), (1e-2, 40)])
def test_impact_charges_what_a_tone_loses(tmp_path, hertz, length):
    """The charge is a mean, so the gaps meet the tone at three phases.

    At 1 mHz the cost of a long gap also depends on which arms the wave stretches. There the tone is
    circular and comes from above, so that it turns evenly from arm to arm.
    """
    step = round((round(7000 / RATE * hertz) + 1 / 6) / hertz * RATE)
    gaps = [(11_000 + number * step, length, "all") for number in range(3)]
    cross, sky = (1e-20, above_the_constellation()) if hertz < 2e-3 else (6e-21, SKY)
    lost = share_lost(
        tmp_path,
        lambda t: 1e-20 * fade(t) * np.cos(2 * np.pi * hertz * t),
        lambda t: cross * fade(t) * np.sin(2 * np.pi * hertz * t),
        gaps,
        sky,
    )
    lost *= (fade(np.arange(SAMPLES) / RATE) ** 2).mean()
    charged = share_charged(gaps, tone=hertz)
    print(f"{hertz} Hz, {length} samples: {lost * SAMPLES / RATE / 3:.1f} s, {charged / lost:.2f}")
    assert charged == pytest.approx(lost, rel=0.25)


def test_impact_charges_what_a_merger_loses(tmp_path):
    """A Newtonian chirp from 2.5 to about 8 mHz. The wave crosses LISA some 500 s off its time."""
    merger_at = 8000.0

    def chirp(time):
        left = (merger_at + 300 - time).clip(100)
        frequency = 2.5e-3 * (left / merger_at) ** -0.375
        ending = np.sin(np.pi / 2 * ((merger_at - time) / 400).clip(0, 1)) ** 2
        size = 1e-20 * (frequency / 2.5e-3) ** (2 / 3) * fade(time) * ending
        return size * np.exp(-2j * np.pi * 1.6 * frequency * left)

    gaps = [(start, 8, "all") for start in (12_000, 17_300, 22_500, 27_000)]
    lost = share_lost(tmp_path, lambda t: chirp(t).real, lambda t: chirp(t).imag, gaps)
    hertz = np.fft.rfftfreq(1 << 15)[30:500]
    strain = np.fft.rfft(chirp(np.arange(merger_at + 500)).real, 1 << 15)[30:500]
    strain *= np.exp(2j * np.pi * hertz * merger_at)
    columns = np.c_[hertz, strain.real, strain.imag]
    np.savetxt("chirp.csv", columns, delimiter=",", header="frequency_hz,real,imag", comments="")
    charged = share_charged(gaps, signal="chirp.csv", merger_at=merger_at)
    print(f"merger: {100 * lost:.2f}% lost, {charged / lost:.2f}")
    assert charged == pytest.approx(lost, rel=0.25)
