"""One date, as people write it. Whether 1/2/03 has its day first is left to the whole column."""

import datetime
import re
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ergtrans.numerics.arrays import Array, Bools, Ints

_MONTH_NAMES = (
    "january januar janvier enero gennaio janeiro januari jänner janv jän ene gen",
    "february februar février fevrier febrero febbraio fevereiro februari févr fév fev",
    "march märz maerz mars marzo março maart mrz mär mrt",
    "april avril abril aprile avr abr",
    "may mai mayo maggio maio mei mag",
    "june juni juin junio giugno junho giu",
    "july juli juillet julio luglio julho juil lug",
    "august août aout agosto augustus ago",
    "september septembre septiembre settembre setembro sept set",
    "october oktober octobre octubre ottobre outubro okt ott out",
    "november novembre noviembre novembro",
    "december dezember décembre decembre diciembre dicembre dezembro dez déc dic",
)
MONTHS = {
    name: number
    for number, names in enumerate(_MONTH_NAMES, start=1)
    for name in (*names.split(), names[:3])  # the English name comes first, and is also cut short
}
ROMAN = {"i": 1, "ii": 2, "iii": 3, "iv": 4}
# The letter of a month, a quarter (trimestre, kwartaal) or a half (semester), and its length.
_MONTHS_IN_PART = {"m": 1, "q": 3, "t": 3, "k": 3, "h": 6, "s": 6}
_FILLERS = ("st", "nd", "rd", "th", "de")

_CLOCK = re.compile(
    r"(?:^|[t ,]+)(?P<hour>\d{1,2}):(?P<minute>\d\d)"
    r"(?::(?P<second>\d\d)(?:[.,](?P<fraction>\d+))?)? ?(?P<half>[ap]m)? ?"
    r"(?P<zone>z|utc|gmt|[+-]\d\d(?::?\d\d)?)?$"
)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +")
_TRIPLE = re.compile(r"(\d{1,4})([-/.]) ?(\d{1,2})\2 ?(\d{1,4})\.?")
_YEAR_MONTH = re.compile(r"(\d{4})[-/:_ ](\d{1,2})")
_MONTH_YEAR = re.compile(r"(\d{1,2})[-/](\d{4})")
_YEAR_PART = re.compile(r"(\d{4}|\d\d)[-/:_. ]*([mqtkhsw])[a-z]* ?0?(\d{1,2})")
_PART_YEAR = re.compile(r"(?:([mqthw])0?(\d{1,2})[-/:_. ']+|(\d)([qth])[-/ ]?)(\d{4}|\d\d)")
_QUARTER_YEAR = re.compile(r"(\d)(?:\.|st|nd|rd|th|er|e)? ?(?:quart|qtr|trim|kwart)[a-z.]* (\d{4})")
_YEAR_ROMAN = re.compile(r"(\d{4})[-:. ] ?(iv|i{1,3})")
_YEAR = re.compile(r"(?:x|yr|y|fy ?)?(\d{4})(?: \[yr\d{4}\]|[年년])?")
_EAST_ASIAN = re.compile(r"(\d{4})[年년] ?(\d{1,2})[月월] ?(?:(\d{1,2})[日일])?")
# Statistics Netherlands writes a month as 2020MM01, and a year as 2020JJ00.
_DUTCH = re.compile(r"(\d{4})(?:mm(\d\d)|jj00)")
_WEEK_AND_DAY = re.compile(r"(\d{4})-?w(\d\d)-?([1-7])")
_FROM_TO = re.compile(r"(\d{4}-\d\d-\d\d)/\d{4}-\d\d-\d\d")  # as pandas writes a week
_MONTH_TO_MONTH = re.compile(r"([^\W\d_]+)\.?(?: ?[-–] ?| to )([^\W\d_]+)\.? (\d{4})")
_YEAR_THEN_MONTHS = re.compile(r"(\d{4}):? (\D+)")
# What marks a period as provisional, revised, estimated or forecast, or points to a footnote.
_FOOTNOTE = re.compile(
    r"(?: ?(?:[*†‡¹²³]+|[(\[](?:[pref]|(?:note )?\d)[)\]])| [pref]| \d/|(?<=^\d{4})[pref])$"
)
_TOKENS = re.compile(r"\d+|[^\W\d_]+")


class Date(NamedTuple):
    """`fields` are year, month and day if `ordered`, and otherwise as they were written."""

    fields: tuple[int, int, int]
    ordered: bool = True
    months: int = 0  # the length of the period that it names; 0 for a day
    second: int = -1  # of the day, if it has a time
    utc_offset: int = 0
    microsecond: int = 0


@lru_cache(maxsize=1 << 16)
def parse_date(text: str) -> Date | None:
    if len(text) > 45:
        return None
    text = text.strip().lower()
    clock = _CLOCK.search(text) if ":" in text else None
    day = text[: clock.start()] if clock else text
    day = _WEEKDAY.sub("", day)
    date = _parse_day(day) or _parse_rarer(day)
    if date is None or clock is None:
        return date
    return _at_time(date, clock)


def _at_time(date: Date, clock: re.Match[str]) -> Date | None:
    hour, minute, second = (int(clock[part] or 0) for part in ("hour", "minute", "second"))
    if clock["half"]:
        hour = hour % 12 + (12 if clock["half"] == "pm" else 0)
    if hour > 24 or minute > 59 or second > 60:
        return None
    return date._replace(
        second=hour * 3600 + minute * 60 + second,
        utc_offset=_utc_offset(clock["zone"] or ""),
        microsecond=int((clock["fraction"] or "").ljust(6, "0")[:6]),
    )


def _utc_offset(zone: str) -> int:
    digits = re.sub(r"\D", "", zone).ljust(4, "0")
    seconds = int(digits[:2]) * 3600 + int(digits[2:]) * 60
    return -seconds if zone.startswith("-") else seconds


def _parse_day(text: str) -> Date | None:
    if match := _TRIPLE.fullmatch(text):
        first, _, middle, last = match.groups()
        if len(first) + len(last) > 6 or 3 in (len(first), len(last)):
            return None
        return Date((int(first), int(middle), int(last)), ordered=len(first) == 4)
    if match := _YEAR_MONTH.fullmatch(text):
        return _part_of_year(match[1], "m", match[2])
    if match := _MONTH_YEAR.fullmatch(text):
        return _part_of_year(match[2], "m", match[1])
    if match := _YEAR.fullmatch(text):
        return Date((int(match[1]), 1, 1), months=12)
    if match := _YEAR_ROMAN.fullmatch(text):
        return _part_of_year(match[1], "q", str(ROMAN[match[2]]))
    if match := _PART_YEAR.fullmatch(text):
        return _part_of_year(match[5], match[1] or match[4], match[2] or match[3])
    if match := _QUARTER_YEAR.fullmatch(text):
        return _part_of_year(match[2], "q", match[1])
    if match := _EAST_ASIAN.fullmatch(text):
        year, month, day = match.groups()
        return Date((int(year), int(month), int(day))) if day else _part_of_year(year, "m", month)
    if match := _DUTCH.fullmatch(text):
        return _part_of_year(match[1], "m", match[2]) if match[2] else _parse_day(match[1])
    if date := _with_month_name(_TOKENS.findall(text)):
        return date
    if match := _YEAR_PART.fullmatch(text):
        return _part_of_year(*match.groups())
    return None


def _parse_rarer(text: str) -> Date | None:
    if match := _WEEK_AND_DAY.fullmatch(text):
        return _iso_week(*map(int, match.groups()))
    if match := _FROM_TO.fullmatch(text):
        return _parse_day(match[1])
    if date := _with_two_months(text):
        return date
    unmarked = _FOOTNOTE.sub("", text)
    return _parse_day(unmarked) if unmarked != text else None


def _with_two_months(text: str) -> Date | None:
    """Such as Nov-Jan 2002. It is dated by its last month, to which the year belongs."""
    if match := _YEAR_THEN_MONTHS.fullmatch(text):
        text = f"{match[2]} {match[1]}"
    match = _MONTH_TO_MONTH.fullmatch(text)
    if match and match[1] in MONTHS and match[2] in MONTHS:
        return Date((int(match[3]), MONTHS[match[2]], 1))
    return None


def _part_of_year(year: str, letter: str, number: str) -> Date | None:
    if letter == "w":
        return _iso_week(int(year), int(number))
    length = _MONTHS_IN_PART[letter]
    month = (int(number) - 1) * length + 1
    return Date((int(year), month, 1), months=length) if 1 <= month <= 12 else None


def _iso_week(year: int, week: int, weekday: int = 1) -> Date | None:
    try:
        day = datetime.date.fromisocalendar(year, week, weekday)
    except ValueError:
        return None
    return Date((day.year, day.month, day.day))


def _with_month_name(tokens: list[str]) -> Date | None:
    words = [token for token in tokens if not token.isdecimal() and token not in _FILLERS]
    numbers = [token for token in tokens if token.isdecimal()]
    if len(words) != 1 or words[0] not in MONTHS or len(numbers) not in (1, 2):
        return None
    if len(numbers[0]) == 4:
        numbers.reverse()
    *day, year = numbers
    if len(year) not in (2, 4) or (day and len(day[0]) > 2):
        return None
    if day:
        return Date((int(year), MONTHS[words[0]], int(day[0])))
    return Date((int(year), MONTHS[words[0]], 1), months=1)


def to_stamps(year: Ints, month: Ints | int = 1, day: Ints | int = 1) -> tuple[Array, Bools]:
    """Midnight of each date, and which of them exist."""
    first = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    days = first.astype("datetime64[D]") + (day - 1)
    exists = (month >= 1) & (month <= 12) & (days.astype("datetime64[M]") == first) & (year > 0)
    return days.astype("datetime64[s]"), exists


def in_coarsest_unit(stamps: Array) -> Array:
    """The same instants in seconds, or in the first finer unit that holds them all."""
    if np.datetime_data(stamps.dtype)[0] not in ("ms", "us", "ns"):
        return stamps.astype("datetime64[s]", copy=False)
    for unit in ("s", "ms", "us"):
        coarse = stamps.astype(f"datetime64[{unit}]")
        if ((coarse == stamps) | np.isnat(stamps)).all():
            return coarse
    return stamps


def iso_texts(stamps: Array) -> list[str]:
    """Dates, with times if any has one. Numbered periods give their numbers."""
    if stamps.dtype.kind != "M":
        return [str(number) for number in stamps.tolist()]
    days = stamps.astype("datetime64[D]")
    return np.datetime_as_string(days if (days == stamps).all() else stamps).tolist()


def iso_stamps(texts: list[str]) -> Array | None:
    """NumPy's parser, for the usual column of one full ISO form: to the day, minute or second."""
    size = len(texts[0])
    if size not in (10, 16, 19) or set(map(len, texts)) != {size}:
        return None
    joined = "".join(texts).encode("ascii", "replace")
    letters = np.frombuffer(joined, dtype=np.uint8).reshape(-1, size)
    if (letters[:, [4, 7]] != ord("-")).any() or (letters[:, 13::3] != ord(":")).any():
        return None
    try:
        return np.array(texts, dtype="datetime64[s]")
    except ValueError:
        return None
