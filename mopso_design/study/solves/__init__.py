"""Work for SciPy's solvers: reference fronts, refinements, and the sweep within a search."""
