"""What can be said at once while a verdict is being worked out. The verdict itself may say otherwise."""

from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from skerry.core.analysis.life_cycle import noisy_growth, staged_at_start
from skerry.core.errors import NumericalError
from skerry.core.solving.answers import Threshold
from skerry.core.system.system import System
from skerry.core.time.long_run.wipeouts import can_wipe_out
from skerry.core.time.system import ChangingSystem

_SMALL_POPULATION = {1: "grows", 0: "just holds its own", -1: "shrinks"}


class Provisional(NamedTuple):
    title: str
    detail: str
    """The number behind it, and what is still being worked out."""

    def __str__(self) -> str:
        return f"{self.title}. {self.detail}"


def provisional_answers(system: System) -> Iterator[Provisional]:
    """One before each part of the verdict that could run long. The verdict uses all that they compute."""
    if not system.project.patches or system.immigration:
        return
    if isinstance(system, ChangingSystem) and system.keeps_changing:
        with suppress(NumericalError):  # the verdict will say what fails
            averaged = Threshold(system.linear.mean_perron.value, float(system.discrete), "At averaged rates, growth")
            yield _said(averaged, "Seasons, bad years, catastrophes and events may yet reverse that.")

    staged = staged_at_start(system)
    if staged and staged.has_random_years:
        yield _said(system.threshold, "That is for mean rates. Good and bad years will lower it.")

    noisy = noisy_growth(system)
    threshold = noisy.rare if noisy else system.rough_threshold
    if threshold.side < 0 and not system.theorem().applies:
        yield _said(threshold, "Larger populations are still being tried, and may last.")
    elif threshold.side > 0 and can_wipe_out(system.project):
        yield _said(threshold, "An event may yet take everybody once it has grown.")
    elif threshold.sampled and not noisy:
        yield _said(threshold, "Longer histories are still being followed.")


def _said(threshold: Threshold, caveat: str) -> Provisional:
    return Provisional(f"Provisional: a small population {_SMALL_POPULATION[threshold.side]}", f"{threshold}. {caveat}")
