"""Every shared option, declared once. The command line and the Python functions both use these."""

import math
import os
from collections.abc import Mapping
from dataclasses import Field, dataclass, field, fields
from typing import Any, Literal, Self, get_args, get_origin

from ergtrans.errors import UsageError

Spec = Literal["ergodic", "boxcox", "tcode"]
Calendar = Literal[
    "auto", "rows", "intraday", "daily", "business", "trading", "weekly", "monthly", "quarterly",
    "half-yearly", "annual",
]  # fmt: skip
Texts = tuple[str, ...]
# A path on the command line; in Python also a DataFrame or a mapping.
TableLike = Any
MAX_BOUND = 100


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
                self._set(item.name, _number(item.name, value, whole, item.metadata["limits"]))

    def _whole(self, name: str, **limits: float) -> int:
        return int(_number(name, getattr(self, name), True, limits))

    def _set(self, name: str, value: object) -> None:
        object.__setattr__(self, name, value)


def _texts(value: Any) -> Texts:
    if isinstance(value, Mapping):
        return tuple(f"{old}={new}" for old, new in value.items())
    if isinstance(value, str | os.PathLike | int | float):
        return (str(value),)
    return tuple(":".join(map(str, v)) if isinstance(v, tuple | list) else str(v) for v in value)


def _number(name: str, value: Any, whole: bool, limits: Mapping[str, float]) -> float:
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


@dataclass(frozen=True)
class Settings(Options):
    """Estimation"""

    spec: Spec = option(
        "ergodic", "λ from the differences, λ from the levels, or the file's codes as they stand."
    )
    order: str | int | None = option(
        None,
        "Number of differences for all series. Default: the tcode row, or else auto.",
        "N|auto",
    )
    seasonal: int = option(0, "One more difference, at this lag.", "S", least=0, most=100_000)
    model: str = option(
        "iid", "iid, gaussian, arma(p,q), garch, arma(p,q)+garch, robust or auto.", "M"
    )
    bounds: tuple[float, float] = option((0.0, 1.0), "Range of λ. Equal bounds fix it.", "LOW HIGH")
    jacobian: Literal["auto", "paper", "exact"] = option(
        "auto", "Which levels give the geometric mean. auto is paper, or exact with --seasonal."
    )
    normalize: bool = option(False, "Divide by θ^(λ−1), as the paper does.")
    brief: bool = option(False, "Leave the robust and fragility columns empty, for speed.")
    previous: TableLike = option(
        None, "Keep each λ of this table, or of the codes, until the data reject it.", "TABLE|tcode"
    )
    level: float = option(0.95, "Confidence level.", "P", above=0, below=1)
    nonpositive: Literal["keep", "shift", "error"] = option(
        "keep", "For a series with a value ≤ 0: keep its code, add a constant, or stop."
    )
    start: str | None = option(None, "First period that estimation sees.", "PERIOD")
    end: str | None = option(None, "Last period that estimation sees.", "PERIOD")
    recent: int | None = option(None, "Estimate on the last N periods only.", "N", least=1)
    skip: Texts = option((), "Periods to leave out, such as 2020Q2:2020Q4. Repeatable.", "FROM:TO")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.order not in (None, "auto"):
            self._set("order", self._whole("order", least=0, most=10))
        if len(self.bounds) != 2:
            raise UsageError("--bounds takes two numbers, LOW and HIGH.")
        limits = {"least": -MAX_BOUND, "most": MAX_BOUND}
        self._set("bounds", tuple(_number("bounds", end, False, limits) for end in self.bounds))
        if self.bounds[0] > self.bounds[1]:
            raise UsageError("--bounds takes the lower bound first.")
        self._set("model", "".join(self.model.lower().split()))
        for name in ("start", "end"):
            if getattr(self, name) is not None:
                self._set(name, str(getattr(self, name)))
        if self.recent and self.start:
            raise UsageError("--recent and --start both set the first period. Give one of them.")
        if self.previous is not None and self.spec == "tcode":
            raise UsageError("--spec tcode estimates no λ, so --previous has nothing to keep.")

    @property
    def first_period(self) -> str | None:
        return f"last {self.recent}" if self.recent else self.start

    @property
    def exact_jacobian(self) -> bool:
        return self.jacobian == "exact" or (self.jacobian == "auto" and self.seasonal > 0)


@dataclass(frozen=True)
class Reading(Options):
    """Input"""

    columns: Texts = option((), "Only these series, by name or glob.", "A,B*")
    exclude: Texts = option((), "Not these series, by name or glob.", "A,B*")
    tcodes: TableLike = option(None, "A table of series and their tcodes.", "FILE")
    layout: Literal["auto", "wide", "long", "rows"] = option(
        "auto", "A column a series, a row a value, or a row a series."
    )
    calendar: Calendar = option(
        "auto",
        "Which dates are neighbours.",
    )
    time_column: str | None = option(
        None, "The column of dates (YEAR,MONTH if split), or none.", "NAME"
    )
    id_column: Texts = option((), "In long form or rows, what names the series.", "NAME")
    value_column: Texts = option((), "In long form, the column of values.", "NAME")
    date_order: Literal["auto", "dmy", "mdy", "ymd"] = option("auto", "How to read 01/02/03.")
    decimal: Literal["auto", "point", "comma"] = option("auto", "The decimal mark.")
    missing: Texts = option((), "Another code for a missing value. Repeatable.", "CODE")
    delimiter: str | None = option(None, "What separates cells; tab for a tab.", "CHAR")
    encoding: str | None = option(None, "The text encoding, such as cp1250.", "NAME")
    header_row: int | None = option(
        None, "The line that holds the names, or 0 for none.", "N", least=0
    )
    sheet: str | None = option(None, "The sheet of a workbook, or the file in a zip.", "NAME")
    max_cells: int = option(300_000_000, "Most cells to hold in memory.", "N", least=1)
    max_line: int = option(64_000_000, "Longest line, in bytes.", "BYTES", least=1)
    max_unpacked: int = option(2_000_000_000, "Largest size once unpacked.", "BYTES", least=1)

    def for_side_table(self) -> "Reading":
        """The options that also hold for a λ table or a list of codes."""
        return Reading(
            max_cells=self.max_cells, max_line=self.max_line, max_unpacked=self.max_unpacked
        )


@dataclass(frozen=True)
class Matching(Options):
    """Matching series to a table"""

    rename: Texts = option(
        (), "Follow a renamed series. Repeatable; or a file of old and new names.", "OLD=NEW"
    )


@dataclass(frozen=True)
class Saved(Matching):
    """Saved λ table"""

    using: TableLike = option(None, "The λ table that decides each transformation.", "TABLE")
    unknown: Literal["error", "estimate", "drop"] = option(
        "error", "What to do with a series that the table lacks."
    )


@dataclass(frozen=True)
class Workers(Options):
    """Workers"""

    jobs: int | None = option(
        None, "Local workers. Default: all cores, where that pays.", "N", least=1, most=4096
    )
    cluster: str | None = option(None, "Run on this Dask scheduler.", "ADDRESS")
