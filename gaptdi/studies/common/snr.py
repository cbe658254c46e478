"""The measure of the SNR that each mission keeps, and the columns that sum it up."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from gaptdi.base.errors import InputError
from gaptdi.base.units import format_time
from gaptdi.core.cohort import Cohort, one_by_one
from gaptdi.core.gaps import Floats, Gaps
from gaptdi.core.tables import Row
from gaptdi.inputs.source import Input
from gaptdi.montecarlo.runner import Arrays
from gaptdi.science.leakage import LONGEST_TAPER, Leakage, best_tapers
from gaptdi.science.runs import Spans
from gaptdi.stats.estimator import Estimator, quantile
from gaptdi.stats.streams import Streams
from gaptdi.studies.common.signals import Signals
from gaptdi.tdi.pipeline import Pipeline
from gaptdi.tdi.settings import setting_columns

FIRST_MISSIONS = 8
"""The best taper is chosen on so many missions, and the spectrum of the leakage is theirs."""

_GAPS_AT_ONCE = 200_000
_MERGERS_IN_A_FILE = 500


class Kept(NamedTuple):
    """Shares of the SNR² that one mask of each mission keeps."""

    tones: Floats
    """By mission, and by tone and taper."""
    noise_ratio: Floats
    """Likewise. NaN without a taper."""
    mergers: list[Floats]
    """For each mission: by the time of the merger, and by signal."""

    def mean_with(self, other: "Kept") -> "Kept":
        """Halfway between two masks."""
        mergers = [(a + b) / 2 for a, b in zip(self.mergers, other.mergers, strict=True)]
        return Kept((self.tones + other.tones) / 2, self.noise_ratio, mergers)

    def by_mission(self) -> Floats:
        """The SNR in percent, by mission and signal. Several mergers give their mean; none, NaN."""
        mergers = [
            np.sqrt(own).mean(axis=0) if len(own) else np.full(own.shape[1], np.nan)
            for own in self.mergers
        ]
        return np.asarray(100 * np.hstack([np.sqrt(self.tones), np.array(mergers)]))


class SnrKept:
    """Measures the SNR that each signal keeps, against the same record without gaps.

    `snr_kept_pct` has a row for each mission, and a column for each of `labels`.
    """

    def __init__(self, signals: Signals, pipeline: Pipeline, given: Input) -> None:
        pipeline.tdi.need_masks("a signal's SNR")
        self.signals, self.pipeline = signals, pipeline
        self._outline, self._record = pipeline.outline, pipeline.outline.record
        scenarios = [part.scenario for part in given.parts or [given] if part.scenario]
        self._seed = scenarios[0].seed_of("planned") if scenarios else 0
        self._check_merger_at()
        self._tapers = self._choose_tapers(given)
        """The place of the tone, and the taper, of each row that has one."""
        self._leakage = {
            taper: Leakage(signals.options.tones, taper, signals.noise) for _, taper in self._tapers
        }
        self._tones = signals.tones if signals.options.tones and not self._tapers else None
        own = [*signals.tone_labels, *signals.merger_labels]
        if self._tapers:
            own = [signals.tone_labels[tone] | {"taper_s": taper} for tone, taper in self._tapers]
            own += [label | {"taper_s": None} for label in signals.merger_labels]
        self.signal_labels: list[Row] = own
        self.labels = [
            label | setting_columns(setting) for setting in pipeline.settings for label in own
        ]
        """The signal and the TDI setting of each column."""

    def _check_merger_at(self) -> None:
        at, duration = self.signals.options.merger_at, self._record.duration
        if at == "protected" and not self._outline.protected:
            raise InputError(
                f'--merger-at is "protected", and {self._outline.name} has no protected windows. '
                "Give a scenario that has the key protected, or a time."
            )
        if isinstance(at, float) and at > duration:
            raise InputError(
                f"--merger-at is {format_time(at)}, and the mission ends after "
                f"{format_time(duration)}. Count the time from the start of the mission."
            )

    def first_missions(self, given: Input) -> Spans:
        """The gaps of the first few missions, in the first setting."""
        first = one_by_one(given.missions, range(min(FIRST_MISSIONS, self._outline.realizations)))
        masks = [self.pipeline.masks(mission.telemetry())[0] for mission in first]
        return Spans.of(masks, self._record.dt)

    def _choose_tapers(self, given: Input) -> list[tuple[int, float]]:
        options, best = self.signals.options, []
        duration = self._record.duration
        if any(taper != "best" and taper > LONGEST_TAPER * duration for taper in options.tapers):
            raise InputError(
                f"--fourier-taper can be at most {format_time(LONGEST_TAPER * duration)} in a "
                f"record of {format_time(duration)}. Shorten it."
            )
        if "best" in options.tapers:
            spans = self.first_missions(given)
            best = best_tapers(options.tones, self.signals.noise, spans, duration)
        pairs = (
            (tone, best[tone] if taper == "best" else taper)
            for tone in range(len(options.tones))
            for taper in options.tapers
        )
        return list(dict.fromkeys(pairs))

    def __call__(self, cohort: Cohort) -> Arrays:
        masks = [self.pipeline.masks(mission.telemetry()) for mission in cohort.missions]
        return as_arrays(self.kept(cohort, masks), "snr_kept_pct")

    def kept(self, cohort: Cohort, masks: Sequence[Sequence[Gaps]]) -> list[Kept]:
        """What is kept in each setting, given each mission's mask in each."""
        times = self._merger_times(cohort)
        found = []
        for own in zip(*masks, strict=True):
            tones, noise_ratio = self._of_tones(own)
            found.append(Kept(tones, noise_ratio, self._of_mergers(own, times)))
        return found

    def _merger_times(self, cohort: Cohort) -> list[Floats]:
        """For each mission, seconds from its start. All signals merge at the same times."""
        at, record = self.signals.options.merger_at, self._record
        if at == "protected":
            windows = (mission.protected for mission in cohort.missions)
            return [(own.start + own.end) / 2 * record.dt for own in windows]
        if at is not None:
            return [np.array([at])] * len(cohort)
        if not self._outline.drawn:
            # A file is one mission, and one merger in it would be luck.
            count = int(np.clip(5e6 / (self._outline.events + 1), 20, _MERGERS_IN_A_FILE))
            within = Streams(0, "merger", "time", range(count)).once("share")
            return [(np.arange(count) + within) / count * record.duration] * len(cohort)
        shares = Streams(self._seed, "merger", "time", cohort.realizations).once("share")
        return list(shares[:, None] * record.duration)

    def _of_tones(self, masks: Sequence[Gaps]) -> tuple[Floats, Floats]:
        spans, duration = Spans.of(masks, self._record.dt), self._record.duration
        if self._tapers:
            windowed = {taper: leak(spans, duration) for taper, leak in self._leakage.items()}
            kept = [windowed[taper].kept[:, tone] for tone, taper in self._tapers]
            ratio = [windowed[taper].noise_ratio[:, tone] for tone, taper in self._tapers]
            return np.column_stack(kept), np.column_stack(ratio)
        lost = self._tones.seconds_lost(spans) if self._tones else np.zeros((len(masks), 0))
        lost[[mask.samples == self._record.samples for mask in masks]] = duration
        return np.clip(1 - lost / duration, 0, 1), np.full_like(lost, np.nan)

    def _of_mergers(self, masks: Sequence[Gaps], times: Sequence[Floats]) -> list[Floats]:
        counts = [len(own) for own in times]
        cases = [mask for mask, count in zip(masks, counts, strict=True) for _ in range(count)]
        at = np.concatenate(times)
        kept = np.ones((len(at), len(self.signals.mergers)))
        for block in _blocks(cases) if self.signals.mergers else ():
            spans = Spans.of(cases[block], self._record.dt).counted_from(at[block])
            for column, merger in enumerate(self.signals.mergers):
                whole = merger.gathered(self._record.duration - at[block])
                whole -= merger.gathered(-at[block])
                lost = np.divide(merger.lost(spans), whole, out=0 * whole, where=whole > 0)
                kept[block, column] = np.clip(1 - lost, 0, 1)
        kept[[mask.samples == self._record.samples for mask in cases]] = 0
        return np.split(kept, np.cumsum(counts)[:-1])

    def sample(self, found: Arrays, column: int, name: str = "snr_kept_pct") -> Floats:
        """One column's value in every mission; for a merger, at every time of merging."""
        setting, signal = divmod(column, len(self.signal_labels))
        merger = signal - (len(self.signal_labels) - len(self.signals.mergers))
        if merger < 0:
            return found[name][:, column]
        values: Floats = np.concatenate([own[setting, :, merger] for own in found[f"each_{name}"]])
        if not len(values):
            raise InputError(
                "No mission has a protected window, so there is no merger. Draw more missions, "
                "or raise the rate of the windows."
            )
        return values

    def summary(self, found: Arrays) -> list[Row]:
        """For each of `labels`, a row with the label and the statistics of the SNR kept."""
        estimator, rows = Estimator(self._outline.drawn), []
        for column, label in enumerate(self.labels):
            kept = self.sample(found, column)
            row = label | {"realizations": self._outline.realizations}
            row["mergers"] = None if label["kind"] == "tone" else len(kept)
            row |= estimator.median("median_snr_kept_pct", kept)
            row |= estimator.mean("mean_snr_kept_pct", kept, (0, 100))
            row["p05_snr_kept_pct"] = quantile(np.sort(kept), 0.05)
            row |= estimator.probability("p_lose_half", kept < 50)
            if self._tapers:
                ratios = found["noise_ratio"][:, column]
                ratios = np.sort(ratios[~np.isnan(ratios)])
                row["noise_ratio"] = quantile(ratios, 0.5) if len(ratios) else None
            rows.append(row)
        return rows


def as_arrays(kept: Sequence[Kept], name: str) -> Arrays:
    """What the settings keep, as a measure gives it: under `name`, and merger by merger."""
    each: Any = np.empty(len(kept[0].mergers), dtype=object)  # their number differs by mission
    for mission in range(len(each)):
        each[mission] = 100 * np.sqrt([own.mergers[mission] for own in kept])
    no_ratio = np.full((len(each), kept[0].mergers[0].shape[1]), np.nan)
    ratios = np.hstack([part for own in kept for part in (own.noise_ratio, no_ratio)])
    by_mission = np.hstack([own.by_mission() for own in kept])
    return {name: by_mission, f"each_{name}": each, "noise_ratio": ratios}


def _blocks(masks: Sequence[Gaps]) -> Iterator[slice]:
    """Few enough masks at a time that their gaps take little memory."""
    size = max(_GAPS_AT_ONCE // (max(map(len, masks), default=0) + 1), 1)
    return (slice(first, first + size) for first in range(0, len(masks), size))
