"""All the drawing: from a scenario, its seed and a realization to the outages of each source.

Events fall due (`arrivals`), and then use up spares and wait to become outages (`outages`). Where
they depend on earlier events, and for redundant units, `engine` takes these steps one event at a
time. `sampler` puts it all together.
"""
