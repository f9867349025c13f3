"""The inverse table's stated error bound."""

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import nqueue as nq
from nqueue.simulation import lookup

RATES = {
    "gentle": nq.Fourier(1, sin=[0.2], period=2000 * np.pi),
    "fast": nq.Fourier(1, sin=[0.2], period=0.2 * np.pi),
    "touches zero": nq.Sinusoid(6, 6, 24),
    "starts at zero": nq.Sinusoid(6, 6, 24, peak=12),
    "touches zero flatly": nq.Fourier(1.5, cos=[2, 0.5]),
    "zero for hours": nq.RateFunction(lambda t: np.maximum(np.sin(t * np.pi / 12), 0), period=24),
    "jumps": nq.RateFunction(lambda t: np.where(t < 7.3, 1e-6, 50 + t), period=24),
    "no period": nq.RateFunction(lambda t: t**2 * np.exp(-t / 5)),
}


def within_bound(rate, table, times):
    levels = rate.integral(times)
    found, rounding = table(levels), 1e-14 * np.abs(levels).max()
    below = rate.integral(np.maximum(found - table.tolerance, table.start)) <= levels + rounding
    return (below & (levels - rounding <= rate.integral(found + table.tolerance))).all()


@pytest.mark.parametrize("name", RATES)
@pytest.mark.parametrize("relative", [1e-4, None])
def test_the_bound_holds(name, relative):
    rate = RATES[name]
    length = rate.period or 40
    table = nq.InverseTable(rate, end=41, tolerance=relative and relative * length)
    times = np.linspace(0, 3 * length if rate.period else length, 200_003)
    assert within_bound(rate, table, times)


def test_the_bound_is_not_slack():
    rate, levels = RATES["gentle"], np.linspace(0, 7000, 20_001)
    table = nq.InverseTable(rate, tolerance=1e-4)
    assert 0.2e-4 < np.abs(table(levels) - rate.inverse(levels)).max() < 1e-4


def test_against_high_precision_roots_where_the_rate_touches_zero():
    table = nq.InverseTable(RATES["touches zero"])
    with mpmath.workdps(40):
        for level in 72 + np.r_[-np.logspace(-10, 1, 12), np.logspace(-10, 1, 12)]:
            root = mpmath.findroot(
                lambda t, y=level: 6 * t + 72 / mpmath.pi * mpmath.sin(mpmath.pi * t / 12) - y,
                (0, 24),
                solver="bisect",
            )
            assert abs(table(level) - root) < table.tolerance


@settings(derandomize=True, database=None, deadline=None, max_examples=25)
@given(st.lists(st.floats(-1, 1), min_size=1, max_size=6), st.floats(-50, 50), st.floats(0.1, 99))
def test_the_bound_holds_for_any_series_and_start(coefficients, start, period):
    rate = nq.Fourier(np.abs(coefficients).sum() + 1e-9, cos=coefficients, period=period)
    table = nq.InverseTable(rate, start=start)
    assert within_bound(rate, table, start + np.linspace(0, 2.5 * period, 20_011))


@pytest.mark.parametrize("cyclic", [False, True])
def test_steps_are_exact(cyclic):
    rate = nq.Steps([1, 2, 4, 5, 8], [2, 0, 4, 0], cyclic)
    table, levels = nq.InverseTable(rate), np.arange(0, 40, 0.25)
    assert table.tolerance == 0
    np.testing.assert_allclose(table(levels), rate.inverse(levels), rtol=1e-14)


def test_numbers_shapes_and_levels_never_reached():
    assert nq.InverseTable(4)(2) == 0.5
    assert nq.InverseTable(4)(np.ones((2, 3))).shape == (2, 3)
    assert nq.InverseTable(0)([0, 1]).tolist() == [0, np.inf]
    assert nq.InverseTable(lambda t: 1, end=2)([-1, 3]).tolist() == [0, np.inf]


def test_refusals(monkeypatch):
    with pytest.raises(ValueError, match="needs an end"):
        nq.InverseTable(lambda t: 1)
    with pytest.raises(ValueError, match="tolerance must be positive"):
        nq.InverseTable(1, tolerance=0)
    with pytest.raises(ValueError, match="finite"):
        nq.InverseTable(1)(np.nan)
    monkeypatch.setattr(lookup, "MAX_CELLS", 2000)
    with pytest.raises(ValueError, match="2,000 cells"):
        nq.InverseTable(RATES["touches zero"])
