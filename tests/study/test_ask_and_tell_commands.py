"""A study through files and separate processes."""

import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import rig
from plain_support import child_environment

import mopso_design as md
from mopso_design.cli import main

MODEL = f"{rig.__file__}:problem"
PENDING = Path("out/pending.csv")


def ask(*flags):
    return main(["ask", MODEL, "--out", "out", *map(str, flags)])


def results():
    """What an engineer would type in, whatever units the header adds to the names."""
    table = pd.read_csv(PENDING, index_col=0, converters={1: float})
    table.columns = [name.split()[0] for name in table]
    assert table[["mass", "stiffness", "stress"]].isna().all(axis=None)
    return rig.filled_in(table[["t", "ribs", "metal"]])


def test_a_table_goes_out_and_comes_back_in_part_from_a_spreadsheet(capsys):
    assert ask("-n", 8, "--evaluations", 12, "--seed", 1) == 0
    first = results()
    first.loc[5:, ["mass", "stiffness", "stress"]] = np.nan
    first.to_csv("back.csv", sep=";", decimal=",", float_format="%.15g", encoding="utf-8-sig")
    for _ in range(2):
        assert main(["tell", "out", "back.csv"]) == 0
        assert "3 still pending" in capsys.readouterr().out
    assert ask("-n", 8) == 0
    assert list(results().index) == list(range(5, 12))
    results().to_excel("back.xlsx")
    assert main(["tell", "out", "back.xlsx"]) == 0
    stored = md.load("out")
    assert (stored.status, stored.n_evaluations) == ("max_evaluations", 12)
    assert stored.history["t"][:8].tolist() == first["t"].tolist()
    assert main(["report", "out"]) == 0
    assert Path("out-report/report.html").exists()


def test_results_that_were_not_told_are_not_written_over(capsys):
    ask("-n", 2)
    results().to_csv(PENDING)
    before = PENDING.read_text()
    assert ask("-n", 2) == 2
    assert "not told" in capsys.readouterr().err
    assert PENDING.read_text() == before


@pytest.mark.filterwarnings("ignore:Left out of history")
def test_the_sheet_carries_a_labs_records_and_loses_nothing_that_was_typed(capsys):
    ask("-n", 3, "--seed", 1)
    sheet = results().assign(note=["", "stress due Monday", "wrong specimen"], withdrawn="")
    sheet.loc[1, ["t", "stress"]], sheet.loc[2, "withdrawn"] = (2.125, np.nan), "yes"
    own = sheet.loc[[0]].assign(t=1.875, note="spare part").set_axis([""])
    pd.concat([sheet, own]).to_csv(PENDING, index_label="id", sep=";", decimal=",")
    header, *typed = PENDING.read_text().splitlines()
    for news in ("Withdrew design 2.\nThe rows without an id are now design 3.", "0 new result"):
        assert main(["tell", "out", str(PENDING)]) == 0
        assert news in capsys.readouterr().out
    assert ask("-n", 1) == 0
    *lines, new = PENDING.read_text().splitlines()
    assert (lines, new[:2]) == ([header, typed[1], typed[3]], "4;")
    archive = Path("out/pending-archive.csv").read_text("utf-8-sig")
    assert archive.splitlines() == [header, typed[0], typed[2]]
    PENDING.write_text(PENDING.read_text().replace(";;stress due", ";99,5;stress due"))
    assert main(["tell", "out", str(PENDING)]) == 0
    history = md.load("out").history
    assert history["note"].tolist() == ["", "stress due Monday", "wrong specimen", "spare part"]
    assert history["withdrawn"].tolist() == [False, False, True, False]
    assert history.loc[1, ["t", "stress"]].tolist() == [2.125, 99.5]
    with md.Study(rig.problem(), known=md.write_table(history, "history.csv")) as again:
        assert again.result.history["t"].tolist() == history["t"][[0, 1, 3]].tolist()


@pytest.mark.parametrize("directory", ["out", "elsewhere"])
def test_a_bad_table_or_directory_is_refused(directory):
    ask("-n", 2)
    results().rename(index={1: 9}).to_csv("back.csv")
    assert main(["tell", directory, "back.csv"]) == 2
    assert md.load("out").history.empty


TELLER = """
import rig, mopso_design as md
with md.Study(rig.problem(), surrogate=False, run_dir="run", resume=True) as s:
    while True:
        s.ask(3)
        for id_, design in s.pending.iloc[:3].iterrows():
            s.tell(id_, rig.measure(design))
            print(id_, flush=True)
"""


@pytest.mark.slow
def test_a_study_killed_at_random_moments_keeps_all_that_it_was_told():
    rng, told = np.random.default_rng(0), []
    environment = child_environment() | {"PYTHONPATH": str(Path(rig.__file__).parent)}
    for _ in range(3):
        command = [sys.executable, "-c", TELLER]
        with subprocess.Popen(command, env=environment, stdout=subprocess.PIPE) as process:
            told += [int(process.stdout.readline()) for _ in range(10)]
            time.sleep(rng.uniform(0, 0.05))
            process.kill()
            told += map(int, process.stdout.read().split())
        history = md.load("run").history
        assert set(told) <= set(history.index)
    assert len(told) == len(set(told))
    assert history["mass"].tolist() == [rig.measure(row)["mass"] for _, row in history.iterrows()]
