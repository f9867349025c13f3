import itertools

import numpy as np
import pytest
from scipy import integrate, stats

import nqueue as nq

TIMES = np.array([0, 0.3, 5, 8, 12.7, 23.9])
DAY = nq.Fourier(6, cos=[3, 0, 1], sin=[1, 0.5])
SHIFTS = nq.Steps([0, 8, 16, 24], [0, 9, 2], cyclic=True)


@pytest.mark.parametrize("arrivals", [DAY, SHIFTS, nq.RateFunction(DAY, period=24), 4])
@pytest.mark.parametrize("speed", [2, nq.Sinusoid(1, 1), nq.Steps([0, 3, 24], [0, 1], cyclic=True)])
@pytest.mark.parametrize("start", [None, -1])
def test_exponential_service_obeys_its_differential_equation(arrivals, speed, start):
    queue = nq.Queue(arrivals, nq.Exponential(0.8), speed=speed)
    first = -48 if start is None else start
    edges = np.union1d(np.append(TIMES, first), queue.breakpoints(first, TIMES[-1]))
    loads = [0.0]
    for left, right in itertools.pairwise(edges):

        def slope(t, load, last=right - 1e-12):
            return queue.arrivals(min(t, last)) - queue.speed(min(t, last)) / 0.8 * load

        piece = integrate.solve_ivp(
            slope, (left, right), loads[-1:], "DOP853", rtol=1e-11, atol=1e-12
        )
        loads.append(piece.y[0, -1])
    expected = np.array(loads)[np.isin(edges, TIMES)]
    np.testing.assert_allclose(nq.offered_load(queue, TIMES, start=start), expected, atol=1e-8)


@pytest.mark.parametrize(
    "service",
    [
        nq.Erlang(2, 30),
        nq.Hyperexponential(1, 10),
        nq.Lognormal(1, 3),  # its tail outlasts 200 cycles
        nq.Normal(1, 1),
        stats.uniform(1, 3),
        stats.weibull_min(0.6),
    ],
)
def test_general_service_matches_the_transform_of_its_survival(service):
    queue = nq.Queue(nq.Sinusoid(6, 4, 24), service)
    omega = 2 * np.pi / 24
    cosine, sine = (
        sum(
            integrate.quad(queue.service.survival, *span, weight=kind, wvar=omega, epsabs=1e-11)[0]
            for span in [(0, 1), (1, 4), (4, np.inf)]
        )
        for kind in ("cos", "sin")
    )
    wave = cosine * np.cos(omega * TIMES) + sine * np.sin(omega * TIMES)
    expected = 6 * queue.service.mean + 4 * wave
    np.testing.assert_allclose(nq.offered_load(queue, TIMES), expected, atol=1e-7)


def test_fixed_and_observed_service_times_count_recent_arrivals():
    lunch = nq.Steps([0, 1, 2], [10, 0])
    times = [0, 0.25, 0.75, 1.25, 3]
    fixed = nq.Queue(lunch, nq.Deterministic(0.5))
    assert nq.offered_load(fixed, times) == pytest.approx([0, 2.5, 5, 2.5, 0])
    assert nq.offered_load(fixed.replace(speed=2), times) == pytest.approx([0, 2.5, 2.5, 0, 0])
    observed = fixed.replace(service=nq.Empirical([0, 0.5, 0.5, 4]))
    assert nq.offered_load(observed, times) == pytest.approx([0, 1.875, 4.375, 3.75, 2.5])


def test_a_function_with_no_period_opens_at_zero():
    ramp = nq.Queue(lambda t: 3 * t, nq.Exponential(1))
    np.testing.assert_allclose(
        nq.offered_load(ramp, TIMES), 3 * (TIMES + np.expm1(-TIMES)), atol=1e-8
    )


def test_refusals():
    queue = nq.Queue(DAY, nq.Exponential(1))
    with pytest.raises(ValueError, match="not Poisson"):
        nq.offered_load(queue.replace(interarrival=nq.Erlang(1, 2)), TIMES)
    with pytest.raises(ValueError, match="before the start"):
        nq.offered_load(queue, TIMES, start=1)
    with pytest.raises(ValueError, match="speed is always 0"):
        nq.offered_load(queue.replace(speed=0), TIMES)
