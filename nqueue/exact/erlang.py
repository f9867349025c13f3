"""Erlang's formulas for a stationary queue with Poisson arrivals and exponential service.

Time is counted in mean service times, so the arrival rate equals the offered load.
"""

import reprlib
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

from ..model.checks import Array

_LAGUERRE_NODES, _LAGUERRE_WEIGHTS = special.roots_laguerre(24)

# A tanh-sinh rule on [0, 1]. Its nodes crowd both ends, so it resolves a density that
# varies on the scale of the patience and on that of the service, however far apart they are.
_STEP = 1 / 24
_LEVELS = _STEP * np.arange(-78, 79)
_NODES = special.expit(np.pi * np.sinh(_LEVELS))
_WEIGHTS = _STEP * np.pi * np.cosh(_LEVELS) * _NODES * _NODES[::-1]
_NEGLIGIBLE = 40.0  # a density is cut off once it has fallen by exp(-40)
_BATCH = 2048  # queues integrated at once; bounds the memory


class SteadyState(NamedTuple):
    """Measures of a stationary queue, as returned by ``erlang_a``.

    Waits are those of a customer who never leaves the line, in mean service times.
    """

    p_delay: Any
    """Probability that every server is busy."""
    mean_wait: Any
    """Mean wait before service."""
    mean_queue: Any
    """Mean number waiting."""
    mean_number: Any
    """Mean number waiting or in service."""
    p_abandon: Any
    """Probability that a real customer leaves unserved."""
    p_wait_over: Any
    """Probability of waiting longer than ``wait_over``."""


def erlang_b(load: ArrayLike, servers: ArrayLike) -> Any:
    """Probability that an arrival is lost in a stationary queue with no waiting room.

    Parameters
    ----------
    load : float or array
        Offered load in erlangs: the arrival rate times the mean service time.
    servers : int or array
        Number of servers, broadcast against ``load``. With none, everyone is lost.

    Returns
    -------
    float or array
        The relative error is under 1e-9 up to 100,000 servers, and the cost does not grow
        with their number.

    Raises
    ------
    ValueError
        If a load is negative or not finite, or a number of servers is negative or fractional.
    TypeError
        If an argument is not a number or an array of numbers.

    Examples
    --------
    >>> print(f"{erlang_b(load=10, servers=14):.7f}")
    0.0568191
    """
    return np.exp(_log_erlang_b(*_checked(load, servers)))[()]


def erlang_c(load: ArrayLike, servers: ArrayLike) -> Any:
    """Probability that an arrival has to wait in a stationary M/M/s queue.

    Parameters
    ----------
    load : float or array
        Offered load in erlangs: the arrival rate times the mean service time.
    servers : int or array
        Number of servers, broadcast against ``load``.

    Returns
    -------
    float or array
        1 where the load is not below the number of servers. The relative error is under
        1e-9 up to 100,000 servers.

    Raises
    ------
    ValueError
        If a load is negative or not finite, or a number of servers is negative or fractional.
    TypeError
        If an argument is not a number or an array of numbers.

    Examples
    --------
    >>> print(f"{erlang_c(load=10, servers=14):.7f}")
    0.1741319
    >>> erlang_c(load=10, servers=[10, 12, 14]).round(3)
    array([1.   , 0.449, 0.174])
    """
    return _erlang_c(*_checked(load, servers))[()]


def erlang_a(
    load: ArrayLike, servers: ArrayLike, patience: ArrayLike, *, wait_over: ArrayLike = 0.0
) -> SteadyState:
    """Measures of a stationary M/M/s queue whose customers have exponential patience.

    All arguments are broadcast against each other.

    Parameters
    ----------
    load : float or array
        Offered load in erlangs: the arrival rate times the mean service time.
    servers : int or array
        Number of servers. With none, every wait is infinite.
    patience : float or array
        Mean patience divided by the mean service time. ``inf`` gives the M/M/s queue, whose
        means are infinite unless the load is below the number of servers.
    wait_over : float or array, optional
        Threshold of ``p_wait_over``, in mean service times.

    Returns
    -------
    SteadyState
        A named tuple of ``p_delay``, ``mean_wait`` (in mean service times), ``mean_queue``,
        ``mean_number``, ``p_abandon`` and ``p_wait_over``. Waits are those of a customer who
        never leaves the line. The relative error is under 1e-8 up to 100,000 servers.

    Raises
    ------
    ValueError
        If a load or threshold is negative or not finite, a number of servers is negative or
        fractional, or a patience is not positive.
    TypeError
        If an argument is not a number or an array of numbers.

    Examples
    --------
    >>> steady = erlang_a(load=10, servers=10, patience=1)
    >>> print(f"{steady.p_delay:.4f} {steady.p_abandon:.4f}")
    0.5421 0.1251
    """
    patience = _numbers("patience", patience)
    _refuse("patience", patience, patience > 0, "positive")
    arrays = _checked(
        load, servers, patience=patience, wait_over=_non_negative("wait_over", wait_over)
    )
    columns = np.stack([array.ravel() for array in arrays])
    offered, staff, mean_patience, _ = columns
    measures = np.empty((len(SteadyState._fields), offered.size))

    patient = np.isinf(mean_patience) | (offered == 0)
    measures[:, patient] = _without_abandonment(*columns[:, patient][[0, 1, 3]])

    closed = ~patient & (staff == 0)
    waiting = offered[closed] * mean_patience[closed]
    measures[:, closed] = np.broadcast_arrays(1.0, np.inf, waiting, waiting, 1.0, 1.0)

    rest = np.flatnonzero(~patient & ~closed)
    for first in range(0, rest.size, _BATCH):
        batch = rest[first : first + _BATCH]
        measures[:, batch] = _with_abandonment(*columns[:, batch])

    steady = SteadyState(*measures)
    steady.p_abandon[(staff == 0) & np.isfinite(mean_patience)] = 1.0  # even at zero load
    return SteadyState(*(values.reshape(arrays[0].shape)[()] for values in steady))


def _refuse(name: str, values: Array, valid: NDArray[np.bool_], wanted: str) -> None:
    if not valid.all():
        raise ValueError(f"{name} must be {wanted}, not {values[~valid].flat[0]:.16g}")


def _numbers(name: str, given: ArrayLike) -> Array:
    if given is not None:  # NumPy would read it as NaN
        with suppress(TypeError, ValueError):
            return np.asarray(given, dtype=float)
    raise TypeError(f"{name} must be a number or an array of numbers, not {reprlib.repr(given)}")


def _non_negative(name: str, given: ArrayLike) -> Array:
    values = _numbers(name, given)
    _refuse(name, values, np.isfinite(values) & (values >= 0), "finite and at least 0")
    return values


def _checked(load: ArrayLike, servers: ArrayLike, **others: Array) -> tuple[Array, ...]:
    counts = _non_negative("servers", servers)
    _refuse("servers", counts, counts == np.round(counts), "a whole number")
    arrays = {"load": _non_negative("load", load), "servers": counts, **others}
    try:
        return np.broadcast_arrays(*arrays.values())
    except ValueError:
        shapes = ", ".join(f"{name} {array.shape}" for name, array in arrays.items() if array.ndim)
        raise ValueError(f"these shapes do not match: {shapes}") from None


def _log_erlang_b(load: Array, servers: Array) -> Array:
    """The logarithm of a Poisson probability over its distribution function."""
    result = np.zeros(load.shape)
    # Far above the servers both underflow; there 1/B = integral of exp(-t) (1 + t/load)^servers.
    swamped = load - servers > 6 * np.sqrt(servers) + 30
    usual = ~swamped & (servers > 0)

    a, s = load[usual], servers[usual]
    log_poisson = special.xlogy(s, a) - a - special.gammaln(s + 1)
    result[usual] = log_poisson - np.log(special.gammaincc(s + 1, a))

    a, s = load[swamped], servers[swamped]
    scaled = _LAGUERRE_NODES / (a - s)[:, None]
    integral = np.exp(s[:, None] * (np.log1p(scaled) - scaled)) @ _LAGUERRE_WEIGHTS
    result[swamped] = np.log1p(-s / a) - np.log(integral)
    return np.minimum(result, 0.0)


def _erlang_c(load: Array, servers: Array) -> Array:
    result = np.ones(load.shape)
    stable = load < servers
    a, s = load[stable], servers[stable]
    lost = np.exp(_log_erlang_b(a, s))
    result[stable] = np.minimum(s * lost / (s - a + a * lost), 1.0)
    return result


def _without_abandonment(load: Array, servers: Array, wait_over: Array) -> SteadyState:
    p_delay = _erlang_c(load, servers)
    spare = np.maximum(servers - load, 0.0)
    mean_wait = np.divide(p_delay, spare, out=np.full(load.shape, np.inf), where=spare > 0)
    mean_queue = np.multiply(load, mean_wait, out=np.zeros(load.shape), where=load > 0)
    p_wait_over = p_delay * np.exp(-spare * wait_over)
    return SteadyState(
        p_delay, mean_wait, mean_queue, mean_queue + load, np.zeros(load.shape), p_wait_over
    )


def _with_abandonment(
    load: Array, servers: Array, patience: Array, wait_over: Array
) -> SteadyState:
    """Integrate the density of the wait, at a cost that depends on no parameter.

    At v > 0 it is load * P(one server idle) * exp(load * E[min(patience, v)] - servers * v).
    """
    a, s, tau, threshold = (x[:, None] for x in (load, servers, patience, wait_over))
    mode = tau * np.maximum(np.log(a) - np.log(s), 0.0)
    rate_at_mode = np.minimum(a, s)

    def beyond(lower: Array) -> tuple[Array, Array]:
        """Waits above ``lower``, and their masses with the density scaled to 1 at its mode."""
        middle = np.maximum(lower, mode)
        first = np.maximum(lower, mode - np.sqrt(2 * _NEGLIGIBLE * tau / s))
        rising = np.maximum(mode - first, 0.0)
        # The reach of the falling side follows from z - 1 + exp(-z) >= z^2 / (2 + z).
        slope = 2 * tau * (s - rate_at_mode * np.exp((mode - middle) / tau)) - _NEGLIGIBLE
        root = np.hypot(slope, np.sqrt(8 * _NEGLIGIBLE * tau * s)) + np.abs(slope)
        falling = np.where(slope > 0, 4 * _NEGLIGIBLE * tau / root, root / (2 * s))
        offset = np.hstack([-rising * _NODES, middle - mode + falling * _NODES])
        density = np.exp(-rate_at_mode * tau * np.expm1(-offset / tau) - s * offset)
        return mode + offset, density * np.hstack([rising * _WEIGHTS, falling * _WEIGHTS])

    waits, masses = beyond(np.zeros_like(mode))
    total = masses.sum(axis=1)
    log_height = (-a * tau * np.expm1(-mode / tau) - s * mode)[:, 0]
    p_delay = special.expit(
        np.log(load) + np.log(total) + log_height + _log_erlang_b(load, servers - 1)
    )
    scale = p_delay / total
    p_abandon = np.minimum(scale * (-np.expm1(-waits / tau) * masses).sum(axis=1), p_delay)
    mean_queue = load * patience * p_abandon
    return SteadyState(
        p_delay=p_delay,
        mean_wait=scale * (waits * masses).sum(axis=1),
        mean_queue=mean_queue,
        mean_number=mean_queue + load * (1 - p_abandon),
        p_abandon=p_abandon,
        p_wait_over=p_delay * np.minimum(beyond(threshold)[1].sum(axis=1) / total, 1.0),
    )
