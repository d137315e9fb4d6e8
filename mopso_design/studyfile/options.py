"""The section ``[run]`` of a study file."""

from dataclasses import fields
from typing import Any

from ..study.options import Options
from .document import Document


def run_options(document: Document) -> dict[str, Any]:
    return document.table(
        "run", allowed=[field.name for field in fields(Options)] + ["reference_points"]
    )
