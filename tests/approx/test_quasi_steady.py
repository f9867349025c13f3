import numpy as np
import pytest

import nqueue as nq


def test_halls_restaurant():
    queue = nq.Queue(lambda t: 100 * np.sin(np.pi * np.clip(t, 0, 2) / 2), nq.Exponential(1 / 180))
    result = nq.quasi_steady(queue, [0.25, 0.75, 0.9, 1, 1.75])
    assert result.delta == pytest.approx([0.0092, 0.0161, 0.0083, 0, 0.0092], abs=5e-5)
    assert result.mean_number[3] == pytest.approx(1.25)


def test_one_server_follows_pollaczek_khinchine():
    result = nq.quasi_steady(nq.Queue(nq.Sinusoid(0.5, 0.3, 100), nq.Deterministic(1)), [0])
    assert result.mean_queue == pytest.approx(0.8**2 / (2 * 0.2))
    assert result.mean_number == pytest.approx(0.8 + 1.6)
    assert result.mean_wait == pytest.approx(2)


def test_delta_uses_the_combined_capacity_and_its_slope():
    queue = nq.Queue(nq.Sinusoid(5, 2, 24), nq.Exponential(0.5), 4, speed=nq.Sinusoid(2, 0.5, 7))
    times = np.array([1.0, 5, 11])

    def load(t):
        return queue.arrivals(t) / (8 * queue.speed(t))

    slope = (load(times + 1e-5) - load(times - 1e-5)) / 2e-5
    expected = np.abs(slope) / (8 * queue.speed(times) * (1 - load(times)) ** 3)
    assert nq.quasi_steady(queue, times).delta == pytest.approx(expected, rel=1e-6)


def test_it_is_invalid_when_closed_overloaded_or_jumping():
    queue = nq.Queue(3, nq.Deterministic(1), nq.Steps([0, 1, 2, 3], [0, 2, 5]))
    result = nq.quasi_steady(queue, [0.5, 1.5, 2, 2.5])
    assert list(result.delta) == [np.inf, np.inf, np.inf, 0]
    assert list(np.isinf(result.mean_number)) == [True, True, False, False]


def test_the_error_shrinks_with_delta():
    errors, deltas = [], []
    for capacity in (50, 500):
        queue = nq.Queue(nq.Sinusoid(capacity / 2, capacity / 4, 4), nq.Exponential(1 / capacity))
        steady = nq.quasi_steady(queue)
        errors.append(np.abs(steady.mean_number - nq.periodic(queue).mean_number).max())
        deltas.append(steady.delta.max())
    assert deltas[1] == pytest.approx(deltas[0] / 10)
    assert errors[1] < errors[0] / 5


def test_patience_is_refused():
    with pytest.raises(ValueError, match="quasi_steady cannot treat customers who abandon"):
        nq.quasi_steady(nq.Queue(1, nq.Exponential(0.5), patience=nq.Exponential(1)), [0])


def test_only_a_queue_is_accepted():
    with pytest.raises(TypeError, match="must be a Queue, not Sinusoid"):
        nq.quasi_steady(nq.Sinusoid(6, 2, 24), [1])
