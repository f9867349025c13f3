"""Fit a service rate that changes through the cycle."""

from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..model.checks import finite_vector, positive, whole
from .fourier_fit import FourierFit
from .regression import Options, regress
from .slots import Hours, Slots, describe_hours, require_choice
from .stepwise import Noise

LONGEST_BRIDGE = 1 / 8  # of the cycle: a curve is not drawn across a longer gap in the data


def fit_service_rate(
    times: ArrayLike,
    durations: ArrayLike,
    *,
    period: float = 24,
    slots: int = 24,
    method: Literal["gamma", "least-squares"] = "gamma",
    r_squared: float | None = None,
    assign: Literal["average", "end"] = "average",
    harmonics: int | None = None,
    significance: float = 0.05,
) -> FourierFit:
    """Fit the rate of one server through the cycle, by stepwise Fourier regression.

    A slot's rate is the number of services begun in it over their total duration. Each service is
    put down to its start, which is sound if the rate changes little during one service. To use
    the result, give ``Queue`` a service time of mean 1 and ``speed=fit.rate``.

    Parameters
    ----------
    times, durations : array_like
        When each service began and how long it took, both in the unit of ``period``.
    period : float
        Length of the cycle.
    slots : int
        Number of equal slots into which the cycle is cut.
    method : {"gamma", "least-squares"}
        ``"gamma"`` fits the logarithm of the rate by quasi-likelihood, for durations whose
        standard deviation is in proportion to their mean. ``"least-squares"`` is Ellis's (1982).
    r_squared, assign, harmonics, significance
        As in ``fit_fourier``.

    Returns
    -------
    FourierFit
        Its ``dispersion`` is the durations' squared coefficient of variation within a slot. If no
        service began for over an eighth of the cycle, the rate in the longest such gap is the
        overall rate, with no band.

    Raises
    ------
    ValueError
        If the two lengths differ, or a duration is not positive.
    TypeError
        If either holds dates or time spans, and not numbers.

    Examples
    --------
    >>> rng = np.random.default_rng(1)
    >>> times = rng.uniform(0, 24, 5000)
    >>> durations = rng.exponential(1 / np.exp(1 + 0.5 * np.sin(2 * np.pi * times / 24)))
    >>> fit_service_rate(times, durations).terms
    ('sin(x)',)
    """
    require_choice("method", method, ("gamma", "least-squares"))
    options = Options(method, r_squared, assign, harmonics, significance)
    period, slots = positive("period", period), whole("slots", slots, 1)
    began = _numbers("times", times, "(times - midnight) / pd.Timedelta(hours=1)")
    took = _numbers("durations", durations, "durations / pd.Timedelta(hours=1)")
    if len(began) != len(took) or not len(began):
        raise ValueError(f"each service needs a time and a duration: got {len(began)}, {len(took)}")
    if took.min() <= 0:
        raise ValueError(f"durations must be positive, but one is {took.min():g}")
    if slots > 10_080:
        raise ValueError(f"slots must be at most 10,080, the minutes in a week, not {slots:,}")

    slot = (began % period / period * slots + 1e-9).astype(int) % slots
    counts, work = np.bincount(slot, minlength=slots), np.bincount(slot, took, slots)
    edges = np.linspace(0, period, slots + 1)
    # The exponential likelihood is the Poisson one, with time spent serving as the exposure.
    table = Slots(edges[:-1], edges[1:], counts[None].astype(float), work[None], period)
    table = table.keep(counts > 0)
    opened, overall = table.from_opening(), len(took) / took.sum()
    hours: Hours = ((0.0, period),)
    notes: tuple[str, ...] = ()
    if opened.ends[-1] - opened.starts[0] < period * (1 - LONGEST_BRIDGE):
        table, hours = opened, ((float(opened.starts[0]), float(opened.ends[-1])),)
        notes = (f"Outside {describe_hours(hours, period)} the rate is the overall rate.",)
    noise = _measure_noise(took * counts[slot] / work[slot], counts) if method == "gamma" else None
    outside = overall if notes else 0.0
    return regress(table, hours, noise, options, notes=notes, events="Services", outside=outside)


def _numbers(name: str, values: ArrayLike, conversion: str) -> np.ndarray:
    # NumPy would turn dates and time spans into counts of nanoseconds without complaint.
    if pd.api.types.infer_dtype(np.ravel(values)).startswith(("date", "time")):
        raise TypeError(f"{name} must be numbers, not dates or time spans: pass {conversion}")
    return finite_vector(name, values)


def _measure_noise(relative_durations: np.ndarray, counts: np.ndarray) -> Noise:
    # What the sum of squares about each slot's own mean comes to for exponential durations.
    expected = float((counts * (counts - 1) / (counts + 1)).sum())
    if expected == 0:
        return Noise()
    ratio = float(((relative_durations - 1) ** 2).sum()) / expected
    return Noise(dispersion=max(ratio, 1e-6), freedom=float(np.maximum(counts - 1, 0).sum()))
