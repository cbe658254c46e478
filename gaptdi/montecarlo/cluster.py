"""Runs the Monte Carlo runner's tasks on a Dask cluster, and explains a connection that fails.

Others may share the cluster, and bytecode from another Python can crash a worker. So no code is
sent: each Dask task is a function of the standard library, and its data name what gaptdi should
do. The scheduler therefore needs no gaptdi, and a worker without it gives an ordinary error.
"""

import contextlib
import importlib
import itertools
import json
import logging
import os
import pickle
import pkgutil
import re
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

from gaptdi.base.errors import GaptdiError, InputError, require, shown
from gaptdi.base.limits import Limit
from gaptdi.base.text import read_text
from gaptdi.base.units import format_time
from gaptdi.base.version import __version__
from gaptdi.montecarlo.runner import Arrays, Job, Task

log = logging.getLogger(__name__)

SCHEDULER_FILE_BYTES = Limit(10_000_000, "bytes in a Dask scheduler file")

_CONNECT_S = 4
"""Unless the user has set Dask's own time-out, whose default of 30 s is long to wait for a typo."""
_TIMEOUT_KEY = "distributed.comm.timeouts.connect"
_REMEDY = "Write it like tcp://HOST:8786, or name a scheduler file."
_DASK_LOGGERS = ("distributed", "distributed.client", "tornado.application", "asyncio")
_WAIT_FOR_WORKERS_S = 600
_PYTHON = f"{sys.version_info.major}.{sys.version_info.minor}"


def _serve(python: str, version: str, job: bytes, realizations: range) -> Arrays:
    """Do one task on a worker. This may have joined after the others were checked."""
    _check("A Dask worker", "Python", _PYTHON, python)
    _check("A Dask worker", "gaptdi", __version__, version)
    return Task(pickle.loads(job), realizations)()


def _check(worker: str, program: str, theirs: str | None, ours: str) -> None:
    """Refuse a worker whose version of a program differs from ours."""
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
        """The answer to each task, in their order."""
        try:
            yield from self._map(tasks)
        except self._dask.KilledWorker:
            raise GaptdiError(
                "One task killed several Dask workers in turn. Give them more memory."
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
        """Keep a few tasks for each thread ahead of the answers."""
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
        """Submit each task when it is asked for, and its job with the first."""
        job, held = None, None
        for task in tasks:
            if held is None or task.job is not job:
                job, held = task.job, self._hold(task.job)
            # Dask spreads tasks over the workers if their keys begin alike.
            key = (held.key.replace("job", "task"), task.realizations.start)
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
        """Wait for one answer, and for workers if the cluster has none."""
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


def address_of(scheduler: str | Path) -> str:
    """The address that `--scheduler` gives, directly or in a scheduler file."""
    address = str(scheduler).strip()
    # os.path.isfile, unlike Path.is_file, takes any text without raising.
    if os.path.isfile(address) or address.lower().endswith(".json"):  # noqa: PTH113
        address = _address_in(Path(address))
    scheme, _, place = address.rpartition("://")
    if scheme in ("", "tcp", "tls", "ws", "wss"):
        port = re.fullmatch(r"\S*:([0-9]{1,5})(/\S*)?", place)
        if port is None or not 0 < int(port[1]) < 2**16:
            raise InputError(
                f"--scheduler is {shown(address)}, which is no file, and has no port from 1 to "
                f"65535. {_REMEDY}"
            )
    return address


def _address_in(path: Path) -> str:
    text = read_text(path, SCHEDULER_FILE_BYTES, _REMEDY)
    try:
        return str(json.loads(text)["address"])
    except (ValueError, KeyError, TypeError, RecursionError):
        raise InputError(
            f'{path} holds no "address", so it is not a Dask scheduler file. '
            'Make one with "dask scheduler --scheduler-file".'
        ) from None


def _timeout() -> float:
    """Seconds to wait for a connection."""
    config = importlib.import_module("dask.config")
    setting = config.get(_TIMEOUT_KEY)
    default = config.get(_TIMEOUT_KEY, config=config.merge(*config.defaults))
    from_user = config.get(_TIMEOUT_KEY, None, config=config.collect())
    if setting == default and from_user is None:
        return _CONNECT_S
    try:
        return float(importlib.import_module("dask.utils").parse_timedelta(setting))
    except (ValueError, KeyError, TypeError, IndexError):
        raise InputError(
            f'Dask\'s {_TIMEOUT_KEY} is {shown(setting)}. Set it to a time, such as "60s".'
        ) from None


def connect(address: str) -> Any:
    """A Dask client of the scheduler at `address`. It has sent no work and no code."""
    distributed = require("distributed", "--scheduler")
    timeout = _timeout()
    try:
        with warnings.catch_warnings():
            # The executor compares the versions itself.
            warnings.simplefilter("ignore", distributed.versions.VersionMismatchWarning)
            return distributed.Client(address, timeout=timeout, set_as_default=False)
    except (OSError, RuntimeError, ValueError, TypeError, ImportError) as error:
        raise _explained(error, address, timeout) from None


def _explained(error: BaseException, address: str, timeout: float) -> GaptdiError:
    """Say why there is no connection. Dask's own cause is at the end of a chain of errors."""
    chain = [error]
    while chain[-1].__cause__ is not None:
        chain.append(chain[-1].__cause__)
    cause = str(chain[-1]).rstrip(". ") or type(chain[-1]).__name__
    if any(re.search("ssl|tls|encrypt", repr(link).replace(address, ""), re.I) for link in chain):
        return GaptdiError(
            f"No secure connection to {address} could be made. Dask says: {cause}. Check the "
            "address, and the certificates and the key under distributed.comm.tls in Dask's "
            "settings."
        )
    if isinstance(error, ValueError | TypeError):
        return InputError(
            f"--scheduler is {shown(address)}, which is not an address ({cause}). {_REMEDY}"
        )
    if isinstance(error, TimeoutError) or str(error).startswith("Timed out"):
        return GaptdiError(
            f"No Dask scheduler answered at {address} within {format_time(timeout)} ({cause}). "
            'Check the address, and that "dask scheduler" is running there. To wait longer, set '
            f"Dask's {_TIMEOUT_KEY}."
        )
    return GaptdiError(
        f"The connection to {address} failed. Dask says: {cause}. Check that this is the "
        "scheduler's own port, whether it needs tls://, and that the files that Dask's settings "
        "name exist."
    )
