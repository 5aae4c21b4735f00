from typing import Annotated

import typer

from ergtrans.cli.options import command
from ergtrans.cli.session import Session
from ergtrans.settings import Matching
from ergtrans.workflows import compare as workflow


@command()
def compare(
    old: Annotated[
        str, typer.Argument(metavar="OLD", help="The earlier λ table.", show_default=False)
    ],
    new: Annotated[
        str, typer.Argument(metavar="NEW", help="The later λ table.", show_default=False)
    ],
    options: workflow.Comparing,
    matching: Matching,
    session: Session,
) -> None:
    """Report what a refresh changed: λ, units, codes, status, or the series themselves.

    Example: ergtrans compare old_lambdas.csv lambdas.csv --strict
    """
    write = session.result()
    write(workflow.compare(old, new, options, matching, session))
    if session.on_terminal:
        from ergtrans.report.terminal import compare_view

        session.view = compare_view
