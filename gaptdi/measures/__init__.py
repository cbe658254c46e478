"""What the studies count in a batch of missions."""
