"""A view on a terminal of any width. Every cell is plain text, so no name is read as markup.

The lines are laid out here, since Rich's own tables take longer than most estimates.
"""

import shutil
import textwrap
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import zip_longest
from typing import NamedTuple

from rich.cells import cell_len
from rich.console import Console
from rich.segment import Segment, Segments
from rich.style import Style

from ergtrans.errors import counted, printable
from ergtrans.io.writing.atomic import STANDARD_OUTPUT, writing
from ergtrans.report.cells import shortened
from ergtrans.report.conclusions.prose import Conclusion, plain
from ergtrans.report.grid import Column, Grid, Tone
from ergtrans.report.views.view import View

Line = list[Segment]

_GAP = "  "
_LEAST_PROSE = 18  # with less room beside a row, its note goes under it
_AMPLE_PROSE = 26  # with less, spare columns make way
_LONGEST_CELL = 28  # or a third of a wide terminal
_WIDEST_TEXT = 100
_BOLD = Style(bold=True)
_STYLES: dict[Tone, Style] = {
    "log": Style(color="blue"),
    "level": Style(color="green"),
    "power": Style(color="magenta"),
    "quiet": Style(dim=True),
    "good": Style(color="green"),
    "doubt": Style(color="yellow"),
    "bad": Style(color="red"),
}


def show(view: View) -> None:
    lines = _lines(view, shutil.get_terminal_size().columns)
    segments = [segment for line in lines for segment in (*line, Segment.line())]
    with writing(STANDARD_OUTPUT):
        Console().print(Segments(segments), crop=False)


@contextmanager
def progress_bar(title: str, total: int) -> Iterator[Callable[[int], None]]:
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeRemainingColumn

    columns = (title, BarColumn(), MofNCompleteColumn(), TimeRemainingColumn())
    with Progress(
        *columns, console=Console(stderr=True), transient=True, redirect_stdout=False
    ) as bar:
        task = bar.add_task(title, total=total)
        yield lambda done: bar.advance(task, done)


def _lines(view: View, width: int) -> list[Line]:
    paragraphs = [_grid_lines(grid, width) for grid in view.grids]
    for hint in view.hints:
        paragraphs[-1] += _wrapped(hint, width, _STYLES["quiet"])
    if view.conclusion:
        paragraphs.append(_conclusion_lines(view.conclusion, min(width, _WIDEST_TEXT)))
    lines: list[Line] = []
    for paragraph in paragraphs:
        lines += [[], *paragraph] if lines else paragraph
    return lines


def _broken(text: str, width: int) -> list[str]:
    return textwrap.wrap(text, max(width, 1), break_on_hyphens=False)


def _wrapped(text: str, width: int, style: Style | None = None) -> list[Line]:
    return [[Segment(part, style)] for part in _broken(printable(text), width)]


def _conclusion_lines(conclusion: Conclusion, width: int) -> list[Line]:
    lines = _wrapped(plain(conclusion.found), width, _BOLD)
    lines += _wrapped(plain(conclusion.attention), width)
    if step := conclusion.step:
        lines += _wrapped(f"Next, {step.purpose}:", width)
        lines.append([Segment(_GAP + step.command, _STYLES["log"])])  # whole, so it can be copied
    return lines


class _Layout(NamedTuple):
    widths: dict[Column, int]  # of the columns in a row
    beneath: Column | None  # prose that goes under each row
    missing: int  # columns that matter, and do not fit


def _layout(columns: list[Column], width: int) -> _Layout:
    """A column of prose is never left out. It wraps, or for want of room goes under its row."""
    prose = next((column for column in reversed(columns[1:]) if column.kind == "prose"), None)
    others = [column for column in columns if column is not prose]
    fitting = _fitting(others, width, _room_for(prose, _AMPLE_PROSE))
    widths = {column: _width(column) for column in fitting}
    missing = sum(column not in widths and not column.spare for column in others)
    if prose is None or _span(fitting) + _room_for(prose, _LEAST_PROSE) > width:
        return _Layout(widths, prose, missing)
    widths[prose] = min(_width(prose), width - _span(fitting) - len(_GAP))
    in_order = {column: widths[column] for column in columns if column in widths}
    return _Layout(in_order, None, missing)


def _grid_lines(grid: Grid, width: int) -> list[Line]:
    longest = min(max(_LONGEST_CELL, width // 3), width)
    columns = [_cut(column, longest) for column in grid.filled_columns]
    if not columns:
        return []
    widths, beneath, missing = _layout(columns, width)
    lines = _wrapped(grid.caption, width, _BOLD)
    lines.append([_padded(column.title, column, room, _BOLD) for column, room in widths.items()])
    lines.append([Segment("─" * (sum(widths.values()) + len(_GAP) * (len(widths) - 1)))])
    for row in range(len(columns[0].cells)):
        lines += _row_lines(widths, row)
        if beneath:
            note = _wrapped(beneath.cells[row], width - len(_GAP))
            lines += [[Segment(_GAP), *line] for line in note]
    if missing:
        count = counted(missing, "column does", "columns do")
        lines += _wrapped(f"{count} not fit; -o PATH writes them all", width, _STYLES["quiet"])
    return [_trimmed(line) for line in lines]


def _cut(column: Column, longest: int) -> Column:
    title = shortened(printable(column.title), longest)
    if column.kind == "prose":
        return replace(column, title=title)
    return replace(column, title=title, cells=[shortened(cell, longest) for cell in column.cells])


def _width(column: Column) -> int:
    return max(map(cell_len, [column.title, *column.cells]))


def _span(columns: list[Column]) -> int:
    return sum(map(_width, columns)) + len(_GAP) * (len(columns) - 1)


def _room_for(prose: Column | None, most: int) -> int:
    return len(_GAP) + min(_width(prose), most) if prose else 0


def _fitting(columns: list[Column], width: int, for_prose: int) -> list[Column]:
    """Spare columns make way for the prose. Then those beyond the edge go, but never the first."""
    for spare in reversed([column for column in columns if column.spare]):
        if _span(columns) + for_prose > width:
            columns = [column for column in columns if column is not spare]
    used = -len(_GAP)
    for place, column in enumerate(columns):
        used += len(_GAP) + _width(column)
        if used > width:
            return columns[: max(place, 1)]
    return columns


def _row_lines(widths: dict[Column, int], row: int) -> list[Line]:
    pieces = [
        _broken(column.cells[row], room) if column.kind == "prose" else [column.cells[row]]
        for column, room in widths.items()
    ]
    return [
        [
            _padded(text, column, room, _STYLES.get(column.tones[row]) if column.tones else None)
            for text, (column, room) in zip(texts, widths.items(), strict=True)
        ]
        for texts in zip_longest(*pieces, fillvalue="")
    ]


def _padded(text: str, column: Column, room: int, style: Style | None) -> Segment:
    padding = " " * (room - cell_len(text))
    return Segment((padding + text if column.kind == "number" else text + padding) + _GAP, style)


def _trimmed(line: Line) -> Line:
    """Trailing spaces would spill into a line of their own."""
    while line and not line[-1].text.strip():
        line = line[:-1]
    return [*line[:-1], Segment(line[-1].text.rstrip(), line[-1].style)] if line else line
