"""Find the gaps that count as repaired, and what they still cost a gravitational-wave signal.

With `--fill-below` a short gap is filled before time-delay interferometry (TDI), and so is in no
mask. But the fill absorbs some of any signal. That cost was measured by injection, in seconds of a
tone, which is a signal of constant frequency. A merger pays that of its frequency at the time.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from gaptdi.base.arrays import Floats
from gaptdi.core.channels import Channels
from gaptdi.core.gaps import NO_GAPS, Gaps
from gaptdi.core.mission import Telemetry
from gaptdi.imputation.costs import seconds_lost
from gaptdi.science.clusters import GapTimes
from gaptdi.science.mergers import TabulatedMerger
from gaptdi.tdi.pipeline import Pipeline, filled_gaps

Repaired = Mapping[Channels, GapTimes]
"""The gaps that count as repaired, by the channels that they are in."""


def repaired_gaps(
    pipeline: Pipeline, masks: Sequence[Gaps], telemetry: Sequence[Telemetry]
) -> Repaired:
    """Each mission's repaired gaps, but for those whose time is lost to its mask anyway."""
    if pipeline.fill_samples <= 1:
        return {}
    filled, repaired = [filled_gaps(each, pipeline.fill_samples) for each in telemetry], {}
    for channels in sorted({channels for each in filled for channels in each}, key=sorted):
        pairs = zip((each.get(channels, NO_GAPS) for each in filled), masks, strict=True)
        outside = [g.where(mask.samples_within(g.start, g.end) == 0) for g, mask in pairs]
        repaired[channels] = GapTimes.of(outside, pipeline.setup.record.dt)
    return repaired


def absorbed_by_repair(repaired: Repaired, tones: Floats, missions: int) -> Floats:
    """The seconds that repair takes from tones at some frequencies, by mission and tone."""
    absorbed = np.zeros((missions, len(tones)))
    for channels, gaps in repaired.items():
        lengths, length_of = np.unique((gaps.end - gaps.start).round(3), return_inverse=True)
        for tone, costs in enumerate(seconds_lost(channels, lengths, tones[:, None])):
            absorbed[:, tone] += gaps.total(costs[length_of])
    return absorbed


def lost_to_repair(merger: TabulatedMerger, channels: Channels, gaps: GapTimes) -> GapTimes:
    """As many seconds around each filled gap as it costs a tone of the merger's frequency then."""
    middle = (gaps.start + gaps.end) / 2
    half = seconds_lost(channels, gaps.end - gaps.start, merger.frequency_at(middle)) / 2
    return GapTimes(middle - half, middle + half, gaps.mission, gaps.missions)
