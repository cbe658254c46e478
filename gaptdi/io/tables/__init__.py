"""Tables as people type them, and CSV as gaptdi writes it."""
