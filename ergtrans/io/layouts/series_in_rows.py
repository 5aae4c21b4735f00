"""A row a series, with the periods as the names of the columns. Units may stand below them."""

import numpy as np

from ergtrans.errors import InputError
from ergtrans.io.dates.from_labels import are_periods, looks_like_a_period
from ergtrans.io.frame import Frame
from ergtrans.io.labels import Labels
from ergtrans.io.layouts.cleaning import codes_in_column, tcode_column
from ergtrans.io.layouts.ids import asked_ids, key_columns, series_labels
from ergtrans.options.reading import Reading

_SAMPLED_COLUMNS = 40


def rearrange(frame: Frame, reading: Reading, forced: bool) -> Frame | None:
    if not forced and not _fits(frame):
        return None
    one_period = np.zeros(len(frame), dtype=np.int64)
    keys = asked_ids(frame, reading) or key_columns(frame, one_period, list(frame.labels))
    keys = keys or list(frame.labels)[:1]
    if not keys:
        raise InputError(
            f"{frame.origin.label}: no column names the series. Choose one with --id-column."
        )
    series = series_labels(frame, keys)
    tcode = tcode_column(frame)
    tcodes = None if tcode is None else np.append(0, codes_in_column(frame, tcode))
    frame = _only_periods(frame.without(keys if tcode is None else [*keys, tcode]))
    frame.origin.layout = "rows"
    frame.origin.facts["layout"] = "series in rows"
    return Frame(
        names=["date", *series.values[series.codes].tolist()],
        labels={0: Labels.of([frame.names[column] for column in frame.number_columns.tolist()])},
        numbers=frame.numbers.T,
        number_columns=1 + np.arange(len(frame)),
        lines=frame.number_columns + 1,
        origin=frame.origin,
        line_word="column",
        tcodes=tcodes,
    )


def _has_digit(name: str) -> bool:
    return any(map(str.isdigit, name))


def _fits(frame: Frame) -> bool:
    if not frame.labels or any(labels.is_dates for labels in frame.labels.values()):
        return False
    names = [frame.names[column] for column in frame.number_columns[:_SAMPLED_COLUMNS].tolist()]
    periods = list(filter(_has_digit, names))
    if len(periods) < 3 or not (are_periods(periods) or all(map(looks_like_a_period, periods))):
        return False
    # Where the rows are dated too, the names are vintages or maturities.
    last_labels = (labels.values[-12:].tolist() for labels in frame.labels.values())
    return not any(len(texts) > 2 and are_periods(texts) for texts in last_labels)


def _only_periods(frame: Frame) -> Frame:
    columns = frame.number_columns.tolist()
    others = [column for column in columns if not _has_digit(frame.names[column])]
    if not columns:
        raise InputError(f"{frame.origin.label}: no column holds numbers. Check --delimiter.")
    if len(others) == len(columns):
        return frame
    if named := [column for column in others if frame.names[column]]:
        frame.origin.notes.append(f"left out, since they name no period: {frame.titles(named)}")
    return frame.without(others)
