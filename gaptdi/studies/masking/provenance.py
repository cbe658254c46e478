"""How a mask was made."""

import shlex
from collections.abc import Sequence
from datetime import datetime, timedelta

from gaptdi.base.errors import choose
from gaptdi.base.options import as_arguments, describe
from gaptdi.core.mission import MissionSetup, Stage
from gaptdi.io.inputs import Input
from gaptdi.io.store.manifest import fingerprint
from gaptdi.studies.common.results import origin_of
from gaptdi.studies.masking.request import Request


def provenance_of(
    setup: MissionSetup,
    sources: Sequence[Input],
    request: Request,
    t0: float | datetime | None,
    stage: Stage,
) -> dict[str, str]:
    """The source, the seed and the settings that a mask's file states."""
    options = request.options
    provenance = {
        "source": setup.name,
        "realization": str(options.realization),
        "gap_type": choose(options.gap_type, setup.gap_types, "--gap-type"),
    }
    drawn = [given for given in sources if given.scenario]
    if drawn:
        provenance["seed"] = " + ".join(str(g.scenario.seed) for g in drawn if g.scenario)
        hashes = (fingerprint(origin_of(given)["scenario"]) for given in drawn)
        provenance["scenario_sha256"] = " + ".join(hashes)
    if setup.start_date is not None:
        time_zero = setup.start_date - timedelta(seconds=setup.record.t0)
        provenance["time_zero"] = time_zero.isoformat()
    elif isinstance(t0, datetime):
        provenance["time_zero"] = t0.isoformat()
    if stage != "telemetry" and any(given.setup.stage not in (stage, "tdi") for given in sources):
        provenance["tdi"] = shlex.join(as_arguments(describe(request.tdi)))
    if options.filter_taps:
        provenance["filter_taps"] = str(options.filter_taps)
    return provenance
