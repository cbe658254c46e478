"""The Monte Carlo simulation: draws the outages of each source of gaps, in random missions.

Events fall due (`arrivals`), and then use up spares and wait to become outages (`outages`). Where
they depend on earlier events, and for redundant units, `engine` takes these steps in a
discrete-event simulation. `sampler` puts it all together.
"""
