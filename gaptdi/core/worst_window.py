"""Moved."""

from gaptdi.core.timeline import most_missing as most_missing  # FORWARD
