"""One row of cells, from text or from a workbook."""

from typing import NamedTuple


class Row(NamedTuple):
    line: int
    cells: list[str]

    def cell(self, column: int) -> str:
        """Blank beyond the row's end."""
        return self.cells[column] if column < len(self.cells) else ""

    @property
    def is_blank(self) -> bool:
        return not "".join(self.cells).strip()

    @property
    def filled(self) -> int:
        """How many of its cells are not empty."""
        return 0 if self.is_blank else len(self.cells) - self.cells.count("")

    @property
    def is_separator_hint(self) -> bool:
        """Excel's `sep=;`."""
        return self.cell(0).lower().startswith("sep=")
