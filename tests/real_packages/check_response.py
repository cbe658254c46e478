"""The response against fastgb and lisabeta. `make check-response` runs this."""

import lisaorbits
import numpy as np
import pytest
from fastgb.fastgb import FastGB
from lisabeta.lisa import lisa, lisa_fisher
from scipy.spatial.transform import Rotation

import gaptdi
from tests.science import dense

YEAR = 31_557_600.0


class EclipticOrbits(lisaorbits.EqualArmlengthOrbits):
    """lisaorbits 3 gives equatorial positions, and fastgb takes ecliptic ones."""

    def compute_position(self, t, sc=None):
        tilt = Rotation.from_euler("x", -23.439279, degrees=True).as_matrix()
        return super().compute_position(t, sc) @ tilt.T


def instrument_only():
    frequency = np.geomspace(1e-5, 1, 2000)
    return frequency, dense.michelson_noise(frequency) / dense.michelson_response(frequency)


def noise_of_a_and_t(f):
    """The PSDs of the first-generation A (and E) and T, as a fractional frequency."""
    x = 2 * np.pi * f * dense.ARM / 299_792_458
    readout, mass = (part * (x / dense.ARM) ** 2 for part in dense.link_noises(f))
    a = (
        8
        * np.sin(x) ** 2
        * ((2 + np.cos(x)) * readout + (6 + 4 * np.cos(x) + 2 * np.cos(2 * x)) * mass)
    )
    return a, 32 * (np.sin(x) * np.sin(x / 2)) ** 2 * (readout + 4 * np.sin(x / 2) ** 2 * mass)


@pytest.mark.parametrize(
    "binary",
    [
        (6.22e-3, -0.08, 2.1, 0.3, 0.66),
        (1e-3, 0.9, 5.0, 1.2, 1.5),
        (2.5e-2, -0.6, 0.4, 2.5, 1.9),
    ],
)
def test_a_binary_has_the_snr_that_fastgb_gives(binary):
    """The record is 100 days long, so that the orbit's phase and the polarisation matter."""
    frequency, latitude, longitude, polarisation, inclination = binary
    duration = 100 * 86_400.0
    model = FastGB(EclipticOrbits(), T=duration, delta_t=5, N=512)
    row = [frequency, 0, 1e-22, latitude, longitude, polarisation, inclination, 0]
    x, y, z = (np.asarray(series)[0] for series in model.get_fd_tdixyz(np.array([row]))[:3])
    in_a, in_t = noise_of_a_and_t(frequency)
    power = (abs(z - x) ** 2 / 2 + abs(x - 2 * y + z) ** 2 / 6) / in_a + abs(
        x + y + z
    ) ** 2 / 3 / in_t
    titles = "Frequency FrequencyDerivative Amplitude EclipticLatitude EclipticLongitude"
    titles += " Polarization Inclination InitialPhase"
    catalogue = {title: [value] for title, value in zip(titles.split(), row, strict=True)}
    record = gaptdi.read_gaps([(0, 1)], duration=duration)
    ours = gaptdi.impact(record, catalogue=catalogue, psd=instrument_only()).table("signals")
    print(ours.snr_without_gaps[0], np.sqrt(4 * power.sum() / duration))
    assert ours.snr_without_gaps[0] == pytest.approx(np.sqrt(4 * power.sum() / duration), rel=0.003)


@pytest.mark.parametrize(
    "angles", [(0.5, 1.7, 0.9, 0.4), (-0.3, 4.0, 2.0, 1.1), (1.1, 0.3, 1.2, 2.0)]
)
def test_a_merger_has_the_snr_and_the_sky_area_that_lisabeta_gives(angles):
    latitude, longitude, inclination, polarisation = angles
    theirs = {
        "m1": 9e5,
        "m2": 3e5,
        "chi1": 0.5,
        "chi2": 0.2,
        "Deltat": 0.0,
        "dist": 2e4,
        "phi": 0.0,
    }
    theirs |= {"beta": latitude, "lambda": longitude, "inc": inclination, "psi": polarisation}
    noise = {
        "InstrumentalNoise": "SciRDv1",
        "WDbackground": False,
        "WDduration": 0.0,
        "lowf_add_pm_noise_f0": 0.0,
        "lowf_add_pm_noise_alpha": 2.0,
    }
    options = {"approximant": "IMRPhenomD", "t0": 0.7, "timetomerger_max": 0.7, "LISAnoise": noise}
    snr = lisa.GenerateLISATDISignal_SMBH(theirs, **options)["SNR"]
    # Its differences are one-sided, and its usual steps put the area off by up to 7%.
    steps = {name: s / 100 for name, s in lisa_fisher.get_default_steps_smbh(1.2e6).items()}
    fisher = lisa_fisher.fisher_covariance_smbh(
        theirs, freqs=["log", 20_000], steps=steps, **options
    )
    sky = [list(fisher["list_params"]).index(name) for name in ("beta", "lambda")]
    area = 2 * np.pi * np.cos(latitude) * np.linalg.det(fisher["cov"][np.ix_(sky, sky)]) ** 0.5

    ours = {"Mass1": 9e5, "Mass2": 3e5, "Spin1": 0.5, "Spin2": 0.2, "Redshift": 2.5}
    ours |= {"distance_mpc": 2e4, "CoalescenceTime": 0.7 * YEAR}
    ours |= dict(zip(("latitude", "longitude", "inclination", "polarization"), angles, strict=True))
    result = gaptdi.impact(
        gaptdi.read_gaps([(0, 1)], duration=YEAR),
        catalogue={title: [value] for title, value in ours.items()},
        waveform="IMRPhenomD",
        psd=instrument_only(),
        errors=True,
    )
    our_snr = result.table("signals").snr_without_gaps[0]
    our_area = result.table("errors").set_index("parameter").error_without_gaps["sky_area"]
    print(our_snr, snr, our_area, area * np.degrees(1) ** 2)
    assert our_snr == pytest.approx(snr, rel=0.002)
    assert our_area == pytest.approx(area * np.degrees(1) ** 2, rel=0.01)
