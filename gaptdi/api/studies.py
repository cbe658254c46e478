"""The studies of one set of missions."""

from pathlib import Path
from typing import Unpack

from gaptdi.api.options import TdiOptions, describe
from gaptdi.api.sources import load_scenario
from gaptdi.api.subject import Jobs, Source, Subject
from gaptdi.base.units import Time, seconds
from gaptdi.core.tables import by_realization, from_rows
from gaptdi.scenario.model import Scenario
from gaptdi.store.result import Result
from gaptdi.study.causes import Causes
from gaptdi.study.duty_cycle import TdiCounts
from gaptdi.study.masks import tdi_tables
from gaptdi.study.segments import Segments
from gaptdi.tdi.pipeline import Pipeline


def simulate(
    config: str | Path | Scenario,
    *,
    masks: int | str = 1,
    jobs: Jobs = None,
    scheduler: str | None = None,
) -> Result:
    """Draw the missions. Tables: summary, realizations, and gaps of the first `masks`."""
    subject = Subject.open(load_scenario(config))
    count = subject.mask_count(masks)
    (telemetry,) = subject.measure([], jobs, scheduler)
    return subject.simulation(telemetry, count)


def augment(
    source: Source = None,
    *,
    masks: int | str | None = None,
    jobs: Jobs = None,
    scheduler: str | None = None,
    **tdi: Unpack[TdiOptions],
) -> Result:
    """Take gaps through TDI. Tables: summary, realizations, and gaps of the first `masks`."""
    subject = Subject.open(source)
    subject.refuse_past_tdi()
    pipeline, count = subject.pipeline(tdi), subject.mask_count(masks)
    measure = TdiCounts(pipeline)
    telemetry, counts = subject.measure([measure], jobs, scheduler)
    columns = measure.columns(telemetry, counts)
    tables = {
        "summary": from_rows(measure.summary(columns)),
        "realizations": lambda: [by_realization(measure.labels(), columns)],
        "gaps": lambda: tdi_tables(subject.missions, count, pipeline),
    }
    return subject.result("augment", describe(pipeline.tdi), tables, telemetry, masks=count)


def segments(
    source: Source = None,
    *,
    min_length: Time = 0,
    taper: Time = 0,
    window: Time | None = None,
    jobs: Jobs = None,
    scheduler: str | None = None,
    **tdi: Unpack[TdiOptions],
) -> Result:
    """What is left to analyse. Tables: summary, realizations, years and lengths.

    `window` is 1 h by default, or the whole record if that is shorter.
    """
    subject = Subject.open(source, wanted=tdi)
    pipeline = subject.pipeline(tdi, needs_masks="segments")
    measure, settings = segment_measure(pipeline, min_length, taper, window)
    telemetry, *arrays = subject.measure([measure], jobs, scheduler)
    return subject.result("segments", settings, measure.tables(*arrays), telemetry)


def segment_measure(
    pipeline: Pipeline, min_length: Time, taper: Time, window: Time | None
) -> tuple[Segments, dict[str, str]]:
    """The measure, and all the settings that it was made with."""
    shortest, trim = seconds(min_length, "--min-length"), seconds(taper, "--taper")
    span = None if window is None else seconds(window, "--window")
    own = {"min_length": shortest, "taper": trim, "window": span}
    settings = describe(pipeline.tdi) | {key: f"{time!r}s" for key, time in own.items() if time}
    return Segments(pipeline, shortest, trim, span), settings


def causes(
    source: Source = None,
    *,
    jobs: Jobs = None,
    scheduler: str | None = None,
    **tdi: Unpack[TdiOptions],
) -> Result:
    """What each source of gaps costs. Tables: summary and totals."""
    subject = Subject.open(source, wanted=tdi)
    pipeline = subject.pipeline(tdi)
    measure = Causes(pipeline)
    telemetry, *arrays = subject.measure([measure], jobs, scheduler)
    return subject.result("causes", describe(pipeline.tdi), measure.tables(*arrays), telemetry)
