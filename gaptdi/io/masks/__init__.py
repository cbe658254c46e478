"""One module for each format of mask. `table.py` lists them."""
