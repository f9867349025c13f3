"""Piecewise-linear, non-decreasing functions, looked up in constant expected time."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .compiler import inline, kernel

X, Y, SLOPE = range(3)
CHUNK = 512  # values handled at a time; their arrays stay in the fastest cache
PAD = 3 * CHUNK
MAX_CELLS = 4_000_000
_GUIDES_PER_CELL = 4
_PROBES = np.array([5**0.5 - 2, 0.5, 3**0.5 - 1])  # irrational, so that no ripple keeps in step


class Lookup(NamedTuple):
    """A function given by cells; cell i covers (x[i], x[i + 1]].

    ``guide`` holds, for equal steps of x, the first cell that can contain them.
    A repeating function gains ``rise`` in every ``period``; otherwise the period is 0.
    """

    cells: np.ndarray
    guide: np.ndarray
    origin: float
    guide_scale: float
    period: float
    frequency: float
    rise: float


def make_lookup(
    x: np.ndarray, y: np.ndarray, *, final_slope: float = 0.0, repeats: bool = False
) -> Lookup:
    """Join the points (x, y) by straight lines. At a repeated x, the first y holds."""
    width = np.diff(x)
    slope = np.divide(np.diff(y), width, out=np.zeros(width.size), where=width > 0)
    # The first cell has no width, so that x[0] itself maps to y[0].
    cells = np.column_stack(
        [np.r_[x[0], x, np.inf], np.r_[y[0], y, np.inf], np.r_[0.0, slope, final_slope, 0.0]]
    )
    span = float(x[-1] - x[0])
    size = _GUIDES_PER_CELL * x.size
    scale = size / span if span > 1e-290 else 0.0
    guide = np.searchsorted(((x - x[0]) * scale).astype(np.int64), np.arange(size + 1))
    # The frequency errs low, so that the end of a cycle belongs to that cycle.
    period, frequency = (span, (1 - 2.0**-51) / span) if repeats else (0.0, 0.0)
    rise = float(y[-1] - y[0])
    return Lookup(cells, guide.astype(np.uint32), float(x[0]), scale, period, frequency, rise)


@inline
def _guide_place(table: Lookup, x: float) -> float:
    last = table.guide.size - 1.0
    place = (x - table.origin) * table.guide_scale
    place = place if place > 0.0 else 0.0
    return place if place < last else last


@inline
def _search(table: Lookup, x: float, place: float) -> np.uint64:
    one = np.uint64(1)  # unsigned indices spare numba's test for negative ones
    cell = np.uint64(table.guide[np.uint64(np.int64(place))])
    # One step without a branch nearly always arrives, so the loop is well predicted.
    cell += np.uint64(x > table.cells[cell + one, X])
    while x > table.cells[cell + one, X]:
        cell += one
    return cell


@inline
def _whole_cycles(table: Lookup, x: float) -> float:
    cycles = np.ceil((x - table.origin) * table.frequency) - 1.0
    return cycles if cycles > 0.0 else 0.0


@inline
def _interpolate(table: Lookup, x: float, place: float, cycles: float) -> float:
    cell = _search(table, x, place)
    along = table.cells[cell, SLOPE] * (x - table.cells[cell, X])
    return (table.cells[cell, Y] + cycles * table.rise) + along


@inline
def find_cell(table: Lookup, x: float) -> np.uint64:
    """The number of the table's points that lie below x."""
    return _search(table, x, _guide_place(table, x))


@inline
def look_up(table: Lookup, x: float) -> float:
    """The function's value at x."""
    cycles = _whole_cycles(table, x)
    x -= cycles * table.period
    return _interpolate(table, x, _guide_place(table, x), cycles)


@kernel
def look_up_all(table: Lookup, x: np.ndarray, out: np.ndarray, count: int, pad: np.ndarray) -> None:
    """Write the values at the first ``count`` of x to ``out``, which may be x.

    ``pad`` is working space: the arithmetic goes first, where it can be vectorised.
    """
    if table.cells.shape[0] == 3 and 0.0 < table.cells[1, SLOPE] < np.inf:
        offset, slope = table.cells[1, Y], table.cells[1, SLOPE]
        for i in range(count):
            out[i] = offset + slope * (x[i] - table.origin)
        return
    within, places, cycles = pad[:CHUNK], pad[CHUNK:], pad[2 * CHUNK :]
    for begin in range(0, count, CHUNK):
        size, source, target = min(count - begin, CHUNK), x[begin:], out[begin:]
        for i in range(size):
            passed = _whole_cycles(table, source[i])
            rest = source[i] - passed * table.period
            within[i], places[i], cycles[i] = rest, _guide_place(table, rest), passed
        for i in range(size):
            target[i] = _interpolate(table, within[i], places[i], cycles[i])


def evaluate(table: Lookup, x: np.ndarray | float) -> np.ndarray:
    """The function's values at finite x, of any shape."""
    values = np.array(x, dtype=float, order="C")
    flat = values.reshape(-1)
    look_up_all(table, flat, flat, flat.size, np.empty(PAD))
    return values


def refine(
    function: Callable[[np.ndarray], np.ndarray],
    x: np.ndarray,
    too_coarse: Callable[..., np.ndarray],
) -> tuple[np.ndarray, np.ndarray]:
    """Halve the cells between the points x until straight lines fit a non-decreasing function.

    ``too_coarse(width, height, x, y, gap)`` marks the cells to halve, given each
    one's size, its first point and the largest gap between function and chord at
    three points inside. Returns all the points, and the function's values there.
    """
    y = function(x)
    points, values = [x], [y]
    x0, x1, y0, y1 = x[:-1], x[1:], y[:-1], y[1:]
    while x0.size:
        probes = x0[:, None] + (x1 - x0)[:, None] * _PROBES
        found = function(probes.ravel()).reshape(probes.shape)
        gap = np.abs(found - y0[:, None] - (y1 - y0)[:, None] * _PROBES).max(axis=1)
        middle, value = probes[:, 1], found[:, 1]
        split = too_coarse(x1 - x0, y1 - y0, x0, y0, gap) & (x0 < middle) & (middle < x1)
        middle, value = middle[split], value[split]
        points.append(middle)
        values.append(value)
        if sum(map(len, points)) > MAX_CELLS:
            raise ValueError(
                f"the function needs a table of over {MAX_CELLS:,} cells at this tolerance; "
                "if it repeats, give its period"
            )
        x0, x1 = np.r_[x0[split], middle], np.r_[middle, x1[split]]
        y0, y1 = np.r_[y0[split], value], np.r_[value, y1[split]]
    x = np.concatenate(points)
    order = np.argsort(x)
    return x[order], np.maximum.accumulate(np.concatenate(values)[order])
