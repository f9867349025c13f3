"""Phrases whose words depend on the results."""

import pandas as pd

from ....model.checks import Array
from ....model.result import Result
from .claims import is_monotone
from .comparison import holm


def means(result: Result, digits: int) -> str:
    """List the mean number present at each time."""
    pairs = zip(result.times, result.mean_number, strict=True)
    return ", ".join(f"{mean:.{digits}f} at $t$ = {t:g}" for t, mean in pairs)


def fit(whose: str, p_values: pd.Series) -> str:
    """Say whether a family of tests of fit finds a fault."""
    if not p_values.count():
        return f"{whose.capitalize()} runs are too few to test."
    least = holm(p_values.dropna()).min()
    outcome = "no evidence of a fault" if least > 0.05 else "significant at the 5% level"
    return (
        f"The smallest of {whose} {p_values.count()} p-values is {p_values.min():.3f}, or "
        f"{least:.2f} after adjustment: {outcome}."
    )


def course(values: Array) -> str:
    """Say how a curve gets from its first value to its last."""
    first, last = (round(float(value), 2) + 0.0 for value in values[[0, -1]])
    rises, falls = is_monotone(values), is_monotone(-values)
    if rises and falls:
        return f"stays at {last:.2f}"
    verb = "rises steadily" if rises else "falls steadily" if falls else "goes, not steadily,"
    return f"{verb} from {first:.2f} to {last:.2f}"


def advice(row: pd.Series) -> str:
    """Say whether to come before the opening, from a row of ``arrival_table``."""
    best, wait, at_opening, again, _ = row
    if best == 0:
        return f"nothing is gained by coming before the opening, when the wait is {at_opening:.1f}"
    later = f", and is not that short again until $t$ = {again:.1f}" if again > 0 else ""
    return (
        f"the best early time is $t$ = {best:.1f}. The wait is then {wait:.1f}, against "
        f"{at_opening:.1f} at the opening{later}"
    )
