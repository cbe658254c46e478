"""How TDI is applied: the options as asked for, and the rows of the table that they make."""

import logging
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from gaptdi.base import limits
from gaptdi.base.errors import InputError
from gaptdi.core.orbit import DEFAULT_LIGHT_TIME, Arms, FixedArms, Orbit, keplerian
from gaptdi.core.record import Record
from gaptdi.core.tables import Row
from gaptdi.tdi.variables import TELEMETRY, evaluations_of

log = logging.getLogger(__name__)

METHODS = ("exact", "closed-form")
KERNEL_ORDERS = {"lagrange": None, "staab": 21}
"""Only a kernel's support matters to a mask. That of Staab et al. is order 21's."""


@dataclass(frozen=True)
class Setting:
    """One way to compute one variable. Order and evaluation are None where no TDI is applied."""

    variable: str
    order: int | None = None
    evaluation: str | None = None


@dataclass(frozen=True)
class Tdi:
    """Times are in seconds. What is None was not asked for, and takes its default."""

    orders: tuple[int, ...] = (45,)
    variables: tuple[str, ...] = ("X2",)
    evaluations: tuple[str, ...] | None = None
    method: str = "exact"
    light_time: float | None = None
    light_times: Mapping[str, float] | None = None
    orbits: Orbit | Literal["keplerian"] | None = None
    group_delay: float = 0.0
    clock_correction: bool = False
    fill_below: float = 0.0
    count_edges: bool = False

    def arms(self, record: Record, own: Orbit | None = None) -> Arms:
        """The arms asked for; else those that a file brought; else equal ones."""
        light_time = self.light_time or DEFAULT_LIGHT_TIME
        if self.light_times:
            return FixedArms(self.light_times)
        if self.orbits == "keplerian":
            return keplerian(record, light_time).over(record)
        orbit = self.orbits or (None if self.light_time else own)
        return orbit.over(record) if isinstance(orbit, Orbit) else FixedArms.equal(light_time)

    def settings(self) -> list[Setting]:
        count = len(self.variables) * len(self.orders) * len(self.evaluations or "1")
        limits.SETTINGS.check(count, "--order, --variable and --evaluation", "List fewer.")
        settings, absent = [], []
        for variable in self.variables:
            if variable == TELEMETRY:
                settings.append(Setting(variable))
                continue
            possible = evaluations_of(variable)
            wanted = self.evaluations or possible[:1]
            if missing := [evaluation for evaluation in wanted if evaluation not in possible]:
                absent.append(
                    f"{variable} has no {' or '.join(missing)} form: PyTDI factorizes only the "
                    "Michelson and Sagnac variables."
                )
            settings += [
                Setting(variable, order, evaluation)
                for order in self.orders
                for evaluation in wanted
                if evaluation in possible
            ]
        if not settings:
            raise InputError(
                f"{absent[0]} Use --evaluation expanded or expanded-raw, or leave it out."
            )
        for reason in absent:
            log.warning("%s That pairing is left out.", reason)
        return settings


def setting_columns(setting: Setting) -> Row:
    """The three columns that label a setting's rows in a table."""
    return {"variable": setting.variable, "order": setting.order, "evaluation": setting.evaluation}


def row_labels(gap_types: Iterable[str], settings: Sequence[Setting]) -> list[Row]:
    """The labels of a table that has a row for each gap type and setting."""
    return [{"gap_type": t, **setting_columns(setting)} for t in gap_types for setting in settings]
