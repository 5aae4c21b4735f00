"""How an option is declared, tidied and checked."""

import math
import os
from collections.abc import Mapping
from dataclasses import Field, dataclass, field, fields
from typing import Any, Literal, Self, get_args, get_origin

from ergtrans.errors import UsageError

Texts = tuple[str, ...]
# A path on the command line; in Python also a DataFrame or a mapping.
TableLike = Any


def option(default: Any, help: str, metavar: str | None = None, **limits: float) -> Any:
    """`limits` may hold `least`, `most`, `above` and `below`."""
    return field(default=default, metadata={"help": help, "metavar": metavar, "limits": limits})


def described(item: Field[Any]) -> str:
    """An option's help, with its choices."""
    choices = get_args(item.type) if get_origin(item.type) is Literal else ()
    return item.metadata["help"] + f" One of {', '.join(choices)}." * bool(choices)


def flag(name: str) -> str:
    return "--" + name.rstrip("_").replace("_", "-")


@dataclass(frozen=True)
class Options:
    """A group of options. Values are tidied and checked on construction."""

    # The options that the user named, as opposed to defaults.
    given: frozenset[str] = field(default=frozenset(), compare=False, kw_only=True)

    @classmethod
    def names(cls) -> list[str]:
        return [item.name for item in fields(cls) if item.metadata]

    @classmethod
    def take(cls, keywords: dict[str, Any]) -> Self:
        """Build the group from, and remove, its own entries of `keywords`."""
        own = {name: keywords.pop(name) for name in cls.names() if name in keywords}
        own = {name: value for name, value in own.items() if value is not None}
        return cls(**own, given=frozenset(own))

    def __post_init__(self) -> None:
        for item in fields(self):
            value = getattr(self, item.name)
            if not item.metadata or value is None:
                continue
            if item.type == Texts:
                self._set(item.name, _texts(value))
            elif get_origin(item.type) is Literal and value not in get_args(item.type):
                choices = ", ".join(get_args(item.type))
                raise UsageError(f"{flag(item.name)} {value} is not known. Choose from {choices}.")
            elif item.metadata["limits"]:
                whole = int in (item.type, *get_args(item.type))
                self._set(
                    item.name, checked_number(item.name, value, whole, item.metadata["limits"])
                )

    def _whole(self, name: str, **limits: float) -> int:
        return int(checked_number(name, getattr(self, name), True, limits))

    def _set(self, name: str, value: object) -> None:
        object.__setattr__(self, name, value)


def _texts(value: Any) -> Texts:
    if isinstance(value, Mapping):
        return tuple(f"{old}={new}" for old, new in value.items())
    if isinstance(value, str | os.PathLike | int | float):
        return (str(value),)
    return tuple(":".join(map(str, v)) if isinstance(v, tuple | list) else str(v) for v in value)


def checked_number(name: str, value: Any, whole: bool, limits: Mapping[str, float]) -> float:
    try:
        number = float(value)
    except (TypeError, ValueError):
        number = math.nan
    closed = limits.get("least", -math.inf) <= number <= limits.get("most", math.inf)
    if closed and limits.get("above", -math.inf) < number < limits.get("below", math.inf):
        if not whole:
            return number
        if number.is_integer():
            # A long seed has more digits than a float holds.
            return int(value) if str(value).isdecimal() else int(number)
    words = {"least": "at least", "most": "at most", "above": "above", "below": "below"}
    span = " and ".join(f"{words[key]} {limit:g}" for key, limit in limits.items())
    raise UsageError(f"{flag(name)} must be a {'whole ' * whole}number, {span}, not {value}.")
