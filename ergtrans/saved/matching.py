"""Line a saved λ table up with the series of a panel."""

from dataclasses import replace

import numpy as np

from ergtrans.data.names import choose, likely_match, matches_any, positions, suggestion
from ergtrans.data.panel import Source
from ergtrans.errors import InputError, UsageError, counted, some
from ergtrans.estimation.results import Results
from ergtrans.execution.notices import Notices
from ergtrans.io.side_tables import read_renames
from ergtrans.numerics.arrays import Array
from ergtrans.options.estimation import Settings
from ergtrans.options.reading import Reading
from ergtrans.options.saved import Matching, Saved
from ergtrans.saved.loading import SavedTable, read_lambda_table

_MOST_HINTS = 5


def renamed(table: SavedTable, names: Array, matching: Matching, notices: Notices) -> SavedTable:
    """The table under the names that the panel now uses. An outdated pair is harmless."""
    renames = read_renames(matching.rename, Reading())
    if not renames:
        return table
    saved_names = table.results.names
    listed, current = set(saved_names.tolist()), set(names.tolist())
    followed = saved_names.copy()
    for old, new in renames.items():
        if old in listed and new in current and (new not in listed or new in renames):
            followed[saved_names == old] = new
        elif old not in listed and new not in listed:
            notices.note(f"--rename: {table.label} has no {old}.{suggestion(old, followed)}")
    if len(set(followed.tolist())) < len(followed):
        raise UsageError("--rename gives two series the same name.")
    return replace(table, results=replace(table.results, names=followed))


def earlier_results(
    source: Source, settings: Settings, matching: Matching, reading: Reading, notices: Notices
) -> Results | None:
    """The row of --previous for each series of the source, if that names a table."""
    if settings.refit and settings.previous is None:
        raise UsageError("--refit lets series go from the table of --previous. Give that too.")
    is_let_go = matches_any(source.names, settings.refit, source.origin.label, "--refit")
    if settings.spec == "tcode" or settings.keeps_codes:
        if not source.tcodes.any():
            notices.note(
                f"{source.origin.label} has no tcodes, so no series has a log to keep; see --tcodes"
            )
        return None
    if settings.previous is None:
        return None
    table = renamed(read_lambda_table(settings.previous, reading), source.names, matching, notices)
    places = positions(source.names, table.results.names)
    if (places < 0).any():
        spare = np.delete(table.results.names, places[places >= 0])
        new = with_hints(source.names[places < 0], spare)
        lacking = counted(len(new), "series, which gets", "series, which get")
        notices.note(f"{table.label} lacks {lacking} a new λ: {some(new)}")
    return table.results.at(np.where(is_let_go, -1, places))


def with_hints(unknown: Array, spare: Array) -> list[str]:
    cases = unknown.tolist()
    for place, name in enumerate(cases[:_MOST_HINTS]):
        if match := likely_match(name, spare):
            cases[place] = f"{name} (perhaps --rename '{match}={name}')"
    return cases


def matched(
    source: Source, saved: Saved, reading: Reading, notices: Notices
) -> tuple[Source, SavedTable]:
    """The series that go on, and their rows of --using, which are blank for an unknown one."""
    table = read_lambda_table(saved.using, reading)
    return matched_to(table, source, saved, reading, notices, missing_is_drift=True)


def matched_to(
    table: SavedTable,
    source: Source,
    saved: Saved,
    reading: Reading,
    notices: Notices,
    missing_is_drift: bool,
) -> tuple[Source, SavedTable]:
    table = renamed(table, source.names, saved, notices)
    places = positions(source.names, table.results.names)
    unknown = source.names[places < 0]
    spare = np.delete(table.results.names, places[places >= 0])
    leaves_none = saved.unknown == "drop" and len(unknown) == len(places)
    if len(unknown) and (saved.unknown == "error" or leaves_none):
        raise InputError(
            f"{table.label} lacks {len(unknown):,} series of {source.origin.label}: "
            f"{some(with_hints(unknown, spare))}. Follow a renamed one with --rename OLD=NEW, "
            "estimate them with --unknown estimate, or drop them with --unknown drop or --exclude."
        )
    vanished = spare[choose(spare, reading.columns, reading.exclude, None)].tolist()
    if vanished and missing_is_drift:
        notices.warn(
            f"{len(vanished):,} series of {table.label} {'is' if len(vanished) == 1 else 'are'} "
            f"not in {source.origin.label}: {some(vanished)}"
        )
    if len(unknown):
        done = "left out" if saved.unknown == "drop" else "estimated"
        cases = some(unknown.tolist())
        notices.note(f"{done} {len(unknown):,} series that {table.label} lacks: {cases}")
    if saved.unknown == "drop":
        source, places = source.select(np.flatnonzero(places >= 0)), places[places >= 0]
    return source, replace(table, results=table.results.at(places))
