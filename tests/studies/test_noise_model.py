"""`noise_model` against a dense covariance, and on drawn noise."""

import astropy.units
import numpy as np
import pytest
from scipy import linalg

import gaptdi
from gaptdi import InputError
from tests.helpers import agrees, recording
from tests.helpers import dense as marked
from tests.science import dense

SAMPLES, DT = 1200, 5.0
TIMES, FREQUENCY = np.arange(SAMPLES) * DT, np.fft.rfftfreq(SAMPLES, DT)
VALID = ~marked([(0, 3), (200, 238), (240, 241), (250, 288), (600, 900), (1195, 1200)], SAMPLES)
SPECTRA = {
    "X2": dense.x2_noise,
    "red": lambda f: 1 + (5e-3 / f.clip(2e-4)) ** 6,
    "a line": lambda f: 1 + 1e5 / (1 + ((f - 0.02) / 2e-4) ** 2),
}


def covariance(psd):
    return linalg.circulant(np.fft.irfft(psd(FREQUENCY)) / (2 * DT))


def drawn(psd, count, seed=0):
    white = np.random.default_rng(seed).standard_normal((count, SAMPLES))
    return np.fft.irfft(np.fft.rfft(white) * np.sqrt(psd(FREQUENCY) / (2 * DT)))


@pytest.mark.parametrize("psd", SPECTRA.values(), ids=SPECTRA)
def test_it_agrees_with_the_dense_covariance_of_the_valid_samples(psd):
    noise, full = gaptdi.noise_model(VALID, psd, dt=DT), covariance(psd)
    series = drawn(psd, 3)
    series[2] += series[0]
    solved = np.linalg.solve(full[VALID][:, VALID], series[:, VALID].T)
    expected, mean = series[:, VALID] @ solved, full[:, VALID] @ solved[:, 0]
    series[:, ~VALID] = np.nan
    assert noise.fisher(series) == pytest.approx(expected, rel=1e-5, abs=1e-3)
    assert noise.inner(series[0], series[2]) == pytest.approx(expected[0, 2], rel=1e-6)
    assert noise.log_likelihood(series[1]) == pytest.approx(-expected[1, 1] / 2, rel=1e-6)
    assert np.abs(noise.inpaint(series[0]) - mean).max() < 1e-3 * mean.std()
    assert np.isnan(series[0, 0])


def test_with_no_gaps_it_is_the_usual_integral_in_the_noise_of_x2():
    noise = gaptdi.noise_model(gaptdi.mask(recording([], SAMPLES * DT), step="5 s"))
    tone = 1e-21 * np.cos(2 * np.pi * 3e-3 * TIMES)
    expected = 1e-42 * SAMPLES * DT / dense.x2_noise(np.array(3e-3))
    assert noise.inner(tone, tone) == pytest.approx(expected, rel=1e-9)


def test_chi_squared_has_the_right_mean_and_a_fit_scatters_by_its_fisher_errors():
    noise = gaptdi.noise_model(VALID, dt=DT)
    phase = 2 * np.pi * 5e-4 * TIMES
    templates = np.array([np.cos(phase), np.sin(phase)])
    errors = np.linalg.inv(noise.fisher(templates))
    draws = drawn(dense.x2_noise, 2000)
    assert agrees([noise.inner(x, x) for x in draws[:20]], VALID.sum())
    # A template that is inpainted and then weighted by the noise is zero in the gaps.
    filled = np.fft.rfft([noise.inpaint(template) for template in templates])
    fits = (draws * VALID) @ np.fft.irfft(filled * 2 * DT / noise.psd).T @ errors
    for fit, variance in zip(fits.T, errors.diagonal(), strict=True):
        assert agrees(fit**2, variance)
    # The negative control: with zeros in the gaps, the usual inner product is far too large.
    unaware = gaptdi.noise_model(np.ones(SAMPLES), dt=DT)
    assert not agrees([unaware.inner(x * VALID, x * VALID) for x in draws[:20]], VALID.sum())


def test_a_draw_completes_the_noise_and_the_mean_does_not():
    noise, whole = (gaptdi.noise_model(mask, dt=DT) for mask in (VALID, np.ones(SAMPLES)))
    draws = drawn(dense.x2_noise, 10)
    filled = [noise.inpaint(x, seed=100 + seed) for seed, x in enumerate(draws)]
    assert agrees([whole.inner(x, x) for x in filled], SAMPLES)
    assert not agrees([whole.inner(x, x) for x in map(noise.inpaint, draws)], SAMPLES)
    assert (filled[0][VALID] == draws[0][VALID]).all()
    assert (filled[0] == noise.inpaint(draws[0], seed=100)).all()


def test_a_gap_far_longer_than_the_memory_of_the_noise():
    times = dense.centres(30_000)
    missing, tone = dense.inside(times, [(20_000, 50_000)]), np.exp(2j * np.pi * 1e-3 * times)
    kept, whole = (
        gaptdi.noise_model(valid, dt=DT).fisher([tone.real, tone.imag]).trace()
        for valid in (~missing, missing | True)
    )
    assert 1 - kept / whole == pytest.approx(dense.share_lost(tone, missing), rel=1e-6)


def test_a_psd_may_be_a_table_or_a_series_and_may_have_a_band():
    psd, (x,) = SPECTRA["red"], drawn(SPECTRA["red"], 1)
    expected = gaptdi.noise_model(VALID, psd, dt=DT).inner(x, x)
    np.savetxt("psd.txt", np.c_[FREQUENCY, psd(FREQUENCY)])
    for table in ((FREQUENCY, psd(FREQUENCY)), "psd.txt"):
        assert gaptdi.noise_model(VALID, table, dt=DT).inner(x, x) == pytest.approx(expected)
    slow, banded = np.cos(2 * np.pi * 1e-3 * TIMES), (FREQUENCY, 1.0 * (FREQUENCY > 2e-3))
    assert gaptdi.noise_model(np.ones(SAMPLES), banded, dt=DT).inner(slow, slow) < 0.01
    series = pytest.importorskip("gwpy.frequencyseries").FrequencySeries
    of_gwpy = gaptdi.noise_model(VALID, series(psd(FREQUENCY), df=FREQUENCY[1]), dt=DT)
    assert of_gwpy.inner(x, x) == pytest.approx(expected)


def test_the_nulls_of_equal_arms_get_a_floor_and_a_warning(caplog):
    valid, frequency = ~marked([(5000, 5040)], 20_000), np.fft.rfftfreq(20_000, DT)
    steep = gaptdi.noise_model(valid, dense.strain_noise, dt=DT)
    assert (steep.psd[1:] == dense.strain_noise(frequency[1:])).all() and not caplog.records
    noise = gaptdi.noise_model(valid, lambda f: np.cos(np.pi * f / 0.06) ** 2 + 1e-30, dt=DT)
    assert "deep nulls, the first at 0.03 Hz" in caplog.text and noise.psd.min() > 1e-9


@pytest.mark.parametrize(
    ("band", "tone"), [((0, 2), 3e-4), ((1e-4, 9e-3), 3e-3), ((0.012, 0.014), 0.013)]
)
def test_one_lost_sample_leaves_the_snr_of_a_tone_in_any_band(band, tone):
    def psd(f):
        in_x2 = (np.sin(np.pi * f / 0.06) * np.sin(np.pi * f / 0.03)) ** 2 * (1 + (2e-3 / f) ** 2)
        return np.where((band[0] <= f) & (f <= band[1]), in_x2, np.inf)

    samples = np.arange(400_000)
    signal = np.sin(2 * np.pi * tone * 0.25 * samples) * np.hanning(len(samples))
    squared = gaptdi.noise_model(samples != 10, psd, dt=0.25).inner(signal, signal)
    assert squared == pytest.approx(2 * 0.25 * (signal @ signal) / psd(tone), rel=0.01)


def test_a_series_may_have_a_unit():
    noise = gaptdi.noise_model(VALID, dt=5)
    assert noise.inner(TIMES * astropy.units.Hz, TIMES) == noise.inner(TIMES, TIMES)


def test_with_no_data_nothing_is_known():
    assert gaptdi.noise_model(np.zeros(50), dt=DT).inner(np.ones(50), np.ones(50)) == 0


@pytest.mark.parametrize(
    ("use", "complaint"),
    [
        (lambda: gaptdi.noise_model(VALID), "dt=5"),
        (lambda: gaptdi.noise_model(VALID / 2, dt=5), "true where"),
        (lambda: gaptdi.noise_model(VALID, lambda f: f - 0.01, dt=5), "above zero"),
        (lambda: gaptdi.noise_model(VALID, 3.0, dt=5), "no table"),
        (lambda: gaptdi.noise_model(gaptdi.mask("planned")), "the limit is"),
        (lambda: gaptdi.noise_model(gaptdi.mask("planned", variable="X2,Y2")), "several"),
        (lambda: gaptdi.noise_model(VALID, dt=5).inpaint(TIMES[1:]), "1,200 samples"),
        (lambda: gaptdi.noise_model(VALID, dt=5).inpaint(1j * TIMES), "real series"),
        (lambda: gaptdi.noise_model(VALID, dt=5).inpaint(TIMES * np.nan), "sample 3"),
        (lambda: gaptdi.noise_model(VALID, dt=5).fisher(TIMES), "a row for each"),
    ],
)
def test_bad_input(use, complaint):
    with pytest.raises(InputError, match=complaint):
        use()


def test_a_masked_sample_that_the_mask_has_as_valid_is_refused():
    noise = gaptdi.noise_model([1, 1, 0, 1], lambda f: 2 + 0 * f, dt=1)
    assert noise.inner(np.ma.masked_equal([1, 2, 9, 3], 9), [1, 1, 1, 1]) == pytest.approx(6)
    with pytest.raises(gaptdi.InputError, match="at sample 1, which the mask has as valid"):
        noise.inner(np.ma.masked_equal([1, 2, 9, 3], 2), [1, 1, 1, 1])
