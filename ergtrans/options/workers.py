"""The options that say where work runs."""

from dataclasses import dataclass

from ergtrans.options.declaration import Options, option


@dataclass(frozen=True)
class Workers(Options):
    """Workers"""

    jobs: int | None = option(
        None, "Local workers. Default: all cores, where that pays.", "N", least=1, most=4096
    )
    cluster: str | None = option(None, "Run on this Dask scheduler.", "ADDRESS")
