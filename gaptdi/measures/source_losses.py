"""The samples that missions miss with all their sources, with each alone, and without each."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from gaptdi.base.arrays import Ints
from gaptdi.core.channels import Channels
from gaptdi.core.gaps import NO_GAPS, Gaps
from gaptdi.core.mission import Telemetry, in_any_channel
from gaptdi.core.timeline import STRIDE, ConcatenatedTimeline
from gaptdi.tdi.pipeline import Pipeline


class Losses(NamedTuple):
    """The axes are mission, source (but for `together`), and the telemetry and each setting."""

    together: Ints
    alone: Ints
    without: Ints


def missing_samples(pipeline: Pipeline, telemetry: Telemetry) -> Ints:
    """What each mission misses in the telemetry, and then in each setting."""
    losses = [in_any_channel(telemetry), *pipeline.losses(telemetry)]
    return np.stack([pipeline.missing(loss) for loss in losses], axis=1)


def losses_by_source(pipeline: Pipeline, sources: Sequence[Telemetry]) -> Losses:
    """`sources` has the gaps of each, on the pipeline's line."""
    shape = (pipeline.shifts.line.missions, len(sources), 1 + len(pipeline.settings))
    losses = Losses(*(np.zeros(own, np.int64) for own in (shape[::2], shape, shape)))
    (_from_overlaps if pipeline.is_additive else _by_removing_each)(pipeline, sources, losses)
    return losses


def _from_overlaps(pipeline: Pipeline, sources: Sequence[Telemetry], losses: Losses) -> None:
    """Without a source, a mission regains what that source misses and no other does."""
    line = pipeline.shifts.line
    masks = [[in_any_channel(own), *pipeline.masks(own, transients=False)] for own in sources]
    # The start-up transient is one more source, which is always there.
    for place, transient in enumerate([NO_GAPS, *pipeline.masks({})]):
        each = [own[place] for own in masks]
        together, unshared = _unshared(line, [*each, transient])
        losses.together[:, place] = together
        losses.without[..., place] = together[:, None] - unshared[:, :-1]
        for source, gaps in enumerate(each):
            losses.alone[:, source, place] = line.missing(gaps | transient if transient else gaps)


def _unshared(line: ConcatenatedTimeline, sets: Sequence[Gaps]) -> tuple[Ints, Ints]:
    """How many samples of each mission are in any set, and in each set and no other."""
    owners = np.repeat(np.arange(len(sets)), [len(gaps) for gaps in sets])
    start = np.concatenate([gaps.start for gaps in sets])
    end = np.concatenate([gaps.end for gaps in sets])
    kind: Any = "stable" if len(sets) < 16 else None  # that one is quick on a few sorted runs
    by_start, by_end = start.argsort(kind=kind), end.argsort(kind=kind)
    start, end = start[by_start], end[by_end]
    # With starts and ends sorted apart, just one gap is open after start i and end i - 1, and
    # before start i + 1 and end i. The owners of all the others have been added and taken away.
    first, last = start.copy(), end.copy()
    np.maximum(start[1:], end[:-1], out=first[1:])
    np.minimum(end[:-1], start[1:], out=last[:-1])
    ended = owners[by_end]
    owner = (owners[by_start] - ended).cumsum() + ended
    alone = (last > first).nonzero()[0]
    cells = start[alone] // STRIDE * len(sets) + owner[alone]
    samples = np.bincount(cells, (last - first)[alone], line.missions * len(sets))
    together = line.missing(Gaps.from_sorted(start, end))
    return together, samples.astype(np.int64).reshape(line.missions, len(sets))


def _by_removing_each(pipeline: Pipeline, sources: Sequence[Telemetry], losses: Losses) -> None:
    losses.together[:] = missing_samples(pipeline, _united(sources))
    for source, (own, rest) in enumerate(zip(sources, _all_but_one(sources, {}), strict=True)):
        losses.alone[:, source] = missing_samples(pipeline, own)
        losses.without[:, source] = missing_samples(pipeline, rest)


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
