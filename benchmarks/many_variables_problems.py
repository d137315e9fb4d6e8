"""Problems with 46 to 300 variables. Each has derivatives, and a design to start from."""

import runpy
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import numpy as np
import openmdao.api as om
from common import ROOT
from openmdao.test_suite.test_examples.beam_optimization.beam_group import BeamGroup
from scipy.linalg import cho_factor, cho_solve

import mopso_design as md
from mopso_design.arrays import Floats
from mopso_design.problem.model import Model
from mopso_design.study.problems import as_design_problem

DEVELOPED_ON = ["stepped-beam", "mast", "cantilever-200", "schedule", "dtlz2-100"]
#: Written before any tuning, and first run after it.
SET_ASIDE = ["bridge", "fin", "rover"]


@dataclass(frozen=True)
class Case(Model):
    """Two objectives to minimise, and then constraints that hold where they are at most zero.

    Attributes:
        responses: Of designs in rows. Without `derivatives` it must take complex numbers.
        n_equalities: So many of the last constraints must be zero.
        build: Makes the OpenMDAO problem, if it is one.
    """

    responses: Callable[[Floats], Floats]
    lower: Floats
    upper: Floats
    start: Floats
    derivatives: Callable[[Floats], Floats] | None = None
    n_equalities: int = 0
    build: Callable[[], Any] | None = None

    has_coded_derivatives = True

    def run(self, x: Floats) -> Floats:
        return self.responses(x)

    def jacobian(self, x: Floats) -> Floats:
        if self.derivatives is not None:
            return self.derivatives(x)
        return self.responses(x + 1e-30j * np.eye(len(x))).imag.T * 1e30

    def violation(self, y: Floats) -> Floats:
        split = y.shape[1] - self.n_equalities
        return np.maximum(y[:, 2:split], 0).sum(axis=1) + np.abs(y[:, split:]).sum(axis=1)

    def problem(self) -> Any:
        if self.build is not None:
            return self.build()
        n_constraints = self.run(self.start[None]).shape[1] - 2
        declared = md.DesignProblem.from_arrays(print, self.lower, self.upper, 2, n_constraints)
        return md.DesignProblem._of(declared.schema, self, self.start)


def _box(n: int, *values: float) -> list[Floats]:
    return [np.full(n, value) for value in values]


def _tip_load_weights(n: int, length: float) -> Floats:
    """The integral of the squared lever arm over each of a cantilever's `n` elements."""
    return -np.diff(np.linspace(length, 0, n + 1) ** 3) / 3


def cantilever(n: int) -> Case:
    """OpenMDAO's beam example in closed form: volume against compliance."""
    weights = _tip_load_weights(n, 1.0)

    def responses(h: Floats) -> Floats:
        return np.column_stack([0.1 * h.mean(axis=1), (weights * 120 / h**3).sum(axis=1)])

    return Case(responses, *_box(n, 0.01, 10.0, 1.0))


def cantilever_front(n: int) -> Floats:
    """Each height goes as the fourth root of its element's weight, within the bounds."""
    shape = _tip_load_weights(n, 1.0) ** 0.25
    sizes = np.geomspace(0.01 / shape.max(), 10 / shape.min(), 4000)
    return cantilever(n).run(np.clip(sizes[:, None] * shape, 0.01, 10))


def stepped_beam(n: int = 50) -> Case:
    """Vanderplaats' beam: volume against tip deflection, with limits on stress and on h / b."""
    load, length, weights = 5e4, 500.0, _tip_load_weights(n, 500.0)
    moments = load * np.linspace(length, 0, n + 1)[:-1]

    def responses(x: Floats) -> Floats:
        b, h = x[:, :n], x[:, n:]
        deflection = (load * weights * 12 / (2e7 * b * h**3)).sum(axis=1)
        stress = 6 * moments / (b * h**2)
        volume = (b * h).sum(axis=1) * length / n
        return np.column_stack([volume, deflection, stress / 14e3 - 1, h / b / 20 - 1])

    return Case(responses, *np.repeat([[1.0, 5.0], [10.0, 100.0], [5.0, 60.0]], n, axis=1))


def _truss(
    nodes: Floats, bars: Any, fixed: list[int], loads: Floats, areas: tuple[float, float, float]
) -> Case:
    """Steel tubes in a plane: mass against the work of the first load, with stress and buckling.

    `loads` has a column for each load case.
    """
    modulus, strength, tube = 210e9, 200e6, 1.5  # A tube's I is `tube` times its area squared.
    bars, n = np.array(bars), len(bars)
    along = nodes[bars[:, 1]] - nodes[bars[:, 0]]
    lengths = np.linalg.norm(along, axis=1)
    strain = np.zeros((n, len(nodes), 2))
    strain[np.arange(n), bars[:, 1]] = along / lengths[:, None] ** 2
    strain[np.arange(n), bars[:, 0]] = -along / lengths[:, None] ** 2
    free = np.setdiff1d(np.arange(nodes.size), fixed)
    strain, loads = strain.reshape(n, -1)[:, free], loads[free]
    euler = np.pi**2 * modulus * tube / lengths**2

    def solve(area: Floats) -> tuple[Any, Floats, Floats]:
        factor = cho_factor(strain.T * (modulus * area * lengths) @ strain)
        moved = cho_solve(factor, loads)
        return factor, moved, (modulus * strain @ moved).T

    def responses(x: Floats) -> Floats:
        rows = []
        for area in x:
            _, moved, stress = solve(area)
            limits = np.abs(stress) / strength - 1, -stress / (euler * area) - 1
            objectives = 7850 * area @ lengths, loads[:, 0] @ moved[:, 0]
            rows.append(np.concatenate([objectives, *(limit.ravel() for limit in limits)]))
        return np.array(rows)

    def derivatives(area: Floats) -> Floats:
        factor, _, stress = solve(area)
        influence = -modulus * strain @ cho_solve(factor, strain.T) * lengths
        slopes = influence * stress[:, None, :]
        buckling = -slopes + np.eye(n) * (stress / area)[:, None, :]
        return np.vstack(
            [
                7850 * lengths,
                -(stress[0] ** 2) * lengths / modulus,
                *(np.sign(stress)[:, :, None] * slopes / strength),
                *(buckling / (euler * area)[:, None]),
            ]
        )

    return Case(responses, *_box(n, *areas), derivatives)


def _braced(n_bays: int) -> list[tuple[int, int]]:
    """Two chords, a post and both diagonals in each bay, so the truss is indeterminate."""
    pairs = (0, 2), (1, 3), (2, 3), (0, 3), (1, 2)
    return [(2 * bay + a, 2 * bay + b) for bay in range(n_bays) for a, b in pairs]


def mast() -> Case:
    """180 bars under wind and a weight at the top."""
    heights = np.repeat(np.arange(37.0), 2)
    nodes = np.column_stack([np.tile([-1, 1], 37) * (1.5 - heights / 36), heights])
    loads = np.zeros((74, 2))
    loads[:, 0], loads[-2:] = 400.0, (8e3, -3e4)
    return _truss(nodes, _braced(36), [0, 1, 2, 3], loads.reshape(-1, 1), (2e-5, 1e-2, 4e-3))


def bridge() -> Case:
    """121 bars on two supports, loaded along the whole deck or on a third of it."""
    along = np.repeat(np.arange(25.0) * 2, 2)
    nodes = np.column_stack([along, np.tile([0, 1], 25) * (2 + 2 * np.sin(np.pi * along / 48))])
    loads = np.zeros((50, 2, 2))
    loads[::2, 1, 0], loads[:18:2, 1, 1] = -2e4, -5e4
    bars = [(0, 1), *_braced(24)]
    return _truss(nodes, bars, [0, 1, 97], loads.reshape(-1, 2), (1e-4, 2e-2, 8e-3))


def fin(n: int = 80) -> Case:
    """A cooling pin of `n` diameters: volume against thermal resistance, and it must not bend."""
    step = 0.2 / n
    arms = 0.2 - step * np.arange(n)

    def responses(d: Floats) -> Floats:
        area, conductance = np.pi / 4 * d**2, 0.0
        for i in reversed(range(n)):
            conductance = conductance + 25 * np.pi * d[:, i] * step
            conductance = 1 / (1 / conductance + step / (200 * area[:, i]))
        stress = 32 * 20 * arms / (np.pi * d**3)
        return np.column_stack([area.sum(axis=1) * step, 1 / conductance, stress / 1e8 - 1])

    return Case(responses, *_box(n, 1e-3, 3e-2, 1.5e-2))


def schedule(n: int = 60) -> Case:
    """Damp a Van der Pol oscillator: effort against error, with a floor on its speed."""
    step = 6 / n

    def responses(u: Floats) -> Floats:
        position, speed, error, speeds = 1.0 + 0 * u[:, 0], 0 * u[:, 0], 0.0, []
        for force in u.T:
            speed = speed + step * ((1 - position**2) * speed - position + force)
            position = position + step * speed
            error = error + step * (position**2 + speed**2)
            speeds.append(speed)
        floor = -np.column_stack(speeds[2::3]) - 1.5
        return np.column_stack([step * (u**2).sum(axis=1), error, floor])

    return Case(responses, *_box(n, -1.0, 1.5, 0.3))


def rover(n: int = 30) -> Case:
    """`n` waypoints across hills: the energy of the strides against the hazard along the way."""
    rng = np.random.default_rng(0)
    hills, widths = rng.uniform(0.15, 0.85, (12, 2)), rng.uniform(0.06, 0.14, 12)

    def responses(x: Floats) -> Floats:
        ends = np.ones((len(x), 1, 2))
        path = np.concatenate([0.05 * ends, x.reshape(-1, n, 2), 0.95 * ends], axis=1)
        strides = (np.diff(path, axis=1) ** 2).sum(axis=2)
        apart = ((path[:, :, None] - hills) ** 2).sum(axis=3)
        hazard = np.exp(-apart / (2 * widths**2)).sum(axis=2).mean(axis=1)
        return np.column_stack([(n + 1) * strides.sum(axis=1), hazard, strides / 0.1**2 - 1])

    return Case(responses, *_box(2 * n, 0.0, 1.0), np.linspace(0.05, 0.95, n + 2)[1:-1].repeat(2))


def dtlz2(n: int = 100) -> Case:
    def responses(x: Floats) -> Floats:
        radius, angle = 1 + ((x[:, 1:] - 0.5) ** 2).sum(axis=1), np.pi / 2 * x[:, 0]
        return np.column_stack([radius * np.cos(angle), radius * np.sin(angle)])

    return Case(responses, *_box(n, 0.0, 1.0), np.random.default_rng(0).random(n))


@cache
def case(name: str) -> Case:
    if name.startswith("cantilever"):
        return cantilever(int(name.split("-")[1]))
    if name.startswith("beam"):
        return _of_openmdao(partial(beam, int(name.split("-")[1])), n_equalities=0)
    if name == "wing":
        return _of_openmdao(wing, n_equalities=1)
    builders: dict[str, Callable[[], Case]] = {"stepped-beam": stepped_beam, "dtlz2-100": dtlz2}
    builders |= {build.__name__: build for build in (mast, bridge, fin, schedule, rover)}
    return builders[name]()


def _of_openmdao(build: Callable[[], Any], n_equalities: int) -> Case:
    problem = as_design_problem(build())
    bounds = np.array([(column.lower, column.upper) for column in problem.schema.variables]).T

    def responses(x: Floats) -> Floats:
        try:
            return problem.evaluate(x)
        except (ValueError, om.AnalysisError):
            return np.full((len(x), len(problem.schema.responses)), np.nan)

    assert problem.baseline is not None
    return Case(responses, *bounds, problem.baseline, problem.model.jacobian, n_equalities, build)


def beam(n: int) -> om.Problem:
    """OpenMDAO's cantilever example, with its volume as an objective."""

    class Beam(BeamGroup):
        def add_constraint(self, *_: Any, **__: Any) -> None:
            pass

        def add_objective(self, name: str) -> None:
            super().add_objective("volume_comp.volume")
            super().add_objective(name)

    return om.Problem(Beam(E=1.0, L=1.0, b=0.1, volume=0.01, num_elements=n), reports=False)


def wing() -> om.Problem:
    """OpenAeroStruct's aerostructural tutorial with 15 control points of each kind."""
    from openaerostruct.meshing.mesh_generator import generate_mesh

    example = runpy.run_path(str(ROOT / "examples" / "wing.py"))
    shape = {"num_x": 2, "num_y": 15, "wing_type": "CRM", "symmetry": True, "num_twist_cp": 15}
    mesh, twist = generate_mesh(shape)
    surface = example["surface"]() | {"mesh": mesh, "twist_cp": twist}
    surface |= {"thickness_cp": np.linspace(0.05, 0.15, 15), "t_over_c_cp": np.full(15, 0.15)}
    problem = example["cruising"](surface)
    model = problem.model
    model.add_design_var("wing.twist_cp", lower=-10.0, upper=15.0)
    model.add_design_var("wing.thickness_cp", lower=0.005, upper=0.2, scaler=1e2)
    model.add_design_var("wing.geometry.t_over_c_cp", lower=0.08, upper=0.2, scaler=10.0)
    model.add_design_var("alpha", lower=-10.0, upper=10.0)
    model.add_objective("wing.structural_mass", scaler=1e-4)
    model.add_objective("cruise.fuelburn", scaler=1e-5)
    model.add_constraint("cruise.wing_perf.failure", upper=0.0)
    model.add_constraint("cruise.wing_perf.thickness_intersects", upper=0.0)
    model.add_constraint("cruise.L_equals_W", equals=0.0)
    return problem
