"""Moved."""

from gaptdi.science.noise_curve import STANDARD as STANDARD  # FORWARD
from gaptdi.science.noise_curve import Sensitivity as Sensitivity  # FORWARD
