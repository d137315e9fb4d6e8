"""Studies whose results scatter: repeats during a search, and fresh ones after it."""
