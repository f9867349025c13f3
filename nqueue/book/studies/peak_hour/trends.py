"""The paper's hypotheses, each tested on every pair of neighbouring models in a design."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from .comparison import MEASURES, model, of, survey

TIE = 0.01  # a change under this, in percentage points or minutes, counts as none


class Trend(NamedTuple):
    """As ``varied`` rises with ``fixed`` held, ``outcome`` moves in the direction of ``sign``."""

    words: str
    outcome: str
    varied: str
    fixed: tuple[str, ...]
    sign: int


_SHAPE = ("mean_load", "relative_amplitude")
_FREQUENCY = ("service_rate", ("servers", *_SHAPE))
_SPEED = ("service_rate", ("capacity", *_SHAPE))
_AMPLITUDE = ("relative_amplitude", ("servers", "service_rate", "mean_load"))
_DEMAND = ("mean_load", ("servers", "service_rate", "relative_amplitude"))
_STAFF = ("servers", ("mean_rate", "service_rate", "relative_amplitude"))

TIMING = {
    "frequency-lag": Trend("More frequent events shorten the lag", "lag", *_FREQUENCY, -1),
    "frequency-height": Trend("More frequent events raise the peak", "height", *_FREQUENCY, 1),
    "frequency-curve": Trend(
        "More frequent events bring the curve nearer to PSA", "psa_gap", *_FREQUENCY, -1
    ),
    "amplitude-lag": Trend("A larger amplitude lengthens the lag", "lag", *_AMPLITUDE, 1),
    "amplitude-curve": Trend(
        "A larger amplitude takes the curve further from PSA", "psa_gap", *_AMPLITUDE, 1
    ),
    "speed-lag": Trend("Fewer, faster servers shorten the lag", "lag", *_SPEED, -1),
}
ACCURACY = {
    "frequency-error": Trend("More frequent events lower the error", "size", *_FREQUENCY, -1),
    "speed-error": Trend("Fewer, faster servers lower the error", "size", *_SPEED, -1),
    "amplitude-error": Trend("A larger amplitude raises the error", "size", *_AMPLITUDE, 1),
    "demand-error": Trend("More demand raises the error", "size", *_DEMAND, 1),
    "servers-error": Trend("More servers lower the error", "size", *_STAFF, -1),
}
SCALE = Trend("A larger system lowers the error", "size", "servers", ("service_rate", *_SHAPE), -1)


def steps(results: pd.DataFrame, trend: Trend) -> pd.DataFrame:
    """Return each model with its lower neighbour's columns (``_before``) and ``against``.

    ``against`` is true where the step between the two contradicts the trend.
    """
    table = results.assign(
        size=results["error"].abs(),
        # A share of the stationary peak, so that waits are compared in service times.
        height=100 * results["epoch"] / results["psa_epoch"],
    ).sort_values(trend.varied, kind="stable")
    before = table.groupby(table.groupby(["measure", *trend.fixed]).ngroup())
    pairs = table.join(before.shift().add_suffix("_before")).dropna(subset="error_before")
    change = pairs[trend.outcome] - pairs[f"{trend.outcome}_before"]
    return pairs.assign(change=change, against=trend.sign * change < -TIE)


def tally(results: pd.DataFrame, trends: Mapping[str, Trend]) -> pd.DataFrame:
    """Return, for each trend, the number of steps and of counterexamples in each measure."""
    rows = {}
    for trend in trends.values():
        pairs = steps(results, trend)
        against = {
            title: of(pairs, measure)["against"].sum() for measure, title in MEASURES.items()
        }
        rows[trend.words] = {"Pairs": len(pairs) // len(MEASURES)} | against
    return pd.DataFrame(rows).T.astype(int).rename_axis("Hypothesis")


def counterexamples(results: pd.DataFrame, measure: str) -> pd.DataFrame:
    """Return, for each failing hypothesis, its largest reversal at the fastest rate with one."""
    names = {"mean_rate": "λ̄", "relative_amplitude": "RA", "service_rate": "μ", "servers": "s"}
    rows = {}
    for trend in ACCURACY.values():
        pairs = of(steps(results, trend), measure).query("against")
        if pairs.empty:
            continue
        fastest = pairs[pairs["service_rate"] == pairs["service_rate"].max()]
        worst = fastest.iloc[fastest["change"].abs().argmax()]
        rows[trend.words] = {
            title: " → ".join(dict.fromkeys(f"{worst[name + end]:g}" for end in ("_before", "")))
            for name, title in names.items()
        } | {"Error": f"{worst['error_before']:.2f}% → {worst['error']:.2f}%"}
    return pd.DataFrame(rows).T.rename_axis("Hypothesis")


def delay_in_counterexamples(results: pd.DataFrame, measure: str) -> pd.Series:
    """Return the peak-hour probability of delay in the quieter model of each failing pair."""
    parts = []
    for trend in ACCURACY.values():
        pairs = steps(results, trend)
        # Rows of different measures line up, since the sort is stable.
        delay = of(pairs, "p_delay")[of(pairs, measure)["against"]]
        parts.append(delay[["exact", "exact_before"]].min(axis=1))
    return pd.concat(parts)


def central_cases() -> dict[str, pd.DataFrame]:
    """Return six series through the paper's central case: mean rate 6, RA 1/3, mu 2, 7 servers."""
    third = 1 / 3
    series = {
        "frequency": [model(3 * rate, third, rate, 7) for rate in (0.2, 0.4, 1, 2, 4, 10, 20)],
        "speed": [model(6, third, 14 / servers, servers) for servers in (14, 10, 7, 4, 2, 1)],
        "scale": [model(6 * servers / 7, third, 2, servers) for servers in range(1, 19)],
        "amplitude": [model(6, swing, 2, 7) for swing in np.linspace(0.1, 1, 10)],
        "demand": [model(rate, third, 2, 7) for rate in range(1, 10)],
        "servers": [model(6, third, 2, servers) for servers in range(5, 15)],
    }
    return {name: of(survey(queues), "mean_wait") for name, queues in series.items()}
