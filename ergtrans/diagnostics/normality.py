"""Are the values normal?"""

import warnings

import numpy as np
from scipy import stats

from ergtrans.numerics.arrays import Floats
from ergtrans.numerics.unit_root import standardise

RELIABLE_UP_TO = 5000  # values; beyond that, Royston's p-value is an extrapolation
_FEWEST = 3


def shapiro_p(values: Floats) -> Floats:
    values, _ = standardise(values)
    p = np.full(len(values), np.nan)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", message=".*N > 5000")
        for series, row in enumerate(values):
            observed = row[~np.isnan(row)]
            if len(observed) >= _FEWEST:
                p[series] = stats.shapiro(observed).pvalue
    return p
