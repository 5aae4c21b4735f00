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
from ergtrans.workflows import bootstrap as workflow


@function(positional=["using"])
def bootstrap(
    data: PanelData,
    saved: Saved,
    options: workflow.Resampling,
    settings: Settings,
    reading: Reading,
    workers: Workers,
) -> pd.DataFrame:
    """The spread of λ̂ over resampled blocks, sub-samples or rolling windows."""
    source = read(data, reading, workers)
    blocks = workflow.bootstrap(source, settings, saved, reading, options, run_on(workers))
    return dataframe_of(stack(block.summary for block in blocks))
