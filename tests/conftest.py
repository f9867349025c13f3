import os

import pytest

os.environ.setdefault("MPLBACKEND", "Agg")
os.environ.setdefault("NQUEUE_QUIET", "1")


@pytest.fixture
def short_simulations(monkeypatch):
    monkeypatch.setattr("nqueue.planning.replay._MOST_DAYS", 100)
