import numpy as np
import pandas as pd
import pytest

import nqueue as nq

QUEUE = nq.Queue(nq.Sinusoid(8, 6, 24, peak=14), nq.Exponential(0.5))


@pytest.mark.parametrize(
    ("changes", "target", "hours"),
    [
        ({}, "80%/10min", None),
        ({"patience": nq.Exponential(0.2)}, "wait=5min", None),
        ({"shift_end": "finish"}, "delay=30%", (8, 20)),
        ({"patience": nq.Exponential(1), "shift_end": "finish"}, "70%/10min", (20, 32)),
    ],
)
def test_simulated_days_agree_with_the_exact_model(changes, target, hours):
    staffing = nq.staff(QUEUE.replace(**changes), target, interval=4, hours=hours, day_cv=0.2)
    check = nq.simulate_roster(staffing, days=1500)
    table = check.table
    assert (abs(table["achieved"] - table["promised"]) < 4 * table["stderr"]).all()
    assert abs(check.achieved - check.promised) < 4 * check.stderr < 0.2 * check.promised
    assert not table["clear_miss"].any()


def test_other_service_times_follow_pollaczek_and_khinchine():
    staffing = nq.evaluate_roster(nq.Queue(1.0, nq.Exponential(0.5)), "wait=33min", interval=24)
    assert staffing.misses.empty
    for service in (nq.Deterministic(0.5), nq.Lognormal(0.5, 0.75)):
        check = nq.simulate_roster(staffing, service=service)
        assert check.achieved == pytest.approx(0.25 * (1 + service.scv), abs=4 * check.stderr)
        assert check.table["clear_miss"].all() == (service.scv > 1)


def test_a_replay_uses_the_counts_of_whole_days_within_the_hours():
    days = pd.date_range("2024-03-04", periods=3)
    counts = pd.DataFrame([[5, 0, 3], [5, np.nan, 1], [5, 1, 400]], days, [7, 8, 9])
    queue = nq.Queue(2.0, nq.Exponential(0.5), 4)
    staffing = nq.evaluate_roster(queue, "delay=20%", hours=(8, 10))
    replay = nq.replay_log(staffing, nq.ArrivalLog.from_counts(counts), service=nq.Deterministic(2))
    assert replay.table["arrivals"].tolist() == [1, 403]
    assert replay.by_day.to_dict() == {days[0]: 0, days[2]: 397 / 401}
    assert replay.days_missed == 1


def test_a_replay_of_poisson_counts_achieves_the_promise():
    rates = np.repeat([3.0, 12.0, 6.0], 8)
    counts = np.random.default_rng(1).poisson(rates, (1000, 24))
    log = nq.ArrivalLog.from_counts(pd.DataFrame(counts, pd.date_range("2020-01-01", periods=1000)))
    queue = QUEUE.replace(arrivals=nq.Steps(np.arange(25), rates, cyclic=True))
    replay = nq.replay_log(nq.staff(queue, "80%/10min"), log)
    assert replay.table["arrivals"].sum() == log.total
    assert abs(replay.achieved - replay.promised) < 4 * replay.stderr < 0.03
