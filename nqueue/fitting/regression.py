"""From slots to a fit: the steps that arrival rates and service rates share."""

from dataclasses import dataclass
from functools import cache, partial

import numpy as np
from scipy import special

from ..model.checks import whole
from .fourier_fit import FourierFit
from .series import Basis, FittedSeries
from .slots import WEEK, Hours, Slots, require_choice, require_fraction
from .stepwise import Noise, Selection, Step

NOTABLE_MISS = 0.05
OVERSHOOT = 3.0  # the most that a curve may rise above the busiest slot's mean, as a ratio
HARMONICS_A_DAY = 48
HARMONICS_A_WEEK = 168
LARGEST_DESIGN = 50_000_000  # slots, times points in a slot, times terms


@dataclass(frozen=True)
class Options:
    """The choices that both fitting functions offer, checked."""

    method: str
    r_squared: float | None = None
    assign: str = "average"
    harmonics: int | None = None
    significance: float = 0.05

    def __post_init__(self) -> None:
        require_choice("assign", self.assign, ("average", "end"))
        require_fraction("significance", self.significance)
        if self.r_squared is not None:
            require_fraction("r_squared", self.r_squared)
        if self.harmonics is not None:
            whole("harmonics", self.harmonics)


def regress(
    slots: Slots,
    hours: Hours,
    noise: Noise | None,
    options: Options,
    *,
    notes: tuple[str, ...] = (),
    events: str = "Arrivals",
    outside: float = 0.0,
) -> FourierFit:
    """Choose terms for the slots' rates: by likelihood or, with no ``noise``, by least squares."""
    if noise is None and len(slots.starts) < 2:
        raise ValueError("least squares needs at least two slots: use the default method")
    basis = _candidates(slots, hours, noise is not None, options.harmonics)
    nodes, weights = _nodes(slots, basis, options.assign)
    if nodes.size * len(basis.harmonics) > LARGEST_DESIGN:
        raise ValueError("there are too many slots for so many harmonics: use fewer of either")
    counts, exposure = slots.counts.sum(axis=0), slots.exposure.sum(axis=0)
    is_sound = partial(_is_sound, slots, hours, basis, options.assign)
    selection = Selection(basis, nodes, weights, counts, exposure, noise, is_sound)
    steps = selection.run(options.r_squared, options.significance)
    last, r_squared = steps[-1], selection.r_squared(steps[-1])
    series = FittedSeries(
        basis.take(last.terms), last.coefficients, noise is not None, hours, slots.period, outside
    )
    if options.r_squared is not None and r_squared <= options.r_squared:
        notes += (f"No term was left that could raise R-squared past {options.r_squared:g}.",)
    missed = float(abs(counts - exposure * last.fitted).sum() / counts.sum())
    if noise is not None and missed > NOTABLE_MISS and _lacks_fit(last, noise):
        notes += (
            f"The curve misses the slots' means by {missed:.0%} on average, which is more than "
            "noise explains: the pattern may be too abrupt for a smooth rate.",
        )
    elif options.r_squared is None and not last.terms[1:] and len(counts) > 1:
        notes += ("No sine or cosine stood out from the noise, so the fitted rate is flat.",)
    if series.is_cut_off():
        notes += ("The series falls below zero in places; the rate is zero there.",)
    covariance, freedom = selection.covariance(last)
    terms, change, spare_covariance = selection.spare(last)
    return FourierFit(
        method=options.method,
        r_squared=r_squared,
        dispersion=None if noise is None else noise.dispersion,
        notes=notes,
        _series=series,
        _slots=slots,
        _covariance=covariance,
        _freedom=freedom,
        _spare=(basis.take(terms), change, spare_covariance),
        _steps=tuple((selection.r_squared(step), step.p_value) for step in steps),
        _events=events,
    )


def _is_sound(slots: Slots, hours: Hours, basis: Basis, assign: str, step: Step) -> bool:
    """Refuse an exponential that matches empty slots by hiding spikes between their nodes."""
    chosen = basis.take(step.terms)
    counts, exposure = slots.counts.sum(axis=0), slots.exposure.sum(axis=0)
    spacing = chosen.length / (32 * chosen.harmonics.max())
    grid = np.concatenate([np.linspace(a, b, 2 + int((b - a) / spacing)) for a, b in hours])
    peak = (chosen.columns(grid) @ step.coefficients).max()
    if peak > np.log(OVERSHOOT * (counts / exposure).max()):
        return False
    if assign == "end":
        return True
    nodes, weights = _nodes(slots, basis, assign, refinement=2)
    finer = np.exp(np.minimum(chosen.columns(nodes) @ step.coefficients, 200)) @ weights
    return bool(exposure @ abs(finer - step.fitted) < 1e-4 * counts.sum())


def _lacks_fit(step: Step, noise: Noise) -> bool:
    freedom = max(len(step.fitted) - len(step.terms), 1)
    return bool(step.deviance / noise.dispersion > special.chdtri(freedom, 1e-4))


def _candidates(slots: Slots, hours: Hours, logarithmic: bool, harmonics: int | None) -> Basis:
    opening, span = hours[0][0], hours[-1][1] - hours[0][0]
    if slots.period == WEEK:
        # Only waves that divide the week include the day's own.
        opening, span = 0.0, slots.period
    half_range = logarithmic and span < slots.period
    length = 2 * span if half_range else span
    if harmonics is None:
        in_a_period = HARMONICS_A_WEEK if slots.period == WEEK else HARMONICS_A_DAY
        harmonics = int(np.ceil(in_a_period * length / slots.period - 1e-9))
    # A wave shorter than two slots cannot be told from a slower one. Of two slots exactly, only
    # one phase shows: least squares ignores the other, but under a logarithm it does mischief.
    limit = length / (2 * (slots.ends - slots.starts).max())
    resolved = int(limit + (-1e-9 if logarithmic else 1e-9))
    highest = max(0, min(int(harmonics), resolved))
    return (Basis.half_range if half_range else Basis.full)(opening, span, highest)


def _nodes(
    slots: Slots, basis: Basis, assign: str, refinement: int = 1
) -> tuple[np.ndarray, np.ndarray]:
    """Return the times that stand for each slot, and their weights."""
    if assign == "end":
        return slots.ends[:, None], np.ones(1)
    widths = slots.ends - slots.starts
    waves_in_a_slot = widths.max() * basis.harmonics.max() / basis.length
    points, weights = _gauss_legendre(refinement * (3 + int(np.ceil(14 * waves_in_a_slot))))
    return slots.starts[:, None] + np.outer(widths, (points + 1) / 2), weights / 2


@cache
def _gauss_legendre(points: int) -> tuple[np.ndarray, np.ndarray]:
    return np.polynomial.legendre.leggauss(points)
