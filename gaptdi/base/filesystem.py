"""The few things that safe writing needs from the operating system."""

import contextlib
import os
import shutil
import sys
import time
from collections.abc import Iterator
from pathlib import Path

from gaptdi.base.errors import GaptdiError, InputError

_CLAIM = ".in-use"
_FRESH_S = 60
"""A writer claims its folder at once. One that is unclaimed after this long has lost its writer."""
_STALE_S = 7 * 86400
"""Where no lock can tell, a folder in which nothing has changed for this long is abandoned."""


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


@contextlib.contextmanager
def claimed(folder: Path) -> Iterator[bool]:
    """Mark a folder as in use, for as long as this block and this process last.

    Yields whether that was possible. Windows locks only files, so there the folder gets one.
    """
    if sys.platform != "win32":
        with locked(folder, wait=False) as held:
            yield held
        return
    with contextlib.ExitStack() as stack:
        held = False
        with contextlib.suppress(OSError, ImportError):
            import msvcrt

            handle = stack.enter_context((folder / _CLAIM).open("ab")).fileno()
            msvcrt.locking(handle, msvcrt.LK_NBLCK, 1)
            stack.callback(msvcrt.locking, handle, msvcrt.LK_UNLCK, 1)
            held = True
        yield held


def is_abandoned(folder: Path) -> bool:
    """Whether the process that `claimed` a folder has ended."""
    try:
        idle = time.time() - max(path.lstat().st_mtime for path in (folder, *folder.rglob("*")))
    except OSError:  # its writer is moving or removing it
        return False
    if sys.platform == "win32" and not (folder / _CLAIM).exists():
        return idle > _FRESH_S
    with claimed(folder) as free:
        return free or idle > _STALE_S


def same_file(one: str | Path, other: str | Path) -> bool:
    """Whether two names lead to one file or folder: by a link, or in another case of letters."""
    try:
        return Path(one).samefile(other)
    except (OSError, ValueError):
        return False


def exchange(one: Path, other: Path) -> bool:
    """Swap two folders in one step, if the system can."""
    if sys.platform != "linux":
        return False
    import ctypes

    rename = getattr(ctypes.CDLL(None), "renameat2", None)
    from_here, swap = -100, 2  # AT_FDCWD and RENAME_EXCHANGE
    return bool(rename and rename(from_here, bytes(one), from_here, bytes(other), swap) == 0)


def flush(path: Path) -> None:
    """Wait until a file is on the disk."""
    with path.open("r+b") as file:
        os.fsync(file.fileno())


def check_space(folder: Path, size: int, remedy: str) -> None:
    """Refuse to write `size` bytes to a disk that has less free."""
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
