"""What `export` and `apply` say of the mask that they write."""

import logging

from gaptdi.core.mask import Mask
from gaptdi.core.tables import Row
from gaptdi.studies.masking.finding import Found

log = logging.getLogger(__name__)

_OF_ALL_MICHELSONS = ({"tdi"}, {"all_michelson2"}, {"E2"}, {"T2"}, {"X2", "Y2", "Z2"})


def warn_of_shared_flags(found: Found) -> None:
    """Say what is lost where one flag stands for several series, as in a Mojito file."""
    if found.given.setup.channels_differ:
        log.warning(
            "The six etas share one mask here, so TDI from it loses more than from the source."
        )
    for given in found.sources:
        held = set(given.setup.variable.replace("+", ",").split(","))
        if given.setup.stage == "tdi" and not any(held >= own for own in _OF_ALL_MICHELSONS):
            log.warning(
                "%s is the mask of %s alone, and Mojito takes tdi_flags for X2, Y2 and Z2. If "
                "their gaps differ, start from the gaps before TDI.",
                given.setup.name,
                given.setup.variable,
            )


def row_of(mask: Mask) -> Row:
    """The columns of a summary that describe one series."""
    record, gaps = mask.record, mask.gaps
    return {
        "variable": mask.variable,
        "t0_s": record.t0,
        "dt_s": record.dt,
        "samples": record.samples,
        "gaps": len(gaps),
        "missing_samples": gaps.samples,
        "duty_cycle_pct": (record.samples - gaps.samples) * 100 / record.samples,
    }
