"""The transient solution for exponential servers of unequal speed."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats
from scipy.integrate import solve_ivp

from ..model.checks import Array, initial_distribution
from ..model.distributions import Exponential
from ..model.queue import Queue
from ..model.rates import Constant, Steps
from ..model.result import Result
from .limits import check_size
from .measures import Solution, measure, report
from .unequal_chain import UnequalChain

_METHOD = "transient with server_speeds"
# With more events than this in a stretch, an implicit method is faster, if its matrix is narrow.
_STIFF = 2_000
_WIDEST_BAND = 256
_FINEST = 1e-13


def solve_unequal(
    queue: Queue,
    times: Array,
    initial: ArrayLike,
    *,
    start: float,
    wait_over: float | None,
    tolerance: float,
) -> Result:
    """Solve the forward equations on (number present, busy servers); see ``transient``.

    The roster may only open and close all the servers together. The error is estimated by solving
    twice, the second time a hundred times more finely.
    """
    queue.require(_METHOD, allow={"unequal", "roster", "speed", "patience"})
    _check_roster(queue, start, times[-1])
    first = initial_distribution(initial)
    fine = max(tolerance * 1e-4, _FINEST)
    most = max(first.size, len(_speeds(queue))) + 64
    while True:
        check_size(most, times.size)
        try:
            rough = _Sweep(queue, most, 100 * fine).run(first, start, times)
            break
        except _Overflow:
            most *= 2
    distribution = _Sweep(queue, most, fine, watch=False).run(first, start, times)
    tails, rough_tails = (np.cumsum(p[:, :0:-1], axis=1)[:, ::-1] for p in (distribution, rough))
    gap = tails - rough_tails
    mean_error = np.abs(gap.sum(axis=1)) / np.maximum(tails.sum(axis=1), 1.0)
    error = max(np.abs(gap).max(), mean_error.max()) + abs(distribution[-1, -1])
    solution = Solution(np.clip(tails, 0.0, 1.0), error, {})

    # While anyone waits all the servers are busy, so only the sum of their speeds matters.
    average = Exponential(queue.service.mean / np.mean(_speeds(queue)))
    pooled = queue.replace(server_speeds=None, service=average)
    arrays, error = measure(pooled, times, solution, wait_over, tolerance)
    longest = arrays["mean_wait"][np.isfinite(arrays["mean_wait"])].max(initial=0.0)
    _check_roster(queue, times[-1], times[-1] + 50 * longest + (wait_over or 0.0))
    fields = {"method": "transient", "queue": queue, "times": times, "wait_over": wait_over}
    return report(arrays, error, tolerance, solution, **fields)


def _speeds(queue: Queue) -> tuple[float, ...]:
    return queue.server_speeds or ()


def _check_roster(queue: Queue, start: float, end: float) -> None:
    """Refuse rosters under which it would matter who is served by whom."""
    everyone = len(_speeds(queue))
    counts: np.ndarray
    if isinstance(queue.servers, Steps):
        counts = queue.servers.values
        closes = bool((np.diff(np.tile(counts, 1 + queue.servers.cyclic)) < 0).any())
    else:
        counts = queue.roster(start, max(end, start + (queue.servers.period or 0.0)))[1]
        closes = not isinstance(queue.servers, Constant)
    if not np.isin(counts, (0, everyone)).all():
        raise ValueError(
            f"{_METHOD} needs all {everyone} servers on duty, or none, at every time; use simulate"
        )
    if closes and queue.patience is not None:
        raise ValueError(f"{_METHOD} cannot treat patience if the servers may close; use simulate")


class _Overflow(Exception):
    """The number present reached the edge of the state space."""


@dataclass
class _Sweep:
    """One pass through time, with up to ``most`` present and local errors of ``accuracy``."""

    queue: Queue
    most: int
    accuracy: float
    watch: bool = True

    def run(self, first: Array, start: float, times: Array) -> Array:
        """Return the distribution of the number present at ``times``."""
        queue = self.queue
        rates = [speed / queue.service.mean for speed in _speeds(queue)]
        closed, working = UnequalChain([], self.most), UnequalChain(rates, self.most)
        chain, state = closed, closed.assign(first)
        rows = np.empty((times.size, self.most + 1))
        rows[times == start] = state
        edges = np.unique(np.r_[start, queue.breakpoints(start, times[-1]), times[-1]])
        for left, right in pairwise(edges):
            now = working if queue.servers((left + right) / 2) else closed
            if now is not chain:
                chain, state = now, now.assign(chain.count(state))
            inside = (times > left) & (times <= right)
            stops, place = np.unique(np.r_[times[inside], right], return_inverse=True)
            if chain is closed and queue.patience is None:
                states = self._gather(state, left, stops)
            else:
                states = self._advance(chain, state, left, stops)
            rows[inside] = np.array([chain.count(p) for p in states])[place[:-1]]
            state = states[-1]
        return rows

    def _gather(self, state: Array, left: float, stops: Array) -> Array:
        """Return the probabilities at ``stops`` when nobody leaves: a Poisson count is added."""
        means = np.maximum(
            self.queue.arrivals.integral(stops) - self.queue.arrivals.integral(left), 0
        )
        numbers = np.arange(state.size)
        states = np.empty((stops.size, state.size))
        for row, mean in zip(states, means, strict=True):
            row[:] = np.convolve(state, stats.poisson.pmf(numbers, mean))[: state.size]
            row[-1] = state @ stats.poisson.sf(numbers[::-1] - 1, mean)
        if self.watch and states[-1, -1] > self.accuracy * 1e-2:
            raise _Overflow
        return states

    def _advance(self, chain: UnequalChain, state: Array, left: float, stops: Array) -> Array:
        """Return the states' probabilities at ``stops``; nothing jumps before the last of them."""
        queue, right = self.queue, stops[-1]
        leaving = chain.abandonment * (1 / queue.patience.mean if queue.patience else 0.0)
        # At the right edge the rates have already jumped.
        latest = max(left, right - 4 * np.spacing(abs(right) + abs(left)))
        stepped = all(isinstance(rate, Constant | Steps) for rate in (queue.arrivals, queue.speed))

        middle = (left + right) / 2
        typical = queue.arrivals(middle) * chain.arrival + queue.speed(middle) * chain.service
        typical += leaving
        unchanging = leaving + queue.speed(middle) * chain.service
        steady_speed = isinstance(queue.speed, Constant | Steps)

        def slope(t: float, p: Array) -> Array:
            if stepped:
                return typical @ p
            t = min(t, latest)
            arriving = queue.arrivals(t) * (chain.arrival @ p)
            if steady_speed:
                return arriving + unchanging @ p
            return arriving + queue.speed(t) * (chain.service @ p) + leaving @ p

        def overflow(t: float, p: Array) -> float:
            if self.watch and p[-1] > self.accuracy * 1e-2:
                raise _Overflow
            return 1.0

        fastest = -typical.diagonal().min()
        step = np.inf if stepped else self._longest_step(left, right)
        options: dict = {"method": "LSODA", "lband": chain.band, "uband": chain.band}
        if fastest * (right - left) <= _STIFF or chain.band > _WIDEST_BAND:
            # Near its limit of stability, this method's values between steps lose accuracy.
            options, step = {"method": "DOP853"}, min(step, 2 / max(fastest, 1e-300))
        solved = solve_ivp(
            slope,
            (left, right),
            state,
            t_eval=stops,
            events=overflow,
            rtol=self.accuracy,
            atol=self.accuracy * 1e-2,
            max_step=step,
            **options,
        )
        if not solved.success:
            raise ValueError(f"{_METHOD} failed after t = {left:g}: {solved.message} Use simulate.")
        return solved.y.T

    def _longest_step(self, left: float, right: float) -> float:
        """Return a step at which sampling sees the rates' whole areas, and so misses no spike."""
        rates, cells = (self.queue.arrivals, self.queue.speed), 8
        nodes, weights = np.polynomial.legendre.leggauss(5)
        while cells < 2**20:
            edges, step = np.linspace(left, right, cells + 1, retstep=True)
            points = edges[:-1, None] + step * (nodes + 1) / 2
            areas = np.array([np.diff(rate.integral(edges)) for rate in rates])
            sampled = np.array([rate(points) @ weights * step / 2 for rate in rates])
            if (np.abs(sampled - areas).max(axis=1) <= 1e-3 * areas.max(axis=1) + 1e-12).all():
                break
            cells *= 2
        return (right - left) / cells
