"""Where the work is computed."""

from PySide6.QtWidgets import QWidget

from skerry.gui import preferences
from skerry.gui.dialogs.asking import Dialog, ask, whole_number

_HINT = (
    "With the address of a Dask scheduler, such as tcp://host:8786, replicates, "
    "sweeps and samples run there. Empty: on this computer."
)


def ask_for_preferences(parent: QWidget) -> Dialog:
    def keep(workers: str, scheduler: str) -> None:
        preferences.remember("workers", whole_number(workers, 1, 1024))
        preferences.remember("scheduler", scheduler.strip())

    questions = {"Cores to use": str(preferences.workers()), "Scheduler": preferences.scheduler()}
    return ask(parent, "Preferences", questions, keep, _HINT)
