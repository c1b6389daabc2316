"""The `skerry` command. With no subcommand it opens the window; the subcommands never load Qt."""

import gc
import os
import sys
from collections.abc import Sequence


def main(arguments: Sequence[str] | None = None) -> int:
    # Skerry spreads its own work over the cores. BLAS threads on top of that spin, and starve the window.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    words = list(sys.argv[1:] if arguments is None else arguments)
    if not words or (len(words) == 1 and not words[0].startswith("-") and set(words[0]) & {".", os.sep}):
        return _open_window(words[0] if words else None)
    gc.disable()  # looking for garbage among modules would be a tenth of a short command
    from skerry.cli.commands import run_command

    if arguments is None:
        gc.freeze()
    gc.enable()
    return run_command(words)


def _open_window(file: str | None) -> int:
    if sys.platform == "linux" and not any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"))):
        print(
            "skerry: there is no display to open the window on; see 'skerry --help' for the commands", file=sys.stderr
        )
        return 2
    from skerry.gui.app import run_app

    return run_app(file)
