import pandas as pd

from ergtrans.api.frames import read, run_on
from ergtrans.api.function import function
from ergtrans.api.types import PanelData
from ergtrans.io.writing.to_pandas import dataframe_of
from ergtrans.options.estimation import Settings
from ergtrans.options.reading import Reading
from ergtrans.options.workers import Workers
from ergtrans.workflows import backtest as workflow


@function()
def backtest(
    data: PanelData,
    options: workflow.Backtesting,
    settings: Settings,
    reading: Reading,
    workers: Workers,
) -> pd.DataFrame:
    """Scores of one-step forecasts for each spec and series."""
    found = workflow.backtest(
        read(data, reading, workers).whole(), settings, options, run_on(workers)
    )
    return dataframe_of(found.series)
