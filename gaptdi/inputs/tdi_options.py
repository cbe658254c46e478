"""The options of TDI, with the orbit file that they may name."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal

from gaptdi.base.errors import InputError, shown
from gaptdi.base.options import parse
from gaptdi.core.orbit import Orbit
from gaptdi.tdi.settings import Tdi


def parse_tdi(keywords: Mapping[str, Any]) -> Tdi:
    """The TDI settings among a function's keywords."""
    return parse(Tdi, {**keywords, "orbits": _open_orbits(keywords.get("orbits"))})


def _open_orbits(value: str | Path | Orbit | None) -> Orbit | Literal["keplerian"] | None:
    if value is None or isinstance(value, Orbit):
        return value
    if isinstance(value, str) and value.lower() == "keplerian":
        return "keplerian"
    if not Path(value).exists():
        raise InputError(f'--orbits is {shown(value)}, which is neither a file nor "keplerian".')
    from gaptdi.formats.orbits import read_orbit

    return read_orbit(Path(value))
