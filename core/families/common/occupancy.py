"""Where a model of occupied and empty patches starts."""

from dataclasses import dataclass

import numpy as np

from skerry.core.arrays import Array
from skerry.core.errors import counted, quoted
from skerry.core.project.surveys import last_survey
from skerry.core.random_runs.sampling import EXTINCT_AT_ONCE
from skerry.core.system.values import Values
from skerry.core.tables import percent

NOTABLE = 1e-3  # the chance of an empty start from which it is worth a sentence


@dataclass(frozen=True)
class Start:
    chances: Array
    """Of each patch being occupied at time 0."""
    notes: list[str]
    """What a reader of random runs must know about it."""


def occupancy_at_start(values: Values) -> Start:
    """A start that is set holds. Other patches start as the last survey saw them, or without one at the default."""
    chances, notes = values.patch("initial"), []
    unset, survey = values.project.patches.column("initial").unset, last_survey(values.project)
    if survey and unset.any():
        name, seen = survey
        share, missed = float(np.nanmean(seen)), int((unset & np.isnan(seen)).sum())
        chances = np.where(unset, np.nan_to_num(seen, nan=share), chances)
        note = f"Runs start from the last survey, {quoted(name)}"
        note += "." if unset.all() else ", except in patches whose start is set."
        if missed:
            note += f" It missed {counted(missed, 'patch')}, which start occupied with chance {share:.3g}, its mean."
        notes.append(note)
    elif unset.any():
        notes.append(
            f"There is no survey to start from, so a patch whose start is not set begins occupied "
            f"with chance {chances[unset][0]:g}."
        )
    elif ((chances > 0) & (chances < 1)).any():
        notes.append("A starting occupancy between 0 and 1 is the chance that a run starts occupied.")
    empty = float(np.prod(1 - chances))
    if len(chances) and empty >= NOTABLE:
        notes.append(f"{percent(empty)} of runs start with every patch empty{EXTINCT_AT_ONCE}.")
    return Start(chances, notes)
