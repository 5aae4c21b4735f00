"""What the benchmarks share. Import it first: it holds BLAS to one thread."""

import os
import sys
import time
from pathlib import Path

for variable in (
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "OMP_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
):
    os.environ[variable] = "1"

ERGTRANS = str(Path(sys.executable).parent / "ergtrans")


class NoReferenceData(Exception):
    pass


def fred_path(name):
    folder = os.environ.get("ERGTRANS_REFERENCE_DATA")
    if not folder:
        raise NoReferenceData("ERGTRANS_REFERENCE_DATA is not set")
    return Path(folder) / "fred" / f"{name}.csv"


def fred_panel(name):
    from ergtrans.io.reader import read_source
    from ergtrans.settings import Reading

    return read_source(fred_path(name), Reading()).whole()


def best_times(*functions, repeats=3):
    """The shortest time of each. They take turns, so that noise hits all alike."""
    best = [float("inf")] * len(functions)
    for _ in range(repeats):
        for place, function in enumerate(functions):
            start = time.perf_counter()
            function()
            best[place] = min(best[place], time.perf_counter() - start)
    return best
