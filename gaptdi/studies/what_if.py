"""Compares a changed plan with a starting plan: quickly on a few missions, and then on more.

A plan is a scenario with the options of time-delay interferometry (TDI). Each plan goes through the
studies `augment`, for its duty cycle after TDI, and `causes`, for what each source of gaps costs.
Both plans have the same seed, so they share their random numbers (common random numbers), and the
change of duty cycle is a paired difference, as in `compare`. A TDI setting is one output variable,
such as X2, at one order of interpolation.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from gaptdi.base.arrays import Floats, Ints
from gaptdi.base.notes import Note, adopt, caution, collecting
from gaptdi.core.batch import missions_at_once
from gaptdi.core.tables import Row
from gaptdi.io.store.result import Result
from gaptdi.measures.differences import (
    DUTY_CYCLE,
    DUTY_CYCLE_CHANGE,
    PairedPlans,
    may_differ_further,
)
from gaptdi.measures.mission_tables import TdiTables
from gaptdi.measures.requirement import WORST_WINDOW
from gaptdi.scenario.model import Scenario
from gaptdi.stats.estimates import Estimate
from gaptdi.studies.augment import augment
from gaptdi.studies.causes import causes
from gaptdi.studies.compare import differing_keys, note_differing_keys
from gaptdi.tdi.settings import SETTING_COLUMNS

STARTING, CHANGED = "the starting plan", "the changed plan"

_FIRST_MISSIONS = (8, 40)
"""The fewest and the most missions of a first answer. It has fewer if each has many gaps."""
_GROWTH = 20
"""Each answer has this many times the missions of the one before."""
_BINS = 50


class PlanResults(NamedTuple):
    """The results of `augment` and of `causes` for one plan."""

    augmented: Result
    costs: Result

    @property
    def tables(self) -> TdiTables:
        """The figures of each mission, behind the summary of `augment`."""
        tables: TdiTables = self.augmented.details["after_tdi"]
        return tables

    @property
    def lead_index(self) -> int:
        """The index of the summary's row for all gaps together, in the first TDI setting."""
        return [label["gap_type"] for label in self.tables.labels].index("all")

    @property
    def lead_row(self) -> Row:
        """The summary's row at `lead_index`."""
        return self.augmented.estimates()[self.lead_index]

    @property
    def judged(self) -> Floats:
        """Each mission's duty cycle in percent: in its worst window, if the requirement has one."""
        missions = self.tables.missions(self.lead_index)
        return missions.get(WORST_WINDOW, missions[DUTY_CYCLE])

    @property
    def notes(self) -> list[Note]:
        """The notes of both studies, and any doubt about the verdict."""
        with collecting(silent=True) as notes:
            adopt([*self.augmented.notes, *self.costs.notes])
            if self.augmented.verdict and self.augmented.verdict.doubt:
                caution("open-verdict", self.augmented.verdict.doubt)
        return notes


@dataclass(frozen=True, eq=False)
class StudiedPlan:
    """A scenario and the keywords of TDI. It keeps its results, by the number of missions."""

    scenario: Scenario
    options: Mapping[str, str | bool]
    _results: dict[int, PlanResults] = field(default_factory=dict)

    def results(self, missions: int) -> PlanResults:
        """The results for its first `missions` missions."""
        if missions not in self._results:
            scenario = replace(self.scenario, realizations=missions)
            with collecting(silent=True):
                results = [study(scenario, **self.options) for study in (augment, causes)]
            self._results[missions] = PlanResults(*results)
        return self._results[missions]


class WhatIf(NamedTuple):
    """Both plans, on the same `missions`."""

    missions: int
    starting: PlanResults
    changed: PlanResults
    change: Estimate
    """The mean change of the duty cycle in percentage points, in the first TDI setting."""
    notes: list[Note]
    """The changed plan's notes, then the cautions of the comparison and of the starting plan."""

    def histograms(self) -> tuple[Floats, list[Ints]]:
        """The edges of bins that both plans share, and each plan's missions in each bin."""
        judged = [self.starting.judged, self.changed.judged]
        edges = np.histogram_bin_edges(np.concatenate(judged), min(_BINS, self.missions // 2 + 1))
        return edges, [np.histogram(values, edges)[0] for values in judged]


def refine(starting: StudiedPlan, changed: StudiedPlan) -> Iterator[WhatIf]:
    """Compare on more and more missions, up to the `realizations` that both plans must share."""
    total, events = changed.scenario.realizations, sum(changed.scenario.usual_events.values())
    missions = int(np.clip(missions_at_once(events), *_FIRST_MISSIONS))
    while 2 * missions < total:  # with half of them or more, it is as well to run them all
        yield _compare(starting, changed, missions)
        missions *= _GROWTH
    yield _compare(starting, changed, total)


def _compare(starting: StudiedPlan, changed: StudiedPlan, missions: int) -> WhatIf:
    after, before = changed.results(missions), starting.results(missions)
    scenarios = {STARTING: starting.scenario, CHANGED: changed.scenario}
    varied_columns = () if starting.options == changed.options else SETTING_COLUMNS
    # If it gets a name, `PairedPlans` cautions when too few missions differ to trust the interval.
    name = CHANGED if may_differ_further(*scenarios.values()) else ""
    with collecting(silent=True) as of_comparison:
        note_differing_keys(scenarios, differing_keys(scenarios))
        pair = PairedPlans(after.tables, before.tables, varied_columns, name)
    notes = after.notes
    others = [replace(note, text=note.text[0].upper() + note.text[1:]) for note in of_comparison]
    only_before = (note for note in before.notes if note not in notes)
    others += [replace(note, text=f"In {STARTING}: {note.text}") for note in only_before]
    notes += [note for note in others if note.level == "caution"]
    change = pair.of_duty_cycle(after.lead_index)[DUTY_CYCLE_CHANGE]
    return WhatIf(missions, before, after, change, notes)
