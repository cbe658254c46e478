"""`noise_model`: the likelihood of data with gaps, for use in the user's own analysis.

This module checks the mask and the noise's power spectral density (PSD), and puts the PSD on the
frequencies of the mask's Fourier transform. The method is in `gaptdi.science.gapped_noise`.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import ndimage

from gaptdi.base import units
from gaptdi.base.arrays import Bools, Floats
from gaptdi.base.errors import InputError
from gaptdi.base.limits import Limit
from gaptdi.base.notes import caution
from gaptdi.core.gaps import Gaps
from gaptdi.core.mask import Mask
from gaptdi.io.signal_tables import between_padding, read_noise
from gaptdi.io.tables.curves import parse_table
from gaptdi.science.gapped_noise import NoiseModel
from gaptdi.science.noise_curve import STANDARD

MODEL_SAMPLES = Limit(200_000_000, "samples in a noise model")

_DEEPEST_NULL = 1e-4
"""A null is raised to this share of the PSD beside it."""
_LOWEST_NULL_HZ = 0.01
"""The first null of time-delay interferometry (TDI) is at 30 mHz. A dip at a frequency lower than
this constant is the PSD's own broad minimum."""

_OUT_OF_BAND = 1e6
"""Outside its band the PSD is this many times its largest value, which gives no weight."""


def noise_model(mask: Any, psd: Any = None, *, dt: units.Time | None = None) -> NoiseModel:
    """The inner product, likelihood, Fisher matrix and inpainting for a series with gaps.

    The missing samples are marginalised exactly. As in any analysis by Fourier transform, the noise
    is periodic over the mask. If your data are not, end the mask with a gap.

    Parameters
    ----------
    mask : Mask or array
        The mask of one series, from `gaptdi.mask`. Or an array that is true where data are valid.
    psd : function, table or gwpy FrequencySeries, optional
        The series' own one-sided PSD: a function of an array of hertz, a file, or arrays such as
        (frequencies, values). A table is interpolated as a power law, and held level beyond its
        ends. Zeros or infinities at either end mark frequencies to ignore. Very deep nulls are
        given a floor, with a warning. By default it is LISA's noise in X2, as a fractional
        frequency.
    dt : time, optional
        The time between samples, if the mask is an array.

    Returns
    -------
    NoiseModel

    Examples
    --------
    >>> import numpy as np
    >>> mask = gaptdi.mask("planned", end="2 d", step="5 s")
    >>> noise = gaptdi.noise_model(mask)
    >>> signal = 1e-22 * np.sin(2 * np.pi * 2e-3 * 5 * np.arange(mask.record.samples))
    >>> round(noise.inner(signal, signal) ** 0.5)
    97
    """
    gaps, samples, step = _grid_of(mask, dt)
    MODEL_SAMPLES.check(
        samples, "mask", 'Give gaptdi.mask a longer step, such as "5 s", or an end.'
    )
    frequency = np.asarray(np.fft.rfftfreq(samples, step), float)
    if psd is None:
        values = STANDARD.in_x2(frequency)
    else:
        values = _of_function(psd, frequency) if callable(psd) else _of_table(psd, frequency)
    band = _band_of(values, frequency)
    if psd is not None and len(gaps):
        values = _with_floor(np.where(band, values, 0.0), frequency)
    values = np.where(band, values, _OUT_OF_BAND * values[band].max())
    return NoiseModel(gaps, samples, step, values)


def _grid_of(mask: Any, dt: units.Time | None) -> tuple[Gaps, int, float]:
    """The gaps, the number of samples, and the seconds between them."""
    if isinstance(mask, Mask):
        if len(mask.series) > 1:
            name = next(iter(mask.series))
            raise InputError(f'mask holds several series. Give one, such as mask["{name}"].')
        if dt is not None:
            raise InputError("dt is for a mask that is an array, and a Mask has a step already.")
        gaps, samples, step = mask.gaps, mask.record.samples, mask.record.dt
    else:
        valid = np.asarray(mask)
        if valid.ndim != 1 or not np.isin(valid, (0, 1)).all() or dt is None:
            raise InputError(
                "mask must come from gaptdi.mask, or be a series that is true where data are "
                "valid. For such an array, give the seconds between samples too, as in dt=5."
            )
        gaps, samples, step = Gaps.from_mask(valid == 0), len(valid), units.seconds(dt, "dt")
    if samples < 2 or not step:
        raise InputError("A noise model needs two samples or more, and a time between them.")
    return gaps, samples, step


def _of_function(psd: Callable[[Floats], Any], frequency: Floats) -> Floats:
    """A function's values. If it has none at zero frequency, that takes the next one's."""
    values = np.empty(len(frequency))
    values[1:] = psd(frequency[1:])
    with np.errstate(all="ignore"):
        values[:1] = psd(frequency[:1])
    if not 0 < values[0] < np.inf:
        values[0] = values[1]
    return values


def _of_table(psd: Any, frequency: Floats) -> Floats:
    """A table's values, with zeros where it marks frequencies to ignore."""
    table = read_noise(parse_table(psd, "psd"))
    table_hz, power = table.curve.values
    is_cut_below, is_cut_above = table.is_cut  # by zeros or infinities at that end
    if frequency[-1] > 1.05 * table_hz[-1] and not is_cut_above:
        caution(
            "psd-extrapolated",
            f"The PSD ends at {table_hz[-1]:.3g} Hz and the mask's band at {frequency[-1]:.3g} Hz. "
            "It is held level in between.",
        )
    log_frequency = np.log(frequency.clip(table_hz[0]))
    values = np.exp(np.interp(log_frequency, np.log(table_hz), np.log(power)))
    values[0] = table.at_zero or values[0]
    values[is_cut_below & (frequency < table_hz[0] * (1 - 1e-12))] = 0
    values[is_cut_above & (frequency > table_hz[-1] * (1 + 1e-12))] = 0
    return np.asarray(values)


def _band_of(values: Floats, frequency: Floats) -> Bools:
    """Check a PSD, and say where it lies between the zeros or infinities at its ends."""
    band = between_padding((values != 0) & (values != np.inf))
    is_wrong = band & ~((values > 1e-280) & (values < 1e280))
    if is_wrong.any() or not band.any():
        place = int(is_wrong.argmax())
        raise InputError(
            f"psd is {values[place]:g} at {frequency[place]:g} Hz. It must be finite and above "
            "zero within its band: give any null a floor."
        )
    return band


def _with_floor(values: Floats, frequency: Floats) -> Floats:
    """Raise any narrow, deep null. Data that seem free of noise there would fill in the gaps.

    A null lies far below the PSD on both sides, which a morphological closing finds, and far below
    the median of its part of the band, which a valley between two spectral lines does not. The
    `values` are zero outside the band, so that its edges do not count as such sides.
    """
    width = len(values) // 100 + 1
    parts = np.split(values, range(width, len(values), width))
    medians = np.repeat([np.median(part) for part in parts], width)[: len(values)]
    floor = _DEEPEST_NULL * np.minimum(medians, ndimage.grey_closing(values, width, mode="nearest"))
    is_null = (values > 0) & (values < floor) & (frequency > _LOWEST_NULL_HZ)
    if is_null.any():
        caution(
            "psd-nulls-raised",
            f"The PSD has deep nulls, the first at {frequency[is_null.argmax()]:.3g} Hz. They are "
            f"raised to {_DEEPEST_NULL:g} of the noise beside them, as real arms leave some noise.",
        )
    return np.where(is_null, floor, values)
