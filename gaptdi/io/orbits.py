"""Light times from an orbit table, or from a file of lisaorbits."""

import math
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import numpy as np

from gaptdi.base import limits
from gaptdi.base.arrays import Floats
from gaptdi.base.errors import InputError
from gaptdi.base.text import read_text
from gaptdi.base.units import TIME_UNITS
from gaptdi.core.channels import LINKS
from gaptdi.core.orbit import ORBIT_STEP, Orbit
from gaptdi.io import hdf5
from gaptdi.io.dense import refined
from gaptdi.io.masks import lisainstrument, mojito
from gaptdi.io.tables.numbers import read_numbers
from gaptdi.io.tables.sheet import read_sheet, words_of

_WANTED = "t_s," + ",".join(f"d_{link}" for link in LINKS)
_LONGEST_S = 10_000


def read_orbit(path: Path) -> Orbit:
    """The light times in an HDF5 file or a table."""
    if hdf5.is_hdf5(path):
        return _read_lisaorbits(path)
    return _read_table(read_text(path, limits.TABLE_BYTES, "Thin it out."), str(path))


def _title(title: str) -> tuple[str, Fraction] | None:
    """The link of a column, or "t", and its unit in seconds."""
    words = words_of(title)
    unit = TIME_UNITS[words.pop()] if len(words) > 1 and words[-1] in TIME_UNITS else Fraction(1)
    if words in (["t"], ["time"]):
        return "t", unit
    if len(words) == 2 and words[0] in ("d", "ltt", "ppr") and words[1] in LINKS:
        return words[1], unit
    return None


def _read_table(text: str, name: str) -> Orbit:
    sheet = read_sheet(text, name, lambda cells: sum(bool(_title(c)) for c in cells) > 2, _WANTED)
    titles = [_title(title) for title in sheet.header or []]
    columns = []
    for key in ("t", *LINKS):
        found = [(i, title[1]) for i, title in enumerate(titles) if title and title[0] == key]
        if len(found) != 1:
            column = "t_s" if key == "t" else f"d_{key}"
            raise InputError(
                f"{name} has {len(found) or 'no'} columns {column}. Its header must be {_WANTED}."
            )
        columns += found
    if len(sheet.rows) < 2:
        raise InputError(f"{name} has fewer than two rows. For constant arms use --light-times.")
    numbers = read_numbers(sheet, [index for index, _ in columns])
    times, *light_times = (v * float(unit) for v, (_, unit) in zip(numbers, columns, strict=True))
    for (index, _), values in zip(columns[1:], light_times, strict=True):
        odd = (values <= 0) | (values > _LONGEST_S)
        if odd.any():
            complaint = "which is no light time. Write seconds: about 8.3 for LISA."
            raise sheet.error(int(odd.argmax()), index, complaint)
    order = times.argsort(kind="stable")
    twice = np.diff(times[order]) == 0
    if twice.any():
        raise sheet.error(
            int(order[twice.argmax() + 1]), columns[0][0], "again. Keep one such row."
        )
    by_link = zip(LINKS, light_times, strict=True)
    return Orbit(name, times[order], {link: values[order] for link, values in by_link})


def _read_lisaorbits(path: Path) -> Orbit:
    with hdf5.reading(path) as file:
        for module in (lisainstrument, mojito):
            own: Orbit | None = module.light_times(file) if module.recognises(file) else None
            if own is not None:
                return replace(own, name=str(path))
        key = next((key for key in ("tps/ppr", "tcb/ltt") if key in file), None)
        if key is None or file[key].shape[1:] != (6,):
            raise InputError(
                f"{path} has no tps/ppr or tcb/ltt with six links, so it is not from lisaorbits "
                f"2 or 3. Name such a file, data with light times, or a CSV table with {_WANTED}."
            )
        limits.TABLE_BYTES.check(file[key].size * 8, str(path), "Write it with a longer step.")
        t0, dt = float(file.attrs["t0"]), float(1 / hdf5.rate_of(file.attrs["dt"], str(path)))
        table: Floats = file[key][()].astype(float)
    if len(table) < 2 or not math.isfinite(t0) or not ((table > 0) & (table < _LONGEST_S)).all():
        raise InputError(f"{path}: {key} is not a series of light times. Write the file again.")
    rows = np.arange(len(table), dtype=float)
    if len(table) >= 6 and dt > ORBIT_STEP:
        rows, table = refined(table, dt, len(table) - 1)
    return Orbit(str(path), t0 + rows * dt, dict(zip(LINKS, table.T.copy(), strict=True)))
