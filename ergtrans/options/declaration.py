"""How an option is declared: as a field of a group, from which all else follows.

Its flag, environment variables, Python keyword, help and entry in the manual are all derived.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from enum import Enum, auto
from functools import cache, cached_property
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin

from ergtrans.options import checks
from ergtrans.options.checks import checked_number as checked_number
from ergtrans.options.checks import flag as flag

# A repeatable option.
Texts = tuple[str, ...]
# A file to read; in Python also a DataFrame or a mapping.
TableLike = Any


def option(default: Any, help: str, metavar: str | None = None, **limits: float) -> Any:
    """Declare a field of a group. `limits` may hold `least`, `most`, `above` and `below`."""
    return field(default=default, metadata={"help": help, "metavar": metavar, "limits": limits})


def listed(items: Texts) -> list[str]:
    """The entries of a repeatable option that also takes commas."""
    return [text.strip() for item in items for text in item.split(",") if text.strip()]


class Kind(Enum):
    SWITCH = auto()
    CHOICE = auto()
    WHOLE = auto()
    NUMBER = auto()
    NUMBER_OR_WORD = auto()  # such as N|auto, which its group checks
    PAIR = auto()
    TEXT = auto()
    PERIOD = auto()
    TEXTS = auto()
    TABLE = auto()


_KINDS: dict[Any, Kind] = {
    bool: Kind.SWITCH,
    int: Kind.WHOLE,
    float: Kind.NUMBER,
    tuple[float, float]: Kind.PAIR,
    str: Kind.TEXT,
    Texts: Kind.TEXTS,
    TableLike: Kind.TABLE,
}


@dataclass(frozen=True)
class Option:
    """What a group declares about one of its options."""

    name: str
    type: Any
    default: Any
    help: str
    metavar: str | None
    limits: Mapping[str, float]

    @property
    def flag(self) -> str:
        return flag(self.name)

    @cached_property
    def alternatives(self) -> list[Any]:
        """The types that a value may have, None aside."""
        if get_origin(self.type) in (Union, UnionType):
            return [member for member in get_args(self.type) if member is not NoneType]
        return [self.type]

    @cached_property
    def kind(self) -> Kind:
        if len(self.alternatives) > 1:
            return Kind.NUMBER_OR_WORD
        if get_origin(self.alternatives[0]) is Literal:
            return Kind.CHOICE
        if self.metavar == "PERIOD":
            return Kind.PERIOD
        return _KINDS[self.alternatives[0]]

    @property
    def choices(self) -> tuple[str, ...]:
        return get_args(self.alternatives[0]) if self.kind is Kind.CHOICE else ()

    @property
    def description(self) -> str:
        if self.choices:
            return f"{self.help} One of {', '.join(self.choices)}."
        return self.help

    def checked(self, value: Any) -> Any:
        """The value in the option's own type, whether it came as text or from Python."""
        match self.kind:
            case Kind.SWITCH:
                return checks.checked_switch(self.name, value)
            case Kind.CHOICE:
                return checks.checked_choice(self.name, value, self.choices)
            case Kind.WHOLE | Kind.NUMBER:
                return checked_number(self.name, value, self.kind is Kind.WHOLE, self.limits)
            case Kind.NUMBER_OR_WORD:
                return checks.checked_number_or_word(self.name, value)
            case Kind.PAIR:
                return checks.checked_pair(self.name, value, self.limits)
            case Kind.TEXT:
                return checks.checked_text(self.name, value)
            case Kind.PERIOD:
                return checks.checked_period(self.name, value)
            case Kind.TEXTS:
                return checks.checked_texts(self.name, value)
            case Kind.TABLE:
                return checks.checked_table(self.name, value)


@dataclass(frozen=True)
class Options:
    """A group of options, whose docstring is its title. Values are checked on construction."""

    # The options that the user named, as opposed to defaults.
    given: frozenset[str] = field(default=frozenset(), compare=False, kw_only=True)

    @classmethod
    @cache
    def declared(cls) -> list[Option]:
        return [
            Option(item.name, item.type, item.default, **item.metadata)
            for item in fields(cls)
            if item.metadata
        ]

    @classmethod
    def names(cls) -> list[str]:
        return [declared.name for declared in cls.declared()]

    def __post_init__(self) -> None:
        for declared in self.declared():
            value = getattr(self, declared.name)
            if value is not None and value is not declared.default:
                self._set(declared.name, declared.checked(value))

    def _whole(self, name: str, **limits: float) -> int:
        return int(checked_number(name, getattr(self, name), True, limits))

    def _set(self, name: str, value: object) -> None:
        object.__setattr__(self, name, value)
