from ergtrans.cli.command import PanelPath, command
from ergtrans.cli.session import Session
from ergtrans.options.estimation import Settings
from ergtrans.options.reading import Reading
from ergtrans.options.saved import Saved
from ergtrans.options.workers import Workers
from ergtrans.workflows import export as workflow


@command(common=["output", "using", "columns"])
def export(
    panel: PanelPath,
    saved: Saved,
    session: Session,
    settings: Settings,
    reading: Reading,
    workers: Workers,
) -> None:
    """Write the levels under a row of tcodes, as FRED-MD and FRED-QD do.

    Example: ergtrans export panel.xlsx -o fred_style.csv
    """
    write = session.result()
    source = session.read(panel, reading)
    for table in workflow.export(source, settings, saved, reading, session.run(workers)):
        write(table)
