"""Waits and abandonment from the distribution that an arrival finds.

An arrival's fate depends only on the number ahead, which can only fall. Where the service stays
fixed for long enough there are closed forms; elsewhere the backward equations are solved.
"""

from collections.abc import Iterator

import numpy as np

from ..model.checks import Array
from ..model.queue import Queue
from ..model.rates import Constant
from . import steady_service
from .collocation import ABANDON, WAIT
from .horizon import horizons
from .stepping import backward
from .timeline import Counts, Timeline, abandon_rate, build_timeline, is_stepped, roster


class Arrivals:
    """Customers who arrive at ``times`` and find the rows of ``distribution``.

    ``error`` is the largest error of the measures computed so far.
    """

    def __init__(self, queue: Queue, times: Array, distribution: Array, tolerance: float) -> None:
        self.queue, self.times, self.distribution = queue, times, distribution
        self.tolerance, self.error = tolerance, 0.0
        shifts, counts = roster(queue, times[0], times[-1])
        self.servers: Counts = counts[np.searchsorted(shifts, times, side="right") - 1]
        self._abandon_rate = abandon_rate(queue)
        self._service_rates = queue.speed(times) / queue.service.mean
        self._states = distribution.shape[1] - (distribution[:, ::-1] > 0).argmax(axis=1)

    def mean_wait(self) -> Array:
        """Return the mean virtual wait.

        If service stops for ever, it is infinite where the chance of being left waiting exceeds the
        tolerance. Elsewhere those left waiting count until service stops.
        """
        result = np.empty(self.times.size)
        steady, ends, settled = self._outlook(until_served=False)
        for rows, servers, rate in self._groups(steady):
            states = self._states[rows].max()
            if servers * rate:
                waits = steady_service.mean_wait(states, servers, rate, self._abandon_rate)
                result[rows] = self.distribution[rows, :states] @ waits
            else:
                stranded = self.distribution[rows, servers:].sum(axis=1)
                result[rows] = np.where(stranded > self.tolerance, np.inf, 0.0)
        # The stepper's error is absolute below 1, which must not swamp a small unit of time.
        unit = min(1.0, self.queue.service.mean)
        for rows, line, end, servers, rate in self._clusters(~steady, ends, settled):
            states = self._states[rows].max()
            final = np.zeros(states)
            if servers * rate:
                final = steady_service.mean_wait(states, servers, rate, self._abandon_rate) / unit
            result[rows] = unit * self._expect(rows, line, WAIT, final, end, 1 / unit)
            if not servers * rate and np.isinf(ends[rows]).any():
                final = np.where(np.arange(states) < servers, 0.0, 1.0)
                stranded = self._expect(rows, line, WAIT, final, end)
                result[rows[stranded > self.tolerance]] = np.inf
        return np.maximum(result, 0.0)

    def p_abandon(self) -> Array:
        """Return the probability of abandoning, at first or after an interruption."""
        result = np.empty(self.times.size)
        features = self.queue.features
        steady, ends, settled = self._outlook("roster" in features and "finish" not in features)
        for rows, servers, rate in self._groups(steady):
            states = self._states[rows].max()
            chances = steady_service.p_abandon(states, servers, rate, self._abandon_rate)
            result[rows] = self.distribution[rows, :states] @ chances
        for rows, line, end, servers, rate in self._clusters(~steady, ends, settled):
            states = self._states[rows].max()
            final = steady_service.p_abandon(states, servers, rate, self._abandon_rate)
            result[rows] = self._expect(rows, line, ABANDON, final, end)
        return np.clip(result, 0.0, 1.0)

    def p_wait_over(self, length: float) -> Array:
        """Return the probability that the virtual wait exceeds ``length``."""
        queue, times, result = self.queue, self.times, np.empty(self.times.size)
        # A wait that ends with a shift exactly ``length`` later is not over it, whatever rounding.
        ends = times + length + (4 * np.spacing(np.abs(times) + length) if length else 0.0)
        steady = ends < self._next_change(ends[-1])
        for rows, servers, rate in self._groups(steady):
            states = self._states[rows].max()
            chances = steady_service.p_wait_over(states, servers, rate, self._abandon_rate, length)
            result[rows] = self.distribution[rows, :states] @ chances
        rest = np.flatnonzero(~steady)
        if (
            rest.size
            and isinstance(queue.servers, Constant)
            and not (self._abandon_rate and length)
        ):
            # Without abandonment, only the total of the work done in the wait matters.
            work = queue.speed.integral(times[rest] + length) - queue.speed.integral(times[rest])
            services = np.maximum(work, 0.0) / queue.service.mean
            states = self._states.max()
            chances = steady_service.p_wait_over(states, self.servers[0], services, 0.0, 1.0)
            result[rest] = np.einsum("ij,ij->i", self.distribution[rest, :states], chances)
        elif rest.size:
            line = build_timeline(queue, times[0], ends[-1], self.tolerance, arrivals=False)
            for i, row in enumerate(rest):
                servers = int(line.servers[line.piece(ends[row])])
                final = np.where(np.arange(self._states[row]) < servers, 0.0, 1.0)
                result[row] = self._expect(rest[i : i + 1], line, WAIT, final, ends[row])[0]
        return np.clip(result, 0.0, 1.0)

    def _expect(
        self,
        rows: Counts,
        line: Timeline,
        equation: int,
        final: Array,
        end: float,
        source: float = 0.0,
    ) -> Array:
        found = self.distribution[rows, : final.size]
        at_least = np.cumsum(found[:, ::-1], axis=1).max(axis=0)[::-1].copy()
        values, error = backward(
            line, equation, final, end, self.times[rows], self.tolerance / 2, source, at_least
        )
        self.error = max(self.error, error)
        return np.einsum("ij,ij->i", found, values)

    def _next_change(self, end: float) -> Array:
        """Return when the service next changes after each time; infinity if not by ``end``."""
        if not is_stepped(self.queue.speed):
            return self.times
        rates = (self.queue.servers, self.queue.speed)
        changes = np.union1d(*(rate.breakpoints(self.times[0], end) for rate in rates))
        return np.append(changes, np.inf)[np.searchsorted(changes, self.times, side="right")]

    def _outlook(self, until_served: bool) -> tuple[np.ndarray, Array, float]:
        """Return who meets no change of service, each one's horizon, and the last horizon."""
        if isinstance(self.queue.servers, Constant) and isinstance(self.queue.speed, Constant):
            return np.ones(self.times.size, bool), self.times, self.times[-1]
        ends, settled = horizons(
            self.queue,
            self.times,
            self._states.astype(float),
            self.tolerance,
            until_served=until_served,
        )
        return ends <= self._next_change(settled), ends, settled

    def _groups(self, chosen: np.ndarray) -> Iterator[tuple[Counts, int, float]]:
        """Yield runs of the chosen rows that share their servers and service rate."""
        rows = np.flatnonzero(chosen)
        differs = (np.diff(self.servers[rows]) != 0) | (np.diff(self._service_rates[rows]) != 0)
        for run in np.split(rows, np.flatnonzero(differs) + 1) if rows.size else ():
            yield run, int(self.servers[run[0]]), float(self._service_rates[run[0]])

    def _clusters(
        self, chosen: np.ndarray, ends: Array, settled: float
    ) -> Iterator[tuple[Counts, Timeline, float, int, float]]:
        """Yield runs of rows whose horizons overlap, a timeline, their end and the service then."""
        queue, rows = self.queue, np.flatnonzero(chosen)
        if not rows.size:
            return
        reach = np.maximum.accumulate(np.minimum(ends[rows], settled))
        line = build_timeline(queue, self.times[rows[0]], reach[-1], self.tolerance, arrivals=False)
        servers, rates = line.servers[line.piece(reach)], queue.speed(reach) / queue.service.mean
        if not is_stepped(queue.speed):
            rates[reach == settled] *= np.isfinite(ends[rows]).all()  # a speed that fades is gone
        apart = np.flatnonzero(self.times[rows[1:]] > reach[:-1]) + 1
        for run in np.split(np.arange(rows.size), apart):
            yield rows[run], line, reach[run[-1]], int(servers[run[-1]]), rates[run[-1]]
