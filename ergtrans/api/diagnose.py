import pandas as pd

from ergtrans.api.converting import read, run_on
from ergtrans.api.function import function
from ergtrans.api.types import PanelData
from ergtrans.diagnostics.judging import Checking
from ergtrans.io.writing.to_pandas import dataframe_of
from ergtrans.options.estimation import Settings
from ergtrans.options.reading import Reading
from ergtrans.options.saved import Saved
from ergtrans.options.workers import Workers
from ergtrans.workflows import diagnose as workflow


@function(positional=["using"])
def diagnose(
    data: PanelData,
    saved: Saved,
    options: Checking,
    settings: Settings,
    reading: Reading,
    workers: Workers,
) -> pd.DataFrame:
    """Tests of each transformed series, with flags and advice."""
    source = read(data, reading, workers)
    found = workflow.diagnose(source, settings, saved, reading, options, run_on(workers))
    return dataframe_of(found.checks)
