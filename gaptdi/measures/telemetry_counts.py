"""Moved."""

from gaptdi.measures.counts import TelemetryCounts as TelemetryCounts  # FORWARD
