"""What a copy that `apply` wrote says of itself, and the gaps in such an array."""

import contextlib
import json
from pathlib import Path

import numpy as np

from gaptdi.base.errors import InputError
from gaptdi.base.text import read_bytes
from gaptdi.core.gaps import Gaps
from gaptdi.core.recording import Recording, Stated, series_in
from gaptdi.io import hdf5
from gaptdi.io.data import arrays
from gaptdi.io.dense import CHUNK_BYTES, GapCollector
from gaptdi.io.file_options import FileOptions
from gaptdi.io.masks import npy

NOTE = "gaptdi_applied"
"""The root attribute, or the key in a file beside an array, that says what was put in."""


def applied_to(path: Path) -> Stated:
    """What `apply` said of this file. Empty if it has changed since, or is not a copy."""
    with contextlib.suppress(OSError, ValueError, KeyError, TypeError):
        if hdf5.is_hdf5(path):
            with hdf5.reading(path) as file:
                note = json.loads(file.attrs[NOTE])
        else:
            note = json.loads(npy.companion_of(path).read_bytes())[NOTE]
        if note["modified"] == path.stat().st_mtime:
            return {key: str(value) for key, value in note.items()}
    return {}


def is_our_copy(path: Path) -> bool:
    """Whether `apply` wrote this file, and nothing has changed it since."""
    with contextlib.suppress(OSError, ValueError, TypeError):
        if read_bytes(path, 1) == b"{":  # the note beside an array
            return NOTE in json.loads(read_bytes(path, 100_000))
    return bool(applied_to(path))


def read_array(path: Path, note: Stated, options: FileOptions) -> Recording:
    """The gaps of an array that `apply` wrote: the samples that are not finite."""
    name = str(path)
    if note.get("values") != "nan":
        raise InputError(
            f"{name} is data with a taper, in which a gap cannot be told from a zero. Name the "
            f"source of its gaps, {note.get('source')}, and add --like {name}."
        )
    record, missing = options.stated_record(name, note), _not_finite(path)
    options.polarity(name, "valid")
    places = {own["variable"]: place for place, own in series_in(name, note, None).items()}
    held = arrays.in_order_of_fields(arrays.mapped(path), places) or list(places.values())
    return Recording.together(
        [
            Recording.of(
                name,
                "data with gaps",
                record,
                missing[held.index(place)] if len(places) > 1 else Gaps.union(missing),
                "NaN is a gap",
                own,
            )
            for place, own in series_in(name, note, options.dataset).items()
        ]
    )


def _not_finite(path: Path) -> list[Gaps]:
    """The file is mapped anew for each stretch, so that the pages it has touched are given back."""
    name, array = str(path), arrays.mapped(path)
    series = arrays.series_of(array, name)
    samples, collectors = len(series[0]), [GapCollector(name) for _ in series]
    stretch = max(CHUNK_BYTES * samples // array.nbytes, 1)
    for first in range(0, samples, stretch):
        for own, values in zip(
            collectors, arrays.series_of(arrays.mapped(path), name), strict=True
        ):
            own.add(first, ~np.isfinite(values[first : first + stretch]))
    return [collector.gaps() for collector in collectors]
