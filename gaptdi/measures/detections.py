"""Count the signals that the missions detect, and find how much their gaps widen the errors.

A signal is detected once its matched-filter signal-to-noise ratio (SNR) reaches a threshold. Each
signal stands alone: there is no confusion between them beyond the foreground in the noise curve.
The errors are those of the Fisher matrix. A *widening* is an error with gaps over that without, and
the *precision kept* is its inverse, in percent, which stays finite when a signal is lost.

`observing.py` has found each merger's SNR and errors. For galactic binaries it has cut each mission
into *cells* of time, and counted the seconds of data in each cell and *link state*, which is a set
of lost laser links. A binary's SNR² is the sum of those seconds times its SNR² per second, times a
factor for what the gaps' edges cost at its frequency. Its Fisher matrix is summed in the same way.
Binaries come in blocks, to bound the memory. A *case* is a mission, or one time of merging in it.
"""

import functools
import itertools
from collections.abc import Iterator
from typing import NamedTuple, Self

import numpy as np

from gaptdi.base.arrays import Bools, Floats, Ints
from gaptdi.base.errors import InputError
from gaptdi.base.notes import caution
from gaptdi.base.units import DAY, HOUR
from gaptdi.core.tables import Row, Table, from_rows
from gaptdi.measures.observing import Observing, crossing_times
from gaptdi.measures.signals import signal_label
from gaptdi.measures.snr import KEPT, kept_columns, pooled
from gaptdi.measures.true_signals import TrueSignals
from gaptdi.montecarlo.runner import Arrays
from gaptdi.science.binaries import Binaries
from gaptdi.science.fisher import PARAMETERS, UNITS, ParameterBasis
from gaptdi.science.response import Lost
from gaptdi.stats.estimates import Estimator
from gaptdi.tdi.settings import setting_columns

DETECTED, PRECISION = "detected", "precision_kept_pct"
WARNINGS = (
    "median_warning_hours",
    "p05_warning_hours",
    "warning_without_gaps_hours",
    "warning_with_latency_alone_hours",
)
"""How long before it merges a signal is detected. The last column needs a downlink's latency."""

_COUNT, _COUNT_WITHOUT_GAPS, _SNR_KEPT = range(3)
"""The rows of `Detections._totals`."""
_CASES_AT_ONCE = 600_000
LEAST_SNR = 10
_LOST = 1e5
"""An error that is this many times as wide as without gaps is no longer measured."""
_RANGES = {
    **dict.fromkeys(("spin1", "spin2"), 1),
    **dict.fromkeys(("latitude", "inclination", "polarisation"), 90),
    **dict.fromkeys(("longitude", "phase"), 180),
    "sky_area": 41_253,
}
"""An error beyond these fills its parameter's range."""
_DOUBTS = {
    "singular": ("fisher-singular", "the Fisher matrix is singular, so some errors are infinite"),
    "low SNR": ("fisher-low-snr", f"the SNR is below {LEAST_SNR}, too low for Fisher errors"),
    "wider than its range": ("fisher-too-wide", "an error is wider than its parameter's range"),
}
"""The values of the column doubt, each with the code and the reason of its caution."""


class _Seen(NamedTuple):
    """What was seen of some signals, as (cases, signals), or (1, signals) if all agree."""

    snr: Floats
    snr_without_gaps: Floats
    time: Floats
    """When it was detected, in seconds from the start of the record. Infinite if never."""
    time_without_gaps: Floats


class Detections:
    """The findings for signals of known strength in one TDI setting, from `Observing`'s arrays."""

    def __init__(
        self, true: TrueSignals, measure: Observing, arrays: Arrays, setting: int = 0
    ) -> None:
        self._true, self._measure = true, measure
        self._setup = measure.pipeline.setup
        self._names = [*true.catalogue.names, *(merger.name for merger in true.mergers)]
        self._label = setting_columns(measure.pipeline.settings[setting])
        names = ("data_s", "edge_factor", "mergers", "merger_errors", "warnings")
        self._arrays = {n: arrays[f"{n}_{setting}"] for n in names if f"{n}_{setting}" in arrays}
        self._missions = len(next(iter(self._arrays.values())))

    @classmethod
    def of_each_setting(cls, true: TrueSignals, measure: Observing, arrays: Arrays) -> list[Self]:
        """The findings in each of the measure's TDI settings."""
        return [cls(true, measure, arrays, n) for n in range(len(measure.pipeline.settings))]

    def _blocks(self) -> Iterator[tuple[Binaries, list[Lost], Floats, Floats]]:
        """Blocks of binaries, the link states that occur, the seconds of data and edges' factors.

        The last two have the shapes (states, missions, cells) and (states, missions, binaries).
        """
        binaries, measure = self._true.binaries, self._measure
        if not len(binaries):
            return
        size = int(np.clip(_CASES_AT_ONCE // self._missions, 1, 500))
        occurs = self._arrays["data_s"].sum(axis=(0, 2)) > 0
        occurs[0] = True  # as it is the case without gaps
        lost = list(itertools.compress(measure.states, occurs))
        seconds, factors = (
            self._arrays[name][:, occurs].swapaxes(0, 1).astype(float)
            for name in ("data_s", "edge_factor")
        )
        for first in range(0, len(binaries), size):
            block = binaries[first : first + size]
            frequency = block.mean_frequency(measure.edges[-1]).clip(measure.nodes[0])
            # The factors are known at the frequencies `nodes`, and interpolated in the logarithm.
            logs = np.log(frequency), np.log(measure.nodes)
            weights = np.array([np.interp(*logs, row) for row in np.eye(len(measure.nodes))])
            yield block, lost, seconds, factors @ weights

    def _binaries_seen(self, *, timed: bool) -> Iterator[_Seen]:
        """What is seen of each block. Unless it is `timed`, its times with gaps are infinite."""
        measure, goal = self._measure, self._true.threshold**2
        cell_edges = measure.edges
        for block, lost, seconds, factors in self._blocks():
            rates = np.array([block.snr_rates(cell_edges, measure.noise, links) for links in lost])
            squared = (seconds @ rates.swapaxes(1, 2) * factors).sum(axis=0)
            unbroken = (rates[0] * np.diff(cell_edges)).cumsum(axis=1)
            earliest = crossing_times(cell_edges, unbroken, np.full(len(block), goal))
            wanted = (squared >= goal) & timed
            times = _detection_times(cell_edges, seconds, rates, factors, earliest, wanted, goal)
            yield _Seen(squared**0.5, unbroken[None, :, -1] ** 0.5, times, earliest[None])

    @functools.cached_property
    def _mergers_seen(self) -> _Seen:
        by_case = np.concatenate(list(self._arrays["mergers"]), dtype=float)
        squared, squared_without_gaps, *times = by_case.transpose(2, 0, 1)
        return _Seen(squared**0.5, squared_without_gaps**0.5, *times)

    @functools.cached_property
    def _merger_counts(self) -> Ints:
        """How many times of merging each mission has."""
        return np.array([len(each) for each in self._arrays["mergers"]])

    def _mission_means(self, of_cases: Floats) -> Floats:
        """Each mission's mean over its times of merging, along the last axis. NaN with none."""
        parts = np.split(of_cases, self._merger_counts.cumsum()[:-1], axis=-1)
        sums = np.stack([part.sum(axis=-1) for part in parts], axis=-1)
        return np.asarray(sums / np.where(self._merger_counts, self._merger_counts, np.nan))

    def _pooled(self, of_cases: Floats) -> Floats:
        """For each mission, a value whose mean is that over all the times of merging."""
        return pooled(self._mission_means(of_cases), self._merger_counts.astype(float))

    def _totals(self, seen: _Seen, signals: slice = slice(None)) -> Floats:
        """For each case: the signals detected, those without gaps, and the sum of the SNR kept."""
        snr, whole = np.broadcast_arrays(seen.snr[:, signals], seen.snr_without_gaps[:, signals])
        share = np.divide(snr, whole, out=np.ones(snr.shape), where=whole > 0).clip(max=1)
        threshold = self._true.threshold
        return np.asarray(np.sum([snr >= threshold, whole >= threshold, 100 * share], axis=2))

    def tables(self) -> tuple[Row | None, Arrays, Table]:
        """The catalogue's row of the summary, its table by mission, and the table of signals."""
        true, parts, totals = self._true, [], np.zeros((3, self._missions))
        for seen in self._binaries_seen(timed=True):
            totals += self._totals(seen)
            parts.append(self._signal_columns(seen))
        if true.mergers:
            parts.append(self._signal_columns(self._mergers_seen))
        kinds = ["binary"] * len(true.binaries) + ["merger"] * len(true.mergers)
        signals = {"name": self._names, "kind": kinds}
        signals |= {key: [value] * len(kinds) for key, value in self._label.items()}
        figures = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
        frequency = np.append(true.binaries.frequency, np.full(len(true.mergers), np.nan))
        of_signals: Table = {**signals, "frequency_hz": frequency, **figures, **self._warnings()}
        row, by_mission = self._of_catalogue(totals) if true.options.catalogue else (None, {})
        return row, by_mission, of_signals

    def _warnings(self) -> dict[str, Floats]:
        """The columns of `WARNINGS`, if there are mergers. They are empty for binaries."""
        if "warnings" not in self._arrays:
            return {}
        with_gaps, late, ideal = np.concatenate(list(self._arrays["warnings"])).transpose(2, 0, 1)
        seconds = [*np.quantile(with_gaps, [0.5, 0.05], axis=0), np.median(ideal, axis=0)]
        seconds += [np.median(late, axis=0)] if self._measure.has_downlink else []
        binaries = np.full(len(self._true.binaries), np.nan)
        pairs = zip(WARNINGS, seconds, strict=False)
        return {name: np.append(binaries, each / HOUR) for name, each in pairs}

    def _of_catalogue(self, of_binaries: Floats) -> tuple[Row, Arrays]:
        """The catalogue's row of the summary and its table by mission, from the binaries' sums."""
        catalogue, estimator = self._true.catalogue, Estimator(self._setup.is_monte_carlo)
        count = len(catalogue.binaries) + len(catalogue.mergers)
        by_case = by_mission = means = of_binaries
        if catalogue.mergers:
            of_mergers = self._totals(self._mergers_seen, slice(len(catalogue.mergers)))
            by_case = of_binaries.repeat(self._merger_counts, axis=1) + of_mergers
            by_mission = self._mission_means(by_case)
            estimator = Estimator(self._setup.is_monte_carlo, clusters=self._merger_counts)
            means = of_binaries + [self._pooled(total) for total in of_mergers]
        row = {
            **signal_label(catalogue.name, "catalogue"),
            **self._label,
            "realizations": self._missions,
            "mergers": None,
            **kept_columns(by_case[_SNR_KEPT] / count, means[_SNR_KEPT] / count, estimator),
            "signals": count,
            "threshold": self._true.threshold,
            "detected_without_gaps": float(means[_COUNT_WITHOUT_GAPS].mean()),
            "mean_detected": estimator.mean(means[_COUNT], (0, count)),
            "p05_detected": float(np.quantile(by_case[_COUNT], 0.05)),
        }
        return row, {KEPT: by_mission[_SNR_KEPT] / count, DETECTED: by_mission[_COUNT]}

    def _signal_columns(self, seen: _Seen) -> dict[str, Floats]:
        """The figures of the table of signals. A time that is never reached is left empty."""

        def median_days(times: Floats) -> Floats:
            days = np.median(times, axis=0) / DAY
            return np.where(np.isfinite(days), days, np.nan)

        low, median = np.quantile(seen.snr, [0.05, 0.5], axis=0)
        return {
            "snr_without_gaps": np.median(seen.snr_without_gaps, axis=0),
            "median_snr": median,
            "p05_snr": low,
            "p_detected": (seen.snr >= self._true.threshold).mean(axis=0),
            "days_to_detection_without_gaps": median_days(seen.time_without_gaps),
            "median_days_to_detection": median_days(seen.time),
            "median_delay_days": median_days(
                (seen.time - np.nan_to_num(seen.time_without_gaps, posinf=0)).clip(0)
            ),
        }

    def _errors(self) -> Iterator[tuple[Floats, Floats]]:
        """For each signal, its errors without gaps and its widenings, as (cases, parameters)."""
        measure = self._measure
        widths = np.diff(measure.edges)
        for block, lost, seconds, factors in self._blocks():
            derivatives = [block.derivatives(measure.edges, measure.noise, links) for links in lost]
            for row in range(len(block)):
                names = block.parameters(row)
                slopes = [each[row, ..., : len(names)] for each in derivatives]
                weighted = (slopes[0] * widths[:, None, None] ** 0.5).reshape(-1, len(names))
                basis = ParameterBasis(names, weighted, block.latitude[row])
                size = basis.vectors.shape[1]
                information = np.zeros((self._missions, size, size))
                for state, slope in enumerate(slope @ basis.vectors for slope in slopes):
                    rates = (slope.conj().swapaxes(1, 2) @ slope).real
                    information += np.tensordot(
                        seconds[state] * factors[state, :, row, None], rates, 1
                    )
                yield _widened(basis.errors(information), basis.errors(np.eye(size)[None]))
        if self._true.mergers:
            for errors in np.concatenate(list(self._arrays["merger_errors"])).swapaxes(0, 1):
                yield _widened(errors[:, 0], errors[:, 1])

    def error_table(self, snrs: Floats) -> Table:
        """A row for each signal and parameter. `snrs` are the signals' median SNRs."""
        rows = []
        for name, snr, (errors, widening) in zip(self._names, snrs, self._errors(), strict=True):
            without = np.median(errors, axis=0)
            quantiles = np.quantile(widening, [0.5, 0.95], axis=0)
            quantiles[quantiles >= _LOST] = np.inf
            for place in np.flatnonzero(~np.isnan(without)):
                parameter, error = PARAMETERS[place], float(without[place])
                rows.append(
                    {"signal": name, "parameter": parameter, **self._label}
                    | {
                        "unit": UNITS[parameter],
                        "error_without_gaps": error,
                        "median_widening": float(quantiles[0, place]),
                        "p95_widening": float(quantiles[1, place]),
                        "doubt": _doubt(parameter, error, snr),
                    }
                )
        _warn_of_doubts(rows)
        return from_rows(rows)

    def figures_of_merit(self) -> dict[str, Floats]:
        """For each mission, the signals detected and, with errors, the mean precision kept.

        That mean is over the signals, and over their parameters unless `--parameter` names one.
        """
        true, options = self._true, self._true.options
        detected = np.zeros(self._missions)
        if true.mergers:
            detected += self._pooled(self._totals(self._mergers_seen)[_COUNT])
        for seen in self._binaries_seen(timed=False):
            detected += self._totals(seen)[_COUNT]
        if not options.has_errors:
            return {DETECTED: detected}
        wanted = np.array([options.parameter in (None, name) for name in PARAMETERS])
        total, count, measured = np.zeros(self._missions), 0, dict[str, None]()
        for number, (errors, widening) in enumerate(self._errors()):
            is_finite = np.isfinite(np.median(errors, axis=0))
            measured |= dict.fromkeys(itertools.compress(PARAMETERS, is_finite))
            is_known = wanted & is_finite
            if is_known.any():
                kept = np.nan_to_num(100 / widening[:, is_known], nan=100).mean(axis=1)
                total += kept if number < len(true.binaries) else self._pooled(kept)
                count += 1
        if not count:
            raise InputError(
                f"None of these signals has an error of {options.parameter or 'any parameter'}. "
                f"Choose a --parameter from: {', '.join(measured) or 'none'}."
            )
        return {DETECTED: detected, PRECISION: total / count}


def _detection_times(
    edges: Floats,
    seconds: Floats,
    rates: Floats,
    factors: Floats,
    earliest: Floats,
    is_detected: Bools,
    goal: float,
) -> Floats:
    """When each SNR² reaches the `goal`, as (missions, binaries). Infinite unless it `is_detected`.

    Gaps can only delay a detection. So each binary is followed cell by cell from its `earliest`
    time, the one without gaps, until every mission that detects it has done so.
    """
    times = np.full(is_detected.shape, np.inf)
    binaries = np.flatnonzero(is_detected.any(axis=0))
    cell = (edges.searchsorted(earliest[binaries]) - 1).clip(0, len(edges) - 2)
    before = rates[:, binaries] * (np.arange(len(edges) - 1) < cell[:, None])
    gathered = (seconds @ before.swapaxes(1, 2) * factors[..., binaries]).sum(axis=0)
    waiting = is_detected[:, binaries]
    while len(binaries):
        gain = (seconds[..., cell] * rates[:, None, binaries, cell] * factors[..., binaries]).sum(0)
        arrives = waiting & ((gathered + gain >= goal) | (cell == len(edges) - 2))
        mission, column = arrives.nonzero()
        share = ((goal - gathered[arrives]) / gain[arrives].clip(1e-300)).clip(0, 1)
        times[mission, binaries[column]] = (
            edges[cell[column]] + share * np.diff(edges)[cell[column]]
        )
        waiting &= ~arrives
        goes_on = waiting.any(axis=0)
        binaries, cell = binaries[goes_on], cell[goes_on] + 1
        gathered, waiting = (gathered + gain)[:, goes_on], waiting[:, goes_on]
    return times


def _widened(with_gaps: Floats, without: Floats) -> tuple[Floats, Floats]:
    """The errors without gaps, and the widenings. Those of a singular matrix are NaN."""
    ratios = np.full(with_gaps.shape, np.nan)
    np.divide(with_gaps, without, out=ratios, where=np.isfinite(without))
    return without, ratios.clip(1, _LOST)


def _doubt(parameter: str, error: float, snr: float) -> str:
    """Which of `_DOUBTS` speaks against a Fisher error, if any."""
    if np.isinf(error):
        return "singular"
    if snr < LEAST_SNR:
        return "low SNR"
    return "wider than its range" if error > _RANGES.get(parameter, np.inf) else ""


def _warn_of_doubts(rows: list[Row]) -> None:
    """Caution where Fisher errors do not hold."""
    for doubt, (code, reason) in _DOUBTS.items():
        names = list(dict.fromkeys(row["signal"] for row in rows if row["doubt"] == doubt))
        if names:
            others = f" and {len(names) - 1:,} more" if names[1:] else ""
            caution(code, f"For {names[0]}{others}, {reason}. The column doubt marks those rows.")
