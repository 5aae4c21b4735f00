"""A signal unwinds the command, which removes its unfinished files. Its exit code says so."""

import signal
import sys
from types import FrameType

_STOPPING = [
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)
]


def stop_cleanly() -> None:
    for number in _STOPPING:
        if signal.getsignal(number) is not signal.SIG_IGN:  # as under nohup
            signal.signal(number, _stop)


def finish_regardless() -> None:
    """Once files are being replaced, an exit code that says "nothing changed" would be false."""
    for number in _STOPPING:
        if signal.getsignal(number) is _stop:
            signal.signal(number, signal.SIG_IGN)


def _stop(number: int, frame: FrameType | None) -> None:
    sys.exit(128 + number)
