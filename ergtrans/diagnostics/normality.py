"""Are the values normal?"""

import warnings

import numpy as np
from scipy import stats

from ergtrans.numerics.arrays import Floats
from ergtrans.numerics.unit_root import standardise

RELIABLE_UP_TO = 5000  # values; beyond that, Royston's p-value is an extrapolation


def shapiro_p(values: Floats) -> Floats:
    values, count = standardise(values)
    result = np.full(len(values), np.nan)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", message=".*N > 5000")
        for row in np.flatnonzero(count >= 3):
            own = values[row][~np.isnan(values[row])]
            if len(own):
                result[row] = stats.shapiro(own).pvalue
    return result
