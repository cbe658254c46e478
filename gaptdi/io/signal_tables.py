"""A user's own noise curve or gravitational-wave signal, from the tables that other codes write.

A noise curve is a strain sensitivity against frequency. A signal is a waveform that merges at time
zero, against frequency or time, or the squared signal-to-noise ratio (SNR) that it has gathered. A
waveform's phase is unwrapped, and by the stationary-phase approximation its slope gives the
time at which each frequency is emitted (Cutler and Flanagan 1994, Phys. Rev. D 49, 2658). That time
settles the sign of the phase, in which codes differ, and shows whether the merger is at zero.

Noise is a power spectral density (PSD), its root (ASD), or the characteristic strain sqrt(f PSD).
A column's *role* is the quantity that its title names, such as "frequency" or "psd", or else "".
X2 is an output of LISA's time-delay interferometry (TDI), whose response differs from a strain's.
"""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gaptdi.base.arrays import Bools
from gaptdi.base.errors import InputError, choose, shown
from gaptdi.base.limits import Limit
from gaptdi.base.notes import caution, notice
from gaptdi.base.units import HOUR, format_time
from gaptdi.io.tables.curves import Curve, NumberTable, TableLike, read_table
from gaptdi.io.tables.sheet import Sheet
from gaptdi.io.tables.titles import FACTOR, read_curve_title
from gaptdi.science.noise_curve import STANDARD, Sensitivity
from gaptdi.science.waveforms import SnrCurve, Spectrum, Waveform, from_time_series

CURVE_BYTES = Limit(100_000_000, "bytes in a table of a signal or of noise")

NOISE_KINDS = ("psd", "asd", "characteristic")

_NOISE_TITLES = "frequency_hz,psd"
_SIGNAL_TITLES = "frequency_hz,amplitude,phase, time_s,strain or time_s,cumulative_snr2"
_POLAR, _CARTESIAN = ("frequency", "amplitude", "phase"), ("frequency", "real", "imag")
_SIGNAL_LAYOUTS = (_POLAR, _CARTESIAN, ("time", "snr2"), ("time", "snr"))
_IN_TIME = ("time", "strain")
_POWER = re.compile(r"(?i)\b(asd|psd|s_?[nh]|h_?[cn])(\(f\))?\)? ?(\^|\*\*|\u00b2)|squared(?! per)")
_TIMES_FREQUENCY = re.compile(r"(?<![A-Za-z_\[])f(?![a-z)])|(sqrt\(|[*/] ?)f\)|[Oo]mega|\u03a9")
"""These find titles such as ASD^2 and f*Sn. Omega, the energy density, has a factor of f³."""
_OTHER_THAN_HERTZ = re.compile(r"(?<![0-9.])(?<![0-9.] )(?<!the )\b[mku\u00b5\u03bc]Hz")
"""Finds the unit in "f in mHz", but not in "from 0.1 mHz" or "the mHz band"."""
_FEWEST_ROWS_OF_WAVEFORM, _FEWEST_ROWS_IN_TIME = 10, 100


class NoiseTable(NamedTuple):
    """A table of noise, with its frequencies in hertz and its values as a PSD."""

    curve: Curve
    kind: str
    """Which of `NOISE_KINDS` the table was said to hold. Empty if nothing said so."""
    is_cut: tuple[bool, bool]
    """Whether zeros or infinities end its band below, and above."""
    at_zero: float
    """Its PSD at zero frequency, which `curve` leaves out. Zero if it gives none."""


def read_noise(path: TableLike, column: str | None = None, kind: str | None = None) -> NoiseTable:
    """Read the noise in the `column` of this title or number. `kind` overrules the title."""
    table = read_table(path, CURVE_BYTES, _is_header, _NOISE_TITLES)
    columns = _noise_columns(table, column)
    title, role = table.titles[columns[1]], _roles_in(table)[columns[1]]
    if not kind and _is_formula(title, role):
        raise InputError(
            f"{table.name}: {shown(title)} is a formula. Title it psd, asd or characteristic, or "
            "give --psd-kind. If it is none of these, convert it to a psd first."
        )
    kind = kind or (role if role in NOISE_KINDS else "")
    curve = _open_curve(table, columns)
    frequency, values = curve.values
    has_value = (values != 0) & (values != np.inf)
    at_zero = float(values[has_value & (frequency == 0) & (values > 0)].sum())
    band = between_padding(has_value & (frequency != 0))
    is_cut = False, False
    if band.any():
        is_cut = bool(frequency[: band.argmax()].any()), not band[-1]
        curve.keep(band)
    _check_frequencies(curve)
    _need_rows(curve, 2)
    frequency, power = curve.values
    if any(is_cut):
        span = f"{frequency[0]:.3g} to {frequency[-1]:.3g} Hz"
        notice("psd-band", f"{table.name} gives the noise only from {span}, so that is its band.")
    curve.refuse(1, power <= 0, "and noise is above zero. Remove the row.")
    if kind in ("asd", "characteristic"):
        power[:] = power.clip(max=1e100) ** 2 / (frequency if kind == "characteristic" else 1)
        at_zero = at_zero * at_zero if kind == "asd" else 0
    return NoiseTable(curve, kind, is_cut, at_zero)


def _is_formula(title: str, role: str) -> bool:
    """Whether a title names a power of the noise, or the noise times a power of the frequency."""
    # In "df/f", a fractional frequency, the f is no factor.
    has_frequency = _TIMES_FREQUENCY.search(title.replace("f/f", "")) and role != "characteristic"
    is_square_root = role == "asd" and re.search(r"(\^|\*\*)[({]?(1/2|0\.5)", title)
    return bool(has_frequency or (_POWER.search(title) and not is_square_root))


def _noise_columns(table: NumberTable, column: str | None) -> list[int]:
    """The columns of the frequency and of the noise."""
    roles = _roles_in(table)
    axis = _columns_of(table, ("frequency",))[0] if "frequency" in roles else 0
    others = [place for place in range(len(roles)) if place != axis]
    if column is not None:
        names = {table.titles[p]: p for p in others if table.titles[p]}
        names |= {str(place + 1): place for place in others}
        return [axis, names[choose(column, names, "--psd-column")]]
    kind = next((kind for kind in NOISE_KINDS if kind in roles), None)
    others = [place for place in others if roles[place] == kind] or others
    may_be_noise = len(others) == 1 and roles[others[0]] in ("", *NOISE_KINDS, "amplitude")
    if not may_be_noise or (any(roles) and "frequency" not in roles):
        error = _unknown_layout(table, _NOISE_TITLES)
        raise InputError(f"{error} Or name the noise's column, as in --psd-column {len(roles)}.")
    return [axis, others[0]]


def read_sensitivity(
    path: TableLike, column: str | None = None, kind: str | None = None
) -> Sensitivity:
    """A strain sensitivity, from a table as `read_noise` takes it."""
    curve, kind, *_ = read_noise(path, column, kind)
    frequency, power = curve.values
    curve.refuse(1, (power < 1e-100) | (power > 1e30), "which is no strain noise. Write 1/Hz.")
    if 1e-25 < power.min() < 1e-15 and kind != "psd":
        raise InputError(
            f"{path} goes down to {power.min():.2g}, and LISA's sensitivity to 1e-40 per "
            "hertz. If it is an amplitude, add --psd-kind asd, or --psd-kind characteristic."
        )
    usual = STANDARD.strain(frequency).min()
    if not 1e-4 < power.min() / usual < 1e4:
        caution(
            "psd-far-from-lisa",
            f"{path} is read as going down to {power.min():.2g} per hertz, and LISA's sensitivity "
            f"in that band to {usual:.2g}. Check its unit, and --psd-kind.",
        )
    if len(power) > 2 and frequency[0] < 1e-3 and power[0] < np.interp(0.01, frequency, power):
        caution(
            "psd-like-tdi",
            f"{path} is lower at {frequency[0]:.2g} Hz than at 10 mHz, like the noise of a TDI "
            "variable. It is taken for a strain sensitivity: divide such noise by its response.",
        )
    return Sensitivity(str(path), frequency, power)


def read_signal(
    path: TableLike, sensitivity: Sensitivity, *, past_tdi: bool = False
) -> Waveform | SnrCurve:
    """A strain that merges at time zero, or a curve of the SNR² gathered by each time.

    A waveform that is `past_tdi` is X2 as a fractional frequency, and is divided by its response.
    """
    table = read_table(path, CURVE_BYTES, _is_header, _SIGNAL_TITLES)
    layout, columns = _signal_layout(table)
    curve = _open_curve(table, columns)
    if layout[0] == "time":
        curve.check()
        if layout != _IN_TIME:
            return _snr_curve(curve, is_squared=layout[1] == "snr2")
        waveform = _transformed(curve)
    else:
        _check_frequencies(curve)
        waveform = _spectrum(curve, is_cartesian=layout == _CARTESIAN)
    if past_tdi:
        gain = np.sqrt(sensitivity.x2_response(waveform.frequency))
        waveform = replace(waveform, amplitude=waveform.amplitude / gain)
    if layout == _IN_TIME:  # `from_time_series` gives an unwrapped phase of the right sign
        return _oriented(waveform, 1, sensitivity, table.name)
    waveform = _unwrapped(waveform, sensitivity, table.name)
    peak = waveform.frequency[waveform.amplitude.argmax()]
    if not past_tdi and peak > 5 * waveform.frequency[0]:
        caution(
            "signal-like-tdi",
            f"{table.name} is taken for a strain, but grows with frequency up to {peak:.2g} Hz, as "
            "a waveform does after TDI. If it is X2, add --signal-kind tdi.",
        )
    return _oriented(waveform, _sign_of_phase(waveform, sensitivity), sensitivity, table.name)


def _spectrum(curve: Curve, *, is_cartesian: bool) -> Waveform:
    """The waveform in a table against frequency, whose phase may still be wrapped."""
    frequency, amplitude, phase = curve.values
    if is_cartesian:
        _, real, imag = curve.values
        amplitude, phase = np.hypot(real, imag), np.arctan2(imag, real)
    curve.refuse(1, amplitude < 0, "which is negative. Write the modulus of the waveform.")
    curve.refuse(1, amplitude > 1e100, "which is too large for a strain. Scale the waveform down.")
    inside = between_padding(amplitude > 0)
    curve.keep(inside)
    _need_rows(curve, _FEWEST_ROWS_OF_WAVEFORM)
    return Waveform(frequency[inside], amplitude[inside], phase[inside])


def between_padding(has_value: Bools) -> Bools:
    """The rows from the first that has a value to the last. Codes pad a curve at both ends."""
    return np.asarray(
        np.maximum.accumulate(has_value) & np.maximum.accumulate(has_value[::-1])[::-1]
    )


def _transformed(curve: Curve) -> Waveform:
    """The waveform in a table against time, whose rows must be evenly spaced."""
    _need_rows(curve, _FEWEST_ROWS_IN_TIME)
    time, strain = curve.values
    steps = np.diff(time, prepend=2 * time[0] - time[1])
    curve.refuse(
        0,
        np.abs(steps / np.median(steps) - 1) > 1e-3,
        "which breaks the even steps of time. Resample the waveform, or Fourier-transform it and "
        "write frequency_hz,real,imag.",
    )
    curve.refuse(1, np.abs(strain) > 1e100, "which is too large for a strain. Scale it down.")
    waveform = from_time_series(time, strain)
    if len(waveform.frequency) < _FEWEST_ROWS_OF_WAVEFORM or not strain.any():
        raise InputError(f"{curve.name} holds no chirp. Write the strain of a merger against time.")
    return waveform


def _is_header(cells: list[str]) -> bool:
    """Whether one cell names the frequency or the time, and another names something else."""
    cells = [cell for cell in cells if cell]
    roles = [read_curve_title(cell).role for cell in cells]
    if len(cells) < 2 or not {"frequency", "time"} & set(roles):
        return False
    if any(cell[0].isdigit() for cell in cells):
        return False
    if roles[0] == "frequency" and max(len(cell.split()) for cell in cells) <= 3:
        return True
    is_time_series = roles[0] == "time" and _names_strain(cells[1])
    return is_time_series or len(cells) == 2 or sum(map(bool, roles)) > 1


def _names_strain(title: str) -> bool:
    return title.casefold().startswith(("h", "strain", "x", "tdi"))


def _roles_in(table: NumberTable) -> list[str]:
    return [read_curve_title(title).role for title in table.titles]


def _columns_of(table: NumberTable, wanted: tuple[str, ...]) -> list[int]:
    """The one column that has each of some roles."""
    roles = _roles_in(table)
    for role in wanted:
        rivals = [title for title, has in zip(table.titles, roles, strict=True) if has == role]
        if len(rivals) > 1:
            raise InputError(
                f"{table.name} has both {shown(rivals[0])} and {shown(rivals[1])}. "
                "Keep the one that you mean."
            )
    return [roles.index(role) for role in wanted]


def _unknown_layout(table: NumberTable, wanted: str) -> InputError:
    titles = shown(",".join(table.titles))
    content = f"the columns {titles}" if any(table.titles) else "columns without titles"
    return InputError(f"{table.name} has {content}. Title them {wanted}.")


def _signal_layout(table: NumberTable) -> tuple[tuple[str, ...], list[int]]:
    """What the columns of a signal hold, and where each is. With no titles their number tells."""
    roles = _roles_in(table)
    for layout in _SIGNAL_LAYOUTS:
        if set(layout) <= set(roles):
            return layout, _columns_of(table, layout)
    if "time" in roles and "frequency" not in roles:
        strains = [place for place, title in enumerate(table.titles) if _names_strain(title)]
        if len(strains) > 1:
            used = shown(table.titles[strains[0]])
            notice("signal-first-column", f"Of the waveforms in {table.name}, {used} is used.")
        if strains or table.titles == ["time_s", ""]:  # the latter is a TimeSeries of GWpy
            return _IN_TIME, [roles.index("time"), strains[0] if strains else 1]
        raise InputError(
            f"{table.name} has the columns {shown(','.join(table.titles))}: times, and no "
            "cumulative SNR. If it is a waveform, title the columns time_s,strain. If it is the "
            "SNR² gathered by each time, title them time_s,cumulative_snr2."
        )
    if len(roles) not in (2, 3) or not set(table.titles) <= {"", "real", "imag"}:
        raise _unknown_layout(table, _SIGNAL_TITLES)
    columns = list(range(len(roles)))
    second = table.numbers(columns)[1]
    # An amplitude is never negative, and a real part often is.
    layout = _CARTESIAN if (second < 0).sum() > 0.1 * len(second) else _POLAR
    layout = layout if len(roles) == 3 else ("time", "snr2")
    notice(
        "signal-without-titles",
        f"{table.name} has no titles. Its columns are read as {', '.join(layout)}.",
    )
    return layout, columns


def _open_curve(table: NumberTable, columns: list[int]) -> Curve:
    """The columns in hertz, seconds and radians."""
    titles = [read_curve_title(table.titles[column]) for column in columns]
    for column, title in zip(columns, titles, strict=True):
        has_factor = FACTOR.search(re.sub("(?i)[0-9]+ ?[gm]pc", "", table.titles[column]))
        is_scaled = has_factor or title.other_words & {"log", "ln", "lg"}
        if is_scaled or title.unknown_unit:
            fault = "has a factor or a logarithm" if is_scaled else "is in a unit that is not known"
            raise InputError(
                f"{table.name}: {shown(table.titles[column])} {fault}. Write the values "
                "themselves, in SI units, and change the title to match."
            )
    assumes_hertz = titles[0].role != "time" and titles[0].unit is None
    for line in table.text_lines if isinstance(table, Sheet) and assumes_hertz else ():
        if unit := _OTHER_THAN_HERTZ.search(line.text):
            caution(
                "frequency-unit-not-read",
                f"{table.name}, line {line.number} mentions {unit[0]}, and the frequencies are "
                f'read as hertz. If they are not, title their column "frequency_{unit[0]}".',
            )
    return Curve(table, columns, [title.unit for title in titles])


def _check_frequencies(curve: Curve) -> None:
    """Check a curve against frequency, and leave out its row at zero."""
    curve.keep(curve.values[0] != 0)  # a transform begins there, and noise is infinite
    curve.check()
    frequency = curve.values[0]
    curve.refuse(
        0,
        frequency < 0,
        "which is negative. Keep the positive frequencies only. If these are times, "
        "Fourier-transform the table first.",
    )
    curve.refuse(0, (frequency < 1e-12) | (frequency > 1e6), "far from LISA's band. Write hertz.")
    if len(frequency) and (frequency[0] >= 1 or frequency[-1] <= 1e-5):
        raise InputError(
            f"{curve.name} runs from {frequency[0]:g} to {frequency[-1]:g} Hz, outside LISA's "
            'band. Write hertz, or give the unit in the title: "frequency_mHz".'
        )


def _need_rows(curve: Curve, rows: int) -> None:
    if len(curve) < rows:
        raise InputError(
            f"{curve.name} has {len(curve)} rows that can be used, and needs at least {rows}. "
            "Write the whole table."
        )


def _snr_curve(curve: Curve, *, is_squared: bool) -> SnrCurve:
    """The share of the SNR² that is gathered by each time."""
    _need_rows(curve, 2)
    time, gathered = curve.values
    curve.refuse(0, np.abs(time) > 1e30, "which is too large for a time. Write seconds.")
    curve.refuse(
        1,
        np.append(gathered[0] < 0, np.diff(gathered) < -1e-9 * gathered.max()),
        "and the SNR gathered so far is never negative and cannot fall. Time must run forwards, "
        "and be negative before the merger. If this is a waveform against time, title its columns "
        "time_s,strain, or Fourier-transform it.",
    )
    if gathered[-1] <= gathered[0]:
        raise InputError(
            f"{curve.name}: the SNR never grows. Write the SNR² gathered by each time."
        )
    share = gathered / gathered[-1] if is_squared else (gathered / gathered[-1]) ** 2
    nearly_over, over = np.interp([0.9, 0.999], share, time)
    if time[0] >= 0 or abs(over) > max(HOUR, over - nearly_over):
        caution(
            "signal-merger-not-at-zero",
            f"{curve.name} is taken to merge at time 0, but its SNR stops growing "
            f"{_from_zero(over)}. If that is the merger, count the times from it.",
        )
    return SnrCurve(time, share)


def _unwrapped(waveform: Waveform, sensitivity: Sensitivity, name: str) -> Waveform:
    """Restore the whole turns of a phase that was written modulo 2 pi.

    An inspiral may turn many times from one row to the next, but that number changes slowly. So
    the differences of the phase are unwrapped, starting at high frequencies, where they are small.
    Rows where even the differences change too fast are left out, if they hold almost no SNR.
    """
    steps = np.diff(waveform.phase)
    if np.abs(steps).max() > 2.001 * np.pi:  # it is not wrapped
        return waveform
    too_fast = np.flatnonzero(np.abs(np.diff(np.unwrap(steps))) > 1) + 1
    spectrum = Spectrum(waveform, sensitivity)
    middle = waveform.frequency.searchsorted(spectrum.frequency_holding(0.5))
    first = int(too_fast[too_fast <= middle].max(initial=-1)) + 1
    stop = int(too_fast[too_fast > middle].min(initial=len(waveform.frequency)))
    frequency, lost = waveform.frequency[first:stop], 1.0
    if len(frequency) >= _FEWEST_ROWS_OF_WAVEFORM:
        lost -= spectrum.power[slice(*spectrum.frequency.searchsorted(frequency[[0, -1]]))].sum()
    if lost > 1e-3:
        raise InputError(
            f"{name}: the phase is wrapped, and for {lost:.1%} of the SNR² it turns too fast to "
            "follow. Write the amplitude and the unwrapped phase, or more rows."
        )
    if lost > 1e-6:
        notice(
            "signal-band-cut",
            f"{name}: the wrapped phase can be followed from {frequency[0]:.3g} to "
            f"{frequency[-1]:.3g} Hz. The rest, with {100 * lost:.1g}% of the SNR², is left out.",
        )
    downwards = np.unwrap(np.append(0, steps[first : stop - 1][::-1]))
    phase = waveform.phase[stop - 1] - downwards.cumsum()[::-1]
    return Waveform(frequency, waveform.amplitude[first:stop], phase)


def _sign_of_phase(waveform: Waveform, sensitivity: Sensitivity) -> int:
    """The sign with which the lowest frequencies come before the one at 90% of the SNR²."""
    spectrum = Spectrum(waveform, sensitivity)
    times = spectrum.time(spectrum.frequency)
    time_of_lowest = np.median(times[: len(times) // 20])
    return -1 if time_of_lowest > times[spectrum.power.cumsum().searchsorted(0.9)] else 1


def _oriented(waveform: Waveform, sign: int, sensitivity: Sensitivity, name: str) -> Waveform:
    """The waveform with its phase times `sign`. It must then merge at time 0."""
    waveform = Waveform(waveform.frequency, waveform.amplitude, sign * waveform.phase)
    time, tolerance = Spectrum(waveform, sensitivity).merger_time()
    finding = f"{name} should merge at time 0, and by its phase it merges {_from_zero(time)}."
    shift = f"2 pi f times {abs(time):.0f} s"
    remedy = f"add {shift} to the phase" if sign * time < 0 else f"take {shift} from the phase"
    if abs(time) > tolerance:
        raise InputError(f"{finding} To mend that, {remedy}. --merger-at places it in the mission.")
    if abs(time) > tolerance / 4:
        caution("signal-merger-not-at-zero", f"{finding} If you do not mean that, {remedy}.")
    else:
        notice("signal-merger-time", f"{finding} It is used as it is.")
    return waveform


def _from_zero(time: float) -> str:
    return f"{format_time(abs(round(time)))} {'before' if time < 0 else 'after'} that"
