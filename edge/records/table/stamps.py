"""Times written as text: a time of day, with or without a date and a zone."""

import calendar
import re
from datetime import date
from typing import NamedTuple

DAY_S = 86_400
_CLOCK = re.compile(
    r"(?<![\d:])(\d{1,2}):(\d{1,2})(?::(\d{1,2}))?(?:[.,](\d+)|:(\d{1,3})(?!\d))?\s*(?:([AP])\.?M\.?)?"
    r"\s*(?:(Z|UTC|GMT)?\s*(?:([-+])(\d\d?):?(\d\d)?)?)",
    re.IGNORECASE,
)
_MONTHS = {calendar.month_abbr[month].lower(): month for month in range(1, 13)}
_EPOCH = date(1970, 1, 1)


class Clock(NamedTuple):
    seconds: float
    """Since midnight, in UTC if a zone is given."""
    zoned: bool
    period_s: int
    """When it starts again: a spreadsheet may have cut it down to minutes and seconds."""
    rest: str


def clock(cell: str) -> Clock | None:
    match = _CLOCK.search(cell)
    if match is None:
        return None
    first, second, third, fraction, millis, half, named, sign, zone_h, zone_min = match.groups()
    # Without seconds, 12:30.5 is minutes and seconds, and 12:30 is hours and minutes.
    short = third is None and fraction is not None
    hour, minute, whole = (
        (0, int(first), int(second)) if short else (int(first), int(second), int(third or 0))
    )
    if half:
        hour = hour % 12 + 12 * (half.upper() == "P")
    zone_s = (int(zone_h or 0) * 3600 + int(zone_min or 0) * 60) * (-1 if sign == "-" else 1)
    part_s = float(f"0.{fraction}") if fraction else int(millis or 0) / 1000
    seconds = hour * 3600 + minute * 60 + whole + part_s - zone_s
    rest = f"{cell[: match.start()]} {cell[match.end() :]}"
    return Clock(seconds, bool(named or sign), 3600 if short else DAY_S, rest)


def midnight_s(text: str) -> int | None:
    """The Unix time of a date. None if there is none, or if its day and month could be either way round."""
    parts = _date_parts(text)
    try:
        return (date(*parts) - _EPOCH).days * DAY_S if parts and 1900 <= parts[0] <= 2200 else None
    except ValueError:
        return None


def _date_parts(text: str) -> tuple[int, int, int] | None:
    if match := re.search(r"(?<!\d)(\d{4})[-/.](\d\d?)[-/.](\d\d?)|(?<!\d)(\d{4})(\d\d)(\d\d)(?!\d)", text):
        year, month, day = (int(part) for part in match.groups() if part)
        return year, month, day
    if match := re.search(r"(?<!\d)(\d\d?)([-/.])(\d\d?)\2(\d{4})", text):
        first, second, year = int(match[1]), int(match[3]), int(match[4])
        if first > 12 or first == second or match[2] == ".":
            return year, second, first
        return (year, first, second) if second > 12 else None
    months = [_MONTHS[word[:3]] for word in re.findall("[a-z]+", text.lower()) if word[:3] in _MONTHS]
    numbers = sorted(map(int, re.findall(r"\d{1,4}", text)))
    return (numbers[1], months[0], numbers[0]) if months and len(numbers) == 2 else None
