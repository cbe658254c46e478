"""From sources to the mask of one mission."""

import functools
import logging
import operator
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any

from gaptdi.base.errors import InputError, choose
from gaptdi.base.units import write_number
from gaptdi.core.batch import one_by_one
from gaptdi.core.channels import ALL, parse_channels
from gaptdi.core.gaps import Gaps
from gaptdi.core.mask import Mask, MaskSet
from gaptdi.core.mission import MissionSetup, Stage, Telemetry
from gaptdi.core.orbit import Orbit
from gaptdi.core.record import Record
from gaptdi.core.recording import STAGES, Recording
from gaptdi.core.regridding import Regridding
from gaptdi.io.data.data_file import Data
from gaptdi.io.dense import DataOrbit
from gaptdi.io.inputs import Input, InputLike, InputList, open_each
from gaptdi.io.united import Origin, Part, United, place, shared_record
from gaptdi.measures.running import set_up_tdi
from gaptdi.measures.telemetry_counts import TelemetryCounts
from gaptdi.studies.masking import past_tdi, placing
from gaptdi.studies.masking.provenance import provenance_of
from gaptdi.studies.masking.request import Request, is_channel
from gaptdi.tdi.filling import fill
from gaptdi.tdi.settings import Setting, Tdi
from gaptdi.tdi.variables import TELEMETRY

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Found:
    """A mask, and what it was made from."""

    mask: Mask
    given: Input
    sources: Sequence[Input]


def find_mask(
    source: InputLike, request: Request, data: Data | None = None, reach: float = 0.0
) -> Found:
    """The mask that is asked for, on the grid of `data` if that is given.

    Gaps up to `reach` seconds outside the data are kept, so that a taper can lead up to them.
    """
    if data is None and request.options.from_start:
        raise InputError("--from-start needs data to start from. Add --like FILE, or leave it out.")
    span = None if data is None else placing.span_of(data, request)
    sources = open_each(InputList.of(source, request.files), request.tdi, span, spare_t0=True)
    if data is not None and data.record is None:
        placing.warn_of_assumed_step(sources, request, data)
    held = next((given.series for given in sources if given.series), None)
    if held and not request.united:
        found = {
            name: _find_in(
                [s.one_series(name) for s in sources], request.for_one(name), data, reach
            )
            for name in (held if request.is_default else request.series)
        }
        first, *_ = found.values()
        mask = MaskSet.of({name: replace(own.mask, variable=name) for name, own in found.items()})
        return Found(mask, first.given, sources)
    request = past_tdi.with_held_variable(request, sources)
    past_tdi.warn_of_other_variables(sources, request)
    return _find_in(sources, request, data, reach)


def _find_in(sources: Sequence[Input], request: Request, data: Data | None, reach: float) -> Found:
    """As `find_mask`, from open sources that each stand for all the series."""
    options, extent = request.options, request.extent
    t0 = None if any(given.took_t0 for given in sources) else options.t0
    parts, grid_t0 = _placed(sources, t0, request, data)
    orbit = next((part.orbit for part in parts if part.orbit), None)
    if data is None:
        record = parts[0].record if len(parts) == 1 else shared_record(parts)
    else:
        grid = placing.grid_of(data, parts, request, grid_t0)
        placing.check_cover(parts, data, grid)
        record = placing.working_record(parts, data, grid, reach, request)
        request, orbit = _with_light_times(request, data, grid, record)

    united = United(parts, record, orbit)
    given = sources[0] if len(sources) == 1 else Input(united, parts=sources)
    whole = _whole_mask(united, sources, request)
    provenance = provenance_of(united.setup, sources, request, t0, whole.stage)
    if "tdi" in provenance:
        past_tdi.warn_of_other_settings(sources, provenance["tdi"])
    whole = _each(whole, provenance=provenance, orbit=orbit)
    if len(sources) == 1:
        whole = _with_shares(whole, given)
    if data is not None:
        mask = whole.on(grid, options.filter_taps)
        if placing.has_other_step(data, request):
            mask = _each(mask, finer=None).part(0.0, None, options.step)
        return Found(mask, given, sources)
    mask = whole.part(
        extent.start, extent.end, options.step, t0=grid_t0, filter_taps=options.filter_taps
    )
    if not options.step and request.files.sample_rate not in (None, mask.record.rate):
        log.warning(
            "--sample-rate describes a file, and the mask is at %g Hz, as another source is. "
            "To choose its grid, use --step.",
            mask.record.fs,
        )
    return Found(mask, given, sources)


def _each(mask: Mask, **changes: Any) -> Mask:
    return MaskSet.of({name: replace(own, **changes) for name, own in mask.series.items()})


def _with_shares(whole: Mask, given: Input) -> Mask:
    """A `Mask` that was the source, and is unchanged, still knows the share of each step."""
    held = given.missions.held if isinstance(given.missions, Recording) else None
    if held is None or held.finer is None or len(whole.series) > 1:
        return whole
    is_unchanged = (held.record, held.gaps) == (whole.record, whole.gaps)
    return replace(whole, finer=held.finer) if is_unchanged else whole


def _placed(
    sources: Sequence[Input], t0: float | datetime | None, request: Request, data: Data | None
) -> tuple[list[Part], float | None]:
    """Each source at its time, and where `t0` puts the grid if it is not the sources' origin."""
    origins = [Origin.of(given.missions) for given in sources]
    start = data.record.t0 if data and data.record else None
    grid_t0 = None
    if request.options.from_start:
        origins = [Origin() for _ in origins]
    if isinstance(t0, float) and all(origin.seconds is None for origin in origins):
        return _parts(sources, place(origins, t0)), None
    orbits = request.tdi.orbits
    if start is None and isinstance(orbits, DataOrbit) and all(o.seconds is None for o in origins):
        start = float(orbits.times[0])
    starts = place(origins, start)
    if start and t0 is None and all(origin.seconds is None for origin in origins):
        log.info("The gaps are counted from the start of the data, at %s s.", write_number(start))
    if isinstance(t0, float):
        grid_t0 = float(t0)
    elif t0 is not None:
        for origin, own in zip(origins, starts, strict=True):
            if origin.date is not None:
                grid_t0 = own + (t0 - origin.date).total_seconds()
        if grid_t0 is None and any(origin.seconds for origin in origins):
            raise InputError("The source has its own times in seconds. Give --t0 in those.")
    if data and data.record and grid_t0 not in (None, start):
        raise InputError(
            f"The source and {data.name} each have their own times, so --t0 would move neither. "
            "Leave it out. To count the source from the start of the data, add --from-start."
        )
    return _parts(sources, starts), grid_t0


def _parts(sources: Sequence[Input], starts: Sequence[float]) -> list[Part]:
    return [Part(given.missions, float(t0)) for given, t0 in zip(sources, starts, strict=True)]


def _with_light_times(
    request: Request, data: Data, grid: Record, record: Record
) -> tuple[Request, Orbit | None]:
    """The light times of the data, or those asked for, over the whole working record."""
    tdi = request.tdi
    if isinstance(tdi.orbits, Orbit):
        tdi = replace(tdi, orbits=placing.held_over(tdi.orbits, grid, record))
    no_tdi = all(name == TELEMETRY or is_channel(name) for name in request.series)
    own = None if no_tdi or tdi.orbits or tdi.light_time or tdi.light_times else data.light_times()
    return replace(request, tdi=tdi), own and placing.held_over(own, grid, record)


def _whole_mask(united: United, sources: Sequence[Input], request: Request) -> Mask:
    """Sources of each stage go through what is left of TDI for them, and are then united."""
    realization, setup = request.options.realization, united.setup
    gap_type = choose(request.options.gap_type, setup.gap_types, "--gap-type")
    if realization >= setup.realizations:
        raise InputError(
            f"--realization is {realization}, and {setup.name} has {setup.realizations}. "
            f"Choose from 0 to {setup.realizations - 1}."
        )
    for given in sources:
        _verify(given, realization)
    masks = []
    for stage in STAGES:
        own = [n for n, given in enumerate(sources) if given.setup.stage == stage]
        if own:
            of_stage = replace(united, parts=[united.parts[n] for n in own])
            (mission,) = one_by_one(of_stage, range(realization, realization + 1))
            etas = [
                Regridding.between(united.parts[n].record, united.record).gaps(gaps)
                for n in own
                for gaps in [sources[n].etas]
                if gaps is not None
            ]
            known = Gaps.union(etas) if etas else None
            # Beside other sources, the TDI options have a use, and are not warned of.
            is_mixed = stage == "tdi" and len(own) < len(sources)
            asked = replace(request, tdi=Tdi()) if is_mixed else request
            masks.append(_through_tdi(mission.telemetry(gap_type), of_stage.setup, known, asked))
    whole: Mask = functools.reduce(operator.or_, masks)
    return whole.united() if request.united else whole


def _verify(given: Input, realization: int) -> None:
    """A stored run's mission is drawn again, so it is checked against what the run holds."""
    if given.run:
        (batch,) = given.missions.draw(range(realization, realization + 1))
        counts = TelemetryCounts(given.setup)(batch)
        given.run.verify(counts["gaps"], counts["missing_samples"], realization)


def _through_tdi(
    telemetry: Telemetry, setup: MissionSetup, etas: Gaps | None, request: Request
) -> Mask:
    """The mask of each series. `etas` are those that came with gaps that are already past TDI."""
    channels = [name for name in request.series if is_channel(name)]
    if channels and setup.stage != "telemetry":
        raise InputError(
            f"{setup.name} is past the telemetry, so it has no mask of {channels[0]}. "
            "Leave --variable out."
        )
    variables = tuple(name for name in request.series if not is_channel(name)) or (TELEMETRY,)
    tdi = request.tdi if setup.stage == "tdi" else replace(request.tdi, variables=variables)
    pipeline = set_up_tdi(tdi, setup)
    filled = fill(telemetry, pipeline.fill_samples)
    before = Mask(setup.record, filled, setup.stage, etas=etas)
    if setup.stage == "tdi":
        return replace(before, variable=setup.variable)
    found = {name: before.of_channels(parse_channels(name, "--variable")) for name in channels}
    found[TELEMETRY] = before
    settings = [setting for setting in pipeline.settings if setting.order]
    if settings:
        of_etas = Setting("eta", settings[0].order, "factorized")
        *masks, etas = pipeline.with_settings([*settings, of_etas]).masks(telemetry)
        for setting, gaps in zip(settings, masks, strict=True):
            stage: Stage = "eta" if setting.variable == "eta" else "tdi"
            found[setting.variable] = Mask(setup.record, {ALL: gaps}, stage, etas=etas)
    # Gaps that enter at the etas have no telemetry, and stand for it.
    shown = {TELEMETRY: "eta"} if setup.stage == "eta" else {}
    return MaskSet.of(
        {
            name: replace(found[name], variable=shown.get(name, name))
            for name in request.series
            if name in found
        }
    )
