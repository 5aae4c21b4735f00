from ergtrans.cli.command import PanelPath, command
from ergtrans.cli.session import Session
from ergtrans.options.estimation import Settings
from ergtrans.options.reading import Reading
from ergtrans.options.saved import Saved
from ergtrans.options.workers import Workers
from ergtrans.workflows import transform as workflow


@command()
def transform(
    panel: PanelPath,
    saved: Saved,
    options: workflow.Transforming,
    session: Session,
    settings: Settings,
    reading: Reading,
    workers: Workers,
) -> None:
    """Take each series to its power, and difference it.

    Example: ergtrans transform current.csv --using lambdas.csv -o stationary.parquet
    """
    write = session.result()
    blocks = workflow.transform(
        session.read(panel, reading), settings, saved, reading, options, session.run(workers)
    )
    if options.output_layout == "long":
        for block in blocks:
            write(workflow.long_table(block))
    else:
        write(workflow.wide_table(list(blocks)))
