"""Phrases whose words depend on the results."""

import pandas as pd

from ....model.checks import Array
from ....model.result import Result
from .claims import is_monotone
from .comparison import holm
from .models import Model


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


def minutes(value: float) -> str:
    """Write a duration in whole minutes, or to two digits if it is short."""
    return f"{value:.0f} minutes" if value >= 9.95 else f"{value:#.2g} minutes"


def advice(row: pd.Series) -> str:
    """Say whether to come before the opening, from a row of ``arrival_table``."""
    best, wait, at_opening, _, _ = row
    if best == 0:
        return (
            "coming before the doors open only adds to your wait, which averages "
            f"{minutes(at_opening)} at the opening"
        )
    return (
        f"coming {minutes(-best)} before the doors open cuts the mean wait to {minutes(wait)}, "
        f"from {minutes(at_opening)} at the opening"
    )


def answer(
    one: Model, team: Model, settled: pd.Series, single: pd.Series, together: pd.Series
) -> str:
    """Give the chapter's answer, from the times to settle and two rows of ``arrival_table``."""
    crowd = f"{one.crowd:.0f}" if one.crowd >= 9.95 else f"{one.crowd:.2g}"
    clerk = f"With about {crowd} people at the door and one clerk at {one.load:.0%} of capacity, "
    clerk += "the line "
    if settled.iloc[:2].notna().all():
        clerk += (
            f"takes {minutes(settled.iloc[1])} to settle to its long-run behaviour; with nobody at "
            f"the door it takes {minutes(settled.iloc[0])}."
        )
    else:
        clerk += "does not settle in the time studied." if one.load < 1 else "never settles."
    later, team_later = single["Wait in steady state"], together["Wait in steady state"]
    when = (
        "Coming early pays only while people arrive faster than they can be served. "
        f"Here, {advice(single)}"
        + (f"; much later it is {minutes(later)}." if one.load < 1 else ".")
    )
    if max(one.load, team.load) >= 1:
        compared = (
            f"The team of clerks has a load of {team.load:.0%}; a line settles only below 100%."
        )
    else:
        # Little's law turns the number present into the length of a visit.
        visit, team_visit = (m.steady_mean / m.queue.arrivals(0) for m in (one, team))
        same = (
            " slower clerks of the same total speed"
            if one.load == team.load and team.rates.size > 1
            else ""
        )
        compared = (
            f"In the long run a visit takes {minutes(visit)} with the one clerk and "
            f"{minutes(team_visit)} with a team of {team.rates.size}{same}; the part spent in line "
            f"is {minutes(later)} and {minutes(team_later)}."
        )
    return f"- {clerk}\n- {when}\n- {compared}"
