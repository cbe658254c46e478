"""How much of LISA's data survives its gaps and TDI, and why.

The names in `__all__` are the whole public API. They load on first use, so that the command
line starts quickly.
"""

import importlib
from typing import TYPE_CHECKING

from gaptdi.base.version import __version__

if TYPE_CHECKING:
    from gaptdi.api.budgets import budget
    from gaptdi.api.exporting import export, mask
    from gaptdi.api.reporting import make_report, plot
    from gaptdi.api.sources import load_scenario, scenarios
    from gaptdi.api.studies import augment, causes, segments, simulate
    from gaptdi.api.sweeps import sweep
    from gaptdi.api.widening import widen
    from gaptdi.base.errors import GaptdiError, InputError
    from gaptdi.core.gaps import Gaps
    from gaptdi.core.mask import Mask
    from gaptdi.core.recording import Recording
    from gaptdi.inputs.gap_files import read_gaps
    from gaptdi.scenario.model import Scenario
    from gaptdi.store.result import Result

__all__ = [
    "Gaps", "GaptdiError", "InputError", "Mask", "Recording", "Result", "Scenario", "__version__",
    "augment", "budget", "causes", "export", "load_scenario", "make_report", "mask", "plot",
    "read_gaps", "scenarios", "segments", "simulate", "sweep", "widen",
]  # fmt: skip

_HOMES = {
    "base.errors": ("GaptdiError", "InputError"),
    "core.gaps": ("Gaps",),
    "scenario.model": ("Scenario",),
    "core.mask": ("Mask",),
    "core.recording": ("Recording",),
    "store.result": ("Result",),
    "api.sources": ("load_scenario", "scenarios"),
    "inputs.gap_files": ("read_gaps",),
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
