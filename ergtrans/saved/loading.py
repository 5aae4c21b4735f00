"""A saved or hand-typed λ table, read back into results."""

import re
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from ergtrans.data.calendar import Calendar
from ergtrans.data.window import Window
from ergtrans.errors import InputError, some
from ergtrans.estimation.results import Estimates, Method, Reference, Results, Sample, unasked
from ergtrans.io.records import Records, read_records
from ergtrans.io.side_tables import series_names
from ergtrans.models.registry import AUTO
from ergtrans.numerics.arrays import Array, Bools, Floats, Ints
from ergtrans.numerics.columns import groups_by, mapped, objects
from ergtrans.options.estimation import MAX_BOUND, MAX_LAG, MAX_ORDER
from ergtrans.options.reading import Reading
from ergtrans.saved.schema import FORMAT_VERSION
from ergtrans.transforms import tcodes
from ergtrans.transforms.boxcox import BoxCox
from ergtrans.transforms.family import Identity
from ergtrans.transforms.recipe import Recipes
from ergtrans.transforms.registry import FAMILIES


@dataclass(frozen=True)
class SavedTable:
    results: Results
    label: str


@dataclass(frozen=True)
class Cells:
    """The columns of a table. One that it lacks is blank."""

    records: Records

    def __len__(self) -> int:
        return len(self.records.lines)

    def numbers(self, name: str) -> Floats:
        return self.records.numbers(name) if name in self.records else np.full(len(self), np.nan)

    def counts(self, name: str, least: int, most: int) -> Ints:
        known = name in self.records
        return self.records.counts(name, least, most) if known else np.full(len(self), -1)

    def flags(self, name: str) -> Array:
        return self.records.flags(name) if name in self.records else unasked(len(self))

    def texts(self, name: str) -> Array:
        return self.records.texts(name) if name in self.records else objects("", len(self))

    def refuse(self, wrong: Bools, name: str, problem: str) -> None:
        if wrong.any():
            raise self.records.fault(int(wrong.argmax()), name, problem)


def read_lambda_table(data: Any, reading: Reading) -> SavedTable:
    """Columns that no later step needs are not read, so a spreadsheet is free to mangle them."""
    records = read_records(data, reading.for_side_table(), frozenset(["series"]))
    cells, label = Cells(records), records.origin.label
    lacking = [name for name in ("series", "order", "lambda") if name not in records]
    if "series" in lacking or (lacking and "tcode" not in records):
        raise InputError(
            f"{label}: this is no λ table, or it has no rows: it lacks {some(lacking)}. Write one "
            "with `ergtrans estimate -o`, or type the columns series, order and lambda."
        )
    if (cells.numbers("format_version") > FORMAT_VERSION).any():
        raise InputError(
            f"{label}: its format_version is newer than {FORMAT_VERSION}, which this release "
            "reads. Upgrade ergtrans."
        )
    results = replace(
        Results.blank(len(cells)),
        names=series_names(records),
        recipes=_recipes(cells),
        method=_method(cells),
        sample=_sample(cells),
        estimates=_estimates(cells),
        first_levels=Reference(cells.numbers("reference_level"), cells.texts("reference_span")),
        last_levels=Reference(cells.numbers("recent_level"), cells.texts("recent_span")),
        status=cells.texts("status"),
        chosen=cells.texts("chosen"),
    )
    return SavedTable(results, label)


def _recipes(cells: Cells) -> Recipes:
    tcode, order = cells.counts("tcode", 1, 7).clip(0), cells.counts("order", 0, MAX_ORDER)
    recipes = Recipes(
        family=mapped(lambda name: name.lower() or BoxCox.name, cells.texts("family")),
        differenced=cells.flags("differenced") != 0,
        offset=cells.numbers("offset"),
        upper=cells.numbers("upper"),
        lam=cells.numbers("lambda"),
        tcode=tcode,
        order=np.where(order < 0, tcodes.order_of(tcode), order),
        seasonal=cells.counts("seasonal", 0, MAX_LAG).clip(0),
        shift=np.nan_to_num(cells.numbers("shift")),
        scale=cells.numbers("scale"),
        normalize=cells.flags("normalize") > 0,
    )
    cells.refuse(
        recipes.order < 0, "order", "the number of differences is missing. Give 0, 1 or 2."
    )
    cells.refuse(
        np.abs(recipes.lam) > MAX_BOUND,
        "lambda",
        f"λ must lie within ±{MAX_BOUND}. Check the decimal mark.",
    )
    cells.refuse(
        recipes.normalize & ~(recipes.scale > 0),
        "scale",
        "normalize needs a positive scale. Give one, or set normalize to false.",
    )
    return _with_families_checked(recipes, cells)


def _with_families_checked(recipes: Recipes, cells: Cells) -> Recipes:
    known = mapped(FAMILIES.__contains__, recipes.family).astype(bool)
    cells.refuse(~known, "family", f"this is not one of {', '.join(FAMILIES)}.")
    for name, family in FAMILIES.items():
        for constant in {field.name for field in fields(family)} & {"offset", "upper"}:
            lacks = (recipes.family == name) & ~(getattr(recipes, constant) > 0)
            problem = f"the {name} family needs a positive {constant}."
            cells.refuse(lacks & ~np.isnan(recipes.lam), constant, problem)
    # Someone who types another λ into a row that was left in levels means it.
    edited = (recipes.family == Identity.name) & (np.nan_to_num(recipes.lam, nan=1) != 1)
    return recipes.updated(edited, family=recipes.fitted_family[edited])


def _method(cells: Cells) -> Method:
    options = cells.texts("options")

    def option(name: str) -> Array:
        return mapped(lambda text: dict(re.findall(r"(\w+)=(\w+)", text)).get(name, ""), options)

    nonpositive, choice = option("nonpositive"), option("choose")
    return Method(
        spec=cells.texts("spec"),
        model=np.where(option("model") == AUTO, AUTO, cells.texts("model")),
        drift=cells.flags("drift"),
        jacobian=cells.texts("jacobian"),
        bound_low=cells.numbers("bound_low"),
        bound_high=cells.numbers("bound_high"),
        level=cells.numbers("level"),
        window=_windows(cells.texts("window"), cells.texts("skip")),
        nonpositive=np.where(nonpositive == "", "keep", nonpositive),
        seeks_season=option("seasonal") == "auto",
        choice=np.where(choice == "", "estimate", choice),
    )


def _windows(ends: Array, skips: Array) -> Array:
    windows = objects(None, len(ends))
    for series in groups_by(ends, skips):
        start, _, end = ends[series[0]].partition(" to ")
        recent = re.fullmatch(r"last (\d+)", start)
        windows[series] = Window(
            start=None if recent or start in ("", "first") else start,
            end=None if end in ("", "last") else end,
            recent=int(recent[1]) if recent else None,
            skip=skips[series[0]],
        )
    return windows


def _sample(cells: Cells) -> Sample:
    return replace(
        Sample.blank(len(cells)),
        calendar=mapped(Calendar.parse, cells.texts("calendar")),
        step=cells.counts("step", 1, 1_000_000),
        start=cells.texts("start"),
        end=cells.texts("end"),
    )


def _estimates(cells: Cells) -> Estimates:
    return replace(
        Estimates.blank(len(cells)),
        lam=cells.numbers("lambda_hat"),
        ci_low=cells.numbers("ci_low"),
        ci_high=cells.numbers("ci_high"),
        robust_low=cells.numbers("robust_low"),
        robust_high=cells.numbers("robust_high"),
        model=cells.texts("model"),
    )
