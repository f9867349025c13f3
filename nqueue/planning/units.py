"""Durations, shares and clock times as people write them. Durations are in hours."""

import re

_NUMBER = r"(\d+(?:\.\d*)?|\.\d+)"
_HOURS_IN = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1 / 3600),
    **dict.fromkeys(("m", "min", "mins", "minute", "minutes"), 1 / 60),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 1.0),
    **dict.fromkeys(("d", "day", "days"), 24.0),
}


def parse_duration(text: str, name: str = "a duration") -> float:
    """Read ``42min``, ``20 s`` or ``1h30min`` as hours. A bare number is refused."""
    part = rf"{_NUMBER}\s*([a-z]+)\s*"
    plain = text.strip().lower()
    parts = re.findall(part, plain) if re.fullmatch(f"(?:{part}){{1,4}}", plain) else []
    if not parts or any(unit not in _HOURS_IN for _, unit in parts):
        raise ValueError(f"{name} must be a time with a unit, as 20s, 42min or 1.5h, not {text!r}")
    return sum(float(number) * _HOURS_IN[unit] for number, unit in parts)


def parse_share(text: str) -> float:
    """Read ``80%`` or ``0.8``."""
    found = re.fullmatch(rf"{_NUMBER}\s*(%?)", text.strip())
    share = float(found[1]) / (100 if found[2] else 1) if found else -1.0
    if not 0 < share < 1:
        raise ValueError(f"a target's share must lie between 0% and 100%, as 80%, not {text!r}")
    return share


def parse_clock(text: str) -> float:
    """Read ``8``, ``8.5``, ``08:30`` or ``8:30 pm`` as hours after midnight."""
    pattern = r"(?:(\d{1,2}):([0-5]\d)(?::00)?|(\d{1,2}(?:\.\d|\.25|\.75)?))\s*(?:([ap])m)?"
    found = re.fullmatch(pattern, text.strip().lower())
    if found:
        hours = float(found[3]) if found[3] else int(found[1]) + int(found[2]) / 60
        if not found[4] and hours <= 24:
            return hours
        if found[4] and 1 <= hours < 13:
            return hours % 12 + 12 * (found[4] == "p")
    raise ValueError(f"{text!r} is not a time of day such as 08:30")


def parse_hours(text: str) -> tuple[float, float]:
    """Read ``8-18`` or ``22:00-06:00``. A closing time on the next day comes back above 24."""
    ends = re.split(r"-|–|\bto\b", text)
    if len(ends) != 2:
        raise ValueError(f"hours must be an opening and a closing time, as 8-17:30, not {text!r}")
    opening, closing = parse_clock(ends[0]) % 24, parse_clock(ends[1])
    return opening, closing + 24 * (closing <= opening)


def clock(hours: float) -> str:
    """Write hours after midnight as ``08:30``. The end of the day is ``24:00``."""
    minutes = round(hours * 60)
    minutes = minutes if minutes <= 1440 else (minutes - 1) % 1440 + 1
    return f"{minutes // 60:02d}:{minutes % 60:02d}"


def duration(hours: float) -> str:
    """Write hours to three figures in the unit that suits them: ``20 seconds``."""
    if hours == float("inf"):
        return "for ever"
    seconds = round(hours * 3600, 6)
    size, unit = (1, "second") if seconds < 60 else (60, "minute")
    if seconds >= 7200 or seconds == 3600:
        size, unit = 3600, "hour"
    number = f"{float(f'{round(seconds / size, 2):.3g}'):g}"
    return f"{number} {unit}{'' if number == '1' else 's'}"
