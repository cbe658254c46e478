"""Results on disk: run folders, their manifests, and publishing a folder whole."""
