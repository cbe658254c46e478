"""The options of `mask`, `export` and `apply` that say which mask is wanted, and on which grid.

A mask is of one mission, and of one or more *series*. A series is a variable of Time-Delay
Interferometry (TDI) such as X2, a channel such as sci_12, or "telemetry" for all the channels.

An input is a scenario or a file of gaps. TDI widens each gap, by an amount that depends on the
variable and on the settings, and that cannot be undone. So an input that has been through TDI is
exact only for the same variable and settings. For any others it is used unchanged, and the
functions `caution_of_...` tell the user of this and of similar mismatches.

The *etas* are TDI's six intermediate variables. Mojito is a set of simulated LISA data.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from fractions import Fraction
from pathlib import Path
from typing import Any

from gaptdi.base import units
from gaptdi.base.errors import InputError
from gaptdi.base.limits import Limit
from gaptdi.base.notes import caution
from gaptdi.base.options import flag, is_given, listed, option, parse, time_option
from gaptdi.core.channels import channel_names, parse_channels
from gaptdi.core.record import rate_of_step
from gaptdi.core.recording import Recording
from gaptdi.io.data.data_file import Data
from gaptdi.io.file_options import FileOptions
from gaptdi.io.inputs import Input
from gaptdi.io.tdi_options import parse_tdi
from gaptdi.tdi.settings import Tdi
from gaptdi.tdi.variables import TELEMETRY, parse_variable

FILTER_TAPS = Limit(100_000_000, "taps in a decimation filter")
ALL_MICHELSONS = "all_michelson2"
"""The variable that is valid only where X2, Y2 and Z2 all are."""
_IN_ALL_MICHELSONS = ("X2", "Y2", "Z2", "A2", "E2", "T2", "any_michelson2", ALL_MICHELSONS)
"""The variables whose gaps lie within those of `ALL_MICHELSONS`."""
_COVER_X_Y_AND_Z = ({"tdi"}, {ALL_MICHELSONS}, {"E2"}, {"T2"}, {"X2", "Y2", "Z2"})
"""Sets of variables that have all the gaps of X2, Y2 and Z2. "tdi" is any that a file leaves
unnamed. E2 and T2 combine all three, and A2 only two."""


def _parse_step(value: Any, name: str) -> Fraction:
    """A step in exact seconds. A float such as 10/3 stands for that fraction."""
    step = units.seconds(float(value) if isinstance(value, Fraction) else value, name)
    return 1 / rate_of_step(step) if step else Fraction(0)


def _parse_taps(value: object, name: str) -> int:
    taps = units.parse_integer(value, name, least=1)
    FILTER_TAPS.check(taps, name, "Give the length of the filter, in samples before decimation.")
    return taps


@dataclass(frozen=True)
class MaskOptions:
    """Which mask, and on which grid. Times are in seconds."""

    realization: int = option(
        "N", "Which mission, from 0. Default: 0.", units.parse_integer, default=0
    )
    gap_type: str = option("TYPE", "planned, unplanned or all. Default: all.", default="all")
    step: Fraction | None = option(
        "TIME",
        "The step of the grid, such as 5s. A sample is missing if any part of its step is.",
        _parse_step,
    )
    filter_taps: int | None = option(
        "N",
        "For data that were filtered and decimated: a sample is missing if one of the N finer "
        "samples centred on it is.",
        _parse_taps,
    )
    t0: float | datetime | None = option(
        "TIME",
        "The time of the first sample, in seconds or as a date. If the input has its own times, "
        "this chooses the grid and moves no gap.",
        units.parse_origin,
    )
    from_start: bool = flag("Count the input from the start of the data, whatever its own times.")


@dataclass(frozen=True)
class Extent:
    """Which part of the record. Times are in seconds."""

    start: float = time_option("Begin this long after the record's start.", default=0.0)
    end: float | None = time_option("End this long after the record's start.")
    like: Any = option(
        "FILE",
        "Take the grid and the light times from these data, but not their gaps. With their own "
        "times, a longer --step gathers their samples. Without times, --step states their step.",
    )


@dataclass(frozen=True)
class MaskRequest:
    """All that is asked of a mask."""

    options: MaskOptions
    extent: Extent
    files: FileOptions
    tdi: Tdi
    """The settings of TDI, whose variables are those among `series`."""
    series: tuple[str, ...]
    """The variables and channels that were named, in their order."""
    as_one_mask: bool = False
    """Whether one mask of all the series is wanted, and not one of each."""
    is_default: bool = False
    """Whether `series` is a default. An input that holds several series then overrides it."""
    keeps_grid: bool = False
    """Whether the mask must have the step of the data, so that `--step` may not change it."""

    @classmethod
    def parse(cls, keywords: Mapping[str, Any]) -> "MaskRequest":
        """The request in the keywords of `mask`, `export` or `apply`."""
        variable = keywords.get("variable")
        named = listed(variable, "--variable") if is_given(variable) else []
        series = tuple(dict.fromkeys(map(_parse_series, named)))
        variables = [name for name in series if not is_channel(name)]
        if series and not variables:  # only channels are named, and they do not go through TDI
            variables = [TELEMETRY]
        tdi = parse_tdi({**keywords, "variable": variables or None})
        tdi.need_masks("a mask")
        if len(tdi.orders) > 1 or len(tdi.evaluations) > 1:
            raise InputError("A mask is of one --order and one --evaluation. Give one of each.")
        options, extent = parse(MaskOptions, keywords), parse(Extent, keywords)
        return cls(options, extent, parse(FileOptions, keywords), tdi, series)

    def like(self) -> Data | None:
        """The data whose grid the mask is to have, if `--like` names any."""
        like = self.extent.like
        if isinstance(like, str | Path):
            return Data.open(Path(like))
        return None if like is None else Data.of_array(like, "the array", "like")

    def by_default(self, *series: str) -> "MaskRequest":
        """The request with these series, if none was named."""
        return self if self.series else replace(self, series=series, is_default=True)

    def for_one(self, name: str) -> "MaskRequest":
        """The same request for just one series."""
        tdi = replace(self.tdi, variables=(TELEMETRY if is_channel(name) else name,))
        return replace(self, series=(name,), tdi=tdi)

    def for_mojito(self) -> "MaskRequest":
        """The request for Mojito, which has one flag for the six etas and one for all of TDI.

        The flag for TDI gets the gaps of X2, Y2 and Z2, and of any further variable that is named.
        """
        if any(name == TELEMETRY or is_channel(name) for name in self.series):
            raise InputError(
                "Mojito has flags for the etas and for TDI, and none for the telemetry. "
                "Use --variable eta, or a TDI variable."
            )
        tdi_variables = [name for name in self.series if not name.startswith("eta")]
        if self.series and not tdi_variables:
            return replace(self, series=("eta",), keeps_grid=True)
        others = (name for name in tdi_variables if name not in _IN_ALL_MICHELSONS)
        return replace(self, series=(ALL_MICHELSONS, *others), as_one_mask=True, keeps_grid=True)


def is_channel(name: str) -> bool:
    """Whether a series is a channel of the telemetry or a group of them, and not a variable."""
    return bool(re.match(r"(sci|isi|ref|rfi|tmi|mpr|mosa|spacecraft)", name.lower()))


def _parse_series(text: str) -> str:
    if not is_channel(text):
        return parse_variable(text, "--variable")
    first, *others = channel_names(parse_channels(text, "--variable"))
    return text.lower() if others else first


def caution_of_other_variables(inputs: Sequence[Input], request: MaskRequest) -> None:
    """Caution if an input is the mask of one variable, and another is asked for."""
    if request.as_one_mask or (request.is_default and len(inputs) == 1):
        return  # no particular variable is asked for
    for setup in (opened.setup for opened in inputs if opened.setup.stage == "tdi"):
        stored = setup.variable.split("+")  # "+" joins the variables of inputs that were united
        others = [name for name in request.series if name not in stored and not is_channel(name)]
        is_for_any_variable = setup.variable in ("tdi", ALL_MICHELSONS)
        if others and not is_for_any_variable:
            caution(
                "mask-of-other-variable",
                f"{setup.name} is the mask of {setup.variable}, and is taken for that of "
                f"{', '.join(others)} as it is. If their gaps differ, start from the gaps before "
                "TDI.",
            )


def caution_of_other_settings(inputs: Sequence[Input], arguments: str) -> None:
    """Caution if an input went through TDI with other options than the `arguments` now in use."""
    now = _without_variables(arguments)
    for opened in inputs:
        made_with = opened.missions.made_with if isinstance(opened.missions, Recording) else ""
        if made_with and _without_variables(made_with) != now:
            caution(
                "mask-of-other-settings",
                f"{opened.setup.name} went through TDI with {_without_variables(made_with)}, and "
                f"the other gaps now do with {now}. To match them, give its options.",
            )


def _without_variables(arguments: str) -> str:
    """Options without `--variable`, and with blanks for commas, as an exported list has them."""
    return re.sub(r"--variable .*?(?=--|$)", "", arguments.replace(",", " ")).strip()


def caution_of_shared_flags(united: Input, inputs: Sequence[Input]) -> None:
    """Caution where one flag stands for several series. `united` is the union of the `inputs`."""
    if united.setup.channels_differ:
        caution(
            "mask-shared-by-etas",
            "The six etas share one mask here, so TDI from it loses more than from the input.",
        )
    for setup in (opened.setup for opened in inputs if opened.setup.stage == "tdi"):
        stored = set(setup.variable.replace("+", ",").split(","))
        if not any(stored >= variables for variables in _COVER_X_Y_AND_Z):
            caution(
                "mask-of-other-variable",
                f"{setup.name} is the mask of {setup.variable} alone, and Mojito takes tdi_flags "
                "for X2, Y2 and Z2. If their gaps differ, start from the gaps before TDI.",
            )


def caution_of_assumed_step(inputs: Sequence[Input], request: MaskRequest, data: Data) -> None:
    """Caution that data with no times get the finest input's step, unless their lengths match."""
    if request.options.step or request.files.sample_rate:
        return
    finest = max(inputs, key=lambda opened: opened.setup.record.rate)
    if finest.is_gap_list or finest.setup.record.samples != data.samples:
        caution(
            "data-step-assumed",
            f"The samples of {data.name} are taken to be {finest.setup.record.dt:g} s apart, as it "
            "has no times of its own. Give its step with --step.",
        )
