"""What every layer needs: errors, limits, text, units, options, progress and the file system."""
