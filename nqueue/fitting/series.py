"""The Fourier terms that a fit chooses from, and the curve that it makes of them."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from ..model.rate_function import RateFunction
from ..model.rates import Fourier, Rate
from .slots import Hours


@dataclass(frozen=True, eq=False)
class Basis:
    """Terms ``cos`` or ``sin(2 pi k (t - origin) / length)``. The first, k = 0, is the constant."""

    origin: float
    length: float
    harmonics: np.ndarray
    is_sine: np.ndarray

    @classmethod
    def full(cls, origin: float, length: float, highest: int) -> "Basis":
        """Sines and cosines, for a curve that ends where it starts."""
        position = np.arange(2 * highest + 1)
        return cls(origin, length, (position + 1) // 2, (position % 2 == 0) & (position > 0))

    @classmethod
    def half_range(cls, opening: float, span: float, highest: int) -> "Basis":
        """Cosines of twice the span, which need not rejoin the opening rate at closing time."""
        return cls(opening, 2 * span, np.arange(highest + 1), np.zeros(highest + 1, dtype=bool))

    def take(self, terms: list[int]) -> "Basis":
        return replace(self, harmonics=self.harmonics[terms], is_sine=self.is_sine[terms])

    def columns(self, times: np.ndarray) -> np.ndarray:
        """Evaluate every term, along a new last axis."""
        angles = np.multiply.outer(2 * np.pi * (times - self.origin) / self.length, self.harmonics)
        return np.cos(angles - np.pi / 2 * self.is_sine)

    @property
    def names(self) -> list[str]:
        return [
            f"{'sin' if sine else 'cos'}({k if k > 1 else ''}x)" if k else "constant"
            for k, sine in zip(self.harmonics, self.is_sine, strict=True)
        ]

    @property
    def angle(self) -> str:
        """The definition of the x in ``names``."""
        elapsed = f"(t - {self.origin:g})" if self.origin else "t"
        return f"x = 2 pi {elapsed} / {self.length:g}"


@dataclass(frozen=True, eq=False)
class FittedSeries:
    """A series, or its exponential, within opening hours; ``outside`` at other times."""

    basis: Basis
    coefficients: np.ndarray
    logarithmic: bool
    hours: Hours
    period: float
    outside: float = 0.0

    def __call__(self, times: np.ndarray) -> np.ndarray:
        is_open, unwrapped = self.locate(times)
        # Term by term, so that a million times do not need a million rows of every term.
        series = np.zeros(len(unwrapped))
        for term, coefficient in enumerate(self.coefficients):
            series += coefficient * self.basis.take([term]).columns(unwrapped)[:, 0]
        values = np.full(is_open.shape, self.outside)
        values[is_open] = self.to_rate_scale(series)
        return values

    def locate(self, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return which times are open, and those times moved into the fitted cycle."""
        edges = np.ravel(self.hours)
        within = np.asarray(times, dtype=float) % self.period
        within = np.where(within < edges[0], within + self.period, within)
        is_open = np.searchsorted(edges, within, side="right") % 2 == 1
        is_open |= edges[1] - edges[0] == self.period
        return is_open, within[is_open]

    def to_rate_scale(self, series: np.ndarray) -> np.ndarray:
        return np.exp(np.minimum(series, 700)) if self.logarithmic else np.maximum(series, 0)

    def as_rate(self) -> Rate:
        """Return a ``Fourier`` where that is exact, since the solvers are quickest with one."""
        if self.hours == ((0, self.period),):
            if len(self.coefficients) == 1:
                return Fourier(float(self.to_rate_scale(self.coefficients)[0]), period=self.period)
            if not self.logarithmic and not self.is_cut_off():
                waves = np.zeros((2, self.basis.harmonics.max() + 1))
                waves[self.basis.is_sine.astype(int), self.basis.harmonics] = self.coefficients
                with suppress(ValueError):  # it dips below zero between the points looked at
                    return Fourier(waves[0, 0], waves[0, 1:], waves[1, 1:], self.period)
        return RateFunction(self, self.period, np.ravel(self.hours))

    def is_cut_off(self) -> bool:
        """Whether a least-squares series falls to zero within opening hours."""
        times = np.linspace(0, self.period, 64 * self.basis.harmonics.max() + 1)
        return not self.logarithmic and bool((self(self.locate(times)[1]) == 0).any())
