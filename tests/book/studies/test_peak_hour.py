from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from scipy import integrate

import nqueue as nq
from nqueue.book.studies.peak_hour import curves, limits, tables, trends
from nqueue.book.studies.peak_hour.comparison import (
    MEASURES,
    balanced_design,
    model,
    model_at_peak_load,
    of,
    peaked_day,
    survey,
)
from nqueue.resources import ROOT

PRINTED = pd.read_csv(ROOT / "data/published/peak-hour/table-1.csv", comment="#")


@pytest.mark.parametrize(
    "queue",
    [
        model(6, 1, 2, 7),
        model(0.05, 0.1, 0.1, 1),
        model(6, 1, 2, 4),
        model_at_peak_load(0.99, 1, 200, 1),
        nq.Queue(peaked_day(12, 8), nq.Exponential(0.5), 8),
    ],
)
def test_the_survey_agrees_with_the_public_methods(queue):
    rows = survey([queue]).set_index("measure")
    results = {"exact": nq.periodic(queue), "psa": nq.psa(queue), "mol": nq.mol(queue)}
    for measure in MEASURES:
        row, peak = rows.loc[measure], results["exact"].peak(measure)
        for name, result in results.items():
            assert row[name] == pytest.approx(result.peak(measure, 1).value, rel=1e-5)
        assert row["spha"] == pytest.approx(getattr(nq.spha(queue), measure)[0], rel=1e-9)
        assert row["epoch"] == pytest.approx(peak.value, rel=1e-6)
        assert row["lag"] == pytest.approx(60 * peak.time, abs=0.05)


def plain_peak_hour_wait(mean_rate, amplitude, service_rate, servers):
    """Integrate the forward equations with SciPy for two days, and read the second."""
    n = np.arange(60)
    down = np.minimum(n, servers) * service_rate

    def rate(t):
        return mean_rate * (1 + amplitude * np.cos(np.pi * t / 12))

    def slope(t, p):
        flow = rate(t) * p[:-1] - down[1:] * p[1:]
        return np.append(0, flow) - np.append(flow, 0)

    times = np.arange(22 * 60, 28 * 60) / 60
    p = integrate.solve_ivp(slope, (0, 28), n == 0, "DOP853", times, rtol=1e-10, atol=1e-16).y
    wait = np.maximum(n - servers + 1, 0) @ p / (servers * service_rate)
    hour = np.ones(60)
    return (
        np.convolve(rate(times) * wait, hour, "valid") / np.convolve(rate(times), hour, "valid")
    ).max()


def test_a_counterexample_survives_an_independent_solver():
    pair = [(18, 0.25, 4, 12), (18, 0.25, 4, 18)]
    results = survey([model(*parameters) for parameters in pair])
    waits = of(results, "mean_wait")
    assert list(waits["exact"]) == pytest.approx([plain_peak_hour_wait(*p) for p in pair], rel=1e-5)
    found = trends.counterexamples(results, "mean_wait")
    assert found["s"].to_dict() == {"More servers lower the error": "12 → 18"}
    quieter = of(results, "p_delay")["exact"][1]
    assert trends.delay_in_counterexamples(results, "mean_wait").tolist() == [quieter]


def test_the_inferred_conventions_give_the_printed_waits():
    ours = tables.on_grid(tables.table_1_models(PRINTED))
    assert ours["mean_wait_actual"].round(4).tolist() == PRINTED["mean_wait_actual"].tolist()
    assert ours["mean_queue_approx"].round(4).tolist() == PRINTED["mean_queue_approx"].tolist()


def test_what_the_chapter_says_of_the_printed_errors():
    errors = PRINTED[[f"{measure}_error" for measure in MEASURES]]
    assert (errors.diff(axis=1).iloc[:, 1:] > 0).all(axis=None)
    blocks = errors.groupby(PRINTED["mean_rate"])
    pd.testing.assert_frame_equal(blocks.first(), blocks.max())


def test_the_design_is_balanced_and_any_executor_gives_the_same_survey():
    design = balanced_design([1, 2], [1, 2], [0.25, 0.5], [0.5, 1])
    results = survey(design)
    assert results["peak_load"].max() == 0.75
    assert set(of(results, "p_delay").groupby(["service_rate", "servers"]).size()) == {3}
    assert trends.tally(results, trends.ACCURACY)["Pairs"].tolist() == [6, 3, 4, 4, 2]
    with ThreadPoolExecutor(2) as executor:
        pd.testing.assert_frame_equal(survey(design, executor), results)


def test_a_reversed_trend_is_counted_as_failing():
    results = survey(balanced_design([1, 2, 4], [2], [0.4], [0.5]))
    trend = trends.ACCURACY["frequency-error"]
    assert trends.steps(results, trend)["against"].tolist() == [False] * 6
    assert trends.steps(results, trend._replace(sign=1))["against"].all()


def test_the_map_draws_its_limits_where_the_error_is_ten_per_cent(monkeypatch):
    monkeypatch.setattr(limits, "SERVERS", (8,))
    monkeypatch.setattr(limits, "PEAK_LOADS", (0.7, 0.9))
    for (measure, servers, load), row in limits.longest_service().iterrows():
        for error, minutes in row.items():
            there = of(survey([model_at_peak_load(load, 1, 60 / minutes, servers)]), measure)
            assert there[error][0] == pytest.approx(10, abs=0.7)


def test_the_peaked_day():
    hours = np.linspace(0, 24, 50)
    np.testing.assert_allclose(
        peaked_day(16, 2)(hours), 16 * np.cos(np.pi * hours / 24) ** 4, atol=1e-12
    )


def test_impossible_settings_are_named():
    with pytest.raises(ValueError, match="load of 1 or more"):
        balanced_design([1], [1], [0.5], [1])
    with pytest.raises(ValueError, match="server_counts must be a whole number"):
        balanced_design([1], [1.5], [0.4], [1])
    with pytest.raises(ValueError, match="nobody waits"):
        curves.day(model(6, 1, 2, 500))
