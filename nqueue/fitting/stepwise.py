"""Forward selection of Fourier terms, by least squares or by Poisson likelihood.

A slot's mean under a log link is the average of an exponential, which no ordinary generalised
linear model can state. Each Fisher scoring step is therefore a weighted least-squares fit.
"""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from .series import Basis

SCORING_STEPS = 60
TRIES_A_STEP = 10
COLLINEAR = 1e-6
FEWEST_SPARE_TERMS = 4


@dataclass(frozen=True)
class Noise:
    """What is known about the counts' variance before any curve is fitted."""

    dispersion: float = 1.0  # variance over the Poisson variance
    freedom: float = np.inf  # of that estimate
    level_variance: float = 0.0  # of the log of the mean level, from busy and quiet days
    residuals: np.ndarray | None = None  # days by slots, if there are enough days to use


class Step(NamedTuple):
    """The fit once a term has entered."""

    terms: list[int]  # positions in the basis, in order of entry; 0 is the constant
    coefficients: np.ndarray
    fitted: np.ndarray  # mean rate in each slot
    deviance: float  # for least squares, the weighted sum of squared residuals
    p_value: float = np.nan


class Selection:
    """One stepwise regression of slot rates on a basis."""

    def __init__(
        self,
        basis: Basis,
        nodes: np.ndarray,
        node_weights: np.ndarray,
        counts: np.ndarray,
        exposure: np.ndarray,
        noise: Noise | None,
        is_sound: Callable[[Step], bool],
    ) -> None:
        """``nodes`` (slots by points) stand for each slot. No ``noise`` means least squares."""
        self.is_sound = is_sound
        self.design, self.node_weights = basis.columns(nodes), node_weights
        self.counts, self.exposure, self.noise = counts, exposure, noise
        self.rates = counts / exposure
        self.mean = counts.sum() / exposure.sum()
        # Bonferroni's split of the significance level, in favour of the slow waves.
        favour = np.append(0.0, 1 / basis.harmonics[1:])
        self.shares = favour / max(favour.sum(), 1.0)

    def run(self, r_squared: float | None, significance: float) -> list[Step]:
        """Add terms until R-squared passes its target or, without one, none is significant."""
        constant = np.array([self.mean if self.noise is None else np.log(self.mean)])
        steps = [self._evaluate([0], constant)]
        most = len(self.rates) - (self.noise is None)
        while len(steps) < most and (r_squared is None or self.r_squared(steps[-1]) <= r_squared):
            step = self._next(steps[-1], significance if r_squared is None else None)
            if step is None:
                break
            steps.append(step)
        return steps

    def r_squared(self, step: Step) -> float:
        total = self.exposure @ (self.rates - self.mean) ** 2
        if total <= 1e-20 * self.mean**2 * self.exposure.sum():
            return 1.0
        if len(step.terms) == 1:
            return 0.0
        return float(1 - self.exposure @ (self.rates - step.fitted) ** 2 / total)

    def covariance(self, step: Step) -> tuple[np.ndarray, float]:
        """Return the coefficients' covariance and its degrees of freedom."""
        slopes, weights, _ = self._linearise(step, step.terms)
        root = np.linalg.pinv(slopes * np.sqrt(weights)[:, None])
        inverse = root @ root.T
        if self.noise is None:
            freedom = len(self.rates) - len(step.terms)
            return inverse * step.deviance / freedom, freedom
        if self.noise.residuals is not None:
            influence = self.noise.residuals @ slopes @ inverse
            return influence.T @ influence, len(influence) - 1
        covariance = inverse * self.noise.dispersion
        covariance[0, 0] += self.noise.level_variance
        return covariance, self.noise.freedom

    def spare(self, step: Step) -> tuple[list[int], np.ndarray, np.ndarray]:
        """Add the slowest waves left out, as many again as were chosen, in one scoring step.

        Returns all the terms, the change in their coefficients, and its covariance.
        """
        left_out = [term for term in range(len(self.shares)) if term not in step.terms]
        room = max(len(self.rates) - len(step.terms) - 1, 0)
        terms = step.terms + left_out[: min(max(len(step.terms), FEWEST_SPARE_TERMS), room)]
        slopes, weights, residuals = self._linearise(step, terms)
        root = np.sqrt(weights)
        change = np.linalg.pinv(slopes * root[:, None]) @ (residuals * root)
        padded = np.pad(step.coefficients, (0, len(terms) - len(step.terms)))
        return terms, change, self.covariance(step._replace(terms=terms, coefficients=padded))[0]

    def _next(self, step: Step, significance: float | None) -> Step | None:
        if self.r_squared(step) > 1 - 1e-14:
            return None
        gains, dispersions = self._screen(step)
        p_values = self._p_value(step, gains, dispersions)
        if significance is None:
            merit, eligible = gains, gains > 1e-12 * step.deviance
        else:
            # On the scale of log(share / p), which does not underflow as p does.
            scale = step.deviance / len(self.rates) if self.noise is None else dispersions
            merit = gains / scale / 2 + np.log(np.maximum(self.shares, 1e-300))
            eligible = p_values < significance * self.shares
        # Rounding sends ties to the slower wave on every machine.
        order = np.argsort(-np.round(merit / max(abs(merit).max(), 1e-300), 10), kind="stable")
        for term in order[eligible[order]][:TRIES_A_STEP]:
            larger = self._refit(step, int(term))
            if larger is None:
                continue
            gain = max(step.deviance - larger.deviance, 0.0)
            p_value = float(self._p_value(step, np.array(gain), dispersions[term]))
            if significance is None or p_value < significance * self.shares[term]:
                return larger._replace(p_value=p_value)
        return None

    def _screen(self, step: Step) -> tuple[np.ndarray, np.ndarray]:
        """Return each term's score statistic, and the dispersion to divide it by."""
        slopes, weights, residuals = self._linearise(step, slice(None))
        weighted = slopes * np.sqrt(weights)[:, None]
        overlap = np.linalg.pinv(weighted[:, step.terms]) @ weighted
        new = slopes - slopes[:, step.terms] @ overlap
        information = weights @ new**2
        information[information <= COLLINEAR * weights.sum()] = np.inf
        gains = ((weights * residuals) @ new) ** 2 / information
        dispersions = np.full(len(gains), 1.0 if self.noise is None else self.noise.dispersion)
        if self.noise is not None and self.noise.residuals is not None:
            # Neighbouring slots rise and fall together, so slow waves are noisier than fast ones.
            by_day = ((self.noise.residuals @ new) ** 2).sum(axis=0) / information
            dispersions = np.maximum(dispersions, by_day)
        return gains, dispersions

    def _p_value(self, step: Step, gains: np.ndarray, dispersions: np.ndarray) -> np.ndarray:
        if self.noise is None:
            freedom: float = len(self.rates) - len(step.terms) - 1
            dispersions = np.maximum(step.deviance - gains, 1e-30 * step.deviance) / freedom
        else:
            freedom = self.noise.freedom
        return 2 * special.stdtr(freedom, -np.sqrt(gains / dispersions))

    def _refit(self, smaller: Step, term: int) -> Step | None:
        """Fit with one more term. None if the likelihood has no sound maximum."""
        from statsmodels.regression.linear_model import WLS

        terms = [*smaller.terms, term]
        step = smaller._replace(terms=terms, coefficients=np.append(smaller.coefficients, 0.0))
        for _ in range(SCORING_STEPS):
            slopes, weights, residuals = self._linearise(step, terms)
            model = WLS(residuals, slopes, weights, hasconst=True)
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "The design matrix is rank-deficient")
                change = model.fit().params
            if model.rank < len(terms):
                return None
            if self.noise is None:
                return self._evaluate(terms, step.coefficients + change)
            promised = weights @ (slopes @ change) ** 2
            for halvings in range(30):
                trial = self._evaluate(terms, step.coefficients + change / 2**halvings)
                if trial.deviance <= step.deviance * (1 + 1e-9):
                    step = trial
                    break
            if promised < 1e-6 * self.noise.dispersion:
                return step if self.is_sound(step) else None
        return None

    def _evaluate(self, terms: list[int], coefficients: np.ndarray) -> Step:
        series = self.design[:, :, terms] @ coefficients
        if self.noise is None:
            fitted = series @ self.node_weights
            deviance = self.exposure @ (self.rates - fitted) ** 2
        else:
            fitted = _exp(series) @ self.node_weights
            deviance = 2 * special.kl_div(self.counts, self.exposure * fitted).sum()
        return Step(terms, coefficients, fitted, float(deviance))

    def _linearise(
        self, step: Step, terms: list[int] | slice
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the regressors, weights and response of a scoring step."""
        design = self.design[:, :, terms]
        if self.noise is None:
            return self.node_weights @ design, self.exposure, self.rates - step.fitted
        at_nodes = _exp(self.design[:, :, step.terms] @ step.coefficients)
        parts = at_nodes * self.node_weights / step.fitted[:, None]
        slopes = (parts[:, None, :] @ design)[:, 0]
        return slopes, self.exposure * step.fitted, self.rates / step.fitted - 1


def _exp(series: np.ndarray) -> np.ndarray:
    return np.exp(np.clip(series, -200, 200))
