"""Measure the share of a signal's signal-to-noise ratio (SNR) that survives each mission's gaps.

The share is of the matched-filter SNR, against the same record without gaps. The physics is in
`gaptdi.science`. This module applies it to batches of missions, and sums it up.

A tone is a signal of constant frequency, such as a galactic binary. It is analysed either optimally
or, if a taper is asked for, by a Fourier transform with a Hann ramp on each side of every gap, into
which noise leaks from other frequencies.

A black-hole merger gathers most of its SNR in its last hours, so what it keeps depends on when it
comes: at the user's time, in the middle of each window that is protected from planned gaps, or at
random. For a mean over random times, stratified sampling gives each mission one time in each equal
part of the record. The times come from a keyed random stream, so two plans get the same ones.

A short gap that counts as repaired is in no mask. It costs only the signal that its fill absorbs.

Where gaps differ between channels, the remaining laser links, the *network*, keep more SNR than one
TDI variable does. Its squared SNR is a sum over the *link states*, the sets of lost links: what
comes in each state, times the share of a sky-averaged signal that the other links hold.
"""

import re
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from gaptdi.base.arrays import Floats
from gaptdi.base.errors import InputError
from gaptdi.base.notes import caution, notice
from gaptdi.base.units import format_time
from gaptdi.core.batch import Batch, one_by_one
from gaptdi.core.gaps import Gaps
from gaptdi.core.mission import Telemetry
from gaptdi.core.record import TDI_RATE
from gaptdi.core.tables import Row
from gaptdi.io.inputs import Input
from gaptdi.measures.link_states import distinct_in_missions, in_each_state, link_masks
from gaptdi.measures.repaired import Repaired, absorbed_by_repair, lost_to_repair, repaired_gaps
from gaptdi.measures.signals import Signals
from gaptdi.montecarlo.runner import Arrays
from gaptdi.science.clusters import GapTimes
from gaptdi.science.leakage import LONGEST_TAPER, Leakage, best_tapers
from gaptdi.science.mergers import SILENT, TabulatedMerger
from gaptdi.science.noise_curve import STANDARD
from gaptdi.science.response import LINK_STATES, Lost, sky_averaged_share
from gaptdi.stats.estimates import Estimator, quantile
from gaptdi.stats.streams import Streams
from gaptdi.tdi.pipeline import Pipeline
from gaptdi.tdi.settings import setting_columns

KEPT, NETWORK = "snr_kept_pct", "network_snr_kept_pct"

_MERGERS_IN_A_FILE = 500
_GAPS_IN_A_FILE = 5e6
"""To save time, a file gets fewer mergers if its gaps times its mergers would be more than this."""
_TIMES_IN_A_MEAN = 64
_GAPS_IN_A_MEAN = 16_000
"""To save time, the number of times is halved until the mergers meet no more gaps than this."""
_LEFT_OUT_OF_A_MEAN = 1e-4
"""A mean ignores the gaps in this first share of the squared SNR, which takes months to gather."""
_LEAST_IN_RECORD = 1e-3
"""A merger after the end of the record must leave this share of its squared SNR within it."""
FIRST_MISSIONS = 8
"""So many missions are used to choose the best taper, and for the spectrum of the leakage."""


class MergerTimes:
    """The times at which some mergers come in each mission, and the SNR that they keep there.

    A drawn mission gets one merger at a random time, unless the options say when. If mergers are
    `averaged` it gets many instead, and they are reported as one that keeps their mean SNR.
    """

    def __init__(self, signals: Signals, study_input: Input, *, averaged: bool) -> None:
        setup, scenario = study_input.setup, study_input.first_scenario
        self._mergers, self._at = signals.mergers, signals.options.merger_at
        self._setup, self._record = setup, setup.record
        self._seed = scenario.seed_of("planned") if scenario else 0
        self.typical = self._at if isinstance(self._at, float) else setup.record.duration / 2
        """The one time that stands for all, in what changes only slowly with it."""
        self._averaged = averaged and setup.is_monte_carlo and self._at is None
        if self._at == "protected" and not setup.protected:
            raise InputError(
                f'--merger-at is "protected", and {setup.name} has no protected windows. '
                "Give a scenario that has the key protected, or a time."
            )
        for label, merger in zip(signals.merger_labels, self._mergers, strict=True):
            self._check_within_record(label["signal"], merger)

    def _check_within_record(self, name: str, merger: TabulatedMerger) -> None:
        """Refuse a signal that would miss the record, and so have no SNR to keep."""
        at, duration = self._at, self._record.duration
        begins, ends = merger.time_extent(SILENT)
        if isinstance(at, float):
            within = float(np.ptp(merger.gathered(np.array([-at, duration - at]))))
            if within <= (_LEAST_IN_RECORD if at > duration else 0):
                raise InputError(
                    f"--merger-at is {format_time(at)}, and the mission ends after "
                    f"{format_time(duration)}, so it holds {within:.2%} of the SNR² of {name}. "
                    "Count the time of the merger from the start of the mission."
                )
        elif max(-ends, begins) > 0.01 * duration:
            fits = format_time(-begins) if begins < 0 else "0s"
            remedy = f'Place it with --merger-at, such as "{fits}", or count'
            raise InputError(
                f"{name} {'ends' if ends < 0 else 'begins'} {format_time(max(-ends, begins))} "
                f"{'before' if ends < 0 else 'after'} its merger at time 0, so it can lie wholly "
                f"outside the record. {remedy if ends < 0 else 'Count'} its times from the merger."
            )

    def times(self, batch: Batch) -> list[Floats]:
        """For each mission, the times of merging in seconds from its start, for all signals."""
        at, record = self._at, self._record
        if at == "protected":
            by_mission = (mission.protected for mission in batch.missions)
            return [(windows.start + windows.end) / 2 * record.dt for windows in by_mission]
        if at is not None:
            return [np.array([at])] * len(batch)
        if not self._setup.is_monte_carlo:
            # A file of gaps is a single mission, so it gets many times, one in each equal part.
            count = int(np.clip(_GAPS_IN_A_FILE / (self._setup.events + 1), 20, _MERGERS_IN_A_FILE))
            within = Streams(0, "merger", "time", range(count)).once("share")
            return [(np.arange(count) + within) / count * record.duration] * len(batch)
        streams = Streams(self._seed, "merger", "time", batch.realizations)
        shares = streams.once("share")[:, None]
        if self._averaged:
            # The parts are counted from a random place, so each time by itself is uniform, and any
            # subset of the times has the right mean.
            part = np.arange(_TIMES_IN_A_MEAN)
            within = streams.each("within", np.full(len(batch), len(part)), part[None])
            shares = (shares + (part + within.reshape(len(batch), -1)) / len(part)) % 1
        return list(shares * record.duration)

    def kept(
        self, masks: Sequence[Gaps], repaired: Repaired, times: Sequence[Floats]
    ) -> list[Floats]:
        """For each mission, the share of the squared SNR kept, in the shape (times, mergers)."""
        counts = [1 if self._averaged else len(mission_times) for mission_times in times]
        gap_times = GapTimes.of(masks, self._record.dt)
        kept = np.ones((sum(counts), len(self._mergers)))
        for column, merger in enumerate(self._mergers if len(kept) else ()):
            if self._averaged:
                step = self._thinning(merger)
                shares = self._kept_at(merger, gap_times, repaired, [at[::step] for at in times])
                kept[:, column] = np.sqrt(shares).reshape(len(masks), -1).mean(axis=1) ** 2
            else:
                kept[:, column] = self._kept_at(merger, gap_times, repaired, times)
        kept[np.repeat([mask.samples == self._record.samples for mask in masks], counts)] = 0
        return np.split(kept, np.cumsum(counts)[:-1])

    def _thinning(self, merger: TabulatedMerger) -> int:
        """The step between the times used. It is a power of two, so any two plans share some."""
        begins, ends = merger.time_extent(_LEFT_OUT_OF_A_MEAN)
        gaps = self._setup.events * min((ends - begins) / self._record.duration, 1)
        step = 1
        while step < _TIMES_IN_A_MEAN and gaps * _TIMES_IN_A_MEAN / step > _GAPS_IN_A_MEAN:
            step *= 2
        return step

    def _kept_at(
        self,
        merger: TabulatedMerger,
        gap_times: GapTimes,
        repaired: Repaired,
        times: Sequence[Floats],
    ) -> Floats:
        """The share kept of the squared SNR within the record, at the times of all the missions."""
        extent = merger.time_extent(_LEFT_OUT_OF_A_MEAN if self._averaged else SILENT)
        lost = np.concatenate([merger.lost(near) for near in gap_times.around(times, *extent)])
        for channels, gaps in repaired.items():
            parts = (lost_to_repair(merger, channels, g) for g in gaps.around(times, *extent))
            # The base class counts only the SNR² within those seconds, and no cost of edges.
            lost += np.concatenate([TabulatedMerger.lost(merger, near) for near in parts])
        at = np.concatenate(times)
        whole = merger.gathered(self._record.duration - at) - merger.gathered(-at)
        share: Floats = np.divide(lost, whole, out=0 * whole, where=whole > 0)
        return np.clip(1 - share, 0, 1)


def note_assumptions(signals: Signals, pipeline: Pipeline) -> None:
    """Say where these TDI options lie outside what the models of noise and of repair assume."""
    is_lisa = signals.noise is STANDARD and pipeline.setup.record.rate == TDI_RATE
    if pipeline.fill_samples > 1 and not is_lisa:
        caution(
            "repair-cost-assumed",
            "What repair takes from a signal was measured for LISA's arms and noise at 4 Hz. "
            "Here those differ, so the cost of the filled gaps is only a rough guide.",
        )
    variables = (setting.variable for setting in pipeline.settings if setting.order)
    others = [name for name in variables if not re.fullmatch(r"([XYZAE]|.*michelson)2", name)]
    if others:
        notice(
            "noise-of-x2",
            f"The gaps are those of {others[0]}, and their edges are priced in the noise of X2.",
        )


class SnrKept:
    """Measures the SNR kept in percent, with a column for each of `labels`.

    - `KEPT` has a row for each mission. A merger's is the mean over its times, or NaN with none;
    - `snr_cases` says how many values each of those is the mean of;
    - `each_KEPT` has for each mission an array with a row for each time of merging;
    - `noise_ratio` is the noise power in a tone's bin over its true value, or NaN with no taper;
    - `NETWORK` and `each_NETWORK` are for all links together, if the `network` is asked for.

    By default a merger at a random time is `averaged` over many times in each mission, which makes
    means far more precise. A study that gives medians and percentiles must turn that off.
    """

    def __init__(
        self,
        signals: Signals,
        pipeline: Pipeline,
        study_input: Input,
        *,
        averaged: bool = True,
        network: bool = False,
    ) -> None:
        pipeline.tdi.need_masks("a signal's SNR")
        signals = signals.on_arms(pipeline.arms)
        note_assumptions(signals, pipeline)
        self.signals, self.pipeline = signals, pipeline
        self._setup, self._record = pipeline.setup, pipeline.setup.record
        options = signals.options
        self._merger_times = MergerTimes(signals, study_input, averaged=averaged)
        self._best_tapers = self._find_best_tapers(study_input)
        pairs = (
            (tone, self._best_tapers[tone] if taper == "best" else taper)
            for tone in range(len(options.tones))
            for taper in options.tapers
        )
        self._tapered = list(dict.fromkeys(pairs))
        """The index of the tone, and the taper in seconds, of each signal that has a taper."""
        self._leakage = {
            taper: Leakage(options.tones, taper, signals.noise) for _, taper in self._tapered
        }
        self._tones = signals.tones if options.tones and not self._tapered else None
        labels = [*signals.tone_labels, *signals.merger_labels]
        if self._tapered:
            labels = [signals.tone_labels[tone] | {"taper_s": s} for tone, s in self._tapered]
            labels += [label | {"taper_s": None} for label in signals.merger_labels]
        self._signal_count = len(labels)
        self._tone_count = len(labels) - len(signals.merger_labels)
        self.labels = [
            label | setting_columns(setting) for setting in pipeline.settings for label in labels
        ]
        """The signal and the TDI setting of each column."""
        self._links = link_masks(pipeline) if network else []
        if self._links:
            tones = np.array([label["frequency_hz"] for label in labels[: self._tone_count]])
            self._held_by_state = np.array([self._share_held(tones, lost) for lost in LINK_STATES])

    def _share_held(self, tones: Floats, lost: Lost) -> Floats:
        """Each signal's share without the `lost` links. A merger's is a mean over its spectrum."""
        share = partial(sky_averaged_share, light_time=self.signals.noise.light_time, lost=lost)
        start, end = -self._merger_times.typical, self._record.duration - self._merger_times.typical
        mergers = [merger.mean_over_spectrum(share, start, end) for merger in self.signals.mergers]
        return np.append(share(tones), mergers)

    def first_missions(self, study_input: Input) -> GapTimes:
        """The gaps of the first few missions, in the first TDI setting."""
        count = min(FIRST_MISSIONS, self._setup.realizations)
        missions = one_by_one(study_input.missions, range(count))
        masks = [self.pipeline.masks(mission.telemetry())[0] for mission in missions]
        return GapTimes.of(masks, self._record.dt)

    def _find_best_tapers(self, study_input: Input) -> list[float]:
        """The best taper for each tone, if that is asked for. The listed tapers compete too."""
        options, duration = self.signals.options, self._record.duration
        listed = [taper for taper in options.tapers if taper != "best"]
        if any(taper > LONGEST_TAPER * duration for taper in listed):
            raise InputError(
                f"--fourier-taper can be at most {format_time(LONGEST_TAPER * duration)} in a "
                f"record of {format_time(duration)}. Shorten it."
            )
        if "best" not in options.tapers:
            return []
        gap_times = self.first_missions(study_input)
        return best_tapers(options.tones, self.signals.noise, gap_times, duration, listed)

    def best_taper_column(self, column: int) -> Row:
        """The cell that says whether one of `labels` has the best taper, if that is asked for."""
        if not self._best_tapers:
            return {}
        signal = column % self._signal_count
        if signal >= len(self._tapered):
            return {"best_taper": False}
        tone, taper = self._tapered[signal]
        return {"best_taper": taper == self._best_tapers[tone]}

    def __call__(self, batch: Batch) -> Arrays:
        return self.kept(batch, batch.telemetry_by_mission)

    def kept(self, batch: Batch, telemetry: Sequence[Telemetry]) -> Arrays:
        """The measure's arrays, with this `telemetry` as the gaps of the batch's missions."""
        times, by_setting = self._merger_times.times(batch), []
        for setting, masks in enumerate(zip(*map(self.pipeline.masks, telemetry), strict=True)):
            of_states = self._links[setting](batch) if self._links else [[]] * len(batch)
            by_setting.append(self._in_setting(masks, of_states, telemetry, times))
        arrays: Arrays = {}
        for name in by_setting[0]:
            parts = [each[name] for each in by_setting]
            if name.startswith("each_"):
                arrays[name] = ragged([np.hstack(each) for each in zip(*parts, strict=True)])
            else:
                arrays[name] = np.hstack(parts)
        return arrays

    def _in_setting(
        self,
        masks: Sequence[Gaps],
        of_states: Sequence[list[Gaps]],
        telemetry: Sequence[Telemetry],
        times: Sequence[Floats],
    ) -> dict[str, Any]:
        """The same for one TDI setting, from each mission's mask and those of its link states."""
        different, missions, places = distinct_in_missions(
            [mask, *more] for mask, more in zip(masks, of_states, strict=True)
        )
        repaired = repaired_gaps(self.pipeline, different, [telemetry[k] for k in missions])
        tones, noise_ratio = self._kept_of_tones(different, repaired)
        mergers = self._merger_times.kept(different, repaired, [times[k] for k in missions])
        # Where in `different` each mission has its variable's mask, and those of its link states.
        of_variable, by_state = places[0], places[1:]
        arrays = _in_percent(KEPT, tones[of_variable], [mergers[k] for k in of_variable])
        is_tone = np.arange(self._signal_count) < self._tone_count
        arrays["snr_cases"] = np.where(is_tone, 1.0, [[len(mergers[k])] for k in of_variable])
        arrays["noise_ratio"] = np.full(arrays[KEPT].shape, np.nan)
        arrays["noise_ratio"][:, is_tone] = noise_ratio[of_variable]
        if self._links:
            held = self._held_by_state[:, None]
            tones = (in_each_state(tones[by_state]) * held[..., is_tone]).sum(axis=0)
            by_mission = (np.array([mergers[k] for k in states]) for states in by_state.T)
            mergers = [
                (in_each_state(kept) * held[..., ~is_tone]).sum(axis=0) for kept in by_mission
            ]
            arrays |= _in_percent(NETWORK, tones, mergers)
        return arrays

    def _kept_of_tones(self, masks: Sequence[Gaps], repaired: Repaired) -> tuple[Floats, Floats]:
        """The share of the squared SNR kept, and the `noise_ratio`, each as (masks, tones)."""
        gap_times, duration = GapTimes.of(masks, self._record.dt), self._record.duration
        absorbed = absorbed_by_repair(repaired, np.array(self.signals.options.tones), len(masks))
        if self._tapered:
            windowed = {
                taper: leakage(gap_times, duration) for taper, leakage in self._leakage.items()
            }
            left = (1 - absorbed / duration).clip(0)
            kept = [windowed[taper].kept[:, tone] * left[:, tone] for tone, taper in self._tapered]
            ratio = [windowed[taper].noise_ratio[:, tone] for tone, taper in self._tapered]
            return np.column_stack(kept), np.column_stack(ratio)
        lost = absorbed + (self._tones.seconds_lost(gap_times) if self._tones else 0)
        lost[[mask.samples == self._record.samples for mask in masks]] = duration
        return np.clip(1 - lost / duration, 0, 1), np.full_like(lost, np.nan)

    def sample(self, arrays: Arrays, column: int, name: str = KEPT) -> Floats:
        """One column's values in every mission; for a merger, at every time of merging."""
        if self.labels[column]["kind"] == "tone":
            return arrays[name][:, column]
        return np.concatenate([kept[:, column] for kept in arrays[f"each_{name}"]])

    def summary(self, arrays: Arrays) -> list[Row]:
        """For each of `labels`, a row with the label and the statistics of the SNR kept."""
        means, rows = pooled(arrays[KEPT], arrays["snr_cases"]), []
        for column, label in enumerate(self.labels):
            # The mergers of one mission share its gaps, so they are not independent.
            estimator = Estimator(
                self._setup.is_monte_carlo, clusters=arrays["snr_cases"][:, column].astype(int)
            )
            kept = self.sample(arrays, column)
            row = label | {
                "realizations": self._setup.realizations,
                "mergers": None if label["kind"] == "tone" else len(kept),
                **kept_columns(kept, means[:, column], estimator),
            }
            if self._tapered:
                ratios = arrays["noise_ratio"][:, column]
                ratios = np.sort(ratios[~np.isnan(ratios)])
                row["noise_ratio"] = quantile(ratios, 0.5) if len(ratios) else None
            if self._links:
                row[f"median_{NETWORK}"] = estimator.median(self.sample(arrays, column, NETWORK))
            rows.append(row)
        return rows


def _in_percent(name: str, tones: Floats, mergers: Sequence[Floats]) -> dict[str, Any]:
    """The arrays `name` and `each_NAME`, from the shares of the squared SNR that are kept.

    `tones` has the shape (missions, tones), and each mission's `mergers` (times, mergers).
    """
    tones, means, each = 100 * np.sqrt(tones.clip(0, 1)), [], []
    for of_tones, squared in zip(tones, mergers, strict=True):
        kept = 100 * np.sqrt(squared.clip(0, 1))
        means.append(kept.mean(axis=0) if len(kept) else np.full(kept.shape[1], np.nan))
        each.append(np.hstack([np.tile(of_tones, (len(kept), 1)), kept]))
    return {name: np.hstack([tones, means]), f"each_{name}": each}


def kept_columns(kept: Floats, means: Floats, estimator: Estimator) -> Row:
    """The statistics of the SNR kept, from every case's value and each mission's `pooled` mean."""
    return {
        f"median_{KEPT}": estimator.median(kept),
        f"mean_{KEPT}": estimator.mean(means, (0, 100)),
        f"p05_{KEPT}": quantile(np.sort(kept), 0.05),
        "p_lose_half": estimator.probability(kept < 50),
    }


def ragged(arrays: Sequence[Any]) -> Any:
    """An array that holds one array for each mission, whatever their lengths."""
    return np.fromiter(arrays, dtype=object, count=len(arrays))


def pooled(values: Floats, cases: Floats) -> Floats:
    """For each mission, a value whose plain mean is the mean over the mergers of all missions.

    `values` are each mission's means over its `cases`, with the mission as the first axis. Missions
    differ in their number of protected windows, so the pooled mean is a ratio estimator. This
    linearizes it, as the delta method does, so that Student's interval holds for the result and for
    its paired difference from another plan.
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


def describe_signal(row: Row) -> str:
    """The name of a row's signal, with its taper if it has one."""
    if row.get("taper_s") is None:
        return str(row["signal"])
    best = " (best)" if row.get("best_taper") else ""
    return f"{row['signal']} with a taper of {format_time(row['taper_s'])}{best}"
