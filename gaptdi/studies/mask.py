"""The mask of one mission, on the grid that an analysis needs."""

import shlex
from dataclasses import dataclass, replace
from datetime import datetime
from fractions import Fraction
from typing import Any

from gaptdi.base import units
from gaptdi.base.errors import InputError, choose
from gaptdi.base.options import (
    as_arguments,
    describe,
    option,
    parse,
    takes,
    time_option,
)
from gaptdi.core.channels import ALL
from gaptdi.core.gaps import Gaps
from gaptdi.core.mask import Mask
from gaptdi.core.mission import Mission, Stage, Telemetry
from gaptdi.core.recording import Recording
from gaptdi.inputs.source import Input, InputLike, open_input
from gaptdi.inputs.tdi_options import parse_tdi
from gaptdi.store.manifest import fingerprint
from gaptdi.studies.common.results import origin_of
from gaptdi.studies.common.running import set_up_tdi
from gaptdi.studies.common.telemetry_counts import TelemetryCounts
from gaptdi.tdi.filling import fill
from gaptdi.tdi.pipeline import Pipeline
from gaptdi.tdi.settings import Tdi


@dataclass(frozen=True)
class MaskOptions:
    """Which mask, and on which grid. Times are in seconds."""

    realization: int = option(
        "N", "Which mission, from 0. Default: 0.", units.parse_integer, default=0
    )
    gap_type: str = option("TYPE", "planned, unplanned or all. Default: all.", default="all")
    start: float = time_option("Begin this long after the record's start.", default=0.0)
    end: float | None = time_option("End this long after the record's start.")
    step: Fraction | None = option(
        "TIME",
        "A coarser step, such as 5s. A sample is missing if any within it is.",
        units.exact_seconds,
    )
    t0: float | datetime | None = option(
        "TIME", "The time of the first sample, in seconds or as an ISO date.", units.parse_origin
    )


@takes(MaskOptions, Tdi)
def mask(source: InputLike = None, **keywords: Any) -> Mask:
    """Give the mask of one mission: that of X2, or with `variable="telemetry"` that before TDI.

    Parameters
    ----------
    source : Scenario, Recording, Result, path or name, optional
        A scenario, a stored run or a file of gaps. By default it is the newest run in results/.

    Returns
    -------
    Mask
        It has the gaps as intervals, and gives a dense array on demand.

    Examples
    --------
    >>> found = gaptdi.mask("planned", realization=7, end="1 d", step="5 s")
    >>> len(found.gaps), found.array(taper="10 min").shape
    (2, (17280,))
    """
    tdi = parse_tdi(keywords)
    return mask_of(open_input(source, wanted=tdi), parse(MaskOptions, keywords), tdi)


def mask_of(given: Input, options: MaskOptions, tdi: Tdi) -> Mask:
    """As `mask`, for an input that is open and options that are parsed."""
    tdi.need_masks("export")
    outline, pipeline = given.outline, set_up_tdi(tdi, given.outline)
    if len(pipeline.settings) > 1:
        raise InputError("A mask is of one --variable, --order and --evaluation. Give one of each.")
    gap_type = choose(options.gap_type, outline.gap_types, "--gap-type")
    telemetry = _mission(given, options.realization).telemetry(gap_type)
    whole = _whole_mask(pipeline, telemetry, given.etas)

    provenance = {
        "source": outline.name,
        "realization": str(options.realization),
        "gap_type": gap_type,
    }
    if given.scenario:
        provenance["seed"] = str(given.scenario.seed)
        provenance["scenario_sha256"] = fingerprint(origin_of(given)["scenario"])
    if isinstance(given.missions, Recording) and given.missions.time_zero:
        provenance["time_zero"] = given.missions.time_zero
    if isinstance(options.t0, float):
        whole = replace(whole, record=replace(whole.record, t0=options.t0))
    elif options.t0 is not None:
        provenance["time_zero"] = options.t0.isoformat()
    if pipeline.settings[0].order:
        provenance["tdi"] = shlex.join(as_arguments(describe(pipeline.tdi)))
    return replace(whole, provenance=provenance).part(options.start, options.end, options.step)


def _mission(given: Input, realization: int) -> Mission:
    count = given.outline.realizations
    if realization >= count:
        raise InputError(
            f"--realization is {realization}, and {given.outline.name} has {count}. "
            f"Choose from 0 to {count - 1}."
        )
    (cohort,) = given.missions.draw(range(realization, realization + 1))
    if given.run:
        counts = TelemetryCounts(given.outline)(cohort)
        given.run.verify(counts["gaps"], counts["missing_samples"], realization)
    return cohort.missions[0]


def _whole_mask(pipeline: Pipeline, telemetry: Telemetry, etas: Gaps | None) -> Mask:
    """`etas` are those that came with gaps that are already past TDI."""
    outline, setting = pipeline.outline, pipeline.settings[0]
    if setting.order is None:
        variable = "eta" if outline.stage == "eta" else setting.variable
        filled = fill(telemetry, pipeline.fill_samples)
        return Mask(outline.record, filled, outline.stage, variable, etas=etas)
    stage: Stage = "eta" if setting.variable == "eta" else "tdi"
    of_etas = replace(setting, variable="eta", evaluation="factorized")
    gaps, etas = pipeline.with_settings([setting, of_etas]).masks(telemetry)
    return Mask(outline.record, {ALL: gaps}, stage, setting.variable, etas=etas)
