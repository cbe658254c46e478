"""How each study's result is laid out as tables for a terminal. The command line draws them."""
