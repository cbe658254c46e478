"""Moved."""

from gaptdi.measures.running import warn_of_rare_sources as warn_of_rare_sources  # FORWARD
