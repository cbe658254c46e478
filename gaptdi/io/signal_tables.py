"""A user's own signal and noise, from the tables that other codes write."""

import logging
from pathlib import Path

import numpy as np

from gaptdi.base.arrays import Bools, Floats, Ints
from gaptdi.base.errors import InputError, shown
from gaptdi.base.units import HOUR, format_time
from gaptdi.io.signal_columns import Columns, read_columns
from gaptdi.io.signal_titles import understand
from gaptdi.science.sensitivity import Sensitivity
from gaptdi.science.waveforms import SnrCurve, Spectrum, Waveform

log = logging.getLogger(__name__)

_PSD_TITLES = "frequency_hz,psd"
_SIGNAL_TITLES = "frequency_hz,amplitude,phase or time_s,cumulative_snr2"
_SIGNAL_LAYOUTS = (
    ("frequency", "amplitude", "phase"),
    ("frequency", "real", "imag"),
    ("time", "snr2"),
    ("time", "snr"),
)
_FEWEST_ROWS_OF_WAVEFORM = 10


def _is_header(cells: list[str]) -> bool:
    """Whether one cell names the axis, and another names something else."""
    cells = [cell for cell in cells if cell]
    quantities = [understand(cell).quantity for cell in cells]
    axes = sum(quantity in ("frequency", "time") for quantity in quantities)
    if not axes or len(cells) < 2 or any(cell[0] in "0123456789" for cell in cells):
        return False
    if quantities[0] == "time" and cells[1].casefold().startswith(("h", "strain")):
        return True  # a waveform against time, which is refused with its own remedy
    return len(cells) == 2 or sum(map(bool, quantities)) > 1


class _Table:
    """Columns by what they hold, in hertz, seconds and radians, sorted by the first."""

    def __init__(self, columns: Columns, places: list[int]) -> None:
        self._columns, self._places = columns, places
        titles = [understand(columns.titles[place]) for place in places]
        for place, title in zip(places, titles, strict=True):
            if title.logarithm:
                raise InputError(
                    f"{columns.name}: {shown(columns.titles[place])} is a logarithm. "
                    "Write the values themselves."
                )
        read = columns.read(places)
        values = np.array([v * title.unit for v, title in zip(read, titles, strict=True)])
        self._rows: Ints = values[0].argsort(kind="stable")
        self.values: Floats = values[:, self._rows]
        self.keep(np.append(True, np.diff(self.values).any(axis=0))[: len(self._rows)])
        self.refuse(0, np.append(False, np.diff(self.values[0]) == 0), "again. Keep one such row.")

    def keep(self, rows: Bools) -> None:
        """Leave out the other rows."""
        self.values, self._rows = self.values[:, rows], self._rows[rows]

    def refuse(self, column: int, wrong: Bools, complaint: str) -> None:
        """Complain of the first cell that is wrong, if one is."""
        if wrong.any():
            row = int(self._rows[wrong.argmax()])
            raise self._columns.error(row, self._places[column], complaint)

    def keep_frequencies(self) -> None:
        """Leave out the row at zero frequency, with which a transform begins."""
        self.refuse(
            0,
            self.values[0] < 0,
            "which is negative. Keep the positive frequencies only. If these are times, "
            "Fourier-transform the table first.",
        )
        self.keep(self.values[0] > 0)
        frequency = self.values[0]
        self.refuse(
            0, (frequency < 1e-12) | (frequency > 1e6), "far from LISA's band. Write hertz."
        )
        if len(frequency) and (frequency[0] >= 1 or frequency[-1] <= 1e-5):
            raise InputError(
                f"{self._columns.name} runs from {frequency[0]:g} to {frequency[-1]:g} Hz, outside "
                'LISA\'s band. Write hertz, or give the unit in the title: "frequency_mHz".'
            )

    def need(self, rows: int) -> None:
        """Refuse a table that is too short."""
        if len(self._rows) < rows:
            raise InputError(
                f"{self._columns.name} has {len(self._rows)} rows that can be used, and needs at "
                f"least {rows}. Write the whole table."
            )


def _find(columns: Columns, quantities: tuple[str, ...]) -> list[int] | None:
    """The places of the columns whose titles name these, if they all have one."""
    held = [understand(title).quantity for title in columns.titles]
    if not set(quantities) <= set(held):
        return None
    for quantity in quantities:
        if held.count(quantity) > 1:
            rivals = [t for t, own in zip(columns.titles, held, strict=True) if own == quantity]
            raise InputError(
                f"{columns.name} has both {shown(rivals[0])} and {shown(rivals[1])}. "
                "Keep the one that you mean."
            )
    return [held.index(quantity) for quantity in quantities]


def _unknown_layout(columns: Columns, wanted: str) -> InputError:
    titles = ",".join(columns.titles)
    found = f"the columns {shown(titles)}" if any(columns.titles) else "columns without titles"
    return InputError(f"{columns.name} has {found}. Title them {wanted}.")


def read_sensitivity(path: Path) -> Sensitivity:
    """A strain sensitivity in 1/Hz; or its root, or a characteristic strain, if so titled."""
    columns = read_columns(path, _is_header, _PSD_TITLES)
    for kind in ("psd", "asd", "characteristic", ""):
        places = _find(columns, ("frequency", kind)) if kind else _two_columns(columns)
        if places:
            break
    else:
        raise _unknown_layout(columns, _PSD_TITLES)
    table = _Table(columns, places)
    table.keep_frequencies()
    table.need(2)
    frequency, values = table.values
    table.refuse(1, values <= 0, "and noise is above zero. Remove the row.")
    if kind in ("asd", "characteristic"):
        values = values**2 / (frequency if kind == "characteristic" else 1)
    table.refuse(1, (values < 1e-100) | (values > 1e30), "which is no strain noise. Write 1/Hz.")
    if 1e-25 < values.min() < 1e-15 and kind != "psd":
        raise InputError(
            f"{path} goes down to {values.min():.2g}, and LISA's sensitivity to 1e-40 per hertz. "
            "If it is an amplitude, title its columns frequency_hz,asd or frequency_hz,hc."
        )
    if 1e-25 < values.min() < 1e-15:
        log.warning("%s is read as a power in 1/Hz, but has the size of an amplitude.", path)
    return Sensitivity(str(path), frequency, values)


def _two_columns(columns: Columns) -> list[int] | None:
    """The frequency and the noise, in a table that holds nothing else and does not name both."""
    held = [understand(title).quantity for title in columns.titles]
    if held in (["", ""], ["frequency", ""]):
        return [0, 1]
    return [1, 0] if held == ["", "frequency"] else None


def read_signal(path: Path, sensitivity: Sensitivity) -> Waveform | SnrCurve:
    """A waveform that merges at time zero, or a curve of the SNR² gathered by each time."""
    columns = read_columns(path, _is_header, _SIGNAL_TITLES)
    for layout in _SIGNAL_LAYOUTS:
        places = _find(columns, layout)
        if places:
            table = _Table(columns, places)
            break
    else:
        if _find(columns, ("time",)) and not _find(columns, ("frequency",)):
            raise InputError(
                f"{columns.name} has the columns {shown(','.join(columns.titles))}: times, and no "
                "cumulative SNR. If it is a waveform, Fourier-transform it with the merger at time "
                "0, and write frequency_hz,real,imag. If it is the SNR² gathered by each time, "
                "title the columns time_s,cumulative_snr2."
            )
        if any(title not in ("", "real", "imag") for title in columns.titles):
            raise _unknown_layout(columns, _SIGNAL_TITLES)
        if len(columns.titles) not in (2, 3):
            raise _unknown_layout(columns, _SIGNAL_TITLES)
        table = _Table(columns, list(range(len(columns.titles))))
        # An amplitude is never negative, and a real part soon is.
        signed = bool((table.values[1] < 0).mean() > 0.1) if table.values.size else False
        layout = _SIGNAL_LAYOUTS[2 if len(columns.titles) == 2 else 1 if signed else 0]
        log.info("%s has no titles. Its columns are read as %s.", path, ", ".join(layout))
    if layout[0] == "time":
        return _snr_curve(table, squared=layout[1] == "snr2", name=str(path))
    table.keep_frequencies()
    frequency, amplitude, phase = table.values
    if layout[1] == "real":
        amplitude, phase = np.hypot(amplitude, phase), np.arctan2(phase, amplitude)
    table.refuse(1, amplitude < 0, "which is negative. Write the modulus of the waveform.")
    sounding = amplitude > 0  # where a code pads with zeros, the phase means nothing
    inside = np.maximum.accumulate(sounding) & np.maximum.accumulate(sounding[::-1])[::-1]
    table.keep(inside)
    table.need(_FEWEST_ROWS_OF_WAVEFORM)
    waveform = Waveform(frequency[inside], amplitude[inside], phase[inside])
    return _oriented(_unwrapped(waveform, sensitivity, str(path)), sensitivity, str(path))


def _snr_curve(table: _Table, *, squared: bool, name: str) -> SnrCurve:
    table.need(2)
    time, gathered = table.values
    falls = np.append(gathered[0] < 0, np.diff(gathered) < -1e-9 * gathered.max())
    table.refuse(
        1,
        falls,
        "and the SNR gathered so far is never negative and cannot fall. Time must run forwards, "
        "and be negative before the merger. If this is a waveform against time, Fourier-transform "
        "it, and write frequency_hz,real,imag.",
    )
    if gathered[-1] <= gathered[0]:
        raise InputError(f"{name}: the SNR never grows. Write the SNR² gathered by each time.")
    cumulative = gathered / gathered[-1] if squared else (gathered / gathered[-1]) ** 2
    most, end = np.interp([0.9, 0.999], cumulative, time)
    if time[0] >= 0 or abs(end) > max(HOUR, end - most):
        log.warning(
            "%s is taken to merge at time 0, but its SNR stops growing %s. If that is the merger, "
            "count the times from it.",
            name,
            _from_zero(end),
        )
    return SnrCurve(time, cumulative)


def _unwrapped(waveform: Waveform, sensitivity: Sensitivity, name: str) -> Waveform:
    """Restore the turns of a phase that was wrapped, as far down as its rows can tell them.

    An inspiral may turn many times from row to row, but that number changes slowly. So the steps
    are unwrapped, not the phase, from the top, where they are small.
    """
    steps = np.diff(waveform.phase)
    if np.abs(steps).max() > 2.001 * np.pi:
        return waveform
    # Keep the rows around the loudest, out to where the steps change too much to be followed.
    rough = np.flatnonzero(np.abs(np.diff(np.unwrap(steps))) > 1) + 1
    spectrum = Spectrum(waveform, sensitivity)
    loudest = waveform.frequency.searchsorted(spectrum.frequency_holding(0.5))
    first = int(rough[rough <= loudest].max(initial=-1)) + 1
    stop = int(rough[rough > loudest].min(initial=len(waveform.frequency)))
    frequency = waveform.frequency[first:stop]
    followed = np.zeros(1)
    if len(frequency) >= _FEWEST_ROWS_OF_WAVEFORM:
        followed = spectrum.power[slice(*spectrum.frequency.searchsorted(frequency[[0, -1]]))]
    if followed.sum() < 0.999:
        raise InputError(
            f"{name}: the phase is wrapped, and for {1 - followed.sum():.1%} of the SNR² it turns "
            "too fast to follow. Write the amplitude and the unwrapped phase, or more rows."
        )
    if followed.sum() < 1 - 1e-6:
        log.info(
            "%s: the wrapped phase can be followed from %.3g to %.3g Hz. The rest is left out: "
            "%.1g%% of the SNR².",
            name,
            *frequency[[0, -1]],
            100 * (1 - followed.sum()),
        )
    downwards = np.unwrap(np.append(0, steps[first : stop - 1][::-1]))
    phase = waveform.phase[stop - 1] - downwards.cumsum()[::-1]
    return Waveform(frequency, waveform.amplitude[first:stop], phase)


def _direction(waveform: Waveform, sensitivity: Sensitivity) -> int:
    """Codes differ in the sign of the phase. This is the sign that puts low frequencies first."""
    spectrum = Spectrum(waveform, sensitivity)
    times = spectrum.time(spectrum.frequency)
    lowest = np.median(times[: len(times) // 20])
    return -1 if lowest > times[spectrum.power.cumsum().searchsorted(0.9)] else 1


def _oriented(waveform: Waveform, sensitivity: Sensitivity, name: str) -> Waveform:
    """The waveform with the sign of the phase that is used here, if it merges at time zero."""
    sign = _direction(waveform, sensitivity)
    waveform = Waveform(waveform.frequency, waveform.amplitude, sign * waveform.phase)
    time, doubt = Spectrum(waveform, sensitivity).merger_time()
    found = f"{name} should merge at time 0. By its phase it merges {_from_zero(time)}."
    shift = f"2 pi f times {abs(time):.0f} s"
    remedy = f"add {shift} to the phase" if sign * time < 0 else f"take {shift} from the phase"
    if abs(time) > doubt:
        raise InputError(f"{found} To mend that, {remedy}. --merger-at places it in the mission.")
    if abs(time) > doubt / 4:
        log.warning("%s It is used as it is. If you do not mean that, %s.", found, remedy)
    else:
        log.info("%s It is used as it is.", found)
    return waveform


def _from_zero(time: float) -> str:
    return f"{format_time(abs(round(time)))} {'before' if time < 0 else 'after'} that"
