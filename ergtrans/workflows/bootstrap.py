"""`bootstrap`: how λ̂ varies over resampled blocks, over sub-samples, or through time."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ergtrans.data.panel import Panel, Source
from ergtrans.data.table import COUNT, NUMBER, TEXT, Table, blank, filled, put
from ergtrans.diagnostics.resampling import Draws, resample
from ergtrans.estimation.fit import Fitted
from ergtrans.execution.run import SLOW, STEADY, Run
from ergtrans.numerics.arrays import Array, Ints
from ergtrans.options.declaration import Options, option
from ergtrans.options.estimation import Settings
from ergtrans.options.reading import Reading
from ergtrans.options.saved import Saved
from ergtrans.saved import lambda_table
from ergtrans.workflows.estimate import Statuses, by_series
from ergtrans.workflows.recipes import Tables

_COLUMNS = {
    "series": TEXT, "lambda": NUMBER, "boot_mean": NUMBER, "boot_sd": NUMBER, "boot_low": NUMBER,
    "boot_high": NUMBER, "share_at_bound": NUMBER, "block": COUNT, "replicates": COUNT,
    "method": TEXT, "model": TEXT, "status": TEXT, "note": TEXT,
}  # fmt: skip
_DRAWS = {"replicate": COUNT, "lambda": NUMBER, "start": TEXT, "end": TEXT}


@dataclass(frozen=True)
class Resampling(Options):
    """Resampling"""

    method: Literal["block", "subsample", "rolling"] = option(
        "block", "Blocks drawn with replacement, random stretches, or a window moved through time."
    )
    replicates: int | None = option(
        None,
        "Default: 999 for block; for the others 200, or 40 with a slow model.",
        "N",
        least=1,
        most=10**7,
    )
    block: int | str | None = option(
        None,
        "Increments in a block or window. Default: automatic for block, else half of them.",
        "N|auto",
    )
    seed: int = option(0, "Seed of the random draws.", "N", least=0)

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set("block", None if self.block in (None, "auto") else self._whole("block", least=1))


@dataclass(frozen=True)
class Resampled:
    summary: Table
    table: Table  # the λ table
    draws: Table


def bootstrap(
    source: Source,
    settings: Settings,
    saved: Saved,
    reading: Reading,
    options: Resampling,
    run: Run,
    draws: bool = False,
) -> Iterator[Resampled]:
    tables, source, rows = Tables.prepare(
        source, settings, saved, reading, run.notices, refits=True
    )
    statuses, pace = Statuses(), SLOW if tables.pace.slow else STEADY
    for block in run.over_blocks("Resampling", Job(tables, options, draws), source, rows, pace):
        statuses.add(block.summary)
        yield block
    statuses.tell(run.notices)


@dataclass(frozen=True)
class Job:
    tables: Tables
    options: Resampling
    keep_draws: bool

    def __call__(self, panel: Panel, rows: Table) -> Resampled:
        fits: list[Fitted] = []
        table = self.tables.refitted(panel, rows, fits.append)
        summary = blank(_COLUMNS, len(panel)) | {
            name: table[name].copy() for name in ("series", "lambda", "model", "status", "note")
        }
        summary["method"][:], summary["replicates"][:] = self.options.method, 0
        options, level = self.options, self.tables.estimator.settings.level
        block = None if options.block is None else int(options.block)
        kept = []
        for fitted in fits:
            rngs = [self._rng(name) for name in panel.names[fitted.rows]]
            resampled = resample(fitted.fit, options.method, block, options.replicates, level, rngs)
            for place, draws in resampled:
                row, lam = fitted.rows[place : place + 1], draws.lam[~np.isnan(draws.lam)]
                if not len(lam):
                    note = (
                        f"a block or window of {draws.block} does not suit its "
                        f"{table['n_obs'][row[0]]} increments; see --block"
                    )
                    put(summary, row, {"status": lambda_table.TOO_SHORT, "note": note})
                    continue
                at_bound = (lam <= fitted.fit.bounds[0]) | (lam >= fitted.fit.bounds[1])
                cells = {
                    "boot_mean": lam.mean(),
                    "boot_sd": lam.std(ddof=1) if len(lam) > 1 else np.nan,
                    "boot_low": draws.low,
                    "boot_high": draws.high,
                }
                put(
                    summary,
                    row,
                    cells
                    | {
                        "share_at_bound": at_bound.mean(),
                        "block": draws.block,
                        "replicates": len(lam),
                    },
                )
                if self.keep_draws:
                    kept.append(_draw_rows(row, draws, fitted.labels))
        return Resampled(summary, table, by_series(panel, kept, _DRAWS) if self.keep_draws else {})

    def _rng(self, name: str) -> np.random.Generator:
        """A stream of the series' own, so that its draws do not depend on its neighbours."""
        digest = hashlib.blake2b(name.encode(errors="replace"), digest_size=8).digest()
        return np.random.default_rng([self.options.seed, int.from_bytes(digest, "little")])


def _draw_rows(row: Ints, draws: Draws, labels: Array) -> Table:
    count = len(draws.lam)
    return {
        "row": np.repeat(row, count),
        "replicate": np.arange(1, count + 1),
        "lambda": draws.lam,
        "start": filled("", count) if draws.first is None else labels[draws.first],
        "end": filled("", count) if draws.last is None else labels[draws.last],
    }
