"""The options for pages and figures, and their way to disk."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

from ergtrans.cli.session import Session
from ergtrans.options.declaration import Options, option

if TYPE_CHECKING:
    from ergtrans.report.page import Page


@dataclass(frozen=True)
class Pictures(Options):
    """Report and figures"""

    report: str | None = option(None, "Write a page that opens offline.", "FILE.html")
    plots: str | None = option(None, "Write figures into this folder.", "DIR")
    plot_format: Literal["png", "svg", "pdf"] = option("png", "The format of the figures.")

    @property
    def wanted(self) -> bool:
        return bool(self.report or self.plots)

    def opened(self, session: Session) -> Callable[["Page"], None]:
        """Claim the paths now, and return what writes a page to them."""
        sink = session.files.open(self.report) if self.report else None
        folder = session.files.folder(self.plots) if self.plots else None

        def write(page: "Page") -> None:
            if sink:
                sink.write(page.html().encode(errors="replace"))
            if folder:
                from ergtrans.report.figures import figure_bytes

                figures = page.figures()
                with session.progress("Drawing", len(figures)) as advance:
                    for name, (title, charts) in figures.items():
                        path = os.path.join(folder, f"{name}.{self.plot_format}")
                        session.files.write(path, figure_bytes(title, charts, self.plot_format))
                        advance(1)
                if page.limit:
                    session.note(page.limit)

        return write
