"""Measures what a repaired gap still costs a tone, and writes gaptdi/imputation/costs.csv.

The data are lisainstrument's, with moving arms. Tones go into A and into E, in two phases, and
through the same least squares as in `repair`. The cost is the squared SNR that they lose over the
three variables together, in seconds of the tone. It needs the packages of `make check-repair`.
"""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytdi

from gaptdi.core.channels import BEATNOTES, LINKS, parse_channels
from gaptdi.core.gaps import Gaps
from gaptdi.imputation.costs import GROUPS, TABLE
from gaptdi.imputation.filling import Beatnotes, measure_noise
from gaptdi.imputation.least_squares import solve
from gaptdi.imputation.michelson import Michelsons, footprint
from gaptdi.imputation.noise import nominal_spectra
from gaptdi.imputation.plan import CONTEXT
from tests.real_packages.instrument import simulate

RATE = 4.0
LENGTHS = (1, 2, 4, 8, 16, 24, 30, 33, 36, 40, 80, 160, 320, 480)
MILLIHERTZ = (0.1, 0.2, 0.3, 0.5, 0.7, 1, 1.5, 2, 2.5, 3, 4, 5, 7, 10, 14, 20, 27, 45, 75, 105, 500)
"""The higher ones lie between the nulls of X2, where it has no signal."""
PRIOR_HZ = 300.0


def seconds_lost(tdi, noise, spectra, channels, length, lead):
    """For each frequency. TDI is undefined in the first `lead` samples of its stretch."""
    samples = np.tile(lead + CONTEXT + np.arange(length), len(channels))
    responses = [PRIOR_HZ * r[lead:] for r in tdi.responses(np.repeat(channels, length), samples)]
    hertz = np.array(MILLIHERTZ) / 1e3
    phase = 2 * np.pi * np.outer(hertz, np.arange(responses[0].shape[0]) / RATE)
    tones = np.zeros((3, 2, 2, *phase.shape))  # by variable, by the one that has it, and by phase
    tones[0, 0] = tones[1, 1] = np.cos(phase), np.sin(phase)
    tones = tones.reshape(3, -1, phase.shape[1])
    corrections, _ = solve(tones, responses, noise)
    change = np.array([(response @ corrections).T for response in responses])

    # (h|h) - (h + change|h + change), with the inner product of the nominal noise.
    grid = np.linspace(0, RATE / 2, spectra.shape[1])
    at_tone = np.array([np.tile(np.interp(hertz, grid, spectrum), 4) for spectrum in spectra])
    overlap = (2 * (tones * change).sum(axis=2) / RATE / at_tone).sum(axis=0)
    power = np.abs(np.fft.rfft(change, 2 * len(grid) - 2) / RATE) ** 2 / spectra[:, None]
    norm = 4 * grid[1] * power[..., (grid > 0) & (grid < 0.9)].sum(axis=(0, 2))
    seconds = (-2 * overlap - norm) * np.append(*np.split(at_tone[:2].ravel(), 4)[::3])
    return seconds.reshape(4, -1).mean(axis=0).clip(0)


def main():
    with tempfile.TemporaryDirectory() as folder:
        data = pytdi.Data.from_instrument(simulate(Path(folder, "data.h5"), seed=1))
    light_times = {link: data.delays[f"d_{link}"] for link in LINKS}
    hertz = np.array([data.measurements[name] for name in BEATNOTES])
    beatnotes, reach = Beatnotes(hertz, light_times, RATE, 0), footprint(light_times, RATE)
    noise = measure_noise(beatnotes, Gaps([1000], [hertz.shape[1]]), reach)
    rows = []
    for length in LENGTHS:
        part = beatnotes.part(1000, 1000 + 2 * (reach[1] + CONTEXT) + length)
        tdi = Michelsons(part.light_times, RATE)
        impulses = [r[:512].toarray() for r in tdi.responses(np.arange(18), np.zeros(18, int))]
        spectra = nominal_spectra(np.array(impulses), light_times["12"][1000], RATE)
        for name, (example, *_) in GROUPS.items():
            channels = [BEATNOTES.index(each) for each in sorted(parse_channels(example, name))]
            costs = seconds_lost(tdi, noise, spectra, channels, length, reach[1]).round(1)
            rows.append([name, length / RATE, *costs])
    table = pd.DataFrame(rows, columns=["channels", "gap_s", *(f"{f / 1e3:g}" for f in MILLIHERTZ)])
    table.sort_values("channels", kind="stable").to_csv(TABLE, index=False)


if __name__ == "__main__":
    main()
