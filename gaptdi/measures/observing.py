"""Measure what each mission observes of the signals that have a true signal-to-noise ratio (SNR).

For galactic binaries a mission is reduced to a few hundred numbers, however large the catalogue:
its seconds of data in each cell of time, and the share of those that the gaps' edges leave at some
frequencies. `detections.py` later sets the catalogue against them. A merger depends on the exact
gaps near it, so its SNR and its errors are worked out here, mission by mission.

Where gaps differ between channels, all of this is done for each state of the links, which is the
set of laser links that still measure. `link_states.py` has the inclusion-exclusion sum for that.

A *case* is one time of merging in one mission. A merger's *matrix* has the inner products of the
signal and its derivatives: the SNR² in its first entry, and the Fisher matrix in its later rows.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from gaptdi.base.arrays import Floats, Ints, count_up
from gaptdi.base.notes import caution, notice
from gaptdi.base.units import DAY
from gaptdi.core.batch import Batch
from gaptdi.core.deliveries import Deliveries
from gaptdi.core.gaps import Gaps
from gaptdi.core.mission import Telemetry
from gaptdi.io.inputs import Input
from gaptdi.measures.link_states import (
    distinct_in_missions,
    in_each_state,
    link_masks,
    signed_masks,
    stretches_in_states,
)
from gaptdi.measures.repaired import Repaired, absorbed_by_repair, lost_to_repair, repaired_gaps
from gaptdi.measures.snr import MergerTimes, note_assumptions, ragged
from gaptdi.measures.true_signals import TrueSignals
from gaptdi.montecarlo.runner import Arrays
from gaptdi.science.binaries import cell_edges
from gaptdi.science.clusters import GOLDEN_SECTION, GapTimes
from gaptdi.science.fisher import PARAMETERS
from gaptdi.science.merger_information import DataByState, MergerInformation, MergerPopulation
from gaptdi.science.response import LINK_STATES, Lost
from gaptdi.science.tones import Tones
from gaptdi.tdi.pipeline import Pipeline

MOST_IN_DETAIL = 30
"""With more mergers than this, and no errors, they are followed by stationary phase alone."""

_NODES = np.union1d(np.geomspace(1e-5, 1, 41), np.arange(0.02, 0.13, 0.002))
"""Hertz. The cost of edges is interpolated between these, which are denser among X2's nulls."""
_LEAST_KEPT = 0.02
"""The least share of the SNR² that the edges are taken to leave before a detection."""
_NOISE_MEMORY = DAY
"""A gap does not change what another costs if they are further apart than this."""
_SHORTEST_SOLAR_ARM = 3.0
"""Seconds. A constellation with shorter arms, such as TianQin, is unlikely to follow the Earth."""


def crossing_times(edges: Floats, gathered: Floats, goal: Floats) -> Floats:
    """When each row of `gathered`, a sum by the end of each bin, reaches its goal; or infinity."""
    sums = np.pad(gathered, ((0, 0), (1, 0)))
    bins = (gathered < goal[:, None]).sum(axis=1).clip(max=gathered.shape[1] - 1)
    before, after = (sums[np.arange(len(sums)), bins + step] for step in (0, 1))
    share = (goal - before) / np.maximum(after - before, 1e-300)
    return np.where(after >= goal, edges[bins] + share.clip(0, 1) * np.diff(edges)[bins], np.inf)


class _Terms(NamedTuple):
    """The terms of the inclusion-exclusion sum for the link state without the `lost` links.

    Each is one mask of one mission, with a sign. `gaps` and `repaired` index terms as missions.
    """

    lost: Lost
    missions: Ints
    signs: Floats
    gaps: GapTimes
    repaired: Repaired

    def loss(
        self, merger: MergerInformation, times: Sequence[Floats], until: Floats | None = None
    ) -> Floats:
        """What these terms take from the merger's matrix in each case. `times` are by mission.

        `until` has a time for each case, in seconds from the merger. With it, only the gaps that
        have ended by then count, and only what their edges and repair cost.
        """
        counts = np.array([len(each) for each in times])
        firsts, counts = (counts.cumsum() - counts)[self.missions], counts[self.missions]
        cases = firsts.repeat(counts) + count_up(counts)
        its_times, extent = [times[mission] for mission in self.missions], merger.time_extent(0)

        def blocks(gaps: GapTimes) -> Iterator[tuple[slice, GapTimes]]:
            rows = slice(0)
            for block in gaps.around(its_times, *extent):
                rows = slice(rows.stop, rows.stop + block.missions)
                latest = np.inf if until is None else until[cases[rows]][block.mission]
                yield rows, block.where(block.end <= latest)

        matrices = np.zeros((len(cases), merger.size**2))
        for rows, block in blocks(self.gaps):
            matrices[rows] = merger.at_edges(block, self.lost)
            if until is None:
                matrices[rows] += merger.within(block, self.lost)
        for channels, filled in self.repaired.items():
            for rows, block in blocks(filled):
                matrices[rows] += merger.within(lost_to_repair(merger, channels, block), self.lost)
        total = np.zeros((sum(map(len, times)), merger.size**2))
        np.add.at(total, cases, matrices * self.signs.repeat(counts)[:, None])
        return total


class Observing:
    """Measures these arrays. The name of each ends in the index of its TDI setting.

    - `data_s`: the seconds of data, as (missions, link states, cells);
    - `edge_factor`: the factor on a tone's SNR² from the edges, as (missions, link states, nodes);
    - `mergers`: for each mission an array (times of merging, mergers, 4). Its last axis has the
      SNR² with gaps and without, and then the time of detection with gaps and without, in seconds
      from the start of the record. The time with gaps is only known if `warns` is set;
    - `merger_errors`: likewise (times of merging, mergers, 2, parameters), with gaps and without;
    - `warnings`, with `warns`: likewise (times of merging, mergers, 3), the seconds of warning
      with gaps and latency, with just the latency, and with neither.
    """

    def __init__(
        self, true: TrueSignals, pipeline: Pipeline, study_input: Input, *, warns: bool = False
    ) -> None:
        pipeline.tdi.need_masks("a signal's SNR")
        signals, setup = true.signals.on_arms(pipeline.arms), pipeline.setup
        note_assumptions(signals, pipeline)
        self.pipeline, self.noise, self._record = pipeline, signals.noise, setup.record
        self._threshold, duration = true.threshold, setup.record.duration
        self._warns, self._links = warns, link_masks(pipeline)
        self._without_gaps: DataByState = {(): (np.zeros(1), np.array([duration]))}
        self.states = LINK_STATES if self._links else LINK_STATES[:1]
        self.edges = cell_edges(duration)
        frequency = true.binaries.mean_frequency(duration).clip(_NODES[0], _NODES[-1])
        self.nodes = _nodes_for(frequency)
        self._tones = Tones(self.nodes.tolist(), self.noise)

        self.has_downlink = any(scenario.downlink for scenario in study_input.scenarios)
        self._times = MergerTimes(signals, study_input, averaged=False)
        mergers = true.mergers_for(signals)
        self._fixed_times = np.array([np.nan if m.time is None else m.time for m in mergers])
        """NaN for a merger whose time is drawn in each mission."""
        # A catalogue's mergers come at different random times, a golden section apart.
        self._offsets = np.zeros(len(mergers))
        if true.options.merger_at is None:
            count = len(true.catalogue.mergers)
            self._offsets[:count] = np.arange(1, count + 1) * GOLDEN_SECTION * duration
        placed = np.nan_to_num(self._fixed_times, nan=self._times.typical).tolist()
        self._population = MergerPopulation(mergers, self.noise, placed, duration, self.states)
        self._has_errors, self._in_detail = true.options.has_errors, []
        if self._has_errors or len(mergers) <= MOST_IN_DETAIL:
            self._in_detail = [
                MergerInformation(merger, self.noise, time, duration, errors=self._has_errors)
                for merger, time in zip(mergers, placed, strict=True)
            ]
        self._note_assumptions(true, frequency)

    def _note_assumptions(self, true: TrueSignals, frequency: Floats) -> None:
        binaries, duration = true.binaries, self._record.duration
        latitudes = np.append(binaries.latitude, [merger.direction[0] for merger in true.mergers])
        if self.noise.light_time < _SHORTEST_SOLAR_ARM and not np.isnan(latitudes).all():
            caution(
                "orbit-of-lisa",
                "Signals with a position are seen from an orbit like LISA's. If these short arms "
                "circle the Earth, as TianQin's do, leave the positions out for a sky average.",
            )
        outside = int((~self.noise.covers(frequency)).sum())
        outside += sum(merger.beyond_noise_table > 0.01 for merger in self._in_detail)
        if outside:
            caution(
                "noise-extrapolated",
                f"For {outside:,} of the signals the noise is extrapolated from {self.noise.name}.",
            )
        drifting = int((np.abs(binaries.frequency_derivative) * duration > 0.1 * frequency).sum())
        if drifting:
            caution(
                "binaries-drift",
                f"{drifting:,} of the binaries drift by over a tenth of their frequency, and are "
                "treated as steady tones. List them as mergers instead.",
            )
        has_no_merger = not (true.mergers or true.signals.merger_labels)
        has_own_time = np.isfinite(self._fixed_times).any()
        if true.options.merger_at is not None and (has_no_merger or has_own_time):
            text = "--merger-at does not apply to binaries, or to a merger with a time of its own."
            caution("merger-at-ignored", text)
        if self._links:
            notice(
                "true-snr-of-all-links",
                "The gaps differ between channels. True SNRs, errors and a catalogue's share are "
                "those of all the links that are left, and not of one variable.",
            )
        if true.mergers and not self._in_detail:
            notice(
                "mergers-without-edges",
                f"With over {MOST_IN_DETAIL} mergers, a gap costs each only the SNR inside it. "
                "Frequent gaps shorten their warnings by more than that.",
            )

    def __call__(self, batch: Batch) -> Arrays:
        telemetry = batch.telemetry_by_mission
        if self._links:
            by_setting = [links(batch) for links in self._links]
        else:
            plain = zip(*map(self.pipeline.masks, telemetry), strict=True)
            by_setting = [[[mask] for mask in masks] for masks in plain]
        arrays: Arrays = {}
        for number, masks in enumerate(by_setting):
            measured = self._for_binaries(masks, telemetry) if len(self.nodes) else {}
            if len(self._fixed_times):
                measured |= self._for_mergers(masks, telemetry, batch)
            arrays |= {f"{name}_{number}": array for name, array in measured.items()}
        return arrays

    def _for_binaries(self, masks: Sequence[list[Gaps]], telemetry: Sequence[Telemetry]) -> Arrays:
        """`masks` has, for each mission, the mask of each link state."""
        record, (different, missions, by_state) = self._record, distinct_in_missions(masks)
        lost = self._tones.seconds_lost(GapTimes.of(different, record.dt))
        repaired = repaired_gaps(self.pipeline, different, [telemetry[k] for k in missions])
        lost += absorbed_by_repair(repaired, self.nodes, len(different))
        samples = np.round(self.edges * record.fs).astype(np.int64)
        data = np.array([np.diff(samples - mask.samples_before(samples)) for mask in different])
        seconds = in_each_state(data[by_state] * record.dt)
        effective = in_each_state((record.duration - lost).clip(0)[by_state])
        total = seconds.sum(axis=2, keepdims=True)
        factor = np.divide(effective, total, out=0 * effective, where=total > record.dt / 2)
        return {
            "data_s": seconds.swapaxes(0, 1).astype(np.float32),
            "edge_factor": factor.clip(0).swapaxes(0, 1).astype(np.float32),
        }

    def _for_mergers(
        self, masks: Sequence[list[Gaps]], telemetry: Sequence[Telemetry], batch: Batch
    ) -> Arrays:
        times = [self._merger_times(each) for each in self._times.times(batch)]
        stretches = [stretches_in_states(each, self._record.samples) for each in masks]
        data = [self._in_seconds(each) for each in stretches]
        at, by_case = np.concatenate(times), {}
        # The last axis of these two is: with gaps, without.
        snr2, detected_at = np.concatenate([*map(self._by_stationary_phase, times, data)], axis=1)
        errors = np.zeros((*at.shape, 2, len(PARAMETERS)))
        terms = list(self._terms(masks, stretches, telemetry)) if self._in_detail else []
        for column, merger in enumerate(self._in_detail if len(at) else ()):
            matrices = self._matrices(merger, [each[:, column] for each in times], terms)
            snr2[:, column] = matrices[..., 0, 0].clip(0)
            if merger.basis:
                flat = matrices[..., 1:, 1:].reshape(-1, merger.size - 1, merger.size - 1)
                errors[:, column] = merger.basis.errors(flat).reshape(len(at), 2, -1)
        is_detected = snr2 >= self._threshold**2
        if self._warns:
            on_board, *on_the_ground = self._warnings(times, data, terms, batch.deliveries)
            detected_at[..., 0] = at - on_board
            warnings = np.stack([*on_the_ground, (at - detected_at[..., 1]).clip(0)], axis=2)
            by_case["warnings"] = warnings * is_detected[..., [0, 1, 1]]
        # If only the exact SNR reaches the threshold, the merger is detected as it merges.
        detected_at = np.where(is_detected, detected_at.clip(0, at[..., None]), np.inf)
        by_case["mergers"] = np.concatenate([snr2, detected_at], axis=2).astype(np.float32)
        if self._has_errors:
            by_case["merger_errors"] = errors
        cuts = np.cumsum([len(each) for each in times])[:-1]
        return {name: ragged(np.split(array, cuts)) for name, array in by_case.items()}

    def _terms(
        self,
        masks: Sequence[list[Gaps]],
        stretches: Sequence[list[Gaps]],
        telemetry: Sequence[Telemetry],
    ) -> Iterator[_Terms]:
        """The terms of each link state that occurs, from each mission's masks and stretches."""
        reach = round(_NOISE_MEMORY * self._record.fs)
        for state, lost in enumerate(self.states):
            terms = [
                (mission, *term)
                for mission, each in enumerate(stretches)
                for term in signed_masks(masks[mission], state, each[state].spread(-reach, reach))
            ]
            if terms:
                missions, signs, some = zip(*terms, strict=True)
                repaired = repaired_gaps(self.pipeline, some, [telemetry[k] for k in missions])
                gaps = GapTimes.of(some, self._record.dt)
                yield _Terms(lost, np.array(missions), np.array(signs), gaps, repaired)

    def _merger_times(self, drawn: Floats) -> Floats:
        """The times of merging in one mission, in the shape (times, mergers)."""
        if not np.isnan(self._fixed_times).any():
            return self._fixed_times[None]
        times = drawn[:, None] + self._offsets
        times = np.where(self._offsets > 0, times % self._record.duration, times)
        return np.where(np.isnan(self._fixed_times), times, self._fixed_times)

    def _in_seconds(self, stretches: Sequence[Gaps]) -> DataByState:
        """One mission's data in each state of the links."""
        pairs, rate = zip(self.states, stretches, strict=True), self._record.fs
        return {lost: (each.start / rate, each.end / rate) for lost, each in pairs}

    def _by_stationary_phase(self, times: Floats, with_gaps: DataByState) -> Floats:
        """One mission's SNR² and times of detection, stacked. The time with gaps is left at 0."""
        gathered, lags = self._population.gathered, self._population.lags
        snr2, detected_at = np.zeros((2, *times.shape, 2))
        goal = np.full(times.shape[1], self._threshold**2)
        for row, at in enumerate(times):
            unbroken = gathered(at, self._without_gaps).by_bin
            snr2[row, :, 0] = gathered(at, with_gaps).by_bin[:, -1]
            snr2[row, :, 1] = unbroken[:, -1]
            detected_at[row, :, 1] = (at + crossing_times(lags, unbroken, goal)).clip(0)
        return np.stack([snr2, detected_at])

    def _warnings(
        self,
        times: Sequence[Floats],
        data: Sequence[DataByState],
        terms: Sequence[_Terms],
        deliveries: Sequence[Deliveries],
    ) -> Floats:
        """The seconds of warning with just the gaps, with gaps and latency, and with just latency.

        The shape is (3, cases, mergers). What the gaps cost beyond their length
        raises the goal for the SNR² in the data that are left.
        """
        cases = [(at, mission) for mission, of_mission in enumerate(times) for at in of_mission]
        gathered = self._population.gathered
        threshold = np.full((len(cases), len(self._fixed_times)), self._threshold**2)
        goals, warnings = threshold.copy(), np.zeros((3, *threshold.shape))
        snrs = [gathered(at, data[mission]).by_bin for at, mission in cases if self._in_detail]
        for column, merger in enumerate(self._in_detail if cases else ()):
            by_bin, its_times = np.array([s[column] for s in snrs]), [at[:, column] for at in times]
            goals[:, column] = self._raised_goal(merger, its_times, terms, by_bin)
        for case, (at, mission) in enumerate(cases):
            with_gaps = gathered(at, data[mission])
            warnings[:2, case] = with_gaps.warning(goals[case], None)
            if deliveries:
                unbroken = gathered(at, self._without_gaps)
                warnings[1, case] = with_gaps.warning(goals[case], deliveries[mission])
                warnings[2, case] = unbroken.warning(threshold[case], deliveries[mission])
        return warnings

    def _raised_goal(
        self,
        merger: MergerInformation,
        times: Sequence[Floats],
        terms: Sequence[_Terms],
        by_bin: Floats,
    ) -> Floats:
        """The SNR² to gather so as to reach the threshold, after the cost of edges and repair.

        That cost depends on the time of detection. So this takes two steps of a fixed-point
        iteration in the goal's logarithm, and then Aitken's extrapolation if the steps alternate.
        """

        def step(raised: Floats | float) -> Floats:
            goal = np.minimum(self._threshold**2 * np.exp(raised), by_bin[:, -1]).clip(1e-300)
            until = np.minimum(crossing_times(self._population.lags, by_bin, goal), 0)
            lost = sum(each.loss(merger, times, until)[:, 0] for each in terms)
            return np.asarray(-np.log((1 - lost / goal).clip(_LEAST_KEPT, 1)))

        first = step(0.0)
        second = step(first)
        raised = np.divide(first**2, 2 * first - second, out=second, where=second < first)
        return np.asarray(self._threshold**2 * np.exp(raised))

    def _matrices(
        self, merger: MergerInformation, times: Sequence[Floats], terms: Sequence[_Terms]
    ) -> Floats:
        """A merger's matrices with gaps and without, as (cases, 2, size, size)."""
        at = np.concatenate(times)
        record = GapTimes(-at, self._record.duration - at, np.arange(len(at)), len(at))
        whole = merger.within(record, ())
        kept = whole - sum(each.loss(merger, times) for each in terms)
        matrices = np.stack([kept, whole], axis=1).reshape(len(at), 2, merger.size, merger.size)
        return np.asarray((matrices + matrices.swapaxes(2, 3)) / 2)


def _nodes_for(frequency: Floats) -> Floats:
    """The frequencies themselves if they are few, or else the nodes on either side of each."""
    above = _NODES.searchsorted(frequency).clip(1, len(_NODES) - 1)
    nodes, different = _NODES[np.union1d(above - 1, above)], np.unique(frequency)
    return different if len(different) <= len(nodes) else nodes
