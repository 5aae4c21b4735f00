"""The view of `forecast`: every step while that is short, and else a row for each series."""

import numpy as np

from ergtrans.options.invocation import Invocation
from ergtrans.report.conclusions.forecast import Outlook, forecast_conclusion
from ergtrans.report.forecast_columns import step_columns, summary_columns
from ergtrans.report.grid import Grid
from ergtrans.report.views.view import View, more_rows

_MOST_STEP_ROWS = 36


def forecast_view(outlook: Outlook, invocation: Invocation, most_rows: int | None) -> View:
    rows, horizon = np.arange(len(outlook))[:most_rows], outlook.options.horizon
    conclusion = forecast_conclusion(outlook, invocation)
    if len(outlook) == 1 or (horizon > 1 and len(outlook) * horizon <= _MOST_STEP_ROWS):
        return View([Grid("forecasts", step_columns(outlook, rows))], conclusion)
    hints = more_rows(len(outlook), most_rows)
    if horizon > 1:
        hints.append(f"This is the first step and the last; -o PATH writes all {horizon:,}.")
    return View([Grid("forecasts", summary_columns(outlook, rows))], conclusion, hints)
