"""Count the samples that missions miss with all sources of gaps, with each alone, and without each.

The last is a leave-one-out analysis: it shows what removing one source would regain, given that
outages overlap. The counts are for the telemetry, and for each setting of time-delay interferometry
(TDI). Usually the gaps after TDI are just the union of each source's gaps after TDI. One sweep over
their sorted edges then finds the samples that exactly one source takes. Otherwise, as when short
gaps are filled, TDI is applied again with each source left out.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from gaptdi.base import limits
from gaptdi.base.arrays import Ints
from gaptdi.core.batch import Batch
from gaptdi.core.channels import Channels
from gaptdi.core.gaps import NO_GAPS, Gaps, sorted_join
from gaptdi.core.mission import Telemetry, in_any_channel, telemetry_of
from gaptdi.core.timeline import STRIDE, ConcatenatedTimeline, sums
from gaptdi.montecarlo.runner import Arrays
from gaptdi.tdi.pipeline import Pipeline


class SourceLosses:
    """The measure of what each source of gaps costs.

    `source_events` has the shape (missions, sources). `missing_together`, `missing_alone` and
    `missing_without` are the fields of `Losses`. `missing_redrawn` is like the last, except for a
    source that others depend on, where it counts the mission drawn again without that source.
    """

    def __init__(self, pipeline: Pipeline) -> None:
        self.pipeline, setup = pipeline, pipeline.setup
        limits.SOURCES.check(
            len(setup.sources), setup.name, "Group the values of its source column."
        )

    def __call__(self, batch: Batch) -> Arrays:
        pipeline, sources = self.pipeline.for_missions(len(batch)), self.pipeline.setup.sources
        by_source, telemetries = batch.by_source(), []
        events = np.zeros((len(batch), len(sources)), np.int64)
        for place, source in enumerate(sources):
            groups = by_source.get(source, [])
            telemetries.append(telemetry_of(group.outages for group in groups))
            for group in groups:
                events[:, place] += np.diff(group.cuts)
        together, alone, without = losses_by_source(pipeline, telemetries)
        redrawn = without.copy() if batch.without else without
        for source, missions in batch.without.items():
            redrawn[:, sources.index(source)] = missing_samples(pipeline, missions.telemetry("all"))
        return {
            "source_events": events,
            "missing_together": together,
            "missing_alone": alone,
            "missing_without": without,
            "missing_redrawn": redrawn,
        }


class Losses(NamedTuple):
    """Missing samples, in the shape (missions, sources, 1 + settings), with the telemetry first."""

    together: Ints
    """With all the sources. This one has no axis of sources."""
    alone: Ints
    without: Ints


def missing_samples(pipeline: Pipeline, telemetry: Telemetry) -> Ints:
    """What each mission misses, in the shape (missions, 1 + settings), with the telemetry first."""
    losses = [in_any_channel(telemetry), *pipeline.losses(telemetry)]
    return np.stack([pipeline.missing(loss) for loss in losses], axis=1)


def losses_by_source(pipeline: Pipeline, sources: Sequence[Telemetry]) -> Losses:
    """Count the losses from each source's gaps, which lie on the pipeline's timeline."""
    shape = (pipeline.timeline.missions, len(sources), 1 + len(pipeline.settings))
    losses = Losses(*(np.zeros(size, np.int64) for size in (shape[::2], shape, shape)))
    fill = _from_overlaps if pipeline.is_additive else _by_removing_each
    fill(pipeline, sources, losses)
    return losses


def _from_overlaps(pipeline: Pipeline, sources: Sequence[Telemetry], losses: Losses) -> None:
    """Fill in `losses`. Without a source, a mission regains the samples that only it takes."""
    timeline = pipeline.timeline
    masks = [[in_any_channel(gaps), *pipeline.masks(gaps, transients=False)] for gaps in sources]
    # Under --count-edges, TDI's start-up transient acts as one more source, which always stays.
    for place, transient in enumerate([NO_GAPS, *pipeline.masks({})]):
        by_source = [mask[place] for mask in masks]
        together, unshared = _count_unshared(timeline, [*by_source, transient])
        losses.together[:, place] = together
        losses.without[..., place] = together[:, None] - unshared[:, :-1]
        for source, gaps in enumerate(by_source):
            with_transient = gaps | transient if transient else gaps
            losses.alone[:, source, place] = timeline.missing(with_transient)


def _count_unshared(timeline: ConcatenatedTimeline, sets: Sequence[Gaps]) -> tuple[Ints, Ints]:
    """Count each mission's samples that are in any set, and those in each set and in no other.

    The two arrays have the shapes (missions,) and (missions, sets).
    """
    held = np.stack([timeline.missing(gaps) for gaps in sets], axis=1)
    # With starts and ends sorted apart, a start before the previous end opens an overlap.
    start = sorted_join([gaps.start for gaps in sets])[1:]
    end = sorted_join([gaps.end for gaps in sets])[:-1]
    overlaps = (start < end).nonzero()[0]
    start, end = start[overlaps], end[overlaps]
    counted_again = sums(end - start, timeline.cuts(start))
    shared = Gaps.from_sorted(start, end)
    # Count each set's samples in the overlaps. For speed, the largest set's follow by subtraction.
    largest = int(np.argmax([len(gaps) for gaps in sets]))
    others = [*sets[:largest], NO_GAPS, *sets[largest + 1 :]]
    start = np.concatenate([gaps.start for gaps in others])
    end = np.concatenate([gaps.end for gaps in others])
    mission = start // STRIDE
    cells = mission * len(sets) + np.repeat(range(len(sets)), [*map(len, others)])
    order = start.argsort()  # a search is several times quicker for rising values
    samples = np.bincount(cells[order], shared.samples_within(start[order], end[order]), held.size)
    in_overlaps = samples.astype(np.int64).reshape(held.shape)
    in_overlaps[:, largest] = timeline.missing(shared) + counted_again - in_overlaps.sum(axis=1)
    return held.sum(axis=1) - counted_again, held - in_overlaps


def _by_removing_each(pipeline: Pipeline, sources: Sequence[Telemetry], losses: Losses) -> None:
    """Fill in `losses` by applying TDI to each source alone, and to all the others."""
    losses.together[:] = missing_samples(pipeline, _united(sources))
    for place, (source, others) in enumerate(zip(sources, _all_but_one(sources, {}), strict=True)):
        losses.alone[:, place] = missing_samples(pipeline, source)
        losses.without[:, place] = missing_samples(pipeline, others)


def _united(parts: Sequence[Telemetry]) -> Telemetry:
    groups: dict[Channels, list[Gaps]] = {}
    for telemetry in parts:
        for channels, gaps in telemetry.items():
            groups.setdefault(channels, []).append(gaps)
    return {channels: Gaps.union(gaps) for channels, gaps in groups.items()}


def _all_but_one(parts: Sequence[Telemetry], others: Telemetry) -> Iterator[Telemetry]:
    """For each part, the union of the rest and `others`. Halving keeps few unions in memory."""
    if len(parts) < 2:
        yield from [others] * len(parts)
        return
    left, right = parts[: len(parts) // 2], parts[len(parts) // 2 :]
    for half, rest in ((left, right), (right, left)):
        yield from _all_but_one(half, _united([others, *rest]))
