"""The example studies with the real ngspice and CalculiX, beside runs of those by hand."""

import shutil
import subprocess
from pathlib import Path

import pandas as pd
import pytest
from plain_support import ROOT
from support import unavailable

from mopso_design.cli import main

pytestmark = pytest.mark.slow


def history_of(example, program):
    if shutil.which(program) is None:
        unavailable(f"needs {program}")
    study = ROOT / "examples" / example / "study.toml"
    assert main(["run", str(study), "--out", "out", "--evaluations", "32"]) == 0
    history = pd.read_csv("out/history.csv", float_precision="round_trip")
    assert len(history) == 32
    assert 0 < history["failed"].sum() < 24
    return history.rename(columns=lambda label: label.split(" [")[0])


def by_hand(deck, command, fields):
    """Fill a deck without the package, and run the solver on it."""
    text = (ROOT / "examples" / deck).read_text()
    for field, value in fields.items():
        text = text.replace("{{" + field + "}}", str(value))
    assert "{{" not in text
    Path(Path(deck).name).write_text(text)
    return subprocess.run(command, capture_output=True, text=True)


def test_each_row_of_the_filter_equals_a_run_of_ngspice():
    for row in history_of("filter", "ngspice").itertuples():
        fields = {"L:.1f": row.L, "C:.2f": row.C, "R:.2f": row.R}
        fields |= {
            "winding:.4f": round(0.01 * row.L**0.5, 4),
            "C * ratio:.2f": round(row.C * row.ratio, 2),
        }
        printed = by_hand("filter/deck/filter.cir", ["ngspice", "-b", "filter.cir"], fields).stdout
        lines = [line.split() for line in printed.splitlines()]
        found = {words[0]: words[2] for words in lines if words[1:2] == ["="]}
        assert row.failed == ("rise" not in found)
        if not row.failed:
            assert row.attenuation == -float(found["gain"])
            assert row.rise_time == float(found["rise"]) * 1e6
            assert row.peak == float(found["peak"])


def test_each_row_of_the_arm_equals_a_run_of_calculix():
    for row in history_of("arm", "ccx").itertuples():
        root, tip = row.root_height, row.tip_height
        fields = {"metal": row.metal, "width:6.2f": row.width}
        fields |= {"root_height:6.2f": root, "root_height / 2:.6f": root / 2}
        fields |= {"tip_height:6.2f": tip, "tip_height / 2:.6f": tip / 2}
        for share in (eighths / 8 for eighths in range(1, 8)):
            formula, height = f"root_height - {share} * taper", root + share * (tip - root)
            fields |= {
                f"{formula}:.6f": round(height, 6),
                f"({formula}) / 2:.6f": round(height / 2, 6),
            }
        assert row.failed == (by_hand("arm/deck/arm.inp", ["ccx", "arm"], fields).returncode != 0)
        if not row.failed:
            blocks = Path("arm.dat").read_text().strip().split("\n\n")
            assert row.sag == -float(blocks[1].split()[2])
            assert row.volume == float(blocks[3]) == pytest.approx(200 * (root + tip) * row.width)
