"""One gap, stage by stage."""

import logging
import re
from collections.abc import Sequence
from typing import Unpack

from gaptdi.api.options import TdiOptions, describe, listed, parse_tdi
from gaptdi.api.ranges import parse_values
from gaptdi.base import limits, units
from gaptdi.base.errors import InputError
from gaptdi.base.units import Time
from gaptdi.core.channels import ALL, parse_channels
from gaptdi.core.gaps import Gaps
from gaptdi.core.mission import Outline
from gaptdi.core.orbit import Orbit
from gaptdi.core.record import TDI_RATE, Record, count_samples
from gaptdi.core.tables import Row, from_rows
from gaptdi.store.result import Result, folder_name
from gaptdi.store.runs import RESULTS
from gaptdi.tdi.engine import Shifts
from gaptdi.tdi.pipeline import Pipeline
from gaptdi.tdi.settings import Setting, Tdi, setting_columns
from gaptdi.tdi.stages import Step, follow

log = logging.getLogger(__name__)


def _samples(gap: Time, record: Record) -> int:
    if match := re.fullmatch(r"(.*?)\s*samples?", str(gap), re.IGNORECASE):
        return units.parse_integer(match[1], "--gap")
    exact = units.exact_seconds(gap, "--gap") * record.rate
    samples = count_samples(units.seconds(gap, "--gap"), record.rate)
    if abs(samples - exact) > 1e-6:
        log.info("A gap of %s that starts on a sample removes %d of them.", gap, samples)
    return samples


def _reach(tdi: Tdi, settings: Sequence[Setting], record: Record) -> int:
    """More samples than a gap can spread, either way."""
    arm = tdi.orbits.longest if isinstance(tdi.orbits, Orbit) else tdi.arms(record).longest
    outline = Outline("", record, 1, 0.0, ("all",), (), False, 1)
    longest = Shifts(Tdi(light_time=1.02 * arm).arms(record), record)
    exact = Tdi(group_delay=tdi.group_delay, clock_correction=tdi.clock_correction)
    found = Pipeline(exact, outline, longest, settings).propagators.values()
    return max((p.back + p.forward for p in found), default=0) + 16


def widen(
    gap: Time | Sequence[Time] = "0.25 s",
    *,
    channel: str | Sequence[str] = "all",
    at: Time | None = None,
    sample_rate: str | float | None = None,
    **tdi: Unpack[TdiOptions],
) -> Result:
    """Follow one gap, a time or such as "10 samples", through each stage. Table: summary.

    It starts `at` that time into the record: by default at sample 2000, or clear of the start.
    """
    options = parse_tdi(tdi)
    settings = options.settings()
    rate = (
        TDI_RATE if sample_rate is None else units.parse_sample_rate(sample_rate, "--sample-rate")
    )
    t0 = float(options.orbits.times[0]) if isinstance(options.orbits, Orbit) else 0.0
    grid = Record(1, rate, t0)
    names = listed(channel, "--channel")
    channels = frozenset().union(*(parse_channels(name, "--channel") for name in names))
    texts = parse_values(gap, "--gap") if isinstance(gap, str) else gap
    lengths = [_samples(each, grid) for each in (texts if isinstance(texts, Sequence) else [texts])]
    if not lengths:
        raise InputError('--gap is empty. Write a time, such as "0.25s".')
    reach = _reach(options, settings, grid)
    start = max(2000, 2 * reach) if at is None else count_samples(units.seconds(at, "--at"), rate)
    samples = start + max(lengths) + 2 * reach
    limits.SAMPLES.check(samples, "--gap and --at", "Shorten them.")
    record = Record(samples, rate, t0)
    outline = Outline("the gap", record, 1, 0.0, ("all",), (), channels != ALL, 1, drawn=False)
    pipeline = Pipeline(options, outline, Shifts(options.arms(record), record), settings)

    rows = []
    for length in dict.fromkeys(lengths):
        telemetry = {channels: Gaps([start], [start + length])}
        for setting in settings:
            label = {"gap_samples": length, "channel": " ".join(names), **setting_columns(setting)}
            rows += [
                label | _columns(step, length, record, options.method)
                for step in follow(pipeline, setting, telemetry)
            ]
    described = describe(options)
    folder = RESULTS / folder_name("widen", described | {"gap": str(gap), "channel": str(channel)})
    return Result({"summary": from_rows(rows)}, None, folder, {"settings": described})


def _columns(step: Step, length: int, record: Record, method: str) -> Row:
    def extra(missing: int | None) -> int | None:
        return None if missing is None else missing - length

    missing = step.gaps.samples if method == "exact" else step.closed_form or 0
    return {
        "stage": step.name,
        "method": method,
        "missing_samples": missing,
        "extra_samples": missing - length,
        "extra_s": (missing - length) / record.fs,
        "exact_extra_samples": extra(step.gaps.samples),
        "closed_form_extra_samples": extra(step.closed_form),
        "tdi_infinity_extra_samples": extra(step.tdi_infinity),
        "gap_s": length / record.fs,
        "sample_rate_hz": record.fs,
        "exact_gaps": " ".join(f"[{start},{end})" for start, end in step.gaps),
    }
