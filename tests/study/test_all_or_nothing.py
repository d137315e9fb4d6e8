"""Each change to a study is all or nothing, in memory and on disk."""

import shutil
import sys
import tempfile
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import plate
import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule

import mopso_design as md
from mopso_design.storage import store


def interrupted(call, at):
    """Raise KeyboardInterrupt at the `at`-th line that the engine runs. Returns whether it did."""
    engine = tuple(f"mopso_design.{name}." for name in ("study", "data", "storage"))

    def count(frame, event, _):
        nonlocal at
        if not frame.f_globals.get("__name__", "").startswith(engine):
            return None
        if event == "line" and (at := at - 1) == 0:
            raise KeyboardInterrupt
        return count

    before = sys.gettrace()
    sys.settrace(count)
    try:
        call()
    except KeyboardInterrupt:
        return True
    finally:
        sys.settrace(before)
    return False


@pytest.fixture(autouse=True)
def _own_lock(monkeypatch):
    """A trace function can raise just before `with` releases a lock. No later test must wait."""
    monkeypatch.setattr(store, "_writing", threading.RLock())


def rows_of(result):
    """What a result holds: for each id, its mass, or what became of it."""
    runs, rows = result.runs, dict.fromkeys(result.pending_ids.tolist(), "pending")
    for row, id_ in enumerate(runs.ids.tolist()):
        state = "withdrawn" if runs.withdrawn[row] else "failed" if runs.failed[row] else None
        rows[id_] = state or runs.y[row, 0]
    return rows


class StoredStudy(RuleBasedStateMachine):
    """Drives a stored study, and keeps in a plain dict what it should hold."""

    @initialize(algorithm=st.sampled_from(["auto", "mmopso"]))
    def begin(self, algorithm):
        self.directory, self.budget, self.rows, self.free = Path(tempfile.mkdtemp()), 30, {}, set()
        options = {"surrogate": False} if algorithm == "auto" else {}
        self.study = md.Study(
            plate.problem(), algorithm, 30, 1, swarm_size=4, run_dir=self.directory, **options
        )

    def teardown(self):
        if hasattr(self, "study"):
            self.study.close()
            shutil.rmtree(self.directory)

    def ids(self, *, pending):
        return [i for i, row in self.rows.items() if (row == "pending") == pending]

    def change(self, call, changes, at):
        """Make a change, perhaps interrupted. Then the study holds all of it, or none."""
        was_cut = interrupted(call, at) if at else call() and False
        if not was_cut or rows_of(self.study.result) != self.rows:
            self.rows |= changes

    moments = st.one_of(st.none(), st.integers(1, 400))

    @rule(n=st.integers(1, 5), at=moments)
    def ask(self, n, at):
        interrupted(lambda: self.study.ask(n), at or -1)
        new = sorted(set(self.study.pending.index) - set(self.rows))
        assert new == list(range(len(self.rows), len(self.rows) + len(new)))
        assert len(new) <= n
        self.rows |= dict.fromkeys(new, "pending")

    @precondition(lambda self: self.ids(pending=True))
    @rule(n=st.integers(1, 4), at=moments)
    def tell(self, n, at):
        batch = plate.filled_in(self.study.pending[-n:])
        self.change(lambda: self.study.tell(batch), batch["m"].to_dict(), at)

    @precondition(lambda self: self.ids(pending=True))
    @rule(at=moments)
    def fail(self, at):
        id_ = self.ids(pending=True)[0]
        self.change(lambda: self.study.fail(id_), {id_: "failed"}, at)

    @precondition(lambda self: self.ids(pending=False))
    @rule(data=st.data(), mass=st.floats(2, 5), at=moments)
    def correct(self, data, mass, at):
        id_, mass = data.draw(st.sampled_from(self.ids(pending=False))), round(mass, 2)
        outputs = {"m": mass, "s": 1.0}
        self.change(lambda: self.study.tell(id_, outputs, replace=True), {id_: mass}, at)

    @precondition(lambda self: self.rows)
    @rule(data=st.data(), at=moments)
    def withdraw(self, data, at):
        id_ = data.draw(st.sampled_from(list(self.rows)))
        self.change(lambda: self.study.withdraw(id_), {id_: "withdrawn"}, at)

    @precondition(lambda self: self.ids(pending=True))
    @rule()
    def tell_a_table_with_an_unknown_id(self):
        batch = plate.filled_in(self.study.pending)
        with pytest.raises(md.InputError):
            self.study.tell(batch.rename(index={batch.index[-1]: 999}))

    @rule(with_known=st.booleans())
    def reopen(self, with_known):
        self.study.close()
        design = {"t": 1 + len(self.rows) / 101, "u": 0.123}
        known = [design | plate.measure(design)] * with_known
        self.study = md.Study(plate.problem(), run_dir=self.directory, resume=True, known=known)
        if with_known:
            self.free.add(len(self.rows))
            self.rows[len(self.rows)] = known[0]["m"]

    @rule(more=st.integers(0, 3))
    def let_the_model_go_on(self, more):
        self.study.close()
        self.budget = max(len(self.rows) - len(self.free) + more, 1)
        problem, place = plate.problem(plate.measure), {"run_dir": self.directory, "resume": True}
        history = md.optimize(problem, max_evaluations=self.budget, **place).history
        ran = history.drop(index=self.ids(pending=False))
        self.rows |= plate.measure(ran)["m"].to_dict()
        assert len(self.rows) - len(self.free) == self.budget
        self.budget += 10
        self.study = md.Study(plate.problem(), max_evaluations=self.budget, **place)

    @invariant()
    def memory_and_disk_hold_what_they_should(self):
        for result in (self.study.result, md.load(self.directory)):
            assert rows_of(result) == self.rows
            assert result.n_evaluations == len(self.ids(pending=False)) - len(self.free)
            assert result.n_evaluations + result.n_pending <= self.budget
            assert all(isinstance(self.rows[id_], float) for id_ in result.front_ids)


TestStoredStudy = pytest.mark.filterwarnings("ignore")(StoredStudy.TestCase)
TestStoredStudy.settings = settings(
    max_examples=15, stateful_step_count=20, deadline=None, derandomize=True, database=None
)


@pytest.mark.parametrize("stride", [23, pytest.param(1, marks=pytest.mark.slow)])
def test_ctrl_c_at_any_line_of_tell_leaves_all_or_nothing(stride):
    with plate.study(max_evaluations=5000) as study:
        study.tell(plate.filled_in(study.ask(3)))
        at, was_cut, outcomes = 1, True, set()
        while was_cut:
            if study.pending.empty:
                study.ask(2)
            batch, before = plate.filled_in(study.pending), rows_of(study.result)
            was_cut = interrupted(lambda batch=batch: study.tell(batch), at)
            after = rows_of(study.result)
            assert after in (before, before | batch["m"].to_dict())
            assert rows_of(md.load("run")) == after
            outcomes.add(after == before)
            at += stride
    assert outcomes == {True, False}


def test_a_change_that_cannot_be_written_is_undone(monkeypatch):
    def full(*_):
        raise OSError("No space left on device")

    with plate.study() as study:
        batch = plate.filled_in(study.ask(3))
        with monkeypatch.context() as patch:
            patch.setattr(store, "commit", full)
            for change in (lambda: study.tell(batch), lambda: study.ask(2)):
                with pytest.raises(md.StorageError, match="No space"):
                    change()
        assert list(study.pending.index) == [0, 1, 2]
        study.tell(batch[:1])
    assert rows_of(md.load("run")) == {0: batch["m"][0], 1: "pending", 2: "pending"}


def test_threads_that_share_a_study_get_distinct_designs():
    def work(_):
        told = []
        while len(batch := study.ask(2)):
            study.tell(plate.filled_in(batch))
            told += list(batch.index)
        return told

    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with plate.study(max_evaluations=60) as study, ThreadPoolExecutor(3) as threads:
            assert sorted(sum(threads.map(work, range(3)), [])) == list(range(60))  # noqa: RUF017
    finally:
        sys.setswitchinterval(interval)
    history = md.load("run").history
    assert (history["m"] == history["t"] + history["u"]).all()
