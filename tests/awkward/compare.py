"""Skerry's answer to one model, held against the judge's."""

import time
from dataclasses import dataclass, field
from enum import StrEnum

import numpy as np

from skerry.core import SkerryError, load, run
from skerry.core.analysis import verdict as verdicts
from skerry.core.families import system_of
from tests.awkward.equations import Family
from tests.awkward.judge import is_equilibrium, judge, same, stability

IN_FULL = 50  # one seed in so many goes through the whole of `analyze`, whose certificate is slow
STABILITY = {"stable": -1, "neutral": 0, "unstable": 1}


class Fault(StrEnum):
    VERDICT = "wrong verdict"
    LARGEST = "missed largest equilibrium"
    LEVEL = "wrong long-run total"
    EQUILIBRIUM = "false equilibrium"
    STABILITY = "wrong stability"
    THRESHOLD = "wrong threshold value"
    PROOF = "false proof"
    CRASH = "crash"


@dataclass
class Answer:
    verdict: str
    proved: bool
    statement: str
    threshold: float
    equilibria: list
    """Pairs of a state and its stability."""
    complete: bool
    """Whether it claims that there are no other equilibria."""
    largest: np.ndarray


@dataclass
class Report:
    seed: int
    kind: str
    verdict: str | None
    """The judge's; None if the model is too close to a boundary."""
    faults: dict = field(default_factory=dict)
    refusal: str = ""
    proved: bool = False
    complete: bool = False
    listed: int = 0
    guided: bool = False
    """Whether the judge found a lasting orbit only by starting from Skerry's answer."""
    seconds: float = 0.0


def ask(model, in_full=False):
    project = load(model.document)
    system = system_of(project)
    verdict, found = verdicts.judge(system), system.equilibria
    points = [(point.state, point.stability) for point in found.points]
    complete = not found.partial and ("no others" in found.method or "no equilibrium but" in found.method)
    statement, threshold = verdict.theorem.statement, verdict.threshold.value
    answer = Answer(verdict.outcome, verdict.proved, statement, threshold, points, complete, system.largest)
    if in_full:
        data = run("analyze", project)
        answer.verdict, answer.proved = data["verdict"], data["proved"]
        answer.equilibria = [(np.array([*each["state"].values()]), each["stability"]) for each in data["equilibria"]]
        answer.complete |= bool(data.get("equilibria_certified"))
    return answer


def examine(seed, model, truth, in_full=False):
    report, began = Report(seed, model.kind, truth.verdict), time.process_time()
    try:
        answer = ask(model, in_full)
    except (SkerryError, TimeoutError) as error:
        report.refusal = str(error)
    except Exception as error:
        report.faults = {Fault.CRASH: repr(error)}
    else:
        if answer.verdict == "depends-on-start" and truth.verdict == "extinct":
            truth = judge(model, [answer.largest, *(state for state, _ in answer.equilibria)])
            report.verdict, report.guided = truth.verdict, truth.verdict == answer.verdict
        report.faults = dict(faults(model, truth, answer))
        report.proved, report.complete, report.listed = answer.proved, answer.complete, len(answer.equilibria)
    report.seconds = time.process_time() - began
    return report


def faults(model, truth, answer):
    """Pairs of a fault and its particulars."""
    if truth.verdict not in (None, answer.verdict):
        particulars = f"{answer.verdict} for {truth.verdict}"
        yield Fault.VERDICT, particulars
        if answer.proved:
            yield Fault.PROOF, particulars
    # In the other families the threshold value is not the growth of a rare population, and only its side is judged.
    if truth.growth is not None and model.equations.family not in (Family.LEVINS, Family.LARVAL_POOL):
        slack = (1e-4 if model.seasonal else 1e-8) / model.stops[-1] + 1e-6 * abs(truth.growth)
        if abs(answer.threshold - truth.growth) > slack:
            yield Fault.THRESHOLD, f"{answer.threshold:.8g} for {truth.growth:.8g}"
    for state, label in answer.equilibria:
        if not is_equilibrium(model, state):
            yield Fault.EQUILIBRIUM, f"total {model.total(state):.6g}"
        elif not model.seasonal and stability(model, state) not in (0, STABILITY[label]):
            yield Fault.STABILITY, f"total {model.total(state):.6g} is not {label}"
    yield from _omissions(model, truth, answer)


def _omissions(model, truth, answer):
    level = model.total(answer.largest)
    if truth.verdict in ("persists", "depends-on-start") and not level > 0:
        yield Fault.LEVEL, "0, though something lasts"
    if truth.yearly_mean and abs(level / truth.yearly_mean - 1) > 0.02:
        yield Fault.LEVEL, f"yearly mean {level:.6g} for {truth.yearly_mean:.6g}"
    if not truth.equilibria:
        return
    largest, states = truth.equilibria[0], [state for state, _ in answer.equilibria]
    wanted, listed = model.total(largest), max(map(model.total, states), default=0)
    stable = stability(model, largest) == -1
    if listed < wanted * (1 - 1e-4):
        yield Fault.LARGEST, f"{listed:.6g} for {wanted:.6g}, which is {'stable' if stable else 'unstable'}"
    elif stable and level < wanted * (1 - 1e-4):
        yield Fault.LEVEL, f"{level:.6g} for {wanted:.6g}"
    if answer.complete and not all(any(same(model, x, state) for state in states) for x in truth.equilibria):
        yield Fault.PROOF, "the list is called complete, and is not"
    if answer.proved and "attracts every start" in answer.statement and len(truth.equilibria) > 1:
        yield Fault.PROOF, "one equilibrium is said to attract every start, and there are several"
