"""MkDocs hooks that make a site of pages which are written to be read as plain files.

The README becomes the home page, the how-to pages list themselves, and a file outside ``docs``
that a page links to is copied into the site.
"""

import json
import os
import re
from pathlib import Path

from mkdocs.structure.files import File

import mopso_design

DOCS = Path(__file__).resolve().parent
ROOT = DOCS.parent
OUTSIDE_PAGES = {ROOT / "README.md": "index.md", ROOT / "CONTRIBUTING.md": "contributing.md"}
#: The file that a relative link leads to, in ``[text](file#anchor)`` or ``[label]: file``.
LINK = re.compile(r"(?:(?<=\]\()|(?<=\]: ))(?!https?:)[\w./-]+(?=[)#\n])")
#: The public methods of each class. Its other members are left out of the reference.
MEMBERS = {
    "Algorithm": ["search"],
    "DesignProblem": ["from_arrays", "evaluate"],
    "MOPSODriver": ["load_design"],
    "SearchSpace": ["populate", "progress"],
    "Study": ["ask", "tell", "fail", "withdraw", "add", "pending", "result", "close"],
}
#: Users do not construct these classes, so the reference shows no signature for them.
NOT_CONSTRUCTED = {"Algorithm", "Designs", "Progress", "Result", "SearchSpace"}


def reference_entry(name: str) -> str:
    """The instruction for mkdocstrings to show one public name."""
    options = {
        "members": MEMBERS.get(name, []),
        "merge_init_into_class": name not in NOT_CONSTRUCTED,
    }
    return f"::: mopso_design.{name}\n    options: {json.dumps(options)}\n"


def site_path(path: Path) -> str:
    """Where a file of the repository stands in the site."""
    if path.is_relative_to(DOCS):
        return path.relative_to(DOCS).as_posix()
    # Servers hide folders that begin with a dot, and browsers show only text that they know.
    name = path.relative_to(ROOT).as_posix().lstrip(".")
    return OUTSIDE_PAGES.get(path, f"repository/{name}.txt")


def on_startup(command, dirty):
    # mkdocstrings would look through the decorator that adds the options, and so miss them.
    for name in mopso_design.__all__:
        public = getattr(mopso_design, name)
        function = public.__init__ if isinstance(public, type) else public
        if hasattr(function, "__signature__"):
            del function.__wrapped__


def on_config(config):
    pages = sorted(DOCS.glob("how-to/*.md"), key=lambda page: page.read_text(encoding="utf-8"))
    for section in config.nav:
        for title, entry in section.items():
            if entry == "how-to/":
                section[title] = [site_path(page) for page in pages]


def on_files(files, config):
    pages = [*filter(Path.exists, OUTSIDE_PAGES), *DOCS.rglob("*.md")]
    linked = {
        (page.parent / target).resolve()
        for page in pages
        for target in LINK.findall(page.read_text(encoding="utf-8"))
    }
    for path in sorted({*pages, *linked}):
        if path.is_file() and not path.is_relative_to(DOCS):
            files.append(File.generated(config, site_path(path), abs_src_path=str(path)))


def on_page_markdown(markdown, page, config, files):
    source = Path(page.file.abs_src_path)

    def within_site(link):
        target = site_path((source.parent / link[0]).resolve())
        return Path(os.path.relpath(target, Path(page.file.src_uri).parent)).as_posix()

    names = sorted(mopso_design.__all__, key=str.lower)
    entries = "\n".join(map(reference_entry, names))
    return LINK.sub(within_site, markdown).replace("<!-- every public name -->", entries)
