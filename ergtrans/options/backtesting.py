"""The options of `backtest`."""

from dataclasses import dataclass
from typing import Literal, NamedTuple, get_args

from ergtrans.errors import UsageError
from ergtrans.options.checks import checked_number
from ergtrans.options.declaration import TableLike, Texts, listed, option
from ergtrans.options.factoring import PAPER_SPECS, SPECS, TABLE, Factoring
from ergtrans.options.forecasting import MOST_STEPS

Forecaster = Literal["dfm", "ar", "average", "model"]
# These forecast the transformed series, as the paper's protocol needs.
_OF_TRANSFORMED = ("dfm", "ar")


class Entry(NamedTuple):
    """One way of forecasting."""

    forecaster: str
    spec: str

    @property
    def label(self) -> str:
        return f"{self.forecaster}:{self.spec}"


@dataclass(frozen=True)
class Backtesting(Factoring):
    """Backtest"""

    origins: int = option(48, "How many of the last periods to forecast.", "N", least=1)
    steps: Texts = option(
        (), "How many periods ahead. Repeatable, or with commas. Default: 1.", "H"
    )
    forecaster: Forecaster = option(
        "dfm",
        "The dynamic factor model, an AR for each series, the default of forecast, or paths of "
        "--model.",
    )
    against: str | None = option(
        None,
        "The baseline. Default: tcode, or level for a panel without codes.",
        "[FORECASTER:]SPEC",
    )
    lags: int = option(4, "Lags of the AR forecaster.", "P", least=0, most=100)
    protocol: Literal["realtime", "paper"] = option(
        "realtime",
        "λ from the past alone and errors in levels; or the paper's whole-sample λ and own scales.",
    )
    groups: TableLike = option(None, "A table of series and their groups.", "FILE")

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.horizons:
            raise UsageError("--steps takes whole numbers, such as 1,4,8.")
        if self.horizons[-1] > self.origins:
            raise UsageError(
                f"a forecast {self.horizons[-1]} periods ahead from any of the last {self.origins} "
                "origins has no outcome yet. Raise --origins, or lower --steps."
            )
        if self.protocol == "paper":
            self._refuse_what_needs_levels()

    def _refuse_what_needs_levels(self) -> None:
        if self.forecaster not in _OF_TRANSFORMED:
            raise UsageError(
                f"--forecaster {self.forecaster} forecasts levels, and --protocol paper scores "
                "transformed values. Drop one of them."
            )
        if self.against is not None:
            raise UsageError(
                "--protocol paper scores each spec on its own scale, so none can be a baseline. "
                "Drop it, or --against."
            )

    @property
    def horizons(self) -> list[int]:
        limits = {"least": 1, "most": MOST_STEPS}
        texts = listed(self.steps or ("1",))
        return sorted({int(checked_number("steps", text, True, limits)) for text in texts})

    def baseline(self, has_codes: bool, has_table: bool) -> Entry | None:
        if self.against is not None:
            return self._named_baseline(self.against, has_table)
        if self.protocol == "paper" or self._leaves_out_the_codes(has_table):
            return None
        return Entry(self.forecaster, "tcode" if has_codes else "level")

    def _leaves_out_the_codes(self, has_table: bool) -> bool:
        """The paper's one-step study, cut down by --spec, runs nothing but those specs."""
        is_the_study = self.forecaster in _OF_TRANSFORMED and not self.steps
        return is_the_study and set(self.specs(has_table)) <= set(PAPER_SPECS) - {"tcode"}

    def _named_baseline(self, text: str, has_table: bool) -> Entry:
        forecaster, _, spec = "".join(text.lower().split()).rpartition(":")
        entry = Entry(forecaster or self.forecaster, spec)
        if entry.spec == TABLE and not has_table:
            raise UsageError(f"--against {text} needs a saved λ table. Name it with --using.")
        if entry.forecaster not in get_args(Forecaster) or entry.spec not in (*SPECS, TABLE):
            raise UsageError(
                f"--against {text} is not known. Name a spec ({', '.join(SPECS)}), or a forecaster "
                f"({', '.join(get_args(Forecaster))}) and a spec, as in ar:tcode."
            )
        return entry
