"""The faults that a user can cause. The command line turns them into exit codes."""


class ErgtransError(Exception):
    """The message names the place, the cause and the way out."""


class InputError(ErgtransError, ValueError):
    """The input cannot be used."""


class OutputError(ErgtransError, OSError):
    """The output cannot be written."""


class UsageError(ErgtransError, ValueError):
    """The options are wrong, whatever the data."""


class ErgtransWarning(UserWarning):
    """The work was done, but part of the result needs a look."""


def some(items: list[str], limit: int = 5) -> str:
    """The first few items of a list, for a message."""
    rest = f" and {len(items) - limit:,} more" if len(items) > limit else ""
    return ", ".join(items[:limit]) + rest


def counted(count: int, one: str, several: str) -> str:
    return f"{count:,} {one if count == 1 else several}"


def printable(text: str) -> str:
    """Text with its control characters spelled out, so that a name cannot steer a terminal."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() or c == "\xa0" else ascii(c)[1:-1] for c in text)
