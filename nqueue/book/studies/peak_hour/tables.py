"""The paper's tables, recomputed by its stated definitions and by the arithmetic that fits them."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ....approx.stationary import psa, spha
from ....exact.periodic import periodic
from ....model.checks import Array
from ....model.queue import Queue
from ....model.result import Result
from .comparison import MEASURES, model

STEP = 1 / 12  # the paper's grid, in hours
KINDS = ("actual", "approx", "error")
WORDS = {"p_delay": "Delay", "mean_wait": "Wait", "mean_queue": "Queue"}


def table_1_models(printed: pd.DataFrame) -> list[Queue]:
    """Return the queue of each row of Table 1."""
    rows = zip(printed["mean_rate"].astype(float), printed["servers"].astype(int), strict=True)
    return [model(mean_rate, 1, 2, servers) for mean_rate, servers in rows]


def by_definition(queues: Sequence[Queue]) -> pd.DataFrame:
    """Return Table 1's columns from integrals over the hour, as the paper defines them."""
    rows = []
    for queue in queues:
        exact = periodic(queue)
        rows.append(_row([exact.peak(measure, 1).value for measure in MEASURES], spha(queue)))
    return pd.DataFrame(rows)


def on_grid(
    queues: Sequence[Queue], *, points: int = 13, shift: int = 1, little: bool = True
) -> pd.DataFrame:
    """Return Table 1's columns from sums over five-minute points.

    The defaults are inferred from the printed digits: an hour holds 13 ``points``; SPHA's hour
    is one step off centre (``shift``); and the actual wait is the hour's queue over its arrival
    rate (``little``), not the mean of the virtual wait.
    """

    def hourly(values: Array) -> Array:
        return np.mean([np.roll(values, step) for step in range(points)], axis=0)

    rows = []
    for queue in queues:
        exact = periodic(queue)
        rate = queue.arrivals(exact.times)
        waiting = exact.mean_queue if little else rate * exact.mean_wait
        actual = [
            (hourly(rate * exact.p_delay) / hourly(rate)).max(),
            (hourly(waiting) / hourly(rate)).max(),
            hourly(exact.mean_queue).max(),
        ]
        busiest = queue.arrivals(STEP * (np.arange(points) - points // 2 + shift)).mean()
        rows.append(_row(actual, psa(queue.replace(arrivals=busiest), [0])))
    return pd.DataFrame(rows)


def conventions(printed: pd.DataFrame, queues: Sequence[Queue]) -> pd.DataFrame:
    """Return the largest miss in each of Table 1's value columns, as conventions are added."""
    attempts = {
        "Integrals, as defined": by_definition(queues),
        "12 points": on_grid(queues, points=12, shift=0, little=False),
        "13 points": on_grid(queues, shift=0, little=False),
        "13 points, off centre": on_grid(queues, little=False),
        "13 points, off centre, Little": on_grid(queues),
    }
    names = {
        f"{measure}_{kind}": f"{word}, {title}"
        for kind, title in (("actual", "actual"), ("approx", "SPHA"))
        for measure, word in WORDS.items()
    }
    values = printed[list(names)].astype(float)
    misses = {name: (ours[list(names)] - values).abs().max() for name, ours in attempts.items()}
    return pd.DataFrame(misses).T.rename(columns=names).rename_axis("Convention")


def side_by_side(printed: pd.DataFrame, ours: pd.DataFrame, measure: str) -> pd.DataFrame:
    """Return one measure's three printed columns, each followed by ours to the same digits."""
    columns = {"λ̄": printed["mean_rate"], "s": printed["servers"]}
    if measure == "p_delay":
        columns["Peak load"] = printed["peak_load"]
    for kind, title, spec in zip(
        KINDS, ("Actual", "SPHA", "Error %"), (".4f", ".4f", ".2f"), strict=True
    ):
        columns[f"{title}, printed"] = printed[f"{measure}_{kind}"]
        columns[f"{title}, ours"] = ours[f"{measure}_{kind}"].map(f"{{:{spec}}}".format)
    return pd.DataFrame(columns)


def equal_cells(printed: pd.DataFrame, ours: pd.DataFrame, kinds: Sequence[str]) -> int:
    """Return how many cells of these kinds of column round to the printed value."""
    count = 0
    for name in [f"{measure}_{kind}" for measure in MEASURES for kind in kinds]:
        decimals = 2 if name.endswith("error") else 4
        count += ((ours[name] - printed[name].astype(float)).abs() <= 0.5 * 10.0**-decimals).sum()
    return int(count)


def fewest_servers(table: pd.DataFrame, target: float) -> pd.DataFrame:
    """Return, for each mean rate, the fewest servers whose peak-hour delay meets ``target``."""
    return pd.DataFrame(
        {
            name: table[table[column] <= target].groupby("mean_rate")["servers"].min()
            for name, column in (("exact", "exact"), ("SPHA", "spha"))
        }
    )


def table_2(results: pd.DataFrame, printed: pd.DataFrame) -> pd.DataFrame:
    """Return SPHA's mean and largest error at each service rate, beside the printed ones."""

    def pair(mean: float, largest: float) -> str:
        return f"{mean:,.1f} ({largest:,.1f})"

    theirs = printed.astype(float).set_index("service_rate")
    columns = {}
    for measure, word in WORDS.items():
        errors = results[results["measure"] == measure].groupby("service_rate")["error"]
        ours = errors.mean().combine(errors.max(), pair)
        both = theirs[f"{measure}_average"].combine(theirs[f"{measure}_maximum"], pair)
        columns[f"{word}, printed"] = both.reindex(ours.index, fill_value="–")
        columns[f"{word}, ours"] = ours
    return pd.DataFrame(columns).rename_axis("μ")


def identified(ours: pd.DataFrame, printed: pd.DataFrame, rates: Sequence[str]) -> pd.DataFrame:
    """Return Table 2's largest errors at some service rates, beside those of one model each."""
    theirs = printed.set_index("service_rate").loc[list(rates)]
    columns = {}
    for measure, word in WORDS.items():
        columns[f"{word}, printed"] = theirs[f"{measure}_maximum"].to_numpy()
        columns[f"{word}, ours"] = ours[f"{measure}_error"].map("{:.2f}".format).to_numpy()
    return pd.DataFrame(columns, index=pd.Index([float(rate) for rate in rates], name="μ"))


def errors_by_model(results: pd.DataFrame) -> pd.DataFrame:
    """Return a survey with a row for each number of servers and peak load."""
    wide = results.pivot(index=["servers", "peak_load"], columns="measure")
    columns = {"Exact wait (seconds)": 3600 * wide["exact", "mean_wait"]}
    columns |= {f"{word} error %": wide["error", measure] for measure, word in WORDS.items()}
    return pd.DataFrame(columns).rename_axis(["Servers", "Peak load"])


def _row(actual: Sequence[float], steady: Result) -> dict[str, float]:
    row = {}
    for measure, value in zip(MEASURES, actual, strict=True):
        approx = getattr(steady, measure)[0]
        row[f"{measure}_actual"], row[f"{measure}_approx"] = value, approx
        row[f"{measure}_error"] = 100 * (approx / value - 1)
    return row
