import numpy as np
import pytest
from scipy import stats
from scipy.integrate import quad

import nqueue as nq

CONTINUOUS = [
    nq.Exponential(2),
    nq.Erlang(2, 3),
    nq.Hyperexponential(2, 4),
    nq.Lognormal(2, 1.5),
    nq.Normal(1, 1),
    nq.Queue(1, stats.weibull_min(1.5, scale=2)).service,
]


@pytest.mark.parametrize("distribution", CONTINUOUS, ids=repr)
def test_moments_follow_from_the_survival_function(distribution):
    mean = quad(distribution.survival, 0, np.inf)[0]
    second = quad(lambda x: 2 * x * distribution.survival(x), 0, np.inf)[0]
    assert distribution.mean == pytest.approx(mean)
    assert distribution.scv == pytest.approx(second / mean**2 - 1)


@pytest.mark.parametrize("distribution", CONTINUOUS, ids=repr)
def test_quantile_inverts_survival(distribution):
    levels = np.array([0, 1e-6, 0.3, 0.9, 1 - 1e-9, 1])
    tails = distribution.survival(distribution.quantile(levels))
    np.testing.assert_allclose(tails, 1 - levels, rtol=1e-6)


def test_discrete_distributions():
    observed = nq.Empirical([7, 2, 1, 2])
    assert observed.survival([-1, 1, 2, 7]).tolist() == [1, 0.75, 0.25, 0]
    assert observed.quantile([0, 0.25, 0.26, 1]).tolist() == [1, 1, 2, 7]
    assert nq.Deterministic(3).survival([2.9, 3]).tolist() == [1, 0]


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: nq.Exponential(0), "positive"),
        (lambda: nq.Erlang(1, 2.5), "whole"),
        (lambda: nq.Hyperexponential(1, 0.5), "at least 1"),
        (lambda: nq.Empirical([]), "durations"),
        (lambda: nq.Queue(1, stats.norm(5, 1)), "service can be negative"),
        (lambda: nq.Queue(1, stats.pareto(0.5)), "mean of service"),
    ],
)
def test_bad_distributions_are_refused(build, message):
    with pytest.raises(ValueError, match=message):
        build()
