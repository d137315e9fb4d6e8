"""Every test problem by name."""

from __future__ import annotations

import inspect
from collections.abc import Callable

import mopso_design as md

from . import cdtlz, cf, classic, dtlz, uf, wfg, zdt
from .benchmark import Benchmark

# name: (the problem at a chosen size, what sets it apart)
SUITE: dict[str, tuple[Callable[..., Benchmark], str]] = {
    "schaffer": (classic.schaffer, "one variable, convex front"),
    "fonseca": (classic.fonseca, "concave front"),
    "kursawe": (classic.kursawe, "disconnected front"),
    "zdt1": (zdt.zdt1, "convex front"),
    "zdt2": (zdt.zdt2, "concave front"),
    "zdt3": (zdt.zdt3, "front in five pieces"),
    "zdt4": (zdt.zdt4, "convex front behind many local ones"),
    "zdt6": (zdt.zdt6, "concave front, unevenly reached"),
    "dtlz1": (dtlz.dtlz1, "plane behind many local fronts"),
    "dtlz2": (dtlz.dtlz2, "sphere"),
    "dtlz3": (dtlz.dtlz3, "sphere behind many local fronts"),
    "dtlz4": (dtlz.dtlz4, "sphere, unevenly reached"),
    "dtlz5": (dtlz.dtlz5, "degenerate arc"),
    "dtlz6": (dtlz.dtlz6, "degenerate arc, hard to approach"),
    "dtlz7": (dtlz.dtlz7, "disconnected patches"),
    "wfg1": (wfg.wfg1, "mixed front, flat and biased"),
    "wfg2": (wfg.wfg2, "disconnected convex front, non-separable"),
    "wfg3": (wfg.wfg3, "degenerate line, non-separable"),
    "wfg4": (wfg.wfg4, "concave front, multimodal"),
    "wfg5": (wfg.wfg5, "concave front, deceptive"),
    "wfg6": (wfg.wfg6, "concave front, non-separable"),
    "wfg7": (wfg.wfg7, "concave front, biased position"),
    "wfg8": (wfg.wfg8, "concave front, biased distance"),
    "wfg9": (wfg.wfg9, "concave front, biased, deceptive and multimodal"),
    "uf1": (uf.uf1, "convex front, sinusoidal Pareto set"),
    "uf2": (uf.uf2, "convex front, helical Pareto set"),
    "uf3": (uf.uf3, "convex front, multimodal"),
    "uf4": (uf.uf4, "concave front, nearly flat distance"),
    "uf5": (uf.uf5, "front of 21 points"),
    "uf6": (uf.uf6, "line in three pieces"),
    "uf7": (uf.uf7, "line, unevenly reached"),
    "uf8": (uf.uf8, "sphere, three objectives"),
    "uf9": (uf.uf9, "plane in two pieces, three objectives"),
    "uf10": (uf.uf10, "sphere, multimodal, three objectives"),
    "cf1": (cf.cf1, "front of 21 feasible points"),
    "cf2": (cf.cf2, "convex front in three feasible pieces"),
    "cf3": (cf.cf3, "concave front in three feasible pieces"),
    "cf4": (cf.cf4, "line bent by a constraint"),
    "cf5": (cf.cf5, "line bent by a constraint, multimodal"),
    "cf6": (cf.cf6, "curve bent by two constraints"),
    "cf7": (cf.cf7, "curve bent by two constraints, multimodal"),
    "cf8": (cf.cf8, "five feasible arcs, three objectives"),
    "cf9": (cf.cf9, "feasible sectors of a sphere, three objectives"),
    "cf10": (cf.cf10, "feasible sectors, multimodal, three objectives"),
    "c1-dtlz1": (cdtlz.c1_dtlz1, "plane in a thin feasible layer"),
    "c2-dtlz2": (cdtlz.c2_dtlz2, "feasible caps of a sphere"),
    "c3-dtlz1": (cdtlz.c3_dtlz1, "front on linear constraints"),
    "c3-dtlz4": (cdtlz.c3_dtlz4, "front on quadratic constraints"),
}


def get(name: str, **sizes: int) -> Benchmark:
    """Return a test problem, sized by `n_variables`, `n_objectives` and (WFG) `n_position`."""
    if name not in SUITE:
        raise md.InputError(f"There is no test problem {name!r}. Choose from: {', '.join(SUITE)}")
    create, _ = SUITE[name]
    keywords = inspect.signature(create).parameters
    for keyword in sizes:
        if keyword not in keywords:
            raise md.InputError(f"{name} has no size {keyword!r}. It takes {', '.join(keywords)}")
    try:
        return create(**sizes)
    except md.InputError as error:
        raise md.InputError(f"{name}: {error}") from None
