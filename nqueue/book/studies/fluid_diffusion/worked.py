"""Hall's worked examples: his printed numbers, and his simulations run again."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from nqueue.book.chapter import Chapter
from nqueue.book.studies.fluid_diffusion.models import restaurant
from nqueue.model.rates import Steps
from nqueue.simulation.generators import GeneratedArrivals, generate_arrivals


class Replays(NamedTuple):
    """The four examples of section 6.3."""

    thinning: GeneratedArrivals
    order_statistics: GeneratedArrivals
    scanning: GeneratedArrivals
    post_office: GeneratedArrivals


def printed(chapter: Chapter) -> pd.DataFrame:
    """The numbers of the running text by name: their ``place``, and a list of ``printed`` ones."""
    table = chapter.published("worked-numbers", text=True).set_index("name")
    return table.assign(printed=table["printed"].str.split())


def claim_number(
    chapter: Chapter, name: str, what: str, ours: Any, *on: str, note: str = ""
) -> None:
    """Claim one of the numbers in the running text, which rests on the parameters ``on``."""
    place, theirs = printed(chapter).loc[name]
    chapter.claims.digits(f"hall-{name}", place, theirs, ours, what=what, note=note, depends_on=on)


def claim_statement(
    chapter: Chapter, name: str, place: str, *parts: Any, on: tuple = (), **text: Any
) -> None:
    """Claim a statement: ``parts`` are Hall's, ours, the rule and whether it holds."""
    chapter.claims.statement(f"hall-{name}", place, *parts, depends_on=on, **text)


def replay(chapter: Chapter) -> Replays:
    """Feed each generator the uniforms that Hall prints."""
    numbers, rate = printed(chapter)["printed"], restaurant()
    pairs = chapter.published("thinning")[["uniform", "test"]].to_numpy().ravel()[:-1]
    ordered = [
        float(numbers["count-uniform"][0]),
        *chapter.published("order-statistics")["uniform"],
    ]
    scanned, posted = (chapter.published(name)["uniform"] for name in ("table-6-1", "post-office"))
    return Replays(
        generate_arrivals(rate, 0.25, uniforms=pairs, bound=float(numbers["thinning-bound"][0])),
        generate_arrivals(rate, 0.25, method="order-statistics", uniforms=ordered),
        generate_arrivals(rate, 0.25, method="scanning", uniforms=scanned, step=10 / 3600),
        generate_arrivals(Steps([0, 1, 2], [5, 10]), 2, method="piecewise", uniforms=posted),
    )


def beside_printed(chapter: Chapter, replays: Replays) -> pd.DataFrame:
    """The arrival times of each replay, and Hall's, as text."""

    def listed(times: np.ndarray, spec: str) -> str:
        return ", ".join(format(time, spec) for time in np.sort(times))

    names = ("thinning", "order-statistics", "table-6-1", "post-office")
    thinned, ordered, scanned, posted = (chapter.published(name) for name in names)
    rows = {
        "Thinning (hours)": (thinned["time"][thinned["kept"] == 1], 1, ".3f"),
        "Order statistics (hours)": (ordered["time"], 1, ".3f"),
        "Scanning (seconds)": (scanned["seconds"][scanned["kept"] == 1], 3600, ".0f"),
        "Piecewise (minutes)": (posted["time"].dropna(), 60, ".1f"),
    }
    texts = [
        (listed(theirs, spec), listed(unit * ours.times, spec))
        for (theirs, unit, spec), ours in zip(rows.values(), replays, strict=True)
    ]
    return pd.DataFrame(texts, pd.Index(list(rows), name="Method"), ["Printed", "Replayed"])
