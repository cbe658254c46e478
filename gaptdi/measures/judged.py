"""Moved."""

from gaptdi.measures.counts import DutyCycles  # FORWARD

Judged = DutyCycles
