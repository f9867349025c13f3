"""The book's chapters, as its table of contents lists them."""

import difflib
import re
from collections.abc import Iterable
from pathlib import Path

from ..resources import ROOT


def chapter_names() -> list[str]:
    """Return the names of the notebooks in ``_toc.yml``, in order."""
    contents = (ROOT / "_toc.yml").read_text(encoding="utf-8")
    return re.findall(r"file: chapters/([\w-]+)\.ipynb", contents)


def chapter_number(name: str) -> int:
    """Return a chapter's number, or raise ``ValueError`` if there is no such chapter."""
    names = chapter_names()
    if name not in names:
        raise ValueError(f"there is no chapter {name!r}; {suggestion(name, names)}")
    return names.index(name) + 1


def notebook_path(name: str) -> Path:
    """Return the path of a chapter's notebook."""
    chapter_number(name)
    return ROOT / "chapters" / f"{name}.ipynb"


def published_directory(name: str) -> Path:
    """Return the folder of a source's printed numbers and settings."""
    return ROOT / "data" / "published" / name


def suggestion(word: str, choices: Iterable[str]) -> str:
    """Return the end of an error message: the nearest choice, or else all of them."""
    choices = list(choices)
    nearest = difflib.get_close_matches(word, choices, n=1)
    return f"did you mean {nearest[0]}?" if nearest else f"choose from {', '.join(choices)}"
