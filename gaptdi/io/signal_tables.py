"""A user's own noise curve or gravitational-wave signal, from the tables that other codes write.

A noise curve is a strain sensitivity against frequency. A signal is a waveform against frequency
that merges at time zero, or the squared signal-to-noise ratio (SNR) that it has gathered by each
time. A waveform's phase is unwrapped, and by the stationary-phase approximation its slope gives the
time at which each frequency is emitted (Cutler and Flanagan 1994, Phys. Rev. D 49, 2658). That time
settles the sign of the phase, in which codes differ, and shows whether the merger is at zero.
"""

from pathlib import Path

import numpy as np

from gaptdi.base.errors import InputError, shown
from gaptdi.base.limits import Limit
from gaptdi.base.notes import caution, notice
from gaptdi.base.units import HOUR, format_time
from gaptdi.io.tables.curves import Curve, NumberTable, read_table
from gaptdi.io.tables.titles import read_curve_title
from gaptdi.science.noise_curve import Sensitivity
from gaptdi.science.waveforms import SnrCurve, Spectrum, Waveform

CURVE_BYTES = Limit(100_000_000, "bytes in a table of a signal or of noise")

_NOISE_TITLES = "frequency_hz,psd"
_SIGNAL_TITLES = "frequency_hz,amplitude,phase or time_s,cumulative_snr2"
_POLAR, _CARTESIAN = ("frequency", "amplitude", "phase"), ("frequency", "real", "imag")
_SIGNAL_LAYOUTS = (_POLAR, _CARTESIAN, ("time", "snr2"), ("time", "snr"))
_FEWEST_ROWS_OF_WAVEFORM = 10


def read_sensitivity(path: Path) -> Sensitivity:
    """A strain PSD in 1/Hz. The table may hold an ASD or a characteristic strain, if so titled."""
    table = read_table(path, CURVE_BYTES, _is_header, _NOISE_TITLES)
    roles = _roles_in(table)
    kind = next((kind for kind in ("psd", "asd", "characteristic") if kind in roles), "")
    if kind and "frequency" in roles:
        columns = _columns_of(table, ("frequency", kind))
    elif sorted(roles) in (["", ""], ["", "frequency"]):  # the other column can only be the noise
        columns = [1, 0] if roles[1] else [0, 1]
    else:
        raise _unknown_layout(table, _NOISE_TITLES)
    curve = _read_curve(table, columns, "frequency")
    _need_rows(curve, 2)
    frequency, power = curve.values
    curve.refuse(1, power <= 0, "and noise is above zero. Remove the row.")
    if kind in ("asd", "characteristic"):
        power = power.clip(max=1e100) ** 2 / (frequency if kind == "characteristic" else 1)
    curve.refuse(1, (power < 1e-100) | (power > 1e30), "which is no strain noise. Write 1/Hz.")
    if 1e-25 < power.min() < 1e-15:
        if kind != "psd":
            raise InputError(
                f"{path} goes down to {power.min():.2g}, and LISA's sensitivity to 1e-40 per "
                "hertz. If it is an amplitude, title its columns frequency_hz,asd or "
                "frequency_hz,hc."
            )
        caution(
            "psd-like-amplitude",
            f"{path} is read as a power in 1/Hz, but has the size of an amplitude.",
        )
    return Sensitivity(str(path), frequency, power)


def read_signal(path: Path, sensitivity: Sensitivity) -> Waveform | SnrCurve:
    """A waveform that merges at time zero, or a curve of the SNR² gathered by each time."""
    table = read_table(path, CURVE_BYTES, _is_header, _SIGNAL_TITLES)
    layout, columns = _signal_layout(table)
    curve = _read_curve(table, columns, layout[0])
    if layout[0] == "time":
        return _snr_curve(curve, is_squared=layout[1] == "snr2")
    frequency, amplitude, phase = curve.values
    if layout == _CARTESIAN:
        amplitude, phase = np.hypot(amplitude, phase), np.arctan2(phase, amplitude)
    curve.refuse(1, amplitude < 0, "which is negative. Write the modulus of the waveform.")
    curve.refuse(1, amplitude > 1e30, "which is too large for a strain. Scale the waveform down.")
    # Codes pad a waveform with zeros at both ends, where its phase means nothing.
    inside = np.maximum.accumulate(amplitude > 0) & np.maximum.accumulate(amplitude[::-1] > 0)[::-1]
    curve.keep(inside)
    _need_rows(curve, _FEWEST_ROWS_OF_WAVEFORM)
    waveform = Waveform(frequency[inside], amplitude[inside], phase[inside])
    return _oriented(_unwrapped(waveform, sensitivity, table.name), sensitivity, table.name)


def _is_header(cells: list[str]) -> bool:
    """Whether one cell names the frequency or the time, and another names something else."""
    cells = [cell for cell in cells if cell]
    roles = [read_curve_title(cell).role for cell in cells]
    if len(cells) < 2 or not {"frequency", "time"} & set(roles):
        return False
    if any(cell[0].isdigit() for cell in cells):
        return False
    # A waveform against time is recognised, so that it can be refused with its own remedy.
    is_time_series = roles[0] == "time" and cells[1].casefold().startswith(("h", "strain"))
    return is_time_series or len(cells) == 2 or sum(map(bool, roles)) > 1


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
        raise InputError(
            f"{table.name} has the columns {shown(','.join(table.titles))}: times, and no "
            "cumulative SNR. If it is a waveform, Fourier-transform it with the merger at time "
            "0, and write frequency_hz,real,imag. If it is the SNR² gathered by each time, "
            "title the columns time_s,cumulative_snr2."
        )
    if len(roles) not in (2, 3) or not set(table.titles) <= {"", "real", "imag"}:
        raise _unknown_layout(table, _SIGNAL_TITLES)
    columns = list(range(len(roles)))
    second = table.read(columns)[1]
    # An amplitude is never negative, and a real part often is.
    layout = _CARTESIAN if (second < 0).sum() > 0.1 * len(second) else _POLAR
    layout = layout if len(roles) == 3 else ("time", "snr2")
    notice(
        "signal-without-titles",
        f"{table.name} has no titles. Its columns are read as {', '.join(layout)}.",
    )
    return layout, columns


def _read_curve(table: NumberTable, columns: list[int], axis: str) -> Curve:
    """The columns in hertz, seconds and radians. `axis` says what the first of them holds."""
    titles = [read_curve_title(table.titles[column]) for column in columns]
    for column, title in zip(columns, titles, strict=True):
        if title.other_words & {"log", "ln", "lg"}:
            raise InputError(
                f"{table.name}: {shown(table.titles[column])} is a logarithm. "
                "Write the values themselves."
            )
    curve = Curve(table, columns, [title.unit for title in titles])
    if axis == "time":
        curve.check()
        return curve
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
            f"{table.name} runs from {frequency[0]:g} to {frequency[-1]:g} Hz, outside LISA's "
            'band. Write hertz, or give the unit in the title: "frequency_mHz".'
        )
    return curve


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
        "and be negative before the merger. If this is a waveform against time, Fourier-transform "
        "it, and write frequency_hz,real,imag.",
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


def _oriented(waveform: Waveform, sensitivity: Sensitivity, name: str) -> Waveform:
    """The waveform with the sign of phase that puts low frequencies first. It must merge at 0."""
    spectrum = Spectrum(waveform, sensitivity)
    times = spectrum.time(spectrum.frequency)
    of_lowest = np.median(times[: len(times) // 20])
    sign = -1 if of_lowest > times[spectrum.power.cumsum().searchsorted(0.9)] else 1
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
