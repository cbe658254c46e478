"""Where the Monte Carlo runner's tasks run: in this process, in local processes, or on Dask.

`Workers` has the options `--jobs` and `--scheduler`, and opens the executor that they ask for.
Local processes are a `concurrent.futures` pool, which is started again if a worker dies. The
executor for a Dask cluster is in `cluster.py`.
"""

import contextlib
import itertools
import os
import signal
import sys
import threading
import time
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

from gaptdi.base import limits
from gaptdi.base.errors import GaptdiError, InputError
from gaptdi.base.options import option
from gaptdi.base.units import parse_integer
from gaptdi.montecarlo.runner import Arrays, Executor, Task

if TYPE_CHECKING:
    from concurrent.futures import Future, ProcessPoolExecutor

_PATIENCE_S = 2.0
"""Starting processes takes a fair part of a second, so work is first given this long without."""
_RESTARTS = 3
_MOST_ON_WINDOWS = 61
"""Python refuses a larger pool of processes there."""


@dataclass(frozen=True)
class Workers:
    """Where the missions are worked out. The results are the same bytes anywhere."""

    jobs: int | str | None = option(
        "N",
        'Local processes, or "auto": one for small work, then every core. '
        "Default: auto for a command, and 1 in Python.",
        write=None,
    )
    scheduler: str | None = option("ADDRESS", "Send the work to this Dask scheduler.", write=None)

    @contextlib.contextmanager
    def open(self) -> Iterator[Executor]:
        """Start the workers. They stop when the context ends."""
        jobs, scheduler = self.jobs, self.scheduler
        auto = jobs == "auto"
        count = _cores() if auto else parse_integer(1 if jobs is None else jobs, "--jobs", least=1)
        if not auto:
            limits.JOBS.check(count, "--jobs", "Use --scheduler for more.")
        if scheduler is not None:
            if not auto and count > 1:
                raise InputError("--jobs and --scheduler are both given. Keep one of them.")
            from gaptdi.montecarlo.cluster import Cluster

            with contextlib.closing(Cluster(scheduler)) as cluster:
                yield cluster
        elif count == 1:
            yield InProcess()
        else:
            with contextlib.closing(Processes(count, _PATIENCE_S if auto else 0.0)) as processes:
                yield processes


class InProcess:
    """No further process: each task runs when its answer is asked for."""

    def map(self, tasks: Iterator[Task]) -> Iterator[Arrays]:
        return (task() for task in tasks)


def _prepare_worker() -> None:
    """Leave Ctrl-C to the parent, and do not outlive it."""
    import multiprocessing

    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        parent = multiprocessing.parent_process()
        if parent is not None:
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


@contextlib.contextmanager
def _interrupts_held() -> Iterator[None]:
    """Workers started in here inherit a blocked Ctrl-C, so none dies noisily while it imports."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


class Processes:
    """Local processes, always spawned, so that every platform behaves alike.

    The first `patience` seconds of work are done in this process, so small studies start none.
    """

    def __init__(self, count: int, patience: float = 0.0) -> None:
        self._count = min(count, _MOST_ON_WINDOWS) if sys.platform == "win32" else count
        self._patience = patience
        self._pool: ProcessPoolExecutor | None = None

    def map(self, tasks: Iterator[Task]) -> Iterator[Arrays]:
        while self._patience > 0:
            task = next(tasks, None)
            if task is None:
                return
            began = time.monotonic()
            yield task()
            self._patience -= time.monotonic() - began
        yield from self._in_pool(tasks)

    def _in_pool(self, tasks: Iterator[Task]) -> Iterator[Arrays]:
        """Keep a few tasks ahead of the answers. If the pool breaks, submit the open ones again."""
        from concurrent.futures import BrokenExecutor

        waiting: deque[Task] = deque()
        futures: deque[Future[Arrays]] = deque()
        restarts = 0
        while True:
            waiting.extend(itertools.islice(tasks, 3 * self._count - len(waiting)))
            if not waiting:
                return
            try:
                futures.extend(map(self._submit, list(waiting)[len(futures) :]))
                answer = futures.popleft().result()
            except BrokenExecutor:
                self.close()
                futures.clear()
                restarts += 1
                if restarts > _RESTARTS:
                    raise GaptdiError(
                        "The worker processes keep dying, perhaps for lack of memory. Use fewer "
                        '--jobs. A script must call gaptdi under `if __name__ == "__main__":`.'
                    ) from None
            else:
                waiting.popleft()
                yield answer

    def _submit(self, task: Task) -> "Future[Arrays]":
        import multiprocessing
        from concurrent.futures import ProcessPoolExecutor

        if self._pool is None:
            context = multiprocessing.get_context("spawn")
            self._pool = ProcessPoolExecutor(self._count, context, _prepare_worker)
        with _interrupts_held():
            return self._pool.submit(task)

    def close(self) -> None:
        """Stop the processes, even in the middle of their work."""
        if self._pool:
            # Before Python 3.14 the pool has no public way to stop work that is under way.
            for process in list((self._pool._processes or {}).values()):
                process.kill()
            if sys.version_info < (3, 11, 5):
                # There the pool waits for ever to send a large task to the dead (CPython gh-94777).
                self._pool._call_queue._reader.close()  # type: ignore[attr-defined]
            self._pool.shutdown(cancel_futures=True)
            self._pool = None


def _cores() -> int:
    """How many cores this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
