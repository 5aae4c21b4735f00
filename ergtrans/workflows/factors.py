"""`factors`: does the transformation change the factors of a panel?"""

import warnings
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

import numpy as np

from ergtrans.data.panel import Panel
from ergtrans.data.table import Table, filled, from_rows, stack, take
from ergtrans.errors import UsageError, some
from ergtrans.execution.run import Run
from ergtrans.factor_models import dfm
from ergtrans.factor_models.components import FactorFit, em_components, marginal_r2
from ergtrans.factor_models.sample import (
    Factoring,
    Standardised,
    mention_missing_codes,
    settings_for,
    windowed,
)
from ergtrans.numerics.arrays import Floats, groups
from ergtrans.options.declaration import option
from ergtrans.options.estimation import Settings, Spec
from ergtrans.saved.schema import lambda_table
from ergtrans.workflows.estimate import all_results
from ergtrans.workflows.transform import applied

TOP = 10


@dataclass(frozen=True)
class FactorStudy(Factoring):
    """Factor model"""

    engine: Literal["native", "statsmodels", "pca"] = option(
        "native", "The dynamic model by our EM, by DynamicFactorMQ (slow), or principal components."
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.loadings == "free" and self.engine == "statsmodels":
            raise UsageError(
                "statsmodels' EM never moves the loadings. Use --engine native for --loadings free."
            )


@dataclass(frozen=True)
class Factors:
    loadings: Table  # spec, factor, series
    scores: Table  # date, spec, one column a factor
    fits: Table  # a row a spec
    tables: dict[str, Table]  # the λ table of each spec

    def importance(self) -> Table:
        """The average marginal R² of each spec's factors."""
        rows = [
            {"spec": own["spec"][0], "factor": own["factor"][0], "mr2": own["mr2"].mean()}
            for own in self._each()
        ]
        return from_rows(rows)

    def top(self) -> Table:
        return stack(
            take(own, np.argsort(-own["mr2"], kind="stable")[:TOP]) for own in self._each()
        )

    def _each(self) -> list[Table]:
        table = self.loadings
        if not len(table["spec"]):
            return []
        starts = np.append(
            True,
            (table["factor"][1:] != table["factor"][:-1])
            | (table["spec"][1:] != table["spec"][:-1]),
        )
        return [take(table, rows) for _, rows in groups(np.cumsum(starts))]


def factors(panel: Panel, settings: Settings, options: FactorStudy, run: Run) -> Factors:
    mention_missing_codes(panel, options, run.notices)
    panel = windowed(panel, settings)
    results = {
        spec: all_results(panel, settings_for(spec, settings), run.quietly())
        for spec in options.specs
    }
    tables = {spec: lambda_table(found) for spec, found in results.items()}
    dropped = max(int(found.recipes.reach.max()) for found in results.values())
    samples = {
        spec: Standardised.of(applied(panel, found.recipes), dropped, options.outliers)
        for spec, found in results.items()
    }
    tasks = [partial(_fit, sample, options, panel.origin.label) for sample in samples.values()]
    fits = _aligned(run.over_tasks("Fitting factors", list(tasks)))
    loadings, scores, summary = [], [], []
    most = max(fit.size for fit in fits)
    for (spec, sample), fit in zip(samples.items(), fits, strict=True):
        size = fit.size
        capped = options.factors == "auto" and size >= min(
            options.max_factors, min(sample.values.shape) - 1
        )
        _tell(spec, fit, capped, np.delete(panel.names, sample.series).tolist(), run)
        summary.append(
            {
                "spec": spec,
                "factors": size,
                "at_cap": capped,
                "converged": fit.converged,
                "loglik": fit.loglik,
                "stopped": fit.stopped,
            }
        )
        loadings.append(
            {
                "spec": filled(spec, size * len(sample.series)),
                "factor": np.repeat(np.arange(1, size + 1), len(sample.series)),
                "series": np.tile(panel.names[sample.series], size),
                "loading": fit.loadings.T.ravel(),
                "mr2": marginal_r2(sample.values, fit.factors).T.ravel(),
            }
        )
        real = sample.rows >= 0
        columns = np.pad(fit.factors[real], ((0, 0), (0, most - size)), constant_values=np.nan).T
        scores.append(
            {"date": panel.timeline.stamps[sample.rows[real]], "spec": filled(spec, real.sum())}
            | {f"factor_{number}": column for number, column in enumerate(columns, start=1)}
        )
    return Factors(stack(loadings), stack(scores), from_rows(summary), dict(tables))  # type: ignore[arg-type]


def _tell(spec: Spec, fit: FactorFit, capped: bool, left_out: list[str], run: Run) -> None:
    size = fit.size
    (run.notices.note if fit.converged else run.notices.warn)(
        f"{spec}: {size} factors; the fit {fit.stopped}"
    )
    if capped:
        run.notices.warn(
            f"{spec}: --factors auto hit its cap of {size}, so more may be needed; see "
            "--max-factors"
        )
    if left_out:
        run.notices.warn(
            f"{spec}: left out {len(left_out):,} series that are too short or constant: "
            f"{some(left_out)}"
        )


def _fit(sample: Standardised, options: FactorStudy, label: str) -> FactorFit:
    size = sample.size(options, label)
    if options.engine == "pca":
        return em_components(sample.values, size, most=options.max_iterations)
    if options.engine == "statsmodels":
        return _by_statsmodels(sample.values, size, options.max_iterations)
    return dfm.Model(sample.values).fit(size, options.loadings == "free", options.max_iterations)[2]


def _by_statsmodels(values: Floats, size: int, most: int) -> FactorFit:
    import pandas as pd
    from statsmodels.tsa.statespace.dynamic_factor_mq import DynamicFactorMQ

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        frame = pd.DataFrame(values.T).add_prefix("y")
        model = DynamicFactorMQ(
            frame, factors=1, factor_multiplicities=size, factor_orders=1, idiosyncratic_ar1=True
        )
        result = model.fit(maxiter=most)
    problems = [
        str(warning.message) for warning in caught if str(warning.message).startswith("EM ")
    ]
    stopped = (
        f"stopped: {problems[0]}"
        if problems
        else f"converged after {result.mle_retvals.iter} iterations"
    )
    loadings = np.asarray(result.params)[: len(values) * size].reshape(len(values), size)
    return FactorFit(
        np.asarray(result.factors.smoothed), loadings, stopped, not problems, float(result.llf)
    )


def _aligned(fits: list[FactorFit]) -> list[FactorFit]:
    """Signs are arbitrary. The first spec's largest loading is positive; the others follow."""
    aligned: list[FactorFit] = []
    for fit in fits:
        size = fit.size
        lead = fit.loadings[np.abs(fit.loadings).argmax(axis=0), np.arange(size)]
        if aligned:
            shared = min(size, aligned[0].factors.shape[1])
            lead[:shared] = (fit.factors[:, :shared] * aligned[0].factors[:, :shared]).sum(axis=0)
        signs = np.where(lead < 0, -1.0, 1.0)
        aligned.append(replace(fit, factors=fit.factors * signs, loadings=fit.loadings * signs))
    return aligned
