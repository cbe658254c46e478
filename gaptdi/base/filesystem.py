"""What safe writing needs from the operating system: locks, swaps, checksums and free space."""

import contextlib
import os
import shutil
import sys
import zlib
from collections.abc import Iterator
from pathlib import Path

from gaptdi.base.errors import GaptdiError, InputError


@contextlib.contextmanager
def locked(path: Path, *, wait: bool = True) -> Iterator[bool]:
    """Hold an exclusive lock on an existing file or folder. It ends when the process does.

    Yields whether the lock is held. It is not if another process has it and `wait` is false, or if
    the system has no such lock: Windows cannot lock folders, and some network disks lock nothing.
    """
    from filelock import lock_descriptor

    with contextlib.ExitStack() as stack:
        is_held = False
        with contextlib.suppress(OSError):
            descriptor = os.open(path, os.O_RDONLY if path.is_dir() else os.O_RDWR)
            stack.callback(os.close, descriptor)
            is_held = lock_descriptor(descriptor, blocking=wait, poll_interval=0.005)
        yield is_held


def same_file(one: str | Path, other: str | Path) -> bool:
    """Whether two names lead to one file or folder: by a link, or in another case of letters."""
    try:
        return Path(one).samefile(other)
    except (OSError, ValueError):
        return False


def exchange(one: Path, other: Path) -> bool:
    """Swap two folders in one atomic step, which only Linux can. Returns whether it did."""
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


def crc32_of(path: Path, *, without_last: int = 0) -> int:
    """The CRC-32 of a file's bytes, or of all but the last few."""
    crc, remaining = 0, path.stat().st_size - without_last
    with path.open("rb") as file:
        while remaining > 0 and (block := file.read(min(remaining, 1 << 20))):
            crc, remaining = zlib.crc32(block, crc), remaining - len(block)
    return crc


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
