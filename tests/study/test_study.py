"""Designs go out, and results come back in any order."""

import numpy as np
import pandas as pd
import pytest
import rig
from pandas.testing import assert_frame_equal
from support import as_evaluated

import mopso_design as md


def study(**options):
    return md.Study(rig.problem(), **{"max_evaluations": 40, "seed": 1} | options)


@pytest.mark.parametrize("algorithm", ["auto", "c-agmopso", "htl-mopso"])
def test_whole_batches_give_what_optimize_gives(algorithm):
    options = {"algorithm": algorithm, "max_evaluations": 60, "seed": 1, "swarm_size": 10}
    if algorithm == "auto":
        options |= {"batch_size": 10, "surrogate": False}
    expected = md.optimize(rig.problem(rig.measure), **options)
    with study(**options) as told:
        for size in expected.history.groupby("batch").size():
            told.tell(rig.filled_in(told.ask(size)).iloc[::-1])
        assert told.ask(3).empty
    assert_frame_equal(as_evaluated(told.result), as_evaluated(expected))
    assert_frame_equal(told.result.table, expected.table)
    assert told.result.status == "max_evaluations"


def test_any_order_never_repeats_a_design_or_passes_the_budget():
    rng, asked = np.random.default_rng(0), []
    with study(max_evaluations=50) as told:
        while len(batch := told.ask(int(rng.integers(1, 8)))) or len(told.pending):
            asked.append(batch)
            for id_, design in told.pending.sample(frac=0.6, random_state=rng).iterrows():
                if id_ % 9 == 4:
                    told.fail(id_, "the mesh did not close")
                else:
                    told.tell(id_, rig.measure(design))
    designs, history = pd.concat(filter(len, asked)), told.result.history
    assert list(designs.index) == list(history.index) == list(range(50))
    assert not designs.duplicated().any()
    assert set(history.loc[4::9, "message"]) == {"the mesh did not close"}
    good = history[~history["failed"]]
    assert good["mass"].tolist() == rig.filled_in(designs.loc[good.index])["mass"].tolist()
    assert set(history.index[history["on_front"]]) == set(told.result.table.index)


def test_pending_designs_count_against_the_budget():
    with study(max_evaluations=10) as told:
        assert [len(told.ask(4)) for _ in range(4)] == [4, 4, 2, 0]
        assert (len(told.pending), told.result.status) == (10, "waiting")
        assert told.result.table.empty


@pytest.mark.filterwarnings("ignore:mmopso works in whole generations")
@pytest.mark.parametrize("algorithm", ["auto", "mmopso"])
def test_a_study_reopened_for_every_step_asks_what_an_open_one_does(algorithm):
    options = {"algorithm": algorithm, "swarm_size": 8, "max_evaluations": 45}
    study(run_dir="run", **options).close()
    with study(**options) as open_throughout:
        while len(open_throughout.result.history) < 45:
            with md.Study(rig.problem(), run_dir="run", resume=True) as reopened:
                for told in (open_throughout, reopened):
                    told.ask(5)
                    pending = told.pending
                    told.tell(rig.filled_in(pending.iloc[len(pending) // 3 :]))
                assert_frame_equal(reopened.pending, open_throughout.pending, check_exact=True)
    assert_frame_equal(md.load("run").history, open_throughout.result.history, check_exact=True)


GOOD = {"mass": 1.0, "stiffness": 2.0, "stress": 3.0}


@pytest.mark.parametrize(
    ("mistake", "words"),
    [
        (lambda s: s.tell(17, GOOD), "17"),
        (lambda s: s.tell(-1, GOOD), "id"),
        (lambda s: s.fail(17), "17"),
        (lambda s: s.tell(0, GOOD | {"mass": 1.1}), "cannot be changed"),
        (lambda s: s.fail(0, "late"), "cannot be changed"),
        (lambda s: s.tell(1, {"mass": 1.0, "stiffness": 2.0}), "stress"),
        (lambda s: s.tell(1, GOOD | {"stress": None}), "stress"),
        (lambda s: s.tell(1, GOOD | {"mass": "heavy"}), "heavy"),
        (lambda s: s.tell(1, GOOD | {"metal": "wood"}), "wood"),
        (lambda s: s.tell(1, GOOD | {"ribs": 2.5}), "ribs"),
        (lambda s: s.tell(1), "results"),
        (lambda s: s.tell(pd.DataFrame([GOOD, GOOD], index=[1, 17])), "17"),
        (lambda s: s.tell(pd.DataFrame([GOOD, GOOD | {"mass": 5}], index=[1, 1])), "changed"),
        (lambda s: s.tell(rig.filled_in(s.pending).reset_index(drop=True)), "id"),
        (lambda s: s.tell(rig.filled_in(s.pending).set_axis([3, 2, 1])), "sorted without"),
    ],
)
def test_a_mistake_is_named_and_changes_nothing(mistake, words):
    with study(run_dir="run") as told:
        told.ask(4)
        told.tell(0, GOOD)
        before = told.result.history
        with pytest.raises(md.InputError, match=words):
            mistake(told)
        told.tell(0, GOOD)  # Harmless.
        assert list(told.pending.index) == [1, 2, 3]
        assert_frame_equal(told.result.history, before)
        assert_frame_equal(md.load("run").history, before)


def test_a_design_is_kept_as_it_was_built_and_never_tabled_outside_the_bounds():
    with study(run_dir="run") as told:
        batch = told.ask(3)
        told.tell(0, GOOD | {"t": 1.234, "metal": "alloy"})
        told.tell(1, {"t": 4.5, "mass": 0.1, "stiffness": 99.0, "stress": 1.0})
    with study(run_dir="run", resume=True) as told:
        assert told.result.table[["t", "metal"]].to_dict("index") == {
            0: {"t": 1.234, "metal": "alloy"}
        }
        assert told.result.history.loc[1, "t"] == 4.5
        assert not set(told.ask(37)["t"]) & set(batch["t"])


def test_a_papers_algorithm_gives_out_its_generation_and_then_says_that_it_must_wait():
    with study(algorithm="agmopso", swarm_size=10) as told:
        assert [len(told.ask(7)), len(told.ask(7))] == [7, 3]
        told.tell(rig.filled_in(told.pending.iloc[1:]))
        with pytest.warns(UserWarning, match="must wait for the 1 pending"):
            assert told.ask(2).empty
        told.fail(0)
        assert len(told.ask(2)) == 2


def test_a_study_of_an_openmdao_model_can_be_finished_by_optimize():
    from mopso_models import two_bar_truss

    with md.Study(two_bar_truss(), max_evaluations=30, seed=1, run_dir="run") as told:
        batch = told.ask(5)
    result = md.optimize(two_bar_truss(), max_evaluations=30, run_dir="run", resume=True)
    assert len(result.history) == 30
    assert_frame_equal(result.history.loc[batch.index, batch.columns], batch)


def test_a_closed_study_and_a_problem_with_no_function_say_so():
    with study() as told:
        pass
    with pytest.raises(md.InputError, match="closed"):
        told.ask()
    with pytest.raises(md.InputError, match="Study"):
        md.optimize(rig.problem())


def test_auto_is_still_a_generator_for_algorithms_that_build_on_it():
    class Wrapped:
        def search(self, space, rng):
            yield from md.Auto(surrogate=False).search(space, rng)

    wrapped, own = (
        md.optimize(rig.problem(rig.measure), algorithm, 300, 1, front_size=20)
        for algorithm in (Wrapped(), md.Auto(surrogate=False))
    )
    assert wrapped.n_evaluations == 300
    np.testing.assert_allclose(wrapped.f.max(axis=0), own.f.max(axis=0), rtol=0.1)
