"""Scales, steps, conditions and rules, as a mapping from the unit cube to allowed designs."""

import itertools
import json
import math
from decimal import Decimal

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.stats import beta, kstest

import mopso_design as md
from mopso_design.problem.schema import Schema


def problem_of(variables, *constraints):
    return md.DesignProblem(lambda d: {"f": 0.0}, variables, [md.Minimize("f")], constraints)


def region_of(variables, *constraints):
    return problem_of(variables, *constraints).region


def scattered(region, count=300, seed=0):
    return np.random.default_rng(seed).random((count, len(region.cube.free)))


def repaired(region, count=300):
    """The designs for random positions, which must be settled: mapping them again changes none."""
    unit, x = region.allowed(scattered(region, count))
    assert ((unit >= 0) & (unit <= 1)).all()
    np.testing.assert_array_equal(region.allowed(unit)[1], x)
    return x


def sample(region, count=300):
    return region.allowed(region.spread(scattered(region, count), np.random.default_rng(1)))[1]


def total(name="x", linear=True, **limits):
    return md.Constraint("total", function=lambda d: d[name].sum(), linear=linear, **limits)


def test_a_logarithmic_variable_gives_each_decade_the_same_share():
    cube = region_of([md.Real("r", 1e-9, 1.0, log=True)]).cube
    unit = np.linspace(0, 1, 10)[:, None]
    x = cube.decode(unit)
    np.testing.assert_allclose(x[:, 0], 10.0 ** np.arange(-9, 1), rtol=1e-13)
    assert (x[0, 0], x[-1, 0]) == (1e-9, 1.0)
    np.testing.assert_allclose(cube.encode(x), unit, atol=1e-14)
    np.testing.assert_allclose(cube.derivative(x), x * math.log(1e9))


@pytest.mark.parametrize("upper", [2, 7, 1000, 10**6])
def test_every_logarithmic_integer_has_a_cell_of_its_own(upper):
    cube = region_of([md.Integer("n", 1, upper, log=True)]).cube
    values = np.arange(1.0, upper + 1)[:, None]
    np.testing.assert_array_equal(cube.decode(cube.encode(values)), values)
    assert cube.decode(np.array([[0.0], [1.0]])).ravel().tolist() == [1, upper]
    assert cube.decode(np.array([[0.5]]))[0, 0] == round(math.sqrt(0.5 * (upper + 0.5)))


@pytest.mark.parametrize("log", [False, True])
@pytest.mark.parametrize(
    ("lower", "upper", "step"),
    [
        ("0.1", "0.9", "0.1"),
        ("0.5", "6.1", "0.25"),
        ("1e-7", "3.3e-6", "1e-7"),
        ("7.05", "9", ".15"),
    ],
)
def test_steps_are_the_decimals_that_one_would_write(lower, upper, step, log):
    cube = region_of([md.Real("t", float(lower), float(upper), step=float(step), log=log)]).cube
    count = int((Decimal(upper) - Decimal(lower)) / Decimal(step)) + 1
    wanted = [float(Decimal(lower) + i * Decimal(step)) for i in range(count)]
    assert np.unique(cube.decode(np.linspace(0, 1, 5000)[:, None])).tolist() == wanted
    assert cube.size == count


def test_steps_may_be_thirds_or_cross_zero():
    cube = region_of([md.Real("t", [0, -0.3], [1, 0.3], step=[1 / 3, 0.1 * 3])]).cube
    x = cube.decode(np.linspace([0, 0], [1, 1], 50))
    assert np.unique(x[:, 0]).tolist() == [0, 1 / 3, 2 / 3, 1]
    assert np.unique(x[:, 1]).tolist() == [-0.3, 0, 0.3]


@pytest.mark.parametrize("order", list(itertools.permutations(range(3))))
def test_conditions_may_be_nested_in_any_order(order):
    variables = [
        md.Integer("ribs", 0, 2),
        md.Choice("shape", ["flat", "tee"], active_if=lambda d: d["ribs"] > 0),
        md.Integer("flange", 3, 5, active_if=lambda d: d["shape"] == "tee"),
    ]
    region = region_of([variables[i] for i in order])
    wanted = [(0, -1, -1), (1, 0, -1), (2, 0, -1), *itertools.product([1, 2], [1], [3, 4, 5])]
    for x in (repaired(region), region.listing(9)):
        assert {tuple(row) for row in np.nan_to_num(x, nan=-1)[:, np.argsort(order)]} == {*wanted}
    assert region.listing(8) is None
    assert len(np.unique(region.allowed(scattered(region))[0], axis=0)) == 9


def test_a_vector_is_active_entry_by_entry():
    thickness = md.Real("t", 1, 2, size=3, active_if=lambda d: np.arange(3) < d["layers"])
    x = repaired(region_of([md.Integer("layers", 1, 3), thickness]))
    np.testing.assert_array_equal(np.isnan(x[:, 1:]), np.arange(3) >= x[:, :1])


def test_a_sum_is_met_by_the_nearest_design():
    region = region_of([md.Real("x", 0, 1, size=6)], total(equals=1.0))
    unit = scattered(region)
    # The projection onto a simplex, by sorting (Held, Wolfe and Crowder)
    shift = ((np.cumsum(-np.sort(-unit), axis=1) - 1) / np.arange(1, 7)).max(axis=1)
    np.testing.assert_allclose(repaired(region), np.maximum(unit - shift[:, None], 0), atol=1e-14)


@pytest.mark.parametrize("seed", range(6))
def test_random_linear_rules_are_met_close_to_where_slsqp_meets_them(seed):
    rng = np.random.default_rng(seed)
    a, inside = rng.normal(size=(6, 7)), rng.uniform(0.2, 0.8, 7)
    b = a @ inside + [0, 0, 0.1, 0.1, 0.3, 0.3]
    region = region_of(
        [md.Real("x", 0, 1, size=7)],
        md.Constraint("h", equals=b[:2], function=lambda d: a[:2] @ d["x"], linear=True),
        md.Constraint("g", upper=b[2:], function=lambda d: a[2:] @ d["x"], linear=True),
    )
    unit, x = scattered(region, 100), repaired(region, 100)
    np.testing.assert_allclose(x @ a[:2].T - b[:2], 0, atol=1e-12)
    assert all((a[2:] @ row <= b[2:]).all() for row in x)
    limits = [
        {"type": "eq", "fun": lambda z: a[:2] @ z - b[:2]},
        {"type": "ineq", "fun": lambda z: b[2:] - a[2:] @ z},
    ]
    ratios = [
        np.square(row - u).sum()
        / minimize(
            lambda z, u: (z - u) @ (z - u), inside, u, bounds=[(0, 1)] * 7, constraints=limits
        ).fun
        for u, row in zip(unit[:10], x, strict=False)
    ]
    assert 0.999 < np.median(ratios) < 1.5


@pytest.mark.parametrize(("size", "distance"), [(3, 0.1), (6, 0.1), (30, 0.25)])
def test_the_first_sample_of_a_mixture_is_about_uniform(size, distance):
    x = sample(region_of([md.Real("x", 0, 1, size=size)], total(equals=1.0)), 200)
    np.testing.assert_allclose(x.sum(axis=1), 1, atol=1e-13)
    assert kstest(x.ravel(), beta(1, size - 1).cdf).statistic < distance
    assert x.min() > 0


@pytest.mark.parametrize("linear", [True, False])
def test_counts_sum_exactly_and_favour_no_variable(linear):
    region = region_of([md.Integer("x", 0, 24, size=4)], total(equals=24, linear=linear))
    for x in (repaired(region), sample(region)):
        assert (x.sum(axis=1) == 24).all()
        np.testing.assert_allclose(x.mean(axis=0), 6, atol=0.9)
        assert len(np.unique(x, axis=0)) > 240


def test_all_laminates_are_listed():
    region = region_of([md.Integer("x", 0, 24, size=4)], total(equals=24))
    assert len(region.listing(5000)) == math.comb(27, 3)


def test_an_equation_in_whole_numbers_with_few_solutions():
    weights = np.array([17, 29, 43, 101])
    rule = md.Constraint("sum", equals=613, function=lambda d: d["n"] @ weights, linear=True)
    x = repaired(region_of([md.Integer("n", 0, 12, size=4)], rule), 100)
    solutions = {n for n in itertools.product(range(13), repeat=4) if weights @ n == 613}
    found = {tuple(row) for row in x}
    assert found <= solutions
    assert len(found) > len(solutions) / 2


def test_rounding_does_not_cost_a_grid_its_boundary():
    region = region_of([md.Real("x", 0.1, 0.9, step=0.1, size=2)], total(upper=0.3))
    assert sorted(region.listing(99).tolist()) == [[0.1, 0.1], [0.1, 0.2], [0.2, 0.1]]


@pytest.mark.parametrize("start", [0, 2000])
@pytest.mark.parametrize(
    ("limit", "function"),
    [
        ({"lower": 0.2}, lambda d: d["outer"] - d["inner"]),
        ({"upper": 0}, lambda d: d["inner"] + 0.2 - d["outer"]),
        ({"lower": 0.04e-18}, lambda d: 1e-18 * max(d["outer"] - d["inner"], 0) ** 2),
    ],
)
def test_nor_does_it_where_a_rule_is_not_declared_linear(start, limit, function):
    sizes = [md.Real(name, start + 0.1, start + 0.9, step=0.1) for name in ("outer", "inner")]
    region = region_of(sizes, md.Constraint("wall", function=function, **limit))
    walls = np.rint(10 * region.listing(99) @ [1, -1])
    assert np.bincount(walls.astype(int)).tolist() == [0, 0, 7, 6, 5, 4, 3, 2, 1]
    unit = region.cube.encode(region.listing(99))
    np.testing.assert_array_equal(region.allowed(unit)[1], region.listing(99))


def test_a_design_on_a_curved_limit_is_run_and_feasible_but_one_just_beyond_is_not():
    def areas(limit):
        rule = md.Constraint("area", upper=limit, function=lambda d: d["x"].prod())
        problem = problem_of([md.Real("x", 0.1, 0.8, step=0.1, size=2)], rule)
        history = md.optimize(problem, max_evaluations=64, seed=1, surrogate=False).history
        assert history["feasible"].all()
        return np.rint(100 * history["area"])

    assert ((areas(0.08) == 8).sum(), areas(0.08 - 1e-10).max()) == (4, 7)


def test_the_calls_of_conditions_grow_with_their_number_even_in_a_chain():
    calls = []

    def after(i):
        return lambda d: calls.append(i) or d[f"t{i - 1}"] > 1

    variables = [md.Real(f"t{i}", 1, 2, active_if=after(i) if i else None) for i in range(50)]
    for order in (variables, variables[::-1]):
        region, x = region_of(order), np.where([[v.name == "t0" for v in order]], 1.0, 1.5)
        calls.clear()
        assert np.isnan(region.deactivated(x)).sum() == 49
        assert len(calls) <= 3 * 49


def test_a_long_sum_of_steps_is_met_by_the_smallest_move():
    region = region_of([md.Real("x", 0, 1, step=0.1, size=300)], total(equals=136.0))
    x = region.allowed(region.cube.encode(np.full((1, 300), 0.5)))[1]
    assert [each.tolist() for each in np.unique(x, return_counts=True)] == [[0.4, 0.5], [140, 160]]


def test_a_linear_rule_over_every_kind_of_variable():
    region = region_of(
        [
            md.Real("trace", 1e-6, 1, log=True),
            md.Real("filler", 0, 1, step=0.05),
            md.Integer("bags", 1, 100, log=True),
            md.Choice("dyed", [False, True]),
            md.Real("dye", 0, 0.5, active_if=lambda d: d["dyed"]),
            md.Real("fixed", 0.1, 0.1),
        ],
        md.Constraint(
            "total",
            equals=1.0,
            function=lambda d: d["trace"] + d["filler"] + d["bags"] / 100 + d["dye"] + d["fixed"],
            linear=True,
        ),
    )
    for x in (repaired(region), sample(region, 100)):
        np.testing.assert_allclose(np.nan_to_num(x) @ [1, 1, 0.01, 0, 1, 1], 1, atol=1e-12)
        np.testing.assert_array_equal(np.isnan(x[:, 4]), x[:, 3] == 0)
        np.testing.assert_array_equal(x[:, 1], x[:, 1].round(2))
        assert 0.1 < x[:, 3].mean() < 0.9


def test_a_linear_rule_may_depend_on_a_choice():
    rule = md.Constraint("mass", equals=12, function=lambda d: d["rho"] * d["v"].sum(), linear=True)
    x = repaired(region_of([md.Choice("rho", [2.7, 7.8]), md.Real("v", 0, 3, size=2)], rule))
    np.testing.assert_allclose(np.where(x[:, 0], 7.8, 2.7) * x[:, 1:].sum(axis=1), 12, rtol=1e-4)
    assert 0.3 < x[:, 0].mean() < 0.7


def test_limits_that_leave_a_single_design_and_a_box_far_from_zero():
    assert (repaired(region_of([md.Real("x", 0, 0.1, size=3)], total(lower=0.3))) > 0.0999).all()
    gap = md.Constraint("gap", lower=0.5, function=lambda d: d["x"][0] - d["x"][1], linear=True)
    x = repaired(region_of([md.Real("x", 1e11, 1e11 + 1, size=2)], gap))
    assert (x[:, 0] - x[:, 1] > 0.499).all()
    assert np.ptp(x[:, 0]) > 0.4


def two_pockets(d):
    return min(np.linalg.norm(d["x"] - 0.25), np.linalg.norm(d["x"] - 0.75))


#: Each allows a thousandth of the four-dimensional unit box, or less.
NARROW = {
    "two pockets": ({"upper": 0.1}, two_pockets),
    "pass or fail": ({"equals": 1}, lambda d: two_pockets(d) < 0.1),
    "a thin shell": ({"lower": 0.8, "upper": 0.8015}, lambda d: np.linalg.norm(d["x"])),
    "a sphere": ({"equals": 0.8}, lambda d: np.linalg.norm(d["x"])),
    "undefined outside": ({"lower": 0}, lambda d: math.sqrt(0.1 - two_pockets(d))),
}


@pytest.mark.parametrize("name", NARROW)
def test_a_thousandth_of_the_box_is_found_and_covered(name):
    limits, function = NARROW[name]
    rule = md.Constraint("rule", function=function, **limits)
    problem = problem_of([md.Real("x", 0, 1, size=4)], rule)
    (lower,), (upper,) = problem.schema.limits
    for x in (repaired(problem.region, 60), sample(problem.region, 60)):
        assert all(lower <= function({"x": row}) <= upper for row in x)
        assert len(np.unique(x, axis=0)) >= 55
        assert (np.ptp(x, axis=0) > 0.5).all()


def test_a_forbidden_pair_of_options_changes_nothing_else():
    pair = md.Constraint(
        "pair", upper=0, function=lambda d: (d["a"], d["b"]) == ("steel", "anodic")
    )
    options = [md.Choice("a", ["steel", "alu"]), md.Choice("b", ["anodic", "paint"])]
    region = region_of([*options, md.Real("t", 0, 1)], pair)
    x = repaired(region)
    assert x[:, :2].any(axis=1).all()
    assert (x[:, 2] == scattered(region)[:, 2]).mean() > 0.95


def test_the_mapping_does_not_depend_on_what_was_mapped_before():
    rule = md.Constraint("rule", lower=1, function=lambda d: two_pockets(d) < 0.2)
    used, fresh = (region_of([md.Real("x", 0, 1, size=4)], rule) for _ in range(2))
    sample(used, 10)
    np.testing.assert_array_equal(repaired(used, 20), repaired(fresh, 20))


def linear(name, function, **limits):
    return md.Constraint(name, function=function, linear=True, **limits)


@pytest.mark.parametrize(
    ("constraints", "words"),
    [
        ([linear("sum", lambda d: d["a"] + d["n"], lower=11)], "meet sum >= 11\\."),
        ([linear("odd", lambda d: 2 * d["n"], equals=7)], "meet odd = 7"),
        (
            [
                linear("low", lambda d: d["a"] + d["n"], upper=3),
                linear("idle", lambda d: d["a"], upper=0.9),
                linear("high", lambda d: d["n"] - d["a"], lower=4),
            ],
            "meet low <= 3 and high >= 4 together",
        ),
        (
            [
                md.Constraint("idle", upper=5, function=lambda d: d["n"]),
                md.Constraint("area", lower=2, function=lambda d: d["a"] ** 2),
            ],
            "meets area >= 2. The nearest has 1\\.",
        ),
    ],
)
def test_an_empty_region_is_blamed_on_its_constraints(constraints, words):
    region = region_of([md.Real("a", 0, 1), md.Integer("n", 0, 9)], *constraints)
    with pytest.raises(md.InputError, match=words):
        region.explore()


def with_rule(function, **keywords):
    rule = md.Constraint("c", upper=1, function=function, **keywords)
    return problem_of([md.Real("a", 0, 1), md.Real("b", 0, 1)], rule)


def with_conditions(of_a, of_b=None):
    return problem_of(
        [md.Integer("a", 0, 1, active_if=of_a), md.Integer("b", 0, 1, active_if=of_b)]
    )


@pytest.mark.parametrize(
    ("declare", "words"),
    [
        (lambda: md.Real("r", 0, 1, log=True), "'r' has log=True and lower=0"),
        (lambda: md.Real("r", 1, 2, log="yes"), "True or False"),
        (lambda: md.Real("t", 0, 1, step=0), "'t' has step=0"),
        (lambda: md.Real("t", 0, 1, step=2), "fits between its bounds"),
        (lambda: md.Real("t", 0, 1, step=np.nan), "step=nan"),
        (lambda: md.Choice("c", [1, 2], ordered="yes"), "True or False"),
        (lambda: md.Real("t", 0, 1, active_if="ribs > 0"), "active_if of 't' must be a function"),
        (lambda: md.Constraint("c", upper=1, linear=True), "no function="),
        (lambda: with_rule(lambda d: d["a"] * d["b"], linear=True), "'c' has linear=True, but"),
        (lambda: with_rule(lambda d: abs(d["a"] - d["b"]), linear=True), "is not linear"),
        (lambda: with_rule(lambda d: min(d["a"] + d["b"], 1.99), linear=True), "is not linear"),
        (lambda: with_rule(lambda d: d["a"] / d["b"], linear=True), "is not linear"),
        (lambda: with_rule(lambda d: d["mass"]), "asks for 'mass', but is given only"),
        (lambda: with_rule(lambda d: None), "returned None"),
        (lambda: with_rule(lambda d: [d["a"], d["b"]]), "2 values, not 1"),
        (lambda: with_rule(lambda d: d.a), "function of 'c' raised AttributeError"),
        (lambda: with_conditions(lambda d: d["a"] > 0), "active_if of 'a' asks for 'a'"),
        (lambda: with_conditions(lambda d: None), "returned None"),
        (lambda: with_conditions(lambda d: d["b"] == 0, lambda d: d["a"] == 0), "in a circle"),
    ],
)
def test_a_bad_declaration_names_its_cause(declare, words):
    with pytest.raises(md.InputError, match=words):
        declare()


def test_a_schema_goes_through_json_with_or_without_the_optional_fields():
    variables = [
        md.Real("r", 1, 9, log=True, step=0.5, active_if=bool),
        md.Choice("c", [1, 2], ordered=True),
    ]
    schema = problem_of(variables, md.Constraint("g", upper=1, function=len)).schema
    assert Schema.from_json(json.loads(json.dumps(schema.to_json()))) == schema
    plain = problem_of([md.Real("r", 1, 9, log=False)], md.Constraint("g", upper=1)).schema
    stored = {
        "variables": [
            {"name": "r", "units": None, "lower": 1, "upper": 9, "kind": "real", "choices": []}
        ],
        "objectives": [{"name": "f", "units": None, "maximize": False}],
        "constraints": [{"name": "g", "units": None, "lower": None, "upper": 1, "tolerance": 0}],
        "outputs": [],
    }
    assert Schema.from_json(stored) == plain
