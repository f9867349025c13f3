"""Where each stationary approximation stops being within the benchmark."""

from concurrent.futures import Executor
from itertools import product

import numpy as np
import pandas as pd

from ....model.checks import Array
from ....parallel import sweep
from .comparison import BENCHMARK, model_at_peak_load, of, survey

SERVERS = (1, 8, 50)
PEAK_LOADS = (0.4, 0.45, 0.5, 0.55, 0.6, 0.65, 0.7, 0.75, 0.8, 0.85, 0.9, 0.925, 0.95)
MINUTES = np.geomspace(0.1, 600, 12)
MAPPED = ("p_delay", "mean_wait")
_ERRORS = ["error", "mol_error", "psa_gap", "lagged_psa_gap"]


def longest_service(executor: Executor | None = None) -> pd.DataFrame:
    """Return the longest mean service, in minutes, up to which each error stays within 10%.

    There is a row for each measure, number of servers and peak load, at relative amplitude 1, and
    a column for each error, named as in ``survey``. Limits are held within the range searched.
    """
    results = pd.concat(sweep(_scan, product(SERVERS, PEAK_LOADS), executor))
    groups = results.groupby(["measure", "servers", "peak_load"])
    return groups[_ERRORS].agg(lambda errors: _first_crossing(errors.abs().to_numpy()))


def judged_safe(results: pd.DataFrame, limits: pd.DataFrame, error: str) -> pd.Series:
    """Return the sizes of one kind of ``error`` in the surveyed models that the map passes.

    A number of servers between two panels takes the stricter of the two.
    """
    safe = []
    for measure in MAPPED:
        rows = of(results, measure)
        rows = rows[rows["peak_load"].between(PEAK_LOADS[0], PEAK_LOADS[-1])]
        rows = rows[rows["servers"] <= SERVERS[-1]]
        edges = limits.loc[measure, error]
        panels = np.exp(
            [np.interp(rows["peak_load"], PEAK_LOADS, np.log(edges[s])) for s in SERVERS]
        )
        below = np.searchsorted(SERVERS, rows["servers"], side="right") - 1
        above = np.searchsorted(SERVERS, rows["servers"])
        each = np.arange(len(rows))
        longest = np.minimum(panels[below, each], panels[above, each])
        safe.append(rows[error][60 / rows["service_rate"] <= longest].abs())
    return pd.concat(safe)


def _scan(point: tuple[int, float]) -> pd.DataFrame:
    """Survey ever shorter services until every error is within 10%; return the shortest first."""
    servers, load = point
    found = []
    for minutes in MINUTES[::-1]:
        rows = survey([model_at_peak_load(load, 1, 60 / minutes, servers)])
        found.append(rows[rows["measure"].isin(MAPPED)])
        if found[-1][_ERRORS].abs().to_numpy().max() <= BENCHMARK:
            break
    return pd.concat(found[::-1])


def _first_crossing(errors: Array) -> float:
    """Errors grow roughly as a power of the service time, so interpolate their logarithms."""
    minutes = MINUTES[-errors.size :]
    over = np.flatnonzero(errors > BENCHMARK)
    if over.size == 0 or over[0] == 0:
        return float(minutes[0 if over.size else -1])
    pair = [over[0] - 1, over[0]]
    return float(np.exp(np.interp(np.log(BENCHMARK), np.log(errors[pair]), np.log(minutes[pair]))))
