"""Line a saved λ table up with the series of a panel."""

from dataclasses import replace

import numpy as np

from ergtrans.data.names import choose, likely_match, positions
from ergtrans.data.panel import Source
from ergtrans.data.table import Table, blank, is_missing, put, take
from ergtrans.errors import InputError, UsageError, some
from ergtrans.execution.notices import Notices
from ergtrans.io.side_tables import read_renames
from ergtrans.numerics.arrays import Array, Ints
from ergtrans.options.declaration import flag
from ergtrans.options.estimation import Settings
from ergtrans.options.reading import Reading
from ergtrans.options.saved import Matching, Saved
from ergtrans.saved.lambda_table import COLUMNS, SavedTable, read_lambda_table

# The options that shape a recipe, and so can never add to a table; and those that only fit it.
_RECIPE_OPTIONS = ("spec", "order", "seasonal", "normalize", "nonpositive", "previous")
_FIT_OPTIONS = ("model", "bounds", "jacobian")
_WINDOW_OPTIONS = ("start", "end", "recent", "skip")


def renamed(saved: SavedTable, names: Array, matching: Matching, notices: Notices) -> SavedTable:
    """The table under the names that the panel now uses. An outdated pair is harmless."""
    renames = read_renames(matching.rename, Reading())
    if not renames:
        return saved
    series, current = saved.table["series"].copy(), set(names.tolist())
    listed = set(series.tolist())
    for old, new in renames.items():
        if old in listed and new in current and (new not in listed or new in renames):
            series[saved.table["series"] == old] = new
        elif old not in listed and new not in listed:
            match = likely_match(old, series)
            notices.note(
                f"--rename: {saved.label} has no {old}."
                + (f" Did you mean {match}?" if match else "")
            )
    if len(set(series.tolist())) < len(series):
        raise UsageError("--rename gives two series the same name.")
    return replace(saved, table=saved.table | {"series": series})


def rows_at(table: Table, places: Ints) -> Table:
    """The table's rows in another order, with blank rows for −1."""
    if (places >= 0).all():
        return take(table, places)
    rows = blank(COLUMNS, len(places))
    put(rows, np.flatnonzero(places >= 0), take(table, places[places >= 0]))
    return rows


def earlier_rows(
    source: Source, settings: Settings, matching: Matching, reading: Reading, notices: Notices
) -> Table:
    """The rows of --previous for each series of the source, or nothing."""
    if settings.spec == "tcode" or (
        isinstance(settings.previous, str) and settings.previous == "tcode"
    ):
        if not source.tcodes.any():
            notices.note(
                f"{source.origin.label} has no tcodes, so no series has a log to keep; see --tcodes"
            )
        return {}
    if settings.previous is None:
        return {}
    saved = renamed(read_lambda_table(settings.previous, reading), source.names, matching, notices)
    places = positions(source.names, saved.table["series"])
    if (places < 0).any():
        spare = np.delete(saved.table["series"], places[places >= 0])
        new = with_hints(source.names[places < 0], spare)
        notices.note(f"{saved.label} lacks {len(new):,} series, which get a new λ: {some(new)}")
    return rows_at(saved.table, places)


def with_hints(unknown: Array, spare: Array) -> list[str]:
    cases = unknown.tolist()
    for place, name in enumerate(cases[:5]):
        if match := likely_match(name, spare):
            cases[place] = f"{name} (perhaps --rename '{match}={name}')"
    return cases


def saved_rows(
    source: Source, saved: Saved, reading: Reading, notices: Notices, missing_is_drift: bool = True
) -> tuple[Source, Table, str]:
    """The series that go on, their rows of --using (blank if unknown), and its name."""
    table = renamed(read_lambda_table(saved.using, reading), source.names, saved, notices)
    listed = table.table["series"]
    places = positions(source.names, listed)
    unknown = np.flatnonzero(places < 0)
    spare = np.delete(listed, places[places >= 0])
    if len(unknown) and (
        saved.unknown == "error" or (saved.unknown == "drop" and len(unknown) == len(places))
    ):
        raise InputError(
            f"{table.label} lacks {len(unknown):,} series of {source.origin.label}: "
            f"{some(with_hints(source.names[unknown], spare))}. Follow a renamed one with "
            "--rename OLD=NEW, estimate them with --unknown estimate, or drop them with "
            "--unknown drop or --exclude."
        )
    vanished = spare[choose(spare, reading.columns, reading.exclude, None)].tolist()
    if vanished and missing_is_drift:
        notices.warn(
            f"{len(vanished):,} series of {table.label} are not in {source.origin.label}: "
            f"{some(vanished)}"
        )
    if len(unknown):
        done = "left out" if saved.unknown == "drop" else "estimated"
        notices.note(
            f"{done} {len(unknown):,} series that {table.label} lacks: "
            f"{some(source.names[unknown].tolist())}"
        )
    if saved.unknown == "drop":
        source, places = source.select(np.flatnonzero(places >= 0)), places[places >= 0]
    return source, rows_at(table.table, places), table.label


def refuse_contradictions(
    table: Table, label: str, settings: Settings, saved: Saved, refits: bool
) -> None:
    """With --using the table decides. `refits` says that the command also fits a model."""
    table = take(table, table["order"] >= 0)
    for name in sorted(settings.given & {*_RECIPE_OPTIONS, *_FIT_OPTIONS, *_WINDOW_OPTIONS}):
        agrees = _agrees(table, name, settings)
        if agrees is None:
            # The table is silent, so the option can only serve a fit of this command's own.
            agrees = saved.unknown == "estimate" or (refits and name not in _RECIPE_OPTIONS)
        if not agrees and not (refits and name == "model"):
            raise UsageError(
                f"{flag(name)} contradicts --using {label}, which alone decides each "
                f"transformation. Drop {flag(name)}, or estimate again with it."
            )


def _agrees(table: Table, name: str, settings: Settings) -> bool | None:
    value = getattr(settings, name)
    if name == "bounds":
        known = ~np.isnan(table["bound_low"])
        same = (table["bound_low"] == value[0]) & (table["bound_high"] == value[1])
        return bool(same[known].all()) if known.any() else None
    if name == "normalize":
        return bool(((table["normalize"] > 0) == value)[~np.isnan(table["lambda"])].all())
    if name == "seasonal":
        return bool((table["seasonal"].clip(0) == value).all())
    if name == "nonpositive":
        shifts = any("nonpositive=shift" in options for options in set(table["options"].tolist()))
        return (value == "shift") == shifts or None
    if name not in ("spec", "order", "model", "jacobian") or value == "auto":
        return None
    known = ~is_missing(table[name])
    return bool((table[name][known] == value).all()) if known.any() else None
