"""Estimate one block of series: screen them, choose their orders, and fit them."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ergtrans.data.lanes import Lane, find_lanes
from ergtrans.data.panel import Panel
from ergtrans.data.table import Table, add_note, blank, put
from ergtrans.errors import InputError
from ergtrans.estimation.order import choose_order
from ergtrans.models.fitting import fit_models
from ergtrans.models.increments import increments_of
from ergtrans.models.inference import Fit, verdicts
from ergtrans.models.spec import AUTO, IID, ModelSpec
from ergtrans.numerics.arrays import (
    Array,
    Bools,
    Floats,
    Ints,
    first_true,
    groups,
    last_true,
    take_rows,
)
from ergtrans.options.estimation import Settings
from ergtrans.saved import lambda_table as status
from ergtrans.saved.reference import reference_columns
from ergtrans.transforms import tcodes
from ergtrans.transforms.boxcox import BoxCox
from ergtrans.transforms.differences import Lags, complete, lags_of

_SHIFT_SHARE = 0.01
# At order 0, residuals this autocorrelated mean that the iid model sees only a marginal
# distribution.
_PERSISTENT = 0.7


@dataclass(frozen=True)
class Fitted:
    """Some series of a block that share a lane, an order and a model."""

    rows: Ints  # in the block's table
    fit: Fit
    labels: Array  # the date that ends each increment


Visit = Callable[[Fitted], None]


def fit_block(
    panel: Panel, settings: Settings, seen: Bools, preset: Table, visit: Visit | None = None
) -> Table:
    """The λ table of a block. `preset` may fix a series' `order`, `step` and `shift`."""
    table = _empty_rows(panel, settings)
    if "order" in preset:
        table["order"] = np.where(preset["order"] >= 0, preset["order"], table["order"])
    if "shift" in preset:
        table["shift"] = np.nan_to_num(preset["shift"])
    fitter = _Fitter(panel, settings, table, visit)
    lowest = panel.values.min(axis=1)
    for lane in find_lanes(panel.timeline, panel.values, preset.get("step"), np.isnan(lowest)):
        fitter.fit_lane(lane, seen, lowest[lane.series])
    table["lambda_hat"] = table["lambda"].copy()
    table["normalize"][~(table["scale"] > 0)] = False
    if settings.bounds[0] <= 0 and settings.bounds[1] >= 1:
        table["verdict"] = verdicts(table["robust_low"], table["robust_high"])
    return table


def _empty_rows(panel: Panel, settings: Settings) -> Table:
    table = blank(status.COLUMNS, len(panel))
    order = settings.order
    # What the other columns cannot show, so that `compare` can tell two tables' settings apart.
    options = {
        "model": settings.model == AUTO and "auto",
        "nonpositive": settings.nonpositive == "shift" and "shift",
    }
    put(
        table,
        slice(None),
        {
            "series": panel.names,
            "tcode": np.where(panel.tcodes > 0, panel.tcodes, -1),
            "order": -1
            if order == "auto"
            else tcodes.order_of(panel.tcodes)
            if order is None
            else order,
            "seasonal": settings.seasonal,
            "shift": 0.0,
            "normalize": settings.normalize,
            "spec": settings.spec,
            "jacobian": "exact" if settings.exact_jacobian else "paper",
            "bound_low": settings.bounds[0],
            "bound_high": settings.bounds[1],
            "level": settings.level,
            "skip": ",".join(settings.skip),
            "window": status.window_text(settings.first_period, settings.end),
            "options": " ".join(f"{name}={value}" for name, value in options.items() if value),
            "format_version": status.FORMAT_VERSION,
            "status": status.OK,
        },
    )
    return table


@dataclass(frozen=True)
class _Fitter:
    panel: Panel
    settings: Settings
    table: Table
    visit: Visit | None

    def fit_lane(self, lane: Lane, seen: Bools, lowest: Floats) -> None:
        """`lowest` is each series' minimum, or NaN if it has a missing value."""
        table, settings, rows = self.table, self.settings, lane.series
        levels = lane.gather(self.panel.values)
        labels = self.panel.timeline.labels[lane.rows]
        if levels.shape[1] != len(self.panel.timeline) or not seen.all():
            lowest = np.full(len(rows), np.nan)
        holed = np.isnan(lowest)
        table["step"][rows] = lane.step
        put(
            table, rows, reference_columns(self.panel.timeline, lane, levels, np.flatnonzero(holed))
        )
        if not seen.all():
            levels = np.where(seen[lane.rows], levels, np.nan)
        lowest[holed] = np.fmin.reduce(levels[holed], axis=1)
        self._give_up(
            rows[np.isnan(lowest)], status.EMPTY, "no values" + " in the window" * (not seen.all())
        )
        levels = self._with_policy(rows, levels, lowest, labels)
        undecided = np.flatnonzero(table["order"][rows] < 0)
        if len(undecided):
            own = take_rows(levels, undecided)
            table["order"][rows[undecided]] = choose_order(
                own, settings.seasonal, settings.bounds, settings.exact_jacobian
            )
        for order, group in groups(table["order"][rows]):
            lags = () if settings.spec == "boxcox" else lags_of(int(order), settings.seasonal)
            own = take_rows(levels, group)
            self._count(rows[group], own, holed[group], lags, labels)
            usable = (table["status"][rows[group]] == status.OK) & (
                lowest[group] + table["shift"][rows[group]] > 0
            )
            if settings.spec == "tcode":
                usable &= table["n_obs"][rows[group]] > 0
            if usable.any():
                chosen = np.flatnonzero(usable)
                self._fit(rows[group[chosen]], take_rows(own, chosen), lags, labels[sum(lags) :])

    def _with_policy(self, rows: Ints, levels: Floats, lowest: Floats, labels: Array) -> Floats:
        """Deal with values ≤ 0 as --nonpositive says. Returns the levels with their shifts."""
        table, settings = self.table, self.settings
        shift = table["shift"][rows]
        bad = lowest + shift <= 0
        if settings.spec == "tcode":
            bad &= (tcodes.lambda_of(table["tcode"][rows]) == 0) & (
                table["tcode"][rows] != tcodes.GROWTH_CODE
            )
        own = np.flatnonzero(bad)
        dates = labels[first_true(levels[own] + shift[own, None] <= 0)]
        if len(own) and settings.nonpositive == "error":
            raise InputError(
                f"{self.panel.origin.label}: {table['series'][rows[own[0]]]} is zero or negative "
                f"at {dates[0]}. Use --nonpositive keep or shift, or --exclude the series."
            )
        if settings.nonpositive == "shift":
            spread = np.fmax.reduce(levels[own], axis=1) - lowest[own]
            shift[own] = (
                np.where(spread > 0, _SHIFT_SHARE * spread, np.maximum(-lowest[own], 1))
                - lowest[own]
            )
            table["shift"][rows] = shift
            add_note(
                table,
                rows[own],
                [
                    f"a value ≤ 0 at {d}; shifted by {s:.6g}"
                    for d, s in zip(dates, shift[own], strict=True)
                ],
            )
        else:
            kept = [
                f"keeps its tcode {c}" if c > 0 else "kept in levels"
                for c in table["tcode"][rows[own]]
            ]
            self._give_up(
                rows[own],
                status.NONPOSITIVE,
                [f"a value ≤ 0 at {d}; {k}" for d, k in zip(dates, kept, strict=True)],
            )
        return levels + shift[:, None] if shift.any() else levels

    def _count(self, rows: Ints, levels: Floats, holed: Bools, lags: Lags, labels: Array) -> None:
        table, labels = self.table, labels[sum(lags) :]
        count, first = np.full(len(rows), len(labels)), np.zeros(len(rows), dtype=int)
        last = count - 1
        if len(labels):
            counted = complete(~np.isnan(levels[holed]), lags)
            count[holed], first[holed], last[holed] = (
                counted.sum(axis=1),
                first_true(counted),
                last_true(counted),
            )
            any_ = count > 0
            put(table, rows[any_], {"start": labels[first[any_]], "end": labels[last[any_]]})
        table["n_obs"][rows] = count
        needed = (
            0 if self.settings.spec == "tcode" else ModelSpec(self.settings.model).min_increments
        )
        short = np.flatnonzero(count < needed)
        short = short[table["status"][rows[short]] == status.OK]
        self._give_up(
            rows[short],
            status.TOO_SHORT,
            [f"{n} increments, and the minimum is {needed}" for n in count[short]],
        )

    def _fit(self, rows: Ints, levels: Floats, lags: Lags, labels: Array) -> None:
        table, settings = self.table, self.settings
        increments = increments_of(levels, BoxCox.of(levels), lags, settings.exact_jacobian)
        if not (finite := increments.is_finite).all():
            self._give_up(
                rows[~finite],
                status.FAILED,
                "its values span more orders of magnitude than a float holds",
            )
            rows, increments = rows[finite], increments[np.flatnonzero(finite)]
        table["scale"][rows] = increments.scale
        if settings.spec == "tcode" or not len(rows):
            return
        fits = fit_models(ModelSpec(settings.model), increments, settings.bounds)
        constant = ~np.isnan(fits.constant_at)
        notes = [
            f"the increments do not vary at λ = {lam:.6g}" for lam in fits.constant_at[constant]
        ]
        self._give_up(rows[constant], status.CONSTANT, notes)
        for positions, fit in fits.groups:
            self._record(Fitted(rows[positions], fit, labels), fit.spec.name)

    def _record(self, fitted: Fitted, model: str) -> None:
        table, rows, fit = self.table, fitted.rows, fitted.fit
        classical = fit.classical(self.settings.level)
        columns: Table = {
            "lambda": fit.lam,
            "ci_low": classical.low,
            "ci_high": classical.high,
            "at_bound": classical.at_bound,
            "p_log": classical.p_log,
            "p_level": classical.p_level,
            "loglik": fit.loglik,
            "curvature": classical.curvature,
        }
        if not self.settings.brief:
            robust = fit.robust(self.settings.level)
            columns |= {"robust_low": robust.low, "robust_high": robust.high}
            if fit.bounds[0] < fit.bounds[1]:
                columns |= {
                    "lambda_trimmed": robust.lam_trimmed,
                    "influential": _dates(robust.influential, fitted.labels),
                    "fragile": robust.fragile,
                }
        failed = fit.failed
        put(table, rows[~failed], {name: column[~failed] for name, column in columns.items()})
        table["model"][rows] = model
        self._give_up(
            rows[failed],
            status.FAILED,
            f"the {model} likelihood cannot be evaluated; try --model iid",
        )
        add_note(
            table,
            rows[~fit.converged & ~failed],
            "the fit did not converge; λ is the best that it found",
        )
        increments = fit.increments
        if not increments.lags and model in (IID, "robust") and self.settings.spec == "ergodic":
            y = increments.standardised(slice(None), fit.lam)[0]
            persistent = np.vecdot(y[:, 1:], y[:, :-1]) > _PERSISTENT * increments.count
            add_note(
                table,
                rows[persistent],
                "persistent at order 0, which this model ignores: try --model 'arma(1,0)'",
            )
        if self.visit:
            self.visit(fitted)

    def _give_up(self, rows: Ints, reason: str, notes: str | list[str]) -> None:
        self.table["status"][rows] = reason
        add_note(self.table, rows, notes)


def _dates(positions: Ints, labels: Array) -> Array:
    """Each row's dates in order, with spaces between."""
    positions = np.sort(positions, axis=1)
    words = np.append(labels, "")[positions]
    return np.array([" ".join(row).lstrip() for row in words.tolist()], dtype=object)
