"""What the user has settled for some series: the table of --overrides."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from difflib import get_close_matches
from fnmatch import translate
from typing import Any, Self

import numpy as np

from ergtrans.errors import InputError, UsageError
from ergtrans.estimation.results import Results
from ergtrans.io.records import Records, read_records
from ergtrans.models.registry import ModelSpec
from ergtrans.numerics.arrays import Array, Floats, Ints
from ergtrans.options.estimation import MAX_BOUND, MAX_LAG, MAX_ORDER
from ergtrans.options.reading import Reading
from ergtrans.transforms.family import Identity
from ergtrans.transforms.recipe import OPEN
from ergtrans.transforms.registry import FAMILIES
from ergtrans.transforms.share import Share

COLUMNS = ("family", "upper", "order", "seasonal", "lambda", "model")
_LIKENESS = 0.8  # of season to seasonal, and of lamda to lambda


@dataclass(frozen=True)
class Override:
    """One row. None leaves the matter to the options."""

    pattern: str
    family: str | None
    upper: float | None
    order: int | None
    seasonal: int | None
    lam: float | None
    model: str | None

    def applied(self, plan: Results, series: Ints) -> Results:
        """A λ in the recipe is a fixed one, which the estimate will not replace."""
        recipe = {
            name: getattr(self, name) for name in ("family", "upper", "order", "seasonal", "lam")
        }
        if self.upper is not None and self.family is None:
            recipe["family"] = Share.name
        if self.family == Identity.name:
            recipe["lam"] = 1.0
        plan = plan.with_recipes(series, **{k: v for k, v in recipe.items() if v is not None})
        method = plan.method
        if self.seasonal is not None:
            method = method.updated(series, seeks_season=self.seasonal == OPEN)
        if self.family not in (None, Identity.name):
            # --nonpositive signed must not replace the family that was asked for by name.
            would_change = series[method.nonpositive[series] == "signed"]
            method = method.updated(would_change, nonpositive="keep")
        if self.model is not None:
            method = method.updated(series, model=self.model)
        return replace(plan, method=method)


@dataclass(frozen=True)
class Overrides:
    rows: tuple[Override, ...] = ()
    label: str = ""

    @classmethod
    def read(cls, data: Any) -> Self:
        if data is None:
            return cls()
        records = read_records(data, Reading(), frozenset(["series"]))
        label = records.origin.label
        if "series" not in records or not any(name in records for name in COLUMNS):
            raise InputError(
                f"{label}: --overrides expects the column series and any of {', '.join(COLUMNS)}."
            )
        _refuse_misspelt(records)
        patterns = records.texts("series")
        if (patterns == "").any():
            row = int((patterns == "").argmax())
            raise records.fault(row, "series", "the name of the series is missing.")
        columns = zip(
            patterns.tolist(),
            _families(records),
            _numbers(records, "upper", "above 0", lowest=np.nextafter(0, 1), highest=np.inf),
            _counts(records, "order", MAX_ORDER),
            _counts(records, "seasonal", MAX_LAG),
            _numbers(records, "lambda", f"within ±{MAX_BOUND}", -MAX_BOUND, MAX_BOUND),
            _models(records),
            strict=True,
        )
        return cls(tuple(Override(*cells) for cells in columns), label)

    @property
    def name_a_model(self) -> bool:
        return any(row.model is not None for row in self.rows)

    def applied(self, plan: Results) -> Results:
        """Later rows win."""
        for row, series in self._matches(plan.names):
            if len(series):
                plan = row.applied(plan, series)
        return plan

    def unmatched(self, names: Array) -> list[str]:
        return [row.pattern for row, series in self._matches(names) if not len(series)]

    def _matches(self, names: Array) -> Iterator[tuple[Override, Ints]]:
        """Case does not count. A name that holds a star or a bracket also stands for itself."""
        places: dict[str, list[int]] = {}
        for place, name in enumerate(names.tolist() if self.rows else []):
            places.setdefault(name.casefold(), []).append(place)
        for row in self.rows:
            pattern = row.pattern.casefold()
            found = places.get(pattern, [])
            if re.search(r"[*?\[]", pattern):
                glob = re.compile(translate(pattern))
                found = found + [p for name in filter(glob.match, places) for p in places[name]]
            yield row, np.array(found, dtype=np.int64)


def _refuse_misspelt(records: Records) -> None:
    """Other columns, such as comments, may stay. A near miss would silently do nothing."""
    absent = [name for name in COLUMNS if name not in records]
    for name in sorted(records.columns.keys() - COLUMNS):
        if meant := get_close_matches(name, absent, n=1, cutoff=_LIKENESS):
            label = records.origin.label
            raise InputError(f"{label}: --overrides has no column {name}. Did you mean {meant[0]}?")


def _texts(records: Records, name: str) -> list[str]:
    if name not in records:
        return [""] * len(records.lines)
    return ["".join(text.lower().split()) for text in records.texts(name).tolist()]


def _families(records: Records) -> list[str | None]:
    names = _texts(records, "family")
    for row, name in enumerate(names):
        if name and name not in FAMILIES:
            raise records.fault(row, "family", f"{name} is not one of {', '.join(FAMILIES)}.")
    return [name or None for name in names]


def _models(records: Records) -> list[str | None]:
    names = _texts(records, "model")
    for row, name in enumerate(names):
        try:
            ModelSpec(name or "iid")
        except UsageError as error:
            raise records.fault(row, "model", str(error).removeprefix("--model ")) from None
    return [name or None for name in names]


def _counts(records: Records, name: str, most: int) -> list[int | None]:
    counts: list[int | None] = []
    for row, text in enumerate(_texts(records, name)):
        whole = re.fullmatch(r"(\d{1,9})(?:[.,]0*)?", text)
        if text not in ("", "auto") and not (whole and int(whole[1]) <= most):
            raise records.fault(
                row, name, f"{text} is neither auto nor a whole number up to {most}."
            )
        counts.append(int(whole[1]) if whole else OPEN if text else None)
    return counts


def _numbers(
    records: Records, name: str, allowed: str, lowest: float, highest: float
) -> list[float | None]:
    numbers: Floats = (
        records.numbers(name) if name in records else np.full(len(records.lines), np.nan)
    )
    wrong = (numbers < lowest) | (numbers > highest)
    if wrong.any():
        raise records.fault(int(wrong.argmax()), name, f"the number must be {allowed}.")
    return [None if np.isnan(number) else number for number in numbers.tolist()]
