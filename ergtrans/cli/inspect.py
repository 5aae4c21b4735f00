from dataclasses import dataclass

from ergtrans.cli.command import PanelPath, command
from ergtrans.cli.session import Session
from ergtrans.io.reader import read_source
from ergtrans.options.declaration import Options, option
from ergtrans.options.reading import Reading
from ergtrans.workflows.inspect import describe_file, describe_series


@dataclass(frozen=True)
class Extras(Options):
    """Output"""

    series: bool = option(False, "One row a series: its code, step, span, gaps and range.")


@command("strict")
def inspect(panel: PanelPath, session: Session, extras: Extras, reading: Reading) -> None:
    """Show how a file is understood, and which option overrides each guess.

    Example: ergtrans inspect current.csv
    """
    write = session.result()
    source = read_source(panel, reading)
    series = describe_series(source)
    write(series if extras.series else describe_file(source, series))
