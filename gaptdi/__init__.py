"""How much of LISA's data survives its gaps and TDI, and why.

The names in `__all__` are the whole public API. They load on first use, so that the command
line starts quickly.
"""

import importlib
from typing import TYPE_CHECKING

from gaptdi.version import __version__

if TYPE_CHECKING:
    from gaptdi.api.budgets import budget
    from gaptdi.api.exporting import export, mask
    from gaptdi.api.reporting import make_report, plot
    from gaptdi.api.result import Result
    from gaptdi.api.sources import load_scenario, read_gaps, scenarios
    from gaptdi.api.studies import augment, causes, segments, simulate
    from gaptdi.api.sweeps import sweep
    from gaptdi.api.widening import widen
    from gaptdi.errors import GaptdiError, InputError
    from gaptdi.formats.mask import Mask
    from gaptdi.formats.recording import Recording
    from gaptdi.gaps import Gaps
    from gaptdi.scenario.model import Scenario

__all__ = [
    "Gaps", "GaptdiError", "InputError", "Mask", "Recording", "Result", "Scenario", "__version__",
    "augment", "budget", "causes", "export", "load_scenario", "make_report", "mask", "plot",
    "read_gaps", "scenarios", "segments", "simulate", "sweep", "widen",
]  # fmt: skip

_HOMES = {
    "errors": ("GaptdiError", "InputError"),
    "gaps": ("Gaps",),
    "scenario.model": ("Scenario",),
    "formats.mask": ("Mask",),
    "formats.recording": ("Recording",),
    "api.result": ("Result",),
    "api.sources": ("load_scenario", "read_gaps", "scenarios"),
    "api.studies": ("simulate", "augment", "segments", "causes"),
    "api.sweeps": ("sweep",),
    "api.budgets": ("budget",),
    "api.widening": ("widen",),
    "api.exporting": ("export", "mask"),
    "api.reporting": ("make_report", "plot"),
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for module, names in _HOMES.items():
            if name in names:
                return getattr(importlib.import_module(f"gaptdi.{module}"), name)
        raise AttributeError(f"module 'gaptdi' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
