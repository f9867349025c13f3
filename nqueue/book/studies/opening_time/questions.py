"""The source's open questions: when to come, other service times, and when it settles."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ....model.checks import Array
from ....model.distributions import Deterministic, Erlang, Exponential, Hyperexponential, Lognormal
from ....model.result import Result
from .models import NAMES, Model


def first_time_below(times: Array, values: Array, level: float) -> float:
    """Return when ``values`` first fall to ``level``, between grid points; NaN if they do not."""
    below = np.flatnonzero(values <= level)
    if below.size == 0:
        return np.nan
    pair = [below[0], max(below[0] - 1, 0)]
    return float(np.interp(level, values[pair], times[pair]) if below[0] else times[0])


def settling_table(
    models: Mapping[str, Model], results: Mapping[str, Result], levels: Sequence[float]
) -> pd.DataFrame:
    """Return the time at which each model comes within each distance of its steady state."""
    rows = {}
    for name, result in results.items():
        # The distance falls about exponentially, so its logarithm interpolates well.
        logs = np.log(np.maximum(models[name].distance(result), 1e-12))
        rows[NAMES[name]] = {
            f"Within {level:g}": first_time_below(result.times, logs, np.log(level))
            for level in levels
        }
    return pd.DataFrame(rows).T.rename_axis("Model")


def arrival_table(waits: Mapping[str, Result], steady: Mapping[str, float]) -> pd.DataFrame:
    """Return the best time before the opening, and how long after it one must come to do better."""
    rows = {}
    for name, result in waits.items():
        before, after = result.times <= 0, result.times >= 0
        best = np.argmin(result.mean_wait[before].round(7))
        rows[name] = {
            "Best time up to the opening": result.times[best],
            "Wait then": result.mean_wait[best],
            "Wait at the opening": result.mean_wait[after][0],
            "As short again from": first_time_below(
                result.times[after], result.mean_wait[after], result.mean_wait[best]
            ),
            "Wait in steady state": steady[name],
        }
    return pd.DataFrame(rows).T.rename_axis("Model")


def steady_wait(model: Model) -> float:
    """Return the limiting mean wait in line, by Little's law or by Pollaczek and Khinchine."""
    if model.load >= 1:
        return np.inf
    service, servers = model.queue.service, model.rates.size
    waiting = model.steady_state(servers + 1)[-1] * model.load / (1 - model.load) ** 2
    return float(waiting / model.queue.arrivals(0) * (1 + service.scv) / 2)


def other_services(model: Model) -> dict[str, Model]:
    """Return the one-server model with five service distributions of the same mean."""
    mean = model.queue.service.mean
    services = {
        "Constant": Deterministic(mean),
        "Erlang": Erlang(mean, 2),
        "Exponential": Exponential(mean),
        "Lognormal": Lognormal(mean, sd=mean * np.sqrt(2)),
        "Hyperexponential": Hyperexponential(mean, 4),
    }
    return {
        name: replace(model, queue=model.queue.replace(service=service))
        for name, service in services.items()
    }


def service_table(models: Mapping[str, Model], results: Mapping[str, Result]) -> pd.DataFrame:
    """Return each distribution's simulated wait at the opening and at the end, and its limit."""
    rows = {}
    for name, result in results.items():
        wait, error, limit = result.mean_wait, result.stderr["mean_wait"], steady_wait(models[name])
        rows[name] = {
            "c²": models[name].queue.service.scv,
            "Wait at the opening": f"{wait[0]:.2f} ± {1.96 * error[0]:.2f}",
            f"Wait at {result.times[-1]:g}": f"{wait[-1]:.2f} ± {1.96 * error[-1]:.2f}",
            "Steady state": limit,
            "Nine tenths of the way by": np.nan
            if np.isinf(limit)
            else first_time_below(result.times, np.abs(wait - limit), abs(wait[0] - limit) / 10),
        }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("Service")
