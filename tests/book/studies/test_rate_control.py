import numpy as np
import pytest
from scipy import optimize

import nqueue as nq
from nqueue.book.studies.rate_control import experiment, theorems
from nqueue.book.studies.rate_control.design import (
    MODELS,
    RATE_MATCHING,
    SQUARE_ROOT,
    Design,
    stationary_number,
)

DESIGN = Design(beta=0.2, load=0.8, zeta=1, scv=4, horizon=2000, long_horizon=20_000)
SHORT = Design(beta=0.4, load=0.5, zeta=8, scv=4, horizon=150, long_horizon=150)


def test_the_design_has_the_published_demand_and_horizons():
    assert [DESIGN.end(gamma) for gamma in (0.001, 0.01, 0.1, 1, 10)] == [20_000] + [2000] * 4
    t = np.linspace(0, 70, 9)
    np.testing.assert_allclose(DESIGN.demand(0.1)(t), 1 + 0.2 * np.sin(0.1 * t))


@pytest.mark.parametrize("work", [nq.Exponential(1), nq.Erlang(1, 2), nq.Hyperexponential(1, 4)])
def test_the_stationary_mean_is_pollaczek_and_khinchine_for_poisson_arrivals(work):
    expected = 0.8 + 0.8**2 / 0.2 * (1 + work.scv) / 2
    assert stationary_number(nq.Exponential(1), work, 0.8) == pytest.approx(expected)


def test_the_stationary_mean_is_the_geometric_one_for_exponential_work():
    root = optimize.brentq(lambda x: x - (1 + (1 - x) / 0.8 / 2) ** -2, 0, 0.99)
    found = stationary_number(nq.Erlang(1, 2), nq.Exponential(1), 0.8)
    assert found == pytest.approx(0.8 / (1 - root))


@pytest.mark.parametrize("model", MODELS)
def test_only_rate_matching_is_a_change_of_clock(model):
    assert theorems.time_change_gap(DESIGN.queue(RATE_MATCHING, 0.1, model), 0.8, 500, 1) < 1e-4
    assert theorems.time_change_gap(DESIGN.queue(SQUARE_ROOT, 0.1, model), 0.8, 500, 1) > 0.1


def test_batches_pool_to_the_exact_curves_and_swing():
    queue, times = SHORT.queue(SQUARE_ROOT, 0.3), SHORT.times(0.3)
    run, key = experiment.run(queue, times, 4003, seed=1), (SQUARE_ROOT, 0.3, "M/M")
    assert run.result.replications == 4003
    scores = experiment.scores({key: run}, experiment.exact_curves({key: run}))
    assert np.abs(scores).max() < experiment.chance_limit(scores.size, level=0.001)
    single = nq.simulate(queue, times, 4003).stderr["mean_wait"]
    assert run.result.stderr["mean_wait"].mean() == pytest.approx(single.mean(), rel=0.05)
    value, error = run.swing("mean_wait")
    assert abs(value - experiment.swing(nq.periodic(queue).mean_wait)) < 4 * error < value / 2
    phases, means, margin = run.folded("mean_wait")
    order = np.argsort(phases)
    exact = nq.periodic(queue, phases[order]).mean_wait
    assert (np.abs(means[order] - exact) < 2.5 * margin[order]).all()


def test_the_rounded_table_errs_by_about_one_step():
    demand, levels = DESIGN.demand(0.1), np.linspace(0.01, 500, 3001)
    error = np.abs(theorems.rounded_inverse(demand, 1000, levels) - demand.inverse(levels)).max()
    step = demand.period / 1000
    assert step / 2 < error <= step / 0.8
