"""The engine: asking, telling, the budget, stopping and resuming."""
