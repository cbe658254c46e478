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
from gaptdi.montecarlo.runner import Arrays

LINK_COUNTS = (6, 5, 4, 3)
"""The modes that are told apart. The last stands for three links or fewer."""


def channels_of_link(link: str) -> Channels:
    """The channels without any one of which a link is down."""
    benches = (f"{kind}_{end}" for kind in ("ref", "tmi") for end in (link, link[::-1]))
    return frozenset([f"sci_{link}", f"eta_{link}", *benches])


def samples_by_links(batch: Batch) -> Arrays:
    """Measure `link_samples`: the samples in each of `LINK_COUNTS`, as (missions, modes)."""
    telemetry, timeline = batch.telemetry("all"), batch.timeline
    one, two, three = Gaps(), Gaps(), Gaps()  # the samples with at least so many links down
    for link in LINKS:
        needed = channels_of_link(link)
        down = Gaps.union(gaps for channels, gaps in telemetry.items() if channels & needed)
        one, two, three = one | down, two | (one & down), three | (two & down)
    at_least = [np.full(len(batch), timeline.samples), *map(timeline.missing, (one, two, three))]
    return {"link_samples": -np.diff(np.stack(at_least, axis=1), append=0)}
