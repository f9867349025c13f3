"""The closed-form transient solution of the M/M/1 queue.

The textbook series multiplies Bessel functions that overflow by an exponential that underflows,
and cancels badly above load 1. But ``exp(-(a + b)) (a / b)^(n / 2) I_n(2 sqrt(a b))`` is the
probability that a Poisson count of mean ``a`` exceeds one of mean ``b`` by ``n`` (Skellam's
distribution), and the series is rearranged here so that every term is such a probability.
"""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft, signal, special, stats

from ..model.checks import Array, as_times, initial_distribution, non_negative, positive
from ..model.queue import Queue
from ..model.rates import Constant
from ..model.result import Result

_NEGLIGIBLE = 1e-18
_MOST_PROBABILITIES = 50_000_000
_MOST_SKELLAM_EVENTS = 1_000  # SciPy's Skellam distribution slows as its means grow
_WIDEST_WALK = 10_000_000


def mm1_transient(
    queue: Queue, times: ArrayLike, initial: ArrayLike = 0, *, wait_over: float | None = None
) -> Result:
    """Solve the M/M/1 queue from time 0 by its closed form in Bessel functions.

    Any load is allowed, 1 and above too. There is no stepping in time: the cost depends only on
    how many may be present. Probabilities are accurate to about 1e-13, in absolute terms.

    Parameters
    ----------
    queue
        Poisson arrivals at a constant rate, one exponential server and a constant speed.
    times
        Increasing times, from 0.
    initial
        The number present at time 0, or the probabilities of 0, 1, 2, ... present.
    wait_over
        If given, ``p_wait_over`` is the probability of waiting longer than this.

    Raises
    ------
    TypeError
        If ``queue`` is not a ``Queue``.
    ValueError
        If the queue is of another kind, or its distribution is too wide to hold.

    Examples
    --------
    >>> import nqueue as nq
    >>> result = nq.mm1_transient(nq.Queue(1, nq.Exponential(1 / 1.5)), [2, 20, 1e9])
    >>> result.mean_number.round(5)
    array([0.88411, 1.86322, 2.     ])
    """
    arrival_rate, service_rate = _constant_rates(queue)
    times = as_times(times, 0.0)
    start = initial_distribution(initial)
    if wait_over is not None:
        wait_over = non_negative("wait_over", wait_over)
    size = start.size + _largest_rise(arrival_rate * times[-1], service_rate * times[-1])
    if size * times.size > _MOST_PROBABILITIES:
        raise ValueError(
            f"by t = {times[-1]:g} up to {size:,} may be present, too many to hold at "
            f"{times.size:,} times; ask for fewer or earlier times, or use fluid"
        )
    distribution = np.array(
        [_distribution(arrival_rate * t, service_rate * t, start, size) for t in times]
    )
    present = np.arange(size)
    mean_number = distribution @ present
    p_wait_over = None
    if wait_over is not None:
        p_wait_over = distribution[:, 1:] @ special.pdtr(present[:-1], service_rate * wait_over)
    return Result(
        method="mm1_transient",
        queue=queue,
        times=times,
        p_delay=np.minimum(distribution[:, 1:].sum(axis=1), 1.0),
        mean_wait=mean_number / service_rate,
        mean_queue=distribution[:, 1:] @ present[:-1],
        mean_number=mean_number,
        distribution=distribution,
        wait_over=wait_over,
        p_wait_over=p_wait_over,
        error=float(np.abs(distribution.sum(axis=1) - 1).max()),
    )


def _constant_rates(queue: Queue) -> tuple[float, float]:
    if not isinstance(queue, Queue):
        raise TypeError(f"queue must be a Queue, not {type(queue).__name__}")
    queue.require("mm1_transient", allow={"speed"})
    if not (isinstance(queue.arrivals, Constant) and isinstance(queue.speed, Constant)):
        raise ValueError("mm1_transient needs a constant arrival rate and speed; use transient")
    if queue.servers(0) != 1:
        raise ValueError(f"mm1_transient needs one server, not {queue.servers(0):g}; use transient")
    return queue.arrivals.value, positive("speed", queue.speed.value) / queue.service.mean


def _reach(arrivals: float, services: float) -> float:
    """Return a distance from its mean that the free walk passes with negligible probability."""
    return 9.5 * math.sqrt(arrivals + services) + 30


def _largest_rise(arrivals: float, services: float) -> int:
    """Return how far the number present can have risen, given the expected counts of events."""
    rise = max(arrivals - services, 0) + _reach(arrivals, services)
    if arrivals == 0:
        return 1
    if arrivals < services:
        rise = min(rise, math.log(_NEGLIGIBLE) / math.log(arrivals / services))
    return math.ceil(rise) + 1


def _free_walk(arrivals: float, services: float, limit: int) -> Array:
    """Return the probabilities that arrivals less services come to -limit, ..., limit."""
    steps = np.arange(-limit, limit + 1)
    likely = np.abs(steps - (arrivals - services)) <= _reach(arrivals, services)
    walk = np.zeros(steps.size)
    if not likely.any():
        return walk
    if arrivals + services > _MOST_SKELLAM_EVENTS:
        walk[likely] = _long_walk(arrivals, services, steps[likely])
    # SciPy's Skellam distribution needs both means to be positive.
    elif arrivals < _NEGLIGIBLE:
        walk[likely] = stats.poisson.pmf(-steps[likely], services)
    elif services < _NEGLIGIBLE:
        walk[likely] = stats.poisson.pmf(steps[likely], arrivals)
    else:
        walk[likely] = stats.skellam.pmf(steps[likely], arrivals, services)
    return walk


def _long_walk(arrivals: float, services: float, steps: np.ndarray) -> Array:
    """Return the free walk's probabilities at likely ``steps``, by its characteristic function."""
    width = 2 * math.ceil(_reach(arrivals, services)) + 3
    if width > _WIDEST_WALK:
        raise ValueError(
            f"{arrivals:.3g} expected arrivals are too many at this load; use diffusion or fluid"
        )
    width = fft.next_fast_len(width, real=True)
    drift, angle = arrivals - services, 2 * np.pi * fft.rfftfreq(width)
    centre = round(drift)
    decay = 2 * (arrivals + services) * np.sin(angle / 2) ** 2
    phase = drift * (np.sin(angle) - angle) + (drift - centre) * angle
    return fft.irfft(np.exp(-decay - 1j * phase), width)[(steps - centre) % width]


def _distribution(arrivals: float, services: float, start: Array, size: int) -> Array:
    """Return the probabilities of 0 to ``size - 1`` present.

    With X the free walk, P(N >= k | i) = P(X >= k - i) + load^k P(X <= -(k + i + 1)).
    """
    if services == arrivals == 0:
        return np.pad(start, (0, size - start.size))
    limit = size + start.size
    walk = _free_walk(arrivals, services, limit)
    free = signal.convolve(walk, start)[limit : limit + size]
    if arrivals <= services:
        at_least = np.cumsum(walk[::-1])[::-1]
        below = 1 - at_least[limit:0:-1]  # P(X <= -m) for m = 1, 2, ...
        powers = (arrivals / services) ** np.arange(size + 1)
        reflected = powers * signal.correlate(below, start, mode="valid")
    else:
        # P(X = -m) = load^-m P(X = m) turns the growing powers of the load into shrinking ones.
        inverse_load = services / arrivals
        discounted = signal.lfilter([1], [1, -inverse_load], walk[:limit:-1])[::-1]
        weights = start * inverse_load ** np.arange(1, start.size + 1)
        reflected = signal.correlate(discounted, weights, mode="valid")
    return np.maximum(free - np.diff(reflected), 0.0)
