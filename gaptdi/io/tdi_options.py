"""Parsing the options of TDI (Time-Delay Interferometry), with the orbit file that they may name.

The settings themselves are in `gaptdi.tdi`, which reads no files. So light travel times that change
with time, from `--orbits` or from a file or arrays in `--light-times`, are first turned into an
`Orbit` here. The reader of orbits is slow to import, and is imported only if it is needed.
"""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal

from gaptdi.base.errors import InputError, shown
from gaptdi.base.options import parse
from gaptdi.core.orbit import Orbit
from gaptdi.tdi.settings import Tdi


def parse_tdi(keywords: Mapping[str, Any]) -> Tdi:
    """The TDI settings among a function's keywords."""
    light_times, orbits = keywords.get("light_times"), keywords.get("orbits")
    if light_times is not None:
        from gaptdi.io.orbits import orbit_of_arrays

        # A list of numbers may be too long for a file's name, and `Path.is_file` would then raise.
        is_file = isinstance(light_times, str | Path) and os.path.isfile(light_times)  # noqa: PTH113
        moving = light_times if is_file else orbit_of_arrays(light_times)
        if moving is not None:
            if orbits is not None:
                raise InputError("--light-times and --orbits each set the arms. Keep one of them.")
            light_times, orbits = None, moving
    return parse(Tdi, {**keywords, "light_times": light_times, "orbits": _open_orbits(orbits)})


def _open_orbits(value: str | Path | Orbit | None) -> Orbit | Literal["keplerian"] | None:
    if value is None or isinstance(value, Orbit):
        return value
    if isinstance(value, str) and value.lower() == "keplerian":
        return "keplerian"
    if not Path(value).exists():
        raise InputError(f'--orbits is {shown(value)}, which is neither a file nor "keplerian".')
    from gaptdi.io.orbits import read_orbit

    return read_orbit(Path(value))
