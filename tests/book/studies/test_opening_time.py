import numpy as np
import pandas as pd
import pytest
from scipy import stats

import nqueue as nq
from nqueue.book.catalogue import published_directory
from nqueue.book.studies.opening_time import comparison, questions
from nqueue.book.studies.opening_time.models import Model, opening_demand, thinned_crowds

ONE = nq.Steps([0, 1], [1])
EARLY = Model(nq.Queue(opening_demand(1, 0.05, 1), nq.Exponential(1 / 1.5), ONE), start=-200)


def published(name):
    path = published_directory("opening-time") / f"{name}.csv"
    return pd.read_csv(path, comment="#", dtype={"table": str})


def test_each_of_the_eleven_tables_holds_ten_thousand_runs():
    assert published("counts").groupby("table")["count"].sum().tolist() == [10_000] * 11


@pytest.mark.parametrize(("table", "t"), [("4.1.1", 2), ("4.1.2", 20), ("4.1.3", 200)])
def test_the_series_gives_the_printed_probabilities(table, t):
    printed = published("probabilities").query("table == @table")["probability"]
    ours = nq.mm1_transient(nq.Queue(1, nq.Exponential(1 / 1.5)), t).distribution[0]
    np.testing.assert_allclose(ours[: len(printed)], printed, atol=5e-6 if t == 2 else 5e-7, rtol=0)


@pytest.mark.parametrize("speeds", [[1.5], [0.5] * 3, [0.2, 0.5, 1.4]])
def test_the_closed_form_steady_state_is_the_limit(speeds):
    model = Model(nq.Queue(1, nq.Exponential(1), len(speeds), server_speeds=speeds))
    late = model.exact(600)
    assert model.distance(late)[0] < 1e-8
    assert model.steady_mean == pytest.approx(late.mean_number[0], rel=1e-7)
    assert questions.steady_wait(model) == pytest.approx(late.mean_wait[0], rel=1e-7)


def test_an_overloaded_model_never_settles():
    model = Model(nq.Queue(2, nq.Exponential(1)))
    assert model.distance(model.exact(10))[0] == pytest.approx(1)
    assert model.steady_mean == questions.steady_wait(model) == np.inf


def test_thinned_crowds_are_poisson():
    counts = np.bincount(thinned_crowds(EARLY, 6000, seed=1))
    assert counts.sum() == 6000
    assert comparison.goodness_of_fit(counts, stats.poisson.pmf(range(80), EARLY.crowd)) > 0.001
    assert comparison.goodness_of_fit(counts, stats.poisson.pmf(range(80), 21)) < 1e-6


def test_the_test_of_fit_gives_uniform_p_values_on_true_samples():
    geometric = stats.geom.pmf(np.arange(1, 80), 1 / 3)
    samples = np.random.default_rng(1).multinomial(2000, geometric, 400)
    p_values = [comparison.goodness_of_fit(sample, geometric) for sample in samples]
    assert stats.kstest(p_values, "uniform").pvalue > 0.001


def test_modes_include_the_ends_and_count_a_plateau_once():
    assert comparison.modes(np.array([0.3, 0.1, 0.2, 0.2, 0.05, 0.15])) == [0, 2, 5]


def test_the_best_early_time_is_when_arrivals_reach_the_service_rate():
    rush = Model(EARLY.queue.replace(arrivals=opening_demand(6, 0.3, 1)), start=-200)
    waits = rush.exact(np.arange(-1000, 1) / 100)
    best, wait, *_ = questions.arrival_table({"rush": waits}, {"rush": 0}).iloc[0]
    assert best == pytest.approx(np.log(1.5 / 6) / 0.3, abs=0.005)
    assert wait == pytest.approx(-best + 1 / 0.3, abs=0.01)


def test_a_rush_that_starts_later_gathers_the_same_crowd():
    gradual, rush = opening_demand(1, 0.05, 1), opening_demand(6, 0.3, 1, first=-1)
    assert rush.integral(-6) == pytest.approx(gradual.integral(-6), rel=1e-9)
