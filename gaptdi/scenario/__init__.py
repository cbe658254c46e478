"""What a mission looks like: frozen dataclasses, and the reader that builds them."""
