"""The answers by the sample, straight from their definitions, for short stretches."""

import numpy as np
from scipy import linalg

from gaptdi.science.runs import Spans
from gaptdi.science.sensitivity import STANDARD

DT = 5.0


def spans(*missions):
    edges = np.array([gap for gaps in missions for gap in gaps], dtype=float).reshape(-1, 2)
    mission = np.repeat(np.arange(len(missions)), [len(gaps) for gaps in missions])
    return Spans(edges[:, 0], edges[:, 1], mission, len(missions))


def centres(samples, first=0.0, dt=DT):
    return first + (np.arange(samples) + 0.5) * dt


def inside(times, gaps):
    return np.any([(times >= start) & (times < end) for start, end in gaps], axis=0)


def share_lost(signal, missing, noise=STANDARD, dt=DT):
    """The share of the SNR² that goes when the missing samples of a ring are fitted away."""
    inverse = 1 / noise.in_x2(np.fft.fftfreq(len(signal), dt))
    weighted = np.fft.ifft(np.fft.fft(signal) * inverse)
    at = np.flatnonzero(missing)
    block = np.fft.ifft(inverse).real[np.abs(at[:, None] - at)]
    fitted = linalg.cho_solve(linalg.cho_factor(block), weighted[at])
    return np.vdot(weighted[at], fitted).real / np.vdot(signal, weighted).real


def tone_seconds_lost(frequency, gaps, noise=STANDARD, samples=20_000, dt=DT):
    times = centres(samples, dt=dt)
    assert np.isclose(frequency * samples * dt, round(frequency * samples * dt))
    tone = np.exp(2j * np.pi * frequency * times)
    return share_lost(tone, inside(times, gaps), noise, dt) * samples * dt


def merger_in_x2(waveform, noise=STANDARD, samples=2**17):
    """Times and samples of a merger, from the frequency at which it fits in the ring."""
    from scipy.interpolate import CubicSpline

    times = centres(samples, -0.8 * samples * DT // DT * DT)
    frequency = np.fft.fftfreq(samples, DT)
    used = (frequency > waveform.frequency[0]) & (frequency < waveform.frequency[-1])
    f, phase = frequency[used], CubicSpline(waveform.frequency, waveform.phase)
    fade = np.clip(4 * (0.95 - phase(f, 1) / (2 * np.pi) / times[0]), 0, 1)
    spectrum = np.zeros(samples, dtype=complex)
    spectrum[used] = (
        np.interp(f, waveform.frequency, waveform.amplitude)
        * np.sin(np.pi / 2 * fade) ** 2
        * np.sqrt(noise.in_x2(f) / noise.strain(f))
        * np.exp(2j * np.pi * f * times[0] - 1j * phase(f))
    )
    return times, np.fft.ifft(spectrum)


def window(times, gaps, taper):
    values = 1.0 - inside(times, gaps)
    for start, end in gaps if taper else ():
        away = np.clip(np.maximum(start - times, times - end) / taper, 0, 1)
        values *= (1 - np.cos(np.pi * away)) / 2
    return values
