from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.stats.rates import confint_poisson

import nqueue as nq


def make_log(counts, starts):
    days = pd.date_range("2024-03-04", periods=len(counts))
    return nq.ArrivalLog.from_counts(pd.DataFrame(counts, days, starts))


RESTAURANT = make_log([[19, 45, 45, 19]] * 60, [11.5, 12, 12.5, 13])


def test_halls_restaurant():
    estimate = nq.interval_rates(RESTAURANT, interval="normal")
    first = estimate.to_frame().iloc[0]
    assert (first["rate"], round(first["high"] - first["rate"], 1)) == (38, 2.2)  # section 6.1.3
    assert estimate.rate([11, 11.5, 12.2, 13.2, 13.5]).tolist() == [0, 38, 90, 38, 0]  # eq. 6.4
    curve = nq.cumulative_arrivals(RESTAURANT, [11, 12, 12.25, 13, 20], interval="normal")
    assert curve["mean"].tolist() == pytest.approx([0, 19, 19 + 90 / 4, 109, 128])  # eq. 6.5
    margins = 1.96 * np.sqrt(curve["mean"] / 60)  # eq. 6.11
    assert np.allclose(curve["high"] - curve["mean"], margins, rtol=1e-4)


@pytest.mark.parametrize("count", [0, 1, 7, 500])
def test_exact_interval_matches_statsmodels(count):
    peer = confint_poisson(count, 2.5, method="exact-c", alpha=0.01)
    assert np.allclose(nq.poisson_interval(count, 2.5, level=0.99), peer)


def test_interval_from_days_is_students():
    counts = np.array([[30, 5], [41, 9], [28, 7], [55, 6]])
    table = nq.interval_rates(make_log(counts, [8, 9]), interval="days").to_frame()
    peer = stats.ttest_1samp(counts, 0).confidence_interval()
    assert np.allclose([table["low"], table["high"]], peer)


def test_unobserved_cells_are_not_zeros():
    log = make_log([[np.nan, 10], [4, 20]], [8, 9])
    assert nq.interval_rates(log).rate([8.5, 9.5]).tolist() == [4, 15]
    last = nq.cumulative_arrivals(log, interval="normal").iloc[-1]
    assert last["mean"] == 19
    assert last["high"] == pytest.approx(19 + 1.96 * np.sqrt(4 + 15 / 2), rel=1e-4)


def test_nights_weeks_and_short_last_slots():
    night = make_log([[1, 2, 3]] * 7, [23, 24, 25])
    assert nq.interval_rates(night).rate([22.5, 23.5, 0.5, 1.5, 2.5]).tolist() == [0, 1, 2, 3, 0]
    week = nq.interval_rates(make_log([[day, 9] for day in range(7)], [23, 24]), period=168).rate
    assert week([47.5, 167.5, 0.5, 5]).tolist() == [1, 6, 9, 0]
    bank = nq.interval_rates(nq.bank_calls().resample(1)).rate
    assert bank.integral(24) == pytest.approx(5_323_661 / 164)
    assert bank(21.5) == 0


def test_cumulative_curve_follows_timestamps():
    stamps = pd.DatetimeIndex(["2024-03-04 08:10", "2024-03-04 09:50", "2024-03-05 08:30"])
    log = replace(make_log([[1, 1], [1, 0]], [8, 9]), timestamps=stamps)
    curve = nq.cumulative_arrivals(log, [8.1, 8.2, 8.5, 8.6, 9.5, 10])
    assert curve["mean"].tolist() == [0, 0.5, 0.5, 1, 1, 1.5]


def test_scaling_keeps_the_shape():
    scaled = nq.scale_to_forecast(nq.interval_rates(RESTAURANT).rate, 64)
    assert scaled([11.6, 12.6]).tolist() == [19, 45]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: nq.poisson_interval(-1, 1), "count"),
        (lambda: nq.poisson_interval(1, 0), "exposure"),
        (lambda: nq.interval_rates(RESTAURANT, level=95), "level"),
        (lambda: nq.interval_rates(RESTAURANT, interval="wald"), "interval"),
        (lambda: nq.cumulative_arrivals(RESTAURANT, [50]), "times"),
        (lambda: nq.scale_to_forecast(nq.Constant(3), 10), "periodic"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
