import pandas as pd

from ergtrans.api.frames import read, run_on, shaped_like
from ergtrans.api.function import function
from ergtrans.api.types import PanelData
from ergtrans.data.shapes import wide_table
from ergtrans.data.table import stack
from ergtrans.io.writing.to_pandas import dataframe_of
from ergtrans.options.estimation import Settings
from ergtrans.options.reading import Reading
from ergtrans.options.saved import Saved
from ergtrans.options.workers import Workers
from ergtrans.workflows import transform as workflow


@function(positional=["using"])
def transform(
    data: PanelData,
    saved: Saved,
    options: workflow.Transforming,
    settings: Settings,
    reading: Reading,
    workers: Workers,
) -> pd.DataFrame:
    """Take each series to its power, and difference it. Without `using`, λ is estimated first."""
    source = read(data, reading, workers)
    run = run_on(workers)
    parts = workflow.transform(source, settings, saved, reading, options, run)
    if options.output_layout == "long":
        return dataframe_of(stack(workflow.long_tables(parts, source, run.notices)))
    return shaped_like(data, wide_table(parts), source.origin)
