"""The options of every command that estimates."""

from dataclasses import dataclass, replace
from typing import Any, Literal, Self

from ergtrans.errors import UsageError
from ergtrans.options.declaration import Options, TableLike, Texts, checked_number, option

Spec = Literal["ergodic", "boxcox", "tcode", "guerrero"]
MAX_BOUND, MAX_ORDER, MAX_LAG = 100, 10, 100_000


@dataclass(frozen=True)
class Settings(Options):
    """Estimation"""

    auto: bool = option(
        False,
        "Choose the whole recipe: --seasonal auto --choose simple --nonpositive signed, and a "
        "model for any season. An option given beside it wins.",
    )
    spec: Spec = option(
        "ergodic",
        "λ from the differences, λ from the levels, the file's codes as they stand, or λ by "
        "Guerrero's method.",
    )
    order: str | int | None = option(
        None,
        "Number of differences for all series. Default: the tcode row, or else auto.",
        "N|auto",
    )
    seasonal: int | str = option(
        0, "One more difference, at this lag; or for each series that has a season.", "S|auto"
    )
    model: str = option(
        "iid",
        "iid, gaussian, arma(p,q), arma(p,q)(P,Q), garch, arma(p,q)+garch, robust or auto. "
        "arima(p,d,q) is arma after d more differences, which the recipe does not take.",
        "M",
    )
    drift: bool = option(True, "Increments have a free mean, not mean zero.")
    family: str = option(
        "boxcox",
        "boxcox for positive series, signed for any number, or share for values between 0 and a "
        "ceiling.",
        "NAME",
    )
    upper: float | None = option(
        None, "A share's ceiling. Default: 1 if the values allow it, else 100.", "X", above=0
    )
    choose: Literal["estimate", "simple", "code"] = option(
        "estimate",
        "Apply λ̂; or the first of the code, log and level that the data allow, failing which λ̂ "
        "(simple) or the likelier of log and level (code).",
    )
    overrides: TableLike = option(
        None,
        "A table of series (names or globs) and any of family, upper, order, seasonal, lambda "
        "and model.",
        "FILE",
    )
    power_only: bool = option(False, "Estimate λ on the differences, but take none in the recipe.")
    bounds: tuple[float, float] = option((0.0, 1.0), "Range of λ. Equal bounds fix it.", "LOW HIGH")
    jacobian: Literal["auto", "paper", "exact"] = option(
        "auto", "Which levels give the geometric mean. auto is paper, or exact with --seasonal."
    )
    normalize: bool = option(False, "Divide by θ^(λ−1), as the paper does.")
    brief: bool = option(False, "Leave the robust and fragility columns empty, for speed.")
    previous: TableLike = option(
        None, "Keep each λ of this table, or of the codes, until the data reject it.", "TABLE|tcode"
    )
    refit: Texts = option(
        (), "Give these series a new recipe, whatever --previous has. By name or glob.", "A,B*"
    )
    level: float = option(0.95, "Confidence level.", "P", above=0, below=1)
    nonpositive: Literal["keep", "signed", "shift", "error"] = option(
        "keep",
        "For a series with a value ≤ 0: keep its code, take the signed family, add a constant, "
        "or stop.",
    )
    start: str | None = option(None, "First period that estimation sees.", "PERIOD")
    end: str | None = option(None, "Last period that estimation sees.", "PERIOD")
    recent: int | None = option(None, "Estimate on the last N periods only.", "N", least=1)
    skip: Texts = option((), "Periods to leave out, such as 2020Q2:2020Q4. Repeatable.", "FROM:TO")

    def __post_init__(self) -> None:
        self._spell_out_periods()
        super().__post_init__()
        if self.order not in (None, "auto"):
            self._set("order", self._whole("order", least=0, most=MAX_ORDER))
        if self.seasonal != "auto":
            self._set("seasonal", self._whole("seasonal", least=0, most=MAX_LAG))
        limits = {"least": -MAX_BOUND, "most": MAX_BOUND}
        low, high = (checked_number("bounds", end, False, limits) for end in self.bounds)
        if low > high:
            raise UsageError("--bounds takes the lower bound first.")
        self._set("bounds", (low, high))
        self._set("model", "".join(self.model.lower().split()))
        self._refuse_conflicts()

    def _spell_out_periods(self) -> None:
        """A pandas Period prints as 2005Q4 even where its year ends in March."""
        self._set("start", _first_moment(self.start))
        self._set("end", _last_moment(self.end))
        skipped: Any = [self.skip] if _is_offset_period(self.skip) else self.skip
        if isinstance(skipped, list | tuple):
            self._set("skip", tuple(_spelled_range(item) for item in skipped))

    def _refuse_conflicts(self) -> None:
        if self.recent and self.start:
            raise UsageError("--recent and --start both set the first period. Give one of them.")
        if self.previous is not None and self.spec == "tcode":
            raise UsageError("--spec tcode estimates no λ, so --previous has nothing to keep.")
        if self.choose != "estimate" and not self.has_robust_interval:
            cause = "--brief" if self.brief else "--spec guerrero"
            raise UsageError(
                f"--choose {self.choose} needs the robust interval, which {cause} does not give. "
                "Drop one of them."
            )
        if self.upper is not None and self.family != "share" and self.overrides is None:
            raise UsageError("--upper is the ceiling of a share. Add --family share.")

    def is_open(self, name: str) -> bool:
        """Neither the command line nor the environment has set the option."""
        return name not in self.given and getattr(self, name) == getattr(type(self), name)

    @property
    def has_robust_interval(self) -> bool:
        return not self.brief and self.spec != "guerrero"

    @property
    def seeks_season(self) -> bool:
        return self.seasonal == "auto" or (self.auto and self.is_open("seasonal"))

    @property
    def choice(self) -> str:
        """--choose, after --auto."""
        by_auto = self.auto and self.is_open("choose") and self.has_robust_interval
        return "simple" if by_auto else self.choose

    @property
    def policy(self) -> str:
        """--nonpositive, after --auto."""
        return "signed" if self.auto and self.is_open("nonpositive") else self.nonpositive

    @property
    def keeps_codes(self) -> bool:
        """--previous names the codes, not a table."""
        return isinstance(self.previous, str) and self.previous == "tcode"

    def for_recipes_only(self) -> Self:
        """Without the robust interval, unless that decides which λ is applied."""
        decides = self.previous is not None or self.choice != "estimate"
        return self if decides else replace(self, brief=True)

    def for_curves(self) -> Self:
        """For fitting again what has been estimated, only to see the profile."""
        return replace(self, brief=True, choose="estimate", previous=None, given=frozenset())


def _is_offset_period(value: Any) -> bool:
    """A pandas Period whose text is not that of a calendar year, quarter, month or day."""
    plain = ("Y-DEC", "A-DEC", "Q-DEC", "M", "D")
    return hasattr(value, "end_time") and getattr(value, "freqstr", "D") not in plain


def _first_moment(value: Any) -> Any:
    return value.start_time.isoformat() if _is_offset_period(value) else value


def _last_moment(value: Any) -> Any:
    return value.end_time.floor("s").isoformat() if _is_offset_period(value) else value


def _spelled_range(item: Any) -> Any:
    ends = (item, item) if _is_offset_period(item) else item
    if isinstance(ends, list | tuple) and len(ends) == 2:
        return _first_moment(ends[0]), _last_moment(ends[1])
    return item
