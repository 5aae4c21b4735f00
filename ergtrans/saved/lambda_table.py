"""The λ table: its columns, and how a saved or hand-typed one is read. See docs/tables.md."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ergtrans.data.table import COUNT, FLAG, NUMBER, TEXT, Table, blank
from ergtrans.errors import InputError, some
from ergtrans.io.records import Records, read_records
from ergtrans.io.side_tables import series_names
from ergtrans.io.vocabulary import words
from ergtrans.numerics.arrays import Floats
from ergtrans.options.estimation import MAX_BOUND
from ergtrans.options.reading import Reading
from ergtrans.transforms import tcodes
from ergtrans.transforms.recipe import Recipes

FORMAT_VERSION = 1
OK, NONPOSITIVE, CONSTANT, TOO_SHORT, EMPTY, FAILED = (
    "ok", "nonpositive", "constant", "too_short", "empty", "failed",
)  # fmt: skip

COLUMNS = {
    "series": TEXT,
    "tcode": COUNT,
    "order": COUNT,
    "seasonal": COUNT,
    "step": COUNT,
    "lambda": NUMBER,
    "ci_low": NUMBER,
    "ci_high": NUMBER,
    "robust_low": NUMBER,
    "robust_high": NUMBER,
    "verdict": TEXT,
    "at_bound": FLAG,
    "lambda_trimmed": NUMBER,
    "influential": TEXT,
    "fragile": FLAG,
    "p_log": NUMBER,
    "p_level": NUMBER,
    "loglik": NUMBER,
    "curvature": NUMBER,
    "model": TEXT,
    "n_obs": COUNT,
    "start": TEXT,
    "end": TEXT,
    "shift": NUMBER,
    "scale": NUMBER,
    "normalize": FLAG,
    "lambda_hat": NUMBER,
    "kept": FLAG,
    "reference_level": NUMBER,
    "reference_span": TEXT,
    "recent_level": NUMBER,
    "recent_span": TEXT,
    "spec": TEXT,
    "jacobian": TEXT,
    "bound_low": NUMBER,
    "bound_high": NUMBER,
    "level": NUMBER,
    "skip": TEXT,
    "window": TEXT,
    "options": TEXT,
    "format_version": COUNT,
    "status": TEXT,
    "note": TEXT,
}
_RANGES = {"tcode": (1, 7), "order": (0, 10), "seasonal": (0, 100_000), "step": (1, 1_000_000)}
# Nothing reads these back, so a spreadsheet is free to mangle them.
_UNREAD = words(
    "at_bound lambda_trimmed influential fragile p_log p_level loglik curvature n_obs start end "
    "kept note"
)


@dataclass(frozen=True)
class SavedTable:
    table: Table  # with every column; those that the file lacks are blank
    label: str


def read_lambda_table(data: Any, reading: Reading) -> SavedTable:
    records = read_records(data, reading.for_side_table(), frozenset(["series"]))
    label = records.origin.label
    lacking = [name for name in ("series", "order", "lambda") if name not in records]
    if "series" in lacking or (lacking and "tcode" not in records):
        raise InputError(
            f"{label}: this is no λ table, or it has no rows: it lacks {some(lacking)}. Write one "
            "with `ergtrans estimate -o`, or type the columns series, order and lambda."
        )
    if "format_version" in records and (records.numbers("format_version") > FORMAT_VERSION).any():
        raise InputError(
            f"{label}: its format_version is newer than {FORMAT_VERSION}, which this release "
            "reads. Upgrade ergtrans."
        )
    table = blank(COLUMNS, len(records.lines))
    table["series"] = series_names(records)
    for name, kind in COLUMNS.items():
        if name in records and name not in _UNREAD and name != "series":
            table[name] = _column(records, name, kind)
    _complete(table, records)
    return SavedTable(table, label)


def _column(records: Records, name: str, kind: str) -> Any:
    if kind == COUNT:
        return records.counts(name, *_RANGES.get(name, (0, 10**9)))
    return {NUMBER: records.numbers, FLAG: records.flags, TEXT: records.texts}[kind](name)


def _complete(table: Table, records: Records) -> None:
    table["order"] = np.where(table["order"] < 0, tcodes.order_of(table["tcode"]), table["order"])
    unscaled = (table["normalize"] > 0) & ~(table["scale"] > 0)
    for wrong, column, problem in (
        (table["order"] < 0, "order", "the number of differences is missing. Give 0, 1 or 2."),
        (
            np.abs(table["lambda"]) > MAX_BOUND,
            "lambda",
            f"λ must lie within ±{MAX_BOUND}. Check the decimal mark.",
        ),
        (
            unscaled,
            "scale",
            "normalize needs a positive scale. Give one, or set normalize to false.",
        ),
    ):
        if wrong.any():
            raise records.fault(int(wrong.argmax()), column, problem)


def recipes_of(table: Table) -> Recipes:
    return Recipes(
        lam=table["lambda"],
        tcode=table["tcode"].clip(0),
        order=table["order"],
        seasonal=table["seasonal"].clip(0),
        shift=np.nan_to_num(table["shift"]),
        scale=table["scale"],
        normalize=table["normalize"] > 0,
    )


def window_text(start: str | None, end: str | None) -> str:
    return f"{start or 'first'} to {end or 'last'}" if start or end else ""


def window_ends(text: str) -> tuple[str | None, str | None]:
    start, _, end = text.partition(" to ")
    return None if start in ("", "first") else start, None if end in ("", "last") else end


def interval_of(table: Table) -> tuple[Floats, Floats]:
    """The robust interval, or the paper's where --brief left that out."""
    robust = ~np.isnan(table["robust_low"])
    low = np.where(robust, table["robust_low"], table["ci_low"])
    return low, np.where(robust, table["robust_high"], table["ci_high"])


def contradicts_tcode(table: Table) -> Any:
    """The robust interval leaves out the λ that the tcode stands for."""
    coded = tcodes.lambda_of(table["tcode"])
    outside = (table["robust_low"] > coded) | (table["robust_high"] < coded)
    return outside & (table["tcode"] > 0) & (table["verdict"] != "")
