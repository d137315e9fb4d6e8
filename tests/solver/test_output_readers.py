"""Finding numbers in what solvers write."""

import json
import math
import re
import tracemalloc
from pathlib import Path

import numpy as np
import pytest

from mopso_design.solver import readers
from mopso_design.solver.readers import Reader, Unreadable


def read(text, **keywords):
    Path("out").write_bytes(text if isinstance(text, bytes) else text.encode())
    return Reader.declared({"file": "out", **keywords}).read(Path("out"))


@pytest.mark.parametrize(
    ("text", "number"),
    [
        ("1.0D+03", 1e3),
        ("-.25d-1", -0.025),
        ("0.1234-105", 0.1234e-105),
        ("7.", 7),
        ("Inf", np.inf),
    ],
)
def test_numbers_as_fortran_writes_them(text, number):
    assert read(f"x = {text}\r\n", pattern=r"x = (.+)$") == number


def test_a_group_that_stops_before_the_exponent_still_gives_the_number():
    assert read("x = 1.5D+03 mm", pattern=r"x = ([-+.\dE]+)") == 1500


@pytest.mark.parametrize("text", ["********", "1,5", "1_0", "12.5kg", "2024-101"])
def test_what_is_no_number_is_named(text):
    with pytest.raises(Unreadable, match=re.escape(repr(text))):
        read(f"x = 1\nx = {text}", pattern=r"x = (\S+)", take="max")


@pytest.mark.parametrize(("take", "number"), [("first", 2), ("last", 3), ("max", 10), ("min", -1)])
def test_take_chooses_among_the_values_in_any_kind_of_file(take, number):
    values = [2, 10, -1, 3]
    assert read("".join(f"f {v}\n" for v in values), pattern=r"f (\S+)", take=take) == number
    assert read("n,f\n" + "".join(f"0,{v}\n" for v in values), column="f", take=take) == number
    assert read(json.dumps({"f": values}), key="f", take=take) == number
    assert read(json.dumps([{"f": v, "g": 99} for v in values]), key="*.f", take=take) == number


def test_the_largest_of_values_with_a_nan_is_nan():
    assert math.isnan(read("f 1\nf NaN\nf 2", pattern=r"f (\S+)", take="max"))


@pytest.mark.parametrize(
    "table",
    [
        b'\xef\xbb\xbf"mode", "f"\r\n1, 2.5\r\n\r\n',
        b"Results for f of the plate, run 1\nmode;f;\n1;2,5;\n",
        b"# mode   f\n  1\t 0.25D+01\n# done\n",
        "mode\tf\n1\t2.5\n2\t\n".encode("utf-16"),
    ],
)
def test_tables_as_solvers_write_them(table):
    assert read(table, column="f") == 2.5


@pytest.mark.parametrize("table", ["n,f,g\n1,2,3\n2,2", "n,f\n1,2\n2,2,5", "f,f\n1,2"])
def test_a_table_whose_cells_may_have_shifted_is_refused(table):
    with pytest.raises(Unreadable, match="columns"):
        read(table, column="f")


@pytest.mark.parametrize("small_bytes", [0, 2**20])
def test_json_keys_are_followed_whether_or_not_the_file_is_streamed(monkeypatch, small_bytes):
    monkeypatch.setattr(readers, "_SMALL_JSON_BYTES", small_bytes)
    text = '\ufeff{"f": 9, "modes": [{"f": 1.5, "x": {"f": 8}}, [7], {"f": "2D0"}], "a.b": null}'
    assert [read(text, key=key) for key in ("modes.0.f", "modes.2.f", "f")] == [1.5, 2, 9]
    for key, message in [("modes.3.f", "nothing"), ("modes.0", "nothing"), ("a.b", "not a number")]:
        with pytest.raises(Unreadable, match=message):
            read(text, key=key)
    with pytest.raises(Unreadable, match="not valid JSON"):
        read('{"f": 1, "g": [', key="f")


def test_blocks_find_the_same_matches_as_one_search_of_the_whole(monkeypatch):
    rng = np.random.default_rng(0)
    text = "".join(f"{' ' * rng.integers(2)}total\n {rng.integers(10**9)}\n" for _ in range(300))
    Path("out").write_text(text)
    pattern = re.compile(r"^total\n (\d+)$", re.MULTILINE)
    monkeypatch.setattr(readers, "_OVERLAP", 20)
    for block in range(21, 60):
        monkeypatch.setattr(readers, "_BLOCK", block)
        with readers.open_text(Path("out")) as file:
            assert list(readers._captures(file, pattern)) == pattern.findall(text)


def test_a_long_output_with_no_line_end_is_not_held_in_memory():
    with open("out", "wb") as file:
        file.writelines(b"." * 2**20 for _ in range(80))
        file.write(b"MASS = 2")
    tracemalloc.start()
    try:
        assert Reader("out", pattern=r"MASS = (\S+)").read(Path("out")) == 2
        assert tracemalloc.get_traced_memory()[1] < 40 * 2**20
    finally:
        tracemalloc.stop()
