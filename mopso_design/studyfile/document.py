"""A study file's text: decoding it, parsing it, and saying where a fault is."""

import codecs
import re
import tomllib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path, PureWindowsPath
from typing import Any

from ..errors import InputError, check_name

_BACKSLASH = (
    "Between double quotes, a backslash begins a code such as \\t for a tab. Put a path or a "
    "pattern in single quotes, as in 'decks\\tube'."
)
#: Common causes of a syntax error, by what the line holds.
_HINTS = {
    r'"[^"]*\\': _BACKSLASH,
    "[\u2018\u2019\u201c\u201d]": "Use straight quotes, as a plain text editor types them.",
    "[\u00a0\u200b\u2212\u2013]": "The line has a special space or dash. Type it again.",
    r"=\s*-?\d+,\d": "Write numbers with a decimal point.",
    r"=\s*-?(\.\d|\d+\.(?!\d))": "A decimal point needs a digit on each side, as in 0.5 or 2.0.",
    r"=\s*(True|False)\b": "Write true and false in small letters.",
    r"^\s*[^\s\"'=#]*[^\x00-\x7f][^\s=]*\s*=": 'Put such a name in quotes, as in "\u03c3" = ...',
    r"\{[^}]*$": "Keep everything between { and } on one line.",
    r"=\s*(?!true|false)[A-Za-z]": "Put texts in quotes.",
}


class Document:
    """A parsed TOML file. A value's place is given by its keys, from the section inwards."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.text = _decoded(path)
        self._lines = self.text.split("\n")
        try:
            self.data = tomllib.loads(self.text)
        except tomllib.TOMLDecodeError as error:
            raise InputError(self._explained(error)) from None

    @contextmanager
    def at(self, *keys: str) -> Iterator[None]:
        """Puts the place of `keys` before the message of an `InputError`."""
        try:
            yield
        except InputError as error:
            line = self._line_of(keys)
            place = f"{self.path.name}, line {line}" if line else self.path.name
            raise InputError(f"{place}, at {'.'.join(keys)}: {error}") from None

    def table(self, *keys: str, allowed: Iterable[str] | None = None) -> dict[str, Any]:
        """The table at `keys`, which is empty if it is left out and has only `allowed` keys."""
        table = self.data
        for depth, key in enumerate(keys, start=1):
            table = table.get(key, {})
            if not isinstance(table, dict):
                with self.at(*keys[:depth]):
                    form = f"[{key}]" if depth == 1 else f"{key} = {{ key = value, ... }}"
                    raise InputError(f"Write this as {form}, not as {table!r:.60}.")
        for key in table if allowed is not None else ():
            with self.at(*keys, key):
                check_name("key" if keys else "section", key, allowed or ())
        return table

    def _line_of(self, keys: tuple[str, ...]) -> int | None:
        """The parser keeps no positions, so each key is looked for after the one before it."""
        found = None
        for depth, key in enumerate(keys):
            before = r"[^#]*?(?<![\w-])" if depth else r"\s*\[*\s*"
            pattern = re.compile(rf"""{before}["']?{re.escape(key)}["']?\s*[=.\]]""")
            numbers = range(found or 1, len(self._lines) + 1)
            found = next((n for n in numbers if pattern.match(self._lines[n - 1])), found)
        return found

    def _explained(self, error: tomllib.TOMLDecodeError) -> str:
        message = f"{self.path.name} is not valid TOML: {error}."
        if (number := re.search(r"at line (\d+)", str(error))) is None:
            return message
        line = self._lines[int(number[1]) - 1].strip()
        hints = [hint for pattern, hint in _HINTS.items() if re.search(pattern, line)]
        if "overwrite" in str(error) or "twice" in str(error):
            hints = ["This name is given twice."]
        return "\n".join([message, f"    {line}", *hints[:1]])


def _decoded(path: Path) -> str:
    """Windows editors add a byte order mark, and PowerShell writes UTF-16."""
    if not path.is_file():
        raise InputError(f"There is no file {path}. `mopso-design init` writes one to start from.")
    data = path.read_bytes()
    is_wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = data.decode("utf-16" if is_wide else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{path.name}, line {line}: The file is not in UTF-8. Save it again with that encoding."
        ) from None
    return re.sub(r"\r\n?", "\n", text)


def check_backslashes(text: object) -> None:
    """Refuse a path such as "decks\\tube", in which TOML has read a tab."""
    if isinstance(text, str) and re.search(r"[\b\t\n\f\r]", text):
        raise InputError(f"{text!r} has a control character. {_BACKSLASH}")


def path_in(text: object) -> str:
    """A path in a study file, with forward slashes, which every system takes."""
    if not isinstance(text, str) or not text:
        raise InputError(f"Give a path in quotes, not {text!r}.")
    check_backslashes(text)
    return PureWindowsPath(text).as_posix()
