"""Gaps put into the HDF5 files of lisainstrument, Mojito and Spritz.

Each layout has a function that lists the datasets that may change, and one that changes them.
"""

from typing import Any

import numpy as np

from gaptdi.base.errors import InputError
from gaptdi.core.channels import LINKS
from gaptdi.core.encoding import Encoding
from gaptdi.core.gaps import Gaps
from gaptdi.core.mask import Mask
from gaptdi.io import hdf5
from gaptdi.io.data.arrays import masks_for
from gaptdi.io.data.editing import blank, spans
from gaptdi.io.masks import lisainstrument, mojito


def _channels_in(file: Any) -> dict[str, dict[str, str]]:
    """For each dataset of telemetry, the channel of each field. 2.x has no fields, written ""."""
    found: dict[str, dict[str, str]] = {}
    for place, kind in lisainstrument.places_in(file).items():
        if hasattr(file[place], "dtype"):
            found[place] = {link: f"{kind}_{link}" for link in LINKS}
        else:
            found |= {f"{place}/{link}": {"": f"{kind}_{link}"} for link in LINKS}
    return found


def telemetry_datasets(file: Any) -> list[str]:
    """The totals and the fluctuations of each channel. PyTDI may read either."""
    return list(_channels_in(file))


def insert_in_telemetry(file: Any, mask: Mask, encoding: Encoding) -> None:
    """Put NaN where each channel is missing."""
    datasets = _channels_in(file)
    present = {channel for fields in datasets.values() for channel in fields.values()}
    for channel in sorted(frozenset().union(*mask.channels) - present):
        if len(mask.of_channels(frozenset([channel])).gaps):
            raise InputError(
                f"The source has gaps in {channel}, and the data have no such channel. "
                "Simulate it too, or take those gaps out."
            )
    for path, fields in datasets.items():
        by_field = {field: mask.of_channels(frozenset([name])) for field, name in fields.items()}
        anywhere = Gaps.union(own.gaps for own in by_field.values())
        if not len(anywhere):
            continue
        dataset = _in_full(file, path, mask.record.samples)
        for span in spans(anywhere, dataset):
            values = dataset[span]
            for field, own in by_field.items():
                blank(values[field] if field else values, own, encoding, span)
            dataset[span] = values


def _in_full(file: Any, path: str, samples: int) -> Any:
    """A dataset with room for NaN at each sample. A constant is written out as a series."""
    dataset = file[path]
    if dataset.shape == (samples,):
        return dataset
    constant, attributes = np.reshape(dataset[()], 1), dict(dataset.attrs)
    names = constant.dtype.names
    dtype = np.dtype([(name, float) for name in names] if names else float)
    del file[path]
    dataset = file.create_dataset(path, (samples,), dtype)
    dataset.attrs.update(attributes)
    for span in spans(Gaps([0], [samples])):
        dataset[span] = constant.astype(dtype).repeat(span.stop - span.start)
    return dataset


def mojito_datasets(file: Any) -> list[str]:
    """The flags. Mojito leaves the data themselves as they are."""
    return [f"tdis/{name}" for name in mojito.FLAGS if f"tdis/{name}" in file]


def insert_in_mojito(file: Any, mask: Mask, _encoding: Encoding) -> None:
    """Raise the flags. Those that are up already keep their values."""
    for name, gaps in mojito.flags_of(mask).items():
        if name not in file["tdis"]:
            hdf5.write_dense(file["tdis"], name, mask.only(gaps), Encoding("gaps"), np.int8)
            continue
        dataset = file["tdis"][name]
        raised = _chunks_with_flags(dataset)
        for span in spans(gaps, dataset):
            flags = gaps.to_mask(span.start, span.stop).astype(dataset.dtype)
            for start, end in raised.clip(span.start, span.stop):
                old, new = dataset[start:end], flags[start - span.start : end - span.start]
                np.copyto(new, old, where=old != 0)
            dataset[span] = flags


def _chunks_with_flags(dataset: Any) -> Gaps:
    """The samples that may have a flag up.

    Most compressed chunks are the same bytes, which stand for zeros. Those are unpacked just once.
    """
    is_plain = dataset.compression and dataset.ndim == 1 and not dataset.fillvalue
    if not (is_plain and hasattr(dataset.id, "chunk_iter")):
        return Gaps([0], [len(dataset)])
    written: list[int] = []  # the others hold zeros, and cannot be read as bytes
    dataset.id.chunk_iter(lambda chunk: written.append(chunk.chunk_offset[0]))
    size, all_zero, starts = dataset.chunks[0], None, []
    for first in written:
        stored = dataset.id.read_direct_chunk((first,))
        if all_zero is None and not dataset[first : first + size].any():
            all_zero = stored
        if stored != all_zero:
            starts.append(first)
    return Gaps(starts, [min(first + size, len(dataset)) for first in starts])


def spritz_datasets(_file: Any) -> list[str]:
    """The one table of t, X, Y and Z."""
    return ["obs/tdi"]


def insert_in_spritz(file: Any, mask: Mask, encoding: Encoding) -> None:
    """Put NaN, or a taper, into X, Y and Z."""
    dataset, masks = file["obs/tdi"], masks_for(3, mask, "A Spritz file")
    for span in spans(mask.disturbed(encoding), dataset):
        rows = dataset[span]
        for field, own in zip("XYZ", masks, strict=True):
            blank(rows[field].T, own, encoding, span)
        dataset[span] = rows
