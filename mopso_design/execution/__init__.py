"""Running the model, here or elsewhere, and keeping what it returned."""
