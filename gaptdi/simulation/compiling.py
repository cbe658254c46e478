"""Compiles plain loops with numba, and keeps the machine code on disk for later runs.

Importing this module takes most of a second, so only the code that needs it does.
"""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from gaptdi.base.notes import log

Function = TypeVar("Function", bound=Callable[..., Any])


class _CompileNotice(event.Listener):  # type: ignore[misc]
    """Logs why the user has to wait, while the discrete-event engine is compiled."""

    def on_start(self, started: Any) -> None:
        if started.data["dispatcher"].py_func.__qualname__.endswith(".simulate_missions"):
            log.info("Compiling the event engine. That takes some seconds, once after an install.")

    def on_end(self, ended: Any) -> None:
        """numba requires this method."""


event.register("numba:compile", _CompileNotice())


def compiled(function: Function) -> Function:
    """Compile a function that only other compiled code calls, and that allocates no array.

    It is inlined, and without numba's run-time (NRT) it does not count the references to each
    array. So a call costs no more for being passed many arrays.
    """
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "error_model": "numpy"}
    return cast(Function, numba.njit(function, _nrt=False, forceinline=True, **options))


def cached(function: Function) -> Function:
    """Compile a function that Python calls. The first call after an install takes the time."""
    try:
        return cast(Function, numba.njit(function, cache=True))
    except RuntimeError:  # no folder can be written, so each run must compile it
        return cast(Function, numba.njit(function))


def digest_of(folder: Path) -> str:
    """A hash of the code in a folder.

    numba compiles a function again when its own file changes, or a variable that it closes over. A
    function that calls into other files closes over this hash, so its cache is never stale.
    """
    code = b"".join(path.read_bytes() for path in sorted(folder.glob("*.py")))
    return hashlib.sha256(code).hexdigest()
