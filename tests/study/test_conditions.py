"""Runs that are made under other conditions than the nominal ones."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import numpy as np
import pytest

import mopso_design as md
from mopso_design.problem.model import Model
from mopso_design.storage.run_file import read_run
from mopso_design.study.options import Scope
from mopso_design.study.problems import runner_for
from mopso_design.study.running.evaluator import Evaluator
from mopso_design.study.settings import settled


class Shifted(Model):
    def run(self, x):
        return np.hstack([x, 1 - x])

    def run_under(self, x, conditions):
        return self.run(x) + [[row.get("shift", 0)] for row in conditions]


def shifted():
    problem = md.DesignProblem.from_arrays(np.sin, [0.0], [1.0])
    problem.model = Shifted()
    return problem


@pytest.mark.parametrize("threads", [0, 2])
@pytest.mark.parametrize("algorithm", ["auto", "mmopso"])
def test_such_runs_are_paid_for_and_stored_but_never_pass_for_results(tmp_path, threads, algorithm):
    given = {"max_evaluations": 3, "run_dir": tmp_path, "algorithm": algorithm, "seed": 1}
    options = settled(
        given | {"executor": ThreadPoolExecutor(2) if threads else None}, Scope.OPTIMIZE
    )
    x = np.linspace(0, 1, 50)[:, None]
    with runner_for(shifted(), options) as runner:
        study = md.Study.for_model(runner.problem, options)
        with closing(ledger := study.ledger):
            evaluator = Evaluator(ledger, runner)
            evaluator.run(ledger.claim_under(x[:2], [{"shift": -5}, {"shift": np.inf}], 0.05))
            assert (ledger.log.n_runs, ledger.remaining) == (1, 2)
            assert ledger.is_new(x).all()
            evaluator.run(ledger.claim(x[:1]))
            evaluator.run(ledger.claim_under(x, [{"shift": -5}] * 50, 0.05))
            ledger.save()

    log = read_run(tmp_path).log
    assert (log.size, log.n_runs, log.n_pending, log.spent()) == (41, 3, 0, 3.0)
    assert log.y[0].tolist() == [-5, -4]
    assert log.conditions[0] == {"shift": -5}
    assert list(log.failures) == [1]
    assert md.load(tmp_path).history.index.tolist() == [2]

    result = md.optimize(shifted(), run_dir=tmp_path, resume=True, max_evaluations=9, executor=None)
    assert (result.n_evaluations, len(result.history)) == (9, 7)
    assert result.estimates.y.min() >= 0
    assert not result.estimates.failures
