import csv
import json
import os
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from report_cases import HOSTILE, MASS, ODD_CASES, panel, result_of

import mopso_design as md
from mopso_design.inputs.initial import initial_designs
from mopso_design.problem.columns import Column, VariableColumn
from mopso_design.tables import files
from mopso_design.tables.sources import as_table, read_table

PLAIN = "name,x[0] [mm],Größe [€]\nA 1,0.5,1250.25\nB,-2,0.001\n"
WANTED = [Column("x[0]", "mm"), Column("Größe", "€")]
VALUES = [[0.5, -2], [1250.25, 0.001]]


def read(tmp_path, content, wanted=WANTED):
    path = tmp_path / "table.csv"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    table = read_table(path)
    return [table.numbers(place).tolist() for place in table.locate(wanted, "variable")]


@pytest.mark.parametrize("suffix", ["csv", "tsv", "json", "xlsx"])
def test_every_bit_and_every_text_comes_back(tmp_path, suffix):
    choices = (HOSTILE, "'=quoted", "-5", "007", 'a,b;"c"\nd', "Stähl", 0.1, True, None)
    variables = [
        VariableColumn("=x[0]", "m/s", -1e29, 1e29),
        VariableColumn("@kind", None, 0, 8, "choice", choices),
    ]
    reals = [0.1 + 0.2, 1 / 3, 5e-324, -1e28 / 7, 2.0**-30, 1234.567, 1.0, 1 + 2**-52, 0.0]
    x = np.column_stack([reals, range(9)])
    result = result_of([[i, -i] for i in range(9)], x=x, variables=variables)
    path = md.write_table(result, tmp_path / "new" / f"pareto.{suffix}")
    assert initial_designs(path, result.schema).tobytes() == x.tobytes()


def test_spreadsheets_get_no_formulas(tmp_path):
    with md.write_table(panel(), tmp_path / "a.csv").open(newline="") as file:
        header, _, second, *_ = csv.reader(file)
    assert header[:4] == ["id", "t [mm]", "ribs", "alloy"]
    assert second[:4] == ["1", "1.1", "9", f"'{HOSTILE}"]
    cell = openpyxl.load_workbook(md.write_table(panel(), tmp_path / "a.xlsx")).active["D3"]
    assert (cell.value, cell.data_type) == (HOSTILE, "s")


def test_markdown_and_latex_escape_text(tmp_path):
    frame = pd.DataFrame({"a_b": [1 / 3], "c": ["5% & $x|y\\"]})
    assert md.write_table(frame, tmp_path / "a.md").read_text().splitlines() == [
        r"| id | a\_b | c |",
        r"| ---: | ---: | :--- |",
        r"| 0 | 0.333333 | 5% \& \$x\|y\\ |",
    ]
    latex = md.write_table(frame, tmp_path / "a.tex").read_text()
    assert r"0 & 0.333333 & 5\% \& \$x\textbar{}y\textbackslash{} \\" in latex


def test_a_history_has_gaps_where_runs_failed(tmp_path):
    document = json.loads(md.write_table(panel().history, tmp_path / "h.json").read_text())
    last = dict(zip(document["columns"], document["data"][-1], strict=True))
    assert (last["id"], last["mass"], last["failed"]) == (42, None, True)


def test_an_empty_table_keeps_its_header(tmp_path):
    path = md.write_table(ODD_CASES["nothing feasible"](), tmp_path / "a.csv")
    assert read_table(path).locate([MASS], "objective") == [4]


def test_bad_targets_are_refused(tmp_path):
    with pytest.raises(md.InputError, match=r"\.csv, \.tsv"):
        md.write_table(panel(), tmp_path / "a.doc")
    (tmp_path / "taken.csv").mkdir()
    with pytest.raises(md.InputError, match="Cannot write"):
        md.write_table(panel(), tmp_path / "taken.csv")


@pytest.mark.parametrize(
    "content",
    [
        *(PLAIN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")),
        PLAIN.replace("\n", "\r"),
        PLAIN.replace(",", "\t"),
        PLAIN.replace(",", ";").replace(".", ","),
        "sep=;\n" + PLAIN.replace(",", ";"),
        "Study 4, by me\n\n" + PLAIN.replace("\nB", "\n,,\n\nB") + ",,\n",
        " GRÖSSE , X [0][MM] \n 1250.25 , 0.5\n1e-3, \u22122\n",
        "x[0] (mm);Größe\n0,5;1.250,25\n-2;0,001\n",
        'x[0],Größe\n[mm],[€]\n0.5,"1,250.25"\n-2,0.001\n',
        "# x[0] Größe\n0.5 1250.25\n-2 0.001\n",
        "   5.0000000e-01   1.2502500e+03\n  -2.0000000e+00   1.0000000D-03\n",
        "% fmincon front\n0.5,1250.25\n-2,0.001\n",
    ],
)
def test_a_table_reads_the_same_however_it_was_saved(tmp_path, content):
    assert read(tmp_path, content) == VALUES


def test_a_guessed_code_page_is_announced(tmp_path):
    with pytest.warns(UserWarning, match="not Unicode"):
        assert read(tmp_path, PLAIN.encode("cp1252")) == VALUES


def test_a_workbook_with_a_title_a_margin_and_notes(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    sheet = book.create_sheet("designs")
    for row in (
        ["Study"],
        [],
        [None, "X[0]", "Größe [€]"],
        [None, 0.5, "1250.25"],
        [None, -2, 1e-3],
    ):
        sheet.append(row)
    book.save(tmp_path / "a.xlsx")
    assert read(tmp_path, (tmp_path / "a.xlsx").read_bytes()) == VALUES
    book.copy_worksheet(sheet)
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(md.InputError, match="several sheets"):
        read_table(tmp_path / "a.xlsx")


@pytest.mark.parametrize(
    ("content", "complaint"),
    [
        ("Title\n\n" + PLAIN.replace("-2", "n/a"), r"row 5, column 'x\[0\]' holds 'n/a'"),
        (PLAIN.replace("-2", ""), "row 3, .* is empty"),
        (PLAIN.replace("-2", "inf"), "row 3, .* finite"),
        (PLAIN.replace("-2", "1_0"), "row 3, .* holds '1_0'"),
        ("x[0];Größe\n1;1,250\n", "row 2, column 'Größe' .* ambiguous"),
        ("x[0];Größe\n0,5;1.5\n", "row 2, .* decimal mark ','"),
        ("x[0],Größe\n0,5,3\n1,2\n", "row 2 goes on past column 2"),
        ('x[0],Größe,note\n1,2,"a\n3,4,b\n', "row 2 .* never closed"),
        ("x[0],X[0] ,x [0]\n1,2,3\n", "no column for the variable 'Größe'"),
        ("x[0],x[0],Größe\n1,2,3\n", "twice, as columns 1 and 2"),
        (PLAIN.replace("mm", "Mm"), "is in Mm"),
        ("\n\n", "is empty"),
        (b"PK\x03\x04 cut short", "damaged"),
        (b"\xd0\xcf\x11\xe0", "old or password-protected"),
    ],
)
def test_what_is_unclear_is_refused_with_its_place(tmp_path, content, complaint):
    with pytest.raises(md.InputError, match=complaint):
        read(tmp_path, content)


def test_a_huge_table_is_refused_unread(tmp_path, monkeypatch):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(500_000_001)
    with pytest.raises(md.InputError, match="the limit is 500 MB"):
        read_table(tmp_path / "huge.csv")
    monkeypatch.setattr(files, "MAX_TABLE_BYTES", 10_000)
    with zipfile.ZipFile(tmp_path / "packed.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", " " * 20_000)
    with pytest.raises(md.InputError, match="when unpacked"):
        read_table(tmp_path / "packed.xlsx")


def test_a_write_that_fails_halfway_leaves_the_earlier_file(tmp_path, monkeypatch):
    path = md.write_table(panel(), tmp_path / "out" / "a.csv")
    before = path.read_bytes()

    def fill_the_disk(draft, content):
        draft.write_text("id,t")
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(type(path), "write_bytes", fill_the_disk)
    with pytest.raises(md.InputError, match="No space left"):
        md.write_table(panel().history, path)
    assert (path.read_bytes(), list(path.parent.iterdir())) == (before, [path])


@pytest.mark.skipif(os.name == "nt", reason="Links need a privilege on Windows")
def test_a_replaced_file_keeps_its_links_and_permissions(tmp_path):
    (target := tmp_path / "a.csv").touch(0o600)
    (link := tmp_path / "link.csv").symlink_to(target)
    md.write_table(panel(), link)
    assert link.is_symlink()
    assert target.stat().st_size
    assert target.stat().st_mode & 0o777 == 0o600


@pytest.mark.parametrize("suffix", ["csv", "json", "xlsx"])
@pytest.mark.parametrize("message", ["a\0b\uffff", "a\udc80", "a" * 200_000], ids=len)
def test_no_message_makes_a_history_unreadable(monkeypatch, tmp_path, suffix, message):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path / "home"))
    frame = pd.DataFrame({"t": [1.5, 2.5], "message": pd.Series([message, ""], dtype=object)})
    assert md.write_table(frame, f"~/h.{suffix}").parent == tmp_path / "home"
    assert as_table(f"~/h.{suffix}", "history").numbers(1).tolist() == [1.5, 2.5]
