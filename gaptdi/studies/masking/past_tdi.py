"""Sources that are past TDI. They fit only the variable and the settings that made them."""

import logging
import re
from collections.abc import Sequence

from gaptdi.core.recording import Recording
from gaptdi.io.inputs import Input
from gaptdi.studies.masking.request import ALL_MICHELSONS, Request, is_channel
from gaptdi.tdi.variables import VARIABLES

log = logging.getLogger(__name__)


def with_held_variable(request: Request, sources: Sequence[Input]) -> Request:
    """If no variable is named, the other sources go to that of the first one past TDI."""
    held = [given.setup.variable for given in sources if given.setup.stage == "tdi"]
    if request.is_default and len(sources) > 1 and held and held[0] in VARIABLES:
        return request.for_one(held[0])
    return request


def warn_of_other_variables(sources: Sequence[Input], request: Request) -> None:
    """The mask of one variable cannot be turned into that of another."""
    if request.united or (request.is_default and len(sources) == 1):
        return
    for given in sources:
        held = given.setup.variable.split("+")
        others = [name for name in request.series if name not in held and not is_channel(name)]
        if given.setup.stage == "tdi" and others and held not in (["tdi"], [ALL_MICHELSONS]):
            log.warning(
                "%s is the mask of %s, and is taken for that of %s as it is. If their gaps "
                "differ, start from the gaps before TDI.",
                given.setup.name, given.setup.variable, ", ".join(others),
            )  # fmt: skip


def warn_of_other_settings(sources: Sequence[Input], arguments: str) -> None:
    """`arguments` are the TDI options with which the other sources go through TDI."""
    for given in sources:
        made_with = given.missions.made_with if isinstance(given.missions, Recording) else ""
        if made_with and _without_variables(made_with) != _without_variables(arguments):
            log.warning(
                "%s went through TDI with %s, and the other gaps now do with %s. To match them, "
                "give its options.",
                given.setup.name, _without_variables(made_with), _without_variables(arguments),
            )  # fmt: skip


def _without_variables(arguments: str) -> str:
    # The comments of a text file have spaces for commas.
    return re.sub(r"--variable .*?(?=--|$)", "", arguments.replace(",", " ")).strip()
