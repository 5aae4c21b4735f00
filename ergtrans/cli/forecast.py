from collections.abc import Iterator
from dataclasses import dataclass

from ergtrans.cli.command import PanelPath, command
from ergtrans.cli.session import Session, Write
from ergtrans.forecasting.result import Forecast
from ergtrans.options.declaration import Options, option
from ergtrans.options.estimation import Settings
from ergtrans.options.forecasting import Forecasting
from ergtrans.options.reading import Reading
from ergtrans.options.saved import Saved
from ergtrans.options.workers import Workers
from ergtrans.workflows import forecast as workflow


@dataclass(frozen=True)
class Extras(Options):
    """Output"""

    draws: str | None = option(None, "Also write simulated paths, in levels.", "PATH")


@command(omit=workflow.UNUSED, scoped=["model"])
def forecast(
    panel: PanelPath,
    options: Forecasting,
    saved: Saved,
    session: Session,
    extras: Extras,
    settings: Settings,
    reading: Reading,
    workers: Workers,
) -> None:
    """Forecast each series in levels, with bands.

    Example: ergtrans forecast sales.csv --horizon 12 -o forecasts.csv
    """
    write = session.result()
    write_draws = session.extra(extras.draws)
    source, mirror = session.read_for(options.output_layout, panel, reading, workers)
    run = session.run(workers)
    parts = workflow.forecast(source, settings, saved, reading, options, run, bool(extras.draws))
    parts = _with_draws_written(parts, write_draws)
    if mirror is not None:
        write(workflow.mirrored(mirror, parts, options))
    else:
        for part in parts:
            write(part.table)


def _with_draws_written(parts: Iterator[Forecast], write: Write) -> Iterator[Forecast]:
    for part in parts:
        write(part.draws)
        yield part
