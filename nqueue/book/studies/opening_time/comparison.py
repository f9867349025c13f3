"""The source's simulated tables, ours, and the exact distributions behind both."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats

from ....model.checks import Array
from ....model.result import Result
from .models import NAMES, Model, padded

_FEWEST_EXPECTED = 5
_BULK = 0.5
_RESAMPLES = 2000


@dataclass(frozen=True)
class Case:
    """One model at one time. The last three fields are the source's, if it has this case."""

    model: str
    time: float
    exact: Array
    counts: Array
    table: str | None = None
    published: Array | None = None
    peaks: tuple[int, ...] = ()

    @property
    def mean(self) -> float:
        """The exact mean number present."""
        return float(self.exact @ np.arange(self.exact.size))

    def score(self, counts: Array) -> float:
        """Return the distance of a sample's mean from the exact one, in standard errors."""
        variance = self.exact @ (np.arange(self.exact.size) - self.mean) ** 2
        return float((sample_mean(counts) - self.mean) / np.sqrt(variance / counts.sum()))


def compare(
    models: Mapping[str, Model], times: Sequence[float], replications: int, seed: int
) -> list[Case]:
    """Solve and simulate each model at the times at which the source does."""
    grid = sorted(set(times))
    wanted = {"regular": grid, "early": [0.0, *grid], "unequal": grid, "equal": grid[-1:]}
    cases = []
    for name, model in models.items():
        exact = np.asarray(model.exact(wanted[name]).distribution)
        shares = np.asarray(model.simulated(wanted[name], replications, seed).distribution)
        counts = np.rint(shares * replications)
        cases += [Case(name, *row) for row in zip(wanted[name], exact, counts, strict=True)]
    return cases


def with_source(cases: Sequence[Case], tables: pd.DataFrame, counts: pd.DataFrame) -> list[Case]:
    """Attach the source's counts and reported peaks to the cases that it simulated."""
    simulated = tables[tables["table"].isin(counts["table"])].fillna("")
    rows = {(row["model"], float(row["time"])): row for _, row in simulated.iterrows()}
    joined = []
    for case in cases:
        if (row := rows.get((case.model, case.time))) is not None:
            theirs = counts.loc[counts["table"] == row["table"], "count"].to_numpy(float)
            peaks = tuple(map(int, row["peaks"].split()))
            case = Case(case.model, case.time, case.exact, case.counts, row["table"], theirs, peaks)
        joined.append(case)
    return joined


def sample_mean(counts: Array) -> float:
    """Return the mean of a sample with these counts of 0, 1, 2, ..."""
    return float(counts @ np.arange(counts.size) / counts.sum())


def goodness_of_fit(counts: Array, probabilities: Array) -> float:
    """Return the p-value of Pearson's test, pooling neighbours until each cell expects five."""
    size = max(counts.size, probabilities.size)
    observed, expected = padded(counts, size), padded(probabilities, size) * counts.sum()
    starts, pooled, left = [0], 0.0, expected.sum()
    for number, value in enumerate(expected):
        pooled, left = pooled + value, left - value
        if min(pooled, left) >= _FEWEST_EXPECTED:
            starts.append(number + 1)
            pooled = 0.0
    if len(starts) == 1:
        return np.nan
    observed, expected = np.add.reduceat(observed, starts), np.add.reduceat(expected, starts)
    return float(stats.chi2.sf(((observed - expected) ** 2 / expected).sum(), len(starts) - 1))


def holm(p_values: Sequence[float]) -> Array:
    """Return p-values adjusted for the number of tests, by Holm's method."""
    from statsmodels.stats.multitest import multipletests

    return multipletests(p_values, method="holm")[1]


def fit_table(cases: Sequence[Case]) -> pd.DataFrame:
    """Return the exact mean, and each simulation's mean and test of fit."""
    rows = []
    for case in cases:
        row = {"Model": NAMES[case.model], "Time": case.time, "Exact mean": case.mean}
        if case.published is not None:
            row = {"Table": case.table, **row, "Chang's mean": sample_mean(case.published)}
            row["Chang's p"] = goodness_of_fit(case.published, case.exact)
        row["Our mean"] = sample_mean(case.counts)
        rows.append(row | {"Our p": goodness_of_fit(case.counts, case.exact)})
    order = ["Table", "Model", "Time", "Exact mean", "Chang's mean", "Our mean", "Chang's p"]
    table = pd.DataFrame(rows)
    return table[[name for name in [*order, "Our p"] if name in table]]


def _is_peak(values: np.ndarray) -> np.ndarray:
    """Mark the values above the one before and not below the one after, along the last axis."""
    edge = np.full((*values.shape[:-1], 1), -1.0)
    steps = np.diff(values, prepend=edge, append=edge)
    return (steps[..., :-1] > 0) & (steps[..., 1:] <= 0)


def modes(probabilities: Array) -> list[int]:
    """Return the local maxima of an exact distribution, leaving out its negligible tails."""
    return np.flatnonzero(_is_peak(probabilities.round(9)) & (probabilities > 1e-4)).tolist()


def false_peak_chance(case: Case, runs: int, seed: int) -> float:
    """Return the share of samples with more peaks than the exact distribution, in its bulk."""
    probabilities = case.exact.round(7)
    samples = np.random.default_rng(seed).multinomial(
        runs, probabilities / probabilities.sum(), _RESAMPLES
    )
    bulk = probabilities >= _BULK * probabilities.max()
    real = bulk[modes(case.exact)].sum()
    return float((_is_peak(samples)[:, bulk].sum(axis=1) > real).mean())


def mode_table(cases: Sequence[Case], runs: int, seed: int) -> pd.DataFrame:
    """Return the exact modes, those reported, and how often a sample shows one too many."""
    rows = [
        {
            "Model": NAMES[case.model],
            "Time": case.time,
            "Chang's peaks": ", ".join(map(str, case.peaks)) or None,
            "Exact modes": ", ".join(map(str, modes(case.exact))),
            "Samples with a false peak": false_peak_chance(case, runs, seed),
        }
        for case in cases
    ]
    return pd.DataFrame(rows).dropna(axis=1, how="all")


def probability_table(result: Result, printed: pd.DataFrame | None, rows: int = 9) -> pd.DataFrame:
    """Return the first probabilities at each time, beside the ``printed`` ones if given."""
    columns: dict[str, object] = {}
    for t, ours in zip(result.times, padded(np.asarray(result.distribution), rows), strict=True):
        columns[f"t = {t:g}"] = ours
        if printed is not None:
            exact = printed[printed["table"].str.startswith("4.1")]
            theirs = exact[exact["time"].astype(float) == t]
            if len(theirs):
                columns[f"Chang's {theirs['table'].iloc[0]}"] = theirs["probability"][:rows].values
    return pd.DataFrame(columns).rename_axis("Number present")
