"""Placing sources in time: against each other, or against the data that a mask is for."""

import logging
import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from gaptdi.base.errors import InputError
from gaptdi.base.units import HOUR, write_number
from gaptdi.core.orbit import Orbit
from gaptdi.core.record import TDI_RATE, Record, count_samples
from gaptdi.io.data.data_file import Data
from gaptdi.io.gap_files import Span
from gaptdi.io.inputs import Input
from gaptdi.io.united import Part
from gaptdi.studies.masking.request import Request

log = logging.getLogger(__name__)

_MARGIN_S = HOUR
"""Gaps this near the data, and outside them, are followed through TDI, which reaches minutes."""


def span_of(data: Data, request: Request) -> Span:
    """What a list of gaps may take from the data."""
    options, extent = request.options, request.extent
    if extent.start or extent.end is not None:
        raise InputError(f"{data.name} sets the whole grid. Leave --start and --end out.")
    if data.record is None:
        step = options.step or 1 / (request.files.sample_rate or TDI_RATE)
        return Span(float(data.samples * step), max(TDI_RATE, 1 / step))
    if options.step and has_other_step(data, request):
        has = f"{data.name} has a step of {data.record.dt:g} s."
        if extent.like is None or request.keeps_grid:
            raise InputError(f"{has} Leave --step out.")
        if options.step < data.record.dt:
            raise InputError(f"{has} Leave --step out, or give a longer one.")
    t0 = None if options.from_start else data.record.t0
    return Span(data.record.duration, _working_rate(data, TDI_RATE), t0)


def has_other_step(data: Data, request: Request) -> bool:
    """Whether the data have a step of their own, and `--step` asks for another."""
    step, record = request.options.step, data.record
    return bool(step and record and not math.isclose(step, record.dt, rel_tol=1e-12))


def warn_of_assumed_step(sources: Sequence[Input], request: Request, data: Data) -> None:
    """An array has no step. That of a source is sure to fit only if the two are as long."""
    if request.options.step or request.files.sample_rate:
        return
    finest = max(sources, key=lambda given: given.setup.record.rate)
    if finest.is_list or finest.setup.record.samples != data.samples:
        log.warning(
            "The samples of %s are taken to be %g s apart, as it has no times of its own. "
            "Give its step with --step.",
            data.name,
            finest.setup.record.dt,
        )


def _working_rate(data: Data, finest: Fraction) -> Fraction:
    """The rate at which TDI runs: that of telemetry itself, and else no less than LISA's."""
    if data.record is None:
        return finest
    return (
        data.record.rate
        if data.format == "lisainstrument"
        else max(finest, TDI_RATE, data.record.rate)
    )


def grid_of(data: Data, parts: Sequence[Part], request: Request, t0: float | None) -> Record:
    """The grid of the data. A bare array starts at `t0` or with the sources, and has their step."""
    if data.record is not None:
        return data.record
    step = request.options.step
    rate = 1 / step if step else request.files.sample_rate or max(p.record.rate for p in parts)
    return Record(data.samples, rate, max(part.t0 for part in parts) if t0 is None else t0)


def check_cover(parts: Sequence[Part], data: Data, grid: Record) -> None:
    """Refuse a source that misses the data. Warn of one that says nothing of a part of them."""
    first, last = grid.t0, grid.t0 + grid.duration
    of_data = f"{data.name} covers {write_number(first)} to {write_number(last)} s"
    for part in parts:
        if part.end <= first or part.t0 >= last:
            raise InputError(
                f"{part}, and {of_data}: they have no time in common. To count the source from "
                "the start of the data, add --from-start."
            )
        if part.t0 > first + grid.dt or part.end < last - grid.dt:
            log.warning("%s, and %s. It gives the rest of the data no gaps.", part, of_data)


def working_record(
    parts: Sequence[Part], data: Data, grid: Record, reach: float, request: Request
) -> Record:
    """The grid on which TDI runs: the data's span, and what is near it of the sources."""
    rate = _working_rate(data, max(part.record.rate for part in parts))
    margin = _MARGIN_S + reach + float((request.options.filter_taps or 0) / rate)
    margin = 0.0 if request.tdi.count_edges else margin
    before = np.clip(grid.t0 - min(part.t0 for part in parts), 0, margin)
    after = np.clip(max(part.end for part in parts) - grid.t0 - grid.duration, 0, margin)
    lead, tail = count_samples(float(before), rate), count_samples(float(after), rate)
    samples = lead + math.ceil(grid.samples * rate / grid.rate) + tail
    return Record(samples, rate, float(Fraction(repr(grid.t0)) - lead / rate))


def held_over(orbit: Orbit, grid: Record, working: Record) -> Orbit:
    """Light times that cover the data, held level over the margins of the working record."""
    arms = orbit.over(grid)
    times = arms.times if isinstance(arms, Orbit) else np.array([grid.t0])
    first, last = min(working.t0, times[0]), max(working.t0 + working.duration, times[-1])
    padded = {
        link: np.pad(np.atleast_1d(values), 1, mode="edge")
        for link, values in arms.light_times.items()
    }
    return Orbit(orbit.name, np.concatenate([[first - 1], times, [last + 1]]), padded)
