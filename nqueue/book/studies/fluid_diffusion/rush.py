"""Every approximation against the exact solution, in one rush and as the system grows."""

import numpy as np
import pandas as pd

from nqueue.approx.diffusion import diffusion
from nqueue.approx.fluid import fluid
from nqueue.approx.fluid_short import saturation_queue
from nqueue.approx.quasi_steady import quasi_steady
from nqueue.book.studies.fluid_diffusion.models import RUSH_HOURS, minutes
from nqueue.exact.transient import transient
from nqueue.model.checks import Array
from nqueue.model.distributions import Exponential
from nqueue.model.queue import Queue
from nqueue.model.result import Result
from nqueue.simulation.estimates import simulate

STAGES = ("Stage 1: light", "Stage 2: near capacity", "Stage 3: overload", "Recovery")
RAMP_HEADINGS = {
    "formula": "Equation 5.7",
    "exact": "Exact, at saturation",
    "diffusion": "Diffusion, at saturation",
    "ratio": "Exact / formula",
    "excess": "Later excess over the fluid",
    "lasting": "Excess / formula",
}


def solve_all(queue: Queue, replications: int, seed: int) -> dict[str, Result]:
    """The rush by six methods, every two minutes."""
    times = minutes(RUSH_HOURS, every=2)
    return {
        "Exact": transient(queue, times),
        "Quasi-steady": quasi_steady(queue, times),
        "Fluid": fluid(queue, times, model="short"),
        "Adjusted fluid": fluid(queue, times, model="adjusted"),
        "Diffusion": diffusion(queue, times, tolerance=1e-3),
        "Simulation": simulate(queue, times, replications, seed, progress=False),
    }


def stages(queue: Queue, times: Array) -> dict[str, np.ndarray]:
    """Which times lie in each of Hall's stages, and in the recovery after them.

    Stage 2 stops at a load of 0.98: up to 1, the quasi-steady error has no finite mean.
    """
    load = np.round(queue.arrivals(times) * queue.service.mean, 9)
    rising = times < RUSH_HOURS / 2
    light, near = rising & (load <= 0.7), rising & (load > 0.7) & (load <= 0.98)
    return dict(zip(STAGES, [light, near, load > 1, ~rising & (load < 1)], strict=True))


def stage_errors(results: dict[str, Result]) -> pd.DataFrame:
    """Mean absolute error in the number waiting, as a percentage of its exact mean, by stage."""
    exact = results["Exact"]
    errors = {
        stage: {
            name: np.abs(result.mean_queue - exact.mean_queue)[during].sum()
            / exact.mean_queue[during].sum()
            for name, result in results.items()
            if result is not exact
        }
        for stage, during in stages(exact.queue, exact.times).items()
    }
    return 100 * pd.DataFrame(errors).rename_axis("Method")


def ramp(size: float) -> dict[str, float]:
    """Eq. 6.25 against one Markov server whose load rises steadily from 0 through 1.

    ``size`` is the capacity over the load's slope: with service times of mean 1, the time that
    the load takes to reach 1.
    """
    scale = saturation_queue(1, 1 / size, variability=2)
    # The passage through saturation takes about scale**2 / 2; four of those see it finished.
    times = np.array([size, size + 2 * scale**2])
    queue = Queue(lambda t: np.maximum(t, 0) / size, Exponential(1))
    # Five such spans before saturation, the start is as good as forgotten.
    start = max(size - 2.5 * scale**2, 0)
    exact, spread = (solve(queue, times, start=start) for solve in (transient, diffusion))
    flow = fluid(queue, times, start=start, model="short")
    return {
        "formula": scale,
        "exact": exact.mean_number[0],
        "diffusion": spread.mean_number[0],
        "ratio": exact.mean_number[0] / scale,
        "excess": exact.mean_number[1] - flow.mean_number[1],
        "lasting": (exact.mean_number[1] - flow.mean_number[1]) / scale,
    }


def spread_of(result: Result) -> Array:
    """The standard deviation of the number present, from a result's distribution."""
    assert result.distribution is not None
    counts = np.arange(result.distribution.shape[1])
    squares = (counts - result.mean_number[:, None]) ** 2
    return np.sqrt((result.distribution * squares).sum(axis=1))
