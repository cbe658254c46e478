"""Find when each of the six links is usable, where gaps differ between channels.

A signal does not need all the links: five leave two combinations that are free of laser noise, and
four leave one. A *link state* is a set of missing links that leaves at least one. Each state has a
mask, which holds the time at which any link outside that set is missing. What a signal gathers in
exactly one state then follows from the masks by the inclusion-exclusion principle. That carries the
cost of the gaps' edges along, so a short gap in one link is charged only to what it interrupts.
"""

import functools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gaptdi.base.arrays import Floats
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


def in_each_state(within_masks: Floats) -> Floats:
    """From what each state's mask leaves, along the first axis, what comes in just that state."""
    states = len(within_masks)
    return np.tensordot(_SIGNS[:states, :states], within_masks, 1)


def stretches_in_states(masks: Sequence[Gaps], samples: int) -> list[Gaps]:
    """From the masks of one mission's states, the samples that are in just each state."""
    stretches = []
    for signs, mask in zip(_SIGNS, masks, strict=False):
        fewer_lost = (masks[state] for state in np.flatnonzero(signs < 0).tolist())
        stretches.append(functools.reduce(Gaps.__and__, fewer_lost, mask.complement(0, samples)))
    return stretches


def has_link_states(pipeline: Pipeline) -> bool:
    """Whether some links can be usable while others are not."""
    return pipeline.setup.channels_differ and all(setting.order for setting in pipeline.settings)


class LinkMasks:
    """Gives the mask of each of `LINK_STATES`, at the order and evaluation of one TDI setting."""

    def __init__(self, pipeline: Pipeline, setting: Setting) -> None:
        generation = lookup(setting.variable).generation
        names = [f"{letter}{generation}" for letter in "XYZ"] + [f"eta_{link}" for link in LINKS]
        self._pipeline = pipeline.with_settings([replace(setting, variable=n) for n in names])
        self._reach = int(8 * pipeline.arm_samples) + 4 * ((setting.order or 0) + 1)
        """The most samples by which TDI moves the edge of a gap."""

    def __call__(self, telemetry: Telemetry) -> list[Gaps]:
        """The masks of one mission.

        A link is missing near a gap in its intermediary variable eta, wherever both Michelson
        variables that use it are missing. What no eta explains, such as a gap in the clock
        correction, is charged to every link of those variables.
        """
        masks = self._pipeline.masks(telemetry)
        near = [eta.spread(-self._reach, self._reach) for eta in masks[3:]]
        unexplained = Gaps.union(near).complement(0, self._pipeline.setup.record.samples)
        missing = {
            link: masks[int(link[0]) - 1] & masks[int(link[1]) - 1] & (gaps | unexplained)
            for link, gaps in zip(LINKS, near, strict=True)
        }
        return [
            Gaps.union(gaps for link, gaps in missing.items() if link not in lost)
            for lost in LINK_STATES
        ]


def distinct(masks: list[Gaps]) -> tuple[list[Gaps], list[int]]:
    """The different masks among some, and the index of each of the masks in that list."""
    different = list(dict.fromkeys(masks))
    return different, [different.index(mask) for mask in masks]
