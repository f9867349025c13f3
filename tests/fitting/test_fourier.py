import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure

import nqueue as nq

HOURS = np.arange(24.0)
ELLIS = {"method": "least-squares", "r_squared": 0.9, "assign": "end"}


def make_log(counts, slot=1.0, start=0.0):
    counts = np.atleast_2d(counts)
    days = pd.date_range("2024-03-04", periods=len(counts))
    frame = pd.DataFrame(counts, days, start + slot * np.arange(counts.shape[1]))
    return nq.ArrivalLog.from_counts(frame, slot=slot)


def smooth(t):
    x = 2 * np.pi * t / 24
    return np.exp(2 + 0.8 * np.sin(x) - 0.3 * np.cos(3 * x))


SMOOTH = nq.RateFunction(smooth, period=24)
MEANS = SMOOTH.average(HOURS, HOURS + 1)


def poisson_log(days, means=MEANS, **grid):
    return make_log(np.random.default_rng(1).poisson(means, (days, len(means))), **grid)


def columns(terms, t):
    x = 2 * np.pi * t / 24
    waves = [getattr(np, term[:3])(int(term[4:-2] or 1) * x) for term in terms]
    return np.column_stack([np.ones_like(x), *waves])


def test_recovers_a_curve_from_its_hourly_integrals():
    fit = nq.fit_fourier(make_log(np.round(1e7 * MEANS)))
    assert fit.terms == ("sin(x)", "cos(3x)")
    assert np.allclose(fit.coefficients["estimate"], [2 + np.log(1e7), 0.8, -0.3], atol=1e-6)


def test_poisson_fit_matches_a_generalised_linear_model():
    log = poisson_log(30)
    fit = nq.fit_fourier(log, method="poisson", assign="end")
    design = columns(fit.terms, HOURS + 1)
    peer = sm.GLM(log.counts.sum().to_numpy(), design, sm.families.Poisson(), exposure=[30] * 24)
    peer = peer.fit()
    assert np.allclose(fit.coefficients["estimate"], peer.params, atol=1e-6)
    assert np.allclose(fit.coefficients["stderr"], peer.bse, rtol=1e-5)
    limits = peer.get_prediction(design, exposure=np.ones(24)).conf_int()
    assert np.allclose(np.transpose(fit.band(HOURS + 1, given_terms=True)), limits, rtol=1e-5)


def test_default_errors_match_errors_clustered_by_day():
    rng = np.random.default_rng(1)
    counts = rng.poisson(20 * MEANS * rng.gamma(25, 1 / 25, (40, 1)))
    fit = nq.fit_fourier(make_log(counts), assign="end", harmonics=11)
    model = sm.GLM(
        counts.ravel(), columns(fit.terms, np.tile(HOURS + 1, 40)), sm.families.Poisson()
    )
    peer = model.fit(cov_type="cluster", cov_kwds={"groups": np.repeat(np.arange(40), 24)})
    assert np.allclose(fit.coefficients["stderr"], peer.bse, rtol=0.01)


def test_ellis_rule_matches_a_search_over_every_term():
    log = poisson_log(3)
    fit, rates = nq.fit_fourier(log, **{**ELLIS, "r_squared": 0.97}), log.counts.mean().to_numpy()
    left = {f"{wave}({k if k > 1 else ''}x)" for wave in ("sin", "cos") for k in range(1, 12)}
    left.add("cos(12x)")
    chosen, r_squared = [], [0.0]
    while r_squared[-1] <= 0.97:
        fits = {term: sm.OLS(rates, columns([*chosen, term], HOURS + 1)).fit() for term in left}
        chosen.append(max(fits, key=lambda term: fits[term].rsquared))
        left.remove(chosen[-1])
        peer = fits[chosen[-1]]
        r_squared.append(peer.rsquared)
    assert fit.terms == tuple(chosen)
    assert np.allclose(fit.trace["r_squared"], r_squared)
    assert np.allclose(fit.coefficients, np.transpose([peer.params, peer.bse]))
    assert fit.trace["p_value"].iloc[-1] == pytest.approx(peer.pvalues[-1])


def test_assigning_to_the_end_delays_the_curve_by_half_a_slot():
    counts = np.round(nq.Sinusoid(1e7, 5e6, 24, peak=10).average(HOURS, HOURS + 1))
    times = np.linspace(0, 24, 2401)
    for assign, peak in [("average", 10), ("end", 10.5)]:
        fit = nq.fit_fourier(
            make_log(counts), method="least-squares", r_squared=0.99, assign=assign
        )
        assert isinstance(fit.rate, nq.Fourier)
        assert times[fit.rate(times).argmax()] == pytest.approx(peak)


@pytest.mark.parametrize(("days", "day_cv"), [(1, 0.0), (4, 0.3), (30, 0.3)])
def test_noise_is_seldom_fitted(days, day_cv):
    rng = np.random.default_rng(1)
    factors = np.exp(day_cv * rng.standard_normal((200, days, 1)))
    logs = [make_log(rng.poisson(10 * factor, (days, 24))) for factor in factors]
    # At a true 5%, more than 20 of 200 has a chance of about 0.001.
    assert sum(bool(nq.fit_fourier(log).terms) for log in logs) <= 20


def test_band_covers_the_truth_when_days_differ():
    rng = np.random.default_rng(1)
    covered = []
    for _ in range(150):
        counts = rng.poisson(5 * MEANS * rng.gamma(25, 1 / 25, (20, 1)))
        low, high = nq.fit_fourier(make_log(counts)).band(HOURS)
        covered.append((low < 5 * smooth(HOURS)) & (5 * smooth(HOURS) < high))
    assert 0.9 < np.mean(covered) < 0.99


def test_band_covers_the_truth_when_terms_are_too_small_to_find():
    rng, truth = np.random.default_rng(1), nq.Fourier(10, cos=[4, 0.8], sin=[0, 0.8, 0.6])
    fits = [
        nq.fit_fourier(make_log(rng.poisson(truth.average(HOURS, HOURS + 1), (4, 24))))
        for _ in range(100)
    ]

    def coverage(**options):
        low, high = np.moveaxis([fit.band(HOURS, **options) for fit in fits], 1, 0)
        return np.mean((low < truth(HOURS)) & (truth(HOURS) < high))

    assert coverage(given_terms=True) < 0.85
    assert coverage() > 0.93


def test_part_days_do_not_drag_the_rate_down():
    counts = np.full((3, 24), 100.0)
    counts[0, :15] = counts[2, 9:] = np.nan
    assert nq.fit_fourier(make_log(counts)).rate(HOURS) == pytest.approx(100)


def test_closed_hours_are_found_and_are_zero():
    means = np.where(((HOURS >= 8) & (HOURS < 12)) | ((HOURS >= 13) & (HOURS < 18)), 40.0, 0.0)
    fit = nq.fit_fourier(poisson_log(20, means))
    assert fit.hours == ((8, 12), (13, 18))
    assert not fit.rate([0, 7.99, 12, 12.5, 18, 23, 24 + 12.5]).any()
    assert fit.rate([8, 13, 17.99, 32]) == pytest.approx(40, rel=0.05)
    assert fit.rate.breakpoints(0, 24) == pytest.approx([8, 12, 13, 18])
    assert not np.any(fit.band([3, 12.5]))
    assert "08:00 to 12:00, 13:00 to 18:00" in fit.notes[0]


def test_a_quiet_night_is_not_taken_as_closed():
    counts = np.where(HOURS < 4, 0, 2)
    assert nq.fit_fourier(make_log(counts)).hours == ((0, 24),)


@pytest.mark.parametrize("hours", [None, (20, 4)])
def test_a_night_shift_is_one_curve(hours):
    since_opening = (HOURS - 20) % 24
    means = np.where(since_opening < 8, 1000 * np.exp(-since_opening / 4), 0)
    fit = nq.fit_fourier(poisson_log(30, means), hours=hours)
    assert fit.hours == ((20, 28),)
    assert fit.rate.average(HOURS, HOURS + 1) == pytest.approx(means, rel=0.04)


def test_weekly_cycle_starts_on_monday():
    week = np.arange(168.0)
    truth = nq.RateFunction(lambda t: smooth(t) * np.exp(np.cos(2 * np.pi * t / 168)), period=168)
    counts = np.random.default_rng(1).poisson(truth.average(week, week + 1), (20, 168))
    counts = counts.reshape(-1, 24).astype(float)
    counts[:3] = np.nan  # so that the log begins on a Thursday
    fit = nq.fit_fourier(make_log(counts), period=168)
    assert {"cos(x)", "sin(7x)", "cos(21x)"} <= set(fit.terms)
    assert fit.rate(week) == pytest.approx(truth(week), rel=0.06)


def test_formula_evaluates_to_the_rate():
    fit = nq.fit_fourier(poisson_log(30))
    series, angle = fit.formula(digits=12).removeprefix("rate(t) = exp(").split("), where ")
    assert angle == "x = 2 pi t / 24"
    constant, *words = series.split()
    values = [float(sign + size) for sign, size in zip(words[::3], words[1::3], strict=True)]
    total = columns(words[2::3], HOURS) @ [float(constant), *values]
    assert np.exp(total) == pytest.approx(fit.rate(HOURS))


def test_least_squares_is_cut_off_at_zero():
    fit = nq.fit_fourier(make_log(np.where(HOURS < 6, 100, 1)), **ELLIS)
    assert fit.rate(np.linspace(0, 24, 500)).min() == 0
    assert "max(0, " in fit.formula()


@pytest.mark.parametrize(("assign", "term"), [("end", "cos(12x)"), ("average", "sin(12x)")])
def test_least_squares_can_follow_alternate_slots(assign, term):
    fit = nq.fit_fourier(make_log(100 + 20 * (HOURS % 2)), **{**ELLIS, "assign": assign})
    assert fit.terms == (term,) and fit.r_squared == pytest.approx(1)


def test_a_pattern_too_abrupt_to_follow_is_reported():
    fit = nq.fit_fourier(poisson_log(5, np.where(HOURS % 2, 200.0, 20.0)))
    assert "too abrupt" in fit.notes[-1]


def test_every_method_accepts_the_rate():
    fit = nq.fit_fourier(poisson_log(30, MEANS[:10], start=8))
    queue = nq.Queue(pickle.loads(pickle.dumps(fit.rate)), nq.Exponential(0.1), servers=40)
    times = [10.0, 17.0, 18.2]
    load = nq.offered_load(queue, times)  # with so many servers, also the mean number present
    assert nq.periodic(queue, times).mean_number == pytest.approx(load, rel=1e-5)
    assert nq.transient(queue, times).mean_number == pytest.approx(load, rel=1e-5)
    simulated = nq.simulate(queue, times, replications=2000)
    assert (abs(simulated.mean_number - load) < 4 * simulated.stderr["mean_number"]).all()
    assert nq.psa(queue, times).mean_number == pytest.approx(0.1 * fit.rate(times))


def test_plot_draws_the_slots_and_the_curve():
    log = poisson_log(10)
    fit = nq.fit_fourier(log)
    points, curve = fit.plot(Figure().subplots()).lines
    assert np.allclose(points.get_ydata(), log.counts.mean())
    assert np.allclose(curve.get_ydata(), fit.rate(curve.get_xdata()))


@pytest.mark.filterwarnings("error")
@settings(derandomize=True, database=None, deadline=None, max_examples=80)
@given(
    days=st.sampled_from([1, 2, 12]),
    slot=st.sampled_from([5 / 60, 1.0]),
    start=st.sampled_from([0, 7, 20]),
    means=st.lists(st.sampled_from([0, 0, 0.05, 1, 30, 1000]), min_size=1, max_size=24),
)
def test_any_log_gives_a_sound_rate(days, slot, start, means):
    counts = np.random.default_rng(1).poisson(means, (days, len(means)))
    counts[0, 0] += 1
    fit = nq.fit_fourier(make_log(counts, slot, start))
    times = np.linspace(0, 24, 2000, endpoint=False) + 1e-7
    rates = fit.rate(times)
    assert fit.rate.integral(24) == pytest.approx(counts.sum() / days, rel=1e-3)
    assert rates.min() >= 0 and rates.max() <= 3.5 * counts.mean(axis=0).max() / slot
    assert not rates[(times - start) % 24 > slot * len(means)].any()
    low, high = fit.band(times)
    assert (low <= rates * (1 + 1e-9)).all() and (rates <= high * (1 + 1e-9)).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"period": 12}, "period must be 24"),
        ({"method": "ols"}, "method must be one of"),
        ({"r_squared": 90}, "r_squared must lie between"),
        ({"assign": "start"}, "assign must be one of"),
        ({"harmonics": -1}, "harmonics must be at least"),
        ({"significance": 0}, "significance must lie between"),
        ({"hours": 8}, "an opening and a closing"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        nq.fit_fourier(poisson_log(2), **options)


def test_bad_logs_are_named():
    with pytest.raises(ValueError, match="no arrivals"):
        nq.fit_fourier(make_log(np.zeros(24)))
    with pytest.raises(TypeError, match="ArrivalLog"):
        nq.fit_fourier([1, 2, 3])
    with pytest.raises(ValueError, match="no arrivals to fit in those hours"):
        nq.fit_fourier(make_log(np.where(HOURS < 4, 1, 0)), hours=np.array([8, 18]))
