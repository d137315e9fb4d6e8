"""Multi-seed comparisons of algorithms."""
