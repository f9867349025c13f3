"""The options that settle what a file leaves open, and how messages name them."""

# Every option takes text, so that a command line or a notebook can pass it on unchanged.
OPTIONS = {
    "time_column": "column of arrival times or interval starts, by name or number (from 1)",
    "date_column": "column of dates, where date and time are apart",
    "count_column": "column of counts (several: 'Answered+Abandoned'), or 'none' if each row "
    "is one arrival",
    "date_order": "dmy, mdy or ymd, where the dates do not show it",
    "interval_label": "start or end: which end of its interval a count's time gives",
    "where": "keep only matching rows, as 'Queue=Sales' or 'Queue=Sales|Support;Site=Leeds'",
    "sheet": "sheet of a workbook, by name or number (from 1), or 'all'",
    "encoding": "encoding of a text file, such as cp1252",
    "timezone": "the service's time zone, such as Europe/London",
    "first_day": "ignore rows before this date, as 2024-03-04",
    "last_day": "ignore rows after this date",
    "empty_days": "skip (not observed) or zero (open, but nobody came): days with no arrival",
    "duplicates": "keep or drop: rows that repeat an earlier row exactly",
    "unreadable": "skip: go on however many rows cannot be read",
}
CHOICES = {
    "date_order": ("dmy", "mdy", "ymd"),
    "interval_label": ("start", "end"),
    "empty_days": ("skip", "zero"),
    "duplicates": ("keep", "drop"),
    "unreadable": ("skip",),
}


def option(name: str, *values: str) -> str:
    """Name an option as both the library and the command spell it."""
    setting = f" to {' or '.join(map(quote, values))}" if values else ""
    return f"set {name} (--{name.replace('_', '-')}){setting}"


def quote(value: object, limit: int = 60) -> str:
    """Show a user's text on one short line."""
    text = str(value)
    return repr(text if len(text) <= limit else text[: limit - 3] + "...")
