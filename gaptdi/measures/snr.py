"""The measure of the SNR that each mission keeps, and the columns that sum it up."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from gaptdi.base.arrays import Floats
from gaptdi.base.errors import InputError
from gaptdi.base.units import format_time
from gaptdi.core.batch import Batch, one_by_one
from gaptdi.core.gaps import Gaps
from gaptdi.core.tables import Row
from gaptdi.io.inputs import Input
from gaptdi.measures.merger_times import Mergers
from gaptdi.measures.signals import Signals
from gaptdi.montecarlo.runner import Arrays
from gaptdi.science.leakage import LONGEST_TAPER, Leakage, best_tapers
from gaptdi.science.runs import Spans
from gaptdi.stats.estimator import Estimator, quantile
from gaptdi.tdi.pipeline import Pipeline
from gaptdi.tdi.settings import setting_columns

FIRST_MISSIONS = 8
"""The best taper is chosen on so many missions, and the spectrum of the leakage is theirs."""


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

    def cases(self) -> Floats:
        """How many cases each figure of `by_mission` is the mean of."""
        mergers = [np.full(own.shape[1], len(own)) for own in self.mergers]
        return np.hstack([np.ones_like(self.tones), np.array(mergers)])


class SnrKept:
    """Measures the SNR that each signal keeps, against the same record without gaps.

    `snr_kept_pct` has a row for each mission, and a column for each of `labels`. A mission's
    figure for a merger at a random time is `averaged` over many times, which makes means far
    sharper. A study that gives medians and percentiles of mergers must turn that off.
    """

    def __init__(
        self, signals: Signals, pipeline: Pipeline, given: Input, *, averaged: bool = True
    ) -> None:
        pipeline.tdi.need_masks("a signal's SNR")
        self.signals, self.pipeline = signals, pipeline
        self._setup, self._record = pipeline.setup, pipeline.setup.record
        scenarios = [part.scenario for part in given.parts or [given] if part.scenario]
        seed = scenarios[0].seed_of("planned") if scenarios else 0
        self._mergers = Mergers(signals, self._setup, seed, averaged=averaged)
        self._best = self._best_tapers(given)
        pairs = (
            (tone, self._best[tone] if taper == "best" else taper)
            for tone in range(len(signals.options.tones))
            for taper in signals.options.tapers
        )
        self._tapers = list(dict.fromkeys(pairs))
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

    def first_missions(self, given: Input) -> Spans:
        """The gaps of the first few missions, in the first setting."""
        first = one_by_one(given.missions, range(min(FIRST_MISSIONS, self._setup.realizations)))
        masks = [self.pipeline.masks(mission.telemetry())[0] for mission in first]
        return Spans.of(masks, self._record.dt)

    def _best_tapers(self, given: Input) -> list[float]:
        """The best taper for each tone, if that is asked for. Those that are listed compete too."""
        options, duration = self.signals.options, self._record.duration
        listed = [taper for taper in options.tapers if taper != "best"]
        if any(taper > LONGEST_TAPER * duration for taper in listed):
            raise InputError(
                f"--fourier-taper can be at most {format_time(LONGEST_TAPER * duration)} in a "
                f"record of {format_time(duration)}. Shorten it."
            )
        if "best" not in options.tapers:
            return []
        spans = self.first_missions(given)
        return best_tapers(options.tones, self.signals.noise, spans, duration, listed)

    def best_mark(self, column: int) -> Row:
        """If the best taper is asked for, the cell that says whether one of `labels` has it."""
        if not self._best:
            return {}
        place = column % len(self.signal_labels)
        if place >= len(self._tapers):
            return {"best_taper": False}
        tone, taper = self._tapers[place]
        return {"best_taper": taper == self._best[tone]}

    def __call__(self, batch: Batch) -> Arrays:
        masks = [self.pipeline.masks(mission.telemetry()) for mission in batch.missions]
        return as_arrays(self.kept(batch, masks), "snr_kept_pct")

    def kept(self, batch: Batch, masks: Sequence[Sequence[Gaps]]) -> list[Kept]:
        """What is kept in each setting, given each mission's mask in each."""
        times = self._mergers.times(batch)
        found = []
        for own in zip(*masks, strict=True):
            tones, noise_ratio = self._of_tones(own)
            found.append(Kept(tones, noise_ratio, self._mergers.kept(own, times)))
        return found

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

    def sample(self, found: Arrays, column: int, name: str = "snr_kept_pct") -> Floats:
        """One column's value in every mission; for a merger, at every time of merging."""
        setting, signal = divmod(column, len(self.signal_labels))
        merger = signal - (len(self.signal_labels) - len(self.signals.mergers))
        if merger < 0:
            return found[name][:, column]
        values: Floats = np.concatenate([own[setting, :, merger] for own in found[f"each_{name}"]])
        return values

    def summary(self, found: Arrays) -> list[Row]:
        """For each of `labels`, a row with the label and the statistics of the SNR kept."""
        estimator, rows = Estimator(self._setup.drawn), []
        means = pooled(found["snr_kept_pct"], found["snr_cases"])
        for column, label in enumerate(self.labels):
            kept = self.sample(found, column)
            row = label | {"realizations": self._setup.realizations}
            row["mergers"] = None if label["kind"] == "tone" else len(kept)
            row |= estimator.median("median_snr_kept_pct", kept)
            row |= estimator.mean("mean_snr_kept_pct", means[:, column], (0, 100))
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
    cases = np.hstack([own.cases() for own in kept])
    return {name: by_mission, f"each_{name}": each, "noise_ratio": ratios, "snr_cases": cases}


def pooled(values: Floats, cases: Floats) -> Floats:
    """For each mission, a figure whose mean is the mean over all the mergers of all missions.

    `values` are each mission's own means over its `cases`, by mission and column. Missions differ
    in how many protected windows they have, and some have none. Each value is moved from the mean
    in proportion to its cases, so the spread gives the right interval too, as does a difference
    from another plan's figures.
    """
    with_mergers = int((cases > 0).sum(axis=0).min())
    if with_mergers < min(2, len(cases)):
        raise InputError(
            f"{'Only one' if with_mergers else 'No'} mission has a protected window, so there are "
            "too few mergers. Draw more --realizations, or raise the rate of the windows."
        )
    weights, values = cases / cases.mean(axis=0), np.where(cases > 0, values, 0)
    mean = (weights * values).mean(axis=0)
    return np.asarray(values + (weights - 1) * (values - mean))
