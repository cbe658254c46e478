"""The executor that sends batches to a Dask cluster.

Others may share the cluster, and bytecode from another Python can crash a worker. So no code is
sent: each task is a function of the standard library, and its data name what gaptdi should do.
The scheduler therefore needs no gaptdi, and a worker without it gives an ordinary error.
"""

import contextlib
import itertools
import logging
import pickle
import pkgutil
import sys
import time
import uuid
import warnings
from collections import deque
from collections.abc import Iterator
from concurrent.futures import CancelledError
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gaptdi.base.errors import GaptdiError, require
from gaptdi.base.version import __version__
from gaptdi.montecarlo.runner import Arrays, Job, Task
from gaptdi.montecarlo.scheduler import address_of, connect

log = logging.getLogger(__name__)

_DASK_LOGGERS = ("distributed", "distributed.client", "tornado.application", "asyncio")
_WAIT_FOR_WORKERS_S = 600
_PYTHON = f"{sys.version_info.major}.{sys.version_info.minor}"


def _serve(python: str, version: str, job: bytes, realizations: range) -> Arrays:
    """Do one batch on a worker. This may have joined after the others were checked."""
    _check("A Dask worker", "Python", _PYTHON, python)
    _check("A Dask worker", "gaptdi", __version__, version)
    return Task(pickle.loads(job), realizations)()


def _check(worker: str, program: str, theirs: str | None, ours: str) -> None:
    if theirs != ours:
        has = f"no {program}" if theirs is None else f"{program} {theirs}"
        raise GaptdiError(
            f"{worker} has {has}, and this is {program} {ours}. Use the same version here and on "
            "every worker."
        )


@dataclass(frozen=True)
class _Request:
    """Unpickling this calls `_serve`. The job is given apart, as the pickle's one buffer."""

    realizations: range

    def __reduce__(self) -> tuple[Any, ...]:
        return _serve, (_PYTHON, __version__, pickle.PickleBuffer(b""), self.realizations)

    def pickled(self) -> bytes:
        return pickle.dumps(self, protocol=5, buffer_callback=lambda _: False)


class Cluster:
    """A connection to a Dask scheduler, given by its address or by a scheduler file."""

    def __init__(self, scheduler: str | Path) -> None:
        # A cluster object, such as dask-jobqueue's, knows its address and its keys.
        target = address_of(scheduler) if isinstance(scheduler, str | Path) else scheduler
        self._address = getattr(target, "scheduler_address", target)
        self._dask = require("distributed", "--scheduler")
        # Dask logs a traceback for each connection that breaks. One message of ours says it all.
        with contextlib.ExitStack() as stack:
            for logger in map(logging.getLogger, _DASK_LOGGERS):
                stack.callback(logger.setLevel, logger.level)
                logger.setLevel(logging.CRITICAL)
            self._client = connect(target)
            self._restore_logging = stack.pop_all()

    def map(self, tasks: Iterator[Task]) -> Iterator[Arrays]:
        """The answer to each batch, in their order."""
        try:
            yield from self._map(tasks)
        except self._dask.KilledWorker:
            raise GaptdiError(
                "One batch killed several Dask workers in turn. Give them more memory."
            ) from None
        except Exception as error:
            # Which error a lost scheduler gives depends on the moment, and on Dask's version.
            if self._client.status == "running" and not isinstance(error, OSError | CancelledError):
                raise
            raise GaptdiError(
                f"The connection to the Dask scheduler at {self._address} was lost. "
                "Start it again, and repeat the command."
            ) from None

    def _map(self, tasks: Iterator[Task]) -> Iterator[Arrays]:
        self._check_workers()
        submitted = self._submit(tasks)
        futures: deque[Any] = deque()
        room, counted = 0, 0.0
        while True:
            if not room or time.monotonic() > counted + 1:  # workers come and go
                room, counted = 8 + 4 * self._threads(), time.monotonic()
            futures.extend(itertools.islice(submitted, max(room - len(futures), 0)))
            if not futures:
                return
            yield self._result(futures.popleft())

    def _check_workers(self) -> None:
        """Refuse workers with another Python or another gaptdi, before any work is sent."""
        for worker, versions in self._client.get_versions()["workers"].items():
            major, minor, *_ = versions["host"]["python"].split(".")
            _check(f"The Dask worker {worker}", "Python", f"{major}.{minor}", _PYTHON)
        answers = self._client.run(pkgutil.resolve_name, "gaptdi:__version__", on_error="return")
        for worker, answer in answers.items():
            if not isinstance(answer, OSError):  # which is a worker that has just left
                version = answer if isinstance(answer, str) else None
                _check(f"The Dask worker {worker}", "gaptdi", version, __version__)

    def _submit(self, tasks: Iterator[Task]) -> Iterator[Any]:
        """Submit each batch when it is asked for, and its job with the first."""
        job, held = None, None
        for task in tasks:
            if held is None or task.job is not job:
                job, held = task.job, self._hold(task.job)
            # Dask spreads tasks over the workers if their keys begin alike.
            key = (held.key.replace("job", "batch"), task.realizations.start)
            request = _Request(task.realizations).pickled()
            yield self._client.submit(pickle.loads, request, buffers=[held], key=key)

    def _hold(self, job: Job) -> Any:
        """Send a job to the cluster. As a task, and not as data, it outlives any one worker."""
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            key = f"gaptdi-job-{uuid.uuid4().hex}"
            return self._client.submit(bytes, pickle.dumps(job), key=key)

    def _threads(self) -> int:
        return sum(self._client.nthreads().values())

    def _result(self, future: Any) -> Arrays:
        idle = 0
        while idle < _WAIT_FOR_WORKERS_S:
            try:
                answer: Arrays = future.result(timeout=2)
            except TimeoutError:
                idle = 0 if self._threads() else idle + 2
                if idle == 2:
                    log.warning("The scheduler has no workers. Waiting for some; Ctrl-C stops.")
            except (ImportError, AttributeError):
                self._check_workers()  # one that joined late may lack gaptdi
                raise
            else:
                return answer
        raise GaptdiError(
            f"No worker joined the scheduler in {_WAIT_FOR_WORKERS_S // 60} minutes. "
            f'Start one with "dask worker {self._address}".'
        )

    def close(self) -> None:
        """Leave the cluster, which then drops what was sent to it."""
        with contextlib.suppress(OSError, CancelledError):
            self._client.close()
        self._restore_logging.close()
