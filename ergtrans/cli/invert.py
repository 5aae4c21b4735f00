from typing import Annotated

import typer

from ergtrans.cli.options import command
from ergtrans.cli.session import Session
from ergtrans.settings import Reading, Saved
from ergtrans.workflows import invert as workflow


@command()
def invert(
    values: Annotated[
        str,
        typer.Argument(
            metavar="VALUES",
            help="Transformed values, usually forecasts; or - for standard input.",
            show_default=False,
        ),
    ],
    saved: Saved,
    options: workflow.Inverting,
    session: Session,
    reading: Reading,
) -> None:
    """Turn transformed values back into levels.

    Example: ergtrans invert forecasts.csv --using lambdas.csv --history current.csv
    """
    write = session.result()
    write(workflow.invert(values, saved, reading, options, session)[0])
