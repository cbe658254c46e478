"""Place black-hole mergers in each mission, and find the share of their SNR that its gaps leave.

A merger gathers most of its signal-to-noise ratio (SNR) in its last hours, so what it keeps depends
on when it comes. The time is the user's, or the middle of each protected window, or uniformly
random. For a mean over random times, stratified sampling gives each mission one time in each equal
part of the record. The times come from a keyed random stream, so two plans get the same ones.
"""

from collections.abc import Sequence

import numpy as np

from gaptdi.base.arrays import Floats
from gaptdi.base.errors import InputError
from gaptdi.base.units import format_time
from gaptdi.core.batch import Batch
from gaptdi.core.gaps import Gaps
from gaptdi.core.mission import MissionSetup
from gaptdi.measures.signals import Signals
from gaptdi.science.clusters import GapTimes
from gaptdi.science.mergers import SILENT, Merger, TabulatedMerger
from gaptdi.stats.streams import Streams

_MERGERS_IN_A_FILE = 500
_TIMES_IN_A_MEAN = 64
_GAPS_IN_A_MEAN = 16_000
"""To save time, the number of times is halved until the mergers meet no more gaps than this."""
_LEFT_OUT_OF_A_MEAN = 1e-4
"""A mean ignores the gaps in this first share of the squared SNR, which takes months to gather."""


class MergerTimes:
    """The times at which some mergers come in each mission, and the SNR that they keep there.

    A drawn mission gets one merger at a random time, unless the options say when. If mergers are
    `averaged` it gets many instead, and they are reported as one that keeps their mean SNR.
    """

    def __init__(self, signals: Signals, setup: MissionSetup, seed: int, *, averaged: bool) -> None:
        self._mergers, self._at = signals.mergers, signals.options.merger_at
        self._setup, self._record, self._seed = setup, setup.record, seed
        self._averaged = averaged and setup.drawn and self._at is None
        if self._at == "protected" and not setup.protected:
            raise InputError(
                f'--merger-at is "protected", and {setup.name} has no protected windows. '
                "Give a scenario that has the key protected, or a time."
            )
        if isinstance(self._at, float) and self._at > self._record.duration:
            raise InputError(
                f"--merger-at is {format_time(self._at)}, and the mission ends after "
                f"{format_time(self._record.duration)}. Count the time from the start of the "
                "mission."
            )

    def times(self, batch: Batch) -> list[Floats]:
        """For each mission, the times of merging in seconds from its start, for all signals."""
        at, record = self._at, self._record
        if at == "protected":
            by_mission = (mission.protected for mission in batch.missions)
            return [(windows.start + windows.end) / 2 * record.dt for windows in by_mission]
        if at is not None:
            return [np.array([at])] * len(batch)
        if not self._setup.drawn:
            # A file of gaps is a single mission, so it gets many times, one in each equal part.
            count = int(np.clip(5e6 / (self._setup.events + 1), 20, _MERGERS_IN_A_FILE))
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

    def kept(self, masks: Sequence[Gaps], times: Sequence[Floats]) -> list[Floats]:
        """For each mission, the share of the squared SNR kept, in the shape (times, mergers)."""
        counts = [1 if self._averaged else len(mission_times) for mission_times in times]
        spans, kept = (
            GapTimes.of(masks, self._record.dt),
            np.ones((sum(counts), len(self._mergers))),
        )
        for column, merger in enumerate(self._mergers if len(kept) else ()):
            if self._averaged:
                step = self._thinning(merger)
                shares = self._kept_at(merger, spans, [at[::step] for at in times])
                kept[:, column] = np.sqrt(shares).reshape(len(masks), -1).mean(axis=1) ** 2
            else:
                kept[:, column] = self._kept_at(merger, spans, times)
        kept[np.repeat([mask.samples == self._record.samples for mask in masks], counts)] = 0
        return np.split(kept, np.cumsum(counts)[:-1])

    def _thinning(self, merger: Merger | TabulatedMerger) -> int:
        """The step between the times used. It is a power of two, so any two plans share some."""
        begins, ends = merger.sounds(_LEFT_OUT_OF_A_MEAN)
        gaps = self._setup.events * min((ends - begins) / self._record.duration, 1)
        step = 1
        while step < _TIMES_IN_A_MEAN and gaps * _TIMES_IN_A_MEAN / step > _GAPS_IN_A_MEAN:
            step *= 2
        return step

    def _kept_at(
        self, merger: Merger | TabulatedMerger, spans: GapTimes, times: Sequence[Floats]
    ) -> Floats:
        """The share kept of the squared SNR within the record, at the times of all the missions."""
        extent = merger.sounds(_LEFT_OUT_OF_A_MEAN if self._averaged else SILENT)
        lost = np.concatenate([merger.lost(near) for near in spans.around(times, *extent)])
        at = np.concatenate(times)
        whole = merger.gathered(self._record.duration - at) - merger.gathered(-at)
        share: Floats = np.divide(lost, whole, out=0 * whole, where=whole > 0)
        return np.clip(1 - share, 0, 1)
