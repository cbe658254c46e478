"""The options that say how TDI is applied, and the settings that they ask for.

Each field of `Tdi` declares one option, for the commands and for Python alike. Variable, order and
evaluation may be lists. Each of their pairings is one `Setting`, and one row of a summary.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from gaptdi.base import limits, units
from gaptdi.base.errors import InputError, shown
from gaptdi.base.notes import caution
from gaptdi.base.options import choice_option, flag, list_option, listed, option, time_option
from gaptdi.base.units import Time
from gaptdi.core.channels import LINKS
from gaptdi.core.orbit import DEFAULT_LIGHT_TIME, Arms, FixedArms, Orbit, keplerian
from gaptdi.core.record import Record
from gaptdi.core.tables import Row, keys_that_vary
from gaptdi.tdi.variables import (
    EVALUATIONS,
    TELEMETRY,
    VARIABLES,
    evaluations_of,
    parse_evaluation,
    parse_variable,
)

DEFAULT_ORDER = 45
KERNEL_ORDERS = {"lagrange": None, "staab": 21}
"""Only a kernel's support matters to a mask. That of Staab et al. is order 21's."""


def _parse_order(text: str, name: str) -> int:
    negative = text.startswith("-") and text[1:].isdigit()
    order = -1 if negative else units.parse_integer(text, name)
    if negative or order % 2 == 0:
        also = " For the kernel of 22 coefficients use --kernel staab." if order == 22 else ""
        raise InputError(
            f"{name}: {shown(text)} is not possible, as a Lagrange kernel has an odd, "
            f"positive order. Write 31 or 45, for instance.{also}"
        )
    limits.ORDER.check(order, name, "Choose a lower one.")
    return order


def _parse_light_times(value: str | Mapping[str, Time], name: str) -> dict[str, float]:
    example = ",".join(f"{link}=8.3s" for link in LINKS)
    pairs: Iterable[tuple[str, Time]] = (
        value.items()
        if isinstance(value, Mapping)
        else (entry.partition("=")[::2] for entry in listed(value, name))
    )
    light_times: dict[str, float] = {}
    for key, time in pairs:
        link = str(key).strip().lower().removeprefix("d").lstrip("_")
        if link not in LINKS or link in light_times:
            fault = "is given twice" if link in light_times else "is not a link"
            raise InputError(f"--light-times: {shown(key)} {fault}. Write {example}.")
        light_times[link] = units.seconds(time, f"--light-times {link}")
        if not light_times[link]:
            raise InputError(f"--light-times {link} is zero. Write {example}.")
    absent = [link for link in LINKS if link not in light_times]
    if absent:
        raise InputError(f"--light-times lacks {', '.join(absent)}. Give all six: {example}.")
    if max(light_times.values()) > 1.5 * min(light_times.values()):
        caution(
            "light-times-unequal",
            "--light-times differ by more than half, which LISA's do not. Check them.",
        )
    return light_times


def _write_light_times(light_times: Mapping[str, float]) -> str:
    return ",".join(f"{link}={time!r}s" for link, time in light_times.items())


def _write_orbits(orbits: Orbit | str) -> str:
    return orbits.name if isinstance(orbits, Orbit) else orbits


@dataclass(frozen=True)
class Setting:
    """One way to compute one variable. Order and evaluation are None where no TDI is applied."""

    variable: str
    order: int | None = None
    evaluation: str | None = None


@dataclass(frozen=True)
class Tdi:
    """The options of TDI. Times are in seconds."""

    variables: tuple[str, ...] = list_option(
        "NAME",
        'Such as X2, A1, alpha2, zeta1, eta_12, telemetry, or a path, "12131 -12131". Default: X2.',
        parse_variable,
        name="variable",
        default=("X2",),
        always_shown=True,
        choices=(*VARIABLES, TELEMETRY),
    )
    orders: tuple[int, ...] = list_option(
        "K", "The interpolation order, odd. Default: 45.", _parse_order, name="order", default=()
    )
    evaluations: tuple[str, ...] = list_option(
        "NAME",
        "factorized, factorized-raw, expanded or expanded-raw. Default: the first that exists.",
        parse_evaluation,
        name="evaluation",
        default=(),
        choices=EVALUATIONS,
    )
    method: str = choice_option(
        ("exact", "closed-form"),
        "closed-form is the paper's formula. Default: exact.",
        default="exact",
    )
    kernel: str = choice_option(
        KERNEL_ORDERS,
        "staab is the kernel of 22 coefficients, with the support of order 21.",
        default="lagrange",
        write=None,  # it shows in the order
    )
    light_time: float | None = option(
        "LENGTH",
        "Equal arms. Default: 2.5e9m.",
        units.parse_arm,
        name="arm_length",
        write="{!r}s".format,
    )
    light_times: Mapping[str, float] | None = option(
        "12=8.3s,...",
        "Six unequal, constant light times.",
        _parse_light_times,
        write=_write_light_times,
    )
    orbits: Orbit | Literal["keplerian"] | None = option(
        "FILE|keplerian",
        "Moving arms: a CSV table, a lisaorbits file, or Keplerian orbits.",
        write=_write_orbits,
    )
    group_delay: float = time_option(
        "First advance the telemetry by this much, such as 2.15s.", default=0.0
    )
    fill_below: float = time_option(
        "Gaps shorter than this count as filled before TDI, as by repair.", default=0.0
    )
    clock_correction: bool = flag("Include the clock correction, which reads the sidebands.")
    count_edges: bool = flag("Count the start-up transient as lost.")

    def __post_init__(self) -> None:
        support = KERNEL_ORDERS[self.kernel]
        if not self.orders:
            object.__setattr__(self, "orders", (support or DEFAULT_ORDER,))
        if support and self.orders != (support,):
            raise InputError(
                f"--kernel {self.kernel} has the support of order {support}. Leave --order out."
            )
        rivals = {
            # The Keplerian orbit takes its mean arm from --arm-length.
            "--arm-length": self.light_time and self.orbits != "keplerian",
            "--light-times": self.light_times,
            "--orbits": self.orbits,
        }
        named = [name for name, value in rivals.items() if value]
        if len(named) > 1:
            raise InputError(f"{' and '.join(named)} each set the arms. Keep one of them.")

    def need_masks(self, command: str) -> None:
        """Refuse the method that gives only totals, for a command that needs the gaps."""
        if self.method != "exact":
            raise InputError(
                f"--method closed-form gives a total and no mask, which {command} needs. "
                "Use --method exact."
            )

    def arms(
        self, record: Record, of_file: Orbit | None = None, *, is_monte_carlo: bool = False
    ) -> Arms:
        """The arms that the options ask for; else those of the input file; else equal ones.

        `is_monte_carlo` is true for a scenario's mission, which gets another remedy in an error.
        """
        light_time = self.light_time or DEFAULT_LIGHT_TIME
        if self.light_times:
            return FixedArms(self.light_times)
        if self.orbits == "keplerian":
            return keplerian(record, light_time).over(record)
        orbit = self.orbits or (None if self.light_time else of_file)
        return (
            orbit.over(record, is_monte_carlo=is_monte_carlo)
            if isinstance(orbit, Orbit)
            else FixedArms.equal(light_time)
        )

    def settings(self) -> list[Setting]:
        """Every pairing of variable, order and evaluation that exists."""
        count = len(self.variables) * len(self.orders) * max(len(self.evaluations), 1)
        limits.SETTINGS.check(count, "--order, --variable and --evaluation", "List fewer.")
        settings, absent = [], []
        for variable in self.variables:
            if variable == TELEMETRY:
                settings.append(Setting(variable))
                continue
            possible = evaluations_of(variable)
            wanted = self.evaluations or possible[:1]
            missing = [evaluation for evaluation in wanted if evaluation not in possible]
            if missing:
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
            caution("evaluation-left-out", f"{reason} That pairing is left out.")
        return settings


SETTING_COLUMNS = ("variable", "order", "evaluation")


def setting_columns(setting: Setting) -> Row:
    """The three columns that label a setting's rows in a table."""
    return {"variable": setting.variable, "order": setting.order, "evaluation": setting.evaluation}


def row_labels(gap_types: Iterable[str], settings: Sequence[Setting]) -> list[Row]:
    """The labels of a table that has a row for each gap type and setting."""
    return [{"gap_type": t, **setting_columns(setting)} for t in gap_types for setting in settings]


def same_setting(row: Row, other: Row) -> bool:
    """Whether two rows are for the same TDI setting."""
    return all(row[key] == other[key] for key in SETTING_COLUMNS)


def describe_setting(row: Row, keys: Iterable[str] = SETTING_COLUMNS) -> str:
    """Name a row's TDI setting, or some `keys` of it, as in "X2, order 45, factorized"."""
    return ", ".join(
        f"order {row[key]}" if key == "order" else str(row[key]) for key in keys if row.get(key)
    )


def sentence_prefix(row: Row, rows: Sequence[Row], *subjects: str) -> str:
    """Begin a sentence about `row`, as in "For order 45: ", with any further `subjects` first.

    It names what tells the row's TDI setting from the others in `rows`, and may be empty.
    """
    setting = describe_setting(row, keys_that_vary(rows, SETTING_COLUMNS))
    names = ", ".join(filter(None, [*subjects, setting]))
    return f"For {names}: " if names else ""
