"""Data that gaps are read from and put into: telemetry, Mojito files, Spritz files and arrays."""
