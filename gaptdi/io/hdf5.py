"""Opening HDF5 files, and gaptdi's own HDF5 format for a mask with a value for each sample.

h5py is optional, and its errors are turned into messages with a remedy. Any HDF5 file that gaptdi
writes has its metadata (`stated` below) in root attributes, with a checksum that shows whether it
was changed. In its own format the dataset `mask` marks the gaps by flags, NaN or a taper, as an
`Encoding` says. Several series, such as the LISA observables X2, Y2 and Z2, each get a dataset too.
"""

import contextlib
import errno
import hashlib
import math
from collections.abc import Iterator, Mapping
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np

from gaptdi.base.errors import InputError, require
from gaptdi.base.files_read import record_read
from gaptdi.base.notes import caution
from gaptdi.base.text import printable, read_bytes
from gaptdi.core.encoding import Encoding
from gaptdi.core.gaps import Gaps
from gaptdi.core.mask import Mask
from gaptdi.core.record import rate_of_step
from gaptdi.core.recording import Recording, Stated, series_in
from gaptdi.io.dense import chunks_of, find_gaps
from gaptdi.io.file_options import FileOptions, has_several_series

SIGNATURE = b"\x89HDF\r\n\x1a\n"
_PREFIX = "gaptdi_"
_CHECKSUM = _PREFIX + "checksum"
_CHUNK_SAMPLES = 1 << 14
_NO_ROOM = (errno.ENOSPC, errno.EFBIG)
_NO_LOCKS = (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP, 524)
"""How file systems say that they have no locks. The last is Linux's own "not supported"."""
_DAMAGE_ERRORS = (LookupError, ValueError, TypeError, AttributeError, OverflowError)


def is_hdf5(path: Path) -> bool:
    """Whether a file is HDF5. A user block of 512, 1024, 2048... bytes may come first."""
    head = read_bytes(path, len(SIGNATURE)) if path.is_file() else b""
    if not head or SIGNATURE.startswith(head):  # a part of the signature is a file cut off
        return bool(head)
    offset = 512
    with path.open("rb") as file:
        while offset < path.stat().st_size:
            file.seek(offset)
            if file.read(len(SIGNATURE)) == SIGNATURE:
                return True
            offset *= 2
    return False


def _open(path: Path) -> Any:
    h5py = require("h5py", f"Reading {path}")
    record_read(path)
    try:
        return h5py.File(path, "r")
    except OSError as error:
        if error.errno not in _NO_LOCKS:
            raise
        return h5py.File(path, "r", locking=False)


def linked_files(file: Any, seen: set[Any] | None = None) -> set[str]:
    """The names of the other files in which a file keeps data. All are recorded as read.

    A file that has been read is never replaced by an output. HDF5 can refer to other files by
    external links, virtual datasets and external storage. `seen` holds the groups and datasets that
    have been visited, since links may form a loop.
    """
    h5py = require("h5py", "Reading HDF5")
    seen = set() if seen is None else seen
    linked, nodes = set[str](), [file["/"]]
    while nodes:
        node = nodes.pop()
        holder = Path(node.file.filename)
        if (holder.resolve(), node.name) in seen or node in seen:
            continue
        seen |= {(holder.resolve(), node.name), node}
        record_read(holder)
        if isinstance(node, h5py.Group):
            for name in node:
                if isinstance(link := node.get(name, getlink=True), h5py.ExternalLink):
                    linked.add(link.filename)
                with contextlib.suppress(KeyError, RuntimeError):  # the link leads nowhere
                    nodes.append(node[name])
        elif isinstance(node, h5py.Dataset):
            names = {name for name, *_ in node.external or ()}
            if node.is_virtual:
                names |= {part.file_name for part in node.virtual_sources()}
            linked |= names
            for name in names - {"."}:  # "." is the file itself
                _record_storage(node, holder, name, seen)
    return linked


def _record_storage(dataset: Any, holder: Path, name: str, seen: set[Any]) -> None:
    """Record a file that holds a dataset's values, in each place where HDF5 looks for it."""
    places = [holder.parent / name, Path(name), holder.parent / Path(name).name]
    present = [place for place in places if place.is_file()]
    for place in present:
        record_read(place)
        if dataset.is_virtual and is_hdf5(place):
            with _open(place) as source:
                linked_files(source, seen)
    if dataset.is_virtual and not present:
        caution(
            "hdf5-source-missing",
            f"{holder}: {dataset.name} takes its values from {name}, which is not there, so HDF5 "
            "gives a constant in their place. Put that file beside it.",
        )


def _complaint(error: Exception) -> str:
    """What an error of h5py means, and what to do about it."""
    message = str(error).lower()
    if "unable to lock" in message or "already open" in message:
        return (
            "is locked: another program has it open for writing, or was killed while it had "
            f"({error}). Close it there, or wait for that program to end."
        )
    if "plugin" in message or "can't open directory" in message or "not registered" in message:
        return (
            f"is compressed with a filter that h5py lacks here ({error}). Set HDF5_PLUGIN_PATH "
            "to that filter's folder, or save the file with gzip."
        )
    cause = "is cut off" if "truncated" in message else "is damaged, or lacks a part"
    return f"{cause} ({error}). Copy or write it again."


@contextlib.contextmanager
def reading(path: Path) -> Iterator[Any]:
    """Open a file read-only, and record all its files as read. h5py's errors become messages."""
    try:
        with _open(path) as file:
            linked_files(file)
            yield file
    except InputError:
        raise
    except (OSError, RuntimeError, *_DAMAGE_ERRORS) as error:
        if getattr(error, "errno", None) in _NO_ROOM:  # the fault of an output, not of this file
            raise
        raise InputError(f"{path} {_complaint(error)}") from None


@contextlib.contextmanager
def editing(path: Path, mode: str = "r+") -> Iterator[Any]:
    """Open a file that no other process uses, to change it."""
    h5py = require("h5py", "Writing HDF5")
    # With no cache of chunks a full disk shows at the write, and not as HDF5 shuts down.
    file = h5py.File(path, mode, rdcc_nbytes=0, locking=False)
    try:
        yield file
        file.close()
    except RuntimeError as error:  # how h5py reports some failures to write
        raise OSError(str(error)) from None
    finally:
        with contextlib.suppress(OSError, RuntimeError):
            file.close()


@contextlib.contextmanager
def writing(path: Path, stated: Mapping[str, str]) -> Iterator[Any]:
    """Open a new file, which describes itself and gets a checksum when it is complete."""
    with editing(path, "w") as file:
        for key, value in stated.items():
            file.attrs[_PREFIX + ("version" if key == "gaptdi" else key)] = printable(value)
        yield file
        file.flush()
        file.attrs[_CHECKSUM] = _digest(file)


def stated_in(file: Any) -> Stated:
    """What gaptdi wrote in the root attributes."""
    keys = [key for key in file.attrs if key.startswith(_PREFIX)]
    return {key.removeprefix(_PREFIX): str(file.attrs[key]) for key in keys}


def _digest(file: Any) -> str:
    """A hash of a file's layout, attributes and data. Compressed data count only by their size."""
    digest, nodes = hashlib.sha256(), [file]
    file.visititems(lambda _, node: nodes.append(node))
    for node in nodes:
        attributes = [
            (key, np.asarray(node.attrs[key]).tolist())
            for key in sorted(node.attrs)
            if key != _CHECKSUM
        ]
        digest.update(repr((node.name, attributes)).encode())
        if hasattr(node, "dtype"):
            size = str(node.id.get_storage_size()).encode()
            digest.update(size if node.chunks else node[()].tobytes())
    return digest.hexdigest()[:16]


def is_ours(path: Path) -> bool:
    """Whether a file is still as `writing` left it."""
    try:
        with reading(path) as file:
            return _CHECKSUM in file.attrs and bool(file.attrs[_CHECKSUM] == _digest(file))
    except InputError:
        return False


def rate_of(dt: Any, name: str) -> Fraction:
    """The sample rate for a step that a file states."""
    if not 0 < float(dt) < math.inf:
        raise InputError(f"{name} states a step of {dt} s. Check how it was written.")
    return rate_of_step(float(dt))


def series_at(
    file: Any, path: str, samples: int, field: str = "", *, may_be_constant: bool = False
) -> Any:
    """A dataset with one value for each sample, or one `field` of it. It is read when sliced.

    If it `may_be_constant`, a single value is repeated. Any other length is refused.
    """
    dataset = file[path]
    if may_be_constant and dataset.size == 1:
        return np.broadcast_to(np.ravel(dataset[()][field] if field else dataset[()]), samples)
    if not dataset.shape or dataset.size != len(dataset):
        raise InputError(
            f"{file.filename}: {path} has the shape {dataset.shape}, not one value for each "
            "sample. Check how it was written."
        )
    if dataset.size != samples:
        raise InputError(
            f"{file.filename}: {path} has {dataset.size:,} samples, and the file states "
            f"{samples:,}. It may be cut off: copy or write it again."
        )
    return dataset.fields(field) if field else dataset


def stored_samples(mask: Mask, encoding: Encoding) -> Gaps:
    """The ranges of samples to write: whole chunks with a gap or a taper. HDF5 fills the rest."""
    chunks = mask.disturbed(encoding).coarsen(_CHUNK_SAMPLES)
    samples = Gaps(chunks.start * _CHUNK_SAMPLES, chunks.end * _CHUNK_SAMPLES)
    return samples.clip(0, mask.record.samples)


def write_dense(group: Any, name: str, mask: Mask, encoding: Encoding, dtype: Any) -> Any:
    """Write a mask as a compressed dataset, and return that."""
    samples = mask.record.samples
    dataset = group.create_dataset(
        name,
        (samples,),
        dtype,
        chunks=(min(_CHUNK_SAMPLES, samples),),
        compression="gzip",
        compression_opts=1,
        fillvalue=np.array(1 if encoding.marks == "valid" else 0, dtype),  # where there is no gap
    )
    dataset.attrs["polarity"] = str(encoding)
    for first, block in mask.blocks(encoding, stored_samples(mask, encoding)):
        dataset[first : first + len(block)] = block.astype(dtype, copy=False)
    return dataset


def holds_mask(file: Any) -> bool:
    """Whether gaptdi wrote a dense mask here. Its key "lists" says what a nonzero value marks."""
    return "mask" in file and "lists" in stated_in(file)


def read_mask(file: Any, options: FileOptions) -> Recording:
    """The mask of each series, or of the one that `--dataset` names."""
    name, stated, recordings = file.filename, stated_in(file), []
    record, marks = options.stated_record(name, stated), options.polarity(name, stated["lists"])
    for metadata in series_in(name, stated, options.dataset).values():
        path = metadata["variable"] if has_several_series(stated) else "mask"
        dataset = series_at(file, path, record.samples)
        gaps = find_gaps(chunks_of(dataset), marks, name, stated=stated)
        polarity = dataset.attrs["polarity"]
        recordings.append(Recording.of(name, "dense HDF5 mask", record, gaps, polarity, metadata))
    return Recording.together(recordings)


def write_mask(path: Path, mask: Mask, encoding: Encoding) -> None:
    """Write the mask. Several series get a dataset each, and `mask` has the gaps of any."""
    several = mask.series if len(mask.series) > 1 else {}
    with writing(path, mask.stated(encoding)) as file:
        for name, series in {"mask": mask, **several}.items():
            dataset = write_dense(file, name, series, encoding, encoding.dtype)
            dataset.attrs.update(t0=mask.record.t0, dt=mask.record.dt)
