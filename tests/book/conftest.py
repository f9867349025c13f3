import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def built_book(tmp_path_factory):
    """The book with its PDF: the one in NQUEUE_BUILT_BOOK, or else a new one."""
    from nqueue.book.building import build_book

    if folder := os.environ.get("NQUEUE_BUILT_BOOK"):
        return Path(folder).resolve()
    out = tmp_path_factory.mktemp("book")
    build_book(out, pdf=True)
    return out
