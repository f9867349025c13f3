import numpy as np
import pandas as pd
import pytest
from scipy import stats

import nqueue as nq
from nqueue.book.studies.fourier_fit import emergency_room as room
from nqueue.book.studies.fourier_fit import scoring
from nqueue.resources import ROOT

RATE = room.hourly_rate(
    pd.read_csv(ROOT / "data/published/fourier-fit/equation-3.csv", comment="#")
)
ELLIS = {"method": "least-squares", "r_squared": 0.9, "assign": "end"}


def test_rate_is_equation_3_on_our_clock():
    minutes = np.arange(1440)
    x = np.pi * (2 * minutes - 1440) / 1440
    printed = 0.0194 + 0.003533 * np.cos(3 * x) + 0.01444 * np.sin(x) - 0.00902007 * np.sin(2 * x)
    assert RATE(minutes / 60) == pytest.approx(60 * printed)
    assert room.waves_of(RATE).index.tolist() == ["sin(x)", "sin(2x)", "cos(3x)"]


def test_simulated_logs_have_the_studys_size_and_shape():
    logs = list(room.simulate_logs(RATE, 1816, 96, 50, seed=1))
    assert {(log.total, log.counts.shape) for log in logs} == {(1816, (65, 96))}
    counts, shares = sum(log.counts.sum() for log in logs), room.slot_rates(RATE, 96)
    assert stats.chisquare(counts, counts.sum() * shares / shares.sum()).pvalue > 0.001


def test_slots_must_divide_the_day():
    with pytest.raises(ValueError, match="divide"):
        next(room.simulate_logs(RATE, 1816, 100, 1, seed=1))


def test_true_terms_r_squared_is_the_regressions_own():
    logs = room.simulate_logs(RATE, 1816, 96, 40, seed=1)
    runs = scoring.repeat_study(logs, RATE, set(room.waves_of(RATE).index), ELLIS)
    exact = runs[runs["only_true_terms"]]
    assert len(exact) and np.allclose(exact["r_squared"], exact["true_terms_r_squared"])


def test_anova_power_matches_the_noncentral_f():
    power = room.anova_power(nq.Constant(1), 1800, [0.0, 0.1], 600, seed=1)
    block_means = 0.1 * np.diff(np.sin(np.linspace(0, 2 * np.pi, 7))) / (np.pi / 3)
    expected = stats.ncf.sf(stats.f.isf(0.05, 5, 1794), 5, 1794, 300 * (block_means**2).sum())
    assert power[0.1] == pytest.approx(expected, abs=0.06)  # three standard errors
    assert power[0.0] == pytest.approx(0.05, abs=0.027)


def test_held_out_weeks_are_never_fitted():
    counts = np.where(np.arange(28)[:, None] // 7 % 2, 130, 100) * np.ones(24)
    errors = scoring.held_out_errors(room.log_of(counts), {"Default": {}}, [3], seed=1)
    assert errors.index.tolist() == [3, 14]
    assert np.allclose(errors, 30)


def test_default_band_covers_at_least_its_level_in_studies_of_elliss_size():
    logs = room.simulate_logs(RATE, 1816, 96, 100, seed=1)
    assert scoring.repeat_study(logs, RATE, set(), {})["covered"].mean() >= 0.95


def test_a_sine_without_its_cosine_cannot_show_the_half_slot_delay():
    noiseless = room.log_of(np.round(1e9 * room.slot_rates(RATE, 96))[None])
    minutes = np.arange(14_400) / 10
    for target, terms, delay in [(0.98, 3, 0), (1 - 1e-9, 6, 7.5)]:
        fit = nq.fit_fourier(noiseless, **ELLIS | {"r_squared": target})
        peaks = [minutes[rate(minutes / 60).argmax()] for rate in (RATE, fit.rate)]
        assert len(fit.terms) == terms
        assert peaks[1] - peaks[0] == pytest.approx(delay, abs=0.15)


def test_wards_have_whole_stations_and_enough_of_them():
    assert repr(list(room.wards(RATE, 42.3, [3.0, 2]))) == "[2, 3]"
    with pytest.raises(ValueError, match="3 or more"):
        room.wards(RATE, 120, [2, 5])
