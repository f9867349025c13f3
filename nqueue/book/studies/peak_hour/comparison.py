"""The exact peak of a daily cycle beside its stationary approximations, for many models at once."""

from collections.abc import Iterable, Sequence
from concurrent.futures import Executor
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from ....approx.stationary import lagged_psa, mol, psa
from ....exact.erlang import erlang_a
from ....exact.periodic import periodic
from ....model.checks import Array, whole
from ....model.distributions import Exponential
from ....model.queue import Queue
from ....model.rates import Fourier, Sinusoid
from ....model.result import Result
from ....parallel import sweep

MEASURES = {
    "p_delay": "Probability of delay",
    "mean_wait": "Mean wait",
    "mean_queue": "Mean queue",
}
DAY = 24.0
BENCHMARK = 10.0  # the relative error, in per cent, that the paper accepts


def model(mean_rate: float, relative_amplitude: float, service_rate: float, servers: int) -> Queue:
    """Return the paper's queue: a sinusoidal day that peaks at time 0, with rates per hour."""
    rate = Sinusoid(mean_rate, relative_amplitude * mean_rate, DAY)
    return Queue(rate, Exponential(1 / service_rate), servers)


def model_at_peak_load(
    peak_load: float, relative_amplitude: float, service_rate: float, servers: int
) -> Queue:
    """Return the paper's queue whose highest arrival rate is ``peak_load`` times its capacity."""
    mean_rate = peak_load * servers * service_rate / (1 + relative_amplitude)
    return model(mean_rate, relative_amplitude, service_rate, servers)


def peaked_day(peak_rate: float, power: int) -> Fourier:
    """Return ``peak_rate * cos(pi t / 24) ** (2 power)``; a power of 1 is the paper's sinusoid."""
    samples = 4 * power
    series = np.fft.rfft(peak_rate * np.cos(np.pi * np.arange(samples) / samples) ** (2 * power))
    return Fourier(series[0].real / samples, 2 * series[1 : power + 1].real / samples, period=DAY)


def balanced_design(
    service_rates: Sequence[float],
    server_counts: Sequence[int],
    mean_loads: Sequence[float],
    relative_amplitudes: Sequence[float],
) -> list[Queue]:
    """Return every combination of the levels whose peak load is below 1."""
    counts = [whole("each of server_counts", count, 1) for count in server_counts]
    levels = (service_rates, counts, mean_loads, relative_amplitudes)
    queues = [
        model(load * servers * rate, amplitude, rate, int(servers))
        for rate, servers, load, amplitude in product(*(sorted(set(level)) for level in levels))
        if load * (1 + amplitude) < 1 - 1e-9
    ]
    if not queues:
        raise ValueError(
            "every pair of mean_loads and relative_amplitudes peaks at a load of 1 or more"
        )
    return queues


def survey(queues: Iterable[Queue], executor: Executor | None = None) -> pd.DataFrame:
    """Solve queues whose arrivals peak symmetrically at time 0, and compare the approximations.

    Returns
    -------
    DataFrame
        A row for each queue and ``measure``: the queue's parameters; the ``exact`` peak-hour
        value and those of ``spha``, ``psa`` and ``mol``; the highest instantaneous value
        (``epoch``), its ``lag`` in minutes and its stationary estimate (``psa_epoch``); the
        relative errors in per cent (``error`` for SPHA, ``mol_error``, ``epoch_error``); and the
        widest gap of each whole curve from the exact one, in per cent of the exact peak
        (``psa_gap``, ``lagged_psa_gap``, ``mol_gap``).
    """
    return pd.DataFrame([row for rows in sweep(_compare, queues, executor) for row in rows])


def of(results: pd.DataFrame, measure: str) -> pd.DataFrame:
    """Return the rows of a survey that belong to one measure."""
    return results[results["measure"] == measure].reset_index(drop=True)


def _compare(queue: Queue) -> list[dict[str, Any]]:
    exact = periodic(queue)
    rate, service_time, servers = queue.arrivals, queue.service.mean, round(queue.servers(0))
    curves = np.array(
        [_curves(result) for result in (exact, psa(queue), mol(queue), lagged_psa(queue))]
    )
    arrivals = rate(exact.times)
    weights = np.array([arrivals, arrivals, np.ones_like(arrivals)])
    hour = _peak_hour(curves[:3], weights)
    epoch, time = _summit(curves[0])
    gaps = 100 * np.abs(curves[1:] - curves[0]).max(axis=-1) / epoch
    # The busiest hour is known to be centred on 0, which saves the search that ``spha`` makes.
    steady = erlang_a(rate.average(-0.5, 0.5) * service_time, servers, np.inf)
    simple = np.array([steady.p_delay, steady.mean_wait * service_time, steady.mean_queue])
    columns = {
        "measure": list(MEASURES),
        "exact": hour[0],
        "spha": simple,
        "psa": hour[1],
        "mol": hour[2],
        "epoch": epoch,
        "lag": 60 * time,
        "psa_epoch": curves[1, :, 0],
        "error": 100 * (simple / hour[0] - 1),
        "mol_error": 100 * (hour[2] / hour[0] - 1),
        "epoch_error": 100 * (curves[1, :, 0] / epoch - 1),
        "psa_gap": gaps[0],
        "mol_gap": gaps[1],
        "lagged_psa_gap": gaps[2],
    }
    mean_rate, capacity = arrivals.mean(), servers / service_time
    parameters = {
        "mean_rate": mean_rate,
        "relative_amplitude": arrivals[0] / mean_rate - 1,
        "service_rate": 1 / service_time,
        "capacity": capacity,
        "mean_load": mean_rate / capacity,
        "peak_load": arrivals[0] / capacity,
    }
    # Rounded, so that models that share a level fall into one group.
    shared = {name: round(float(value), 9) for name, value in parameters.items()}
    return [
        shared | {"servers": servers} | dict(zip(columns, row, strict=True))
        for row in zip(*columns.values(), strict=True)
    ]


def _curves(result: Result) -> Array:
    return np.array([getattr(result, measure) for measure in MEASURES])


def _peak_hour(curves: Array, weights: Array) -> Array:
    """As ``Result.peak(measure, 1)``, for many smooth cycles in one Fourier transform."""
    finite = np.isfinite(curves)
    kernel = np.sinc(np.arange(curves.shape[-1] // 2 + 1) / DAY)
    totals, arrivals = (
        np.fft.irfft(np.fft.rfft(values) * kernel)
        for values in (np.where(finite, curves, 0.0) * weights, weights)
    )
    # An hour with next to no arrivals has a mean made of rounding errors.
    busy = arrivals > 1e-6 * arrivals.max(axis=-1, keepdims=True)
    means = np.divide(totals, arrivals, out=np.zeros_like(totals), where=busy)
    # The transform rings where an overloaded probability flattens at 1.
    highest = np.minimum(_summit(means)[0], curves.max(axis=-1))
    return np.where(finite.all(axis=-1), highest, np.inf)


def _summit(curves: Array) -> tuple[Array, Array]:
    """Return each cycle's maximum and its time, from a quartic through the five highest points."""
    count = curves.shape[-1]
    top = curves.argmax(axis=-1)
    offsets = np.arange(-2, 3)
    around = np.take_along_axis(curves, (top[..., None] + offsets) % count, axis=-1)
    a, b, c, d, e = np.moveaxis(around @ np.linalg.inv(np.vander(offsets)).T, -1, 0)
    x = np.zeros_like(e)
    for _ in range(3):
        slope, bend = ((4 * a * x + 3 * b) * x + 2 * c) * x + d, (12 * a * x + 6 * b) * x + 2 * c
        x = np.clip(x - np.divide(slope, bend, out=np.zeros_like(x), where=bend < 0), -1, 1)
    time = ((top + x) * DAY / count + DAY / 2) % DAY - DAY / 2
    return (((a * x + b) * x + c) * x + d) * x + e, time
