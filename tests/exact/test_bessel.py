import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import linalg, stats

import nqueue as nq
from nqueue.exact.bessel import mm1_transient


def mm1(arrival_rate, service_rate):
    return nq.Queue(arrival_rate, nq.Exponential(1 / service_rate))


def textbook_series(arrival_rate, service_rate, t, i, k):
    """Chang's eq. 2.7, term by term, with digits to spare."""
    with mpmath.workdps(60):
        rho = mpmath.mpf(arrival_rate) / service_rate
        root = mpmath.sqrt(rho)
        x = 2 * service_rate * root * t
        tail = sum(root**-j * mpmath.besseli(j, x) for j in range(k + i + 2, k + i + 200))
        total = (
            root ** (k - i) * mpmath.besseli(abs(k - i), x)
            + root ** (k - i - 1) * mpmath.besseli(k + i + 1, x)
            + (1 - rho) * rho**k * tail
        )
        return float(mpmath.exp(-(mpmath.mpf(arrival_rate) + service_rate) * t) * total)


@pytest.mark.parametrize("arrival_rate", [0.01, 1, 1.5, 2, 12])
@pytest.mark.parametrize("initial", [0, 7])
def test_agrees_with_the_series_in_high_precision(arrival_rate, initial):
    ours = mm1_transient(mm1(arrival_rate, 1.5), 4.0, initial).distribution[0]
    for k in (0, 1, 8):
        assert ours[k] == pytest.approx(
            textbook_series(arrival_rate, 1.5, 4, initial, k), abs=1e-13
        )


@settings(derandomize=True, database=None, deadline=None, max_examples=40)
@given(
    arrival_rate=st.floats(0, 4),
    service_rate=st.floats(0.01, 4),
    t=st.floats(0, 10),
    weights=st.lists(st.floats(0.01, 1), min_size=1, max_size=12),
)
def test_agrees_with_the_matrix_exponential(arrival_rate, service_rate, t, weights):
    start = np.array(weights) / sum(weights)
    generator = arrival_rate * np.eye(140, k=1) + service_rate * np.eye(140, k=-1)
    generator -= np.diag(generator.sum(axis=1))
    expected = start @ linalg.expm(generator * t)[: start.size]
    ours = mm1_transient(mm1(arrival_rate, service_rate), t, start).distribution[0][:140]
    np.testing.assert_allclose(np.pad(ours, (0, 140 - ours.size)), expected, atol=1e-12)


def test_a_late_time_gives_the_steady_state():
    result = mm1_transient(mm1(1, 1.5), [1e4, 1e15], initial=50, wait_over=2)
    geometric = (1 / 3) * (2 / 3) ** np.arange(result.distribution.shape[1])
    np.testing.assert_allclose(result.distribution, [geometric, geometric], atol=1e-14)
    np.testing.assert_allclose(result.p_delay, 2 / 3)
    np.testing.assert_allclose(result.mean_queue, 4 / 3)
    np.testing.assert_allclose(result.mean_wait, 4 / 3)
    np.testing.assert_allclose(result.p_wait_over, 2 / 3 * np.exp(-0.5 * 2))


@pytest.mark.parametrize("arrival_rate", [1.5, 100])
def test_an_overloaded_queue_grows_at_the_net_rate(arrival_rate):
    # The mean is the net input plus the services lost to idleness, which tend to 1 / (load - 1).
    result = mm1_transient(mm1(arrival_rate, 1), 3000)
    expected = (arrival_rate - 1) * 3000 + 1 / (arrival_rate - 1)
    assert result.mean_number[0] == pytest.approx(expected, rel=1e-11)


def test_load_one_approaches_reflected_brownian_motion():
    result = mm1_transient(mm1(1, 1), 1e5)
    assert result.mean_number[0] == pytest.approx(np.sqrt(4e5 / np.pi) - 0.5, abs=1e-3)


def test_without_arrivals_the_queue_drains_as_a_poisson_count():
    ours = mm1_transient(mm1(0, 2), [0, 3], initial=10).distribution
    assert ours[0, 10] == 1
    np.testing.assert_allclose(ours[1, 1:11], stats.poisson.pmf(np.arange(9, -1, -1), 6))


def test_speed_multiplies_the_service_rate():
    fast = mm1_transient(mm1(1, 0.5).replace(speed=3), 2)
    np.testing.assert_allclose(fast.mean_wait, 0.88411 / 1.5, atol=1e-5)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"servers": 2}, "one server"),
        ({"arrivals": nq.Sinusoid(1, 0.5)}, "constant arrival rate"),
        ({"speed": 0}, "speed must be positive"),
        ({"patience": nq.Exponential(1)}, "abandon"),
        ({"service": nq.Deterministic(1)}, "use simulate"),
        ({"arrivals": 1e9}, "too many"),
    ],
)
def test_refuses_other_queues(change, message):
    with pytest.raises(ValueError, match=message):
        mm1_transient(mm1(1, 1.5).replace(**change), 1)


@pytest.mark.parametrize("arrival_rate", [0, 0.3, 0.97, 1, 1.1])
def test_long_times_agree_with_the_matrix_exponential(arrival_rate):
    size, t, initial = 800, 1100, 150
    moves = np.diag([arrival_rate] * (size - 1), 1) + np.diag([1.0] * (size - 1), -1)
    expected = linalg.expm((moves - np.diag(moves.sum(axis=1))) * t)[initial]
    ours = mm1_transient(mm1(arrival_rate, 1), t, initial).distribution[0][:500]
    np.testing.assert_allclose(ours, expected[: ours.size], atol=1e-12, rtol=0)


def test_the_mean_at_load_one_follows_its_asymptote_very_late():
    mean = mm1_transient(mm1(1, 1), 1e8).mean_number[0]
    assert mean == pytest.approx(2 * np.sqrt(1e8 / np.pi) - 0.5, abs=1e-4)


def test_refuses_what_is_not_a_queue():
    with pytest.raises(TypeError, match="must be a Queue"):
        mm1_transient(1, [2])
