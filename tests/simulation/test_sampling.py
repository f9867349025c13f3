"""The random streams, and the distributions drawn from them."""

import numba
import numpy as np
import pytest
from scipy import stats

import nqueue as nq
from nqueue.model.distributions import as_distribution
from nqueue.simulation import sampling, streams
from nqueue.simulation.lookup import PAD, evaluate

CONTINUOUS = [
    nq.Exponential(2),
    nq.Erlang(2, 1),
    nq.Erlang(2, 2),
    nq.Erlang(2, 5),
    nq.Erlang(2, 30),
    nq.Hyperexponential(2, 4),
    nq.Lognormal(2, 5),
    nq.Normal(1, 2),
    as_distribution(stats.gamma(0.3), "service"),
    as_distribution(stats.pareto(1.5), "service"),
    as_distribution(stats.uniform(1, 2), "service"),
]
DISCRETE = [
    as_distribution(stats.randint(0, 1024), "service"),
    as_distribution(stats.poisson(3, loc=2), "service"),
    as_distribution(stats.rv_discrete(values=([0.5, 0.75, 4], [0.2, 0.5, 0.3]))(), "service"),
]


def sample(distribution, size):
    state = np.tile(np.random.SFC64(1).state["state"]["state"], (1, 1))
    out = np.empty(size)
    sampling.draw(sampling.make_sampler(distribution), state, 0, out, size, np.empty(PAD))
    return out


def test_the_generator_is_numpys_sfc64():
    words = 2**20
    drawn = sample(nq.Empirical(np.arange(words)), 1000)
    assert drawn.tolist() == (np.random.SFC64(1).random_raw(1000) >> 44).tolist()


def test_the_ziggurats_layers_have_equal_areas_and_reach_the_top():
    areas = streams.EDGES[:-1] * np.diff(streams.HEIGHTS)
    np.testing.assert_allclose(areas, areas[0], rtol=1e-11)
    np.testing.assert_allclose(streams.HEIGHTS[1:], np.exp(-streams.EDGES[1:]), rtol=1e-14)


def test_exponentials_in_the_body_the_top_layers_and_the_tail():
    drawn = sample(nq.Exponential(1), 10_000_000)
    edges = np.r_[np.arange(0, 0.1, 0.005), np.arange(0.1, 13, 0.3), 1e3]
    expected = -np.diff(np.exp(-edges)) * drawn.size
    assert stats.chisquare(np.histogram(drawn, edges)[0], expected).pvalue > 1e-3


@pytest.mark.parametrize("distribution", CONTINUOUS, ids=repr)
def test_draws_follow_the_distribution(distribution):
    uniform = distribution.survival(sample(distribution, 200_000))
    assert stats.kstest(uniform, "uniform").pvalue > 1e-3 / len(CONTINUOUS)


@pytest.mark.parametrize(
    "distribution",
    [CONTINUOUS[4], *CONTINUOUS[6:], *DISCRETE],
    ids=repr,
)
def test_tables_of_quantiles_meet_their_bound(distribution):
    tail = np.logspace(-8, -1, 5000)
    u = np.r_[tail, np.random.default_rng(1).random(50_000), 1 - tail]
    found = evaluate(sampling.make_sampler(distribution).quantiles, u)
    allowed = sampling.QUANTILE_TOLERANCE * np.maximum(found, 1e-6 * distribution.mean)
    assert (distribution.quantile(u - 1e-12) - allowed <= found).all()
    assert (found <= distribution.quantile(u + 1e-12) + allowed).all()


def test_streams_and_replications_are_independent():
    @numba.njit
    def first_draws(key, replications):
        state = np.zeros((streams.STREAMS, 4), np.uint64)
        out = np.empty((replications, streams.STREAMS))
        for replication in range(replications):
            streams.seed_streams(state, key, replication)
            for stream in range(streams.STREAMS):
                out[replication, stream] = streams.draw_uniform(state, stream)
        return out

    one, two = (first_draws(streams.stream_key(seed), 200_000) for seed in (1, 2))
    columns = np.column_stack([one[1:], one[:-1], two[1:]])
    correlations = np.corrcoef(columns.T)[np.triu_indices(columns.shape[1], 1)]
    assert np.abs(correlations).max() * np.sqrt(len(columns)) < stats.norm.isf(1e-3 / 2 / 105)
    assert stats.kstest(one.ravel(), "uniform").pvalue > 1e-3
