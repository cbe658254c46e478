"""Moved."""

from gaptdi.stats.estimates import effective_count as effective_count  # FORWARD
