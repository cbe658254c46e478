"""The parts of the studies that lead to a decision: `compare`, `budget` and `optimize`."""
