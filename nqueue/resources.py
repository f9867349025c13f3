"""Where the book's chapters and data are, in a checkout or in an installed copy."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent
_PACKAGED = _PACKAGE / "_book"

IS_INSTALLED = _PACKAGED.is_dir()
ROOT = _PACKAGED if IS_INSTALLED else _PACKAGE.parent
