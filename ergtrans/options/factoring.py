"""The options that `factors` and `backtest` share."""

from dataclasses import dataclass
from typing import Literal

from ergtrans.errors import UsageError
from ergtrans.options.declaration import Options, Texts, listed, option

PAPER_SPECS = ("tcode", "boxcox", "ergodic")
SPECS = (*PAPER_SPECS, "log", "level", "guerrero")
TABLE = "table"  # the spec that --using adds


@dataclass(frozen=True)
class Factoring(Options):
    """Factor model"""

    spec: Texts = option(
        (),
        "tcode, boxcox, ergodic, log, level or guerrero. Repeatable. Default: the first three.",
        "SPEC",
    )
    factors: int | str = option(3, "Number of factors, or auto for Bai and Ng's IC_p2.", "K|auto")
    max_factors: int = option(8, "The most that auto may choose.", "K", least=1, most=30)
    loadings: Literal["fixed", "free"] = option(
        "fixed",
        "Keep the loadings at their principal components, as statsmodels does, or fit them.",
    )
    max_iterations: int = option(500, "The most EM iterations.", "N", least=1)
    outliers: float = option(
        10.0, "Blank values more than K interquartile ranges from the median.", "K", above=0
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.factors != "auto":
            self._set("factors", self._whole("factors", least=1, most=30))
        if unknown := set(listed(self.spec)) - {*SPECS, TABLE}:
            raise UsageError(f"--spec {min(unknown)} is not known. Choose from {', '.join(SPECS)}.")

    def specs(self, has_table: bool) -> list[str]:
        """In the order of their rows."""
        named = listed(self.spec) if self.spec else list(PAPER_SPECS)
        if TABLE in named and not has_table:
            raise UsageError("the spec table is that of a saved λ table. Name it with --using.")
        specs = [spec for spec in SPECS if spec in named]
        return [*specs, TABLE] if has_table else specs
