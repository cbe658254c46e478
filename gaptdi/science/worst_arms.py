"""Moved."""

from gaptdi.science.laser import worst_arms as worst_arms  # FORWARD
