"""The Monte Carlo runner: it measures many missions on any workers, and keeps them in order.

A study gives a `Job`: a supply of missions, and the *measures* to apply to them. The missions, or
*realizations*, are numbered, and the runner cuts them into tasks of consecutive ones. A worker
draws a task's missions batch by batch, and returns only the few numbers measured in each. A
mission's random numbers do not depend on the worker, so neither does the result.
"""

import itertools
import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from gaptdi.base import progress
from gaptdi.core.batch import Batch, Missions, in_groups
from gaptdi.core.mission import Mission

Arrays = dict[str, NDArray[Any]]
"""What was measured, by name. The first axis of each array is the mission."""

Measure = Callable[[Batch], Arrays]
"""Gives a few small arrays for a batch, under names of its own. It must be picklable."""


def for_each(batch: Batch, measure: Callable[[Mission], Mapping[str, Any]]) -> Arrays:
    """Stack what a function gives for each mission, which must always have the same shapes."""
    values = [measure(mission) for mission in batch.missions]
    return {name: np.array([of_mission[name] for of_mission in values]) for name in values[0]}


def joined(parts: Sequence[Arrays]) -> Arrays:
    """The arrays of several sets of missions, one set after another."""
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


@dataclass(frozen=True)
class Job:
    """Some missions, and what to measure in each."""

    missions: Missions
    measures: Sequence[Measure]

    def measure(self, batch: Batch) -> Arrays:
        """What all the measures give for one batch."""
        arrays: Arrays = {}
        for measure in self.measures:
            progress.stop_if_cancelled()
            measured = measure(batch)
            assert not arrays.keys() & measured.keys(), "two measures use one name"
            arrays |= measured
        return arrays


@dataclass(frozen=True)
class Task:
    """What a worker gets: a job, and the realizations of it to do."""

    job: Job
    realizations: range

    def __call__(self) -> Arrays:
        # Freeing one large block makes glibc keep such memory from then on. Otherwise it hands
        # each task's arrays back to the system, and faults them in again, page by page.
        np.empty(1 << 24, dtype=np.uint8)
        batches = self.job.missions.draw(self.realizations)
        return joined([self.job.measure(batch) for batch in batches])


class Executor(Protocol):
    """A place where tasks run."""

    def map(self, tasks: Iterator[Task]) -> Iterator[Arrays]:
        """The answer to each task, in their order."""


def _tasks(job: Job) -> Iterator[Task]:
    """Cut a job into tasks of a few million outages each. Their size affects only the speed."""
    setup = job.missions.setup
    missions, outages_per_mission = setup.realizations, setup.events
    # Short tasks keep the progress bar and all workers moving. A long study can afford longer ones.
    outages_per_task = np.clip(missions * outages_per_mission / 200, 1_500_000, 5_000_000)
    mission_cost = outages_per_mission + 500  # with its overhead, counted in outages
    size = int(np.clip(outages_per_task / mission_cost, 1, max(missions / 8, 32)))
    if setup.prefers_large_batches:  # setting one up costs as much as drawing a hundred missions
        largest = np.clip(3.5e6 / (outages_per_mission + 1), 1, 4000)
        size = max(size, math.ceil(missions / math.ceil(missions / largest)))  # in equal tasks
    return (Task(job, part) for part in in_groups(range(missions), size))


def run_each(jobs: Iterable[Job], executor: Executor, realizations: int) -> Iterator[Arrays]:
    """For each job, what its measures gave, with the realization as the first axis.

    `realizations` is the total over all jobs, for the progress bar.
    """
    sent: deque[Task] = deque()

    def send() -> Iterator[Task]:
        for task in itertools.chain.from_iterable(map(_tasks, jobs)):
            sent.append(task)
            yield task

    arrays: Arrays = {}
    with progress.track("missions", realizations) as advance:
        for parts in executor.map(send()):
            task = sent.popleft()
            done, count = task.realizations, task.job.missions.setup.realizations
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
    (arrays,) = run_each([Job(missions, measures)], executor, missions.setup.realizations)
    return arrays
