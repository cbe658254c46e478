"""The discrete-event simulation of the sources of gaps whose events depend on earlier ones.

NumPy first draws the random numbers of every event that may happen (`potential_events`). A plain
loop then takes one mission at a time from event to event (`main_loop`), and draws nothing. numba
compiles that loop, so the package is imported only for a scenario that needs it.

`rounds` is the entry point. `state` has the records that the loop works on, and `stage` fills them
from the sources' keys. The rules are in `clocks`, `service` and `unit_sets`.
"""
