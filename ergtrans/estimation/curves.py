"""The tables that have several rows for each series: profiles and fitted parameters."""

import numpy as np

from ergtrans.data.table import NUMBER, TEXT, SeriesRows, Table, by_series
from ergtrans.estimation.estimator import Estimation


def profile_table(estimation: Estimation) -> Table:
    parts = []
    for fitted in estimation.fits:
        grid, loglik = fitted.fit.curve()
        parts.append(SeriesRows.of_grid(fitted.series, {"lambda": grid, "loglik": loglik}))
    return by_series(estimation.results.names, parts, {"lambda": NUMBER, "loglik": NUMBER})


def parameter_table(estimation: Estimation) -> Table:
    """At the λ that is applied, and in the units of `transform`'s output."""
    parts = []
    for fitted in estimation.fits:
        recipes = estimation.results.recipes[fitted.series]
        parameters = fitted.fit.fitted(recipes.lam).scaled(recipes.factor()).parameters
        columns = {
            "name": np.array(list(parameters), dtype=object),
            "value": np.column_stack(list(parameters.values())),
        }
        parts.append(SeriesRows.of_grid(fitted.series, columns))
    return by_series(estimation.results.names, parts, {"name": TEXT, "value": NUMBER})
