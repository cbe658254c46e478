"""Other tools' files: masks, telemetry and orbits."""
