"""Which of the rows above the data names the columns."""

from typing import NamedTuple

from ergtrans.data.names import folded
from ergtrans.io import vocabulary
from ergtrans.io.dates.from_labels import is_written_date
from ergtrans.io.text.row import Row


class _Merits(NamedTuple):
    """What speaks for a row, in order of weight."""

    names_most_columns: bool
    is_no_comment: bool
    names_time_and_all_columns: bool
    touches_the_data: bool  # no blank line parts it from them
    is_no_property: bool  # as "Source:, FRED" is
    is_no_title: bool  # over a table of one column


def row_of_names(above: list[Row], needed: list[int], anchor: int | None) -> Row | None:
    """`needed` are the columns of numbers. Of rows that tie, the highest wins."""
    merits = [_merits(row, above[place + 1 :], needed, anchor) for place, row in enumerate(above)]
    if not merits or not max(merits).names_most_columns:
        return above[0] if len(above) == 1 and _lacks_only_an_index(above[0], needed) else None
    return above[merits.index(max(merits))]


def _merits(row: Row, later: list[Row], needed: list[int], anchor: int | None) -> _Merits:
    named = sum(bool(row.cell(column).strip()) for column in needed)
    corner = row.cell(anchor or 0).strip()
    columns = len(needed) if anchor is None else len(needed) + 1
    is_lone_name = columns <= 1 and row.filled <= 1
    return _Merits(
        names_most_columns=2 * named >= len(needed) and not row.is_blank,
        is_no_comment=not (row.cell(0).startswith("#") and named <= 1),
        names_time_and_all_columns=folded(corner) in vocabulary.TIME and named == len(needed),
        touches_the_data=not any(other.is_blank for other in later),
        is_no_property=not corner.endswith(":"),
        is_no_title=not is_lone_name or all(other.is_blank for other in later),
    )


def _lacks_only_an_index(row: Row, needed: list[int]) -> bool:
    """pandas leaves the names of its index levels blank, which may be most of a narrow table."""
    return 2 in needed and all(row.cell(column).strip() for column in needed if column >= 2)


def lacks_corner(names: Row, body: list[Row]) -> bool:
    """R's write.table has no name above its row labels."""
    if len(names.cells) != min(len(row.cells) for row in body) - 1:
        return False
    labels = [row.cells[0].strip() for row in body]
    is_index = all(map(is_written_date, labels)) or all(label.isdigit() for label in labels)
    fills_last_column = any(row.cells[-1].strip() for row in body)
    return folded(names.cell(0)) not in vocabulary.TIME and is_index and fills_last_column


def column_names(names_row: Row, below: list[Row], anchor: int | None) -> list[str]:
    """`below` are the rows between the names and the data. One may name the time column."""
    names = [vocabulary.unguarded(cell) for cell in names_row.cells]
    if anchor is not None and folded(names[anchor]) not in vocabulary.TIME:
        corners = (row.cell(anchor).strip() for row in below)
        names[anchor] = next((c for c in corners if folded(c) in vocabulary.TIME), names[anchor])
    if anchor == 0:
        names[0] = names[0].lstrip("# ")
    return names


def numbered_names(width: int, anchor: int | None) -> list[str]:
    series = width if anchor is None else width - 1
    names = [f"series_{number}" for number in range(1, series + 1)]
    if anchor is not None:
        names.insert(anchor, "")
    return names
