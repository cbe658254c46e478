"""Measure for how long each mission has six, five, four or fewer laser links.

Link `ij` carries light to spacecraft `i` from `j`. It needs its science beatnote `sci_ij`, and the
optical benches at both of its ends, `ij` and `ji`. A bench needs its reference and its test-mass
beatnote. So the loss of a science beatnote costs one link, and that of a bench costs both links of
its arm. The count is of the telemetry, and does not depend on how time-delay interferometry (TDI)
is evaluated.
"""

from itertools import pairwise

import numpy as np

from gaptdi.core.batch import Batch
from gaptdi.core.channels import LINKS, Channels
from gaptdi.core.gaps import Gaps
from gaptdi.core.mission import Telemetry
from gaptdi.montecarlo.runner import Arrays

LINK_COUNTS = (6, 5, 4, 3)
"""The modes that are told apart. The last stands for three links or fewer."""


def channels_of_link(link: str) -> Channels:
    """The channels without any one of which a link is down."""
    benches = (f"{kind}_{end}" for kind in ("ref", "tmi") for end in (link, link[::-1]))
    return frozenset([f"sci_{link}", f"eta_{link}", *benches])


def with_fewer_links(telemetry: Telemetry, links: int) -> Gaps:
    """The samples in which fewer than so many links measure."""
    needs = [channels_of_link(link) for link in LINKS]
    # Most gaps take every link. They are set aside, so that only the few others are intersected.
    partial = {c: gaps for c, gaps in telemetry.items() if not all(c & each for each in needs)}
    down = [Gaps()] * (len(LINKS) + 1 - links)  # entry k: more than k links are down
    for needed in needs:
        gaps = Gaps.union(gaps for channels, gaps in partial.items() if channels & needed)
        down = [down[0] | gaps, *(more | (fewer & gaps) for fewer, more in pairwise(down))]
    return Gaps.union([down[-1], *(gaps for c, gaps in telemetry.items() if c not in partial)])


def samples_by_links(batch: Batch) -> Arrays:
    """Measure `link_samples`: the samples in each of `LINK_COUNTS`, as (missions, modes)."""
    telemetry, timeline = batch.telemetry("all"), batch.timeline
    at_most = [np.full(len(batch), timeline.samples)]
    at_most += [timeline.missing(with_fewer_links(telemetry, n)) for n in LINK_COUNTS[:-1]]
    return {"link_samples": -np.diff(np.stack(at_most, axis=1), append=0)}
