from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import nqueue as nq

MONDAY = pd.Timestamp("2024-03-04")
RATE = nq.Sinusoid(60, 50, 24, peak=14)


def from_counts(counts):
    days = pd.date_range(MONDAY, periods=len(counts))
    return nq.ArrivalLog.from_counts(pd.DataFrame(counts, days, range(np.shape(counts)[1])))


def from_hours(hours, days, unit="s"):
    hours = np.sort(hours[hours < 24 * days])
    stamps = (MONDAY + pd.to_timedelta(hours * 3600, unit="s")).floor(unit)
    counts = np.bincount(hours.astype(int), minlength=24 * days).reshape(days, 24)
    return replace(from_counts(counts), timestamps=stamps)


def poisson_hours(rate, days, rng):
    total = rate.integral(24 * days)
    return rate.inverse(rng.uniform(0, total, rng.poisson(total)))


def test_dispersion_matches_pearsons_tests():
    counts = np.random.default_rng(1).poisson(200, (15, 24))
    check = nq.check_poisson(from_counts(counts))
    assert check.dispersion == pytest.approx((counts.var(0, ddof=1) / counts.mean(0)).mean())
    peer = stats.chi2_contingency(counts)
    exact_mean = peer.dof * counts.sum() / (counts.sum() - 1)
    assert check.within_day_dispersion == pytest.approx(peer.statistic / exact_mean)
    assert check.within_day_p == pytest.approx(2 * min(peer.pvalue, 1 - peer.pvalue), abs=1e-3)


@pytest.mark.parametrize("mean", [0.2, 30])
def test_dispersion_p_values_are_uniform_for_poisson_counts(mean):
    counts = np.random.default_rng(1).poisson(mean, (300, 20, 24)).astype(float)
    counts[:, 0, :13] = np.nan
    checks = [nq.check_poisson(from_counts(table)) for table in counts]
    assert stats.kstest([check.dispersion_p for check in checks], "uniform").pvalue > 0.001
    assert stats.kstest([check.within_day_p for check in checks], "uniform").pvalue > 0.001


def test_a_day_factor_fails_only_the_first_check():
    rng = np.random.default_rng(1)
    factors = rng.gamma(100, 1 / 100, (200, 1))
    check = nq.check_poisson(from_counts(rng.poisson(100 * factors, (200, 24))))
    assert check.to_frame()["passed"].tolist() == [False, True, pd.NA]
    assert check.day_cv == pytest.approx(factors.std(ddof=1), rel=0.05)


@pytest.mark.parametrize("unit", ["us", "s", "min", "5min"])
def test_gap_p_values_are_uniform_however_the_clock_is_rounded(unit):
    rng = np.random.default_rng(1)
    logs = [from_hours(poisson_hours(RATE, 1, rng), 1, unit) for _ in range(100)]
    p_values = [nq.check_poisson(log, RATE, seed=i).ks_p for i, log in enumerate(logs)]
    assert stats.kstest(p_values, "uniform").pvalue > 0.001


def test_gaps_pass_with_a_fitted_rate_and_a_missing_afternoon():
    hours = poisson_hours(RATE, 20, np.random.default_rng(1))
    log = from_hours(hours[(hours < 12) | (hours >= 17)], 20, "min")
    exposure = log.exposure.copy()
    exposure.iloc[0, 12:17] = 0
    check = nq.check_poisson(replace(log, exposure=exposure))
    assert len(check.gaps) == log.total
    assert check.ks_p > 0.01 and check.gaps.max() < 20


def test_p_values_are_uniform_under_a_weekly_rate():
    rate = nq.Sinusoid(20, 19, 168, peak=30)
    rng = np.random.default_rng(1)
    logs = [from_hours(poisson_hours(rate, 14, rng), 14, "min") for _ in range(60)]
    p_values = [
        nq.check_poisson(log, rate, seed=i).to_frame()["p_value"] for i, log in enumerate(logs)
    ]
    assert (stats.kstest(p_values, "uniform").pvalue > 0.001).all()


def test_pairs_and_appointments_fail():
    rng = np.random.default_rng(1)
    pairs = np.repeat(poisson_hours(RATE.scaled(0.1), 5, rng), 2)
    booked = RATE.scaled(0.1).inverse(np.cumsum(rng.gamma(4, 1 / 4, 900)))
    for hours, word in [(pairs, "more variable"), (booked, "more regular")]:
        check = nq.check_poisson(from_hours(hours, 5, "min"))
        assert check.ks_p < 1e-6
        assert word in check.notes[0]


@pytest.mark.parametrize("hours", [[], [9.5], [9.5, 9.6, 30.0]])
def test_too_little_data_is_said_and_not_raised(hours):
    check = nq.check_poisson(from_hours(np.array(hours), 2))
    assert check.ks_p is None and check.within_day_p is None
    assert "too few" in check.notes[1] and "not tested" in check.notes[2]


def test_a_fit_is_not_a_rate():
    log = from_counts([[1, 2]])
    with pytest.raises(TypeError, match=r"\.rate"):
        nq.check_poisson(log, nq.fit_fourier(log))


def test_a_log_simulated_from_the_checks_own_seed_passes():
    gaps = -np.log1p(-np.random.default_rng(1).random(20_000)) / 10
    assert nq.check_poisson(from_hours(np.cumsum(gaps), 80, "min"), nq.Constant(10)).ks_p > 0.01


def test_a_rate_must_repeat_with_the_days():
    log = from_hours(poisson_hours(RATE, 2, np.random.default_rng(1)), 2)
    for period in (1440, 10):
        with pytest.raises(ValueError, match=f"its period is {period}"):
            nq.check_poisson(log, nq.Sinusoid(60, 50, period))
    assert nq.check_poisson(log, nq.Sinusoid(60, 50, 12)).ks_p < 0.01
