"""The `skerry` command. With no subcommand it opens the window; the subcommands never load Qt."""

import gc
import io
import os
import sys
from collections.abc import Sequence
from pathlib import Path

SELDOM = 100_000  # new objects between two searches for garbage


def main(arguments: Sequence[str] | None = None) -> int:
    # Skerry spreads its own work over the cores. BLAS threads on top of that spin, and starve the window.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    _prepare_streams()
    words = list(sys.argv[1:] if arguments is None else arguments)
    if words and words[0].startswith("-psn_"):  # a process serial number, which the Finder of macOS may pass
        del words[0]
    if not words:
        return _open_window(None)
    if len(words) == 1 and _names_a_file(words[0]):
        return _open_window(words[0])
    gc.disable()  # looking for garbage among modules would be a tenth of a short command
    from skerry.cli.commands import run_command

    if arguments is None:
        gc.freeze()
    usual = gc.get_threshold()
    gc.set_threshold(SELDOM, *usual[1:])  # the libraries that load later are as costly to search
    gc.enable()
    try:
        return run_command(words)
    finally:
        gc.set_threshold(*usual)


def _prepare_streams() -> None:
    """Pipes and files get UTF-8, since the code page of Windows has no ρ. Its windowed program has no streams."""
    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:
            setattr(sys, name, Path(os.devnull).open("w", encoding="utf-8"))  # noqa: SIM115 (open until the end)
        stream = getattr(sys, name)
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding=stream.encoding if stream.isatty() else "utf-8", errors="backslashreplace")


def _names_a_file(word: str) -> bool:
    """No command has a dot or a slash in its name."""
    return not word.startswith("-") and any(mark in word for mark in "./\\")


def _open_window(file: str | None) -> int:
    has_display = any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")))
    if sys.platform == "linux" and not has_display:
        message = "there is no display to open the window on; see 'skerry --help' for the commands"
        print(f"skerry: {message}", file=sys.stderr)
        return 2
    from skerry.gui.app import run_app

    return run_app(file)
