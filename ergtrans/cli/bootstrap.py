from dataclasses import dataclass

from ergtrans.cli.command import PanelPath, command
from ergtrans.cli.pictures import Pictures
from ergtrans.cli.session import Session
from ergtrans.data.table import stack
from ergtrans.estimation.results import Results
from ergtrans.options.declaration import Options, option
from ergtrans.options.estimation import Settings
from ergtrans.options.reading import Reading
from ergtrans.options.saved import Saved
from ergtrans.options.workers import Workers
from ergtrans.workflows import bootstrap as workflow


@dataclass(frozen=True)
class Extras(Options):
    """Output"""

    draws: str | None = option(None, "Also write each replicate.", "PATH")


@command()
def bootstrap(
    panel: PanelPath,
    options: workflow.Resampling,
    saved: Saved,
    session: Session,
    extras: Extras,
    pictures: Pictures,
    settings: Settings,
    reading: Reading,
    workers: Workers,
) -> None:
    """Show how λ̂ varies over resampled blocks, over sub-samples, or through time.

    Example: ergtrans bootstrap current.csv --replicates 999 --seed 1
    """
    write = session.result()
    write_draws = session.extra(extras.draws)
    draw = pictures.opened(session)
    source = session.read(panel, reading, workers)
    run = session.run(workers)
    results, summaries = [], []
    for block in workflow.bootstrap(
        source, settings, saved, reading, options, run, bool(extras.draws)
    ):
        write(block.summary)
        write_draws(block.draws)
        if pictures.wanted:
            results.append(block.results)
            summaries.append(block.summary)
    if pictures.wanted:
        from ergtrans.report.panel_page import panel_page

        draw(
            panel_page(
                source,
                Results.joined(results),
                settings,
                run,
                resampled=(stack(summaries), options),
            )
        )
