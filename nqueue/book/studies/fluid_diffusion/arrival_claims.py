"""Hall's claims in sections 6.1 to 6.3, each set against what the chapter computes."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from nqueue.approx.capacity import capacity
from nqueue.approx.quasi_steady import QuasiSteadyResult, quasi_steady
from nqueue.book.chapter import Chapter
from nqueue.book.studies.fluid_diffusion import models
from nqueue.book.studies.fluid_diffusion.worked import Replays, claim_number, claim_statement
from nqueue.fitting.intervals import poisson_interval
from nqueue.model.distributions import Exponential
from nqueue.model.queue import Queue
from nqueue.model.rates import Constant, Rate
from nqueue.model.result import Result

RESTAURANT = ("peak_rate", "seating_seconds")


def arrivals(chapter: Chapter, rate: Rate, steps: Rate, interval: tuple[float, float]) -> None:
    """Section 6.1."""
    quarter, early = rate.integral([1 / 4, 1 / 12])
    halves, count = models.minutes(2, 30), stats.poisson(quarter)
    ours = {
        "half-hour-counts": ("Arrivals each half hour", np.diff(rate.integral(halves))),
        "step-rates": ("Rates from those counts", steps(halves[:-1])),
        "step-cumulative": ("Their total by 12:00 and 13:00", steps.integral([0.5, 1.5])),
        "first-quarter-mean": ("Expected arrivals by 11:45", quarter),
        "poisson-terms": ("Chances of 0 to 3 arrivals", count.pmf(range(4))),
        "three-or-fewer": ("Chance of three or fewer", count.cdf(3)),
        "five-minute-mean": ("Expected arrivals by 11:35", early),
        "early-share": ("Chance that one of them came by 11:35", early / quarter),
        "nobody-early": ("Chance that none of five did", (1 - early / quarter) ** 5),
    }
    claim_number(
        chapter, "constant-rate", "Arrivals in 1 and 0.5 hours", Constant(10).integral([1, 0.5])
    )
    for name, (what, value) in ours.items():
        claim_number(chapter, name, what, value, "peak_rate")
    widths = [
        poisson_interval(1, 1, level=level, interval="normal")[1] - 1 for level in (0.95, 0.99)
    ]
    claim_number(chapter, "normal-points", "Standard errors for 95% and 99%", widths)
    middle_and_half = [np.mean(interval), np.ptp(interval) / 2]
    claim_number(
        chapter, "rate-interval", "Rate and half-width", middle_and_half, "peak_rate", "days"
    )


def cumulative_band(chapter: Chapter, band: pd.DataFrame) -> None:
    """Section 6.1.3, on simulated records."""
    widths = (band["high"] - band["low"]).to_numpy()
    shares = widths / band["mean"].to_numpy()
    claim_statement(
        chapter,
        "cumulative-band",
        "Eq. 6.11",
        "The band widens with time, but narrows relative to the estimate.",
        f"Its width goes from {widths[0]:.1f} to {widths[-1]:.1f}, and from {shares[0]:.1%} to "
        f"{shares[-1]:.1%}.",
        "so at every half hour",
        bool(np.all(np.diff(widths) > 0) and np.all(np.diff(shares) < 0)),
        on=("peak_rate", "days"),
        note="Tested on simulated records.",
    )


def seating(chapter: Chapter, steady: QuasiSteadyResult, exact: Result) -> None:
    """Section 6.2."""
    queue, table = steady.queue, chapter.published("delta", text=True)
    ours = queue.service.mean * np.array([1, queue.arrivals(1), queue.arrivals.derivative(0)])
    claim_number(chapter, "seating-load", "Service time, peak load, first slope", ours, *RESTAURANT)
    delta = quasi_steady(queue, table["hours"].astype(float)).delta
    half_past = table["hours"].isin(["0.5", "1.5"]).to_numpy()
    for name, rows, what, note in (
        ("delta", ~half_past, "Δ at the other times", ""),
        (
            "delta-half-past",
            half_past,
            "Δ at t = 0.5 and 1.5",
            "Our copy's value does not follow from the formula printed above it. The conclusion "
            "is the same with either.",
        ),
    ):
        chapter.claims.digits(
            f"hall-{name}",
            "Section 6.2, table",
            table["delta"][rows],
            delta[rows],
            what=what,
            note=note,
            depends_on=RESTAURANT,
        )
    gap = np.abs(steady.mean_number - exact.mean_number).max() / exact.mean_number.max()
    claim_statement(
        chapter,
        "quasi-steady-suits",
        "Section 6.2, figure 6.2",
        "The quasi-steady state suits the restaurant.",
        f"Its largest error is {gap:.1%} of the exact peak.",
        "under 5%",
        gap < 0.05,
        on=RESTAURANT,
    )
    four = capacity(Queue(0, Exponential(1 / 10), 4), np.zeros(1))
    claim_number(chapter, "combined-capacity", "Four servers at 10 an hour", four)


def generators(chapter: Chapter, replays: Replays) -> None:
    """Section 6.3."""

    def column(
        name: str, place: str, table: str, field: str, ours: Any, what: str, **rule: Any
    ) -> None:
        theirs = chapter.published(table, text=True)[field].dropna()
        judge = chapter.claims.within if "absolute" in rule else chapter.claims.digits
        judge(
            f"hall-{name}",
            place,
            theirs,
            np.asarray(ours)[theirs.index],
            what=what,
            depends_on=(),
            **rule,
        )

    rate, rounded = models.restaurant(), "half a printed unit for each rounded gap in the sum"
    trace, place = replays.thinning.trace, "Section 6.3.1"
    claim_number(chapter, "thinning-bound", "Highest rate by 11:45", rate.maximum(0, 0.25))
    column("thinning-gaps", place, "thinning", "gap", trace["gap"], "Gaps")
    column(
        "thinning-times",
        place,
        "thinning",
        "time",
        trace["time"],
        "Candidates",
        absolute=5e-4 * np.arange(1, 9),
        reason=rounded,
    )
    chances = rate(chapter.published("thinning")["time"].dropna()) / round(rate(0.25))
    column(
        "thinning-chances",
        place,
        "thinning",
        "chance",
        chances,
        "Chances at the printed times",
        note="One value is off by a unit in its last digit, at the very edge of rounding.",
    )
    column("thinning-kept", place, "thinning", "kept", trace["kept"], "Kept or not")

    trace, place, mean = replays.order_statistics.trace, "Section 6.3.2", rate.integral(0.25)
    claim_number(
        chapter,
        "four-or-fewer",
        "Chance of four or fewer",
        stats.poisson.cdf(4, round(mean, 2)),
        note=f"From Hall's rounded mean. Unrounded, it is {stats.poisson.cdf(4, mean):.3f}.",
    )
    claim_number(chapter, "order-statistics-count", "Arrivals drawn", len(trace))
    column(
        "order-statistics-times",
        place,
        "order-statistics",
        "time",
        trace["time"],
        "Arrival times",
        note="Three of the times in our copy do not follow from the formula printed above them.",
    )

    trace = replays.scanning.trace
    claim_number(
        chapter,
        "scanning-shortfall",
        "Shortfall of the standard deviation (%)",
        100 * (1 - np.sqrt([0.9, 0.95])),
        note="As bounds, the printed values are rounded down.",
    )
    claim_number(
        chapter,
        "scanning-step",
        "Longest step (seconds); steps taken",
        [360 / round(rate(0.25)), len(trace)],
    )
    column("table-6-1-chances", "Table 6.1", "table-6-1", "chance", trace["chance"], "Chances")
    column("table-6-1-arrivals", "Table 6.1", "table-6-1", "kept", trace["kept"], "Arrival or not")
    column("table-6-1-count", "Table 6.1", "table-6-1", "arrived", trace["kept"].cumsum(), "Count")

    trace, place = replays.post_office.trace, "Section 6.3.3, post office"
    terms = np.concatenate([np.arange(1, 6), np.arange(1, 11)])
    column("post-office-gaps", place, "post-office", "gap", 60 * trace["gap"], "Gaps")
    column(
        "post-office-times",
        place,
        "post-office",
        "time",
        60 * trace["time"],
        "Arrival times",
        absolute=0.05 * terms,
        reason=rounded,
    )
    claim_number(chapter, "post-office-count", "Customers", replays.post_office.times.size)
