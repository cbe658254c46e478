"""The study `mask`, from a user's inputs to one mask. `export` and `apply` build on it."""

from gaptdi.studies.mask.study import mask as mask  # FORWARD
