from typing import Annotated

import pandas as pd

from ergtrans.api.frames import shaped_like
from ergtrans.api.function import function
from ergtrans.api.messages import PythonNotices
from ergtrans.api.types import Data
from ergtrans.options.reading import Reading
from ergtrans.options.saved import Saved
from ergtrans.workflows import invert as workflow


@function(positional=["using", "history"])
def invert(
    data: Annotated[Data, "Transformed values, usually forecasts."],
    saved: Saved,
    options: workflow.Inverting,
    reading: Reading,
) -> pd.DataFrame:
    """Turn transformed values back into levels, which continue `history`."""
    table, origin = workflow.invert(data, saved, reading, options, PythonNotices())
    return shaped_like(data, table, origin)
