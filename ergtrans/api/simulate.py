from typing import Annotated

import pandas as pd

from ergtrans.api.converting import indexed_by_time
from ergtrans.api.function import function
from ergtrans.api.messages import PythonNotices
from ergtrans.studies import processes


@function()
def simulate(
    process: Annotated[str, "gbm, abm, ou, gou (geometric ou) or power."],
    options: processes.Simulation,
) -> pd.DataFrame:
    """Seeded paths whose true λ is known, with their codes in `.attrs["tcodes"]`."""
    return indexed_by_time(processes.simulate(process, options, PythonNotices()))
