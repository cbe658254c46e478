"""Moved."""

from gaptdi.studies.results import home_of as home_of  # FORWARD
from gaptdi.studies.results import origin_of as origin_of  # FORWARD
