"""The answer in a manager's words: the risk first, the verdict beside it, and why if the two disagree."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from skerry.core.analysis.forecast import run_setup
from skerry.core.analysis.risk import Risk, loss_text
from skerry.core.analysis.verdict import Outcome
from skerry.core.errors import counted
from skerry.core.studies.verdict import Assessment
from skerry.core.system.system import System
from skerry.core.tables import percent, shown

LOW, HIGH = 0.05, 0.2  # risks at which the answer changes colour
Tone: TypeAlias = Literal["safe", "worrying", "grave", "doubtful"]
TONE_COLORS: dict[Tone, str] = {"safe": "#00775a", "worrying": "#8f6200", "grave": "#b04500", "doubtful": "#5f6670"}
"""Dark enough for white text."""


@dataclass(frozen=True)
class Outlook:
    """What the random runs so far say."""

    risk: float
    low: float
    high: float
    runs: int
    until: float
    at_once: float
    """The share of runs that start with nobody."""
    start: float
    end: float
    """The mean total at the horizon."""
    lasting: float
    """The mean total at the horizon of the runs that last."""
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    level: float = 0.0
    """If above 0, the risk is that of falling to this total or fewer."""
    extinction: float = 0.0
    proviso: str = ""


def outlook_of(risk: Risk) -> Outlook:
    share, low, high = (float(curve[-1]) for curve in risk.curve(quasi=risk.floor > 0))
    ends = risk.final_totals
    return Outlook(
        share, low, high, risk.done, float(risk.times[-1]), float((risk.extinction_times == 0).mean()),
        float(risk.mean[0]), float(ends.mean()), float(ends.sum() / max(np.count_nonzero(ends), 1)),
        tuple(risk.notes), tuple(risk.warnings), risk.floor, risk.probability, risk.proviso,
    )  # fmt: skip


def outlooks(system: System) -> Iterator[Outlook]:
    """From the project's own runs, ever more exact."""
    risk = run_setup(system).runs(system)
    for _ in risk.fill():
        yield outlook_of(risk)


def span_text(until: float, unit: str) -> str:
    return f"{shown(until)} {unit}{'' if until == 1 or unit.endswith('s') or len(unit) < 3 else 's'}"


def rounded_risk(share: float) -> str:
    """No more digits than two thousand runs can bear."""
    return f"{100 * share:.0f}%" if 0.095 <= share < 0.995 else percent(float(f"{share:.2g}") if share < 0.1 else share)


def risk_words(risk: float, low: float, high: float) -> str:
    """Runs cannot show that a risk is zero or certain, only that it lies beyond an end of its interval."""
    if risk == 0:
        return f"under {rounded_risk(high)}"
    if risk == 1:
        return f"over {percent(np.floor(1000 * low) / 1000)}"
    return rounded_risk(risk)


def headline(outlook: Outlook, unit: str) -> str:
    risk = risk_words(outlook.risk, outlook.low, outlook.high).capitalize()
    return f"{risk} risk of {loss_text(outlook.level)} in {span_text(outlook.until, unit)}"


def precision(outlook: Outlook, *, refining: bool = False) -> str:
    text = (
        f"95% interval {rounded_risk(outlook.low)} to {rounded_risk(outlook.high)}, from {counted(outlook.runs, 'run')}"
    )
    if outlook.level:
        text += f", of which {rounded_risk(outlook.extinction) if outlook.extinction else 'none'} died out"
    return text + " so far" * refining + outlook.proviso


def tone(outlook: Outlook | None, outcome: Outcome | None, *, doubted: bool) -> Tone:
    """Only a low risk, a verdict that agrees and the absence of any doubt make it safe."""
    if doubted or outlook is None:
        return "doubtful"
    if outlook.risk >= HIGH:
        return "grave"
    return "safe" if outlook.high < LOW and outcome == "persists" else "worrying"


def disagreement(system: System, found: Assessment, outlook: Outlook) -> str:
    """One sentence on why the risk and the verdict seem to differ; empty if they agree."""
    outcome, ending = found.verdict.outcome, found.ending.kind if found.ending else ""
    if found.verdict.doubt:  # which is shown in its place
        return ""
    if outcome != "persists" and found.verdict.threshold.side > 0:
        return found.verdict.reason
    if outcome != "extinct" and system.project.timeline and found.ending and ending == "extinction":
        return f"Others could last here, but not this population. {found.ending.text}"
    if outcome == "persists":
        return _despite_persisting(system, ending, outlook) if outlook.risk >= LOW else ""
    if outcome == "depends-on-start" and ending == "extinction":
        return "A large enough population would last, but the present one is too small or in the wrong places."
    if outcome == "depends-on-start" and outlook.risk >= LOW:
        return "A large enough population would last, but bad luck can push it below the level from which it recovers."
    if outcome == "extinct" and outlook.risk < 0.5:
        dies = "It seems to die" if found.verdict.certainty == "searched" else "It dies"
        return (
            f"{dies} out in the end, but mostly after the horizon: by then the mean total has gone "
            f"from {shown(outlook.start, 3)} to {shown(outlook.end, 3)}."
        )
    return ""


def _despite_persisting(system: System, ending: str, outlook: Outlook) -> str:
    if outlook.level and outlook.extinction < LOW:
        return f"It seldom dies out, but it can pass through {shown(outlook.level)} or fewer, which counts as lost."
    if system.immigration:
        return "Immigrants always bring it back; the risk is that of a spell with nobody left."
    if system.project.timeline:
        return "It could persist in the long run, but bad luck or the timeline's events can end it on the way there."
    if outlook.at_once > outlook.risk / 2:
        empty = rounded_risk(outlook.at_once)
        return f"It would persist once present, but {empty} of runs start with nobody: set the start."
    if ending == "extinction":
        return "It could persist here, but the present population cannot reach the patches in which it would grow."
    what = "occupied patches" if system.family.quantity == "Occupancy" else "individuals"
    if outlook.start < outlook.lasting / 2:
        return (
            f"It would grow without chance, but a start of {shown(outlook.start, 2)} {what} is easily lost to bad luck."
        )
    level = outlook.lasting or outlook.start
    return (
        f"It would persist without chance, but about {shown(level, 2)} {what} are too few to outlast a run of bad luck."
    )
