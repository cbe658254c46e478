"""Opening an input, and reading and writing logs, tables, masks, data, orbits and run folders."""
