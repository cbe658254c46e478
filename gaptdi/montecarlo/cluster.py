"""The executor that sends batches to a Dask cluster."""

import contextlib
import itertools
import logging
import pickle
import time
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from typing import Any

from gaptdi.base.errors import GaptdiError, InputError, require, shown
from gaptdi.base.version import __version__
from gaptdi.montecarlo.runner import Arrays, Batch

log = logging.getLogger(__name__)

_DASK_LOGGERS = ("distributed", "distributed.client", "tornado.application", "asyncio")
_CONNECT_S = 4
_WAIT_FOR_WORKERS_S = 600


def _remote() -> Callable[[bytes | None], tuple[str, Any]]:
    """What runs on a worker: it gives its version of gaptdi, and works only if that is ours.

    A local function travels by value, and the batch as bytes, so that the scheduler needs no
    gaptdi and a worker without it can still answer.
    """
    ours = __version__

    def work(payload: bytes | None) -> tuple[str, Any]:
        import importlib

        try:
            version = importlib.import_module("gaptdi").__version__
        except (ImportError, AttributeError):
            return "none", None
        return version, pickle.loads(payload)() if payload and version == ours else None

    return work


class Cluster:
    def __init__(self, address: str) -> None:
        self._dask = require("distributed", "--scheduler")
        self._address, self._work = address, _remote()
        # Dask logs a traceback for each connection that breaks. One message of ours says it all.
        self._levels = {name: logging.getLogger(name).level for name in _DASK_LOGGERS}
        try:
            self._client = self._dask.Client(address, timeout=_CONNECT_S, set_as_default=False)
        except (ValueError, TypeError) as error:
            raise InputError(
                f"--scheduler is {shown(address)}, which is not an address ({error}). "
                "Write it like tcp://HOST:8786."
            ) from None
        except (OSError, RuntimeError):
            raise GaptdiError(
                f"No Dask scheduler answered at {address} within {_CONNECT_S} s. Check the "
                'address, and that "dask scheduler" is running there.'
            ) from None
        for name in self._levels:
            logging.getLogger(name).setLevel(logging.CRITICAL)

    def map(self, batches: Iterator[Batch]) -> Iterator[Arrays]:
        try:
            yield from self._map(batches)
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

    def _map(self, batches: Iterator[Batch]) -> Iterator[Arrays]:
        for worker, answer in self._client.run(self._work, None, on_error="ignore").items():
            _check_version(answer[0], f"The Dask worker {worker}")
        futures: deque[Any] = deque()
        room, counted = 0, 0.0
        while True:
            if time.monotonic() > counted + 1:  # workers come and go
                room, counted = 8 + 4 * self._threads(), time.monotonic()
            for batch in itertools.islice(batches, max(room - len(futures), 0)):
                futures.append(self._client.submit(self._work, pickle.dumps(batch), pure=False))
            if not futures:
                return
            version, arrays = self._result(futures.popleft())
            _check_version(version, "A Dask worker")
            yield arrays

    def _threads(self) -> int:
        return sum(self._client.nthreads().values())

    def _result(self, future: Any) -> tuple[str, Arrays]:
        idle = 0
        while idle < _WAIT_FOR_WORKERS_S:
            try:
                answer: tuple[str, Arrays] = future.result(timeout=2)
            except TimeoutError:
                idle = 0 if self._threads() else idle + 2
                if idle == 2:
                    log.warning("The scheduler has no workers. Waiting for some; Ctrl-C stops.")
            else:
                return answer
        raise GaptdiError(
            f"No worker joined the scheduler in {_WAIT_FOR_WORKERS_S // 60} minutes. "
            f'Start one with "dask worker {self._address}".'
        )

    def close(self) -> None:
        with contextlib.suppress(OSError, CancelledError):
            self._client.close()
        for name, level in self._levels.items():
            logging.getLogger(name).setLevel(level)


def _check_version(version: str, worker: str) -> None:
    if version != __version__:
        has = "no gaptdi" if version == "none" else f"gaptdi {version}"
        raise GaptdiError(
            f"{worker} has {has}, and this is version {__version__}. Install the same version "
            "on every worker, and restart them."
        )
