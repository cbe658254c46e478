"""The study `mask`: which samples of one mission are missing, on the grid that an analysis needs.

A mask is of one or more *series*: channels of the telemetry, or variables such as X2 of Time-Delay
Interferometry (TDI), which widens each gap. `build_mask`, which `export` and `apply` use too, works
in four steps:

1. It opens the inputs, which are scenarios or files of gaps. Each is placed on a common time axis,
   and is then called a *part*.
2. It chooses a working grid, or *record*: the time that the parts share, or that of the user's data
   with a margin.
3. It draws the mission, and takes the gaps of each input through the rest of TDI. An input's
   *stage* says how far its gaps have come: "telemetry", "eta" for TDI's intermediate variables, or
   "tdi". A mask past TDI also keeps the gaps of those `etas`, as some formats store both.
4. It unites those gaps, and moves them to the grid that was asked for.
"""

import functools
import operator
import shlex
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from typing import Any

from gaptdi.base.errors import InputError, choose
from gaptdi.base.notes import caution
from gaptdi.base.options import as_arguments, describe, takes
from gaptdi.core.batch import one_by_one
from gaptdi.core.channels import ALL, parse_channels
from gaptdi.core.gaps import Gaps
from gaptdi.core.mask import Mask, MaskSet
from gaptdi.core.mission import STAGES, MissionSetup, Stage, Telemetry
from gaptdi.core.record import Regridding
from gaptdi.core.recording import Recording
from gaptdi.core.tables import Row
from gaptdi.io.data.data_file import Data
from gaptdi.io.file_options import FileOptions
from gaptdi.io.inputs import Input, InputLike, InputList, open_each
from gaptdi.io.store.manifest import fingerprint
from gaptdi.io.united import United, shared_record
from gaptdi.measures.counts import TelemetryCounts
from gaptdi.measures.running import set_up_tdi
from gaptdi.scenario.document import to_document
from gaptdi.studies.mask import placing
from gaptdi.studies.mask.request import (
    Extent,
    MaskOptions,
    MaskRequest,
    caution_of_assumed_step,
    caution_of_other_settings,
    caution_of_other_variables,
    is_channel,
)
from gaptdi.tdi.pipeline import without_short_gaps
from gaptdi.tdi.settings import Setting, Tdi
from gaptdi.tdi.variables import TELEMETRY, VARIABLES


@dataclass(frozen=True)
class BuiltMask:
    """A mask, and the inputs that it was built from."""

    mask: Mask
    all_inputs: Input
    """All the inputs as one."""
    inputs: Sequence[Input]


@takes(MaskOptions, Extent, FileOptions, Tdi)
def mask(source: InputLike = None, **keywords: Any) -> Mask:
    """Give the mask of one mission: that of X2, or of the variables and channels that are named.

    Parameters
    ----------
    source : Scenario, Recording, Mask, Result, path, name or list, optional
        A scenario, a stored run, or anything that `read_gaps` takes. The gaps of a list of inputs
        are united. By default it is the newest run in results/.

    Returns
    -------
    Mask
        It has the gaps as intervals, and gives a dense array on demand. For several series it is
        also a mapping from each name to that one's mask.

    Examples
    --------
    >>> x2 = gaptdi.mask("planned", realization=7, end="1 d", step="5 s")
    >>> len(x2.gaps), x2.array(taper="10 min").shape
    (2, (17280,))
    >>> both = gaptdi.mask({"tmi_23": [(100, 200)]}, duration="1 h", variable=["tmi_23", "Y2"])
    >>> both["tmi_23"].gaps, both.array().shape
    (Gaps([400], [800]), (2, 14400))
    """
    request = MaskRequest.parse(keywords).by_default("X2")
    return build_mask(source, request, request.like()).mask


def build_mask(
    source: InputLike, request: MaskRequest, data: Data | None = None, reach: float = 0.0
) -> BuiltMask:
    """The mask that is asked for, on the grid of `data` if that is given.

    Gaps up to `reach` seconds outside the data are kept, so that a taper can lead up to them.
    """
    if data is None and request.options.from_start:
        raise InputError("--from-start needs data to start from. Add --like FILE, or leave it out.")
    span = None if data is None else placing.span_of(data, request)
    inputs = open_each(InputList.of(source, request.files), request.tdi, span, caller_uses_t0=True)
    if data is not None and data.record is None:
        caution_of_assumed_step(inputs, request, data)

    # An input that holds several series gives each series of the mask its own gaps.
    stored_series = next((opened.series for opened in inputs if opened.series), None)
    if stored_series and not request.as_one_mask:
        built = {}
        for name in stored_series if request.is_default else request.series:
            single = [opened.one_series(name) for opened in inputs]
            built[name] = _build(single, request.for_one(name), data, reach)
        masks = {name: replace(built[name].mask, variable=name) for name in built}
        return BuiltMask(MaskSet.of(masks), next(iter(built.values())).all_inputs, inputs)

    # If no variable is named, use that of the first input which is already past TDI.
    past_tdi = [opened.setup.variable for opened in inputs if opened.setup.stage == "tdi"]
    if request.is_default and len(inputs) > 1 and past_tdi and past_tdi[0] in VARIABLES:
        request = request.for_one(past_tdi[0])
    caution_of_other_variables(inputs, request)
    return _build(inputs, request, data, reach)


def summary_row(mask: Mask) -> Row:
    """The columns of a command's summary that describe the mask of one series."""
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


def _build(
    inputs: Sequence[Input], request: MaskRequest, data: Data | None, reach: float
) -> BuiltMask:
    """The mask from open inputs, each of which has one set of gaps for all the series."""
    options, extent = request.options, request.extent
    # If `--t0` was used to read a file, it does not choose the grid too.
    t0 = None if any(opened.used_t0 for opened in inputs) else options.t0
    parts, grid_t0 = placing.place_inputs(inputs, t0, request, data)
    if data is None:
        record = parts[0].record if len(parts) == 1 else shared_record(parts)
        orbit = next((part.orbit for part in parts if part.orbit), None)
    else:
        grid = placing.grid_of(data, parts, request, grid_t0)
        record = placing.working_record(parts, data, grid, reach, request)
        request, orbit = placing.with_light_times(request, data, grid, record)

    missions = United(parts, record, orbit)
    mask = _mask_on_working_grid(missions, inputs, request)
    provenance = _provenance(missions.setup, inputs, request, mask.stage)
    start_date = missions.setup.start_date or t0
    if data and data.date:  # "time_zero" is the date at the time 0 s
        provenance["time_zero"] = data.date.isoformat()
    elif isinstance(start_date, datetime):
        provenance["time_zero"] = (start_date - timedelta(seconds=record.t0)).isoformat()
    if "tdi" in provenance:
        caution_of_other_settings(inputs, provenance["tdi"])
    mask = _replace_in_each(mask, provenance=provenance, orbit=orbit)
    for part in parts:
        placing.caution_of_cut_mask(part, mask.stage, reach)
    if len(inputs) == 1:
        mask = _with_finer_gaps(mask, inputs[0])

    if data is None:
        start, end = extent.start, extent.end
        mask = mask.part(start, end, options.step, t0=grid_t0, filter_taps=options.filter_taps)
        if not options.step and request.files.sample_rate not in (None, mask.record.rate):
            caution(
                "mask-rate-differs",
                f"--sample-rate describes a file, and the mask is at {mask.record.fs:g} Hz, as "
                "another input is. To choose the mask's grid, use --step.",
            )
    else:
        mask = mask.on(grid, options.filter_taps)
        if placing.has_other_step(data, request):  # gather the data's samples into longer steps
            mask = _replace_in_each(mask, finer=None).part(0.0, None, options.step)
    return BuiltMask(mask, inputs[0] if len(inputs) == 1 else Input(missions, parts=inputs), inputs)


def _replace_in_each(mask: Mask, **changes: Any) -> Mask:
    return MaskSet.of({name: replace(series, **changes) for name, series in mask.series.items()})


def _with_finer_gaps(mask: Mask, only_input: Input) -> Mask:
    """If the input was a `Mask` and is unchanged, keep its gaps from before any coarsening.

    These `finer` gaps say what fraction of each step is valid.
    """
    original = only_input.missions.held if isinstance(only_input.missions, Recording) else None
    original = None if original is None else original.series.get(mask.variable, original)
    if original is None or original.finer is None or len(mask.series) > 1:
        return mask
    is_unchanged = (original.record, original.gaps) == (mask.record, mask.gaps)
    return replace(mask, finer=original.finer) if is_unchanged else mask


def _mask_on_working_grid(missions: United, inputs: Sequence[Input], request: MaskRequest) -> Mask:
    """Draw the mission, take the inputs of each stage through TDI, and unite their masks."""
    realization, setup = request.options.realization, missions.setup
    gap_type = choose(request.options.gap_type, setup.gap_types, "--gap-type")
    if realization >= setup.realizations:
        raise InputError(
            f"--realization is {realization}, and {setup.name} has {setup.realizations}. "
            f"Choose from 0 to {setup.realizations - 1}."
        )
    one_mission = range(realization, realization + 1)
    for opened in inputs:
        if opened.run:  # its mission is drawn again, so check that against what the run stored
            counts = TelemetryCounts(opened.setup)(next(opened.missions.draw(one_mission)))
            opened.run.verify(counts["gaps"], counts["missing_samples"], realization)

    masks = []
    for stage in STAGES:
        placed = zip(inputs, missions.parts, strict=True)
        pairs = [(opened, part) for opened, part in placed if opened.setup.stage == stage]
        if not pairs:
            continue
        at_stage = replace(missions, parts=[part for _, part in pairs])
        (mission,) = one_by_one(at_stage, one_mission)
        stored_etas = [
            Regridding.between(part.record, missions.record).gaps(opened.etas)
            for opened, part in pairs
            if opened.etas is not None
        ]
        # Inputs past TDI would caution that its options are unused, though the others use them.
        beside_others = stage == "tdi" and len(pairs) < len(inputs)
        stage_request = replace(request, tdi=Tdi()) if beside_others else request
        etas = Gaps.union(stored_etas) if stored_etas else None
        masks.append(_through_tdi(mission.telemetry(gap_type), at_stage.setup, etas, stage_request))
    mask: Mask = functools.reduce(operator.or_, masks)
    return mask.united() if request.as_one_mask else mask


def _through_tdi(
    telemetry: Telemetry, setup: MissionSetup, etas: Gaps | None, request: MaskRequest
) -> Mask:
    """The mask of each series. `etas` are those that a file stores beside its gaps past TDI."""
    channels = [name for name in request.series if is_channel(name)]
    if channels and setup.stage != "telemetry":
        raise InputError(
            f"{setup.name} is past the telemetry, so it has no mask of {channels[0]}. "
            "Leave --variable out."
        )
    variables = tuple(name for name in request.series if not is_channel(name)) or (TELEMETRY,)
    tdi = request.tdi if setup.stage == "tdi" else replace(request.tdi, variables=variables)
    pipeline = set_up_tdi(tdi, setup)
    before = Mask(
        setup.record, without_short_gaps(telemetry, pipeline.fill_samples), setup.stage, etas=etas
    )
    if setup.stage == "tdi":
        return replace(before, variable=setup.variable)

    masks = {name: before.of_channels(parse_channels(name, "--variable")) for name in channels}
    masks[TELEMETRY] = before
    # Each setting is a variable with its order of interpolation. The telemetry has no order.
    if settings := [setting for setting in pipeline.settings if setting.order]:
        eta_setting = Setting("eta", settings[0].order, "factorized")
        *widened, etas = pipeline.with_settings([*settings, eta_setting]).masks(telemetry)
        for setting, gaps in zip(settings, widened, strict=True):
            stage: Stage = "eta" if setting.variable == "eta" else "tdi"
            masks[setting.variable] = Mask(setup.record, {ALL: gaps}, stage, etas=etas)
    # An input at the stage "eta" has no telemetry, so its own gaps are given, under that name.
    shown_as = {TELEMETRY: "eta"} if setup.stage == "eta" else {}
    names = [name for name in request.series if name in masks]
    return MaskSet.of(
        {name: replace(masks[name], variable=shown_as.get(name, name)) for name in names}
    )


def _provenance(
    setup: MissionSetup, inputs: Sequence[Input], request: MaskRequest, stage: Stage
) -> dict[str, str]:
    """How the mask was made, as its file will state it: the inputs, seeds and settings."""
    options = request.options
    provenance = {
        "source": setup.name,
        "realization": str(options.realization),
        "gap_type": choose(options.gap_type, setup.gap_types, "--gap-type"),
    }
    if scenarios := [opened.scenario for opened in inputs if opened.scenario]:
        provenance["seed"] = " + ".join(str(scenario.seed) for scenario in scenarios)
        provenance["scenario_sha256"] = " + ".join(map(fingerprint, map(to_document, scenarios)))
    is_before_stage = (opened.setup.stage not in (stage, "tdi") for opened in inputs)
    if stage != "telemetry" and any(is_before_stage):  # so some of TDI was applied here
        provenance["tdi"] = shlex.join(as_arguments(describe(request.tdi)))
    if options.filter_taps:
        provenance["filter_taps"] = str(options.filter_taps)
    return provenance
