"""The day that is planned: its intervals, and whether it repeats or closes."""

import numpy as np

from ..model.checks import Array, finite, positive
from ..model.queue import Queue
from ..model.rates import Constant

MOST_INTERVALS = 700
MOST_ARRIVALS = 250_000
MOST_LOAD = 5_000


def interval_edges(queue: Queue, interval: float, hours: tuple[float, float] | None) -> Array:
    """Divide the opening hours, or else one cycle of the arrivals, into intervals.

    A remainder of under half an interval joins the last one.
    """
    interval = positive("interval", interval)
    if hours is None:
        start, end = 0.0, _cycle(queue)
    else:
        if np.shape(hours) != (2,):
            raise TypeError(f"hours must be a pair (opening, closing), not {hours!r}")
        start, end = finite("the opening", hours[0]), finite("the closing", hours[1])
        if end <= start:
            raise ValueError(f"the closing, {end:g}, must come after the opening, {start:g}")
    count = max(1, int((end - start) / interval + 0.5 + 1e-9))
    if count > MOST_INTERVALS:
        raise ValueError(f"that makes {count:,} intervals, past the limit of {MOST_INTERVALS}")
    edges = np.append(start + interval * np.arange(count), end)
    _check_size(queue, edges)
    return edges


def _cycle(queue: Queue) -> float:
    if isinstance(queue.arrivals, Constant) and isinstance(queue.servers, Constant):
        return 24.0
    if queue.period is None:
        raise ValueError(
            "the arrivals and the roster do not repeat with a known period: give them one, "
            "or pass hours=(opening, closing)"
        )
    return queue.period


def _check_size(queue: Queue, edges: Array) -> None:
    arrivals = np.diff(queue.arrivals.integral(edges))
    if arrivals.sum() <= 0:
        raise ValueError(f"nobody arrives from {edges[0]:g} to {edges[-1]:g}")
    if arrivals.sum() > MOST_ARRIVALS:
        raise ValueError(
            f"{arrivals.sum():,.0f} arrivals a day is past the limit of {MOST_ARRIVALS:,}"
        )
    load = (arrivals / np.diff(edges)).max() * queue.service.mean
    if load > MOST_LOAD:
        raise ValueError(
            f"the peak would keep {load:,.0f} servers busy, past the limit of {MOST_LOAD:,}; "
            "check the unit of the service time"
        )
