"""`study fred`: the paper's case study in one go, with its published figures beside ours."""

from dataclasses import dataclass

import numpy as np

from ergtrans.data.panel import Panel
from ergtrans.data.table import Table, from_rows, take
from ergtrans.execution.run import Run
from ergtrans.factor_models.sample import SPECS
from ergtrans.options.declaration import Options, TableLike, option
from ergtrans.options.estimation import Settings
from ergtrans.transforms import tcodes
from ergtrans.workflows.backtest import ALL, Backtest, Backtesting, backtest
from ergtrans.workflows.factors import Factors, FactorStudy, factors

# Britto, "Likelihood-Based Ergodicity Transformations in Time Series Analysis", on FRED-QD to
# 2025Q3. Each triple is for the codes, Box-Cox and the ergodic spec.
PAPER = {
    "marginal R² of factor 1": (0.2033, 0.1974, 0.2075),
    "marginal R² of factor 2": (0.0747, 0.0836, 0.0727),
    "marginal R² of factor 3": (0.0584, 0.0605, 0.0618),
    "mean MASE": (1.1433, 1.3070, 1.1565),
    "median MASE": (0.5779, 0.6613, 0.6076),
    "share significant": (0.70, 0.47, 0.67),
}
PAPER_TOP_TEN = {
    ("tcode", 1): "USPRIV PAYEMS IPMANSICS HOANBS INDPRO MANEMP HOABS USGOOD OUTMS DMANEMP",
    (
        "boxcox",
        1,
    ): "USPRIV HOANBS HWIURATIOx USGOOD HOABS UNRATE PAYEMS LNS13023621 INDPRO IPMANSICS",
    ("ergodic", 1): "USPRIV IPMANSICS PAYEMS HOANBS INDPRO USGOOD HOABS OUTMS HOAMS MANEMP",
    ("tcode", 2): "CPITRNSL CUSR0000SAC CUSR0000SA0L2 DGDSRG3Q086SBEA DGOERG3Q086SBEA "
    "DNDGRG3Q086SBEA PPIIDC PCECTPI CUSR0000SA0L5 PPIACO",
    ("boxcox", 2): "CUSR0000SA0L2 CUSR0000SAC DGOERG3Q086SBEA CPITRNSL WPSID61 DGDSRG3Q086SBEA "
    "PCECTPI CPIULFSL CUSR0000SA0L5 CPIAUCSL",
    ("ergodic", 2): "CPITRNSL CUSR0000SAC CUSR0000SA0L2 DGDSRG3Q086SBEA DGOERG3Q086SBEA "
    "DNDGRG3Q086SBEA PCECTPI PPIIDC CUSR0000SA0L5 CPIAUCSL",
    ("tcode", 3): "PRFIx T5YFFM AAAFFM CPIAUCSL BUSINVx CUSR0000SA0L5 PERMITS PCECTPI CPIULFSL "
    "DGDSRG3Q086SBEA",
    ("boxcox", 3): "M2REAL CPIAUCSL CUSR0000SA0L5 CPIULFSL PCECTPI CPITRNSL CUSR0000SA0L2 "
    "DGDSRG3Q086SBEA DNDGRG3Q086SBEA CUSR0000SAC",
    ("ergodic", 3): "PRFIx BUSINVx M2REAL AAAFFM T5YFFM PERMIT PERMITS TCU HOUST M1REAL",
}
_SUMMARY_COLUMNS = {
    "mean MASE": "mean_mase",
    "median MASE": "median_mase",
    "share significant": "share_significant",
}


@dataclass(frozen=True)
class FredStudy(Options):
    """Study"""

    origins: int = option(48, "How many of the last periods to forecast.", "N", least=1)
    groups: TableLike = option(None, "A table of series and their groups.", "FILE")


@dataclass(frozen=True)
class CaseStudy:
    factors: Factors
    paper_protocol: Backtest
    realtime: Backtest
    beside_paper: Table
    counts: Table


def case_study(panel: Panel, options: FredStudy, run: Run) -> CaseStudy:
    settings = Settings()
    found = factors(panel, settings, FactorStudy(), run)
    as_paper = backtest(
        panel,
        settings,
        Backtesting(origins=options.origins, groups=options.groups, protocol="paper"),
        run,
    )
    realtime = backtest(
        panel,
        settings,
        Backtesting(origins=options.origins, groups=options.groups, forecaster="ar"),
        run,
    )
    return CaseStudy(found, as_paper, realtime, _beside_paper(found, as_paper), _counts(found))


def _beside_paper(found: Factors, tested: Backtest) -> Table:
    importance, top = found.importance(), found.top()
    overall = take(tested.summary, tested.summary["group"] == ALL)
    ours = {name: overall[column] for name, column in _SUMMARY_COLUMNS.items()}
    ours |= {
        f"marginal R² of factor {k}": importance["mr2"][importance["factor"] == k]
        for k in (1, 2, 3)
    }
    rows = [
        {"figure": name, "spec": spec, "ours": float(ours[name][place]), "paper": published[place]}
        for name, published in PAPER.items()
        for place, spec in enumerate(SPECS)
    ]
    for (spec, factor), names in PAPER_TOP_TEN.items():
        shared = set(top["series"][(top["spec"] == spec) & (top["factor"] == factor)]) & set(
            names.split()
        )
        rows.append(
            {
                "figure": f"top ten of factor {factor} shared",
                "spec": spec,
                "ours": float(len(shared)),
                "paper": 10.0,
            }
        )
    return from_rows(rows)


def spec_lambdas(table: Table) -> np.ndarray:
    """The estimates; or under the codes, 0 for log and 1 for level."""
    return tcodes.lambda_of(table["tcode"]) if table["spec"][0] == "tcode" else table["lambda"]


def _counts(found: Factors) -> Table:
    rows = []
    for spec, table in found.tables.items():
        for order in np.unique(table["order"]).tolist():
            lam = np.round(spec_lambdas(table)[table["order"] == order] * 200) / 200
            counts = {
                "at_0": lam == 0,
                "inside": (lam > 0) & (lam < 1),
                "at_1": lam == 1,
                "no_estimate": np.isnan(lam),
            }
            rows.append(
                {"spec": spec, "order": order}
                | {name: int(own.sum()) for name, own in counts.items()}
            )
    return from_rows(rows)
