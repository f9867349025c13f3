import datetime

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import nqueue as nq
from nqueue.model.checks import as_times, initial_distribution

SPANS = pd.to_timedelta([1, 2], unit="h")


@pytest.mark.parametrize(
    "values",
    [
        SPANS,
        pd.Series(SPANS),
        SPANS.to_numpy(),
        list(SPANS.to_numpy()),
        pd.date_range("2020-01-01", periods=2, tz="UTC"),
        [datetime.timedelta(hours=1)],
    ],
)
@pytest.mark.parametrize("use", [as_times, nq.Empirical, nq.Sinusoid(6, 6)])
def test_dates_and_spans_are_not_read_as_ticks(use, values):
    with pytest.raises(TypeError, match="not dates or time spans"):
        use(values)


def test_a_span_is_not_a_mean():
    with pytest.raises(TypeError, match="mean must be a number"):
        nq.Exponential(np.timedelta64(5, "ns"))


def test_the_labels_of_an_initial_series_are_not_ignored():
    shares = pd.Series([3, 3, 3, 0]).value_counts(normalize=True)
    with pytest.raises(ValueError, match="reindex"):
        initial_distribution(shares)
    in_order = shares.reindex(range(4), fill_value=0)
    assert initial_distribution(in_order).tolist() == [0.25, 0, 0, 0.75]


def test_initial_of_the_wrong_kind_is_told_what_fits():
    with pytest.raises(TypeError, match="a count, or a sequence of the probabilities"):
        initial_distribution(stats.poisson(3))


def test_servers_that_cannot_be_counted_are_refused():
    with pytest.raises(ValueError, match="servers are past the limit"):
        nq.Queue(1, nq.Exponential(1), 1e30)


def test_a_scipy_family_needs_its_parameters():
    with pytest.raises(TypeError, match="service needs its parameters"):
        nq.Queue(1, stats.gamma)
