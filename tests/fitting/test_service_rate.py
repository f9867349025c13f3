import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import nqueue as nq


def speed(t):
    return np.exp(1 + 0.4 * np.sin(2 * np.pi * t / 24))


def services(count, shape=1.0, opening=0, closing=24):
    rng = np.random.default_rng(1)
    times = rng.uniform(opening, closing, count) + 24 * rng.integers(0, 30, count)
    return times, rng.gamma(shape, 1 / (shape * speed(times)))


def test_matches_a_gamma_regression_on_every_service():
    times, durations = services(4000, shape=4)
    fit = nq.fit_service_rate(times, durations, assign="end", harmonics=1)
    x = 2 * np.pi * np.ceil(times % 24) / 24
    design = np.column_stack([np.ones_like(x), *(getattr(np, term[:3])(x) for term in fit.terms)])
    peer = sm.GLM(durations, design, sm.families.Gamma(sm.families.links.Log())).fit()
    assert np.allclose(fit.coefficients["estimate"], -peer.params, atol=1e-5)
    # The two differ in using the observed and the expected information.
    assert np.allclose(fit.coefficients["stderr"], peer.bse, rtol=0.03)
    assert fit.dispersion == pytest.approx(1 / 4, rel=0.1)


@pytest.mark.parametrize("method", ["gamma", "least-squares"])
def test_recovers_the_rate(method):
    fit = nq.fit_service_rate(*services(50_000), method=method)
    assert fit.rate(np.arange(24)) == pytest.approx(speed(np.arange(24)), rel=0.06)


def test_a_steady_server_is_seldom_given_terms():
    rng = np.random.default_rng(1)
    samples = [(rng.uniform(0, 24, 300), rng.exponential(size=300)) for _ in range(200)]
    assert sum(bool(nq.fit_service_rate(*sample).terms) for sample in samples) <= 20


def test_servers_keep_working_after_the_last_service_began():
    times, durations = services(20_000, opening=8, closing=17)
    fit = nq.fit_service_rate(times, durations)
    assert fit.hours == ((8, 17),)
    assert fit.rate([3, 20]) == pytest.approx(1 / durations.mean())
    assert fit.rate(12) == pytest.approx(speed(12), rel=0.05)


def test_equal_durations_give_a_flat_rate():
    fit = nq.fit_service_rate(np.arange(100) * 0.7, np.full(100, 0.25))
    assert fit.terms == () and fit.rate(5) == pytest.approx(4)


@pytest.mark.parametrize(
    ("times", "durations", "message"),
    [([1, 2], [1], "a time and a duration"), ([], [], "a time and a"), ([1], [0], "positive")],
)
def test_bad_services_are_named(times, durations, message):
    with pytest.raises(ValueError, match=message):
        nq.fit_service_rate(times, durations)


@pytest.mark.parametrize("wrap", [pd.Series, np.asarray, list])
@pytest.mark.parametrize("zone", [None, "UTC"])
def test_dates_and_time_spans_are_not_read_as_nanoseconds(wrap, zone):
    stamps = pd.date_range("2024-03-04", periods=3, freq="37min", tz=zone)
    with pytest.raises(TypeError, match="times must be numbers, not dates"):
        nq.fit_service_rate(wrap(stamps), [1, 2, 3])
    with pytest.raises(TypeError, match="durations must be numbers, not dates"):
        nq.fit_service_rate([1, 2, 3], wrap(pd.to_timedelta([1, 2, 3], unit="min")))
