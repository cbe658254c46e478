"""How each study's result is laid out as tables for a terminal. The command line draws them."""

import pkgutil
from collections.abc import Callable
from typing import Any

_STUDIES_IN = {
    "duty_cycle": ("simulate", "augment", "causes", "segments", "impact", "latency"),
    "decisions": ("budget", "compare", "optimize", "report", "sweep"),
    "tdi": ("noise", "widen"),
    "uncertainty": ("fit", "risk", "sensitivity"),
}
"""Each module of this package, with the studies that it lays out."""
STUDIES = {study: module for module, studies in _STUDIES_IN.items() for study in studies}


def views_of(study: str) -> Callable[[Any], list[Any]]:
    """The function that turns a `Result` of this study into `View`s. Only its module is loaded."""
    name = f"{__name__}.{STUDIES[study]}:{study}_views"
    function: Callable[[Any], list[Any]] = pkgutil.resolve_name(name)
    return function
