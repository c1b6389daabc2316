"""What is worth asking after this answer, and what can be known while placeholders stand."""

from dataclasses import dataclass, field, replace
from typing import Any

from skerry.core.analysis.verdict import Outcome
from skerry.core.editing.doubts import Placeholder, is_fitted, placeholders
from skerry.core.errors import listed
from skerry.core.studies.answer import LOW, Outlook
from skerry.core.system.capabilities import Varying
from skerry.core.system.system import System


@dataclass(frozen=True)
class Suggestion:
    text: str
    tip: str
    command: str
    """Of the study that answers it."""
    options: dict[str, Any] = field(default_factory=dict)
    run: bool = True
    """False if the user has something to choose first."""


# Choosing the form also estimates the dispersal distance.
FIT = Suggestion("Fit them to the surveys", "Estimate the placeholders from the surveys.", "fit", {"choose": True})
CHECK = Suggestion("Does the model fit the surveys?", "Fit the model, and test its forecasts.", "fit", run=False)
RANK = Suggestion("Which patches matter most?", "Rank the patches by what their loss would cost.", "rank")
SURE_RANK = replace(RANK, options={"by": "threshold"})
PLAN = Suggestion("What would help?", "Choose actions, and find the best within a budget.", "plan", run=False)
MARGIN = Suggestion(
    "How much room is there?", "Find how far each value can change before the verdict flips.", "margins"
)
FLIP = Suggestion("What would have to change?", MARGIN.tip, "margins")
GUESSES = Suggestion("How much do they matter?", MARGIN.tip, "margins")
WHEN = Suggestion("When is it likely to be lost?", "The risk of extinction through time.", "risk")


def fit_can_settle(system: System, standing: list[Placeholder]) -> bool:
    project, turnover = system.project, system.family.turnover
    if turnover is None or not project.surveys:
        return False
    estimated = {turnover.names["extinction"], turnover.names["colonization"]}
    tied = [project.settings.get(name) for name in estimated]
    tied.append(project.kernel.mean_distance if project.kernel else None)

    def is_estimated(placeholder: Placeholder) -> bool:
        slot = placeholder.slot
        if slot is None:
            return placeholder.parameter in tied
        return slot.kind == "kernel" or (slot.kind == "setting" and slot.key in estimated)

    return any(map(is_estimated, standing))


def needed_for_threshold(system: System, standing: list[Placeholder]) -> list[Placeholder]:
    """The placeholders on which the threshold value may depend."""
    project, ignored = system.project, system.family.threshold_ignores
    if not ignored or Varying.of(system) is not None:
        return standing
    if any(each.parameter for each in standing):  # a parameter is needed if anything else uses it
        columns = {key: column for key, column in project.patches.columns.items() if key not in ignored}
        settings = {key: value for key, value in project.settings.items() if key not in ignored}
        standing = placeholders(replace(project, settings=settings, patches=replace(project.patches, columns=columns)))
    return [each for each in standing if not (each.slot and each.slot.key in ignored)]


def known_already(system: System, standing: list[Placeholder], threshold_label: str) -> str:
    """Which results the placeholders do not reach, as a sentence; empty if they reach all."""
    needed = needed_for_threshold(system, standing)
    if len(needed) == len(standing):
        return ""
    results = f"The {threshold_label[0].lower()}{threshold_label[1:]}, and the ranking of patches by it,"
    if needed:
        return f"{results} need only the {listed([each.label for each in needed], 4)}."
    return f"{results} need none of these."


def suggestions(
    system: System, standing: list[Placeholder], outcome: Outcome | None, outlook: Outlook | None
) -> list[Suggestion]:
    """The most useful first. While placeholders stand, only what settles them, tests them or needs none."""
    project = system.project
    if not project.patches:
        return []
    several = len(project.patches) > 1
    if standing:
        found = [FIT] if fit_can_settle(system, standing) else []
        return [*found, SURE_RANK if several and not needed_for_threshold(system, standing) else GUESSES]
    ranks = [RANK] if several else []
    if outcome is None:
        found = [*ranks, PLAN]
    elif outcome == "extinct":
        found = [PLAN, FLIP, WHEN]
    elif outcome != "persists" or (outlook is not None and outlook.risk >= LOW):
        found = [PLAN, *ranks, WHEN]
    else:
        found = [*ranks, MARGIN, PLAN]
    if system.family.fits_surveys and project.surveys and not is_fitted(project):
        found.append(CHECK)
    return found
