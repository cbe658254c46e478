"""The measures and the steps that several studies share."""
