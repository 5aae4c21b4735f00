"""One run of a command: where its results go, and what it says on standard error."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from types import TracebackType
from typing import Any, Literal, Self

from ergtrans.data.panel import Source
from ergtrans.data.table import Table, length, stack, take
from ergtrans.errors import UsageError, printable
from ergtrans.execution.notices import Advance, Notices
from ergtrans.execution.run import Run
from ergtrans.io.reader import read_source
from ergtrans.io.writing.atomic import Outputs
from ergtrans.io.writing.writers import TableWriter, format_of
from ergtrans.options.declaration import Options, option
from ergtrans.options.reading import Reading
from ergtrans.options.workers import Workers

Write = Callable[[Table], None]
_TERMINAL_ROWS = 100_000


@dataclass(frozen=True)
class Output(Options):
    """Output"""

    output: str | None = option(
        None, "Write here: .csv, .tsv, .parquet or .json. Default: standard output.", "PATH"
    )
    format: Literal["auto", "csv", "tsv", "parquet", "json"] = option(
        "auto", "Overrides the extension."
    )
    quiet: bool = option(False, "Print errors only.")
    strict: bool = option(False, "Exit with 3 after any warning about the result.")


def say(text: str) -> None:
    if sys.stderr is not None:
        with suppress(OSError):
            print(f"ergtrans: {printable(text)}", file=sys.stderr)


class Session(Notices):
    def __init__(self, output: Output, inputs: list[str]) -> None:
        super().__init__()
        if inputs.count("-") > 1:
            raise UsageError(
                "standard input can be read only once. Name a file for the other input."
            )
        self.output, self.files = output, Outputs(inputs)
        self._stack = ExitStack()
        self._writers: list[TableWriter] = []
        self._shown: list[Table] = []
        self._rows = 0
        self._said: list[str] = []
        self.view: Callable[[Table, int], Any] | None = None  # how a terminal shows the result

    def __enter__(self) -> Self:
        self._stack.enter_context(self.files)
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        trace: TracebackType | None,
    ) -> None:
        if error is not None:
            # One message names the cause; remarks about a result that was never written would bury
            # it.
            self._stack.__exit__(kind, error, trace)
            return
        with self._stack:
            for writer in self._writers:
                writer.close()
        if self._shown:
            from ergtrans.report import terminal

            terminal.show((self.view or terminal.plain_view)(stack(self._shown), self._rows))
        for text in [] if self.output.quiet else dict.fromkeys(self._said):
            say(text)

    @property
    def failed_strictly(self) -> bool:
        return self.output.strict and bool(self.doubts)

    @property
    def on_terminal(self) -> bool:
        """The result is for a person to read."""
        return self.output.output is None and self.output.format == "auto" and sys.stdout.isatty()

    def read(self, path: str, reading: Reading) -> Source:
        source = read_source(path, reading)
        self.notes(source.origin.label, source.origin.notes)
        return source

    def run(self, workers: Workers) -> Run:
        return Run(workers, self)

    def result(self) -> Write:
        """Where the main table goes. Call it before the work, so that a bad path fails early."""
        if self.on_terminal:
            return self._keep_for_terminal
        chosen = None if self.output.format == "auto" else self.output.format
        form = format_of(self.output.output, chosen)
        if form == "parquet" and self.output.output is None and sys.stdout.isatty():
            raise UsageError("Parquet is binary. Write it with -o PATH, or into a pipe.")
        return self._writer(self.output.output, form)

    def extra(self, path: str | None) -> Write:
        """Where a further table goes, if it was asked for."""
        if path == "-" and self.output.output in (None, "-"):
            raise UsageError("two tables cannot share standard output. Give one of them a path.")
        return self._writer(path, format_of(path)) if path else lambda table: None

    def tables(self, folder: str, tables: dict[str, Table]) -> None:
        form = "csv" if self.output.format == "auto" else self.output.format
        for name, table in tables.items():
            self.extra(os.path.join(folder, f"{name}.{form}"))(table)

    def note(self, text: str) -> None:
        self._said.append(text)

    def caution(self, text: str) -> None:
        self._said.append(f"warning: {text}")

    @contextmanager
    def progress(self, title: str, total: int) -> Iterator[Advance]:
        if self.output.quiet or sys.stderr is None or not sys.stderr.isatty():
            yield lambda done: None
            return
        from ergtrans.report.terminal import progress_bar

        with progress_bar(title, total) as advance:
            yield advance

    def _writer(self, path: str | None, form: Any) -> Write:
        self._writers.append(TableWriter(self.files.open(path), form))
        return self._writers[-1].write

    def _keep_for_terminal(self, table: Table) -> None:
        if self._rows < _TERMINAL_ROWS:
            self._shown.append(take(table, slice(_TERMINAL_ROWS)))
        self._rows += length(table)
