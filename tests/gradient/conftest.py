import pytest


@pytest.fixture
def few_starts(monkeypatch):
    """Three starts for each end will do for a convex model, and take a third of the time."""
    monkeypatch.setattr("mopso_design.study.solves.reference._FURTHER_STARTS", 1)
