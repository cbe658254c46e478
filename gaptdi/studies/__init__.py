"""One module for each question, whole: its options, its measure and its tables.

Each module here has a public function of its own name, which `gaptdi` offers under that name.
What several studies share is in `common`.
"""
