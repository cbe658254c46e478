"""The few things that safe writing needs from the operating system."""

import contextlib
import os
import shutil
import sys
from collections.abc import Iterator
from pathlib import Path

from gaptdi.base.errors import GaptdiError, InputError


@contextlib.contextmanager
def locked(folder: Path, *, shared: bool = False, wait: bool = True) -> Iterator[bool]:
    """Hold an advisory lock on a folder itself, which leaves no file and dies with the process.

    Yields whether the lock is held. Windows and some network file systems have no such locks.
    """
    with contextlib.ExitStack() as stack:
        held = False
        if sys.platform != "win32":
            import fcntl

            with contextlib.suppress(OSError):
                handle = os.open(folder, os.O_RDONLY)
                stack.callback(os.close, handle)
                mode = fcntl.LOCK_SH if shared else fcntl.LOCK_EX
                fcntl.flock(handle, mode | (0 if wait else fcntl.LOCK_NB))
                held = True
        yield held


def exchange(one: Path, other: Path) -> bool:
    """Swap two folders in one step, if the system can."""
    if sys.platform != "linux":
        return False
    import ctypes

    rename = getattr(ctypes.CDLL(None), "renameat2", None)
    from_here, swap = -100, 2  # AT_FDCWD and RENAME_EXCHANGE
    return bool(rename and rename(from_here, bytes(one), from_here, bytes(other), swap) == 0)


def flush(path: Path) -> None:
    with path.open("r+b") as file:
        os.fsync(file.fileno())


def check_space(folder: Path, size: int, remedy: str) -> None:
    free = shutil.disk_usage(folder).free
    if size > free:
        raise InputError(
            f"This needs about {size / 1e6:,.1f} MB, and the disk has {free / 1e6:,.1f} MB free. "
            + remedy
        )


@contextlib.contextmanager
def explained(target: Path) -> Iterator[None]:
    """Turn a failure to write into a message."""
    try:
        yield
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else str(error)
        raise GaptdiError(
            f"{target} could not be written: {cause}. What was there is unchanged. "
            "Check the free space and the permissions, or choose another --out."
        ) from None
