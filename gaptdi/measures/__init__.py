"""What the studies count in a batch of missions, and how those counts are summed up.

A measure is a callable that takes a batch of missions and returns a few small arrays by name, with
the mission as their first axis. The Monte Carlo runner applies it on any worker.
"""
