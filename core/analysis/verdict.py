"""Does the species survive, and why?"""

from dataclasses import dataclass
from typing import Literal, TypeAlias, get_args

import numpy as np

from skerry.core.analysis.life_cycle import noisy_growth, where_births_end
from skerry.core.arrays import Array
from skerry.core.editing.doubts import placeholders
from skerry.core.solving.answers import Theorem, Threshold, Wipeout
from skerry.core.system.capabilities import Varying
from skerry.core.system.system import System

Outcome: TypeAlias = Literal["extinct", "depends-on-start", "critical", "persists"]
OUTCOMES: tuple[Outcome, ...] = get_args(Outcome)
Certainty: TypeAlias = Literal["proved", "certified", "shown", "searched"]
"""By a theorem; by enclosing every equilibrium; by a population that lasts; or only for want of finding one."""
_REASONS = {
    "persists": "A small population grows.",
    "extinct": "A small population shrinks, and {}.",
    "depends-on-start": "A small population dies out, but a large enough one lasts: an Allee effect.",
    "critical": "The threshold value equals its critical value, to within {}. The least change decides.",
}
_IF_IT_GROWS: dict[Wipeout, Outcome] = {"never": "persists", "sometimes": "depends-on-start", "always": "extinct"}
_WIPED_OUT = "A small population grows, but from {} tried an event then took everybody."
_NEEDS_A_GOOD_START = (
    "A small population grows from some starts, but shrinks from others, "
    "because an event takes from some by the count of others."
)
_NOT_FOUND = "so did every other start that was tried. That is a search, and no proof"


@dataclass(frozen=True)
class Verdict:
    outcome: Outcome
    threshold: Threshold
    reason: str
    proved: bool
    """True if `theorem` proves the outcome. False if it was found numerically, or rests on a placeholder."""
    theorem: Theorem
    certainty: Certainty
    ground: str = ""
    """How the enclosed equilibria settle the outcome, if they do."""
    scope: str = ""
    """With a timeline, which state of the landscape it describes."""
    noisy: bool = False
    """Whether `threshold` is the growth through good and bad years, while the equilibria know only the mean rates."""
    doubt: str = ""
    """How the model's own orbit contradicts the outcome, if it does."""


def reason_for(outcome: Outcome) -> str:
    """For an outcome below the threshold that is beyond doubt."""
    return _REASONS[outcome].format("so does any other")


def held_state(system: System) -> Array:
    """The largest equilibrium, unless no orbit lasts: one that every population misses is no long-run level."""
    hollow = system.largest.any() and system.rough_threshold.side < 0 and outcome_of(system) == "extinct"
    return np.zeros(system.size) if hollow else system.largest


def outcome_of(system: System) -> Outcome:
    if not system.project.patches:
        return "extinct"
    if system.immigration:
        return min(_IF_IT_GROWS[where_births_end(system)], _IF_IT_GROWS[system.wipeout], key=OUTCOMES.index)
    noisy = noisy_growth(system)
    growth = noisy.rare if noisy else system.rough_threshold
    if growth.side > 0:
        outcome = _IF_IT_GROWS[system.wipeout]
        return "depends-on-start" if outcome == "persists" and growth.needs_a_good_start else outcome
    if growth.side == 0:
        return "critical"
    if noisy and noisy.ends_it:
        return "extinct"
    if noisy and noisy.uncrowded.side == 0:
        return "critical"
    settled = system.theorem().applies
    return "depends-on-start" if not settled and system.survives_somehow() else "extinct"


def judge(system: System) -> Verdict:
    threshold = system.threshold
    if not system.project.patches:
        nothing = Theorem("No habitat, no population.")
        return Verdict("extinct", threshold, "The landscape has no patches.", True, nothing, "proved")
    theorem = system.theorem()
    outcome = outcome_of(system)
    varying, noisy = Varying.of(system), noisy_growth(system)
    if noisy:
        threshold = noisy.uncrowded if noisy.rare.side < 0 and noisy.uncrowded.side == 0 else noisy.rare
        theorem = system.within_its_cover(noisy.theorem) if threshold.side < 0 else theorem
    wiped_out = _WIPED_OUT.format("every start that was" if outcome == "extinct" else "some starts that were")
    if system.immigration and system.wipeout != "never":
        reason = f"{wiped_out} The releases add nobody to an empty landscape."
    elif system.immigration and outcome == "extinct":
        reason = "Releases keep adding to it, but in the end nobody is born: only the released are left."
    elif system.immigration and outcome == "depends-on-start":
        reason = "A large enough population lasts. In a small one births end, and only the released are left."
    elif system.immigration:
        released = any(
            event.kind == "release" and event.every and event.until is None for event in system.project.timeline
        )
        reason = "Releases keep adding to it." if released else "Immigrants keep arriving from outside."
    elif outcome == "critical":
        reason = _REASONS[outcome].format("two standard errors" if threshold.sampled else "rounding")
    elif threshold.needs_a_good_start and outcome == "depends-on-start":
        reason = _NEEDS_A_GOOD_START
    elif threshold.side > 0 and outcome != "persists":
        reason = wiped_out
    elif noisy and noisy.ends_it:
        reason = "It could last at mean rates, but bad years take more than good years give, at any size."
    else:
        reason = reason_for(outcome) if theorem.applies else _REASONS[outcome].format(_NOT_FOUND)
    follows = theorem.applies and not threshold.sampled  # an estimate may lie on the wrong side
    proved = follows and not placeholders(system.project)
    certainty: Certainty = "searched"
    if proved:
        certainty = "proved"
    elif follows or outcome in ("persists", "depends-on-start"):
        certainty = "shown"
    scope = varying.scope if varying else ""
    return Verdict(outcome, threshold, reason, proved, theorem, certainty, scope=scope, noisy=noisy is not None)


def level_notes(system: System, verdict: Verdict) -> list[str]:
    """What a reader must know before taking the largest equilibrium for the level at which a population stays."""
    notes = [f"Equilibria and smooth curves are for mean rates: {system.threshold}."] if verdict.noisy else []
    if verdict.threshold.from_worst_start is not None:
        notes.append(
            "The growth of a small population depends on where it starts, and the best start tried is shown. "
            f"From the worst one that occupies every patch it is {verdict.threshold.from_worst_start:.4g}."
        )
    if not system.autonomous:
        return notes
    lasts = verdict.outcome in ("persists", "depends-on-start")
    top = max(system.equilibria.points, key=lambda point: system.total(point.state), default=None)
    unbounded = lasts and np.isinf(system.upper).all() and np.isinf(system.lasting_level()).any()
    if top is not None and top.state.any():
        if top.stability == "unstable":
            notes.append("The largest equilibrium is unstable: a population does not stay at it.")
    elif lasts:
        mean = ", so totals are long-run means" if system.largest.any() and not unbounded else ""
        notes.append(f"No equilibrium above zero was found{mean}.")
    if unbounded:
        notes.append("From some starts the population grows without bound: the model lacks crowding there.")
    return notes
