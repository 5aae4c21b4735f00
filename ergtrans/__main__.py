"""The `ergtrans` command."""

import gc
import os
import signal
import sys

from ergtrans.threads import ONE_THREAD


def main() -> None:
    # Set before NumPy loads: an idle BLAS pool costs start-up time, and we spread work ourselves.
    os.environ.update(ONE_THREAD)
    # A kill then unwinds like Ctrl-C does, and removes the unfinished files.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    # Imports create many objects and no garbage, so collecting during them is wasted.
    gc.disable()
    from ergtrans.cli.app import build_app

    app = build_app(sys.argv[1:])
    gc.freeze()
    gc.enable()
    app(prog_name="ergtrans")


if __name__ == "__main__":
    main()
