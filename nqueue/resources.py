"""Where the book's chapters and data are, in a checkout or in an installed copy."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent
_PACKAGED = _PACKAGE / "_book"

ROOT = _PACKAGED if _PACKAGED.is_dir() else _PACKAGE.parent
