import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import nqueue as nq

UNIT = nq.Exponential(1.0)
DAY = nq.Queue(nq.Sinusoid(6, 6), nq.Exponential(0.5), servers=8)
ROSTER = nq.Steps(np.arange(25), [7] * 6 + [3] * 12 + [7] * 6, cyclic=True)
MEASURES = ("p_delay", "mean_queue", "mean_number", "mean_wait", "p_wait_over", "p_abandon")
both_methods = pytest.mark.parametrize("method", ["harmonic", "stepping"])


def assert_agree(first, second):
    allowed = first.error + second.error
    assert max(first.error, second.error) < 1e-8
    for name in MEASURES:
        if getattr(first, name) is not None:
            unit = max(1, first.queue.service.mean) if name == "mean_wait" else 1
            expected = pytest.approx(getattr(second, name), rel=allowed, abs=allowed * unit)
            assert getattr(first, name) == expected, name


@both_methods
def test_reference_averages(method):
    day = nq.periodic(DAY, method=method)
    assert round(day.average("mean_number"), 5) == 3.19751
    assert round(day.average("mean_wait"), 6) == 0.032918
    assert round(day.average("p_delay"), 6) == 0.164988


@pytest.mark.parametrize(("patience", "expected"), [(None, 3.76248), (UNIT, 3.15163)])
def test_reference_means_with_a_roster(patience, expected):
    # These are means over the 288 times. The kinks at the shifts put the integrals 1e-5 higher.
    day = nq.periodic(DAY.replace(servers=ROSTER, patience=patience))
    assert round(day.mean_number.mean(), 5) == expected


@both_methods
def test_constant_rates_give_erlang_c(method):
    result = nq.periodic(nq.Queue(10, UNIT, 14), wait_over=0.3, method=method)
    delay = nq.erlang_c(10, 14)
    assert result.p_delay == pytest.approx(delay, abs=1e-10)
    assert result.mean_wait == pytest.approx(delay / 4, abs=1e-10)
    assert result.p_wait_over == pytest.approx(delay * np.exp(-4 * 0.3), abs=1e-10)


@both_methods
@pytest.mark.parametrize("mu", [0.2, 200])
def test_patience_as_short_as_service_gives_a_poisson_number(method, mu):
    service = nq.Exponential(1 / mu)
    queue = nq.Queue(nq.Sinusoid(5 * mu, 4 * mu), service, 3, patience=service)
    result = nq.periodic(queue, method=method)
    turn = 2j * np.pi / 24
    load = 5 + (4 * mu * np.exp(turn * result.times) / (mu + turn)).real
    expected = stats.poisson.pmf(np.arange(result.distribution.shape[1]), load[:, None])
    assert np.abs(result.distribution - expected).max() <= result.error < 1e-8


@both_methods
@pytest.mark.parametrize(("period", "load"), [(0.6, 0.8), (63, 0.8), (6283, 0.8), (24, 0.998)])
def test_a_speed_that_matches_the_arrivals_holds_the_queue_steady(method, period, load):
    arrivals = nq.Sinusoid(1, 0.2, period)
    queue = nq.Queue(arrivals, UNIT, speed=arrivals.scaled(1 / load))
    result = nq.periodic(queue, np.arange(4) * period / 4, wait_over=3, method=method)
    assert result.mean_number == pytest.approx(load / (1 - load), rel=result.error)

    def longer_than(x):
        work = queue.speed.integral(result.times + x) - queue.speed.integral(result.times)
        return load * np.exp(-(1 - load) * work)

    nodes, weights = np.polynomial.legendre.leggauss(8)
    width = min(period / 4, 1 / (1 - load))
    x = (np.arange(0, 30 / (1 - load), width)[:, None] + (nodes + 1) * width / 2).reshape(-1, 1)
    mean_wait = np.resize(weights, x.size) @ longer_than(x) * width / 2
    assert result.p_wait_over == pytest.approx(longer_than(3), abs=1e-8)
    assert result.mean_wait == pytest.approx(mean_wait, rel=1e-8)


@settings(max_examples=25, derandomize=True, database=None, deadline=None)
@given(
    mu=st.sampled_from([0.2, 2, 20]),
    servers=st.integers(1, 12),
    load=st.floats(0.05, 0.9),
    swing=st.floats(0, 0.7),
    period=st.sampled_from([0.5, 24]),
    speed_swing=st.sampled_from([0, 0.3]),
    patient=st.booleans(),
)
def test_the_two_methods_agree(mu, servers, load, swing, period, speed_swing, patient):
    mean = load * mu * servers
    queue = nq.Queue(
        nq.Fourier(mean, [mean * swing], [0, 0.3 * mean * swing], period),
        nq.Exponential(1 / mu),
        servers,
        speed=nq.Sinusoid(1, speed_swing, period, peak=0.1) if speed_swing else 1,
        patience=None if patient else nq.Exponential(2 / mu),
    )
    times, limit = np.arange(7) * period / 7, 0.5 / mu
    assert_agree(
        *(nq.periodic(queue, times, wait_over=limit, method=m) for m in ("harmonic", "stepping"))
    )


def test_the_two_methods_agree_near_saturation():
    queue = nq.Queue(nq.Sinusoid(0.998, 0.5), UNIT)
    assert_agree(*(nq.periodic(queue, [0, 9], method=m) for m in ("harmonic", "stepping")))


def test_a_fast_queue_above_capacity_falls_back_on_stepping():
    queue = nq.Queue(nq.Sinusoid(600, 600), nq.Exponential(1 / 200), 5)
    cycle = nq.periodic(queue)
    assert cycle.details["solver"] == "stepping"
    assert_agree(cycle, nq.transient(queue, 48 + cycle.times))


@pytest.mark.parametrize("shift_end", ["interrupt", "finish"])
def test_abandonment_and_service_account_for_every_arrival(shift_end):
    queue = DAY.replace(servers=ROSTER, patience=nq.Exponential(0.8), shift_end=shift_end)
    nodes, weights = np.polynomial.legendre.leggauss(12)
    times = (np.arange(48)[:, None] + (nodes + 1) / 2).ravel() / 2
    day, weights = nq.periodic(queue, times), np.resize(weights, times.size) / 4
    abandoned = weights @ (queue.arrivals(times) * day.p_abandon)
    assert abandoned == pytest.approx(weights @ day.mean_queue / 0.8, abs=1e-7)
    assert abandoned + weights @ (day.mean_number - day.mean_queue) * 2 == pytest.approx(
        144, abs=1e-7
    )


def test_times_may_lie_in_any_cycle():
    roster = nq.Steps([0, 0.1, 0.7], [1, 4], cyclic=True)
    queue = nq.Queue(2, UNIT, roster)
    result = nq.periodic(queue, roster.breakpoints(-2.11, 20.95))
    assert result.p_delay.reshape(-1, 2) == pytest.approx(
        np.tile(nq.periodic(queue, [0, 0.1]).p_delay, (33, 1))
    )


def test_a_plain_function_takes_its_period_from_the_call():
    queue = DAY.replace(arrivals=lambda t: 6 + 6 * np.cos(np.pi * t / 12))
    result = nq.periodic(queue, period=24)
    assert (result.details["solver"], result.period) == ("harmonic", 24)
    assert_agree(result, nq.periodic(DAY))


def test_a_cycle_that_repeats_within_the_period_is_still_resolved():
    weekly = nq.Fourier(6, [0] * 6 + [6], period=168)
    times = np.arange(24.0)
    assert_agree(nq.periodic(DAY.replace(arrivals=weekly), times), nq.periodic(DAY, times))


def test_an_error_above_the_tolerance_is_not_silent():
    with pytest.warns(RuntimeWarning, match="above the tolerance"):
        nq.periodic(nq.Queue(0.999, UNIT), [0], tolerance=1e-12)


@pytest.mark.parametrize(
    ("queue", "arguments", "message"),
    [
        (DAY.replace(servers=3), {}, "no periodic steady state"),
        (DAY.replace(servers=0), {}, "no periodic steady state"),
        (nq.Queue(nq.Sinusoid(0.999999, 0.5), UNIT), {}, "250,000"),
        (nq.Queue(nq.Sinusoid(0.999999, 0.5), UNIT), {"method": "stepping"}, "250,000"),
        (DAY.replace(servers=ROSTER), {"method": "harmonic"}, "fixed number of servers"),
        (DAY.replace(arrivals=ROSTER), {"method": "harmonic"}, "smooth rates"),
        (DAY.replace(arrivals=lambda t: 1), {}, "period"),
        (DAY.replace(service=nq.Deterministic(0.5)), {}, "use simulate"),
        (DAY, {"method": "fourier"}, "method must be"),
    ],
)
def test_refusals_name_the_cause(queue, arguments, message):
    with pytest.raises(ValueError, match=message):
        nq.periodic(queue, **arguments)
