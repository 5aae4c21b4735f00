"""The conclusion of `study fred`."""

import numpy as np

from ergtrans.data.table import Table, take
from ergtrans.options.invocation import Invocation
from ergtrans.options.reading import Reading
from ergtrans.report.conclusions.backtest import errors_sentence
from ergtrans.report.conclusions.prose import Conclusion, Step
from ergtrans.studies.fred import CaseStudy
from ergtrans.studies.published import PAPER

_CLOSE = 0.05  # relative to the paper's figure


def case_study_conclusion(found: CaseStudy, invocation: Invocation) -> Conclusion:
    forecasts = found.realtime.conclusion or errors_sentence(found.realtime)
    estimating = invocation.followed_by("estimate", Reading).adding("report", "report.html")
    return Conclusion(
        [_agreement(found.beside_paper)],
        [f"The fairer test forecasts levels in real time. {forecasts}"],
        Step("see each series' λ", estimating),
    )


def _agreement(beside: Table) -> str:
    figures = take(beside, np.isin(beside["figure"], list(PAPER)))
    close = np.abs(figures["ours"] / figures["paper"] - 1) <= _CLOSE
    return (
        f"Of the paper's {len(close)} figures on factors and forecasts, this panel reproduces "
        f"{close.sum()} within {_CLOSE:.0%}. The paper used FRED-QD up to 2025Q3, with 48 origins."
    )
