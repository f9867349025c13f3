import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad, solve_ivp

import nqueue as nq
from nqueue.approx import fluid_long

DAY = nq.Sinusoid(6, 6, 24)
LUNCH = nq.Steps(np.arange(12) / 4, 4 * np.array([5, 30, 30, 15, 5, 20, 10, 5, 6, 4, 0]))


def test_short_service_matches_the_parabolic_rush():
    # A surplus of 3 (1 - s^2), with s = t - 2, builds a queue of 4 by s = 1 and clears by s = 2.
    queue = nq.Queue(lambda t: np.maximum(30 - 3 * (t - 2) ** 2, 0), nq.Exponential(1 / 9), 3)
    result = nq.fluid(queue, [0.5, 2, 3, 4.5], model="short")
    assert result.mean_queue == pytest.approx([0, 2, 4, 0])
    assert result.mean_wait == pytest.approx(np.array([0, 2, 4, 0]) / 27)
    assert list(result.p_delay) == [0, 1, 1, 0]
    assert result.largest_queue == pytest.approx((4, 3), abs=1e-4)
    assert result.total_delay == pytest.approx(27 / 4)
    assert list(result.phases["phase"]) == ["stagnant", "growth", "decline", "stagnant"]
    assert result.phases["end"].to_numpy() == pytest.approx([1, 3, 4, 4.5], abs=3e-4)


def test_fixed_service_times_follow_the_lunchtime_recursion():
    result = nq.fluid(nq.Queue(LUNCH, nq.Deterministic(0.5), 35), np.arange(11) / 4)
    assert result.started == pytest.approx([0, 5, 35, 40, 70, 75, 105, 110, 120, 126, 130])
    assert result.departed[2:] == pytest.approx(result.started[:-2])
    assert result.largest_queue == pytest.approx((25, 0.75))
    assert result.longest_wait == pytest.approx((1 / 3, 11 / 12), abs=3e-4)
    assert result.total_delay == pytest.approx(12, abs=1e-4)
    assert "level" in list(result.phases["phase"])


def test_exponential_service_follows_its_differential_equation():
    roster = nq.Steps([0, 8, 16, 24], [0, 9, 3], cyclic=True)
    queue = nq.Queue(DAY, nq.Exponential(0.7), roster, speed=nq.Sinusoid(1.3, 0.5, 5))
    times = np.linspace(0, 40, 81)

    def change(t, x):
        return DAY(t) - queue.speed(t) * min(x[0], roster(t)) / 0.7

    expected = solve_ivp(change, (0, 40), [4.0], t_eval=times, rtol=1e-8, max_step=0.2).y[0]
    result = nq.fluid(queue, times, 4, tolerance=1e-4)
    assert result.mean_number == pytest.approx(expected, abs=0.02)
    assert result.mean_queue == pytest.approx(np.maximum(expected - roster(times), 0), abs=0.02)


@pytest.mark.parametrize(
    "service",
    [nq.Lognormal(0.5, 1), nq.Erlang(2, 3), nq.Empirical([0.1, 3]), nq.Normal(1e-3, 1e-4)],
)
def test_with_servers_to_spare_it_is_the_infinite_server_mean(service):
    def present(t):
        points = service.quantile(np.array([0.01, 0.5, 0.99, 1 - 1e-9]))
        return quad(lambda u: DAY(t - u) * service.survival(u), 0, t, points=points[points < t])[0]

    result = nq.fluid(nq.Queue(DAY, service, 50), [4, 9, 20])
    assert result.mean_number == pytest.approx([present(t) for t in result.times], rel=2e-3)


@pytest.mark.parametrize("shift_end", ["interrupt", "finish"])
@pytest.mark.parametrize("service", [nq.Erlang(1, 4), nq.Exponential(1)])
def test_it_is_the_limit_of_a_large_simulation(shift_end, service):
    def system(size):
        roster = nq.Steps([0, 1, 4, 6, 7, 9], size * np.array([0, 8, 3, 0, 12]))
        return nq.Queue(
            nq.Sinusoid(6 * size, 3 * size, 10, 3), service, roster, shift_end=shift_end
        )

    times = np.arange(0.3, 12, 0.5)
    result, large = nq.fluid(system(1), times), nq.simulate(system(300), times, replications=60)
    assert result.mean_number == pytest.approx(large.mean_number / 300, abs=0.2)
    assert result.mean_queue == pytest.approx(large.mean_queue / 300, abs=0.2)
    assert np.abs(result.mean_wait - large.mean_wait).mean() < 0.04


def test_long_service_becomes_short_as_the_service_time_shrinks():
    queue = nq.Queue(nq.Sinusoid(3000, 1500, 4, 2), nq.Deterministic(1 / 3600))
    long, short = (nq.fluid(queue, np.linspace(0, 4, 9), model=m) for m in ("long", "short"))
    assert short.largest_queue.value > 800
    assert long.mean_queue == pytest.approx(short.mean_queue, abs=0.5)


@pytest.mark.parametrize("model", ["long", "short"])
def test_waits_count_the_hours_closed(model):
    queue = nq.Queue(0, nq.Exponential(1), nq.Steps([0, 9, 17, 24], [0, 2, 0], cyclic=True))
    assert nq.fluid(queue, [1, 9, 17], model=model).mean_wait == pytest.approx([8, 0, 16])
    # Sixteen are served on the first day; the last four, or the two not seated, on the second.
    expected = {"long": 34, "short": 35}[model]
    assert nq.fluid(queue, [0], 20, model=model).mean_wait == pytest.approx(expected, abs=0.02)
    assert np.isinf(nq.fluid(queue.replace(servers=0), [1], model=model).mean_wait[0])


def test_a_standstill_stops_service_and_not_arrivals():
    queue = nq.Queue(2, nq.Deterministic(1), 5, speed=nq.Steps([0, 2, 5, 6], [1, 0, 1]))
    result = nq.fluid(queue, [1.5, 3, 5])
    assert result.mean_number == pytest.approx([2, 4, 8], abs=0.01)
    assert nq.fluid(queue, [2, 3], model="short").mean_wait == pytest.approx([3, 2.4])


def test_the_rate_need_not_be_defined_after_the_last_time():
    queue = nq.Queue(lambda t: 10 * (2 - t), nq.Deterministic(5), 4)
    assert nq.fluid(queue, [2]).mean_queue == pytest.approx(16)


def test_unequal_servers_add_their_speeds():
    queue = nq.Queue(10, nq.Exponential(1), nq.Steps([0, 1, 2], [1, 2]), server_speeds=[3, 1])
    assert nq.fluid(queue, [1, 2], model="short").mean_queue == pytest.approx([7, 13])
    with pytest.raises(ValueError, match="unequal speed"):
        nq.fluid(queue, [1])


def test_the_adjustment_is_halls_eleven_vehicles_and_it_lasts():
    queue = nq.Queue(lambda t: np.clip(4 * t, 0, 80), nq.Erlang(1 / 60, 4))
    plain, lifted = (nq.fluid(queue, [14, 16, 40], model=m) for m in ("short", "adjusted"))
    assert lifted.mean_queue - plain.mean_queue == pytest.approx([0, 11.2, 11.2], abs=0.01)


def test_a_jump_through_saturation_needs_no_adjustment():
    queue = nq.Queue(nq.Steps([0, 1, 2], [5, 20]), nq.Exponential(0.1))
    assert nq.fluid(queue, [2], model="adjusted").mean_queue == pytest.approx(10)


def test_it_warns_when_it_cannot_reach_its_tolerance(monkeypatch):
    monkeypatch.setattr(fluid_long, "MOST_STEPS", 10)
    with pytest.warns(RuntimeWarning, match="short of its tolerance"):
        nq.fluid(nq.Queue(DAY, nq.Exponential(1), 8), [24], tolerance=1e-14)


@settings(derandomize=True, database=None, deadline=None, max_examples=40)
@given(
    rates=st.lists(st.integers(0, 30), min_size=3, max_size=3),
    servers=st.lists(st.integers(0, 6), min_size=4, max_size=4),
    service=st.sampled_from([nq.Exponential(0.4), nq.Deterministic(0.7), nq.Erlang(0.3, 2)]),
    model=st.sampled_from(["long", "short", "adjusted"]),
    shift_end=st.sampled_from(["interrupt", "finish"]),
    start=st.sampled_from([-2.0, 0.0, 0.37]),
    end=st.sampled_from([0.0, 1.0, 7.3]),
)
def test_curves_are_ordered_and_service_is_in_turn(
    rates, servers, service, model, shift_end, start, end
):
    roster = nq.Steps([0, 1, 2.2, 3, 4], servers, cyclic=True)
    queue = nq.Queue(nq.Steps([0, 2, 3, 5], rates), service, roster, shift_end=shift_end)
    times = start + np.linspace(0, end, 30)
    result = nq.fluid(queue, times, 3, start=start, model=model)
    assert np.all(result.arrived >= result.started - 1e-9)
    assert np.all(result.started >= result.departed - 1e-9)
    assert np.all(np.diff(result.departed) >= -0.05)
    assert np.all(result.mean_wait >= 0)
    assert np.all(np.diff(np.minimum(times + result.mean_wait, 1e9)) >= -1e-6)
    assert result.largest_queue.value >= result.mean_queue.max()
    assert (result.phases["end"] - result.phases["start"]).sum() == pytest.approx(end)


@pytest.mark.parametrize(
    ("options", "message"),
    [({"model": "x"}, "model must"), ({"initial": -1}, "initial"), ({"start": 2}, "before")],
)
def test_bad_input_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        nq.fluid(nq.Queue(DAY, nq.Exponential(1)), [1], **options)


def test_patience_is_refused():
    with pytest.raises(ValueError, match="abandon"):
        nq.fluid(nq.Queue(DAY, nq.Exponential(1), patience=nq.Exponential(1)), [1])


def test_only_a_queue_is_accepted():
    with pytest.raises(TypeError, match="must be a Queue, not Sinusoid"):
        nq.fluid(nq.Sinusoid(6, 2, 24), [1])
