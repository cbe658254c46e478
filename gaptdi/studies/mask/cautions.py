"""Cautions for a mask whose inputs do not quite fit what is asked of it.

Time-Delay Interferometry (TDI) widens each gap, by an amount that depends on the variable and on
the settings. That cannot be undone, so a mask that is already past TDI is right only for the
variable and the settings that made it. It is used as it is, and these functions say so.
"""

import re
from collections.abc import Sequence

from gaptdi.base.notes import caution
from gaptdi.core.recording import Recording
from gaptdi.io.data.data_file import Data
from gaptdi.io.inputs import Input
from gaptdi.studies.mask.request import ALL_MICHELSONS, MaskRequest, is_channel

_COVER_X_Y_AND_Z = ({"tdi"}, {ALL_MICHELSONS}, {"E2"}, {"T2"}, {"X2", "Y2", "Z2"})


def of_other_variables(inputs: Sequence[Input], request: MaskRequest) -> None:
    """Caution if an input is the mask of one variable, and another is asked for."""
    if request.united or (request.is_default and len(inputs) == 1):
        return
    for setup in (each.setup for each in inputs if each.setup.stage == "tdi"):
        stored = setup.variable.split("+")
        others = [name for name in request.series if name not in stored and not is_channel(name)]
        if others and stored not in (["tdi"], [ALL_MICHELSONS]):
            caution(
                "mask-of-other-variable",
                f"{setup.name} is the mask of {setup.variable}, and is taken for that of "
                f"{', '.join(others)} as it is. If their gaps differ, start from the gaps before "
                "TDI.",
            )


def of_other_settings(inputs: Sequence[Input], arguments: str) -> None:
    """Caution if an input went through TDI with other options than the `arguments` now in use."""
    now = _without_variables(arguments)
    for each in inputs:
        made_with = each.missions.made_with if isinstance(each.missions, Recording) else ""
        if made_with and _without_variables(made_with) != now:
            caution(
                "mask-of-other-settings",
                f"{each.setup.name} went through TDI with {_without_variables(made_with)}, and the "
                f"other gaps now do with {now}. To match them, give its options.",
            )


def _without_variables(arguments: str) -> str:
    # The comments of a text file have spaces for commas.
    return re.sub(r"--variable .*?(?=--|$)", "", arguments.replace(",", " ")).strip()


def of_shared_flags(united: Input, inputs: Sequence[Input]) -> None:
    """Caution where one flag must stand for several series, as in a Mojito file."""
    if united.setup.channels_differ:
        caution(
            "mask-shared-by-etas",
            "The six etas share one mask here, so TDI from it loses more than from the input.",
        )
    for setup in (each.setup for each in inputs if each.setup.stage == "tdi"):
        stored = set(setup.variable.replace("+", ",").split(","))
        if not any(stored >= variables for variables in _COVER_X_Y_AND_Z):
            caution(
                "mask-of-other-variable",
                f"{setup.name} is the mask of {setup.variable} alone, and Mojito takes tdi_flags "
                "for X2, Y2 and Z2. If their gaps differ, start from the gaps before TDI.",
            )


def of_assumed_step(inputs: Sequence[Input], request: MaskRequest, data: Data) -> None:
    """Caution if a bare array gets the step of an input that is not as long as it is."""
    if request.options.step or request.files.sample_rate:
        return
    finest = max(inputs, key=lambda each: each.setup.record.rate)
    if finest.is_list or finest.setup.record.samples != data.samples:
        caution(
            "data-step-assumed",
            f"The samples of {data.name} are taken to be {finest.setup.record.dt:g} s apart, as it "
            "has no times of its own. Give its step with --step.",
        )
