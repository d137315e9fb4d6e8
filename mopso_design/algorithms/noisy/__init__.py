"""The search on estimates, for results that scatter."""
