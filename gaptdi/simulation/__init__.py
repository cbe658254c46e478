"""All the drawing: from a scenario, its seed and a realization to the outages of each source.

Events fall due (`arrivals`, `clocks`), change the state of the hardware (`units`), and wait to
become outages (`outages`). Where they depend on earlier events, `engine` takes these steps one
event at a time. `sampler` puts it all together.
"""
