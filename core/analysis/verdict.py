"""Does the species survive, and why?"""

from dataclasses import dataclass

from skerry.core.editing.doubts import placeholders
from skerry.core.models.answers import Theorem, Threshold
from skerry.core.models.system import System

OUTCOMES = ("extinct", "depends-on-start", "critical", "persists")
_REASONS = {
    "persists": "A small population grows.",
    "extinct": "A small population shrinks, and {}.",
    "depends-on-start": "A small population dies out, but a large enough one lasts: an Allee effect.",
    "critical": "The threshold value equals its critical value, to within {}. The least change decides.",
}


@dataclass(frozen=True)
class Verdict:
    outcome: str
    threshold: Threshold
    reason: str
    proved: bool
    """True if `theorem` proves the outcome. False if it was found numerically, or rests on a placeholder."""
    theorem: Theorem


def outcome_of(system: System) -> str:
    if not system.project.patches:
        return "extinct"
    if system.immigration or system.threshold.side > 0:
        return "persists"
    if system.threshold.side == 0:
        return "critical"
    return "depends-on-start" if not system.theorem().applies and system.survives_somehow() else "extinct"


def judge(system: System) -> Verdict:
    outcome, threshold = outcome_of(system), system.threshold
    if not system.project.patches:
        return Verdict(outcome, threshold, "The landscape has no patches.", True, Theorem("No habitat, no population."))
    theorem = system.theorem()
    if system.immigration:
        reason = "Immigrants keep arriving from outside."
    elif outcome == "critical":
        reason = _REASONS[outcome].format("two standard errors" if threshold.sampled else "rounding")
    else:
        reason = _REASONS[outcome].format("so does any other" if theorem.applies else "no start was found that lasts")
    return Verdict(outcome, threshold, reason, theorem.applies and not placeholders(system.project), theorem)
