"""The factors of one panel under several transformations, side by side."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ergtrans.data.table import COUNT, NUMBER, TEXT, Table, blank, filled, from_rows, stack, take
from ergtrans.factor_models.components import FactorFit, marginal_r2
from ergtrans.factor_models.preparation import Standardised
from ergtrans.numerics.arrays import Array

TOP = 10


@dataclass(frozen=True)
class SpecFactors:
    """The factors under one spec."""

    spec: str
    names: Array  # of the series in the sample
    sample: Standardised
    fit: FactorFit
    at_cap: bool  # --factors auto chose as many as it may


@dataclass(frozen=True)
class Factors:
    loadings: Table  # a row for each spec, factor and series
    scores: Table  # a row for each spec and date, and a column a factor
    fits: Table  # a row a spec
    tables: dict[str, Table]  # the λ table of each spec

    @classmethod
    def of(cls, specs: list[SpecFactors], stamps: Array, tables: dict[str, Table]) -> Self:
        """`stamps` are the dates of the panel's rows."""
        leader = _with_signs_of(specs[0], None)
        specs = [leader, *(_with_signs_of(spec, leader.fit) for spec in specs[1:])]
        most = max(spec.fit.size for spec in specs)
        return cls(
            loadings=stack(map(_loadings, specs)),
            scores=stack(_scores(spec, stamps, most) for spec in specs),
            fits=from_rows([_summary(spec) for spec in specs]),
            tables=tables,
        )

    def importance(self) -> Table:
        """The average marginal R² of each spec's factors."""
        averages = [blank({"spec": TEXT, "factor": COUNT, "mr2": NUMBER}, 0)]
        for rows in self._by_factor():
            average = rows["mr2"].mean(keepdims=True)
            averages.append(
                {"spec": rows["spec"][:1], "factor": rows["factor"][:1], "mr2": average}
            )
        return stack(averages)

    def top(self) -> Table:
        """The rows of the series that each factor explains best."""
        best = [
            take(rows, np.argsort(-rows["mr2"], kind="stable")[:TOP]) for rows in self._by_factor()
        ]
        return stack([take(self.loadings, slice(0)), *best])

    def _by_factor(self) -> list[Table]:
        specs, factors = self.loadings["spec"], self.loadings["factor"]
        return [
            take(self.loadings, (specs == spec) & (factors == factor))
            for spec, size in zip(self.fits["spec"], self.fits["factors"], strict=True)
            for factor in range(1, size + 1)
        ]


def _with_signs_of(spec: SpecFactors, leader: FactorFit | None) -> SpecFactors:
    """Signs are arbitrary. Each follows the leader's, or makes the largest loading positive."""
    fit = spec.fit
    direction = fit.loadings[np.abs(fit.loadings).argmax(axis=0), np.arange(fit.size)]
    if leader is not None:
        shared = min(fit.size, leader.size)
        direction[:shared] = np.vecdot(fit.factors.T[:shared], leader.factors.T[:shared])
    signs = np.where(direction < 0, -1.0, 1.0)
    signed = replace(fit, factors=fit.factors * signs, loadings=fit.loadings * signs)
    return replace(spec, fit=signed)


def _loadings(spec: SpecFactors) -> Table:
    size, series = spec.fit.size, len(spec.names)
    return {
        "spec": filled(spec.spec, size * series),
        "factor": np.repeat(np.arange(1, size + 1), series),
        "series": np.tile(spec.names, size),
        "loading": spec.fit.loadings.T.ravel(),
        "mr2": marginal_r2(spec.sample.values, spec.fit.factors).T.ravel(),
    }


def _scores(spec: SpecFactors, stamps: Array, columns: int) -> Table:
    has_row = spec.sample.rows >= 0
    dates = stamps[spec.sample.rows[has_row]]
    scores = np.full((columns, len(dates)), np.nan)
    scores[: spec.fit.size] = spec.fit.factors[has_row].T
    named = {f"factor_{number}": column for number, column in enumerate(scores, start=1)}
    return {"date": dates, "spec": filled(spec.spec, len(dates))} | named


def _summary(spec: SpecFactors) -> dict[str, object]:
    return {
        "spec": spec.spec,
        "factors": spec.fit.size,
        "at_cap": spec.at_cap,
        "converged": spec.fit.converged,
        "loglik": spec.fit.loglik,
        "stopped": spec.fit.stopped,
    }
