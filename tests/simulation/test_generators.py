import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import nqueue as nq

METHODS = ["thinning", "order-statistics", "scanning", "piecewise"]
STEPS = nq.Steps([0, 1, 2, 3, 4], [6, 0, 14, 3], cyclic=True)


def restaurant(t):
    return 100 * np.sin(np.pi * np.clip(t, 0, 2) / 2)


@pytest.mark.parametrize("method", METHODS)
def test_counts_are_poisson_and_times_follow_the_rate(method):
    paths = [
        nq.generate_arrivals(STEPS, 4.5, start=0.5, method=method, seed=seed).times
        for seed in range(1200)
    ]
    counts = np.array([path.size for path in paths])
    assert abs(counts.mean() - 23) < 4 * np.sqrt(23 / 1200)
    assert abs(counts.var() / 23 - 1) < 4 * np.sqrt(2 / 1200)
    shares = np.interp(np.concatenate(paths), [0.5, 1, 2, 3, 4, 4.5], [0, 3, 3, 17, 20, 23]) / 23
    assert stats.kstest(shares, "uniform").pvalue > 1e-3


@pytest.mark.parametrize("method", METHODS[:3])
def test_a_smooth_rate_gives_exponential_gaps_on_its_own_clock(method):
    times = nq.generate_arrivals(lambda t: 40 * restaurant(t), 2, method=method).times
    gaps = np.diff(8000 / np.pi * (1 - np.cos(np.pi * times / 2)))
    # Scanning rounds every gap up to a step, a twentieth of the shortest mean gap.
    assert stats.kstest(gaps, "expon").statistic < (0.05 if method == "scanning" else 0.025)


def test_thinning_replays_halls_example():
    gaps = [0.2188, 0.4846, 0.9586, 0.4061, 0.1037, 0.5104, 0.6088, 0.0707, 0.7919]
    tests = [0.8479, 0.6108, 0.5703, 0.3113, 0.3349, 0.4038, 0.9031, 0.7986]
    uniforms = np.insert(gaps, range(1, 9), tests)
    path = nq.generate_arrivals(restaurant, 0.25, uniforms=uniforms, bound=38)
    assert path.times == pytest.approx(
        [0.084, 0.144, 0.162, 0.245], abs=8 * 0.0005
    )  # he adds rounded gaps
    assert list(np.flatnonzero(path.trace["kept"])) == [3, 4, 5, 7]


def test_order_statistics_inverts_the_cumulative_rate():
    uniforms = np.array([0.435, 0.8177, 0.3677, 0.2125, 0.5474])
    path = nq.generate_arrivals(restaurant, 0.25, method="order-statistics", uniforms=uniforms)
    expected = 2 / np.pi * np.arccos(1 - uniforms[1:] * (1 - np.cos(np.pi / 8)))
    assert path.trace["time"].to_numpy() == pytest.approx(expected)
    assert path.times == pytest.approx(np.sort(expected))


def test_piecewise_starts_afresh_at_each_edge():
    uniforms = np.exp([-0.5, -9, -1, -2, -9])
    path = nq.generate_arrivals(
        nq.Steps([0, 1, 2], [1, 4]), 2, method="piecewise", uniforms=uniforms
    )
    assert path.times == pytest.approx([0.5, 1.25, 1.75])


def test_scanning_shortens_its_last_step():
    path = nq.generate_arrivals(2, 1, method="scanning", step=0.4, uniforms=[0.7, 0.9, 0.5])
    assert path.trace["chance"].to_numpy() == pytest.approx([0.8, 0.8, 0.4])
    assert path.times == pytest.approx([0.4])


def test_a_higher_bound_thins_more_and_keeps_as_many():
    path = nq.generate_arrivals(1000, 1, bound=4000)
    assert abs(len(path.trace) - 4000) < 4 * 4000**0.5
    assert abs(path.times.size - 1000) < 4 * 1000**0.5


@pytest.mark.parametrize("method", METHODS)
def test_no_rate_no_arrivals(method):
    assert nq.generate_arrivals(0, 5, method=method).times.size == 0


@settings(derandomize=True, database=None, deadline=None, max_examples=60)
@given(st.sampled_from(METHODS), st.integers(0, 99), st.floats(-9, 9), st.floats(0.01, 9))
def test_paths_are_ordered_repeatable_and_avoid_closed_hours(method, seed, start, length):
    options = {"start": start, "method": method, "seed": seed}
    times = nq.generate_arrivals(STEPS, start + length, **options).times
    assert np.array_equal(times, nq.generate_arrivals(STEPS, start + length, **options).times)
    assert np.all(np.diff(np.r_[start, times, start + length]) >= 0)
    assert np.all(STEPS(times - 1e-7) > 0)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"uniforms": [0.99, 0.5]}, "ran out"),
        ({"uniforms": [0.0]}, "between 0 and 1"),
        ({"bound": 50}, "reaches 100"),
        ({"step": 0.1}, "only to method='scanning'"),
        ({"method": "scanning", "bound": 200}, "only to method='thinning'"),
        ({"method": "scanning", "step": 0.1}, "too long"),
        ({"method": "scanning", "step": 1e-12}, "draws"),
        ({"method": "piecewise"}, "use 'thinning'"),
        ({"method": "guess"}, "method must be"),
        ({"start": 3}, "after start"),
    ],
)
def test_bad_input_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        nq.generate_arrivals(restaurant, 2, **options)
