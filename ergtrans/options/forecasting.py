"""The options of `forecast`."""

from dataclasses import dataclass
from typing import Literal

from ergtrans.errors import UsageError
from ergtrans.options.checks import checked_number
from ergtrans.options.declaration import Options, Texts, listed, option

AVERAGE = "average"
MOST_STEPS = 1_000
_RAREST_SHARE = 0.0001


@dataclass(frozen=True)
class Forecasting(Options):
    """Forecast"""

    horizon: int = option(
        12, "How many periods to forecast, after each series' last.", "H", least=1, most=MOST_STEPS
    )
    model: str = option(
        AVERAGE, "average, over λ and over many models; or any model of estimate.", "M"
    )
    quantiles: Texts = option(
        (), "Each gets a column. Repeatable, or with commas. Default: 0.05,0.95.", "P"
    )
    mean: bool = option(False, "Add the mean, which leaves out 0.1% at each end.")
    paths: int = option(1000, "Simulated paths of each series.", "N", least=1, most=1_000_000)
    seed: int = option(0, "Seed of the simulated paths.", "N", least=0)
    output_layout: Literal["long", "same"] = option(
        "long", "A row for each series and step, or further rows of the input with the medians."
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set("model", "".join(self.model.lower().split()))
        if not self.shares:
            raise UsageError("--quantiles takes numbers between 0 and 1, such as 0.05,0.95.")

    @property
    def averages(self) -> bool:
        return self.model == AVERAGE

    @property
    def shares(self) -> list[float]:
        limits = {"least": _RAREST_SHARE, "most": 1 - _RAREST_SHARE}
        texts = listed(self.quantiles or ("0.05,0.95",))
        return sorted({checked_number("quantiles", text, False, limits) for text in texts})
