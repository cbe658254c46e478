"""The one Monte Carlo runner: it cuts studies into batches, and puts the answers back in order."""

import itertools
import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from gaptdi.base import progress
from gaptdi.core.cohort import Cohort, Missions, in_groups
from gaptdi.core.mission import Mission

Arrays = dict[str, NDArray[Any]]
"""What was measured, by name. The first axis of each array is the mission."""

Measure = Callable[[Cohort], Arrays]
"""Gives a few small arrays for a cohort, under names of its own. It must be picklable."""


def for_each(cohort: Cohort, measure: Callable[[Mission], Mapping[str, Any]]) -> Arrays:
    """Stack what a function gives for each mission, which must always have the same shapes."""
    found = [measure(mission) for mission in cohort.missions]
    return {name: np.array([own[name] for own in found]) for name in found[0]}


def joined(parts: Sequence[Arrays]) -> Arrays:
    """The arrays of several sets of missions, one set after another."""
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


@dataclass(frozen=True)
class Job:
    """Some missions, and what to measure in each."""

    missions: Missions
    measures: Sequence[Measure]

    def measure(self, cohort: Cohort) -> Arrays:
        """What all the measures give for one cohort."""
        found: Arrays = {}
        for measure in self.measures:
            own = measure(cohort)
            assert not found.keys() & own.keys(), "two measures use one name"
            found |= own
        return found


@dataclass(frozen=True)
class Batch:
    """What a worker gets: a job, and the realizations of it to do."""

    job: Job
    realizations: range

    def __call__(self) -> Arrays:
        # Freeing one large block makes glibc keep such memory from then on. Otherwise it hands
        # each batch's arrays back to the system, and faults them in again, page by page.
        np.empty(1 << 24, dtype=np.uint8)
        cohorts = self.job.missions.draw(self.realizations)
        return joined([self.job.measure(cohort) for cohort in cohorts])


class Executor(Protocol):
    """A place where batches run."""

    def map(self, batches: Iterator[Batch]) -> Iterator[Arrays]:
        """The answer to each batch, in their order."""


def _batches(job: Job) -> Iterator[Batch]:
    # Short batches keep the bar and all workers moving; a long study can afford longer ones.
    outline = job.missions.outline
    count = outline.realizations
    events = np.clip(count * outline.events / 200, 1_500_000, 5_000_000)
    size = int(np.clip(events / (outline.events + 500), 1, max(count / 8, 32)))
    if outline.stepped:  # a step takes about as long for 500 missions as for 50
        batches = math.ceil(count / np.clip(1e7 / (outline.events + 1), 1, 4000))
        size = max(size, math.ceil(count / batches))
    return (Batch(job, part) for part in in_groups(range(count), size))


def run_each(jobs: Iterable[Job], executor: Executor, realizations: int) -> Iterator[Arrays]:
    """For each job, what its measures gave, with the realization as the first axis.

    `realizations` is the total over all jobs, for the progress bar.
    """
    sent: deque[Batch] = deque()

    def send() -> Iterator[Batch]:
        for batch in itertools.chain.from_iterable(map(_batches, jobs)):
            sent.append(batch)
            yield batch

    arrays: Arrays = {}
    with progress.track("missions", realizations) as advance:
        for parts in executor.map(send()):
            batch = sent.popleft()
            done, count = batch.realizations, batch.job.missions.outline.realizations
            if done.start == 0:
                arrays = {
                    name: np.empty((count, *part.shape[1:]), part.dtype)
                    for name, part in parts.items()
                }
            for name, part in parts.items():
                arrays[name][done.start : done.stop] = part
            advance(len(done))
            if done.stop == count:
                yield arrays


def run(missions: Missions, measures: Sequence[Measure], executor: Executor) -> Arrays:
    """What `measures` give for all the missions."""
    (arrays,) = run_each([Job(missions, measures)], executor, missions.outline.realizations)
    return arrays
