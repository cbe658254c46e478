"""All the drawing: from a scenario, its seed and a realization to the outages of each source.

Events fall due (`arrivals`, `clocks`), use up spares (`spares`), and wait to become outages
(`outages`). Where they depend on earlier events, `engine` takes these steps one event at a time. So
it does for redundant units (`unit_sets`, `failure_clocks`). `sampler` puts it all together.
"""
