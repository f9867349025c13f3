"""Chang's claims, each against the chapter's results."""

import json
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from scipy import stats

from ....exact.bessel import mm1_transient
from ....model.result import Result
from ...catalogue import published_directory
from ...claims import Claims
from .comparison import Case, goodness_of_fit, holm, modes, sample_mean
from .models import Model, padded

ONE_SERVER = ("arrival_rate", "service_rate")
CROWD = ("early_rate", "early_growth", "lead_time")
MODEL = (*ONE_SERVER, "server_rates", *CROWD)
_TABLES = (*MODEL, "times")
_LEVEL = 0.05
_SLACK = 1e-7  # above the solvers' error, so that a flat stretch counts as monotone


def as_published(parameters: Mapping[str, object], names: Sequence[str]) -> bool:
    """Return whether the named parameters have the source's values."""
    path = published_directory("opening-time") / "parameters.json"
    published = json.loads(path.read_text(encoding="utf-8"))
    return all(parameters[name] == published[name] for name in names)


def add_formulas(
    claims: Claims, models: Mapping[str, Model], printed: pd.DataFrame, stability: pd.DataFrame
) -> None:
    """Add the claims about closed forms: chapter 2, and the exact columns of chapter 4."""
    claims.statement(
        "chang-series-needs-load-below-one",
        "Section 2.2",
        "To use eq. 2.7, the arrival rate must be below the service rate.",
        f"At loads up to {stability['Load'].max():g} it matches the forward equations.",
        "it fails at some load of 1 or more, by over 1e-9",
        bool((stability.loc[stability["Load"] >= 1, "Forward equations"] != "agree").any()),
        why="The series converges at any load; only the steady state needs a load below 1. "
        "Section 2.1 rightly puts no such condition on eq. 2.2.",
        depends_on=(),
    )
    claims.within(
        "chang-mean-crowd",
        "Eqs. 2.12 and 2.13",
        20,
        models["early"].crowd,
        absolute=1e-3,
        reason="the arrivals before -200 are left out",
        what="Mean number at the opening",
        note="Our copy prints eq. 2.13 as $20(1 - e^{-10t})$; the integral is $20(1 - e^{-10})$.",
        depends_on=CROWD,
    )
    tables = dict(list(printed.groupby("table")))
    exact = [tables[name] for name in ("4.1.1", "4.1.2", "4.1.3")]
    series = mm1_transient(models["regular"].queue, [float(t["time"].iloc[0]) for t in exact])
    for table, ours in zip(exact, np.asarray(series.distribution), strict=True):
        name, values = table["table"].iloc[0], table["probability"]
        ours = padded(ours, len(table))
        claims.digits(_id(name), f"Table {name}", values, ours, depends_on=ONE_SERVER)
    claims.digits(
        "chang-exact-means",
        "Section 4.1",
        [table["mean"].iloc[0] for table in exact],
        series.mean_number,
        what="Mean number at t = 2, 20, 200",
        depends_on=ONE_SERVER,
    )
    column = tables["4.3.4"]["probability"]
    steady = models["early"].steady_state(len(column))
    place = "Table 4.3.4, steady state"
    claims.digits("chang-steady-one-server", place, column, steady, depends_on=ONE_SERVER)
    _add_three_server_steady_state(claims, models["equal"], tables["4.4.4"]["probability"])


def _add_three_server_steady_state(claims: Claims, model: Model, column: pd.Series) -> None:
    steady, theirs = model.steady_state(len(column)), column.to_numpy(float)
    note = ""
    if model.load < 1:
        rescaled = steady * theirs[0] / steady[0]
        digits = [len(text.split("E")[0].replace(".", "").lstrip("0")) for text in column]
        agree = [float(f"{x:.{n}g}") == y for x, y, n in zip(rescaled, theirs, digits, strict=True)]
        note = (
            f"Starting from the rounded $P_0$ = {column.iloc[0]} gives {sum(agree)} of the "
            f"{len(agree)} printed values."
        )
    claims.digits(
        "chang-steady-three-servers",
        "Table 4.4.4, steady state",
        column,
        steady,
        note=note,
        depends_on=("arrival_rate", "server_rates"),
    )


def add_simulations(
    claims: Claims, cases: Sequence[Case], tables: pd.DataFrame, counts: pd.DataFrame
) -> None:
    """Add the claims about the source's simulated tables; ``cases`` may lack some or all."""
    theirs = {name: rows["count"].to_numpy(float) for name, rows in counts.groupby("table")}
    found = {case.table: case for case in cases if case.table}
    p_values = {name: goodness_of_fit(theirs[name], case.exact) for name, case in found.items()}
    adjusted = dict(zip(p_values, holm(list(p_values.values())) if found else [], strict=True))
    for name in theirs:
        claims.statement(
            _id(name),
            f"Table {name}",
            f"Counts from {theirs[name].sum():,.0f} runs.",
            f"p = {p_values[name]:.3f}; adjusted, {adjusted[name]:.2f}" if name in found else "–",
            f"they fit the exact distribution (Holm-adjusted p above {_LEVEL})",
            name in found and bool(adjusted[name] > _LEVEL),
            why="The counts are too far from the exact distribution to be chance.",
            depends_on=_TABLES,
        )
    scores, adjusted_means = mean_tests(cases)
    claims.statement(
        "chang-simulated-means",
        "Sections 4.2 to 4.4",
        "The means of the simulated tables.",
        f"The furthest is {np.abs(scores).max():.1f} standard errors from the exact mean; "
        f"adjusted p = {adjusted_means.min():.2f}"
        if found
        else "–",
        f"every Holm-adjusted p is above {_LEVEL}",
        bool((adjusted_means > _LEVEL).all()),
        depends_on=_TABLES,
    )
    quoted = tables[tables["table"].isin(theirs)].dropna(subset="mean")
    recomputed = [sample_mean(theirs[name]) for name in quoted["table"]]
    slips = [
        f"{text} for table {name}, whose counts give {mean:.4f}"
        for name, text, mean in zip(quoted["table"], quoted["mean"], recomputed, strict=True)
        if f"{mean:.4f}" != text
    ]
    claims.digits(
        "chang-quoted-means",
        "Sections 4.2 to 4.4, text",
        quoted["mean"],
        recomputed,
        what="Means quoted beside the tables, against the tables' own counts",
        note=f"Our copy prints {'; '.join(slips)}." if slips else "",
        depends_on=(),
    )
    _add_modes(claims, found)


def mean_tests(cases: Sequence[Case]) -> tuple[np.ndarray, np.ndarray]:
    """Return the source's means in standard errors from the exact, and their adjusted p-values."""
    scores = np.array([case.score(case.published) for case in cases if case.published is not None])
    return scores, holm(2 * stats.norm.sf(np.abs(scores))) if scores.size else scores


def _add_modes(claims: Claims, found: Mapping[str, Case]) -> None:
    # Each report: its text, and the range in which each exact mode should then lie.
    reports: dict[str, tuple[str, list[tuple[float, float]]]] = {
        "4.3.3": ("Peaks at 0 and 8; a third, at 12, may be noise.", [(0, 0), (8, 12)]),
        "4.4.1": ("The likeliest number is 18 or 20, which tie in the sample.", [(18, 20)]),
        "4.4.2": ("There appear to be two peaks, at 2 and 12.", [(2, 2), (3, np.inf)]),
    }
    rules = {
        "4.3.3": "two exact modes, at 0 and between 8 and 12",
        "4.4.1": "one exact mode, between 18 and 20",
        "4.4.2": "two exact modes, the first at 2; the place of the second is not tested",
    }
    for name, (text, ranges) in reports.items():
        exact = modes(found[name].exact) if name in found else []
        claims.statement(
            f"{_id(name)}-modes",
            f"Table {name}, text",
            text,
            f"Exact modes: {', '.join(map(str, exact))}" if exact else "–",
            rules[name],
            len(exact) == len(ranges)
            and all(low <= mode <= high for mode, (low, high) in zip(exact, ranges, strict=True)),
            why="The sample's peaks are noise.",
            depends_on=_TABLES,
        )


def add_conclusions(
    claims: Claims, models: Mapping[str, Model], paths: Mapping[str, Result], small: Result
) -> None:
    """Add the four conclusions; ``small`` starts a little above the steady-state mean."""
    end = paths["early"].times[-1]
    furthest = max(models[name].distance(result)[-1] for name, result in paths.items())
    late = max(models[name].distance(models[name].exact(200))[0] for name in ("early", "equal"))
    claims.statement(
        "chang-steady-by-200",
        "Tables 4.3.4 and 4.4.4, text",
        "By t = 200 the queue is in steady state.",
        f"The distance from it is {late:.5f}.",
        "under 0.01, which 10,000 runs could hardly detect",
        bool(late < 0.01),
        depends_on=MODEL,
    )
    claims.statement(
        "chang-conclusion-1",
        "Conclusion 1",
        "With arrivals below capacity, the queue tends to a steady state.",
        f"At t = {end:g} the largest distance from it is "
        + ("under 1e-6." if furthest < 1e-6 else f"{furthest:.2g}."),
        "under 1e-6 for one server, with and without a crowd, and for the unequal team",
        bool(furthest < 1e-6),
        depends_on=MODEL,
    )
    regular, early, team = (paths[name] for name in ("regular", "early", "unequal"))
    for number, text, result, sign in (
        (2, "With no early arrivals the mean number rises, so earlier is better.", regular, 1),
        (3, "From Chang's crowd the mean number falls, so later is better.", early, -1),
    ):
        claims.statement(
            f"chang-conclusion-{number}",
            f"Conclusion {number}",
            text,
            f"The mean goes from {result.mean_number[0]:.2f} to {result.mean_number[-1]:.2f}, and "
            f"the wait from {result.mean_wait[0]:.2f} to {result.mean_wait[-1]:.2f}.",
            "both rise throughout"
            if sign > 0
            else "both fall throughout, with one server or three",
            all(
                is_monotone(sign * values)
                for each in ([result] if sign > 0 else [early, team])
                for values in (each.mean_number, each.mean_wait)
            ),
            depends_on=MODEL,
        )
    claims.statement(
        "chang-conclusion-3-any-crowd",
        "Conclusion 3, as stated",
        "The mean falls whenever it starts above its steady-state value.",
        f"From a Poisson crowd of mean {small.mean_number[0]:.2f} it falls to "
        f"{small.mean_number.min():.2f}, then rises to {small.mean_number[-1]:.2f}.",
        "it also falls throughout from a small crowd",
        is_monotone(-small.mean_number),
        why="A crowd just above the steady-state mean undershoots it.",
        depends_on=ONE_SERVER,
    )
    gap = team.mean_number - early.mean_number
    claims.statement(
        "chang-conclusion-4",
        "Conclusion 4",
        "One fast server has fewer present than three slow ones, the more so as time passes.",
        f"The difference goes from 0 to {gap[-1]:.2f}.",
        "the difference never falls, and ends positive",
        is_monotone(gap) and bool(gap[-1] > 0),
        depends_on=MODEL,
    )


def is_monotone(values: np.ndarray) -> bool:
    """Return whether ``values`` never fall, but for the solvers' error."""
    return bool((np.diff(values) >= -_SLACK * max(np.abs(values).max(), 1)).all())


def _id(table: str) -> str:
    return "chang-table-" + table.replace(".", "-")
