"""Turn a value from the command line or from Python into its option's type, or refuse it."""

import datetime
import math
import operator
import os
import reprlib
from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral, Number
from typing import Any

import numpy as np

from ergtrans.errors import UsageError

_LIMITS = {
    "least": ("at least", operator.ge),
    "most": ("at most", operator.le),
    "above": ("above", operator.gt),
    "below": ("below", operator.lt),
}
# A larger count means the same, and would not fit an array's index.
_LARGEST_COUNT = 10**18


def flag(name: str) -> str:
    return "--" + name.rstrip("_").replace("_", "-")


def checked_switch(name: str, value: Any) -> bool:
    if isinstance(value, Integral | np.bool_) and value in (0, 1):
        return bool(value)
    raise _wrong_type(name, "True or False", value)


def checked_choice(name: str, value: Any, choices: Sequence[str]) -> str:
    if isinstance(value, str) and value in choices:
        return value
    raise UsageError(f"{flag(name)} {value} is not known. Choose from {', '.join(choices)}.")


def checked_number(name: str, value: Any, whole: bool, limits: Mapping[str, float]) -> float:
    number = _as_float(value)
    within = all(_LIMITS[side][1](number, limit) for side, limit in limits.items())
    if not math.isfinite(number) or not within or (whole and not number.is_integer()):
        wanted = "a whole number" if whole else "a number"
        if limits:
            sides = (f"{_LIMITS[side][0]} {limit:g}" for side, limit in limits.items())
            wanted += ", " + " and ".join(sides)
        raise UsageError(f"{flag(name)} must be {wanted}, not {value}.")
    if not whole:
        return number
    if name != "seed":
        return min(int(number), _LARGEST_COUNT)
    # A long seed has more digits than a float holds.
    return int(value) if str(value).isdecimal() else int(number)


def checked_number_or_word(name: str, value: Any) -> Any:
    if isinstance(value, str | Number):
        return value
    raise _wrong_type(name, "a number or a word", value)


def checked_pair(name: str, value: Any, limits: Mapping[str, float]) -> tuple[float, ...]:
    ends = list(value) if _is_collection(value) else []
    if len(ends) != 2:
        raise UsageError(f"{flag(name)} takes two numbers, LOW and HIGH.")
    return tuple(checked_number(name, end, False, limits) for end in ends)


def checked_text(name: str, value: Any) -> str:
    if isinstance(value, str | os.PathLike):
        return os.fsdecode(value)
    raise _wrong_type(name, "text", value)


def checked_period(name: str, value: Any) -> str:
    if _is_label(value):
        return str(value)
    raise _wrong_type(name, "a period, such as '2020Q1', a year or a date", value)


def checked_texts(name: str, value: Any) -> tuple[str, ...]:
    """A mapping gives OLD=NEW, and a pair within a list FROM:TO."""
    if isinstance(value, Mapping):
        return tuple(f"{old}={new}" for old, new in value.items())
    texts = []
    for item in value if _is_collection(value) else [value]:
        if isinstance(item, tuple | list):
            texts.append(":".join(map(str, item)))
        elif _is_label(item) or isinstance(item, os.PathLike):
            texts.append(str(item))
        else:
            raise _wrong_type(name, "text, or a list of texts", value)
    return tuple(texts)


def checked_table(name: str, value: Any) -> Any:
    """What else is no table shows when it is read."""
    if value is None or isinstance(value, Number | np.bool_ | bytes | set) or callable(value):
        raise _wrong_type(name, "a path or a table", value)
    return value


def _as_float(value: Any) -> float:
    # True would count as 1, which `seasonal=True` does not mean.
    if value is True or _is_collection(value):
        return math.nan
    try:
        return float(value)
    except (TypeError, ValueError, OverflowError):
        return math.nan


def _is_collection(value: Any) -> bool:
    is_scalar = isinstance(value, str | bytes) or getattr(value, "ndim", None) == 0
    return isinstance(value, Iterable) and not is_scalar


def _is_label(value: Any) -> bool:
    """Whether the value's text can name a series or a period."""
    is_pandas_period = hasattr(value, "to_timestamp") and not _is_collection(value)
    is_plain = isinstance(value, str | Number | datetime.date | np.datetime64)
    return is_pandas_period or (is_plain and not isinstance(value, bool))


def _wrong_type(name: str, wanted: str, value: Any) -> UsageError:
    """Only Python can pass a wrong type, so the message names the keyword."""
    return UsageError(f"{name} must be {wanted}, not {reprlib.repr(value)}.")
