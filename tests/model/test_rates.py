import math
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad

import nqueue as nq

RATES = {
    "constant": nq.Constant(2.5),
    "touches zero": nq.Sinusoid(6, 6, 24, peak=5),
    "fourier": nq.Fourier(5, cos=[2, 1], sin=[0.5, 0, 1], period=7),
    "cyclic steps": nq.Steps([1, 2.2, 5, 7.1], [3, 0, 0.7], cyclic=True),
    "steps": nq.Steps([-9, 2, 5, 7], [3, 0, 0.5]),
    "smooth function": nq.RateFunction(lambda t: 2 + np.sin(t) ** 3),
    "scalar function": nq.RateFunction(lambda t: max(0.0, math.sin(t))),
    "periodic function": nq.RateFunction(lambda t: 4 if 1.3 <= t < 3.1 else 0, period=5),
}
every_rate = pytest.mark.parametrize("rate", RATES.values(), ids=RATES)


@every_rate
@pytest.mark.parametrize("end", [-6.5, 0.0, 0.4, 11.0, 30.3])
def test_integral_agrees_with_quadrature(rate, end):
    low, high = sorted([0, end])
    corners = np.append(rate.breakpoints(low, high), np.pi * np.arange(-2, 10))
    points = corners[(corners > low) & (corners < high)]
    expected = quad(rate, low, high, points=points, limit=500, epsabs=1e-12)[0]
    assert rate.integral(end) == pytest.approx(math.copysign(expected, end), abs=1e-9)


@every_rate
def test_inverse_is_the_first_time_at_a_level(rate):
    levels = np.random.default_rng(1).uniform(-3, 200, 500)
    times = rate.inverse(levels)
    np.testing.assert_allclose(rate.integral(times), levels, atol=1e-10)
    assert (rate.integral(times - 1e-6) < levels).all()
    assert rate.inverse(0) == 0


@every_rate
def test_maximum_slope_and_scaling(rate):
    grid = np.linspace(2.5, 9, 20_001)
    assert rate.maximum(2.5, 9) == pytest.approx(rate(grid).max(), rel=1e-6)
    assert rate.maximum(2.5, 9) >= rate(grid).max() - 1e-12
    slope = (rate(2.6 + 1e-6) - rate(2.6 - 1e-6)) / 2e-6
    assert rate.derivative(2.6) == pytest.approx(slope, abs=1e-6)
    assert rate.scaled(3).integral(13) == pytest.approx(3 * rate.integral(13))


@every_rate
def test_shapes_are_kept(rate):
    for method in (rate, rate.integral, rate.inverse, rate.derivative):
        assert isinstance(method(1.5), float)
        assert method(np.ones((2, 3))).shape == (2, 3)
        assert method([]).shape == (0,)


@pytest.mark.parametrize(
    ("name", "inside", "start"),
    [("cyclic steps", 64.5, 63.2), ("steps", 4, 2), ("periodic function", 24.5, 23.1)],
)
def test_a_pause_inverts_to_its_start(name, inside, start):
    rate = RATES[name]
    assert rate.inverse(rate.integral(inside)) == pytest.approx(start, abs=1e-9)


def test_a_level_that_is_never_reached_inverts_to_infinity():
    assert nq.Steps([0, 2, 3], [5, 0]).inverse([10, 10.1]).tolist() == [2, np.inf]
    assert nq.Constant(0).inverse(1) == np.inf
    assert nq.Sinusoid(0, 0, 24).inverse(1) == np.inf
    assert nq.RateFunction(lambda t: np.exp(-t)).inverse([0.5, 2]) == pytest.approx(
        [math.log(2), np.inf]
    )


def test_a_function_need_only_be_valid_where_it_is_used():
    ramp = nq.RateFunction(lambda t: 10 - t)
    assert ramp.integral(10) == pytest.approx(50)
    assert ramp.inverse(48) == pytest.approx(8)
    with pytest.raises(ValueError, match=r"negative.*at t = 10"):
        ramp.integral(11)


def test_jumps_of_a_function_are_found_exactly():
    rate = nq.RateFunction(lambda t: 3 + (t >= 0.3) + 2 * (t >= 8) - (t >= 17.25))
    assert rate.breakpoints(0, 24).tolist() == [0.3, 8, 17.25]


@settings(derandomize=True, database=None, deadline=None, max_examples=60)
@given(
    st.lists(
        st.tuples(st.floats(0.01, 5), st.sampled_from([0, 0.3, 1, 7])), min_size=2, max_size=6
    ),
    st.floats(-5, 5),
)
def test_cyclic_steps_change_exactly_at_their_breakpoints(steps, first):
    widths, values = zip(*steps, strict=True)
    rate = nq.Steps(first + np.cumsum([0, *widths]), values, cyclic=True)
    jumps = rate.breakpoints(-40, 40)
    assert (rate(jumps) == rate(jumps + 1e-6)).all()
    assert (rate(jumps) != rate(np.nextafter(jumps, -np.inf))).all()


def test_rates_survive_pickling():
    for rate in (RATES["fourier"], RATES["steps"], nq.RateFunction(np.exp, period=2).scaled(2)):
        assert pickle.loads(pickle.dumps(rate)).integral(9.5) == rate.integral(9.5)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: nq.Constant(-1), "negative"),
        (lambda: nq.Constant(math.nan), "finite"),
        (lambda: nq.Sinusoid(1, 2, 24), "negative"),
        (lambda: nq.Sinusoid(1, 1, 0), "period"),
        (lambda: nq.Fourier(1, cos=[0.9, 0, 0.2]), "negative.*t = 12"),
        (lambda: nq.Steps([0, 1], [1, 2]), "one more edge"),
        (lambda: nq.Steps([0, 2, 1], [1, 2]), "increasing"),
        (lambda: nq.Steps([0, 1], [-1]), "negative"),
        (lambda: nq.RateFunction(lambda t: np.sqrt(t - 1), period=3), "NaN"),
    ],
)
def test_bad_rates_are_refused(build, message):
    with pytest.raises(ValueError, match=message):
        build()


def test_a_function_that_changes_its_argument_changes_nothing_else():
    def opens_at_eight(t):
        t -= 8
        return 3 if t > 0 else 1

    times, rate = np.array([1.0, 10.0]), nq.RateFunction(opens_at_eight)
    assert rate(times).tolist() == [1, 3]
    assert times.tolist() == [1, 10]
    assert rate.integral(10) == pytest.approx(14)


def test_a_repeated_function_takes_the_later_value_at_every_jump():
    rate = nq.RateFunction(lambda t: 2 if 0.35 <= t < 1.7 else 0 if t < 2 else 5, period=3.3)
    jumps = rate.breakpoints(-100, 100)
    np.testing.assert_array_equal(rate(jumps), rate(jumps + 1e-9))


@pytest.mark.parametrize(
    "function", [lambda t: [1, 2][int(t)], lambda t: np.ones(2)[t.astype(int)], math.acos]
)
def test_a_function_that_fails_is_reported_with_the_time(function):
    with pytest.raises(ValueError, match=r"the function of time fails (at|between) t = "):
        nq.RateFunction(function)([0.5, 3])
