"""Values that carry a unit or a date, as the objects of astropy, GWpy and NumPy do.

They are known by their attributes, so none of those packages is imported. An option's value is
turned into the text that a user would type, in SI units, and is then parsed like any other.
"""

from collections.abc import Mapping
from datetime import datetime, timedelta
from typing import Any


def is_quantity(value: object) -> bool:
    """Whether this is an astropy `Quantity`: a number or an array with a unit."""
    return hasattr(value, "to_value") and hasattr(value, "unit")


def as_text(value: Any) -> Any:
    """One quantity, date or span of time as text with its unit. Any other value is unchanged."""
    if getattr(value, "ndim", 0):
        return value
    if is_quantity(value):
        for unit in ("s", "Hz", "m", ""):
            if value.unit.is_equivalent(unit):
                number = float(value.to_value(unit))
                # The last digits of a converted number are rounding error.
                return f"{number if value.unit == unit else float(f'{number:.15g}')} {unit}".strip()
        return str(value)
    if hasattr(value, "jd1"):  # astropy's Time, or its TimeDelta
        if not hasattr(type(value), "sidereal_time"):
            return f"{float(value.sec):.15g} s"
        if value.format == "gps":
            return f"{round(float(value.gps), 6)} s"
        return f"{value.datetime.isoformat()} {value.scale.upper()}"
    if hasattr(value, "gpsSeconds"):  # LIGOTimeGPS
        return f"{float(value)} s"
    if getattr(getattr(value, "dtype", None), "kind", "") == "m":
        value = value.astype("timedelta64[us]").item()
    if isinstance(value, timedelta):
        return f"{value.total_seconds()} s"
    return value.isoformat() if isinstance(value, datetime) else value


def as_texts(value: Any) -> Any:
    """As `as_text`, for each entry of a list, a tuple, a mapping or a flat array of quantities."""
    if isinstance(value, Mapping):
        return {key: as_text(entry) for key, entry in value.items()}
    has_units = is_quantity(value) or hasattr(value, "jd1")
    is_series = hasattr(type(value), "xindex")  # GWpy's series are data, and keep their axis
    if type(value) in (list, tuple):
        return type(value)(map(as_text, value))
    if has_units and value.ndim == 1 and not is_series:
        return [as_text(entry) for entry in value]
    return as_text(value)


def in_seconds(values: Any) -> Any:
    """A quantity of time as plain seconds. Any other value is unchanged."""
    return values.to_value("s") if is_quantity(values) else values
