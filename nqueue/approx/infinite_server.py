"""The load that a demand offers: the mean number busy if servers were unlimited."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ..model.checks import Array, as_times
from ..model.distributions import Deterministic, Empirical, Exponential
from ..model.queue import Queue
from ..model.rates import Constant, Fourier, Rate, Steps

_NODES, _WEIGHTS = special.roots_legendre(8)
_QUANTILE_LEVELS = special.expit(np.linspace(-27, 27, 55))  # 2e-12 to 1 - 2e-12
_CELLS_PER_CYCLE = 48
_MOST_CYCLES = 200


def offered_load(queue: Queue, times: ArrayLike, *, start: float | None = None) -> Array:
    """Mean number in service if every arrival were served at once, in erlangs.

    At time t it is the integral over earlier times u of the arrival rate, times the chance
    that a service begun at u is still going on. By definition it does not depend on the
    number of servers or on patience.

    Parameters
    ----------
    queue : Queue
        Poisson arrivals, with any service distribution and any speed.
    times : array
        Non-decreasing times.
    start : float, optional
        When the system opens, empty. By default it has always been open if the arrival rate
        and the speed are cyclic or constant, and otherwise opens at 0.

    Returns
    -------
    array
        The load at each time, to about 1e-8 of its peak for a rate that is smooth between
        its jumps. Arrivals more than 200 cycles ago are counted at their mean rate.

    Raises
    ------
    ValueError
        If arrivals are not Poisson, servers are unequal, or a time comes before the start.

    Examples
    --------
    >>> import nqueue as nq
    >>> queue = nq.Queue(nq.Sinusoid(6, 6, 24), nq.Exponential(mean=0.5))
    >>> offered_load(queue, [0, 0.5, 12]).round(3)
    array([5.949, 5.975, 0.051])
    >>> offered_load(queue.replace(arrivals=6), [0, 0.5, 12], start=0).round(3)
    array([0.   , 1.896, 3.   ])
    """
    queue.require("offered_load", allow=queue.features - {"renewal", "unequal"})
    arrivals, service, speed = queue.arrivals, queue.service, queue.speed
    if start is None and not all(r.period or isinstance(r, Constant) for r in (arrivals, speed)):
        start = 0.0
    grid = as_times(times, start)
    if start is None:
        if _mean(speed) == 0:
            raise ValueError("the speed is always 0, so the offered load has no steady state")
        steady_service = isinstance(service, Exponential) and isinstance(speed, Constant)
        if steady_service and isinstance(arrivals, Fourier):
            return _fourier_load(arrivals, speed(0) / service.mean, grid)
    earliest = -np.inf if start is None else start
    if isinstance(service, Deterministic | Empirical):
        works = service.values if isinstance(service, Empirical) else np.array([service.mean])
        return _discrete_load(queue, works, grid, earliest)
    works = service.quantile(np.append(0.0, _QUANTILE_LEVELS))
    return np.array([_load_at(queue, works, time, earliest) for time in grid])


def _mean(rate: Rate) -> float:
    return rate.average(0, rate.period or 1.0)


def _fourier_load(rate: Fourier, service_rate: float, times: Array) -> Array:
    """Each harmonic is damped and delayed on its own."""
    frequencies = 2 * np.pi / rate.period * np.arange(1, rate.cos.size + 1)
    response = (rate.cos - 1j * rate.sin) / (service_rate + 1j * frequencies)
    waves = np.exp(1j * np.outer(times % rate.period, frequencies)) @ response
    return np.maximum(rate.mean / service_rate + waves.real, 0.0)


def _begun(speed: Rate, works: Array, time: float, earliest: float) -> Array:
    """When a service began if it has had each amount of work by ``time``."""
    levels = speed.integral(time) - works
    reached = levels > (speed.integral(earliest) if np.isfinite(earliest) else -np.inf)
    begun = np.full(works.shape, earliest)
    begun[reached] = speed.inverse(levels[reached])
    return np.where(works > 0, np.clip(begun, earliest, time), time)


def _discrete_load(queue: Queue, works: Array, times: Array, earliest: float) -> Array:
    works, counts = np.unique(works, return_counts=True)
    shares = counts / counts.sum()
    arrived = queue.arrivals.integral
    gone = [shares @ arrived(_begun(queue.speed, works, time, earliest)) for time in times]
    return np.maximum(arrived(times) - gone, 0.0)


def _load_at(queue: Queue, works: Array, time: float, earliest: float) -> float:
    """Gauss's rule on cells across which the rates and the survival are all smooth."""
    arrivals, speed = queue.arrivals, queue.speed
    periods = [rate.period for rate in (arrivals, speed) if rate.period]
    begun = _begun(speed, works, time, earliest)
    first = begun.min()
    cut_short = bool(periods) and np.isinf(earliest) and time - first > _MOST_CYCLES * max(periods)
    if cut_short:
        first = time - _MOST_CYCLES * max(periods)
    if first == time:
        return 0.0

    edges = [begun[begun > first]]
    for rate in (arrivals, speed):
        edges += [
            rate.breakpoints(first, time),
            np.linspace(first, time, _cuts(rate, time - first)),
        ]
    cells = np.unique(np.concatenate(edges))
    half = np.diff(cells)[:, None] / 2
    nodes = cells[:-1, None] + half * (_NODES + 1)
    surviving = queue.service.survival(speed.integral(time) - speed.integral(nodes))
    mass = half * _WEIGHTS * surviving
    load = (mass * arrivals(nodes)).sum()
    if cut_short:
        older = queue.service.mean - (mass * speed(nodes)).sum()
        load += max(older, 0.0) * _mean(arrivals) / _mean(speed)
    return float(load)


def _cuts(rate: Rate, length: float) -> int:
    """How many evenly spaced edges resolve a rate over a length of time."""
    if isinstance(rate, Constant | Steps):
        return 2
    if rate.period is None:
        return 2 + 8 * _CELLS_PER_CYCLE
    cells = 2 * rate.cos.size if isinstance(rate, Fourier) else _CELLS_PER_CYCLE
    return 2 + int(2 * cells * length / rate.period)
