"""A solver's input files, and the placeholders in them that a design fills."""

import codecs
import hashlib
import math
import os
import re
import shutil
import stat
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from fnmatch import fnmatch
from functools import lru_cache
from pathlib import Path
from typing import Any

from ..errors import EvaluationError, InputError
from ..problem.expressions import Expression

#: In ``{{{t}}}`` the outer braces belong to the deck, as in a SPICE expression.
_PLACEHOLDER = re.compile(r"\{\{(?!\{)(?:(?P<body>.*?)\}\})?")
_BODY = re.compile(r"(?P<formula>.*?)(?::(?P<format>[^:'\"]*))?")
_FORMAT = re.compile(r"[<>^]?[-+ ]?#?(?P<width>\d*)(?P<precision>\.\d+)?(?P<kind>[dfFeEgGs]?)")
#: What editors and operating systems leave in a folder.
_CLUTTER = (".git", "__pycache__", ".DS_Store", "Thumbs.db", "*.swp", "*~")
_BLOCK_BYTES = 2**20

_expression = lru_cache(maxsize=4096)(Expression)


@dataclass(frozen=True)
class Placeholder:
    """``{{formula}}`` or ``{{formula:format}}``. Most formulas are just a variable's name."""

    formula: str
    format: str
    #: Its file and line, for messages.
    where: str

    def __post_init__(self) -> None:
        if not _FORMAT.fullmatch(self.format):
            raise self.refusal("Give a format such as 8.3f, 12.5e, .6g, 5d or 8s.")

    def refusal(self, reason: object) -> InputError:
        return InputError(f"{self}: {reason}")

    def __str__(self) -> str:
        return f"{self.where}, {{{{{self.formula}{self.format and ':'}{self.format}}}}}"

    def expression(self, known: Collection[str]) -> Expression:
        return _expression(self.formula, tuple(known))

    @property
    def rounding(self) -> str | None:
        """The part of the format that drops digits, such as ``.3f``, if there is one."""
        parts = _FORMAT.fullmatch(self.format)
        assert parts is not None
        if parts["kind"] == "d":
            return ".0f"
        if parts["kind"] == "s" or not (parts["kind"] or parts["precision"]):
            return None
        return (parts["precision"] or ".6") + (parts["kind"].lower() or "g")

    def check(self, example: Mapping[str, Any], choices: Mapping[str, Sequence[Any]]) -> None:
        """Refuse a fault that every design would meet."""
        with self._placed():
            self.expression(example).check_choices(choices)
        with suppress(EvaluationError):
            self.filled(example)

    def filled(self, values: Mapping[str, Any]) -> str:
        with self._placed():
            value = self.expression(values)(values)
        return self.written(value)

    @contextmanager
    def _placed(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise self.refusal(error) from None

    def written(self, value: Any) -> str:
        """Raises an `EvaluationError` if this value, unlike others, cannot be written."""
        if isinstance(value, list | tuple):
            raise self.refusal(f"This is a vector. Name one entry, as in {self.formula}[0].")
        if isinstance(value, float) and not math.isfinite(value):
            raise EvaluationError(f"{self}: The value is {value}.")
        if isinstance(value, float) and self.format.endswith("d"):
            value = round(value)
        if isinstance(value, bool) and self.rounding is None:
            value = str(value).lower()
        try:
            text = format(value, self.format)
        except (TypeError, ValueError):
            raise self.refusal(f"This format cannot write {value!r}.") from None
        parts = _FORMAT.fullmatch(self.format)
        if parts and len(text) > (int(parts["width"] or 0) or math.inf):
            raise EvaluationError(
                f"{self}: {text} is wider than {int(parts['width'])} characters, and would move "
                "the fields after it. Give fewer digits, or another width."
            )
        return text


class Text:
    """A text with placeholders. It is filled in one pass, so no value becomes a placeholder."""

    def __init__(self, text: str, name: str, has_lines: bool = True) -> None:
        self.original = text
        self.placeholders: list[Placeholder] = []
        self._between: list[str] = []
        start, line = 0, 1
        for match in _PLACEHOLDER.finditer(text):
            line += text.count("\n", start, match.start())
            where = f"{name}, line {line}" if has_lines else name
            if match["body"] is None:
                raise InputError(
                    f"{where}: A placeholder begins with {{{{ and has no }}}} on its line. "
                    'If the solver needs the two braces themselves, write {{"{{"}}.'
                )
            body = _BODY.fullmatch(match["body"].strip())
            assert body is not None
            self.placeholders.append(
                Placeholder(body["formula"].strip(), body["format"] or "", where)
            )
            self._between.append(text[start : match.start()])
            start = match.end()
        self._end = text[start:]

    def filled(self, values: Mapping[str, Any]) -> str:
        pairs = zip(self._between, self.placeholders, strict=True)
        return "".join(before + field.filled(values) for before, field in pairs) + self._end


class TemplateFile:
    """One file of a template. Only one that has placeholders is kept in memory."""

    def __init__(self, path: Path, name: str) -> None:
        self.path, self._status = path, path.stat()
        self.digest, has_braces, is_binary = _scanned(path)
        with path.open("rb") as file:
            self._codec = _UTF16.get(file.read(2), _EIGHT_BIT)
        self.text: Text | None = None
        if has_braces and (self._codec is not _EIGHT_BIT or not is_binary):
            self.text = Text(path.read_bytes().decode(*self._codec), name)

    def write(self, target: Path, values: Mapping[str, Any]) -> None:
        target.parent.mkdir(parents=True, exist_ok=True)
        if self.text is not None:
            target.write_bytes(self.text.filled(values).encode(*self._codec))
        else:
            shutil.copyfile(self.path, target)
            is_touched = self.path.stat().st_mtime_ns != self._status.st_mtime_ns
            if is_touched and _scanned(target)[0] != self.digest:
                raise InputError(
                    f"{self.path} was changed while the study ran, so later results would not "
                    "compare with earlier ones. Undo the change and resume, or start a new study."
                )
        target.chmod(self._status.st_mode | stat.S_IWUSR)


#: Each of these gives back the very bytes that it decoded, whatever the true encoding is.
_EIGHT_BIT = ("utf-8", "surrogateescape")
_UTF16 = {
    codecs.BOM_UTF16_LE: ("utf-16-le", "surrogatepass"),
    codecs.BOM_UTF16_BE: ("utf-16-be", "surrogatepass"),
}


def _scanned(path: Path) -> tuple[str, bool, bool]:
    """A file's checksum, whether it may hold a placeholder, and whether it holds a zero byte."""
    digest, has_braces, is_binary, end = hashlib.sha256(), False, False, b""
    with path.open("rb") as file:
        while block := file.read(_BLOCK_BYTES):
            digest.update(block)
            joined, end = end + block, block[-2:]
            has_braces = has_braces or b"{{" in joined or b"{\0{" in joined
            is_binary = is_binary or b"\0" in block
    return digest.hexdigest(), has_braces, is_binary


class Template:
    """A folder, or a single file, that each design gets a filled copy of.

    Args:
        results: The files that the solver writes. A run by hand leaves them in the template, and
            they are not copied, so that an old result cannot pass for a new one.
    """

    def __init__(self, path: Path | None, results: Collection[str]) -> None:
        self.path = path
        self.files: dict[str, TemplateFile] = {}
        self._folders: list[str] = []
        if path is None:
            return
        if not path.exists():
            raise InputError(f"There is no template {path}. Check the path.")
        root = path if path.is_dir() else path.parent
        for found in _contents(path) if path.is_dir() else [path]:
            name = found.relative_to(root).as_posix()
            if found.is_dir():
                self._folders.append(name)
                continue
            try:
                file = TemplateFile(found, found.relative_to(path.parent).as_posix())
            except (OSError, UnicodeError) as error:
                raise InputError(f"Cannot read {found}: {error}.") from None
            if file.text is not None or name not in results:
                self.files[name] = file

    @property
    def placeholders(self) -> list[Placeholder]:
        texts = [file.text for file in self.files.values() if file.text is not None]
        return [placeholder for text in texts for placeholder in text.placeholders]

    def write(self, folder: Path, values: Mapping[str, Any]) -> None:
        for name in self._folders:
            (folder / name).mkdir(parents=True, exist_ok=True)
        for name, file in self.files.items():
            file.write(folder / name, values)


def _contents(folder: Path) -> Iterator[Path]:
    for name in sorted(os.listdir(folder)):
        if not any(fnmatch(name, pattern) for pattern in _CLUTTER):
            yield folder / name
            if (folder / name).is_dir():
                yield from _contents(folder / name)
