"""Gaps in the form that the science takes."""

import numpy as np

from gaptdi.science.clusters import GapTimes


def gap_times(*missions):
    """From a list of (start, end) in seconds for each mission."""
    edges = np.array([gap for gaps in missions for gap in gaps], dtype=float).reshape(-1, 2)
    mission = np.repeat(np.arange(len(missions)), [len(gaps) for gaps in missions])
    return GapTimes(edges[:, 0], edges[:, 1], mission, len(missions))
