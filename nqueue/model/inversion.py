"""Numerical inversion of a cumulative rate."""

from collections.abc import Callable

import numpy as np

from .checks import Array

_FARTHEST = 2.0**50
_GRID = 1025
_NEWTON_STEPS = 6
_EPSILON = np.finfo(float).eps


def invert(
    integral: Callable[[Array], Array], rate: Callable[[Array], Array], levels: Array, scale: float
) -> Array:
    """Return the first time at which ``integral`` reaches each level; ``scale`` is a time unit."""
    first = _reach(integral, min(levels.min(), 0.0), -scale)
    last = _reach(integral, max(levels.max(), 0.0), scale)
    grid = np.union1d(np.linspace(first, last, _GRID), [0.0])
    heights = np.maximum.accumulate(integral(grid))
    above = np.searchsorted(heights, levels, side="left")
    times = np.where(above == 0, -np.inf, np.inf)
    times[levels == 0] = 0.0
    inside = (above > 0) & (above < grid.size) & (levels != 0)
    if inside.any():
        cell = above[inside]
        times[inside] = _solve(integral, rate, levels[inside], grid[cell - 1], grid[cell])
    return times


def _reach(integral: Callable[[Array], Array], level: float, step: float) -> float:
    """Walk from 0, in the direction of ``step``, until the integral has passed ``level``."""
    time, height = 0.0, 0.0
    while (
        level != 0 and abs(time) < _FARTHEST and (height < level if step > 0 else height >= level)
    ):
        try:
            height = integral(np.array([time + step]))[0]
        except (ValueError, LookupError):
            # A function need not be a valid rate beyond the time that is sought.
            if abs(step) <= 1e-12 * max(abs(time), 1.0):
                raise
            step /= 4
        else:
            time += step
            step *= 2
    return time


def _solve(
    integral: Callable[[Array], Array],
    rate: Callable[[Array], Array],
    levels: Array,
    low: Array,
    high: Array,
) -> Array:
    """Newton's method where the rate is well above zero, and bisection where it is not."""
    width = high - low
    times = (low + high) / 2
    for _ in range(_NEWTON_STEPS):
        slope = rate(times)
        step = np.divide(integral(times) - levels, slope, out=width.copy(), where=slope > 0)
        times = np.clip(times - step, low, high)
    # Being at the level is not enough: the integral must not have got there earlier.
    margin = 256 * _EPSILON * (np.abs(times) + width)
    settled = (np.abs(step) <= margin) & (integral(np.maximum(times - margin, low)) < levels)
    rest = np.flatnonzero(~settled)
    low, high, levels = low[rest], high[rest], levels[rest]
    for _ in range(110 if rest.size else 0):
        middle = (low + high) / 2
        if ((middle == low) | (middle == high)).all():
            break
        reached = integral(middle) >= levels
        low, high = np.where(reached, low, middle), np.where(reached, middle, high)
    times[rest] = high
    return times
