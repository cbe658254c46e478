"""All that the commands do, as functions. The package `gaptdi` exports the public ones."""
