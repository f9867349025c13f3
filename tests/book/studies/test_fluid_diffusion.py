import numpy as np
import pandas as pd
import pytest

import nqueue as nq
from nqueue.book.studies.fluid_diffusion import lunch, models, rush

PARTIES = pd.Series([5, 30, 30, 15, 5, 20, 10, 5, 6, 4])


def test_the_rebuilt_plaza_meets_halls_landmarks():
    plaza = models.toll_plaza(0.5)
    flow = nq.fluid(plaza, [2.5], model="short")
    assert 60 * flow.phases["end"].to_numpy() == pytest.approx([20, 80, 120, 150], abs=0.01)
    assert plaza.arrivals.derivative(1 / 3) / 3600 == pytest.approx(4)


def test_the_rebuilt_slow_servers_meet_halls_landmarks():
    flow = nq.fluid(models.slow_servers(), [2.5])
    queueing = flow.phases[flow.phases["phase"] != "stagnant"]
    assert [queueing["start"].min(), queueing["end"].max()] == pytest.approx([0.25, 1.5], abs=1e-3)
    assert flow.arrived == pytest.approx(105)


def test_a_lunch_of_three_parties():
    path = pd.DataFrame({"arrival": [0, 0.25, 0.5], "start": [0, 1, 2], "departure": [1, 2, 3]})
    expected = [(1 + 1.75 + 2) / 2.5, 105, 11.75, 2, 12, 90, 12, 13.5]
    assert lunch.of_path(path).to_numpy() == pytest.approx(expected)


def test_many_small_punctual_parties_answer_as_the_fluid_does():
    queue = models.lunch(PARTIES, 35, 30).replace(service=nq.Deterministic(0.5))
    arrivals = queue.arrivals.inverse((np.arange(13_000) + 0.5) / 100)
    path = nq.sample_path(queue.replace(servers=3500), 2.5, arrival_times=arrivals)
    answers = lunch.of_path(path)
    answers[["present", "largest"]] /= 100
    assert answers.to_numpy() == pytest.approx(lunch.of_fluid(queue).to_numpy(), abs=0.03)


def test_a_lunch_with_no_queue_has_no_times():
    answers = lunch.of_fluid(models.lunch(PARTIES, 200, 30))
    assert answers["largest"] == 0
    assert models.clock(answers["begins"]) == "–"


def test_the_ramp_forgets_its_late_start():
    queue = nq.Queue(lambda t: np.maximum(t, 0) / 36_000, nq.Exponential(1))
    from_zero = nq.transient(queue, [36_000]).mean_number[0]
    assert rush.ramp(36_000)["exact"] == pytest.approx(from_zero, abs=1e-3)


def test_the_stages_follow_the_load_and_the_fluid_misses_the_first_two():
    results = rush.solve_all(models.rush(60, 1.2), replications=100, seed=1)
    masks = np.array(list(rush.stages(results["Exact"].queue, results["Exact"].times).values()))
    assert masks.sum(axis=0).max() == 1
    assert np.all(np.diff(masks.argmax(axis=1)) > 0)
    assert rush.stage_errors(results).loc["Fluid"].to_numpy()[:2] == pytest.approx(100)
