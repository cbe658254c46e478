"""The release number, apart so that every layer and the build can read it."""

__version__ = "1.2.0"
