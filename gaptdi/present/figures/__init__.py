"""The figures of the studies and of the report, drawn with Matplotlib."""
