"""The options of every command that estimates."""

from dataclasses import dataclass, replace
from typing import Literal, Self

from ergtrans.errors import UsageError
from ergtrans.options.declaration import Options, TableLike, Texts, checked_number, option

Spec = Literal["ergodic", "boxcox", "tcode"]
MAX_BOUND = 100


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
        self._set(
            "bounds", tuple(checked_number("bounds", end, False, limits) for end in self.bounds)
        )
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
    def keeps_codes(self) -> bool:
        """--previous names the codes, not a table."""
        return isinstance(self.previous, str) and self.previous == "tcode"

    def for_recipes_only(self) -> Self:
        """Without the robust interval, unless that decides which λ is applied."""
        return self if self.previous is not None else replace(self, brief=True)
