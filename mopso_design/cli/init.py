"""``mopso-design init``."""

import argparse
import json
import sys
from importlib.resources import files
from pathlib import Path

from ..errors import InputError
from .output import fresh_directory


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file",
        nargs="?",
        type=Path,
        default=Path("study.toml"),
        metavar="FILE",
        help="the file to write, or its folder; default: study.toml",
    )


def execute(arguments: argparse.Namespace) -> int:
    path = arguments.file.expanduser()
    path = path if path.suffix.lower() == ".toml" else path / "study.toml"
    if path.exists():
        raise InputError(f"{path} exists already. Give another name: mopso-design init NAME.toml")
    starter = files("mopso_design.studyfile") / "starter"
    deck = path.with_name("deck")
    deck = fresh_directory(deck.with_name("example-deck") if deck.exists() else deck)
    deck.mkdir(parents=True, exist_ok=True)
    for name in ("beam.in", "solve.py.txt"):
        (deck / name.removesuffix(".txt")).write_bytes((starter / name).read_bytes())
    text = (starter / "study.toml").read_text(encoding="utf-8")
    text = text.replace("DECK", f'"{deck.name}"').replace("STUDY_FILE", path.name)
    python = json.dumps(Path(sys.executable).as_posix(), ensure_ascii=False)
    path.write_text(text.replace("PYTHON", python), encoding="utf-8")
    print(f"Wrote {path}, and an example solver in {deck}.\nNext: mopso-design check {path}")
    return 0
