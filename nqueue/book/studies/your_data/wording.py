"""What a plan says, as plain text. A function returns a list of paragraphs."""

from collections.abc import Callable, Iterable
from functools import wraps

import numpy as np

from ....fitting.log import plural
from ....model.distributions import Deterministic, Exponential
from ....planning.plans import EXISTING, IGNORING_FACTOR, WITH_FACTOR, WITHOUT_FACTOR, DayPlan, Plan
from ....planning.replay import Achieved
from ....planning.staffing import Staffing
from ....planning.units import clock, duration
from ...text import escape, number
from .scales import Scale, amount, title

_CLEARLY = 2  # standard errors
_HOW_MANY = {1: "one meets", 2: "two meet", 3: "all meet"}


def markdown(paragraphs: Iterable[str], bullet: str = "") -> str:
    """Return plain text, which may quote the log, as Markdown."""
    return "\n\n".join(bullet + escape(text) for text in paragraphs)


def _for_each_day(describe: Callable[[Plan, DayPlan], str]) -> Callable[[Plan], list[str]]:
    """Make a paragraph for each kind of day, named if there is more than one."""

    @wraps(describe)
    def paragraphs(plan: Plan) -> list[str]:
        texts = {name: describe(plan, day) for name, day in plan.days.items()}
        if len(set(texts.values())) == 1:
            return [text for text in set(texts.values()) if text]
        return [f"{title(name)}: {text}" for name, text in texts.items() if text]

    return paragraphs


def headline(plan: Plan) -> list[list[str]]:
    """For each kind of day: the roster, the usual practice, and how the roster fared in tests."""
    blocks = []
    for name, day in plan.days.items():
        parts = _practice_line, _existing_line, _shape_line, _held_out_line
        first = f"{title(name)}: " * (len(plan.days) > 1) + _roster_line(plan, day)
        blocks.append([first, *filter(None, (part(plan, day) for part in parts))])
    return blocks


def _roster_line(plan: Plan, day: DayPlan) -> str:
    servers, model = day.staffing.table["servers"], "the model"
    if not isinstance(plan.service, Exponential):
        model += " with exponential service times"
    span = f"{servers.min()} to {servers.max()} servers"
    if servers.min() == servers.max():
        span = plural(int(servers.max()), "server")
    return (
        f"A roster of {span} ({amount(day.staffing.server_hours)} server-hours a day) meets the "
        f"target, {plan.target}, in every interval under {model}."
    )


def _practice_line(plan: Plan, day: DayPlan) -> str:
    blind = "which treats every day as average, " if day.staffing.day_cv else ""
    return f"Erlang C, the usual method, {blind}{_cost_and_misses(day.alternatives['Erlang C'])}."


def _existing_line(plan: Plan, day: DayPlan) -> str:
    existing = day.alternatives.get(EXISTING)
    return f"The existing roster {_cost_and_misses(existing)}." if existing else ""


def _shape_line(plan: Plan, day: DayPlan) -> str:
    if isinstance(plan.service, Exponential):
        return ""
    return (
        f"Service times are not exponential, so the roster was checked by simulation: it gives "
        f"{_simulated(plan, day.simulated)}, and {_clear_misses(day.simulated)}."
    )


def _held_out_line(plan: Plan, day: DayPlan) -> str:
    if not day.held_out:
        return ""
    replay, scale = day.held_out[WITH_FACTOR].replay, Scale.of(plan.target)
    text = (
        f"Replayed on the last {len(replay.by_day):,} whole days, a roster made from the earlier "
        f"ones gave {_simulated(plan, replay)}, having promised {scale.text(replay.promised)}"
    )
    if day.held_out[WITH_FACTOR].staffing.day_cv:
        without = day.held_out[WITHOUT_FACTOR].replay
        text += (
            f"; ignoring busy and quiet days gave {scale.text(without.achieved, without.stderr)}"
        )
    return text + "."


@_for_each_day
def arrivals(plan: Plan, day: DayPlan) -> str:
    """The size and shape of the demand."""
    table = day.staffing.table
    busiest = table.iloc[int(np.argmax(table["arrival_rate"].round(6)))]
    daily = table["arrival_rate"] @ (table["end"] - table["start"])
    return (
        f"The fit to {plural(day.log.total, 'arrival')} on {plural(len(day.log.counts), 'day')} "
        f"expects {amount(daily)} a day. The busiest interval is {clock(busiest['start'] % 24)} "
        f"to {clock(busiest['end'])}, with {amount(busiest['arrival_rate'])} an hour."
    )


@_for_each_day
def variation(plan: Plan, day: DayPlan) -> str:
    """What the Poisson checks mean for the roster."""
    used, check = day.staffing.day_cv, day.poisson
    if check.day_cv is None:
        text = "One day cannot show how much days differ."
    elif round(check.day_cv, 3):
        text = f"Beyond chance, the days' totals vary by about {check.day_cv:.1%} of their mean."
    else:
        text = "The days' totals vary no more than chance explains."
    if used != round(check.day_cv or 0, 3):
        text += f" The plan was told to allow for {used:.1%}."
    else:
        text += " The roster allows for that." if used else " The roster has no day factor."
    if (check.within_day_dispersion or 0) > 1 and (check.within_day_p or 0) < 0.01:
        text += (
            " Counts also vary more within a day than the model allows, which can make its "
            "predictions optimistic."
        )
    return text


@_for_each_day
def roster(plan: Plan, day: DayPlan) -> str:
    """What the roster buys."""
    staffing, table = day.staffing, day.staffing.table
    lengths = table["end"] - table["start"]
    arrived = table["arrival_rate"] @ lengths
    text = (
        f"The roster takes {amount(staffing.server_hours)} server-hours a day, for "
        f"{amount(arrived * plan.service.mean)} hours of work arriving. Taking one server from "
        "any interval would miss the target somewhere."
    )
    if "abandonments" in table:
        text += f" About {table['abandonments'].sum() / arrived:.1%} of customers give up."
    if "overtime" in table:
        text += (
            " Servers who finish their customers as the roster drops add "
            f"{amount(table['overtime'].sum())} hours of overtime a day, not counted above."
        )
    return text


@_for_each_day
def service(plan: Plan, day: DayPlan) -> str:
    """The prediction, and its check on simulated days."""
    check, scale = day.simulated, Scale.of(plan.target)
    text = (
        f"Over all arrivals the model predicts {scale.phrase(check.promised)}. "
        f"On {len(check.by_day):,} simulated days with {_shape(plan)} service times, the roster "
        f"gives {scale.text(check.achieved, check.stderr)}, and {_clear_misses(check)}."
    )
    if check.table["clear_miss"].any() and not isinstance(plan.service, Exponential):
        text += " For more margin, plan again with a stricter target."
    text += (
        " The target is a long-run average: one by one, "
        f"{check.days_missed / len(check.by_day):.0%} of those days miss it."
    )
    wait = day.staffing.average("mean_wait")
    if plan.target.measure != "mean_wait" and np.isfinite(wait):
        waits, longest = Scale.of_waits(wait), day.staffing.table["mean_wait"].max()
        text += (
            f" It sets no limit on how long the unlucky wait: the mean wait is {waits.text(wait)} "
            f"overall, and {waits.text(longest)} in the worst interval."
        )
    return text


@_for_each_day
def comparison(plan: Plan, day: DayPlan) -> str:
    """How the other rosters fare."""
    ours = day.staffing.server_hours

    def cost(other: Staffing) -> str:
        extra = round(other.server_hours - ours, 6)
        if not extra:
            return "takes the same server-hours as this plan"
        change = f"{number(abs(extra) / ours, '.1%')} {'more' if extra > 0 else 'fewer'}"
        return f"takes {change} server-hours than this plan"

    others = dict(day.alternatives)
    average, existing = others.pop(IGNORING_FACTOR, None), others.pop(EXISTING, None)
    if safe := [name for name, other in others.items() if other.misses.empty]:
        best = min(safe, key=lambda name: round(others[name].server_hours, 6))
        text = (
            f"Of the three usual methods, {_HOW_MANY[len(safe)]} the target "
            f"in every interval. At best ({best}), that {cost(others[best])}."
        )
    else:
        text = "None of the usual methods meets the target in every interval."
    if average:
        text += (
            " To see what the day factor alone does, solve exactly but as if every day were "
            f"average: that roster {cost(average)} and {_misses(average)}."
        )
    if existing:
        text += f" The existing roster {cost(existing)} and {_misses(existing)}."
    return text


@_for_each_day
def held_out(plan: Plan, day: DayPlan) -> str:
    """What the replay shows."""
    if not day.held_out:
        return "The log has too few whole days to hold any out: that takes nine."
    (staffing, replay), without = day.held_out[WITH_FACTOR], day.held_out[WITHOUT_FACTOR]
    days, table = replay.by_day.index, staffing.table
    expected = table["arrival_rate"] @ (table["end"] - table["start"])
    drift = replay.table["arrivals"].sum() / len(days) / expected - 1
    text = (
        f"The {len(days):,} days from {days[0]:%Y-%m-%d} to {days[-1]:%Y-%m-%d} were held out. "
        f"They had {abs(drift):.1%} {'more' if drift > 0 else 'fewer'} arrivals than the earlier "
        "days led one to expect. "
    )
    if not staffing.day_cv:
        return text + f"There is no day factor, so the two rosters are one. It {_kept(replay)}."
    extra = staffing.server_hours / without.staffing.server_hours - 1
    return text + (
        f"Without the day factor, the roster {_kept(without.replay)}. With it, the roster takes "
        f"{abs(extra):.1%} {'more' if extra >= 0 else 'fewer'} server-hours and {_kept(replay)}."
    )


def assumptions(plan: Plan) -> list[str]:
    """Everything that the plan takes on trust."""
    days = list(plan.days.values())
    queue, mean = days[0].staffing.queue, duration(plan.service.mean)
    service = f"A service takes {mean} on average, at any hour. This was given, not measured."
    if isinstance(plan.service, Exponential):
        service += " Service times are exponential: they vary as much as their mean."
    else:
        service += (
            f" The roster and the predictions take the times to be exponential; only the "
            f"simulations use {_shape(plan)} times."
        )
    leaving = "Nobody gives up, however long the line."
    if queue.patience is not None:
        leaving = (
            f"Customers give up after {duration(queue.patience.mean)} on average, at random. Waits "
            "are those of a customer who stays, so giving up does not flatter them."
        )
    shift = {
        "interrupt": "an unfinished customer goes back to the head of the line",
        "finish": "servers finish their customers in overtime, which the search treats as free",
    }[queue.shift_end]
    items = [
        "The days to come are like the days in the log. No trend, season or holiday is forecast, "
        "and anyone who tried to come but was not recorded is missing.",
        "Customers arrive independently of one another, at the fitted rate.",
        service,
        "There is one line, served in order of arrival, and every server can serve anyone.",
        leaving,
        f"Servers are people at work, and their number can change every {_every(plan.interval)}. "
        "Add breaks, absence and other duties, and build shifts, on top of it.",
        f"When the roster drops, idle servers leave first; then {shift}.",
    ]
    if any(day.staffing.day_cv for day in days):
        items.insert(
            2,
            "A busy or quiet day is so from start to end, independently of the day before, and "
            "the roster does not react. Regular differences among the days that share a roster "
            "are counted as chance.",
        )
    return [
        *items,
        *_opening(plan),
        "The roster has nothing to spare, but a cheaper one may exist.",
    ]


@_for_each_day
def _opening(plan: Plan, day: DayPlan) -> str:
    if day.staffing.hours is None:
        joins = " The nights on which weekdays and weekends meet are not modelled."
        return (
            "The service runs round the clock, and each day takes over the line left by another "
            f"day of the same kind.{joins * (len(plan.days) > 1)}"
        )
    opening, closing = day.staffing.hours
    return (
        f"The service opens empty at {clock(opening % 24)} and admits nobody after "
        f"{clock(closing)}. The last servers stay until the line is served; "
        "that time is not counted."
    )


def _every(interval: float) -> str:
    return duration(interval).removeprefix("1 ")


def _shape(plan: Plan) -> str:
    if isinstance(plan.service, Exponential):
        return "exponential"
    if isinstance(plan.service, Deterministic):
        return "fixed"
    return f"{type(plan.service).__name__.lower()} (CV {plan.service.scv**0.5:.3g})"


def _misses(staffing: Staffing) -> str:
    if staffing.misses.empty:
        return "meets the target in every interval"
    return (
        f"misses the target in {len(staffing.misses)} of {plural(len(staffing.table), 'interval')}"
    )


def _cost_and_misses(staffing: Staffing) -> str:
    overall = Scale.of(staffing.target).phrase(staffing.average())
    return (
        f"takes {amount(staffing.server_hours)} server-hours and {_misses(staffing)} "
        f"({overall} overall)"
    )


def _simulated(plan: Plan, check: Achieved) -> str:
    return Scale.of(plan.target).phrase(check.achieved, check.stderr)


def _clear_misses(check: Achieved) -> str:
    if not (misses := int(check.table["clear_miss"].sum())):
        return "no interval misses the target by more than sampling error"
    return f"clearly misses the target in {misses} of {plural(len(check.table), 'interval')}"


def _kept(replay: Achieved) -> str:
    gap = replay.achieved - replay.promised
    if abs(gap) <= _CLEARLY * replay.stderr:
        return "comes within two standard errors of its promise"
    return f"does {'worse' if gap > 0 else 'better'} than promised, by over two standard errors"
