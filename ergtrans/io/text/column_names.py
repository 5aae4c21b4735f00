"""Stage 3, the table: which of the rows above the data name the columns."""

from ergtrans.data.names import folded
from ergtrans.io import vocabulary
from ergtrans.io.text.numbers import looks_numeric
from ergtrans.io.text.row import Row, cell_at, filled_cells, is_date


def lacks_corner(name_rows: list[Row], body: list[Row]) -> bool:
    """R's write.table has no name above its row labels."""
    first = folded(name_rows[0].cells[0])
    labels = [row.cells[0].strip() for row in body]
    is_index = all(map(is_date, labels)) or all(label.isdigit() for label in labels)
    return first not in vocabulary.TIME and is_index and any(row.cells[-1].strip() for row in body)


def rows_of_names(above: list[Row], needed: list[int], anchor: int | None) -> list[Row]:
    """The row of names; and the rows below it, as far as they are needed to tell series apart."""

    def score(row: Row) -> tuple[bool, ...]:
        named = [column for column in needed if cell_at(row, column).strip()]
        corner = cell_at(row, anchor or 0).strip()
        later = above[above.index(row) + 1 :]
        is_comment = cell_at(row, 0).startswith("#") and len(named) <= 1
        is_lone_name = len(needed) + (anchor is not None) <= 1 and filled_cells(row) <= 1
        # In order of weight. Of rows that tie, the highest wins.
        return (
            2 * len(named) >= len(needed) and filled_cells(row) > 0,
            not is_comment,
            folded(corner) in vocabulary.TIME and len(named) == len(needed),
            all(map(filled_cells, later)),  # no blank line parts it from the data
            not corner.endswith(":"),  # as in "Source: FRED"
            not (is_lone_name and any(map(filled_cells, later))),  # a title over one column
        )

    best = max(above, key=score, default=None)
    if best is None or not score(best)[0]:
        return []
    place = above.index(best)
    # Rows above may group the names (a ticker over its fields), and rows below may split them.
    upward = [row for row in above[max(place - 1, 0) : place] if filled_cells(row) > 1]
    options = [[best], above[place : place + 2], [*upward, best], above[place : place + 3]]
    if folded(cell_at(best, anchor or 0)) in vocabulary.TIME:
        options = [[best], [*upward, best]]
    for rows in options:
        joined = _joined(rows, max(needed, default=0) + 1)
        names = [joined[column] for column in needed if column or joined[column]]
        wordy = all(not all(looks_numeric(cell_at(row, c)) for c in needed) for row in rows[1:])
        if all(names) and len(set(names)) == len(names) and wordy:
            return rows
    return [best]


def _joined(rows: list[Row], width: int) -> list[str]:
    parts = []
    for level, row in enumerate(rows):
        cells = [vocabulary.unguarded(cell) for cell in row.cells[:width]]
        cells += [""] * (width - len(cells))
        if level < len(rows) - 1:
            # A merged cell is saved once, over the first of its columns.
            for column in range(2, width):
                if not cells[column] and cell_at(rows[-1], column).strip():
                    cells[column] = cells[column - 1]
        parts.append(cells)
    if len(parts) == 1:
        return parts[0]
    return [" ".join(filter(None, words)) for words in zip(*parts, strict=True)]


def column_names(
    name_rows: list[Row], width: int, anchor: int | None, above: list[Row]
) -> list[str]:
    if not name_rows:
        return [
            "" if c == anchor else f"series_{c + (anchor is None or c < anchor)}"
            for c in range(width)
        ]
    names = _joined(name_rows, width)
    if anchor is not None and anchor < width and folded(names[anchor]) not in vocabulary.TIME:
        corners = [cell_at(row, anchor).strip() for row in above if row.line >= name_rows[0].line]
        names[anchor] = next((c for c in corners if folded(c) in vocabulary.TIME), names[anchor])
    names[0] = names[0].lstrip("# ") if anchor == 0 else names[0]
    return names
