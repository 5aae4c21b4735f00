"""From p-values to the flags and the advice of `diagnose`."""

from dataclasses import dataclass

import numpy as np

from ergtrans.data.table import Table, add_note
from ergtrans.errors import UsageError
from ergtrans.numerics.arrays import Array, Bools
from ergtrans.options.declaration import Options, Texts, option

CHECKS = ("identified", "normal", "stationary", "short_memory", "white", "homoskedastic")
# An interval this wide cannot tell log from level.
_WEAK_WIDTH = 0.9


@dataclass(frozen=True)
class Checking(Options):
    """Checks"""

    alpha: float = option(
        0.05, "The size of each test, or the false discovery rate.", "P", above=0, below=1
    )
    fdr: bool = option(True, "Control the false discovery rate over the panel.")
    require: Texts = option(
        (",".join(CHECKS[:4]),), f"What passed and --strict demand, of {', '.join(CHECKS)}.", "A,B"
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if unknown := [name for name in self.required if name not in CHECKS]:
            raise UsageError(
                f"--require {unknown[0]} is not a check. Choose from {', '.join(CHECKS)}."
            )

    @property
    def required(self) -> list[str]:
        return [
            name.strip().replace("-", "_")
            for item in self.require
            for name in item.split(",")
            if name.strip()
        ]


def judge(checks: Table, table: Table, options: Checking) -> None:
    """Flags and notes. They wait for the whole panel, since the false discovery rate needs it."""
    from ergtrans.diagnostics.discoveries import rejected
    from ergtrans.diagnostics.normality import RELIABLE_UP_TO

    def finds(column: str) -> Bools:
        return rejected(checks[column], options.alpha, options.fdr)

    def flag(name: str, holds: Bools, known: Array) -> None:
        checks[name] = np.where(known, holds, -1).astype(np.int8)

    tested = ~np.isnan(checks["shapiro_p"])
    # ADF's finding is the good news, so it is not held back by the false discovery rate.
    no_root, drifts = checks["adf_p"] < options.alpha, finds("kpss_tail")
    correlated, lingers = finds("ljung_box_p"), finds("memory_p")
    span = np.minimum(table["bound_high"] - table["bound_low"], 1)
    flag(
        "identified",
        checks["width"] < _WEAK_WIDTH * span,
        ~np.isnan(checks["width"] + checks["lambda"]) & (span > 0),
    )
    flag("normal", ~finds("residual_shapiro_p"), tested)
    flag("stationary", no_root & ~drifts, tested)
    flag("short_memory", ~correlated | (no_root & ~lingers), tested)
    flag("white", ~finds("residual_ljung_box_p"), ~np.isnan(checks["residual_ljung_box_p"]))
    flag("homoskedastic", ~finds("arch_p"), ~np.isnan(checks["arch_p"]))
    flag(
        "passed",
        tested & ~np.any([checks[name] == 0 for name in options.required], axis=0),
        np.array(True),
    )
    del checks["kpss_tail"]

    has_garch, has_arma = (
        np.array([word in model for model in checks["model"].tolist()])
        for word in ("garch", "arma")
    )
    short, colored, clusters = (
        checks["short_memory"] == 1,
        checks["white"] == 0,
        checks["homoskedastic"] == 0,
    )
    for rows, note in (
        (~tested & (checks["note"] == ""), "too few increments, or none that vary, to test"),
        (checks["identified"] == 0, "weak signal: the profile is too flat to support any λ"),
        (tested & ~no_root & drifts, "a unit root remains: try a higher --order"),
        (
            tested & ~no_root & ~drifts,
            "ADF cannot rule out a unit root, though KPSS finds none: try a higher --order",
        ),
        (
            no_root & drifts,
            "the mean drifts or breaks (KPSS): try a higher --order, or a later --start",
        ),
        (
            (checks["short_memory"] == 0) & no_root,
            "autocorrelation dies out slowly: try a higher --order",
        ),
        (short & colored & ~has_arma, "autocorrelated, with short memory: try --model 'arma(1,1)'"),
        (short & colored & has_arma, "the residuals are still autocorrelated: try more ARMA terms"),
        (clusters & ~has_garch, "volatility clusters: try --model garch"),
        (clusters & has_garch, "volatility still clusters after GARCH: try a later --start"),
        (
            (checks["normal"] == 0) & (checks["model"] != "robust"),
            "not normal: try --model robust, or --skip the outliers",
        ),
        (
            (checks["normal"] == 0) & (checks["model"] == "robust"),
            "not normal, which the robust model allows for",
        ),
        (
            checks["n_obs"] > RELIABLE_UP_TO,
            f"shapiro_p is approximate above {RELIABLE_UP_TO:,} values",
        ),
    ):
        add_note(checks, rows, note)
