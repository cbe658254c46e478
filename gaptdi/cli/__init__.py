"""The command line, which parses options and prints results. It draws no conclusions of its own.

No module here imports a study at its top, so that `gaptdi --help` starts at once.
"""
