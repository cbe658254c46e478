"""Keyed random numbers, estimators and searches. Nothing here knows of missions."""
