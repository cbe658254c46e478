"""Find when each of the six links is usable, where gaps differ between channels.

A signal does not need all the links: five leave two combinations that are free of laser noise, and
four leave one. A *link state* is a set of missing links that leaves at least one. Each state has a
mask, which holds the time at which any link outside that set is missing. What a signal gathers in
exactly one state then follows from the masks by the inclusion-exclusion principle. That carries the
cost of the gaps' edges along, so a short gap in one link is charged only to what it interrupts.
"""

import functools
import operator
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from gaptdi.base.arrays import Floats, Ints
from gaptdi.core.batch import Batch
from gaptdi.core.channels import LINKS
from gaptdi.core.gaps import Gaps
from gaptdi.core.mission import Telemetry
from gaptdi.science.response import LINK_STATES
from gaptdi.tdi.pipeline import Pipeline
from gaptdi.tdi.settings import Setting
from gaptdi.tdi.variables import lookup

_SIGNS = np.array(
    [
        [(-1) ** (len(lost) - len(part)) * ({*part} <= {*lost}) for part in LINK_STATES]
        for lost in LINK_STATES
    ],
    dtype=float,
)
"""Inclusion-exclusion: a state (row) sums, with alternating signs, the masks of its subsets."""
_LINKS_LEFT = [[n for n, link in enumerate(LINKS) if link not in lost] for lost in LINK_STATES]


def in_each_state(within_masks: Floats) -> Floats:
    """From what each state's mask leaves, along the first axis, what comes in just that state."""
    states = len(within_masks)
    return np.tensordot(_SIGNS[:states, :states], within_masks, 1)


def signed_masks(masks: Sequence[Gaps], state: int, near: Gaps) -> list[tuple[float, Gaps]]:
    """The terms of one state's sum: some of one mission's masks, each with its sign.

    State 0 has every link, and one term. The terms of any other cancel far from the time that is
    spent in that state, so they are cut to the samples `near` that time.
    """
    if state == 0:
        return [(1.0, masks[0])]
    pairs = zip(_SIGNS[state], masks, strict=True)
    return [(sign, mask & near) for sign, mask in pairs if sign] if len(near) else []


def stretches_in_states(masks: Sequence[Gaps], samples: int) -> list[Gaps]:
    """From the masks of one mission's states, the samples that are in just each state."""
    stretches = []
    for signs, mask in zip(_SIGNS, masks, strict=False):
        fewer_lost = (masks[state] for state in np.flatnonzero(signs < 0).tolist())
        stretches.append(functools.reduce(Gaps.__and__, fewer_lost, mask.complement(0, samples)))
    return stretches


class LinkMasks:
    """Gives the mask of each of `LINK_STATES`, at the order and evaluation of one TDI setting."""

    def __init__(self, pipeline: Pipeline, setting: Setting) -> None:
        self._key = (LinkMasks, pipeline, setting)
        names = [setting.variable]  # the telemetry, which has no order, tells no links apart
        if setting.order:
            generation = lookup(setting.variable).generation
            names = [f"{name}{generation}" for name in "XYZ"] + [f"eta_{link}" for link in LINKS]
        self._pipeline = pipeline.with_settings([replace(setting, variable=n) for n in names])
        self._reach = int(8 * pipeline.arm_samples) + 4 * ((setting.order or 0) + 1)
        """The most samples by which TDI moves the edge of a gap."""

    def __call__(self, batch: Batch) -> list[list[Gaps]]:
        """The masks of each mission. All the measures of a batch share them."""
        if self._key not in batch.shared:
            batch.shared[self._key] = [self._masks(gaps) for gaps in batch.telemetry_by_mission]
        masks: list[list[Gaps]] = batch.shared[self._key]
        return masks

    def _masks(self, telemetry: Telemetry) -> list[Gaps]:
        """The masks of one mission.

        A link is missing where the Michelson variables (X, Y, Z) of the spacecraft at both its ends
        are, unless that is near a gap only in other links' intermediary variables, eta. So what no
        eta explains, such as a gap in the clock correction, is charged to each such link.
        """
        masks = self._pipeline.masks(telemetry)
        if len(masks) == 1:
            return masks * len(LINK_STATES)
        michelson, etas = dict(zip("123", masks, strict=False)), masks[3:]  # by spacecraft; by link
        # Most of these sets are equal, so each operation is done once for each different operand.
        both, without = functools.cache(operator.and_), functools.cache(operator.sub)
        near = {eta: eta.spread(-self._reach, self._reach) for eta in set(etas)}
        near_any = Gaps.union(near.values())
        only_near_others = {eta: near_any - gaps for eta, gaps in near.items()}
        missing, places = distinct(
            without(both(*(michelson[end] for end in sorted(link))), only_near_others[eta])
            for link, eta in zip(LINKS, etas, strict=True)
        )
        if len(missing) == 1:
            return missing * len(LINK_STATES)
        needed = [frozenset(places[link] for link in links) for links in _LINKS_LEFT]
        unions = {some: Gaps.union(missing[place] for place in some) for some in set(needed)}
        return [unions[some] for some in needed]


def link_masks(pipeline: Pipeline) -> list[LinkMasks]:
    """A `LinkMasks` for each TDI setting, or none if all the links are always lost together."""
    if pipeline.setup.channels_differ and any(setting.order for setting in pipeline.settings):
        return [LinkMasks(pipeline, setting) for setting in pipeline.settings]
    return []


def distinct(masks: Iterable[Gaps]) -> tuple[list[Gaps], list[int]]:
    """The different masks among some, and the index of each of the masks in that list."""
    indices: dict[Gaps, int] = {}
    places = [indices.setdefault(mask, len(indices)) for mask in masks]
    return list(indices), places


def distinct_in_missions(masks: Iterable[Sequence[Gaps]]) -> tuple[list[Gaps], list[int], Ints]:
    """Each mission's different masks in one list, so that none is worked out twice.

    Also returns the mission of each, and the index in the list of each of `masks`, in the shape
    (masks of a mission, missions).
    """
    different, missions, places = list[Gaps](), list[int](), []
    for mission, (some, indices) in enumerate(map(distinct, masks)):
        places.append(np.add(indices, len(different)))
        different += some
        missions += [mission] * len(some)
    return different, missions, np.transpose(places)
