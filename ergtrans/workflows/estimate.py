"""`estimate`: the λ table, with the profiles and the fitted models if asked."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from ergtrans.data.panel import Panel, Source
from ergtrans.data.table import NUMBER, TEXT, Table, add_note, blank, stack, take
from ergtrans.data.window import seen_rows
from ergtrans.errors import some
from ergtrans.estimation.fit import Fitted, Visit, fit_block
from ergtrans.execution.notices import Notices
from ergtrans.execution.run import QUICK, SLOW, Pace, Run
from ergtrans.models.spec import IID, ModelSpec
from ergtrans.numerics.arrays import Bools, Floats, Ints
from ergtrans.options.estimation import Settings
from ergtrans.options.reading import Reading
from ergtrans.options.saved import Matching
from ergtrans.saved import lambda_table
from ergtrans.saved.matching import earlier_rows
from ergtrans.transforms import tcodes


@dataclass(frozen=True)
class Estimator:
    """Turns a block into its λ table. It holds nothing that cannot travel to a worker."""

    settings: Settings
    seen: Bools

    @classmethod
    def of(cls, source: Source, settings: Settings) -> "Estimator":
        ModelSpec(settings.model)
        return cls(
            settings, seen_rows(source.timeline, settings.first_period, settings.end, settings.skip)
        )

    @property
    def pace(self) -> Pace:
        return QUICK if self.settings.model == IID or self.settings.spec == "tcode" else SLOW

    def __call__(self, panel: Panel, earlier: Table, visit: Visit | None = None) -> Table:
        """`earlier` holds the rows of --previous, or nothing."""
        settings, preset = self.settings, {}
        if earlier:
            # A λ belongs to its order and its shift, so those stay too where the user leaves them
            # open.
            free = (panel.tcodes == 0) if settings.order is None else settings.order == "auto"
            preset["order"] = np.where(free & ~np.isnan(earlier["lambda"]), earlier["order"], -1)
            if settings.nonpositive == "shift":
                preset["shift"] = earlier["shift"]
        table = fit_block(panel, settings, self.seen, preset, visit)
        if isinstance(settings.previous, str) and settings.previous == "tcode":
            coded = (panel.tcodes > 0) & (table["status"] == lambda_table.OK)
            _keep(table, np.where(coded, tcodes.lambda_of(panel.tcodes), np.nan), settings)
        elif earlier:
            _keep_earlier(table, earlier, settings)
        return table


def _keep(table: Table, old: Floats, settings: Settings) -> Bools:
    """Put back each old λ that the interval holds, or that no estimate contradicts."""
    interval = "ci" if settings.brief else "robust"
    rejected = (old < table[f"{interval}_low"]) | (old > table[f"{interval}_high"])
    kept = ~np.isnan(old) & ~rejected
    table["lambda"][kept] = old[kept]
    table["kept"][~np.isnan(old)] = kept[~np.isnan(old)]
    rows = np.flatnonzero(rejected)
    add_note(table, rows, [f"the data reject the earlier λ = {lam:.3g}" for lam in old[rows]])
    return kept


def _keep_earlier(table: Table, earlier: Table, settings: Settings) -> None:
    unestimated = np.isnan(table["lambda"])
    same = (table["order"] == earlier["order"]) & (table["seasonal"] == earlier["seasonal"].clip(0))
    same &= unestimated | (table["shift"] == np.nan_to_num(earlier["shift"]))
    kept = _keep(table, np.where(same, earlier["lambda"], np.nan), settings)
    add_note(
        table,
        np.flatnonzero(~same & ~np.isnan(earlier["lambda"])),
        "its differences or shift changed, so λ is new",
    )
    rescued = np.flatnonzero(kept & unestimated)
    table["shift"][rescued] = np.nan_to_num(earlier["shift"][rescued])
    table["note"][rescued] = [
        note.partition("; ")[0] + "; keeps its earlier λ" for note in table["note"][rescued]
    ]
    if settings.normalize:
        scaled = kept & (earlier["normalize"] > 0)
        table["scale"][scaled], table["normalize"][scaled] = earlier["scale"][scaled], True


@dataclass(frozen=True)
class Estimate:
    table: Table
    profiles: Table = field(default_factory=dict)
    parameters: Table = field(default_factory=dict)


@dataclass(frozen=True)
class _Job:
    estimator: Estimator
    profiles: bool
    parameters: bool

    def __call__(self, panel: Panel, earlier: Table) -> Estimate:
        curves: list[Table] = []
        models: list[Table] = []

        def visit(fitted: Fitted) -> None:
            if self.profiles:
                curves.append(profile_rows(fitted))
            if self.parameters:
                models.append(_parameter_rows(fitted, self.estimator.settings.normalize))

        table = self.estimator(panel, earlier, visit)
        return Estimate(
            table,
            by_series(panel, curves, {"lambda": NUMBER, "loglik": NUMBER}) if self.profiles else {},
            by_series(panel, models, {"name": TEXT, "value": NUMBER}) if self.parameters else {},
        )


def estimate(
    source: Source,
    settings: Settings,
    run: Run,
    matching: Matching | None = None,
    profiles: bool = False,
    parameters: bool = False,
) -> Iterator[Estimate]:
    estimator = Estimator.of(source, settings)
    earlier = earlier_rows(source, settings, matching or Matching(), Reading(), run.notices)
    statuses = Statuses()
    for block in run.over_blocks(
        "Estimating", _Job(estimator, profiles, parameters), source, earlier, estimator.pace
    ):
        statuses.add(block.table)
        yield block
    statuses.tell(run.notices)


def estimate_table(panel: Panel, settings: Settings) -> Table:
    """The λ table of a small panel, here and now."""
    return Estimator.of(panel, settings)(panel, {})


def without_extras(settings: Settings) -> Settings:
    """For jobs that use λ alone. The robust interval is still needed to judge an earlier λ."""
    return settings if settings.previous is not None else replace(settings, brief=True)


class Statuses:
    """Counts the series without an estimate, for one line at the end."""

    def __init__(self) -> None:
        self._total = 0
        self._counts: Counter[str] = Counter()
        self._names: list[str] = []
        self._unconverged: list[str] = []

    def add(self, table: Table) -> None:
        self._total += len(table["status"])
        rows = np.flatnonzero((table["status"] != lambda_table.OK) & (table["status"] != ""))
        self._counts.update(table["status"][rows].tolist())
        self._names += table["series"][rows].tolist()
        noted = np.flatnonzero(table["note"] != "")
        self._unconverged += [
            table["series"][row] for row in noted if "not converge" in table["note"][row]
        ]

    def tell(self, notices: Notices) -> None:
        if self._counts:
            counts = ", ".join(
                f"{count:,} {status}" for status, count in self._counts.most_common()
            )
            say = notices.note if set(self._counts) == {lambda_table.NONPOSITIVE} else notices.warn
            say(
                f"{len(self._names):,} of {self._total:,} series have no estimate ({counts}): "
                f"{some(self._names)}"
            )
        if self._unconverged:
            notices.warn(
                f"{len(self._unconverged):,} fits did not converge: {some(self._unconverged)}"
            )


def by_series(panel: Panel, parts: list[Table], kinds: dict[str, str]) -> Table:
    """Rows that name their series by its place, put in the panel's order and named."""
    whole = stack([{"row": np.empty(0, dtype=np.int64)} | blank(kinds, 0), *parts])
    whole = take(whole, np.argsort(whole["row"], kind="stable"))
    return {"series": panel.names[whole.pop("row")]} | whole


def profile_rows(fitted: Fitted) -> Table:
    grid, loglik = fitted.fit.curve()
    return _long(fitted.rows, "lambda", grid, "loglik", loglik)


def _parameter_rows(fitted: Fitted, normalize: bool) -> Table:
    """In the units of `transform`'s output."""
    fit = fitted.fit
    model = fit.fitted()
    if normalize:
        model = model.scaled(fit.increments.scale ** (1 - fit.lam))
    parameters = model.parameters
    names = np.array(list(parameters), dtype=object)
    return _long(fitted.rows, "name", names, "value", np.column_stack(list(parameters.values())))


def _long(rows: Ints, key: str, keys: np.ndarray, name: str, values: Floats) -> Table:
    return {"row": np.repeat(rows, len(keys)), key: np.tile(keys, len(rows)), name: values.ravel()}
