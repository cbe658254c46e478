"""The commands: the only code that prints.

A module here that has a `command` is a command. None imports a study at its top, so that
`gaptdi --help` starts at once.
"""
