"""The periodic steady state of any Markovian queue, as the fixed point of one cycle."""

from functools import partial

import numpy as np
from scipy import linalg

from ..model.checks import Array
from ..model.queue import Queue
from . import limits
from .measures import Solution, overtime
from .stepping import forward
from .tails import resized, steady_tails
from .timeline import Timeline, build_timeline

_MOST_CYCLES = 200
_MEMORY = 25


def solve_by_cycles(queue: Queue, period: float, phases: Array, tolerance: float) -> Solution:
    """Step through whole cycles until the tails at their start repeat.

    Plain repetition is slow when the queue remembers many cycles. Those slow modes see only the
    average rates, so the averaged chain predicts where they are heading; Anderson mixing of the
    recent cycles removes what that leaves.
    """
    timeline = build_timeline(queue, 0.0, period, tolerance)
    timeline.servers[-1] = timeline.servers[0]
    limits.check_growth(timeline, phases.size)
    arrivals = timeline.integrals()[:, 0].sum()
    departures = partial(_departures_in_a_cycle, timeline)
    tails = steady_tails(arrivals, departures, limits.negligible(tolerance))
    limits.check_size(tails.size, phases.size)
    size, steps, last_gap = tails.size + 1, 0, np.inf
    history: list[tuple[Array, Array]] = []
    for cycle in range(1, _MOST_CYCLES + 1):
        stepper, released = forward(timeline, tails, phases, tolerance)
        size, steps = max(size, stepper.high), steps + stepper.steps
        tails, after = resized(tails, size), resized(stepper.values, size)
        to_come = _still_to_come(after - tails, arrivals, departures(np.arange(1.0, size + 1)))
        move = after - tails + to_come
        waiting = stepper.rows[:, timeline.servers.max() :].sum(axis=1).min()
        gap = max(np.abs(move).max(), np.abs(move).sum() / max(1.0, waiting))
        if gap <= tolerance / 8:
            break
        # Plain repetition is best for as long as each cycle forgets nearly all of the last.
        if not history and cycle <= 4 and gap < last_gap / 30:
            tails, last_gap = after, gap
        else:
            history = [*history[-_MEMORY:], (tails, move)]
            tails = _mixed(history, size)
    return Solution(
        stepper.rows,
        stepper.error + 2 * gap,
        {"solver": "stepping", "cycles": cycle, "steps": steps},
        overtime(queue, timeline, released, phases, repeats=True),
    )


def _departures_in_a_cycle(timeline: Timeline, states: Array) -> Array:
    """Return the departures expected in a cycle if the number present were held at each state."""
    counts, which = np.unique(timeline.servers, return_inverse=True)
    services = np.bincount(which, timeline.integrals()[:, 1])
    abandonments = np.bincount(which, np.diff(timeline.edges)) * timeline.abandon_rate
    # A server who leaves with a customer adds a departure, and one who comes back does not.
    leaving = np.zeros(counts.size)
    if timeline.finish:
        drops = np.flatnonzero(np.diff(timeline.servers) < 0)
        np.add.at(leaving, which[drops], 1.0)
        np.add.at(leaving, which[drops + 1], -1.0)
    total = np.zeros(states.size)
    for servers, served, abandoned in zip(counts, services + leaving, abandonments, strict=True):
        busy = np.minimum(states, servers)
        total += busy * served + (states - busy) * abandoned
    return total


def _still_to_come(change: Array, arrivals: float, departures: Array) -> Array:
    """Return the sum of later cycles' changes, as the averaged chain would make them."""
    if not arrivals:
        return np.zeros(change.size)
    bands = [np.roll(-departures, 1), arrivals + departures, np.full(change.size, -arrivals)]
    return linalg.solve_banded((1, 1), np.array(bands), change)


def _mixed(history: list[tuple[Array, Array]], size: int) -> Array:
    """Return the combination of earlier guesses, each after its move, that should move least."""
    guesses = np.array([resized(guess, size) for guess, _ in history])
    moves = np.array([resized(move, size) for _, move in history])
    moved = guesses + moves
    differences = np.diff(moves, axis=0)
    scales = np.maximum(np.linalg.norm(differences, axis=1), 1e-300)
    weights = np.linalg.lstsq(differences.T / scales, moves[-1], rcond=1e-10)[0] / scales
    return moved[-1] - weights @ np.diff(moved, axis=0)
