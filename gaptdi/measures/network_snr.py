"""Measure the share of a signal's signal-to-noise ratio (SNR) that all the links keep together.

Where gaps differ between channels, some combinations of time-delay interferometry (TDI) go on while
others are missing. The squared SNR is then a sum over the states of the links, each of which is a
set of missing ones: what comes in that state, times the share that its remaining links hold.
"""

from functools import partial

import numpy as np

from gaptdi.core.batch import Batch
from gaptdi.measures.link_states import LinkMasks, distinct, in_each_state
from gaptdi.measures.snr import KeptShares, SnrKept, as_arrays
from gaptdi.montecarlo.runner import Arrays
from gaptdi.science.response import LINK_STATES, sky_averaged_share


class NetworkSnr:
    """Measures the SNR kept by all the links that are left, where gaps differ between channels.

    Time with five links or with four counts for the share of a sky-averaged signal's SNR² that
    they hold. For a merger that share is the mean over its spectrum.
    """

    NAME = "network_snr_kept_pct"

    def __init__(self, snr: SnrKept) -> None:
        self._snr, signals = snr, snr.signals
        self._links = [LinkMasks(snr.pipeline, setting) for setting in snr.pipeline.settings]
        light_time = signals.noise.light_time
        shares = [partial(sky_averaged_share, light_time=light_time, lost=s) for s in LINK_STATES]
        tones = np.array([label["frequency_hz"] for label in snr.labels[: snr.tone_count]])
        self._of_tones = np.array([share(tones) for share in shares])
        self._of_mergers = np.array(
            [[merger.mean_over_spectrum(share) for merger in signals.mergers] for share in shares]
        )

    def __call__(self, batch: Batch) -> Arrays:
        arrays = as_arrays([self._kept(batch, links) for links in self._links], self.NAME)
        return {name: arrays[name] for name in (self.NAME, f"each_{self.NAME}")}

    def _kept(self, batch: Batch, links: LinkMasks) -> KeptShares:
        tones, mergers = [], []
        for mission, times in zip(batch.missions, self._snr.times(batch), strict=True):
            telemetry = mission.telemetry()
            masks, places = distinct(links(telemetry))
            kept = self._snr.kept_with(masks, [telemetry] * len(masks), [times] * len(masks))
            tones.append((in_each_state(kept.tones[places]) * self._of_tones).sum(axis=0))
            by_state = in_each_state(np.array(kept.mergers)[places])
            mergers.append((by_state * self._of_mergers[:, None]).sum(axis=0).clip(0, 1))
        return KeptShares(np.clip(tones, 0, 1), np.full_like(tones, np.nan), mergers)
