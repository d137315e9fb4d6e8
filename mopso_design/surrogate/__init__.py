"""Models of a model: Gaussian processes, and the transforms of their inputs and outputs."""
