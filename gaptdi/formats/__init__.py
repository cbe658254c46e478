"""Files in and out: run folders, gap lists, masks and orbits."""
