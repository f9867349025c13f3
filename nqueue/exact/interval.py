"""One interval of constant rates at a time, for searches that try many rosters.

These are the building blocks of ``transient`` without its model, checks or result. A search keeps
the distribution at each interval's start, so that a change redoes only what follows it.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ..model.checks import Array
from . import steady_service
from .collocation import TAILS, WAIT, Piece
from .stepping import Stepper, backward
from .tails import to_probabilities, to_tails
from .timeline import Timeline

Legs = Sequence[tuple[float, int]]


def advance(
    probabilities: Array,
    offsets: ArrayLike,
    *,
    arrival_rate: float,
    service_rate: float,
    servers: int,
    abandon_rate: float = 0.0,
    tolerance: float = 1e-8,
) -> Array:
    """Return the distribution of the number present at increasing ``offsets`` from now, in rows.

    The number of states follows the distribution. The cost is that of the states which hold any
    probability, and hardly depends on the number of offsets.

    Examples
    --------
    >>> rows = advance(np.ones(1), [0, 50], arrival_rate=10, service_rate=1, servers=14)
    >>> rows[:, 14:].sum(axis=1).round(7)
    array([0.       , 0.1741319])
    """
    times = np.array(offsets, dtype=float, ndmin=1)
    length = float(times[-1])
    stepper = Stepper(TAILS, to_tails(probabilities), times.size, tolerance)
    series = np.array([[arrival_rate], [service_rate]], dtype=float)
    stepper.cross(Piece(series, length, int(servers), float(abandon_rate)), 0.0, length, times)
    return to_probabilities(stepper.rows)


def release(probabilities: Array, before: int, after: int) -> Array:
    """Return the distribution once the servers who go off duty take their customers with them."""
    tails = np.delete(to_tails(probabilities), slice(after, before))
    return to_probabilities(tails[None])[0]


def wait_over_given_number(
    states: int,
    legs: Legs,
    *,
    service_rate: float,
    abandon_rate: float = 0.0,
    finish: bool = False,
    tolerance: float = 1e-8,
) -> Array:
    """Return the probability that the virtual wait outlasts ``legs``, with 0, 1, ... ahead.

    ``legs`` is the roster from the arrival onwards, as pairs of a duration and a number of servers.
    Multiply rows of ``advance`` by the result to get ``p_wait_over``.
    """
    length, servers = legs[-1]
    final = steady_service.p_wait_over(states, servers, service_rate, abandon_rate, length)
    return _back_through(legs, final, 0.0, service_rate, abandon_rate, finish, tolerance)


def mean_wait_given_number(
    states: int,
    legs: Legs,
    *,
    service_rate: float,
    abandon_rate: float = 0.0,
    finish: bool = False,
    tolerance: float = 1e-8,
) -> Array:
    """Return the mean virtual wait with 0, 1, ... ahead, if the last leg lasts for ever."""
    servers = legs[-1][1]
    if not servers * service_rate:
        rates = {"service_rate": service_rate, "abandon_rate": abandon_rate}
        stranded = wait_over_given_number(states, legs, **rates, finish=finish, tolerance=tolerance)
        waits = _back_through(
            legs, np.zeros(states), 1.0, service_rate, abandon_rate, finish, tolerance
        )
        return np.where(stranded > tolerance, np.inf, waits)
    final = steady_service.mean_wait(states, servers, service_rate, abandon_rate)
    return _back_through(legs, final, 1.0, service_rate, abandon_rate, finish, tolerance)


def _back_through(
    legs: Legs,
    final: Array,
    source: float,
    service_rate: float,
    abandon_rate: float,
    finish: bool,
    tolerance: float,
) -> Array:
    """Carry values that hold at the start of the last leg back to the start of the first."""
    if len(legs) == 1:
        return final
    edges = np.cumsum([0.0, *(length for length, _ in legs[:-1]), 0.0])
    timeline = Timeline(
        edges=edges,
        servers=np.array([servers for _, servers in legs]),
        series=np.tile([[0.0], [service_rate]], (len(legs), 1, 1)),
        jumps=np.ones(len(legs), bool),
        abandon_rate=float(abandon_rate),
        finish=finish,
    )
    values, _ = backward(timeline, WAIT, final, edges[-1], np.zeros(1), tolerance, source)
    return np.maximum(values[0], 0.0)
