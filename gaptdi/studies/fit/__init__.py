"""The parts of `fit`: from the rows of a log to a scenario, and the check on that."""
