"""Data that gaps are put into: telemetry, Mojito files, Spritz files and arrays."""
