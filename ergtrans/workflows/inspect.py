"""`inspect`: what the reader understood, with the option that overrides each guess."""

import numpy as np

from ergtrans.data.lanes import find_lanes
from ergtrans.data.panel import Panel, Source
from ergtrans.data.table import COUNT, NUMBER, TEXT, Table, blank, from_rows, put, stack
from ergtrans.errors import some
from ergtrans.numerics.arrays import first_true, last_true

_OVERRIDES = {
    "member": "--sheet",
    "sheet": "--sheet",
    "encoding": "--encoding",
    "delimiter": "--delimiter",
    "header": "--header-row",
    "lines left out above": "--header-row",
    "decimal": "--decimal",
    "layout": "--layout",
    "time column": "--time-column",
    "dates": "--date-order",
    "id column": "--id-column",
    "value column": "--value-column",
    "frequency": "--calendar",
    "series": "--columns, --exclude",
    "tcodes": "--tcodes",
    "gaps": "--missing",
}
_COLUMNS = {
    "series": TEXT, "tcode": COUNT, "step": COUNT, "start": TEXT, "end": TEXT, "values": COUNT,
    "gaps": COUNT, "min": NUMBER, "max": NUMBER,
}  # fmt: skip


def describe_series(source: Source) -> Table:
    """One row a series. `gaps` counts the missing periods between its first and last value."""
    return stack(_describe(part.load()) for part in source.parts(10_000))


def _describe(panel: Panel) -> Table:
    table = blank(_COLUMNS, len(panel)) | {
        "series": panel.names,
        "tcode": np.where(panel.tcodes > 0, panel.tcodes, -1),
    }
    for lane in find_lanes(panel.timeline, panel.values):
        levels = lane.gather(panel.values)
        present = ~np.isnan(levels)
        count, first, last = present.sum(axis=1), first_true(present), last_true(present)
        labels = panel.timeline.labels[lane.rows]
        cells = {
            "step": lane.step,
            "start": np.where(count > 0, labels[first], ""),
            "end": np.where(count > 0, labels[last], ""),
            "values": count,
            "gaps": np.where(count > 0, last + 1 - first - count, 0),
            "min": np.fmin.reduce(levels, axis=1),
            "max": np.fmax.reduce(levels, axis=1),
        }
        put(table, lane.series, cells)
    return table


def describe_file(source: Source, series: Table) -> Table:
    timeline = source.timeline

    def listed(rows: np.ndarray) -> str:
        return (
            f"{rows.sum():,} series: {some(source.names[rows].tolist())}" if rows.any() else "none"
        )

    codes, counts = np.unique(source.tcodes[source.tcodes > 0], return_counts=True)
    facts = source.origin.facts | {
        "frequency": timeline.calendar,
        "span": f"{timeline.labels[0]} to {timeline.labels[-1]}",
        "rows": ", ".join(filter(None, [f"{len(timeline):,}", source.origin.facts.get("rows")])),
        "periods missing": f"{(timeline.rows < 0).sum():,}",
        "rows that are no period": f"{(timeline.slots < 0).sum():,}",
        "series": listed(np.ones(len(source.names), dtype=bool)),
        "tcodes": ", ".join(f"{n:,} × code {code}" for code, n in zip(codes, counts, strict=True))
        or "none",
        "slower frequency": listed(series["step"] > 1),
        "gaps": listed(series["gaps"] > 0),
        "empty": listed(series["values"] == 0),
        "values ≤ 0": listed(series["min"] <= 0),
    }
    items = [*facts.items(), *(("note", note) for note in source.origin.notes)]
    return from_rows(
        [
            {
                "item": item,
                "value": value,
                "override": f"with {_OVERRIDES[item]}" if item in _OVERRIDES else "",
            }
            for item, value in items
        ]
    )
