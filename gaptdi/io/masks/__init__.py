"""One module for each format of mask, which reads it and perhaps writes it."""
