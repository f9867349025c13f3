from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import linalg, stats

import nqueue as nq

UNIT = nq.Exponential(1)
SPEEDS = (0.4, 0.5, 0.6)
MEASURES = ("p_delay", "mean_wait", "mean_queue", "mean_number")


def early_then_steady(t):
    return np.exp(0.05 * np.minimum(t, 0))


def by_named_servers(arrival_rate, speeds, initial, t, room=60):
    """The distribution from a dense chain on (set of busy servers, number waiting)."""
    everyone = frozenset(range(len(speeds)))
    sets = [frozenset(c) for n in range(len(speeds) + 1) for c in combinations(everyone, n)]
    states = [(busy, 0) for busy in sets] + [(everyone, q) for q in range(1, room)]
    generator = np.zeros((len(states), len(states)))
    for i, (busy, waiting) in enumerate(states):
        for j in everyone - busy:
            generator[i, states.index((busy | {j}, 0))] += arrival_rate / len(everyone - busy)
        if busy == everyone and waiting < room - 1:
            generator[i, states.index((busy, waiting + 1))] += arrival_rate
        for j in busy:
            after = (busy, waiting - 1) if waiting else (busy - {j}, 0)
            generator[i, states.index(after)] += speeds[j]
    generator -= np.diag(generator.sum(axis=1))
    present = np.array([len(busy) + waiting for busy, waiting in states])
    first = (present == initial) / (present == initial).sum()
    return np.bincount(present, first @ linalg.expm(generator * t))


@settings(derandomize=True, database=None, deadline=None, max_examples=20)
@given(
    arrival_rate=st.floats(0, 3),
    speeds=st.lists(st.sampled_from([0.1, 0.5, 1.0, 2.5]), min_size=1, max_size=4),
    initial=st.integers(0, 6),
    t=st.floats(0.01, 5),
)
def test_agrees_with_a_chain_that_names_every_server(arrival_rate, speeds, initial, t):
    queue = nq.Queue(arrival_rate, UNIT, len(speeds), server_speeds=speeds)
    ours = nq.transient(queue, t, initial).distribution[0][:50]
    expected = by_named_servers(arrival_rate, speeds, initial, t)
    np.testing.assert_allclose(ours, expected[: ours.size], atol=1e-8)


@pytest.mark.parametrize("scale", [1, 1e4], ids=["explicit", "stiff"])
def test_the_steady_state_has_the_product_form(scale):
    # With a random choice the chain is reversible: a busy set B weighs (s - |B|)! prod(a / mu_j).
    weights = [
        np.prod(range(1, 4 - n)) * sum(1 / np.prod(c) for c in combinations(SPEEDS, n))
        for n in range(4)
    ]
    weights = np.r_[weights, weights[-1] * (2 / 3) ** np.arange(1, 200)]
    queue = nq.Queue(scale, nq.Exponential(1 / scale), 3, server_speeds=SPEEDS)
    result = nq.transient(queue, 600)
    np.testing.assert_allclose(result.distribution[0, :30], weights[:30] / weights.sum(), atol=1e-8)
    # Little's law, with arrivals that see the time average.
    assert result.mean_wait[0] * scale == pytest.approx(result.mean_queue[0], rel=1e-7)


@pytest.mark.parametrize(
    "changes",
    [
        {"servers": nq.Steps([0, 4, 6, 10], [3, 0, 3], cyclic=True)},
        {"servers": nq.Steps([2, 3], [3]), "patience": nq.Exponential(2)},
        {"servers": lambda t: 3 * (t > 1.5), "speed": nq.Sinusoid(1, 0.7, period=3)},
    ],
)
def test_equal_speeds_give_the_ordinary_solution(changes):
    queue = nq.Queue(nq.Sinusoid(3, 2, period=10), nq.Exponential(0.5), **changes)
    listed = queue.replace(service=UNIT, server_speeds=[2, 2, 2])
    times = [0, 1, 4, 4, 5, 6, 13.5]
    ours, ordinary = (nq.transient(q, times, 2, wait_over=0.4) for q in (listed, queue))
    for name in (*MEASURES, "p_wait_over", *(["p_abandon"] if queue.patience else [])):
        np.testing.assert_allclose(getattr(ours, name), getattr(ordinary, name), atol=5e-8)
    assert ours.queue is listed
    assert ours.error < 1e-8


def test_arrivals_before_the_opening_are_poisson_and_wait_for_it():
    queue = nq.Queue(early_then_steady, UNIT, nq.Steps([0, 1], [3]), server_speeds=SPEEDS)
    result = nq.transient(queue, [-30, 0], start=-200)
    means = 20 * (np.exp(0.05 * result.times) - np.exp(-10))
    numbers = np.arange(result.distribution.shape[1])
    poisson = stats.poisson.pmf(numbers, means[:, None])
    np.testing.assert_allclose(result.distribution, poisson, atol=1e-9)
    waits = -result.times + poisson @ np.maximum(numbers - 2, 0) / 1.5
    np.testing.assert_allclose(result.mean_wait, waits, rtol=1e-8)


def test_agrees_with_simulation_through_a_closure():
    roster = nq.Steps([0, 3, 4, 9], [3, 0, 3])
    queue = nq.Queue(nq.Sinusoid(1.5, 1, period=5), UNIT, roster, server_speeds=[0.1, 0.6, 3])
    times = [-0.5, 1, 2.9, 3.5, 4.2, 8]
    exact = nq.transient(queue, times, start=-1)
    simulated = nq.simulate(queue, times, 40_000, start=-1)
    for name in MEASURES:
        miss = np.abs(getattr(simulated, name) - getattr(exact, name))
        assert (miss <= 4 * simulated.stderr[name] + 1e-8).all(), name


def test_a_short_burst_after_a_quiet_spell_is_not_stepped_over():
    burst = nq.RateFunction(lambda t: 40 * np.exp(-(((t - 71.3) / 0.1) ** 2)))
    queue = nq.Queue(burst, UNIT, nq.Steps([200, 201], [3]), server_speeds=SPEEDS)
    assert nq.transient(queue, 100).mean_number[0] == pytest.approx(4 * np.sqrt(np.pi), rel=1e-7)


def test_the_state_space_grows_with_an_overload():
    queue = nq.Queue(20, UNIT, 3, server_speeds=SPEEDS)
    assert nq.transient(queue, 30, 40).mean_number[0] == pytest.approx(40 + 18.5 * 30, rel=1e-8)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"servers": nq.Steps([0, 5, 9], [3, 2])}, "all 3 servers"),
        ({"servers": lambda t: 3 if t < 1.2 else 1}, "all 3 servers"),
        ({"servers": nq.Steps([0, 5, 9], [3, 0]), "patience": UNIT}, "patience"),
        ({"servers": nq.Steps([0, 5, 9], [3, 0]), "shift_end": "finish"}, "finish"),
        ({"service": nq.Deterministic(1)}, "not exponential"),
        ({"servers": 13, "server_speeds": range(1, 14)}, "patterns"),
    ],
)
def test_what_it_cannot_treat_is_sent_to_the_simulator(changes, message):
    queue = nq.Queue(1, UNIT, 3, server_speeds=SPEEDS).replace(**changes)
    with pytest.raises(ValueError, match=f"{message}.*use simulate"):
        nq.transient(queue, 1, initial=5)
