"""The papers' experiments. docs/reproduction.md says which details had to be inferred."""

from collections.abc import Sequence
from dataclasses import replace

from ...algorithms.papers.agmopso import AgMOPSO
from ...algorithms.papers.maopso import MaOPSO
from ...algorithms.papers.published import PublishedAlgorithm, lattice_size
from ...errors import InputError, check_name
from .plan import Case, Contender, Study, contender_named

_ZDT = [f"zdt{i}" for i in (1, 2, 3, 4, 6)]
_WFG = [f"wfg{i}" for i in range(1, 10)]
_DTLZ = [f"dtlz{i}" for i in range(1, 8)]
_UF = [f"uf{i}" for i in range(1, 11)]
_CONSTRAINED = [*(f"cf{i}" for i in range(1, 11)), "c1-dtlz1", "c2-dtlz2", "c3-dtlz1", "c3-dtlz4"]
#: The hypervolume's corner where it is not 2 in each objective, by problem or by family.
_CORNERS = {
    "wfg": (3, 5),
    "dtlz1": (1, 1, 1),
    "dtlz7": (2, 2, 7),
    "c1-dtlz1": (1, 1, 1),
    "c3-dtlz4": (3, 3, 3),
}


def _as_published(*names: str) -> dict[str, Contender]:
    """The named algorithms. Those of the papers work on the raw objectives, as they did there."""
    named = {name: contender_named(name) for name in names}
    return {
        name: replace(one, normalize=False) if isinstance(one, PublishedAlgorithm) else one
        for name, one in named.items()
    }


def _n_objectives(name: str) -> int:
    return 3 if "dtlz" in name or (name[:2] in ("uf", "cf") and int(name[2:]) >= 8) else 2


def _case(name: str, generations: int, swarm_size: int, sizes: str = "") -> Case:
    corner = _CORNERS.get(name, _CORNERS.get(name[:3], (2,) * _n_objectives(name)))
    return Case(name + sizes, generations * swarm_size, swarm_size, corner, scaled_igd=False)


def _agmopso_case(name: str) -> Case:
    generations = {"zd": 250, "uf": 3000, "cf": 3000}.get(name[:2], 500)
    return _case(name, generations, lattice_size(_n_objectives(name)))


def _many_objective_case(name: str, m: int) -> Case:
    if name in _WFG:
        corner = [1.1 * 2 * i for i in range(1, m + 1)]
    elif name == "dtlz7":
        corner = [2.0] * (m - 1) + [4.0 * m]
    else:
        corner = [0.55 if name == "dtlz1" else 1.1] * m
    return replace(_case(name, 500, lattice_size(m), f":n_objectives={m}"), reference=(*corner,))


def _htl_case(name: str) -> Case:
    return _case(name, 1000 if name in _UF else 500 if name == "dtlz1" else 250, 100)


def _maopso_case(name: str, m: int) -> Case:
    corner = tuple(2 * i + 5 for i in range(1, m + 1))
    return Case(f"{name}:n_objectives={m}", 8000 * m + 5000, reference=corner)


_THIRTY_ONE = [_agmopso_case(name) for name in _ZDT + _WFG + _UF + _DTLZ]
_CROWDING = AgMOPSO(normalize=False, density="crowding")

PRESETS = {
    # Tables II and IV, where every algorithm evicts by crowding distance.
    "agmopso": Study(
        {
            "agmopso": _CROWDING,
            **_as_published("mmopso"),
            "agmopso-i": replace(_CROWDING, immune=False),
            "agmopso-ii": replace(_CROWDING, flight=False),
        },
        _THIRTY_ONE,
        n_seeds=30,
    ),
    # Table III
    "agmopso-niche": Study(
        _as_published("agmopso-niche"),
        _THIRTY_ONE + [_many_objective_case(name, m) for m in (5, 10) for name in _DTLZ + _WFG],
        n_seeds=30,
    ),
    # Table V
    "c-agmopso": Study(
        _as_published("c-agmopso"), [_agmopso_case(name) for name in _CONSTRAINED], n_seeds=30
    ),
    # Table 6
    "mmopso": Study(
        _as_published("mmopso", "mmopso-i", "mmopso-ii"),
        [_case(name, 300, 200) for name in ("schaffer", "fonseca", *_ZDT)]
        + [replace(_case("kursawe", 300, 200), reference=None)]
        + [_case(name, 300, 200, ":n_variables=12,n_position=4") for name in _WFG]
        + [_case(name, 300, 595, ":n_variables=10") for name in _DTLZ],
        n_seeds=30,
    ),
    # Tables 2 and 3, and section 4.5
    "htl-mopso": Study(
        _as_published("htl-mopso", "htl-mopso-cs", "htl-mopso-pso"),
        [_htl_case(n) for n in (*_ZDT, "dtlz1", "dtlz2", "dtlz5", "dtlz7", "uf2", "uf3", "uf7")],
        n_seeds=30,
    ),
    # Table II
    "maopso": Study(
        _as_published("maopso"),
        [_maopso_case(name, m) for name in _WFG for m in (3, 4, 5, 7, 10)],
        n_seeds=30,
    ),
    # Figures 2 to 5
    "maopso-archive": Study(
        {f"maopso-{n}": MaOPSO(normalize=False, archive_size=n) for n in range(60, 201, 10)},
        [_maopso_case("wfg2", m) for m in (3, 4, 5, 7)],
        n_seeds=10,
    ),
}


def preset(name: str, algorithms: Sequence[str] = (), problems: Sequence[str] = ()) -> Study:
    """A paper's study, perhaps on some of its problems only, or with other algorithms.

    A problem named without sizes stands for all its sizes, unless the study has it just so.
    """
    check_name("preset", name, PRESETS)
    study = PRESETS[name]
    contenders = {
        label: study.contenders.get(label) or _as_published(label)[label] for label in algorithms
    }
    chosen = [case for problem in problems for case in _cases_named(problem, study.cases)]
    return Study(
        contenders or study.contenders, list(dict.fromkeys(chosen)) or study.cases, study.n_seeds
    )


def _cases_named(problem: str, cases: Sequence[Case]) -> list[Case]:
    exact = [case for case in cases if case.problem == problem]
    sized = [case for case in cases if case.problem.startswith(f"{problem}:")]
    if not exact + sized:
        listed = " ".join(case.problem for case in cases)
        raise InputError(f"The preset has no problem {problem!r}. Choose from: {listed}")
    return exact or sized
