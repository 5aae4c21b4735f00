"""The options for a saved λ table."""

from dataclasses import dataclass
from typing import Literal

from ergtrans.options.declaration import Options, TableLike, Texts, option


@dataclass(frozen=True)
class Matching(Options):
    """Matching series to a table"""

    rename: Texts = option(
        (), "Follow a renamed series. Repeatable; or a file of old and new names.", "OLD=NEW"
    )


@dataclass(frozen=True)
class Saved(Matching):
    """Saved λ table"""

    using: TableLike = option(None, "The λ table that decides each transformation.", "TABLE")
    unknown: Literal["error", "estimate", "drop"] = option(
        "error", "What to do with a series that the table lacks."
    )
