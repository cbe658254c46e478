"""Filling short gaps in the beatnotes, so that TDI still cancels the laser noise there."""
