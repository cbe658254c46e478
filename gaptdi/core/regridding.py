"""Moved."""

from gaptdi.core.record import Regridding as Regridding  # FORWARD
