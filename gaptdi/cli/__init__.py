"""The commands: the only code that prints. Each loads the API when it runs, not before."""
