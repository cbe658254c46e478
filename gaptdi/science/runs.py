"""Moved."""

from gaptdi.science.clusters import GapTimes

Spans = GapTimes  # FORWARD
