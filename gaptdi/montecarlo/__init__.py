"""The runner, and the places where it can run: this process, local processes or a cluster."""
