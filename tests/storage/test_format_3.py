"""Every later release must pass these with the files as they are.

Each folder of ``format-3`` holds one kind of run. ``expected.json`` has what each gave when it was
written.
"""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from pandas.testing import assert_frame_equal
from support import bowl_model

import mopso_design as md

STORED = Path(__file__).parent / "format-3"
KINDS = ["lab", "noisy", "reliable", "coarse", "sample", "reference", "refinement", "derivatives"]


def strip(v, error=0.0):
    """The model of the stored fixtures. It must never change."""
    t, w = v["t"], v["w"]
    if t > 3.7:
        raise md.EvaluationError("does not fit")
    mode = "yield" if t > 2 else "buckling"
    return {"mass": t * w, "sag": (1 + error) / (w * t**3), "stress": 4 / (w * t**2), "mode": mode}


def scattering(v):
    return strip(v, np.random.default_rng(md.current_case().seed).normal(0, 0.05))


def problem(function=strip, outputs=()):
    return md.DesignProblem(
        function,
        [md.Real("t", 1, 4, units="mm"), md.Real("w", 1, 2)],
        [md.Minimize("mass", units="kg"), md.Minimize("sag")],
        [md.Constraint("stress", upper=1.5)],
        outputs=outputs,
    )


def summary(result):
    history = result.history.drop(columns="on_front").astype(object)
    return {
        "history": history.where(history.notna(), None).to_dict("split"),
        "counts": [result.n_evaluations, result.n_gradients, result.n_pending, len(result.solves)],
        "ending": [result.status, result.seed, result.table.index.tolist()],
    }


@pytest.fixture(autouse=True)
def _stored_files(_in_a_scratch_directory):
    shutil.copytree(STORED, ".", dirs_exist_ok=True)


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_of_run_opens_whole(kind):
    expected = json.loads(Path("expected.json").read_text(encoding="utf-8"))[kind]
    assert summary(md.load(kind)) == expected


def test_a_labs_records_open_and_continue():
    with md.Study(problem(outputs=["mode"]), run_dir="lab", resume=True) as study:
        assert list(study.pending.index) == [18, 19]
        study.tell(18, {"sag": 0.1, "stress": 0.5})
    history = study.result.history
    assert history.loc[18, "mass"] == 4.5  # It was told in part.
    assert history.loc[14, ["t", "mass", "corrections"]].tolist() == [2.5, 2.1, "mass was 21.0"]
    assert history.loc[16, ["withdrawn", "note"]].tolist() == [True, "wrong specimen"]
    assert history.index[history["known"]].tolist() == [0, 1, 20]
    more = md.optimize(problem(outputs=["mode"]), run_dir="lab", resume=True, case_dir=None)
    assert (more.n_evaluations, more.settings["retries"]) == (24, 1)


@pytest.mark.parametrize(
    ("kind", "go_on"),
    [
        ("noisy", lambda **o: md.optimize(problem(scattering), max_evaluations=24, **o)),
        ("reliable", lambda **o: md.optimize(problem(), max_evaluations=44, **o)),
        ("coarse", lambda **o: md.optimize(problem(), max_evaluations=14, coarse=COARSE, **o)),
        ("reference", lambda **o: md.reference_front(bowl_model(partials="cs")[0], 4, **o)),
    ],
)
def test_a_run_continues_with_its_ids(kind, go_on):
    stored = md.load(kind)
    more = go_on(run_dir=kind, resume=True)
    assert more.n_evaluations > stored.n_evaluations
    columns = [column.name for column in stored.schema.columns]
    assert_frame_equal(more.history.loc[stored.history.index, columns], stored.history[columns])


COARSE = problem(lambda v: strip(v, error=0.1))
