"""The model's own ranking of the patches, in the brief form in which the connectivity indices are held against it."""

from dataclasses import dataclass

from skerry.core.analysis.priorities import rank_patches
from skerry.core.analysis.survival.paired import PairedRuns
from skerry.core.analysis.survival.ranking import rank_for_survival
from skerry.core.arrays import Array
from skerry.core.studies import survival as words
from skerry.core.studies.measures import Aim, measure_for, measure_notes, measure_warnings, phrase_of
from skerry.core.studies.survival_ranking import CheckedRanking
from skerry.core.system.system import System


@dataclass(frozen=True)
class ModelRanking:
    loss: Array
    """For each patch, the harm of removing it."""
    tie_break: Array | None
    measure: str
    """As the JSON names it."""
    phrase: str
    heading: str
    notes: list[str]
    warnings: list[str]


def by_long_run(system: System, aim: Aim) -> ModelRanking:
    measure = measure_for(system, aim)
    ranking, phrase = rank_patches(system, measure), phrase_of(system, measure)
    notes, warnings = measure_notes(system, measure, aim) + ranking.notes, measure_warnings(system, measure, aim)
    return ModelRanking(ranking.loss, ranking.tie_break, measure.kind, phrase, f"Loss in {phrase}", notes, warnings)


def by_survival(paired: PairedRuns, runs: int | None) -> ModelRanking:
    ranking = rank_for_survival(paired, runs)
    found, (on_runs, warnings) = CheckedRanking(paired, ranking, None, None, None), words.run_remarks(paired)
    phrase = f"the {words.yardstick_name(paired, ranking.yardstick)}"
    notes = [
        "The study “Patches and links” checks that ranking, and says which patches cannot be told apart.",
        *on_runs,
    ]
    return ModelRanking(found.importance, None, ranking.yardstick.kind, phrase, found.harm_label, notes, warnings)
