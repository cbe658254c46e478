"""Measure for how long each mission has six, five, four or fewer laser links.

Link `ij` carries light to spacecraft `i` from `j`. It needs its science beatnote `sci_ij`, and the
optical benches at both of its ends, `ij` and `ji`. A bench needs its reference and its test-mass
beatnote. So the loss of a science beatnote costs one link, and that of a bench costs both links of
its arm. The count is of the telemetry, and does not depend on how time-delay interferometry (TDI)
is evaluated.
"""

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


def with_fewer_links(telemetry: Telemetry) -> dict[int, Gaps]:
    """For each number from 6 down to 1, the samples in which fewer links than that measure."""
    fewer = dict.fromkeys(range(len(LINKS), 0, -1), Gaps())
    for link in LINKS:
        needed = channels_of_link(link)
        down = Gaps.union(gaps for channels, gaps in telemetry.items() if channels & needed)
        fewer = {n: gaps | (fewer[n + 1] & down if n < 6 else down) for n, gaps in fewer.items()}
    return fewer


def samples_by_links(batch: Batch) -> Arrays:
    """Measure `link_samples`: the samples in each of `LINK_COUNTS`, as (missions, modes)."""
    fewer, timeline = with_fewer_links(batch.telemetry("all")), batch.timeline
    at_most = [np.full(len(batch), timeline.samples)]
    at_most += [timeline.missing(fewer[links]) for links in LINK_COUNTS[:-1]]
    return {"link_samples": -np.diff(np.stack(at_most, axis=1), append=0)}
