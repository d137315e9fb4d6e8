"""Running the model for a study: the evaluator, and what checks, watches and stops it."""
