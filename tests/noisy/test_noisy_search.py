"""Searches with ``noisy=True``, judged by the true means that the readings hide."""

import moocore
import numpy as np
import pandas as pd
import pytest
from noisy_plate import STD, four_repeats, plate, read, true

import mopso_design as md


def true_share(table):
    def volume(designs):
        y = pd.DataFrame(true(designs)).query("stress <= 250")
        return moocore.hypervolume(y[["mass", "sag"]].to_numpy(), ref=[4.2, 1.2])

    t, u = np.meshgrid(np.linspace(1, 4, 200), np.linspace(0, 1, 200))
    return volume(table) / volume({"t": t.ravel(), "u": u.ravel()})


def n_broken(result):
    return int((true(result.table)["stress"] > 250).sum())


@pytest.mark.slow
def test_rows_hold_their_limits_and_their_error_bars():
    results = [md.optimize(plate(), "auto", 60, s, noisy=True, batch_size=6) for s in range(5)]
    table, errors = (pd.concat([getattr(r, n) for r in results]) for n in ("table", "errors"))
    misses = (pd.DataFrame(true(table)) - table[list(STD)]).abs() / errors[list(STD)]
    assert (misses < 1.96).to_numpy().mean() > 0.8
    assert sum(map(n_broken, results)) <= 0.05 * len(table)
    assert errors["stress"].median() < STD["stress"] / 2  # Neighbours count.
    assert np.mean([true_share(r.table) for r in results]) > 0.9
    first = results[0]
    assert len(first.history) == 60
    assert list(first.errors) == [*STD, "runs"]
    runs = first.history["repeat_of"].fillna(first.history.index.to_series()).value_counts()
    assert first.errors["runs"].tolist() == runs[first.table.index].tolist()
    assert first.history["repeat_of"].tail(3).notna().all()
    assert (first.near_misses["chance"] < 0.95).all()
    assert "estimates" in first.message


@pytest.mark.slow
@pytest.mark.parametrize(
    ("algorithm", "options"), [("c-agmopso", {}), ("auto", {"surrogate": False})]
)
def test_a_swarm_works_on_means_and_resumes(algorithm, options):
    options |= {"noisy": True, "swarm_size": 10}
    whole = md.optimize(plate(), algorithm, 200, 1, **options)
    assert n_broken(whole) <= 2
    assert true_share(whole.table) > 0.8
    assert whole.errors["runs"].min() >= 1 < whole.errors["runs"].median()

    def stop(progress):
        return progress.n_evaluations > 65

    md.optimize(plate(), algorithm, 200, 1, run_dir="run", callback=stop, **options)
    resumed = md.optimize(plate(), run_dir="run", resume=True, callback=None)
    np.testing.assert_array_equal(resumed.runs.y, whole.runs.y)


def test_a_stored_search_resumes_to_the_same_runs_and_loads():
    options = {"noisy": True, "batch_size": 4, "confidence": 0.9}
    whole = md.optimize(plate(), "auto", 40, 1, **options)
    md.optimize(
        plate(), "auto", 40, 1, run_dir="run", callback=lambda p: p.n_evaluations > 20, **options
    )
    resumed = md.optimize(plate(), run_dir="run", resume=True, callback=None)
    np.testing.assert_array_equal(resumed.runs.y, whole.runs.y)
    pd.testing.assert_frame_equal(md.load("run").errors, whole.errors)


def test_ask_names_its_repeats_also_if_parts_are_built_a_little_off():
    with md.Study(plate(None), max_evaluations=40, seed=1, noisy=True) as study:
        asked = []
        while len(batch := study.ask(8)):
            built = batch.assign(t=(batch["t"] + 1e-4 * batch.index).clip(upper=4))
            results = [read(row, seed=id_) for id_, row in built.iterrows()]
            study.tell(built.join(pd.DataFrame(results, index=batch.index)))
            asked.append(batch)
    repeats = pd.concat(asked).dropna()
    assert 3 <= len(repeats) < 20
    np.testing.assert_array_equal(repeats["u"], study.result.history["u"][repeats["repeat_of"]])
    assert true_share(study.result.table) > 0.8


def test_an_exact_model_loses_five_runs_and_has_no_errors():
    def with_round_off(v):
        return true(v) | {"mass": true(v)["mass"] + 1e-15 * md.current_case().id}

    result = md.optimize(plate(with_round_off), "auto", 60, 1, noisy=True, batch_size=4)
    assert result.history["repeat_of"].count() <= 5
    assert not result.errors[list(STD)].to_numpy().any()
    np.testing.assert_array_equal(result.table["sag"], true(result.table)["sag"])
    assert true_share(result.table) > 0.96


def test_a_wild_reading_an_exact_output_and_failures():
    def rig(v):
        if v["u"] > 0.8:
            raise md.EvaluationError("cracked")
        is_wild = md.current_case().id == 30
        return read(v) | {"mass": v["t"] + v["u"]} | ({"sag": -3.0} if is_wild else {})

    result = md.optimize(plate(rig), "auto", 60, 1, noisy=True, batch_size=6)
    assert result.table["sag"].min() > 0.15
    assert len(result.table) > 8
    assert (result.errors["mass"] == 0).all()
    assert result.history["failed"].sum() < 20


def test_a_small_discrete_space_spends_its_budget_on_repeats():
    variables = [md.Integer("t", 1, 4), md.Choice("u", [0, 0.5, 1])]
    result = md.optimize(plate(variables=variables), "auto", 60, 1, noisy=True, batch_size=6)
    assert (result.status, len(result.history)) == ("max_evaluations", 60)
    assert {(3, 0), (4, 0)} <= set(map(tuple, result.x))
    assert n_broken(result) == 0


def test_an_equality_holds_within_its_error():
    equality = [md.Constraint("stress", equals=200)]
    result = md.optimize(plate(constraints=equality), "auto", 48, 1, noisy=True, batch_size=6)
    assert len(result.table) >= 3
    assert ((result.table["stress"] - 200).abs() <= 0.02 + 1.96 * result.errors["stress"]).all()
    assert (true(result.table)["stress"] - 200).abs().max() < 2 * STD["stress"]


def test_seeds_differ_between_runs_and_follow_the_studys():
    def seeds(seed, **options):
        problem = plate(lambda v: true(v) | {"stress": md.current_case().seed})
        return md.optimize(problem, "mmopso", 30, seed, **options).history["stress"].tolist()

    assert seeds(1) == seeds(1, workers=2)
    assert len({*seeds(1), *seeds(2)}) == 60
    assert md.current_case().seed is None


def test_confirm_judges_rows_by_fresh_runs_alone():
    used = []

    def model(v):
        used.append(md.current_case().seed)
        return read(v)

    starts = [{"t": 4, "u": 0.5}, {"t": 2, "u": 0}, {"t": 2.5, "u": 0}]  # 100, 280 and 250 MPa
    result = md.optimize(plate(model), "auto", 8, 1, noisy=True, initial=starts)
    check = md.confirm(plate(model), result, rows=[0, 1], runs=12, run_dir="check")
    assert len(set(used)) == len(used) == 8 + 24
    assert check.table.index.tolist() == [0]
    own = check.history.query("t == 4")["stress"]
    assert check.table["stress"][0] == pytest.approx(own.mean())
    assert check.errors["stress"][0] == pytest.approx(own.sem() * 2.201 / 1.96, rel=1e-3)
    assert "Confirmed 1 of 2 designs" in check.message
    assert "A limit is broken by design 1." in md.load("check").message
    more = md.confirm(plate(model), result, rows=[0, 1], runs=15, run_dir="check", resume=True)
    assert more.errors["runs"][0] == 15
    with pytest.raises(md.InputError, match="not the id of a design"):
        md.confirm(plate(), result, rows=[99])
    with pytest.raises(md.InputError, match="use confirm"):
        md.refine(plate(), result)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"confidence": 0.9}, "Give noisy=True"),
        ({"noisy": True, "confidence": 95}, "confidence"),
        ({"noisy": True, "gradients": True}, "gradients needs exact results"),
        ({"noisy": True, "patience": 9}, "patience needs exact results"),
    ],
)
def test_options_that_cannot_work_are_refused(options, words):
    with pytest.raises(md.InputError, match=words):
        md.optimize(plate(), "auto", 10, **options)


@pytest.mark.parametrize("algorithm", ["auto", "mmopso"])
def test_known_repeats_are_pooled_with_one_warning(algorithm):
    with pytest.warns(UserWarning, match="Repeats.*'stress'.*noisy=True") as said:
        result = md.optimize(plate(true), algorithm, 1, 1, known=four_repeats())
    assert len(said) == 1
    assert 2.3 not in result.table["t"].tolist()
    assert result.estimates.y[0, 2] == 258.75
    assert result.history["repeat_of"].iloc[1:4].tolist() == [0, 0, 0]


@pytest.mark.filterwarnings("error")
def test_a_repeat_that_was_only_rounded_draws_no_warning():
    assert md.optimize(plate(true), "auto", 1, 1, known=four_repeats([262, 262.31])).success


@pytest.mark.filterwarnings("error")
def test_a_history_that_scatters_draws_the_warning_and_a_rounded_one_does_not():
    with pytest.warns(UserWarning, match="Nearly equal designs differ.*noisy=True"):
        md.optimize(plate(), "auto", 600, 1, surrogate=False)
    rounded = plate(lambda v: {name: float(f"{y:.2g}") for name, y in true(v).items()})
    assert md.optimize(rounded, "auto", 600, 1, surrogate=False).success


def test_a_model_with_its_own_random_numbers_resumes_unless_it_has_changed():
    rng = np.random.default_rng(0)
    md.optimize(plate(lambda v: read(v, rng)), "auto", 12, 1, noisy=True, run_dir="run")
    stored = {"run_dir": "run", "resume": True, "max_evaluations": 14}
    with pytest.raises(md.StorageError, match="has changed"):
        md.optimize(plate(lambda v: read(v, rng) | {"stress": 900}), **stored)
    assert md.optimize(plate(true), **stored).n_evaluations == 14


@pytest.mark.filterwarnings("ignore:Nearly equal designs")
@pytest.mark.slow
def test_a_search_with_many_variables_can_take_the_option_and_drop_it():
    def model(v):
        return read({"t": v["t"], "u": v["u"].mean()})

    problem = plate(model, [md.Real("t", 1, 4), md.Real("u", 0, 1, size=34)])
    md.optimize(problem, "auto", 60, 1, run_dir="run")
    stored = {"run_dir": "run", "resume": True}
    noisy = md.optimize(problem, max_evaluations=140, noisy=True, **stored)
    assert noisy.history["repeat_of"].count() > 20
    assert noisy.errors["stress"].all()
    with pytest.warns(UserWarning, match="Repeats, which were averaged"):
        assert md.optimize(problem, max_evaluations=150, noisy=None, **stored).n_evaluations == 150


@pytest.mark.slow
@pytest.mark.filterwarnings("error:.*seem to scatter")
def test_an_exact_output_that_is_steep_and_on_its_limit_draws_no_warning():
    from mopso_models import welded_beam

    problem = welded_beam()
    problem.driver = md.MOPSODriver(max_evaluations=300, seed=1)
    problem.setup()
    assert problem.run_driver().success
