"""Find a roster that meets a target everywhere and has no server-interval to spare."""

import numpy as np

from .cycle import Unsettled
from .forecast import Forecast

_MOST_SWEEPS = 30


def search(forecast: Forecast, guess: list[int]) -> list[int]:
    """Return such a roster, starting from ``guess``, and leave ``forecast`` settled for it.

    Sweeps that look one interval ahead come close cheaply. They cut by small steps, since giving
    each interval in turn its least would leave a backlog for the next and saw the roster up and
    down. The last two stages make no approximation.
    """
    roster = list(guess)
    step = max(1, int(np.sqrt(max(roster)) / 8))
    for _ in range(_MOST_SWEEPS):
        _make_steady(forecast, roster, tolerance=1e-2)
        if not _sweep(forecast, roster, step):
            if step == 1:
                break
            step //= 2
    _repair(forecast, roster)
    _prune(forecast, roster)
    return roster


def _make_steady(forecast: Forecast, roster: list[int], **accuracy: float) -> None:
    while not _settles(forecast, roster, **accuracy):
        roster[:] = [servers + 1 for servers in roster]


def _settles(forecast: Forecast, roster: list[int], **accuracy: float) -> bool:
    start = forecast.start
    if not forecast.stable(roster):
        return False
    try:
        forecast.settle(roster, **accuracy)
    except Unsettled:
        forecast.begin_with(start)
        return False
    return True


def _top_up(forecast: Forecast, roster: list[int], index: int) -> bool:
    """Add the fewest servers with which an interval meets the target; say if it needed any."""

    def excess(servers: int) -> float:
        roster[index] = servers
        measure = forecast.measure(roster, index, forecast.target.measure)
        return float(np.log(np.clip(measure / forecast.target.limit, 1e-12, 1e12)))

    if forecast.meets(roster, index):
        return False
    first = too_few = roster[index]
    enough, last, servers = np.inf, (first, excess(first)), first + 1
    while enough - too_few > 1:
        value = excess(servers)
        too_few, enough = (servers, enough) if value > 0 else (too_few, servers)
        # The logarithm of a measure is nearly linear in the servers, so follow the secant.
        slope = (value - last[1]) / (servers - last[0])
        last, farthest = (servers, value), min(too_few + 4 * (too_few - first) + 4, enough - 1)
        aim = np.ceil(servers - value / slope) if slope < 0 else farthest
        servers = int(max(min(aim, farthest), too_few + 1))
    roster[index] = int(enough)
    return True


def _nearby(forecast: Forecast, index: int) -> list[int]:
    """Return an interval, the next, and the earlier ones whose customers may wait into it."""
    target, edges = forecast.target, forecast.edges
    reach = target.limit if target.measure == "mean_wait" else target.wait_over or 0.0
    earlier = [other for other in range(index) if edges[index] - edges[other + 1] < reach]
    return [index, *earlier[::-1], *range(index + 1, min(index + 2, edges.size - 1))]


def _sweep(forecast: Forecast, roster: list[int], step: int) -> bool:
    """Raise the intervals that miss and lower those that can spare ``step``; say if any moved."""
    before = list(roster)
    for index in range(len(roster)):
        if _top_up(forecast, roster, index) or roster[index] < step:
            continue
        trial = _without(roster, index, step)
        if forecast.stable(trial) and _meets(forecast, trial, _nearby(forecast, index)):
            roster[:] = trial
    return roster != before


def _repair(forecast: Forecast, roster: list[int]) -> None:
    raised = True
    while raised:
        _make_steady(forecast, roster)
        raised = sum(_top_up(forecast, roster, index) for index in range(len(roster))) > 0


def _prune(forecast: Forecast, roster: list[int]) -> None:
    """Go round until every interval in turn has failed to give up a server."""
    index = refusals = 0
    while refusals < len(roster):
        trial = _without(roster, index, 1)
        if roster[index] and _suffices(forecast, trial, index):
            roster[:], refusals = trial, 0
        else:
            refusals += 1
        index = (index + 1) % len(roster)


def _suffices(forecast: Forecast, trial: list[int], changed: int) -> bool:
    nearby = _nearby(forecast, changed)
    order = nearby + [index for index in range(len(trial)) if index not in nearby]
    if not forecast.cyclic:
        return _meets(forecast, trial, order)
    # The day can only start worse with a server fewer, so a miss from the old start is a miss.
    if forecast.monotone and not _meets(forecast, trial, order):
        return False
    start = forecast.start
    if _settles(forecast, trial) and _meets(forecast, trial, order):
        return True
    if forecast.start is not start:
        forecast.begin_with(start)
    return False


def _meets(forecast: Forecast, roster: list[int], intervals: list[int]) -> bool:
    return all(forecast.meets(roster, index) for index in intervals)


def _without(roster: list[int], index: int, servers: int) -> list[int]:
    return [*roster[:index], roster[index] - servers, *roster[index + 1 :]]
