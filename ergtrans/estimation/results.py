"""All that is known about each series, as typed records. The λ table is written from these."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from ergtrans.data.window import Window
from ergtrans.models.inference import verdicts
from ergtrans.numerics.arrays import Array, Bools, Floats, Ints, Rows
from ergtrans.numerics.columns import Columns, objects
from ergtrans.transforms import tcodes
from ergtrans.transforms.recipe import OPEN, Recipes
from ergtrans.transforms.share import Share

OK = "ok"
NONPOSITIVE = "nonpositive"
DISCRETE = "discrete"
CONSTANT = "constant"
TOO_SHORT = "too_short"
EMPTY = "empty"
FAILED = "failed"
# Such a series has no λ̂ by its nature, so --strict lets it pass.
HARMLESS = (NONPOSITIVE, DISCRETE)
LOGGED, DIFFERENCED = "logged", "differenced"

Flags = Array  # int8: 1, 0, or −1 where the question was not asked


def unasked(count: int) -> Flags:
    return np.full(count, -1, dtype=np.int8)


@dataclass(frozen=True)
class Method(Columns):
    """How each series is fitted. A table typed by hand leaves these empty or NaN."""

    spec: Array
    model: Array  # as asked for, so perhaps `auto`; empty where the season will decide
    drift: Flags
    jacobian: Array
    bound_low: Floats
    bound_high: Floats
    level: Floats
    window: Array  # of Window
    nonpositive: Array  # what becomes of a series with a value ≤ 0
    seeks_season: Bools
    choice: Array  # as --choose

    @classmethod
    def blank(cls, count: int) -> Self:
        unknown, unnamed = np.full(count, np.nan), objects("", count)
        return cls(
            spec=unnamed,
            model=unnamed,
            drift=unasked(count),
            jacobian=unnamed,
            bound_low=unknown,
            bound_high=unknown,
            level=unknown,
            window=objects(Window(), count),
            nonpositive=objects("keep", count),
            seeks_season=np.zeros(count, dtype=bool),
            choice=objects("estimate", count),
        )

    def bounds_of(self, series: int) -> tuple[float, float]:
        return float(self.bound_low[series]), float(self.bound_high[series])


@dataclass(frozen=True)
class Sample(Columns):
    """The periods of each series, and the increments that count."""

    calendar: Array  # a Calendar, or None where it is not known
    step: Ints
    count: Ints
    start: Array  # the dates that end the first and the last increment
    end: Array

    @classmethod
    def blank(cls, count: int) -> Self:
        unknown, undated = np.full(count, -1), objects("", count)
        return cls(objects(None, count), unknown, unknown, undated, undated)


@dataclass(frozen=True)
class Estimates(Columns):
    """λ̂ and how sure it is. docs/tables.md explains each."""

    lam: Floats
    ci_low: Floats
    ci_high: Floats
    robust_low: Floats
    robust_high: Floats
    lam_trimmed: Floats
    p_log: Floats
    p_level: Floats
    loglik: Floats
    curvature: Floats
    at_bound: Flags
    fragile: Flags
    converged: Flags
    blurred: Flags  # so many increments are tied that λ̂ cannot be trusted
    influential: Array
    model: Array

    @classmethod
    def blank(cls, count: int) -> Self:
        numbers = [np.full(count, np.nan)] * 10
        flags = [unasked(count)] * 4
        texts = [objects("", count)] * 2
        return cls(*numbers, *flags, *texts)

    @property
    def interval(self) -> tuple[Floats, Floats]:
        """The robust interval, or the paper's where --brief left that out."""
        is_robust = ~np.isnan(self.robust_low)
        low = np.where(is_robust, self.robust_low, self.ci_low)
        return low, np.where(is_robust, self.robust_high, self.ci_high)

    def reject(self, lam: Floats | float) -> Bools:
        low, high = self.interval
        return (lam < low) | (lam > high)


@dataclass(frozen=True)
class Reference(Columns):
    """The mean absolute level over a named span of periods."""

    level: Floats
    span: Array

    @classmethod
    def blank(cls, count: int) -> Self:
        return cls(np.full(count, np.nan), objects("", count))


@dataclass(frozen=True)
class Results(Columns):
    names: Array
    recipes: Recipes
    method: Method
    sample: Sample
    estimates: Estimates
    first_levels: Reference
    last_levels: Reference
    status: Array
    chosen: Array  # why the recipe's λ is what it is
    kept: Flags  # an earlier λ stands
    fresh_lam: Floats  # what would be applied without the table of --previous; else NaN
    overlooked_season: Ints  # the lag of a season that the recipe leaves in, or 0
    lag_exceeds_a_year: Bools
    week_slips: Bools  # it follows the week, and holidays shift that
    omits_zeros: Bools  # its gaps may stand for zeros
    looks: Array  # LOGGED, DIFFERENCED or empty
    notes: Array  # for people only

    @classmethod
    def blank(cls, count: int) -> Self:
        unnamed = objects("", count)
        return cls(
            names=unnamed,
            recipes=Recipes.blank(count),
            method=Method.blank(count),
            sample=Sample.blank(count),
            estimates=Estimates.blank(count),
            first_levels=Reference.blank(count),
            last_levels=Reference.blank(count),
            status=unnamed,
            chosen=unnamed,
            kept=unasked(count),
            fresh_lam=np.full(count, np.nan),
            overlooked_season=np.zeros(count, dtype=np.int64),
            lag_exceeds_a_year=np.zeros(count, dtype=bool),
            week_slips=np.zeros(count, dtype=bool),
            omits_zeros=np.zeros(count, dtype=bool),
            looks=unnamed,
            notes=unnamed,
        )

    def at(self, places: Ints) -> Self:
        """In another order, with blank rows for −1."""
        found = places >= 0
        if found.all():
            return self[places]
        return self.blank(len(places)).replaced(found, self[places[found]])

    @property
    def has_recipe(self) -> Bools:
        """False for a series that a saved table lacks."""
        return self.recipes.order != OPEN

    @property
    def is_given_up(self) -> Bools:
        return (self.status != OK) & (self.status != "")

    @property
    def applies_a_weak_estimate(self) -> Bools:
        low, high = self.estimates.interval
        return (low <= 0) & (high >= 1) & (self.chosen == "estimate")

    @property
    def has_an_impossible_override(self) -> Bools:
        """A log or a negative power was set by hand for a series with a value ≤ 0."""
        is_refused = (self.status == NONPOSITIVE) & (self.recipes.lam <= 0)
        return is_refused & (self.chosen == "override") & (self.recipes.family != Share.name)

    @property
    def verdicts(self) -> Array:
        """Empty unless the bounds hold both log and level."""
        holds_both = (self.method.bound_low <= 0) & (self.method.bound_high >= 1)
        words = verdicts(self.estimates.robust_low, self.estimates.robust_high)
        return np.where(holds_both, words, "")

    @property
    def contradicts_tcode(self) -> Bools:
        """The robust interval leaves out the λ that the tcode stands for."""
        tcode = self.recipes.tcode
        return self.estimates.reject(tcodes.lambda_of(tcode)) & (tcode > 0) & (self.verdicts != "")

    def with_recipes(self, series: Rows | Bools, **values: Any) -> Self:
        return replace(self, recipes=self.recipes.updated(series, **values))

    def noted(self, series: Rows | Bools, notes: str | list[str] | Array) -> Self:
        earlier = self.notes[series]
        if not len(earlier):
            return self
        lead = np.where(earlier == "", "", earlier + "; ")
        return self.updated(series, notes=lead + np.asarray(notes, dtype=object))

    def given_up(self, series: Rows | Bools, status: str, notes: str | list[str] | Array) -> Self:
        return self.updated(series, status=status).noted(series, notes)
