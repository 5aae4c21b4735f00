from dataclasses import dataclass

from ergtrans.cli.command import PanelPath, command
from ergtrans.cli.pictures import Pictures
from ergtrans.cli.session import Session
from ergtrans.options.declaration import Options, option
from ergtrans.options.estimation import Settings
from ergtrans.options.reading import Reading
from ergtrans.options.workers import Workers
from ergtrans.workflows import backtest as study


@dataclass(frozen=True)
class Extras(Options):
    """Output"""

    summary: str | None = option(None, "Also write the table by group.", "PATH")
    forecasts: str | None = option(None, "Also write every forecast.", "PATH")


@command()
def backtest(
    panel: PanelPath,
    options: study.Backtesting,
    session: Session,
    extras: Extras,
    pictures: Pictures,
    settings: Settings,
    reading: Reading,
    workers: Workers,
) -> None:
    """Score one-step forecasts under the codes, Box-Cox and the ergodic λ.

    Example: ergtrans backtest current.csv --origins 48 --groups groups.csv
    """
    write = session.result()
    draw = pictures.opened(session)
    write_summary = session.extra(extras.summary)
    write_forecasts = session.extra(extras.forecasts)
    source = session.read(panel, reading, workers).whole()
    found = study.backtest(source, settings, options, session.run(workers))
    write(found.series)
    write_summary(found.summary)
    write_forecasts(found.forecasts)
    if session.shows_view:
        from ergtrans.report.views import backtest_view

        session.view = lambda _: backtest_view(found.summary)
    if pictures.wanted:
        from ergtrans.report.study_pages import backtest_page

        draw(backtest_page(source.origin.label, found, options))
