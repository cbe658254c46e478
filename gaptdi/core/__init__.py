"""The things that gaptdi works on: gaps, records, channels, missions, masks and orbits."""
