"""Results appear whole or not at all, and never at the cost of a file that is not gaptdi's.

Everything is written in a hidden folder beside its target, and then renamed into place.
"""

import contextlib
import logging
import os
import secrets
import shutil
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from gaptdi.base.errors import InputError
from gaptdi.base.filesystem import (
    claimed,
    exchange,
    explained,
    flush,
    is_abandoned,
    locked,
    same_file,
)
from gaptdi.io.store.manifest import RESULT, RUN, Manifest

log = logging.getLogger(__name__)

_PARTIAL = ".gaptdi-partial-"
_PREVIOUS = ".gaptdi-previous-"


@contextlib.contextmanager
def _workspace(parent: Path) -> Iterator[Path]:
    """A hidden folder in `parent`, locked while in use, so that others can tell it from litter."""
    with contextlib.ExitStack() as stack:
        # `parent` may be a run, which must not be replaced under us. Locks go from the top down.
        parent.parent.mkdir(parents=True, exist_ok=True)
        if parent.parent != parent:
            stack.enter_context(locked(parent.parent, shared=True))
        parent.mkdir(exist_ok=True)
        with locked(parent):
            _tidy(parent)
            workspace = parent / f"{_PARTIAL}{secrets.token_hex(6)}"
            workspace.mkdir()
            stack.callback(shutil.rmtree, workspace, ignore_errors=True)
            stack.enter_context(claimed(workspace))
        yield workspace


def _tidy(parent: Path) -> None:
    """Clear up after writers that were killed."""
    for litter in parent.glob(f"{_PARTIAL}*"):
        if is_abandoned(litter):
            shutil.rmtree(litter, ignore_errors=True)
    for previous in parent.glob(f"{_PREVIOUS}*"):
        target = parent / previous.name.removeprefix(_PREVIOUS)
        if target.exists():
            shutil.rmtree(previous, ignore_errors=True)
        else:
            previous.rename(target)


@contextlib.contextmanager
def new_folder(target: Path, *, is_run: bool, keep_derived: bool = False) -> Iterator[Path]:
    """Give a folder to fill, manifest included. It then takes the place of `target`.

    The results derived from a run that is replaced go with it. With `keep_derived` they stay if
    the new run is of the same scenario.
    """
    with explained(target):
        real = target.resolve()
        with _workspace(real.parent) as workspace:
            fresh = workspace / "new"
            fresh.mkdir()
            yield fresh
            for path in fresh.rglob("*"):
                if path.is_file():
                    flush(path)
            with locked(real.parent):
                _install(fresh, real, target, is_run, keep_derived)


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
                if Manifest.read(target / name).is_run != is_run:
                    holds = "another command's results" if is_run else "a run"
                    raise InputError(f"{target} holds {holds}. Choose another --out.")
                return
        if not Manifest.find(target.resolve().parent):
            for path in sorted(target.iterdir()):
                if not path.name.startswith(".") and not (path / RESULT).is_file():
                    raise InputError(
                        f"{target} holds {path.name}, which gaptdi did not write. "
                        "Name a new or empty folder with --out."
                    )


def check_inputs_stay(target: Path, study: str, inputs: Iterable[Path]) -> None:
    """Refuse to replace another study's results if one of their files is being read."""
    old = Manifest.find(target)
    if old is None or old.study == study:
        return
    for path in inputs:
        if same_file(path.parent, target) and old.vouches_for(path):
            raise InputError(
                f"{target} holds {path.name}, which is being read, and the new results would "
                "replace that folder whole. Choose another --out."
            )


def _install(fresh: Path, real: Path, target: Path, is_run: bool, keep_derived: bool) -> None:
    if not real.exists():
        fresh.rename(real)
        return
    check_target(target, is_run=is_run)
    old = Manifest.find(real)
    new = Manifest.find(fresh)
    derived = _carry_over(real, fresh, old, target, new if keep_derived else None)
    if not exchange(fresh, real):
        previous = real.with_name(_PREVIOUS + real.name)
        real.rename(previous)
        try:
            fresh.rename(real)
        finally:
            previous.rename(fresh if real.exists() else real)
    if old and new:
        _say_what_went(target, old, new, derived)


def _say_what_went(target: Path, old: Manifest, new: Manifest, derived: list[str]) -> None:
    """It is a warning if more went than an earlier version of what was just made."""
    if derived:
        log.warning(
            "Replaced the earlier run in %s, and removed the results derived from it: %s. "
            "To keep two runs, give one its own --out.",
            target, ", ".join(derived),
        )  # fmt: skip
    elif old.study and old.study != new.study:
        command = old.data.get("command")
        log.warning(
            "Replaced the results of %s in %s, as a folder holds those of one command.%s",
            old.study, target, f" They came from: {command}" if command else "",
        )  # fmt: skip
    else:
        log.info("Replaced the earlier %s in %s.", "run" if old.is_run else "results", target)


def _carry_over(
    old: Path, new: Path, manifest: Manifest | None, shown: Path, heir: Manifest | None = None
) -> list[str]:
    """Link into `new` all that must outlive `old`. Gives the derived results, which do not.

    Results that also derive from the run `heir` do outlive it, unless `new` has them afresh.
    """
    derived = []
    for path in sorted(old.iterdir()):
        if path.name.startswith(_PARTIAL) or (manifest and manifest.vouches_for(path)):
            continue
        copy = new / path.name
        is_folder = path.is_dir() and not path.is_symlink()
        if os.path.lexists(copy) and not (is_folder and copy.is_dir()):
            raise InputError(
                f"{shown / path.name} is not as gaptdi wrote it, so it is not replaced. "
                "Move it away, or choose another --out."
            )
        if is_folder:
            inner = Manifest.find(path)
            outdated = inner is not None and inner.derives_from(manifest)
            if inner and inner.derives_from(heir) and not copy.exists():
                outdated = False
            copy.mkdir(exist_ok=True)
            _carry_over(path, copy, inner if outdated else None, shown / path.name)
            if outdated:
                derived.append(path.name)
                if not any(copy.iterdir()):
                    copy.rmdir()
        else:
            try:
                os.link(path, copy, follow_symlinks=False)
            except (OSError, NotImplementedError):
                shutil.copy2(path, copy, follow_symlinks=False)
    return derived


@contextlib.contextmanager
def new_file(
    target: Path,
    is_ours: Callable[[Path], bool],
    inputs: Iterable[str | Path] = (),
    *,
    wait: bool = True,
) -> Iterator[Path]:
    """Give a path to write. It, and any file written beside it, then go beside `target`.

    `inputs` are the files being read, which are not replaced under any of their names.
    Without `wait` the system writes the files to the disk in its own time, as it does for `cp`.
    """
    if any(same_file(target, path) for path in inputs):
        raise InputError(f"--out is {target}, the file being read. Choose another name.")

    def check(path: Path) -> None:
        if path.is_dir():
            raise InputError(f"{path} is a folder. Name a file.")
        if os.path.lexists(path) and not (path.is_file() and is_ours(path)):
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
                    path.replace(real.with_name(path.name))
