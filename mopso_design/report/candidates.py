"""The designs that a report offers."""

from ..analysis.candidates import Candidates

__all__ = ["Candidates"]
