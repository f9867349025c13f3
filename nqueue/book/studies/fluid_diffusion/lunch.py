"""The questions of Hall's lunchtime exercise, put to a fluid and to simulated lunchtimes."""

import numpy as np
import pandas as pd

from nqueue.approx.fluid import fluid
from nqueue.book.studies.fluid_diffusion.models import clock, minutes
from nqueue.model.queue import Queue
from nqueue.simulation.paths import sample_path

OPENS, HOURS = 11.5, 2.5
QUESTIONS = {
    "present": "Mean parties present, 11:30 to 14:00",
    "stay": "Mean time in the restaurant (minutes)",
    "begins": "Queue first forms",
    "largest": "Longest queue (parties)",
    "largest_at": "Longest queue is first reached",
    "wait": "Longest wait (minutes)",
    "wait_at": "Longest wait is for an arrival at",
    "ends": "Queue last vanishes",
}
_CLOCKS = ["begins", "largest_at", "wait_at", "ends"]


def of_fluid(queue: Queue) -> pd.Series:
    """The answers of the fluid model; times of day are NaN if nobody waits."""
    parties, meal = queue.arrivals.integral(HOURS), queue.service.mean
    cleared = HOURS + meal * np.ceil(parties / queue.servers(0))
    whole, lunch = (fluid(queue, minutes(end, 0.25), tolerance=1e-6) for end in (cleared, HOURS))
    answers = {
        "present": np.trapezoid(lunch.mean_number, lunch.times) / HOURS,
        "stay": 60 * (meal + whole.total_delay / parties),
        "largest": whole.largest_queue.value,
        "wait": 60 * lunch.longest_wait.value,
    }
    queueing = whole.phases[whole.phases["phase"] != "stagnant"]
    if len(queueing):
        times = [queueing["start"].min(), whole.largest_queue.time, lunch.longest_wait.time]
        answers |= dict(
            zip(_CLOCKS, OPENS + np.array([*times, queueing["end"].max()]), strict=True)
        )
    return pd.Series(answers).reindex(list(QUESTIONS))


def of_path(path: pd.DataFrame) -> pd.Series:
    """The answers of one simulated lunchtime; times of day are NaN if nobody waits."""
    arrival, start, departure = (
        path[name].to_numpy() for name in ("arrival", "start", "departure")
    )
    waits = start - arrival
    line = np.arange(1, arrival.size + 1) - np.searchsorted(start, arrival, side="right")
    answers = {
        "present": (np.minimum(departure, HOURS) - arrival).sum() / HOURS,
        "stay": 60 * (departure - arrival).mean(),
        "largest": line.max(),
        "wait": 60 * waits.max(),
    }
    if (delayed := waits > 0).any():
        times = [arrival[delayed][0], *arrival[[line.argmax(), waits.argmax()]], start[delayed][-1]]
        answers |= dict(zip(_CLOCKS, OPENS + np.array(times), strict=True))
    return pd.Series(answers).reindex(list(QUESTIONS))


def of_many(queue: Queue, count: int, seed: int) -> pd.DataFrame:
    """The answers of ``count`` independent lunchtimes, a row each."""
    seeds = np.random.SeedSequence(seed).generate_state(count).tolist()
    return pd.DataFrame([of_path(sample_path(queue, HOURS, seed=each)) for each in seeds])


def answer_table(by_fluid: pd.Series, one: pd.Series, many: pd.DataFrame) -> pd.DataFrame:
    """The three sets of answers side by side, as text."""

    def shown(answers: pd.Series) -> pd.Series:
        texts = {k: clock(v) if k in _CLOCKS else f"{round(v, 6):.1f}" for k, v in answers.items()}
        return pd.Series(texts)

    table = {
        "Fluid": shown(by_fluid),
        "One simulated lunch": shown(one),
        "Median of lunches": shown(many.median()),
        "Middle 80% of lunches": shown(many.quantile(0.1)) + " to " + shown(many.quantile(0.9)),
    }
    frame = pd.DataFrame(table).replace("– to –", "–")
    return frame.rename(index=QUESTIONS).rename_axis("Question")
