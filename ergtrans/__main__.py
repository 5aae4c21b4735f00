"""The `ergtrans` command."""

import gc
import os
import signal
import sys

from ergtrans.threads import ONE_THREAD

_INTERRUPTED = 130


def main() -> None:
    # Set before NumPy loads: an idle BLAS pool costs start-up time, and we spread work ourselves.
    os.environ.update(ONE_THREAD)
    # A kill then unwinds like Ctrl-C does, and removes the unfinished files.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    # Imports and tables create many objects and hardly any cycles, so look for those seldom.
    gc.set_threshold(200_000)
    try:
        from ergtrans.cli.quick import run_if_plain

        if (code := run_if_plain(sys.argv[1:])) is not None:
            gc.freeze()  # spares the last collection, at exit
            sys.exit(code)
        from ergtrans.cli.app import build_app

        build_app(sys.argv[1:])(prog_name="ergtrans")
    except KeyboardInterrupt:
        sys.exit(_INTERRUPTED)


if __name__ == "__main__":
    main()
