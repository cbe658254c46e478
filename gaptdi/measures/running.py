"""The steps between an opened input and its tables: set up TDI, and measure every mission."""

import logging
from dataclasses import replace

from gaptdi.base.options import as_arguments, describe
from gaptdi.core.mission import MissionSetup
from gaptdi.io.inputs import Input, unite
from gaptdi.io.store.names import MAIN_SETTINGS
from gaptdi.measures.cautions import warn_of_settings
from gaptdi.measures.telemetry_counts import TelemetryCounts
from gaptdi.montecarlo.runner import Arrays, Measure, run
from gaptdi.montecarlo.workers import Workers
from gaptdi.simulation.sampler import DrawnMissions, SamplerOptions
from gaptdi.tdi.pipeline import Pipeline
from gaptdi.tdi.settings import Setting, Tdi

log = logging.getLogger(__name__)


def set_up_tdi(tdi: Tdi, setup: MissionSetup) -> Pipeline:
    """The pipeline for these missions. The user is told what is unusual about it."""
    if setup.stage == "tdi":
        if tdi not in (Tdi(), Tdi(variables=(setup.variable,))):
            log.warning("%s is already past TDI, so the TDI options are not applied.", setup.name)
        untouched = Pipeline.of(Tdi(variables=("telemetry",)), setup)
        return Pipeline(Tdi(), setup, untouched.shifts, [Setting(setup.variable)])
    further = {name: text for name, text in describe(tdi).items() if name not in MAIN_SETTINGS}
    if further:
        log.info("TDI is applied with %s.", " ".join(as_arguments(further)))
    pipeline = Pipeline.of(tdi, setup)
    warn_of_settings(tdi, setup)
    return pipeline


def with_extras(given: Input, extras: SamplerOptions) -> Input:
    """The same missions, drawn with more than their outages. A file has no more to give."""
    if given.parts:
        return unite([with_extras(part, extras) for part in given.parts])
    if not isinstance(given.missions, DrawnMissions):
        return given
    return replace(given, missions=replace(given.missions, options=extras))


def first_missions(given: Input, count: int) -> Input:
    """The same input, with no more than so many missions."""
    if given.parts:
        return unite([first_missions(part, count) for part in given.parts])
    if given.scenario is None or given.scenario.realizations <= count:
        return given
    return Input.of(replace(given.scenario, realizations=count))


def measure_missions(given: Input, workers: Workers, *measures: Measure) -> Arrays:
    """What `measures` give for every mission, beside the counts of `TelemetryCounts`.

    The missions of a stored run are drawn again, so they are checked against what it holds.
    """
    with workers.open() as executor:
        found = run(given.missions, [TelemetryCounts(given.setup), *measures], executor)
    if given.run:
        given.run.verify(found["gaps"], found["missing_samples"])
    return found
