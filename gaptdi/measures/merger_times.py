"""When the mergers come in each mission, and the SNR that they keep."""

from collections.abc import Sequence

import numpy as np

from gaptdi.base.arrays import Floats
from gaptdi.base.errors import InputError
from gaptdi.base.units import format_time
from gaptdi.core.batch import Batch
from gaptdi.core.gaps import Gaps
from gaptdi.core.mission import MissionSetup
from gaptdi.measures.signals import Signals
from gaptdi.science.mergers import SILENT, Merger, TabulatedMerger
from gaptdi.science.runs import Spans
from gaptdi.stats.streams import Streams

_MERGERS_IN_A_FILE = 500

_TIMES_IN_A_MEAN = 64
_GAPS_IN_A_MEAN = 16_000
"""A signal that meets many gaps gets half as many times, and so on, until they meet this few."""
_LEFT_OUT_OF_A_MEAN = 1e-4
"""A mean passes over the gaps in this first share of the SNR², which lasts months."""


class Mergers:
    """Places the mergers of some signals in each mission, and weighs them against its gaps.

    A drawn mission gets one merger at a random time, unless the options say when. If they are
    `averaged`, it gets many instead, and one that keeps their mean SNR stands for them.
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
        """For each mission, seconds from its start. All signals merge at the same times."""
        at, record = self._at, self._record
        if at == "protected":
            windows = (mission.protected for mission in batch.missions)
            return [(own.start + own.end) / 2 * record.dt for own in windows]
        if at is not None:
            return [np.array([at])] * len(batch)
        if not self._setup.drawn:
            # A file is one mission, and one merger in it would be luck.
            count = int(np.clip(5e6 / (self._setup.events + 1), 20, _MERGERS_IN_A_FILE))
            within = Streams(0, "merger", "time", range(count)).once("share")
            return [(np.arange(count) + within) / count * record.duration] * len(batch)
        streams = Streams(self._seed, "merger", "time", batch.realizations)
        shares = streams.once("share")[:, None]
        if self._averaged:
            # One in each equal part of the record. The parts are counted from a random place, so
            # each time by itself is uniform, and any subset of them has the right mean.
            part = np.arange(_TIMES_IN_A_MEAN)
            within = streams.each("within", np.full(len(batch), len(part)), part[None])
            shares = (shares + (part + within.reshape(len(batch), -1)) / len(part)) % 1
        return list(shares * record.duration)

    def kept(self, masks: Sequence[Gaps], times: Sequence[Floats]) -> list[Floats]:
        """For each mission, the share of the SNR² that is kept: by time, and by signal."""
        counts = [1 if self._averaged else len(own) for own in times]
        spans, kept = Spans.of(masks, self._record.dt), np.ones((sum(counts), len(self._mergers)))
        for column, merger in enumerate(self._mergers if len(kept) else ()):
            if self._averaged:
                step = self._thinning(merger)
                each = self._of_each(merger, spans, [own[::step] for own in times])
                kept[:, column] = np.sqrt(each).reshape(len(masks), -1).mean(axis=1) ** 2
            else:
                kept[:, column] = self._of_each(merger, spans, times)
        kept[np.repeat([mask.samples == self._record.samples for mask in masks], counts)] = 0
        return np.split(kept, np.cumsum(counts)[:-1])

    def _thinning(self, merger: Merger | TabulatedMerger) -> int:
        """Every how many times are used. A power of two, so that any two plans share some."""
        begins, ends = merger.sounds(_LEFT_OUT_OF_A_MEAN)
        gaps = self._setup.events * min((ends - begins) / self._record.duration, 1)
        step = 1
        while step < _TIMES_IN_A_MEAN and gaps * _TIMES_IN_A_MEAN / step > _GAPS_IN_A_MEAN:
            step *= 2
        return step

    def _of_each(
        self, merger: Merger | TabulatedMerger, spans: Spans, times: Sequence[Floats]
    ) -> Floats:
        """The share of its SNR² in the record that is kept, at the times of all the missions."""
        sounds = merger.sounds(_LEFT_OUT_OF_A_MEAN if self._averaged else SILENT)
        lost = np.concatenate([merger.lost(near) for near in spans.around(times, *sounds)])
        at = np.concatenate(times)
        whole = merger.gathered(self._record.duration - at) - merger.gathered(-at)
        share: Floats = np.divide(lost, whole, out=0 * whole, where=whole > 0)
        return np.clip(1 - share, 0, 1)
