import math

import pytest

import nqueue as nq
from nqueue.exact import horizon, limits
from nqueue.exact.timeline import build_timeline


def check(queue, end):
    limits.check_growth(build_timeline(queue, 0.0, end, 1e-8), times=1)


def test_runaway_growth_is_refused_before_any_step():
    with pytest.raises(ValueError, match="can pass 250,000"):
        check(nq.Queue(math.exp, nq.Exponential(1)), 100.0)


def test_a_rush_is_refused_only_if_nothing_can_hold_it():
    rush = nq.Queue(nq.Steps([0, 50, 51, 52], [0, 1e6, 0]), nq.Exponential(1e-5))
    with pytest.raises(ValueError, match="can pass 250,000"):
        check(rush, 100.0)
    check(rush.replace(servers=11), 100.0)
    check(rush.replace(patience=nq.Exponential(0.01)), 100.0)


def test_a_wait_through_too_many_shifts_is_refused(monkeypatch):
    monkeypatch.setattr(horizon, "MOST_PIECES", 1000)
    queue = nq.Queue(5, nq.Exponential(100), nq.Steps([0, 1, 2], [1, 2], cyclic=True))
    with pytest.raises(ValueError, match="a wait can outlast 1,000 changes"):
        nq.transient(queue, 10)
