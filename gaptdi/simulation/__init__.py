"""Scenario, seed and realization in; the outages of each source out."""
