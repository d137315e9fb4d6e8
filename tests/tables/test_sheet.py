"""The sheet of pending designs keeps whatever a person typed in it."""

from pathlib import Path

import pandas as pd
import pytest

import mopso_design as md
from mopso_design.inputs.results_table import read_told
from mopso_design.inputs.sheet import ARCHIVE_NAME, update_sheet

SHEET = Path("pending.csv")
SCHEMA = md.DesignProblem(
    None,
    [md.Real("t", 0.5, 4.0, units="mm"), md.Choice("grade", ["soft", "zäh", "=Δ"])],
    [md.Minimize("mass"), md.Minimize("sag")],
).schema


def update(ids, n_earlier, grade="zäh"):
    pending = pd.DataFrame({"t": [1.25 + id_ for id_ in ids], "grade": grade}, pd.Index(ids))
    pending.attrs["units"] = {"t": "mm"}
    update_sheet(SHEET, pending, SCHEMA, n_earlier)


def test_a_new_sheet_has_columns_for_the_results_and_a_note():
    update([0], 0, "soft")
    assert SHEET.read_text() == "id,t [mm],grade,mass,sag,note\n0,1.25,soft,,,\n"
    update([0, 1], 1)
    assert SHEET.read_text("utf-8").splitlines()[::2] == [
        "\ufeffid,t [mm],grade,mass,sag,note",
        "1,2.25,zäh,,,",
    ]


@pytest.mark.filterwarnings("ignore:.*not Unicode")
@pytest.mark.parametrize("encoding", ["cp1252", "utf-8-sig", "utf-16"])
def test_typed_lines_stay_as_they_are_and_new_ones_follow_their_form(encoding):
    header, done = "Who;ID;Sag;T [mm];grade;mass;note\r\n", "Åsa;0;0,5;1,25;soft;3,10;fine\r\n"
    typed = 'Åsa;1;;2,30;soft;=2*3;"bent;\r\nredo"\r\n# ask about the oven\r\n;;1;3,5;soft;2;mine'
    SHEET.write_bytes(f"Rig 2\r\n{header}{done}{typed}".encode(encoding))
    for n_earlier in (2, 3):
        update([1, 2], n_earlier)
        expected = f"Rig 2\r\n{header}{typed}\r\n;2;;3,25;zäh;;\r\n"
        assert SHEET.read_bytes().decode(encoding) == expected
        assert Path(ARCHIVE_NAME).read_bytes().decode("utf-8-sig") == header + done


def test_the_archive_grows_and_can_be_told_again():
    for id_ in (0, 1):
        SHEET.write_text(f"id,t,grade,mass,sag\n{id_},1.5,soft,{id_ + 5},0.5\n")
        update([], 2)
    assert read_told(ARCHIVE_NAME, SCHEMA, "archive").y[:, 0].tolist() == [5, 6]


@pytest.mark.parametrize(
    "content",
    [
        b"id,thickness,grade,mass,sag\n0,1.3,soft,2,\n",
        b"id,t,grade,mass,sag\n1,3.5,soft,2,1\n",
        b'id,t,grade,mass,sag,note\n0,1.3,soft,2,,"open\n',
        b"id,t,grade,mass,sag\n0,1.3,z\xe4h,2,\n",
        b"PK\x03\x04\0\0",
    ],
    ids=["renamed", "id taken", "open quote", "code page", "workbook"],
)
def test_a_sheet_that_cannot_be_edited_is_kept_under_another_name(content):
    Path("pending-1.csv").write_text("earlier")
    SHEET.write_bytes(content)
    with pytest.warns(UserWarning, match=r"kept as pending-2\.csv"):
        update([0, 1], 1, "=Δ")
    assert Path("pending-2.csv").read_bytes() == content
    assert read_told(SHEET, SCHEMA, "sheet", False).x.tolist() == [[1.25, 2], [2.25, 2]]
