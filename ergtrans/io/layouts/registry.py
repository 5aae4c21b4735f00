"""The layouts, in the order in which they are tried. One file may need several of them."""

from collections.abc import Callable
from dataclasses import dataclass

from ergtrans.io.frame import Frame
from ergtrans.io.layouts import (
    long_form,
    series_in_rows,
    stacked_frequencies,
    stacked_header,
    unrepeated_dates,
    week_numbers,
    years_down,
)
from ergtrans.options.reading import Reading


@dataclass(frozen=True)
class Layout:
    name: str  # what --layout calls it
    # The frame one step nearer to wide or long form, or None if the layout does not fit it.
    # The flag says that the layout is forced: it then does what it can, or raises.
    rearrange: Callable[[Frame, Reading, bool], Frame | None]
    is_shape: bool = False  # asking for one shape, or for `wide`, rules out the others
    needs_time: bool = False  # it gets the frame once the time columns are read


LAYOUTS = (
    Layout("stacked-header", stacked_header.rearrange),
    Layout("rows", series_in_rows.rearrange, is_shape=True),
    Layout("years", years_down.rearrange, is_shape=True),
    Layout("weeks", week_numbers.rearrange),
    Layout("stacked-frequencies", stacked_frequencies.rearrange, needs_time=True),
    Layout("long", long_form.rearrange, is_shape=True, needs_time=True),
    Layout("long", unrepeated_dates.rearrange, is_shape=True, needs_time=True),
)
