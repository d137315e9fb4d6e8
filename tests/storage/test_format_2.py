"""Every later release must pass these with the files as they are."""

import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path
from zlib import crc32

import numpy as np
import pytest
from pandas.testing import assert_frame_equal
from support import as_evaluated, bowl_model

import mopso_design as md


def strut(v):
    """The model of the stored fixture. It must never change."""
    if v["t"] > 1.8:
        raise md.EvaluationError("does not fit")
    mass = v["t"] * {"S": 1.0, "M": 2.0, "L": 3.0}[v["size"]] + (v["rib"] if v["ribs"] else 0)
    return {"mass": mass, "stiffness": mass * v["t"] + v["k"] ** 0.1, "stress": 10 / mass}


STRUT = md.DesignProblem(
    strut,
    [
        md.Real("t", 0.25, 2, step=0.05, units="mm"),
        md.Real("k", 1, 1e6, log=True),
        md.Choice("size", ["S", "M", "L"], ordered=True),
        md.Integer("ribs", 0, 3),
        md.Real("rib", 0.1, 1, active_if=lambda v: v["ribs"] > 0),
    ],
    [md.Minimize("mass", units="kg"), md.Maximize("stiffness")],
    [
        md.Constraint("stress", upper=12.0, units="MPa"),
        md.Constraint("depth", upper=4.0, function=lambda v: v["t"] + v["ribs"], linear=True),
    ],
)


@pytest.fixture(autouse=True)
def _stored_files(_in_a_scratch_directory):
    shutil.copytree(Path(__file__).parent / "format-2", "run")


def test_a_search_opens_whole():
    """It holds 2 known designs, 28 that were run, 2 told and 3 pending."""
    stored = md.load("run")
    history = stored.history
    assert (stored.seed, stored.status, stored.n_evaluations) == (7, "waiting", 30)
    assert history["known"].tolist() == [True] * 2 + [False] * 30
    assert (history["seconds"][2:30] > 0).all()
    assert history["batch"][2:].is_monotonic_increasing
    assert set(history["message"]) == {"", "EvaluationError: does not fit", "slipped"}
    assert [Path(folder).name for folder in history["folder"][2:30]] == list(map(str, range(2, 30)))
    assert (history["rib"].isna() == (history["ribs"] == 0)).all()
    assert history.loc[30, "k"] == 1234.5  # As it was built.
    assert len(stored.table) > 3
    for _, row in history[~history["failed"]].iterrows():
        assert strut(row) == pytest.approx(dict(row[["mass", "stiffness", "stress"]]))
        assert row["depth"] == pytest.approx(row["t"] + row["ribs"])


def test_a_search_continues_with_its_pending_designs():
    stored = md.load("run")
    with md.Study(STRUT, run_dir="run", resume=True) as study:
        pending = study.pending
    assert list(pending.index) == [32, 33, 34]
    more = md.optimize(STRUT, max_evaluations=45, run_dir="run", resume=True)
    assert_frame_equal(as_evaluated(more)[:32], as_evaluated(stored))
    assert more.history.loc[pending.index, "k"].tolist() == pending["k"].tolist()
    assert list(more.history.index) == list(range(47))


def test_a_reference_front_opens_whole_and_continues():
    stored = md.load("run/reference.sqlite")
    assert stored.n_gradients > 0
    assert len(stored.solves) >= len(stored.table) == 4
    np.testing.assert_allclose(np.sqrt(stored.f).sum(axis=1), 1, atol=1e-4)
    problem = bowl_model(partials="cs")[0]
    more = md.reference_front(problem, 6, run_dir="run/reference.sqlite", resume=True)
    assert len(more.table) == 6
    assert_frame_equal(as_evaluated(more)[: len(stored.history)], as_evaluated(stored))


def test_a_front_that_was_stored_without_its_results_is_chosen_anew():
    """Ctrl-C during `tell` could leave a file of format 2 so."""
    with closing(sqlite3.connect("run/run.sqlite")) as database, database:
        database.execute("UPDATE meta SET value = '[2, 33]' WHERE key = 'front'")
    stored = md.load("run")
    assert (len(stored.table) > 3, stored.n_pending) == (True, 3)
    with md.Study(STRUT, run_dir="run", resume=True) as study:
        assert_frame_equal(study.result.table, stored.table)


def test_changes_that_were_set_aside_are_taken_in():
    with closing(sqlite3.connect("run/run.sqlite")) as database:
        id_, x, y, _, batch, move = database.execute("SELECT * FROM pending").fetchone()
    y = np.full(len(y) // 8, np.nan).tobytes()
    row = [id_, {"hex": x.hex()}, {"hex": y.hex()}, "late", crc32(y, crc32(x)), batch, None, move]
    line = json.dumps([["evaluations", [*row, 0, None, None]]])
    Path("run/run.overflow").write_text(f"\n{line}\n")
    assert md.load("run").history.loc[32, "message"] == "late"
    with md.Study(STRUT, run_dir="run", resume=True) as study:
        study.fail(33)
    assert not Path("run/run.overflow").exists()
    assert md.load("run").history.loc[32:, "message"].tolist() == ["late", "Told as failed"]


def test_a_resume_names_the_case_folders_that_the_format_did_not_keep():
    with pytest.warns(UserWarning, match="Give case_dir= again"):
        md.optimize(STRUT, run_dir="run", resume=True)
