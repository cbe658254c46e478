"""Moved."""

from gaptdi.tdi.pipeline import fill as fill  # FORWARD
from gaptdi.tdi.pipeline import filled_starts as filled_starts  # FORWARD
