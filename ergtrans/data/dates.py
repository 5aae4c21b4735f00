"""One date, as people write it. Whether 1/2/03 has its day first is left to the whole column."""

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
    for name in (*names.split(), names[:3])
}
_ROMAN = {"i": 1, "ii": 2, "iii": 3, "iv": 4}
_SPANS = {"m": 1, "q": 3, "t": 3, "k": 3, "h": 6, "s": 6}

_CLOCK = re.compile(
    r"(?:^|[t ,]+)(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,]\d+)?)? ?([ap]m)? ?"
    r"(z|utc|gmt|[+-]\d\d(?::?\d\d)?)?$"
)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +")
_TRIPLE = re.compile(r"(\d{1,4})([-/.]) ?(\d{1,2})\2 ?(\d{1,4})\.?")
_YEAR_MONTH = re.compile(r"(\d{4})[-/:_ ](\d{1,2})")
_MONTH_YEAR = re.compile(r"(\d{1,2})[-/](\d{4})")
_YEAR_PART = re.compile(r"(\d{4}|\d\d)[-/:_. ]*([mqtkhsw])[a-z]* ?0?(\d{1,2})")
_PART_YEAR = re.compile(r"(?:([mqth])0?(\d{1,2})[-/:_. ']+|(\d)([qth])[-/ ]?)(\d{4}|\d\d)")
_YEAR_ROMAN = re.compile(r"(\d{4})[-:. ](iv|i{1,3})")
_YEAR = re.compile(r"(?:x|yr|y|fy ?)?(\d{4})(?: \[yr\d{4}\])?")
_TOKENS = re.compile(r"\d+|[^\W\d_]+")


class Date(NamedTuple):
    """`fields` are year, month and day if `ordered`, and otherwise as they were written."""

    fields: tuple[int, int, int]
    ordered: bool = True
    months: int = 0  # the length of the period that it names; 0 for a day
    second: int = -1  # of the day, if it has a time
    utc_offset: int = 0


@lru_cache(maxsize=1 << 16)
def parse_date(text: str) -> Date | None:
    if len(text) > 45:
        return None
    text = text.strip().lower()
    clock = _CLOCK.search(text) if ":" in text else None
    date = _parse_day(_WEEKDAY.sub("", text[: clock.start()] if clock else text))
    if date is None or clock is None:
        return date
    hour, minute, second = (int(part or 0) for part in clock.groups()[:3])
    if clock[4]:
        hour = hour % 12 + 12 * (clock[4] == "pm")
    if hour > 24 or minute > 59 or second > 60:
        return None
    zone = re.sub(r"\D", "", clock[5] or "").ljust(4, "0")
    offset = (int(zone[:2]) * 3600 + int(zone[2:]) * 60) * (-1 if "-" in (clock[5] or "") else 1)
    return date._replace(second=hour * 3600 + minute * 60 + second, utc_offset=offset)


def _parse_day(text: str) -> Date | None:
    if match := _TRIPLE.fullmatch(text):
        if len(match[1]) + len(match[4]) > 6 or 3 in (len(match[1]), len(match[4])):
            return None
        return Date((int(match[1]), int(match[3]), int(match[4])), ordered=len(match[1]) == 4)
    if match := _YEAR_MONTH.fullmatch(text):
        return _part_of_year(match[1], "m", match[2])
    if match := _MONTH_YEAR.fullmatch(text):
        return _part_of_year(match[2], "m", match[1])
    if match := _YEAR.fullmatch(text):
        return Date((int(match[1]), 1, 1), months=12)
    if match := _YEAR_ROMAN.fullmatch(text):
        return _part_of_year(match[1], "q", str(_ROMAN[match[2]]))
    if match := _PART_YEAR.fullmatch(text):
        return _part_of_year(match[5], match[1] or match[4], match[2] or match[3])
    named = _with_month_name(_TOKENS.findall(text))
    match = _YEAR_PART.fullmatch(text)
    return named or (_part_of_year(*match.groups()) if match else None)


def _part_of_year(year: str, letter: str, number: str) -> Date | None:
    if letter == "w":
        from datetime import date

        try:
            return Date(date.fromisocalendar(int(year), int(number), 1).timetuple()[:3])
        except ValueError:
            return None
    month = (int(number) - 1) * _SPANS[letter] + 1
    return Date((int(year), month, 1), months=_SPANS[letter]) if 1 <= month <= 12 else None


def _with_month_name(tokens: list[str]) -> Date | None:
    words = [t for t in tokens if not t.isdecimal() and t not in ("st", "nd", "rd", "th", "de")]
    numbers = [token for token in tokens if token.isdecimal()]
    if len(words) != 1 or words[0] not in MONTHS or len(numbers) not in (1, 2):
        return None
    if len(numbers[0]) == 4:
        numbers.reverse()
    if len(numbers[-1]) not in (2, 4) or (len(numbers) == 2 and len(numbers[0]) > 2):
        return None
    day = int(numbers[0]) if len(numbers) == 2 else 1
    return Date((int(numbers[-1]), MONTHS[words[0]], day), months=2 - len(numbers))


def to_stamps(year: Ints, month: Ints, day: Ints) -> tuple[Array, Bools]:
    """Midnight of each date, and which of them exist."""
    first = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    days = first.astype("datetime64[D]") + (day - 1)
    exists = (month >= 1) & (month <= 12) & (days.astype("datetime64[M]") == first) & (year > 0)
    return days.astype("datetime64[s]"), exists


def iso_texts(stamps: Array) -> list[str]:
    """Dates, with times if any has one. Numbered periods give their numbers."""
    if stamps.dtype.kind != "M":
        return [str(number) for number in stamps.tolist()]
    days = stamps.astype("datetime64[D]")
    return np.datetime_as_string(days if (days == stamps).all() else stamps).tolist()


def iso_stamps(texts: list[str]) -> Array | None:
    """NumPy's parser, for the usual column of one full ISO form."""
    size = len(texts[0])
    if size not in (10, 16, 19) or set(map(len, texts)) != {size}:
        return None
    marks = np.frombuffer("".join(texts).encode("ascii", "replace"), dtype=np.uint8).reshape(
        -1, size
    )
    if (marks[:, [4, 7]] != ord("-")).any() or (marks[:, 13::3] != ord(":")).any():
        return None
    try:
        return np.array(texts, dtype="datetime64[s]")
    except ValueError:
        return None
