import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from scipy.integrate import cumulative_trapezoid

import nqueue as nq


def test_the_normal_model_is_halls_formula():
    queue = nq.Queue(70, nq.Erlang(1 / 60, 4))
    times = np.array([1, 5, 30])
    result = nq.diffusion(queue, times, 40, model="normal")
    assert result.mean_number == pytest.approx(40 + 10 * times)
    assert result.sd_number**2 == pytest.approx((70 + 60 / 4) * times)
    assert result.mean_wait == pytest.approx(result.mean_number / 60, rel=1e-3)
    assert result.valid.all()


def test_validity_once_lost_is_not_regained():
    # The margin 5 + 10 t - 2 sqrt(130 t) is negative from t = 0.06 to 4.14.
    queue = nq.Queue(70, nq.Exponential(1 / 60))
    assert list(nq.diffusion(queue, [0.05, 50], 5, model="normal").valid) == [True, False]


def test_the_equation_matches_reflected_brownian_motion():
    # With no server the drift and variance are constant, and the law is known in closed form.
    queue = nq.Queue(1, nq.Exponential(1), 0, interarrival=nq.Hyperexponential(1, 9))
    result = nq.diffusion(queue, [4], 2, tolerance=1e-4)
    level, begin, drift, sd = np.arange(1, 30), 2.5, 4, 6
    below = stats.norm.cdf((level - begin - drift) / sd)
    below -= np.exp(2 * level / 9) * stats.norm.cdf((-level - begin - drift) / sd)
    assert np.cumsum(result.distribution[0])[:29] == pytest.approx(below, abs=2e-5)


def test_the_equation_settles_to_its_stationary_density():
    x = np.linspace(-0.5, 99.5, 200_001)
    drift, variance = 4 - np.clip(x, 0, 5), 4 + np.clip(x, 0, 5)
    density = np.exp(cumulative_trapezoid(2 * drift / variance, x, initial=0)) / variance
    expected = np.diff(cumulative_trapezoid(density, x, initial=0)[::2000])
    result = nq.diffusion(nq.Queue(4, nq.Exponential(1), 5), [600], tolerance=1e-4)
    assert result.distribution[0, :40] == pytest.approx(expected[:40] / expected.sum(), abs=2e-5)


def test_the_default_cells_do_not_flatter_the_equation():
    # Coarse cells would drift from the equation's stationary density towards Erlang's answer.
    x = np.linspace(-0.5, 99.5, 200_001)
    drift, variance = 2.1 - np.clip(x, 0, 3), 2.1 + np.clip(x, 0, 3)
    density = np.exp(cumulative_trapezoid(2 * drift / variance, x, initial=0)) / variance
    equation = np.average(np.maximum(np.round(x) - 3, 0), weights=density)
    erlang = nq.erlang_c(2.1, 3) * 0.7 / 0.3
    found = nq.diffusion(nq.Queue(2.1, nq.Exponential(1), 3), [500]).mean_queue[0]
    assert found - erlang == pytest.approx(equation - erlang, rel=0.02)


@pytest.mark.parametrize(
    ("load", "service", "error"),
    [(0.8, nq.Deterministic(1), -0.17), (0.5, nq.Hyperexponential(1, 4), 0.6)],
)
def test_the_documented_errors_for_other_service_times(load, service, error):
    pollaczek_khinchine = load**2 * (1 + service.scv) / (2 * (1 - load))
    found = nq.diffusion(nq.Queue(load, service), [500]).mean_queue[0]
    assert found / pollaczek_khinchine - 1 == pytest.approx(error, abs=0.015)


def test_far_from_the_boundary_the_two_models_agree():
    queue = nq.Queue(
        nq.Sinusoid(100, 30, 2), nq.Erlang(0.03, 2), 3, interarrival=nq.Hyperexponential(1, 2)
    )
    equation, normal = (nq.diffusion(queue, [1, 2.5], 200, model=m) for m in ("equation", "normal"))
    assert equation.mean_number == pytest.approx(normal.mean_number, rel=1e-4)
    assert equation.mean_queue == pytest.approx(normal.mean_queue, rel=1e-4)
    assert equation.sd_number == pytest.approx(normal.sd_number, rel=1e-3)


@pytest.mark.parametrize(
    "queue",
    [
        nq.Queue(nq.Sinusoid(6, 6, 24), nq.Exponential(0.5), 8),
        nq.Queue(nq.Sinusoid(22, 14, 24, 12), nq.Exponential(1 / 30)),
        nq.Queue(6, nq.Exponential(0.5), nq.Steps([0, 8, 16, 24], [0, 9, 5], cyclic=True)),
    ],
    ids=["below capacity", "through saturation", "closed at night"],
)
def test_it_is_within_a_fraction_of_a_customer_of_the_exact_solution(queue):
    times = np.linspace(0, 30, 61)
    result, exact = nq.diffusion(queue, times), nq.transient(queue, times)
    assert result.mean_number == pytest.approx(exact.mean_number, abs=0.3)
    assert result.mean_queue == pytest.approx(exact.mean_queue, abs=0.3)
    assert result.p_delay == pytest.approx(exact.p_delay, abs=0.04)
    assert result.mean_wait == pytest.approx(exact.mean_wait, abs=0.05)
    assert result.details["probability_lost"] < 1e-9


@pytest.mark.parametrize("service", [nq.Deterministic(1), nq.Hyperexponential(1, 3)])
def test_heavy_traffic_gives_pollaczek_khinchine(service):
    result = nq.diffusion(nq.Queue(0.95, service), [50_000])
    assert result.mean_queue == pytest.approx(0.95**2 * (1 + service.scv) / 0.1, rel=0.05)


def test_a_brief_rush_after_a_long_lull_is_not_stepped_over():
    queue = nq.Queue(lambda t: 100 * np.exp(-(((t - 70) / 0.3) ** 2)), nq.Exponential(1), 0)
    assert nq.diffusion(queue, [100]).mean_number == pytest.approx(30 * np.pi**0.5, abs=0.3)


@settings(derandomize=True, database=None, deadline=None, max_examples=20)
@given(
    rates=st.lists(st.integers(0, 20), min_size=2, max_size=2),
    servers=st.lists(st.integers(0, 4), min_size=3, max_size=3),
    service=st.sampled_from([nq.Exponential(0.4), nq.Deterministic(0.3)]),
    initial=st.sampled_from([0, 7, [0.5, 0, 0.5]]),
    times=st.sampled_from([[-1], [-1, 0.3, 0.3, 0.1 + 0.2, 2], [4.5]]),
)
def test_probability_is_conserved(rates, servers, service, initial, times):
    roster = nq.Steps([0, 0.3, 1, 2], servers, cyclic=True)
    queue = nq.Queue(nq.Steps([0, 0.1 * 3, 3], rates), service, roster)
    result = nq.diffusion(queue, times, initial, start=-1)
    assert result.details["probability_lost"] < 1e-9
    assert result.distribution.min() >= 0
    assert np.all(result.mean_queue <= result.mean_number + 1e-9)
    assert np.all(result.mean_wait >= 0)


@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        ({"patience": nq.Exponential(1)}, {}, "abandon"),
        ({"servers": nq.Steps([0, 1, 2], [2, 1]), "shift_end": "finish"}, {}, "finish"),
        ({"arrivals": 1e6}, {}, "limited to 50,000"),
        ({}, {"model": "x"}, "model must"),
    ],
)
def test_what_it_cannot_treat_is_refused(changes, options, message):
    with pytest.raises(ValueError, match=message):
        nq.diffusion(nq.Queue(1, nq.Exponential(1)).replace(**changes), [1], **options)


def test_only_a_queue_is_accepted():
    with pytest.raises(TypeError, match="must be a Queue, not Sinusoid"):
        nq.diffusion(nq.Sinusoid(6, 2, 24), [1])
