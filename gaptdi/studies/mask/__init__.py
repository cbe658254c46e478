"""The study `mask`, from a user's inputs to one mask. `export` and `apply` build on it."""
