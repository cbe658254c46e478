"""Gaps in channels in; gaps in TDI variables out. Nothing here knows of scenarios."""
