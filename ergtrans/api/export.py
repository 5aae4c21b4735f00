import pandas as pd

from ergtrans.api.converting import read, run_on
from ergtrans.api.function import function
from ergtrans.api.types import PanelData
from ergtrans.data.table import stack
from ergtrans.io.writing.to_pandas import dataframe_of
from ergtrans.options.estimation import Settings
from ergtrans.options.reading import Reading
from ergtrans.options.saved import Saved
from ergtrans.options.workers import Workers
from ergtrans.workflows import export as workflow


@function(positional=["using"])
def export(
    data: PanelData, saved: Saved, settings: Settings, reading: Reading, workers: Workers
) -> pd.DataFrame:
    """The levels under a row of tcodes, as in the files of FRED-MD and FRED-QD."""
    tables = workflow.export(read(data, reading), settings, saved, reading, run_on(workers))
    return dataframe_of(stack(tables))
