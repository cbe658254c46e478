"""Publishing results, so that they appear whole or not at all and replace only gaptdi's own files.

Everything is written in a hidden *workspace* beside its target, and then renamed into place, which
is atomic. Files that a user added to an older folder are first linked into the new one. A writer
holds a lock in its workspace, so the next one can tell it from the leftovers of a killed process.

A folder's *manifest* lists the files that gaptdi wrote there, and *vouches for* those that are
unchanged. A *run* is a folder that `simulate` wrote for a scenario. Its subfolders hold results
*derived* from it, by other studies of that scenario. A file that the command has read is never
replaced. If an older folder has other results, from other input files, it is renamed and kept.

Folders are locked only briefly, and always from the top down, so that writers cannot deadlock.
"""

import contextlib
import itertools
import logging
import os
import secrets
import shutil
import time
from collections.abc import Callable, Iterator
from pathlib import Path

from gaptdi.base.errors import InputError
from gaptdi.base.files_read import tracking_reads, was_read
from gaptdi.base.filesystem import exchange, explained, flush, locked, same_file
from gaptdi.io.store.manifest import RESULT, RUN, Manifest

log = logging.getLogger(__name__)

_PARTIAL = ".gaptdi-partial-"
_PREVIOUS = ".gaptdi-previous-"
_IN_USE = ".in-use"
_FRESH_S = 60
"""A writer makes its lock file at once, so a workspace this old without one has no writer."""
_STALE_S = 7 * 86400
"""Where the file system has no locks, a workspace that is unchanged for this long is abandoned."""


@contextlib.contextmanager
def _workspace(parent: Path) -> Iterator[Path]:
    """A new hidden folder in `parent`, which is locked while it is in use and then removed."""
    with contextlib.ExitStack() as stack, contextlib.ExitStack() as parent_locks:
        # `parent` may be a run, which another process must not replace just now.
        parent.parent.mkdir(parents=True, exist_ok=True)
        if parent.parent != parent:
            parent_locks.enter_context(locked(parent.parent))
        parent.mkdir(exist_ok=True)
        parent_locks.enter_context(locked(parent))
        _clear_leftovers(parent)
        workspace = parent / f"{_PARTIAL}{secrets.token_hex(6)}"
        workspace.mkdir()
        stack.callback(shutil.rmtree, workspace, ignore_errors=True)
        (workspace / _IN_USE).touch()
        stack.enter_context(locked(workspace / _IN_USE))
        parent_locks.close()
        yield workspace


def _is_abandoned(workspace: Path) -> bool:
    """Whether the process that made a workspace has ended."""
    try:
        changed = max(path.lstat().st_mtime for path in (workspace, *workspace.rglob("*")))
    except OSError:  # its writer is moving or removing it
        return False
    if not (workspace / _IN_USE).exists():
        return time.time() - changed > _FRESH_S
    with locked(workspace / _IN_USE, wait=False) as is_free:
        return is_free or time.time() - changed > _STALE_S


def _clear_leftovers(parent: Path) -> None:
    """Remove the workspaces of killed writers, and put back a folder that one had moved aside."""
    for workspace in parent.glob(f"{_PARTIAL}*"):
        if _is_abandoned(workspace):
            shutil.rmtree(workspace, ignore_errors=True)
    for previous in parent.glob(f"{_PREVIOUS}*"):
        target = parent / previous.name.removeprefix(_PREVIOUS)
        if target.exists():
            shutil.rmtree(previous, ignore_errors=True)
        else:
            previous.rename(target)


@contextlib.contextmanager
def new_folder(target: Path, *, is_run: bool, keep_derived: bool = False) -> Iterator[Path]:
    """Yield a folder to fill, manifest included. It then takes the place of `target`.

    The results derived from a run that is replaced go with it. With `keep_derived` they stay if
    the new run is of the same scenario.
    """
    with explained(target):
        real = target.resolve()
        with _workspace(real.parent) as workspace:
            fresh = workspace / "new"
            fresh.mkdir()
            _copy_permissions(real, fresh)  # now, so that the files get the folder's group
            yield fresh
            for path in fresh.rglob("*"):
                if path.is_file():
                    flush(path)
            with locked(real.parent):
                _install(fresh, real, target, is_run, keep_derived)


def _copy_permissions(old: Path, new: Path) -> None:
    """Give `new` the mode and the group of what it replaces, as far as the system allows."""
    with contextlib.suppress(OSError, AttributeError):  # `old` may not exist; Windows has no chown
        if old.is_dir() == new.is_dir():
            shutil.copymode(old, new)
            os.chown(new, -1, old.stat().st_gid)


def check_target(target: Path, *, is_run: bool) -> None:
    """Refuse a folder that results may not replace."""
    with explained(target):
        if not target.exists():
            return
        if not target.is_dir():
            raise InputError(f"{target} is a file, and a folder is needed. Choose another --out.")
        if any(same_file(target, folder) for folder in (Path.cwd(), *Path.cwd().parents)):
            raise InputError(
                f"{target} holds the working directory, and results replace their folder whole. "
                "Name a new folder with --out."
            )
        for name in (RUN, RESULT):
            if (target / name).exists():
                old = Manifest.read(target / name)
                if old.is_run != is_run:
                    holds = "another command's results" if is_run else "a run"
                    raise InputError(f"{target} holds {holds}. Choose another --out.")
                for path in filter(was_read, sorted(target.iterdir())):
                    if old.vouches_for(path):
                        raise InputError(
                            f"{target} holds {path.name}, which is being read, and the new results "
                            "would replace that folder whole. Choose another --out."
                        )
                return
        # It has no manifest. Unless it lies in a folder of gaptdi's, it may hold only results.
        if not Manifest.find(target.resolve().parent):
            for path in sorted(target.iterdir()):
                if not path.name.startswith(".") and not (path / RESULT).is_file():
                    raise InputError(
                        f"{target} holds {path.name}, which gaptdi did not write. "
                        "Name a new or empty folder with --out."
                    )


def _install(fresh: Path, real: Path, target: Path, is_run: bool, keep_derived: bool) -> None:
    """Put `fresh` in the place of `real`, which is `target` with its links resolved."""
    if not real.exists():
        fresh.rename(real)
        return
    for workspace in list(real.glob(f"{_PARTIAL}*")):
        with locked(workspace / _IN_USE):  # wait for those who are writing results into this run
            pass
    check_target(target, is_run=is_run)
    old = Manifest.find(real)
    new = Manifest.find(fresh)
    if old and new and not old.has_same_inputs(new):
        # This is no rerun of the old command, so keep whatever also derives from the new run.
        keep_derived = True
    dropped = _carry_over(real, fresh, old, target, new if keep_derived else None)
    if old and new and old.is_of_another_plan(new):
        _move_aside(real, target, old)
        fresh.rename(real)
        return
    if not exchange(fresh, real):  # the system cannot swap two folders atomically
        previous = real.with_name(_PREVIOUS + real.name)
        real.rename(previous)
        try:
            fresh.rename(real)
        finally:
            # The old folder goes into the workspace to be deleted, or back if that rename failed.
            previous.rename(fresh if real.exists() else real)
    if old and new:
        _log_replacement(target, old, new, dropped)


def _move_aside(real: Path, target: Path, old: Manifest) -> None:
    """Give a folder of results the first free name such as plan-earlier-1, and say so."""
    names = (real.with_name(f"{real.name}-earlier-{number}") for number in itertools.count(1))
    aside = real.rename(next(name for name in names if not os.path.lexists(name)))
    origin = f' (from "{old.data["command"]}")' if old.data.get("command") else ""
    shown = aside if target.is_symlink() else target.parent / aside.name
    log.warning(f"{target} held the results of another input{origin}. They are now in {shown}.")


def _log_replacement(target: Path, old: Manifest, new: Manifest, dropped: list[str]) -> None:
    """Log what was replaced. It is a warning if that was more than an earlier version."""
    if dropped:
        log.warning(
            f"Replaced the earlier run in {target}, and removed the results derived from it: "
            f"{', '.join(dropped)}. To keep two runs, give one its own --out."
        )
    elif old.study and old.study != new.study:
        origin = f" They came from: {old.data['command']}" if old.data.get("command") else ""
        log.warning(
            f"Replaced the results of {old.study} in {target}, as a folder holds those of one "
            f"command.{origin}"
        )
    else:
        log.info("Replaced the earlier %s in %s.", "run" if old.is_run else "results", target)


def _carry_over(
    folder: Path, fresh: Path, old: Manifest | None, shown: Path, new_run: Manifest | None = None
) -> list[str]:
    """Link into `fresh` every file under `folder`, except those that `old` vouches for.

    A subfolder of results derived from `old` is dropped if `fresh` has its own. Otherwise it is
    kept only if it is being read, or derives from `new_run` too. The user's files in it are always
    kept. Return the names of those dropped. `shown` is what a message calls `folder`.
    """
    dropped = []
    for path in sorted(folder.iterdir()):
        if path.name.startswith(_PARTIAL) or (old and old.vouches_for(path)):
            continue
        copy = fresh / path.name
        is_folder = path.is_dir() and not path.is_symlink()
        if os.path.lexists(copy) and not (is_folder and copy.is_dir()):
            raise InputError(
                f"{shown / path.name} is not as gaptdi wrote it, so it is not replaced. "
                "Move it away, or choose another --out."
            )
        if is_folder:
            inner, is_dropped = Manifest.find(path), False
            if inner and inner.derives_from(old):
                is_read = any(map(was_read, path.iterdir()))
                if is_read and copy.exists():
                    check_target(shown / path.name, is_run=False)  # refuses to replace what is read
                is_dropped = copy.exists() or not (is_read or inner.derives_from(new_run))
            copy.mkdir(exist_ok=True)
            _carry_over(path, copy, inner if is_dropped else None, shown / path.name)
            _copy_permissions(path, copy)
            if is_dropped:
                dropped.append(path.name)
                if not any(copy.iterdir()):
                    copy.rmdir()
        else:
            try:
                os.link(path, copy, follow_symlinks=False)
            except (OSError, NotImplementedError):
                shutil.copy2(path, copy, follow_symlinks=False)
    return dropped


@contextlib.contextmanager
def new_file(target: Path, is_ours: Callable[[Path], bool], *, wait: bool = True) -> Iterator[Path]:
    """Yield a path to write. It, and any file written beside it, then go beside `target`.

    A file is replaced only if it `is_ours`, and has not been read under any of its names.
    Without `wait` the files are not flushed to the disk, which the system does in its own time.
    """

    def check(path: Path) -> None:
        if was_read(path):
            raise InputError(f"The output is {path}, the file being read. Choose another name.")
        if path.is_dir():
            raise InputError(f"{path} is a folder. Name a file.")
        with tracking_reads(apart=True):  # to look at an earlier output does not make it an input
            is_replaceable = path.is_file() and is_ours(path)
        if os.path.lexists(path) and not is_replaceable:
            raise InputError(
                f"{path} exists, and is not as this command wrote it, so it is not replaced. "
                "Move it away, or choose another name."
            )

    with explained(target):
        check(target)
        real = target.resolve()
        with _workspace(real.parent) as workspace:
            fresh = workspace / "new"
            fresh.mkdir()
            yield fresh / real.name
            written = sorted(fresh.iterdir())
            for path in written if wait else ():
                flush(path)
            with locked(real.parent):
                for path in written:
                    check(real.with_name(path.name))
                if real.exists():
                    log.info("Replaced the earlier %s.", target)
                for path in written:
                    _copy_permissions(real.with_name(path.name), path)
                    path.replace(real.with_name(path.name))
