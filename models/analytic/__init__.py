"""Test problems with known fronts: ZDT, DTLZ, WFG, UF, CF, C-DTLZ and three small classics."""

from .benchmark import Benchmark
from .suite import SUITE, get

__all__ = ["SUITE", "Benchmark", "get"]
