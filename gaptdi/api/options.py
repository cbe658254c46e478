"""The options of TDI, as callers give them, and their parsing."""

import logging
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, Literal, TypedDict

from gaptdi.base import limits, units
from gaptdi.base.errors import InputError, choose, shown, suggest
from gaptdi.base.units import Time
from gaptdi.core.channels import LINKS
from gaptdi.core.orbit import Orbit
from gaptdi.tdi.settings import KERNEL_ORDERS, METHODS, Tdi
from gaptdi.tdi.variables import parse_evaluation, parse_variable

log = logging.getLogger(__name__)


class TdiOptions(TypedDict, total=False):
    """The keywords of every function that applies TDI. Each is the option of the same name."""

    order: int | str | Sequence[int] | None
    variable: str | Sequence[str] | None
    evaluation: str | Sequence[str] | None
    method: str | None
    kernel: str | None
    arm_length: str | float | None
    light_times: str | Mapping[str, Time] | None
    orbits: str | Path | None
    group_delay: Time | None
    clock_correction: bool
    fill_below: Time | None
    count_edges: bool


_ELSEWHERE = {
    **dict.fromkeys(("config", "set", "realizations", "seed"), "Give it to load_scenario."),
    **dict.fromkeys(
        ("duration", "sample_rate", "t0", "lists", "dataset", "requirement"),
        "Give it to read_gaps.",
    ),
    "out": "Give it to the result's save method.",
}


def given(options: Mapping[str, Any]) -> dict[str, Any]:
    return {
        key: value for key, value in options.items() if value is not None and value is not False
    }


def listed(value: object, option: str) -> list[str]:
    """The entries of a sequence, or of text with commas."""
    many = isinstance(value, Iterable) and not isinstance(value, str)
    entries = [str(v).strip() for v in (value if many else str(value).split(","))]  # type: ignore[attr-defined]
    if not entries or not all(entries):
        raise InputError(f"{option} is {shown(value)}, with an empty entry. Write it like a,b,c.")
    return entries


def _order(text: str) -> int:
    if text.lstrip("-").isdigit() and (text.startswith("-") or text[-1] in "02468"):
        also = " For the kernel of 22 coefficients use --kernel staab." if text == "22" else ""
        raise InputError(
            f"--order: {shown(text)} is not possible, as a Lagrange kernel has an odd, "
            "positive order. "
            f"Write 31 or 45, for instance.{also}"
        )
    order = units.parse_integer(text, "--order", least=1)
    limits.ORDER.check(order, "--order", "Choose a lower one.")
    return order if order % 2 else _order(str(order))


def _light_times(value: str | Mapping[str, Time]) -> dict[str, float]:
    example = ",".join(f"{link}=8.3s" for link in LINKS)
    pairs: Iterable[tuple[str, Time]] = (
        value.items()
        if isinstance(value, Mapping)
        else (entry.partition("=")[::2] for entry in listed(value, "--light-times"))
    )
    found: dict[str, float] = {}
    for key, time in pairs:
        link = str(key).strip().lower().removeprefix("d").lstrip("_")
        if link not in LINKS or link in found:
            fault = "is given twice" if link in found else "is not a link"
            raise InputError(f"--light-times: {shown(key)} {fault}. Write {example}.")
        found[link] = units.seconds(time, f"--light-times {link}")
        if not found[link]:
            raise InputError(f"--light-times {link} is zero. Write {example}.")
    if absent := [link for link in LINKS if link not in found]:
        raise InputError(f"--light-times lacks {', '.join(absent)}. Give all six: {example}.")
    if max(found.values()) > 1.5 * min(found.values()):
        log.warning("--light-times differ by more than half, which LISA's do not. Check them.")
    return found


def _orbits(value: str | Path | Orbit) -> Orbit | Literal["keplerian"]:
    if isinstance(value, Orbit):
        return value
    if isinstance(value, str) and value.lower() == "keplerian":
        return "keplerian"
    if not Path(value).exists():
        raise InputError(f'--orbits is {shown(value)}, which is neither a file nor "keplerian".')
    from gaptdi.formats.orbits import read_orbit

    return read_orbit(Path(value))


def parse_tdi(options: Mapping[str, Any]) -> Tdi:
    known = TdiOptions.__annotations__
    if unknown := [key for key in options if key not in known]:
        hint = _ELSEWHERE.get(unknown[0]) or suggest(unknown[0], known)
        raise TypeError(f"There is no option {unknown[0]!r} here. {hint}")
    asked = given(options)
    fields: dict[str, Any] = {
        "method": choose(str(asked.get("method", "exact")).replace("_", "-"), METHODS, "--method"),
        "group_delay": units.seconds(asked.get("group_delay", 0), "--group-delay"),
        "fill_below": units.seconds(asked.get("fill_below", 0), "--fill-below"),
        "clock_correction": bool(asked.get("clock_correction")),
        "count_edges": bool(asked.get("count_edges")),
    }
    for key, parse in (
        ("order", lambda text, _: _order(text)),
        ("variable", parse_variable),
        ("evaluation", parse_evaluation),
    ):
        if key in asked:
            entries = listed(asked[key], f"--{key}")
            fields[f"{key}s"] = tuple(dict.fromkeys(parse(text, f"--{key}") for text in entries))
    kernel = choose(asked.get("kernel", "lagrange"), KERNEL_ORDERS, "--kernel")
    support = KERNEL_ORDERS[kernel]
    if support and fields.setdefault("orders", (support,)) != (support,):
        raise InputError(
            f"--kernel {kernel} has the support of order {support}. Leave --order out."
        )
    if "arm_length" in asked:
        fields["light_time"] = units.parse_arm(asked["arm_length"], "--arm-length")
    if "light_times" in asked:
        fields["light_times"] = _light_times(asked["light_times"])
    if "orbits" in asked:
        fields["orbits"] = _orbits(asked["orbits"])
    arms = [key for key in ("arm_length", "light_times", "orbits") if key in asked]
    if len(arms) > 1 and (fields.get("orbits") != "keplerian" or "light_times" in arms):
        both = " and ".join("--" + key.replace("_", "-") for key in arms)
        raise InputError(f"{both} each set the arms. Keep one of them.")
    return Tdi(**fields)


def describe(tdi: Tdi) -> dict[str, str]:
    """The settings as options that would give them again. Flags have no value."""
    arms = tdi.light_times or {}
    texts = {
        "variable": ",".join(tdi.variables),
        "order": ",".join(map(str, tdi.orders)),
        "evaluation": ",".join(tdi.evaluations or ()),
        "method": tdi.method if tdi.method != "exact" else "",
        "arm_length": f"{tdi.light_time!r}s" if tdi.light_time else "",
        "light_times": ",".join(f"{link}={time!r}s" for link, time in arms.items()),
        "orbits": tdi.orbits.name if isinstance(tdi.orbits, Orbit) else tdi.orbits or "",
        "group_delay": f"{tdi.group_delay!r}s" if tdi.group_delay else "",
        "fill_below": f"{tdi.fill_below!r}s" if tdi.fill_below else "",
    }
    flags = {"clock_correction": tdi.clock_correction, "count_edges": tdi.count_edges}
    return {k: text for k, text in texts.items() if text} | {k: "" for k, on in flags.items() if on}


def as_arguments(settings: Mapping[str, str]) -> list[str]:
    return [
        word
        for key, value in settings.items()
        for word in ("--" + key.replace("_", "-"), value)
        if word
    ]
