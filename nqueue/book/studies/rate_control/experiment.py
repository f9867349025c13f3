"""The simulation experiments, and a number for how steady a measure is."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd
from scipy import stats

from ....exact.periodic import periodic
from ....model.checks import Array
from ....model.queue import Queue
from ....model.result import Result
from ....simulation.estimates import simulate
from .design import CONTROLS, MARKOV, MODELS, POINTS_PER_CYCLE, Design, exact_from_empty

MEASURES = {"mean_number": "E Q", "mean_wait": "E W"}
STEADY = 0.05  # the largest swing that counts as stabilised
_BATCHES = 10
_KEPT = ("p_delay", "mean_wait", "mean_queue", "mean_number")

Key = tuple[str, float, str]  # control, gamma, model


def swing(values: Array) -> float:
    """Return the distance from trough to peak, as a share of the mean."""
    return float(np.ptp(values) / np.mean(values))


@dataclass(frozen=True)
class Run:
    """A simulation in independent batches, whose scatter gives errors for whole curves."""

    batches: Sequence[Result]

    @property
    def result(self) -> Result:
        """All the batches together."""
        sizes = np.array([batch.replications for batch in self.batches], dtype=float)
        share, first = sizes / sizes.sum(), self.batches[0]
        means = {name: share @ self._rows(name) for name in _KEPT}
        variances = {name: np.array([b.stderr[name] for b in self.batches]) ** 2 for name in _KEPT}
        return Result(
            method=first.method,
            queue=first.queue,
            times=first.times,
            **means,
            stderr={name: np.sqrt(share**2 @ variances[name]) for name in _KEPT},
            replications=int(sizes.sum()),
            smooth=False,
            details={"customers": sum(batch.details["customers"] for batch in self.batches)},
        )

    def swing(self, measure: str) -> tuple[float, float]:
        """Return the swing after the first cycle observed, and its standard error.

        A trend and two harmonics are fitted, since the extremes of noisy points overstate a swing.
        The error is the jackknife's, over batches.
        """
        rows = self._rows(measure)[:, POINTS_PER_CYCLE:]
        turns = np.arange(rows.shape[1]) / POINTS_PER_CYCLE
        terms = np.column_stack([_waves(turns), turns - turns.mean()])
        fits = np.linalg.lstsq(terms, rows.T)[0][:-1].T
        curves = fits @ _waves(np.arange(360) / 360).T
        without_one = [swing(curves.sum(axis=0) - curve) for curve in curves]
        return swing(curves.mean(axis=0)), float(np.std(without_one) * np.sqrt(len(curves) - 1))

    def folded(self, measure: str) -> tuple[Array, Array, Array]:
        """Return times within the cycle, the mean at each over cycles, and its 95% margin."""
        rows, first = self._rows(measure)[:, 1:], self.batches[0]
        cycles = rows.reshape(len(rows), -1, POINTS_PER_CYCLE).mean(axis=1)
        margin = stats.t.ppf(0.975, len(rows) - 1) * stats.sem(cycles)
        phases = first.times[1 : POINTS_PER_CYCLE + 1] % (first.queue.period or 1.0)
        return phases, cycles.mean(axis=0), margin

    def _rows(self, measure: str) -> Array:
        return np.array([getattr(batch, measure) for batch in self.batches])


def _waves(turns: Array) -> Array:
    angles = 2 * np.pi * turns[:, None] * [1, 2]
    return np.column_stack([np.ones(turns.size), np.cos(angles), np.sin(angles)])


def run(queue: Queue, times: Array, replications: int, seed: int) -> Run:
    """Simulate a queue from empty; ``times`` must be whole cycles, as ``Design.times`` gives."""
    sizes = np.diff(np.arange(_BATCHES + 1) * replications // _BATCHES).tolist()
    seeds = np.random.SeedSequence(seed).generate_state(_BATCHES).tolist()
    pairs = zip(sizes, seeds, strict=True)
    return Run([simulate(queue, times, size, own, progress=False) for size, own in pairs])


def run_all(
    design: Design, control: str, gammas: Sequence[float], replications: int, seed: int
) -> dict[Key, Run]:
    """Simulate one control at every frequency, for every model."""
    return {
        (control, gamma, model): run(
            design.queue(control, gamma, model), design.times(gamma), replications, seed
        )
        for gamma, model in product(gammas, MODELS)
    }


def exact_curves(runs: Mapping[Key, Run]) -> dict[Key, Result]:
    """Return the exact solution at the times of each Markov experiment."""
    firsts = {key: each.batches[0] for key, each in runs.items() if key[2] == MARKOV}
    return {key: exact_from_empty(first.queue, first.times) for key, first in firsts.items()}


def scores(runs: Mapping[Key, Run], exact: Mapping[Key, Result]) -> Array:
    """Return every simulated Markov point's distance from the exact one, in standard errors."""
    found = []
    for key, truth in exact.items():
        result = runs[key].result
        for name in MEASURES:
            random = result.stderr[name] > 0
            miss = getattr(result, name) - getattr(truth, name)
            found.append(miss[random] / result.stderr[name][random])
    return np.concatenate(found)


def chance_limit(tests: int, level: float = 0.01) -> float:
    """Return the distance, in standard errors, that the worst of so many tests seldom passes."""
    return float(stats.norm.isf(level / 2 / tests))


def swing_table(design: Design, runs: Mapping[Key, Run]) -> pd.DataFrame:
    """Return one control's swings in per cent: exact, and simulated with standard errors."""
    rows = []
    settings = dict.fromkeys(key[:2] for key in runs)
    for (name, symbol), (control, gamma) in product(MEASURES.items(), settings):
        exact = swing(getattr(periodic(design.queue(control, gamma)), name))
        row = {"Measure": symbol, "γ": f"{gamma:g}", "M/M, exact": f"{100 * exact:.1f}"}
        for model in MODELS:
            value, error = runs[control, gamma, model].swing(name)
            row[model] = f"{100 * value:.1f} ± {100 * error:.1f}"
        rows.append(row)
    return pd.DataFrame(rows)


def wait_swings(runs: Mapping[Key, Run], gamma: float) -> list[float]:
    """Return the simulated swing of the wait in every experiment at one frequency."""
    return [each.swing("mean_wait")[0] for key, each in runs.items() if key[1] == gamma]


def exact_swings(design: Design, gammas: Sequence[float]) -> dict[tuple[str, str], Array]:
    """Return the Markov model's swing at each frequency, by control and measure."""
    solved = {c: [periodic(design.queue(c, gamma)) for gamma in gammas] for c in CONTROLS}
    return {
        (control, name): np.array([swing(getattr(result, name)) for result in solved[control]])
        for control, name in product(CONTROLS, MEASURES)
    }
