"""The dynamic factor model as statsmodels fits it: slow, and the one that the paper used."""

import warnings

import numpy as np

from ergtrans.factor_models.components import FactorFit, converged_after
from ergtrans.numerics.arrays import Floats


def fit_by_statsmodels(values: Floats, size: int, most: int) -> FactorFit:
    """`values` are standardised, (series, periods). `most` limits the EM iterations."""
    import pandas as pd
    from statsmodels.tsa.statespace.dynamic_factor_mq import DynamicFactorMQ

    frame = pd.DataFrame(values.T).add_prefix("y")
    # statsmodels tells of a fit that stops early in a warning alone.
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        model = DynamicFactorMQ(
            frame, factors=1, factor_multiplicities=size, factor_orders=1, idiosyncratic_ar1=True
        )
        result = model.fit(maxiter=most)
    messages = [str(warning.message) for warning in caught]
    problems = [message for message in messages if message.startswith("EM ")]
    stopped = f"stopped: {problems[0]}" if problems else converged_after(result.mle_retvals.iter)
    return FactorFit(
        factors=np.asarray(result.factors.smoothed),
        loadings=np.asarray(result.params)[: len(values) * size].reshape(len(values), size),
        stopped=stopped,
        converged=not problems,
        loglik=float(result.llf),
    )
