"""Chang's queues, their steady states, and the textbook series for one server."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from ....exact.bessel import mm1_transient
from ....exact.transient import transient
from ....model.checks import Array
from ....model.distributions import Exponential
from ....model.queue import Queue
from ....model.rate_function import RateFunction
from ....model.rates import Rate
from ....model.result import Result
from ....simulation.estimates import simulate
from ....simulation.generators import generate_arrivals

NAMES = {
    "regular": "One server, no crowd",
    "early": "One server",
    "unequal": "Unequal servers",
    "equal": "Equal servers",
}
_LONGEST_HORIZON = 2000.0


def opening_demand(
    early_rate: float, growth: float, later_rate: float, *, first: float = -np.inf
) -> Rate:
    """Return ``early_rate * exp(growth * t)`` from ``first`` to 0, and ``later_rate`` after."""
    jumps = [first, 0.0] if np.isfinite(first) else [0.0]
    return RateFunction(partial(_demand, early_rate, growth, later_rate, first), breakpoints=jumps)


def _demand(early_rate: float, growth: float, later_rate: float, first: float, t: Any) -> Any:
    early = early_rate * np.exp(growth * np.minimum(t, 0)) * (t >= first)
    return np.where(t < 0, early, later_rate)


def padded(values: Array, size: int) -> Array:
    """Return ``values`` with the last axis cut, or padded with zeros, to ``size``."""
    kept = values[..., :size]
    return np.concatenate([kept, np.zeros((*kept.shape[:-1], size - kept.shape[-1]))], axis=-1)


@dataclass(frozen=True)
class Model:
    """A queue that is empty at ``start``, opens at 0 and does not change after that."""

    queue: Queue
    start: float = 0.0

    def exact(self, times: ArrayLike) -> Result:
        """Solve the forward equations."""
        return transient(self.queue, times, start=self.start)

    def simulated(self, times: ArrayLike, replications: int, seed: int) -> Result:
        """Simulate it."""
        return simulate(self.queue, times, replications, seed, start=self.start)

    @property
    def rates(self) -> Array:
        """The service rate of each server."""
        speeds = self.queue.server_speeds or (1.0,) * round(self.queue.servers(0))
        return np.array(speeds) / self.queue.service.mean

    @property
    def load(self) -> float:
        """The arrival rate after the opening, over the total service rate."""
        return round(float(self.queue.arrivals(0) / self.rates.sum()), 12)

    @property
    def crowd(self) -> float:
        """The mean number present at the opening."""
        return -self.queue.arrivals.integral(self.start)

    @property
    def relaxation_time(self) -> float:
        """The time scale of the approach to steady state when one server does all the work."""
        return 1 / (self.rates.sum() * (1 - np.sqrt(self.load)) ** 2) if self.load < 1 else np.inf

    @property
    def horizon(self) -> float:
        """A time by which the crowd has cleared and been forgotten, if that comes soon enough."""
        if self.load >= 1:
            return 0.0
        clearing = self.crowd / (self.rates.sum() * (1 - self.load))
        return min(float(np.ceil(clearing + 20 * self.relaxation_time)), _LONGEST_HORIZON)

    def steady_state(self, size: int) -> Array:
        """Return the limiting probabilities of 0 to ``size - 1`` present; zeros if overloaded."""
        if self.load >= 1:
            return np.zeros(size)
        head = self._weights()
        tail = head[-1] * self.load ** np.arange(1, size)
        return np.r_[head, tail][:size] / (head.sum() + head[-1] * self.load / (1 - self.load))

    @property
    def steady_mean(self) -> float:
        """The limiting mean number present."""
        if self.load >= 1:
            return np.inf
        servers, odds = self.rates.size, self.load / (1 - self.load)
        head = self.steady_state(servers + 1)
        return float(head @ np.arange(servers + 1) + head[-1] * odds * (servers + 1 + odds))

    def distance(self, result: Result) -> Array:
        """Return the total variation distance from the steady state at each of a result's times."""
        distribution = np.asarray(result.distribution)
        return np.maximum(distribution - self.steady_state(distribution.shape[1]), 0).sum(axis=1)

    def _weights(self) -> Array:
        """Sum (s - |B|)! prod(arrival rate / rate) over the busy sets B of each size."""
        loads = self.queue.arrivals(0) / self.rates
        return np.poly(-loads) * special.factorial(np.arange(loads.size, -1, -1))


def thinned_crowds(model: Model, mornings: int, seed: int) -> Array:
    """Return the number of early arrivals on each of many mornings, drawn by thinning."""
    lead = -model.start
    # Mornings laid end to end are one long Poisson process.
    repeated = RateFunction(lambda t: model.queue.arrivals(t - lead), period=lead)
    per_path = max(int(1e6 / (1 + lead * repeated.maximum(0, lead))), 1)
    sizes = np.diff(np.r_[np.arange(0, mornings, per_path), mornings])
    seeds = np.random.SeedSequence(seed).generate_state(sizes.size)
    crowds = []
    for size, path_seed in zip(sizes.tolist(), seeds.tolist(), strict=True):
        times = generate_arrivals(repeated, size * lead, method="thinning", seed=path_seed).times
        crowds.append(np.histogram(times, bins=size, range=(0, size * lead))[0])
    return np.concatenate(crowds)


def textbook_empty_probability(arrival_rate: float, service_rate: float, t: float) -> float:
    """Return P(empty at t | empty at 0) from the Bessel series exactly as it is written."""
    load, x = arrival_rate / service_rate, 2 * np.sqrt(arrival_rate * service_rate) * t
    orders = np.arange(int(2 * (arrival_rate + service_rate) * t) + 50)
    with np.errstate(all="ignore"):
        terms = load ** (-orders / 2) * special.iv(orders, x)
        series = terms[0] + terms[1] + (1 - load) * terms[2:].sum()
        return float(np.exp(-(arrival_rate + service_rate) * t) * series)


def stability_table(
    service_rate: float, loads: Sequence[float], services: Sequence[float]
) -> pd.DataFrame:
    """Compare the series as written, rearranged, and the forward equations.

    ``services`` gives the times, in mean service times.
    """
    rows, times = [], np.array(services) / service_rate
    for load in loads:
        queue = Queue(load * service_rate, Exponential(1 / service_rate))
        closed, stepped = mm1_transient(queue, times), transient(queue, times, tolerance=1e-10)
        ours = np.asarray(closed.distribution)
        gaps = np.abs(ours - padded(np.asarray(stepped.distribution), ours.shape[1])).max(axis=1)
        for i, t in enumerate(times):
            written = textbook_empty_probability(load * service_rate, service_rate, t)
            agrees = "agrees" if abs(written - ours[i, 0]) < 1e-9 else "differs"
            rows.append(
                {
                    "Load": load,
                    "Time": t,
                    "P(empty)": ours[i, 0],
                    "Mean present": closed.mean_number[i],
                    "Series as written": agrees if np.isfinite(written) else "overflows",
                    "Forward equations": "agree" if gaps[i] < 1e-9 else "differ",
                }
            )
    return pd.DataFrame(rows)
