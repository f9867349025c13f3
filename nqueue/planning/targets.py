"""What a roster must achieve."""

from dataclasses import dataclass
from typing import Any

from ..model.checks import non_negative, positive
from .units import duration, parse_duration, parse_share

_MEASURES = ("p_wait_over", "p_delay", "mean_wait")
# Below this, the solver's own error would decide the roster.
_SMALLEST_PROBABILITY = 1e-4


@dataclass(frozen=True)
class Target:
    """A ceiling on one measure of waiting, averaged over the arrivals of each interval.

    Waits are those of a customer who never leaves the line, so a customer who gives up does not
    improve the figure by doing so.

    Parameters
    ----------
    measure : str
        ``"p_wait_over"``, ``"p_delay"`` or ``"mean_wait"``.
    limit : float
        The most that the measure may be: a probability of at least 0.0001, or a time.
    wait_over : float, optional
        The threshold of ``"p_wait_over"``, in the model's unit of time.

    Raises
    ------
    ValueError
        If the measure is unknown, the limit is out of range, or the threshold is missing or
        not wanted.

    Examples
    --------
    >>> Target.parse("80%/15min")
    Target(measure='p_wait_over', limit=0.2, wait_over=0.25)
    >>> print(Target("mean_wait", 0.05))
    a mean wait of at most 3 minutes
    """

    measure: str
    limit: float
    wait_over: float | None = None

    def __post_init__(self) -> None:
        if self.measure not in _MEASURES:
            raise ValueError(f"measure must be one of {', '.join(_MEASURES)}, not {self.measure!r}")
        positive("the target's limit", self.limit)
        if self.measure != "mean_wait" and not _SMALLEST_PROBABILITY <= self.limit < 1:
            raise ValueError(
                f"a target must let from 0.01% to under 100% wait, not {self.limit:.4%}"
            )
        if (self.wait_over is None) == (self.measure == "p_wait_over"):
            raise ValueError('wait_over goes with the measure "p_wait_over", and with no other')
        if self.wait_over is not None:
            non_negative("wait_over", self.wait_over)

    @classmethod
    def parse(cls, text: str) -> "Target":
        """Read ``80%/10min``, ``delay=20%`` or ``wait=2min``, for a model that runs in hours."""
        name, equals, value = (part.strip() for part in text.lower().partition("="))
        if equals and name == "delay":
            return cls("p_delay", parse_share(value))
        if equals and name == "wait":
            return cls("mean_wait", parse_duration(value, "the target's mean wait"))
        share, slash, wait = text.partition("/")
        if equals or not slash:
            raise ValueError(
                f"the target must look like 80%/10min, delay=20% or wait=2min, not {text!r}"
            )
        within = parse_duration(wait, "the target's wait")
        return cls("p_wait_over", round(1 - parse_share(share), 12), within)

    @property
    def allowed_wait(self) -> float:
        """The threshold or the mean wait that the target names; 0 for the probability of delay."""
        return self.limit if self.measure == "mean_wait" else self.wait_over or 0.0

    def __str__(self) -> str:
        if self.measure == "mean_wait":
            return f"a mean wait of at most {duration(self.limit)}"
        if self.wait_over is None:
            return f"at most {100 * self.limit:.6g}% having to wait"
        return f"{100 * (1 - self.limit):.6g}% served within {duration(self.wait_over)}"


def as_target(target: Any) -> Target:
    """Accept a target or its text."""
    if isinstance(target, str):
        return Target.parse(target)
    if not isinstance(target, Target):
        raise TypeError(f"target must be a Target or text such as '80%/10min', not {target!r}")
    return target
