"""The statements of Ma and Whitt's slides, each against the chapter's results."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ....exact.periodic import periodic
from ...claims import Claims
from .design import MARKOV, MODELS, OTHERS, RATE_MATCHING, SQUARE_ROOT, Design
from .experiment import MEASURES, STEADY, Key, Run, chance_limit, swing
from .theorems import bound

_SHAPE = ("beta", "load", "zeta")
_SIMULATED = (*_SHAPE, "gammas", "hyperexponential_scv", "horizon", "long_horizon", "replications")
_OTHER_ZETAS = (0.5, 2.0)
_WORDS = {0.001: "slow", 0.1: "medium", 10.0: "fast"}

# Control, frequency, measure, whether the slide says that it is stabilised, and its words.
_STATEMENTS = (
    (RATE_MATCHING, 0.001, "mean_number", True, "E Q(t) is stabilised."),
    (RATE_MATCHING, 0.001, "mean_wait", False, "E W(t) is periodic."),
    (RATE_MATCHING, 0.1, "mean_number", True, "E Q(t) is stabilised."),
    (RATE_MATCHING, 0.1, "mean_wait", False, "E W(t) is periodic."),
    (RATE_MATCHING, 10.0, "mean_number", True, "The queue is as if stationary: E Q(t) is flat."),
    (RATE_MATCHING, 10.0, "mean_wait", True, "The queue is as if stationary: E W(t) is flat."),
    (SQUARE_ROOT, 0.001, "mean_wait", True, "E W(t) is stabilised."),
    (SQUARE_ROOT, 0.001, "mean_number", False, "E Q(t) is periodic."),
    (SQUARE_ROOT, 0.1, "mean_wait", False, "E W(t) is not stabilised."),
    (SQUARE_ROOT, 0.1, "mean_number", False, "E Q(t) is not stabilised."),
)


def _swings(runs: Mapping[Key, Run], keys: Sequence[Key], measure: str) -> dict[str, float]:
    return {key[2]: runs[key].swing(measure)[0] for key in keys if key in runs}


def _listed(swings: Mapping[str, float]) -> str:
    return ", ".join(f"{name} {value:.1%}" for name, value in swings.items())


def _zeta_note(design: Design, gamma: float, measure: str, steady: bool) -> str:
    """Say how a square-root verdict rests on the assumed constant."""
    found = {}
    for zeta in _OTHER_ZETAS:
        queue = replace(design, zeta=zeta).queue(SQUARE_ROOT, gamma)
        found[zeta] = swing(getattr(periodic(queue), measure))
    listed = " and ".join(
        f"{value:.1%} at ζ = {zeta:g}" + ("" if (value < STEADY) == steady else " (which fails)")
        for zeta, value in found.items()
    )
    return f"Judged on M/M alone, at our assumed ζ. The exact swing is {listed}."


def _add_other_models(claims: Claims, runs: Mapping[Key, Run]) -> None:
    """Add the square-root statements for the models that the slides do not say they cover."""
    tested, failed = 0, []
    for control, gamma, measure, steady, _ in _STATEMENTS:
        if control != SQUARE_ROOT:
            continue
        swings = _swings(runs, [(control, gamma, model) for model in OTHERS], measure)
        tested += len(swings)
        if against := {name: each for name, each in swings.items() if (each < STEADY) != steady}:
            side = "over" if steady else "under"
            failed.append(
                f" {MEASURES[measure]} at γ = {gamma:g} swings by {side} {STEADY:.0%}: "
                f"{_listed(against)}."
            )
    lead = "They do not all hold under our assumptions." if failed else "They hold in our runs."
    claims.not_checkable(
        "mw-square-root-other-models",
        "Results: square root, other models",
        "The statements on the square-root control, if meant for H2/H2, H2/E2 and E2/E2 too.",
        "which models the graphs show, the value of ζ, and the hyperexponential's variability",
        ours=lead + "".join(failed) if tested else "Not simulated at these frequencies.",
        note="With our assumed values and our line, this would count as differing." * bool(failed),
        depends_on=_SIMULATED,
    )


def add_results(
    claims: Claims, design: Design, runs: Mapping[Key, Run], cycles: pd.DataFrame
) -> None:
    """Add the statements of the result slides."""
    lengths = [design.demand(float(gamma)).period for gamma in cycles["gamma"]]
    what = "Cycle lengths at γ = " + ", ".join(cycles["gamma"])
    claims.digits("mw-cycle-lengths", "Results", cycles["cycle"], lengths, what=what, depends_on=())
    for control, gamma, measure, steady, text in _STATEMENTS:
        swings = {"exact M/M": swing(getattr(periodic(design.queue(control, gamma)), measure))}
        # Our copy names the other models only on the slides about rate matching.
        models = MODELS if control == RATE_MATCHING else [MARKOV]
        swings |= _swings(runs, [(control, gamma, model) for model in models], measure)
        claims.statement(
            f"mw-{control.lower().replace(' ', '-')}-{_WORDS[gamma]}-{measure.split('_')[1]}",
            f"Results: {control.lower()}, γ = {gamma:g}",
            text,
            f"Swing: {_listed(swings)}",
            f"every swing is {'under' if steady else 'over'} {STEADY:.0%}",
            all((value < STEADY) == steady for value in swings.values()),
            why="Our line between stabilised and not is a convention; see the swings.",
            note=_zeta_note(design, gamma, measure, steady) if control == SQUARE_ROOT else "",
            depends_on=_SIMULATED,
        )
    target = 4 / design.zeta
    for gamma, apt in ((0.001, True), (0.1, False)):
        gap = np.abs(periodic(design.queue(SQUARE_ROOT, gamma)).mean_wait / target - 1).max()
        claims.statement(
            f"mw-psa-{_WORDS[gamma]}",
            f"Results: square root, γ = {gamma:g}",
            f"The pointwise stationary approximation {'suits' if apt else 'fails for'} this cycle.",
            f"The exact M/M wait is up to {gap:.1%} from its prediction, {target:.3g}.",
            f"the gap is {'under' if apt else 'over'} {STEADY / 2:.1%}",
            bool((gap < STEADY / 2) == apt),
            note="Judged on M/M alone, at our assumed ζ.",
            depends_on=_SHAPE,
        )
    _add_other_models(claims, runs)


def add_limits(claims: Claims, limits: pd.DataFrame, geometric: float, fast: pd.DataFrame) -> None:
    """Add the limits under rate matching, and for fast cycles."""
    allowed = chance_limit(len(limits))
    rule = f"all {len(limits)} experiments end within {allowed:.1f} standard errors (1% level)"
    for id, source, text, column in (
        ("mw-rate-matching-target", "Results: rate matching", "E Q(t) is at its target.", "number"),
        ("mw-delay-probability", "Theorem 3.2", "The probability of delay tends to ρ.", "delay"),
    ):
        worst = limits[f"{column} score"].abs().max()
        claims.statement(
            id,
            source,
            text,
            f"The furthest is {worst:.1f} standard errors from the stationary value.",
            rule,
            bool(worst < allowed),
            why="A run may not have forgotten its empty start.",
            depends_on=_SIMULATED,
        )
    claims.statement(
        "mw-queue-distribution",
        "Theorem 3.2",
        "Rate matching gives Q(t) the stationary distribution.",
        f"For M/M the exact probabilities are within {bound(max(geometric, 1e-7))} of geometric.",
        "within 1e-7, at every time and frequency",
        geometric < 1e-7,
        depends_on=("beta", "load", "gammas"),
    )
    worst = fast.max(axis=1)
    claims.statement(
        "mw-fast-cycle-limit",
        "Results, γ = 10; Whitt (1984)",
        "As cycles shorten, the queue tends to the stationary one.",
        "Largest gap: " + ", ".join(f"{gap:.3%} at γ = {gamma}" for gamma, gap in worst.items()),
        "it falls each time, to under 0.1%",
        bool((np.diff(worst) < 0).all() and worst.iloc[-1] < 1e-3),
        depends_on=_SHAPE,
    )


def add_theorems(
    claims: Claims, gaps: Mapping[str, float], family: pd.DataFrame, inversion: pd.DataFrame
) -> None:
    """Add the time change, the impossibility theorem and the inverse table."""
    claims.statement(
        "mw-time-change",
        "Theorem 2.1",
        "Under rate matching the queue is a stationary one on the clock Λ(t).",
        f"In one run of each model, every event matches to {bound(max(gaps.values()))}.",
        "to 1e-3, a thousandth of a mean gap, which allows for the inverse tables",
        max(gaps.values()) < 1e-3,
        depends_on=(*_SHAPE, "focus_gamma", "horizon", "long_horizon"),
    )
    best = family[["wait", "waiting"]].max(axis=1).min()
    claims.statement(
        "mw-impossibility",
        "Theorem 6.1",
        "No control steadies both the wait's distribution and the mean number waiting.",
        f"Under each of {len(family)} controls, one of the two means swings by {best:.1%} or more.",
        f"none has both swings under {STEADY:.0%}",
        bool(best > STEADY),
        note="An illustration, not a proof.",
        depends_on=(*_SHAPE, "focus_gamma"),
    )
    table, roots = inversion.iloc[1], inversion.iloc[-1]
    claims.statement(
        "mw-inverse-table",
        "Generating the arrival process",
        "A table over one cycle saves inverting Λ for every arrival.",
        f"With an error of {table['Largest error']:.0e}, it takes {table['Evaluations']:,.0f} "
        f"evaluations of Λ; root finding takes about {roots['Evaluations']:,.0f}.",
        "a tenth of the evaluations or fewer, with an error under 1e-3",
        bool(table["Evaluations"] < roots["Evaluations"] / 10 and table["Largest error"] < 1e-3),
        depends_on=("beta", "focus_gamma", "horizon", "long_horizon", "replications"),
    )
