"""The claims of the paper's sections 3 and 4, each with the test that decides it."""

from collections.abc import Mapping

import pandas as pd

from ...claims import Claims
from .comparison import BENCHMARK, MEASURES, of
from .trends import ACCURACY, SCALE, TIE, TIMING, Trend, steps

DESIGN = ("service_rates", "server_counts", "mean_loads", "relative_amplitudes")
_SIZES = ("mean_wait", "mean_queue")
_LIGHT = (
    "With many spare servers, delay is a far tail of the number busy, so a slight overstatement "
    "of the load makes a large relative error."
)
_UNLISTED = "The paper found the pattern in its own models; ours are others in the same ranges."
_ROUNDING = 1e-6  # a reversal under this may be the solver's


def timing(
    claims: Claims, results: pd.DataFrame, slow: pd.DataFrame, text: Mapping[str, str]
) -> None:
    """Record section 3.1; ``slow`` is the survey of our stand-in for figures 2 and 8."""
    for name, trend in TIMING.items():
        source = "Section 4.2" if name == "speed-lag" else "Section 3.1"
        measures = _SIZES if name == "amplitude-lag" else tuple(MEASURES)
        _trend(claims, results, name, source, trend, measures)
    against = of(steps(results, TIMING["amplitude-lag"]), "p_delay")["against"]
    claims.statement(
        "gk-amplitude-lag-delay",
        "Section 3.1",
        published="The amplitude has no consistent effect on the lag of the probability of delay",
        ours=f"A larger amplitude shortens it in {against.sum():,} of {against.size:,} pairs",
        rule="both directions occur",
        holds=0 < against.sum() < against.size,
        depends_on=DESIGN,
    )
    claims.statement(
        "gk-peak-lags",
        "Section 3.1",
        published="Congestion generally peaks after the arrivals",
        ours=f"Lags run from {results['lag'].min():.1f} to {results['lag'].max():.0f} minutes",
        rule="every lag is positive",
        holds=(results["lag"] > 0).all(),
        depends_on=DESIGN,
    )
    delay, wait, queue = (of(results, measure)["lag"] for measure in MEASURES)
    ordered = (delay < wait) & (wait < queue)
    claims.statement(
        "gk-measures-peak-apart",
        "Section 3.1",
        published="The three measures may peak at different times",
        ours=f"Delay, wait and queue peak in that order in {ordered.sum():,} of "
        f"{ordered.size:,} models",
        rule="some model has three different times",
        holds=ordered.any(),
        depends_on=DESIGN,
    )
    lags = slow["lag"].to_numpy()
    claims.not_checkable(
        "gk-figure-2-lag",
        "Figure 2",
        f"A lag of about {text['figure_2_lag_hours']} hours",
        "the figure's service rate",
        ours=f"{lags[0] / 60:.1f} hours, at a service rate that we chose to resemble it",
    )
    claims.not_checkable(
        "gk-figure-8-gaps",
        "Figure 8",
        f"Peaks about {text['figure_8_gap_minutes']} minutes apart",
        "the figure's parameters",
        ours=f"{lags[1] - lags[0]:.0f} and {lags[2] - lags[1]:.0f} minutes in a model of our "
        "choice",
    )


def approximations(claims: Claims, results: pd.DataFrame, listed: pd.DataFrame) -> None:
    """Record section 3.2; ``listed`` is the survey of Table 1's models."""

    def record(id: str, published: str, ours: str, rule: str, holds: bool, why: str = "") -> None:
        claims.statement(
            f"gk-{id}", "Section 3.2", published, ours, rule, holds, why, depends_on=DESIGN
        )

    excess = 100 * (results["epoch"] / results["exact"] - 1).max()
    record(
        "epoch-near-hour",
        "The peak instant and the peak hour differ very little",
        f"By at most {excess:.1f}%",
        "under half of the paper's 10% benchmark (our rule)",
        excess < BENCHMARK / 2,
    )
    apart = (results["epoch_error"] - results["error"])[results["error"] < BENCHMARK].abs().max()
    record(
        "epoch-error",
        "Errors under 10% are much the same at the peak instant and in the peak hour",
        f"At most {apart:.2f} percentage points apart",
        "under one point (our rule)",
        apart < 1,
    )
    gap = results["psa"] - results["spha"]
    theirs, ours = _past_decimals(listed), _past_decimals(results)
    claims.statement(
        "gk-psa-equals-spha",
        "Section 3.2",
        published="In the paper's own models, PSA and SPHA agree to two decimals (three for the "
        "probability of delay)",
        ours=f"So do {(~theirs).sum()} of {theirs.size} values for Table 1, and "
        f"{(~ours).sum():,} of {ours.size:,} in our design",
        rule="for Table 1's models, the only ones listed, every difference is under half a unit "
        "of that decimal",
        holds=not theirs.any(),
        note=f"The exceptions in our design are values of {results['spha'][ours].min():.0f} or "
        "more, for which two decimals are a strict test."
        if ours.any()
        else "",
        depends_on=DESIGN,
    )
    record(
        "psa-above-spha",
        "PSA is always above SPHA",
        f"In {(gap > 0).sum():,} of {gap.size:,} values",
        "no exception",
        (gap > 0).all(),
    )
    bounded = results["epoch_error"] > 0
    record(
        "epoch-upper-bound",
        "The stationary value at the highest rate bounds the true peak",
        f"In {bounded.sum():,} of {bounded.size:,} values",
        "no exception",
        bounded.all(),
    )
    over = (results["error"] > 0).mean()
    record(
        "spha-overestimates",
        "SPHA overestimates in all but a few cases",
        f"In {100 * over:.1f}% of values; the lowest error is {results['error'].min():.3f}%",
        "in over nine values out of ten (our rule)",
        over > 0.9,
    )


def accuracy(claims: Claims, results: pd.DataFrame, saturated: pd.DataFrame) -> None:
    """Record section 4; ``saturated`` is the survey of a slow queue at a peak load of nearly 1."""
    sources = ("4.1", "4.2", "4.3", "4.3", "4.3")
    for (name, trend), section in zip(ACCURACY.items(), sources, strict=True):
        measures = _SIZES if section == "4.3" else tuple(MEASURES)
        _trend(claims, results, name, f"Section {section}", trend, measures)
    change = steps(results, SCALE)["change"]
    rises, falls = (change > TIE).sum(), (change < -TIE).sum()
    claims.statement(
        "gk-scale-no-effect",
        "Section 4.2",
        published="Raising arrivals and servers in proportion has no consistent effect on the "
        "error",
        ours=f"It rises in {rises:,} comparisons and falls in {falls:,}",
        rule="both directions occur",
        holds=min(rises, falls) > 0,
        depends_on=DESIGN,
    )
    loads = pd.concat(
        [steps(results, ACCURACY[f"{n}-error"]) for n in ("amplitude", "demand", "servers")]
    )
    against = of(loads, "p_delay").query("service_rate >= 2")["against"]
    claims.statement(
        "gk-load-error-delay",
        "Section 4.3",
        published="At service rates of 2 or more, the error in the probability of delay mostly "
        "falls with the peak load",
        ours=f"{against.sum():,} of {against.size:,} comparisons go the other way",
        rule="fewer than half go the other way",
        holds=2 * against.sum() < against.size,
        depends_on=DESIGN,
    )
    row = of(saturated, "p_delay").iloc[0]
    claims.statement(
        "gk-delay-error-at-saturation",
        "Section 4.3",
        published="A conjecture: the error in the probability of delay tends to 0 as the peak "
        "load nears 1, at any service rate",
        ours=f"{row['error']:.0f}% at a peak load of {row['peak_load']:g}, with RA = "
        f"{row['relative_amplitude']:g}, μ = {row['service_rate']:g} and {row['servers']} servers",
        rule="under 1% there (our rule)",
        holds=row["error"] < 1,
        why="SPHA gives nearly 1, but a passing peak ends before the true probability gets there. "
        "The paper offers this as a suspicion, not as a result.",
        depends_on=(),
    )


def _past_decimals(results: pd.DataFrame) -> pd.Series:
    allowed = results["measure"].map(lambda measure: 0.005 if measure in _SIZES else 0.0005)
    return (results["psa"] - results["spha"]).abs() >= allowed


def _trend(
    claims: Claims,
    results: pd.DataFrame,
    name: str,
    source: str,
    trend: Trend,
    measures: tuple[str, ...],
) -> None:
    pairs = steps(results[results["measure"].isin(measures)], trend)
    against = pairs[pairs["against"]]
    scope = "all three measures" if len(measures) == len(MEASURES) else "mean wait and mean queue"
    unit = "minutes" if trend.outcome == "lag" else "percentage points"
    ours = f"{len(against):,} counterexamples in {len(pairs):,} comparisons"
    if slight := (trend.sign * pairs["change"] < -_ROUNDING).sum() - len(against):
        ours += f"; {slight:,} smaller reversals count as ties"
    claims.statement(
        f"gk-{name}",
        source,
        published=f"{trend.words} ({scope})",
        ours=ours,
        rule=f"no pair of neighbouring models goes the other way by more than {TIE} {unit}",
        holds=against.empty,
        why=f"{_extent(against, trend)} {_UNLISTED}",
        note="Waits are counted in service times." if trend.outcome == "height" else "",
        depends_on=DESIGN,
    )


def _extent(against: pd.DataFrame, trend: Trend) -> str:
    """Say where a trend's counterexamples lie, and how much they matter."""
    if trend.outcome == "lag":
        return (
            f"The reversals occur only at μ ≤ {against['service_rate'].max():g}, and come to at "
            f"most {against['change'].abs().max():.1f} minutes on lags of "
            f"{against['lag'].min() / 60:.1f} hours or more."
        )
    if trend.outcome != "size":
        return ""
    errors = against.query("service_rate >= 2")[["size", "size_before"]]
    if errors.empty:
        return _LIGHT
    return f"{_LIGHT} At μ ≥ 2, no counterexample has an error over {errors.max(axis=None):.1f}%."
