"""Outage logs: tables with a row for each gap, or for each stretch of valid time.

A log is read by what it declares in its header, in fixed phrases such as "Times in hours", and by
the user's options. Nothing is guessed from its prose. `reader` ties the other modules together.
"""
