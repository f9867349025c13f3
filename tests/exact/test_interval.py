import numpy as np
import pytest

import nqueue as nq
from nqueue.exact import interval


@pytest.mark.parametrize("shift_end", ["interrupt", "finish"])
@pytest.mark.parametrize("leaving", [0.0, 4.0])
def test_intervals_chain_into_the_transient_solution(shift_end, leaving):
    queue = nq.Queue(
        nq.Steps([0, 1, 2], [300, 240]),
        nq.Exponential(0.1),
        nq.Steps([0, 1, 1.5, 2], [33, 27, 22]),
        patience=nq.Exponential(1 / leaving) if leaving else None,
        shift_end=shift_end,
    )
    expected = nq.transient(queue, 1.49, wait_over=0.03)
    rates, finish = {"service_rate": 10, "abandon_rate": leaving}, shift_end == "finish"
    (p,) = interval.advance(np.ones(1), 1, arrival_rate=300, servers=33, **rates)
    p = interval.release(p, 33, 27) if finish else p
    (p,) = interval.advance(p, 0.49, arrival_rate=240, servers=27, **rates)
    legs = [(0.01, 27), (0.02, 22)]
    over = interval.wait_over_given_number(p.size, legs, finish=finish, **rates)
    mean = interval.mean_wait_given_number(p.size, legs, finish=finish, **rates)
    assert p @ over == pytest.approx(expected.p_wait_over[0], abs=1e-8)
    assert p @ mean == pytest.approx(expected.mean_wait[0], abs=1e-8)


def test_closing_strands_only_those_far_back_in_line():
    waits = interval.mean_wait_given_number(60, [(40.0, 1), (1.0, 0)], service_rate=1.0)
    assert waits[:4] == pytest.approx([0, 1, 2, 3], abs=1e-8)
    assert np.isinf(waits[20:]).all()
