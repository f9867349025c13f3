"""How much counts vary from day to day, against what a Poisson process allows."""

from typing import NamedTuple

import numpy as np
from scipy import stats
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from .slots import Slots


class Dispersion(NamedTuple):
    """Pearson's statistic, with its mean and variance if the counts are Poisson."""

    statistic: float
    mean: float
    variance: float

    @property
    def ratio(self) -> float:
        return self.statistic / self.mean

    @property
    def freedom(self) -> float:
        """Degrees of freedom of the scaled chi-square with the same mean and variance."""
        return 2 * self.mean**2 / self.variance

    @property
    def p_value(self) -> float:
        """Two-sided, since counts can be too regular as well as too variable."""
        value = self.ratio * self.freedom
        tail = min(stats.chi2.sf(value, self.freedom), stats.chi2.cdf(value, self.freedom))
        return float(2 * tail)


def across_days(slots: Slots) -> Dispersion | None:
    """Compare each cell with its slot's mean. None if no slot has arrivals to compare."""
    counts, exposure = _informative(slots)
    if not counts.size:
        return None
    return _pearson(counts, exposure * (counts.sum(axis=0) / exposure.sum(axis=0)), 0)


def within_days(slots: Slots) -> Dispersion | None:
    """Compare each cell with its slot's mean, scaled to its own day's total."""
    counts, expected = _informative(slots)
    busy = counts.any(axis=1)
    counts, expected = counts[busy], expected[busy]
    if not counts.size:
        return None
    for _ in range(100):  # proportional fitting; one round does it if no cell is missing
        expected = expected * (counts.sum(axis=1) / expected.sum(axis=1))[:, None]
        expected = expected * (counts.sum(axis=0) / expected.sum(axis=0))
        if np.allclose(expected.sum(axis=1), counts.sum(axis=1), rtol=1e-9):
            break
    return _pearson(counts, expected, len(counts) - _separate_groups(expected > 0))


def day_factor_variance(slots: Slots) -> float | None:
    """Estimate the variance of a factor of mean 1 that multiplies a whole day's rate."""
    counts, exposure = slots.counts, slots.exposure
    shared = (exposure > 0).sum(axis=0) > 1
    share = exposure[:, shared] / exposure[:, shared].sum(axis=0)
    expected = share * counts[:, shared].sum(axis=0)
    if not expected.any():
        return None
    # Each day is part of the mean that it is compared with, which shrinks its deviation.
    poisson_variance = (expected * (1 - share)).sum(axis=1)
    totals = expected.sum(axis=1)
    excess = ((counts[:, shared].sum(axis=1) - totals) ** 2).sum() - poisson_variance.sum()
    return max(0.0, float(excess / (totals * poisson_variance).sum()))


def daily_residuals(slots: Slots) -> np.ndarray:
    """Return each cell's count less its slot's mean, enlarged to undo the mean's pull."""
    share = slots.exposure / slots.exposure.sum(axis=0)
    residuals = slots.counts - share * slots.counts.sum(axis=0)
    return residuals / np.sqrt(np.maximum(1 - share, 1e-9))


def _informative(slots: Slots) -> tuple[np.ndarray, np.ndarray]:
    # A sliver of a slot is left out: the log often starts or ends there because of an arrival.
    usable = slots.exposure >= (slots.ends - slots.starts) / 2
    counts, exposure = slots.counts * usable, slots.exposure * usable
    columns = (usable.sum(axis=0) > 1) & (counts.sum(axis=0) > 1)
    return counts[:, columns], exposure[:, columns]


def _separate_groups(observed: np.ndarray) -> int:
    """Count the sets of days that share no slot: one, or up to seven in a weekly cycle."""
    if observed.all(axis=0).any():
        return 1
    patterns = csr_array(np.unique(observed, axis=0).astype(float))
    return int(connected_components(patterns @ patterns.T, directed=False)[0])


def _pearson(counts: np.ndarray, expected: np.ndarray, fitted_days: int) -> Dispersion | None:
    seen = expected > 0
    inverse = np.divide(1, expected, out=np.zeros_like(expected), where=seen)
    cells, totals = seen.sum(axis=0), counts.sum(axis=0)
    # Given its total a slot is multinomial, and these moments are exact however small the counts.
    mean = (cells - 1).sum()
    variance = (2 * (cells - 1) * (1 - 1 / totals)).sum()
    unevenness = (inverse.sum(axis=0) - cells**2 / totals).sum()
    if mean <= fitted_days:
        return None
    if fitted_days:  # the leading corrections for fixing the days' totals too
        variance *= (1 - fitted_days / mean) * (1 - (1 / counts.sum(axis=1)).mean())
        unevenness *= 1 - len(totals) ** 2 / (totals.sum() * (1 / totals).sum())
        mean = (mean - fitted_days) * totals.sum() / (totals.sum() - 1)
    variance += unevenness
    if variance < 1e-9:
        return None
    statistic = ((counts - expected) ** 2 * inverse).sum()
    return Dispersion(float(statistic), float(mean), float(variance))
