"""`study fred`: the paper's case study in one go, with its published figures beside ours."""

from dataclasses import dataclass, replace

import numpy as np

from ergtrans.data.panel import Panel
from ergtrans.data.table import Table, from_rows, take
from ergtrans.execution.run import Run
from ergtrans.numerics.arrays import Floats
from ergtrans.options.declaration import Options, TableLike, option
from ergtrans.options.estimation import Settings
from ergtrans.options.factoring import PAPER_SPECS
from ergtrans.options.reading import Reading
from ergtrans.options.saved import Saved
from ergtrans.studies.published import PAPER, PAPER_TOP_TEN
from ergtrans.transforms import tcodes
from ergtrans.workflows.backtest import ALL, Backtest, Backtesting, backtest
from ergtrans.workflows.factors import Factors, FactorStudy, factors

# A λ counts as 0 or 1 if it rounds to it on a grid of so many steps.
_GRID_STEPS = 200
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
    defaults = Settings(), Saved(), Reading()
    found = factors(panel, *defaults, FactorStudy(), run)
    backtesting = Backtesting(origins=options.origins, groups=options.groups)
    as_paper = backtest(panel, *defaults, replace(backtesting, protocol="paper"), run)
    realtime = backtest(panel, *defaults, replace(backtesting, forecaster="ar"), run)
    return CaseStudy(found, as_paper, realtime, _beside_paper(found, as_paper), _counts(found))


def _beside_paper(found: Factors, tested: Backtest) -> Table:
    overall = take(tested.summary, tested.summary["group"] == ALL)
    ours = {figure: overall[column] for figure, column in _SUMMARY_COLUMNS.items()}
    importance = found.importance()
    for factor in (1, 2, 3):
        ours[f"marginal R² of factor {factor}"] = importance["mr2"][importance["factor"] == factor]

    rows = []
    for figure, published in PAPER.items():
        for spec, our_value, paper_value in zip(PAPER_SPECS, ours[figure], published, strict=True):
            rows.append(_comparison(figure, spec, our_value, paper_value))
    top = found.top()
    for (spec, factor), names in PAPER_TOP_TEN.items():
        our_top = top["series"][(top["spec"] == spec) & (top["factor"] == factor)]
        shared = len(set(our_top) & set(names.split()))
        rows.append(_comparison(f"top ten of factor {factor} shared", spec, shared, 10))
    return from_rows(rows)


def _comparison(figure: str, spec: str, ours: float, paper: float) -> dict[str, object]:
    return {"figure": figure, "spec": spec, "ours": float(ours), "paper": float(paper)}


def spec_lambdas(table: Table) -> Floats:
    """The estimates; or under the codes, 0 for log and 1 for level."""
    return tcodes.lambda_of(table["tcode"]) if table["spec"][0] == "tcode" else table["lambda"]


def _counts(found: Factors) -> Table:
    """How many series of each order lie at each bound, or between them."""
    rows = []
    for spec, table in found.tables.items():
        rounded = np.round(spec_lambdas(table) * _GRID_STEPS) / _GRID_STEPS
        for order in np.unique(table["order"]).tolist():
            lam = rounded[table["order"] == order]
            rows.append(
                {
                    "spec": spec,
                    "order": order,
                    "at_0": np.count_nonzero(lam == 0),
                    "inside": np.count_nonzero((lam > 0) & (lam < 1)),
                    "at_1": np.count_nonzero(lam == 1),
                    "no_estimate": np.count_nonzero(np.isnan(lam)),
                }
            )
    return from_rows(rows)
