"""The Markov chain of a queue whose servers differ in speed."""

from collections.abc import Sequence
from itertools import product

import numpy as np
from scipy import sparse, special

from ..model.checks import Array

MOST_PATTERNS = 4096


class UnequalChain:
    """States are the patterns of busy servers, and then all busy with 1, 2, ... waiting.

    Servers of the same speed are interchangeable, so a pattern says how many of each speed are
    busy. With no ``rates`` the queue is closed and everyone waits. The last state, ``most``
    present, absorbs: its probability is the error of the truncation.

    ``arrival``, ``service`` and ``abandonment`` are transposed generators, to be multiplied by
    the arrival rate, the common speed and the rate of abandoning.
    """

    def __init__(self, rates: Sequence[float], most: int) -> None:
        rate, team = np.unique(np.array(rates, dtype=float), return_counts=True)
        if np.prod(team + 1.0) > MOST_PATTERNS:
            raise ValueError(
                f"these server_speeds can be busy in more than {MOST_PATTERNS:,} patterns; "
                "round them to fewer distinct speeds, or use simulate"
            )
        patterns = list(product(*(range(size + 1) for size in team)))
        index = {pattern: i for i, pattern in enumerate(patterns)}
        servers, full = len(rates), len(patterns) - 1
        waiting = np.arange(1, most - servers + 1)
        self.present = np.concatenate([list(map(sum, patterns)), servers + waiting]).astype(int)
        self.size = self.present.size
        self.band = int(np.prod(team[1:] + 1))  # no move changes the state's index by more

        starts, ends = [], []
        for pattern, i in index.items():
            for kind, busy in enumerate(pattern):
                before, after = pattern[:kind], pattern[kind + 1 :]
                if idle := team[kind] - busy:
                    chance = idle / (servers - sum(pattern))
                    starts.append((i, index[(*before, busy + 1, *after)], chance))
                if busy:
                    ends.append((i, index[(*before, busy - 1, *after)], busy * rate[kind]))
        line = (full + waiting).tolist()
        self.arrival = self._generator(starts + [(i - 1, i, 1.0) for i in line])
        self.service = self._generator(ends + [(i, i - 1, sum(rates)) for i in line[:-1]])
        self.abandonment = self._generator([(i, i - 1, i - full) for i in line[:-1]])

        # Customers who choose at random make every set of so many servers equally likely.
        self._share = np.ones(self.size)
        for pattern, i in index.items():
            self._share[i] = special.comb(team, pattern).prod() / special.comb(
                servers, sum(pattern)
            )

    def assign(self, distribution: Array) -> Array:
        """Return the states' probabilities when those present have just chosen their servers."""
        padded = np.pad(distribution, (0, self.present[-1] + 1 - distribution.size))
        return padded[self.present] * self._share

    def count(self, probabilities: Array) -> Array:
        """Return the distribution of the number present."""
        return np.bincount(self.present, probabilities).astype(float)

    def _generator(self, moves: list) -> sparse.csr_array:
        origin, target, rate = np.array(moves, dtype=float).reshape(-1, 3).T
        rows, columns = np.r_[target, origin].astype(int), np.r_[origin, origin].astype(int)
        return sparse.csr_array((np.r_[rate, -rate], (rows, columns)), shape=(self.size,) * 2)
