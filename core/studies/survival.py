"""The words for advice that aims at survival: its yardsticks, its checks, and how it was found."""

from typing import Any

from skerry.core.analysis.risk import level_of, loss_text
from skerry.core.analysis.survival.checks import Chance, ChangeCheck
from skerry.core.analysis.survival.outcomes import RISK, Outcomes, Yardstick
from skerry.core.analysis.survival.paired import PairedRuns
from skerry.core.analysis.survival.robustness import Robustness
from skerry.core.errors import counted
from skerry.core.studies.answer import risk_words, span_text
from skerry.core.system.system import System
from skerry.core.tables import shown

AMONG_THE_BEST = "Stays among the best"
ROUGH = 0.08  # the width of an interval from which a risk is only "about" so much


def typical_name(system: System) -> str:
    return "typical number of occupied patches" if system.family.occupancy else "typical total"


def yardstick_name(paired: PairedRuns, yardstick: Yardstick) -> str:
    """As it stands within a sentence, after "the"."""
    system = paired.system
    if yardstick.kind == "typical":
        return typical_name(system)
    return f"risk of {loss_text(level_of(system))} in {span_text(paired.setup.until, system.project.units.time)}"


def yardstick_label(paired: PairedRuns, yardstick: Yardstick) -> str:
    """For an axis or a heading."""
    if yardstick.kind == "typical" and paired.system.family.occupancy:
        return "Typical number occupied"
    return yardstick_name(paired, yardstick).capitalize()


def said(chance: Chance) -> str:
    return risk_words(*chance)


def said_of(outcomes: Outcomes) -> str:
    """Their risk, with no more confidence than their number allows."""
    chance = Chance.of(outcomes)
    is_rough = 0 < chance.risk < 1 and chance.high - chance.low > ROUGH
    return f"about {said(chance)}" if is_rough else said(chance)


def amount(total: float, beside: float | None = None) -> str:
    """A typical total, with as many digits as tell it from another."""
    digits = 2 if total < 10 else 3
    if beside is not None and shown(total, digits) == shown(beside, digits):
        digits += 1
    return shown(total, digits) if total >= 0.005 else "0"


def yardstick_note(paired: PairedRuns, yardstick: Yardstick, typical: Yardstick) -> str:
    """What the typical total is, and why it or the risk decides."""
    name, until = typical_name(paired.system), paired.setup.until
    span = f"from t = {until / 2 * typical.late:g} to {until:g}"
    meaning = f"The {name} is the geometric mean over the runs {span}, so a run that dies out lowers it much."
    if yardstick.kind == "risk":
        return f"Where the runs show no clear difference in the risk, the {name} decides. {meaning}"
    return f"The risk is not the yardstick, since it would take too many runs to tell the choices apart. {meaning}"


def mean_field_note(histories: int, what: str) -> str:
    through = f"through {counted(histories, 'random history', 'random histories')} of years" if histories > 1 else ""
    return (
        f"{what} estimated from the mean of the random model {through}".rstrip()
        + ", which leaves out the luck of individuals."
    )


def run_remarks(paired: PairedRuns) -> tuple[list[str], list[str]]:
    """The notes and warnings of the runs themselves."""
    notes, warnings = paired.sampler.remarks(paired.setup.until, paired.setup.refills_until)
    if paired.setup.uncertain:
        notes.append("The runs carry the uncertainty of the fitted values.")
    return notes, warnings


def robustness_note(paired: PairedRuns, robustness: Robustness, best: str) -> str:
    sources = ["the uncertainty of the fit"] if paired.setup.uncertain else []
    sources += ["the stated ranges"] if paired.system.project.uncertainty else []
    return (
        f"“{AMONG_THE_BEST}” is the share of {robustness.sets} sets of values, drawn from {' and '.join(sources)}, "
        f"in which {best}."
    )


def helps_clearly(check: ChangeCheck, typical: Yardstick) -> bool:
    gains = (yardstick.gain(check.before, check.after) for yardstick in (RISK, typical))
    return any(gain.value > gain.error for gain in gains)


def change_sentence(paired: PairedRuns, check: ChangeCheck, yardstick: Yardstick, typical: Yardstick) -> str:
    """What one change does, by the yardstick first. A change in the risk is stated only if the runs show one."""
    before, after = check.typical_totals(typical)
    in_total = f"{typical_name(paired.system)} goes from {amount(before, after)} to {amount(after, before)}"
    in_risk = f"{yardstick_name(paired, RISK)} goes from {said(check.risk_before)} to {said(check.risk_after)}"
    if yardstick.kind == "risk" or RISK.gain(check.before, check.after).is_clear:
        first, second = (in_risk, in_total) if yardstick.kind == "risk" else (in_total, in_risk)
        return f"The {first}, and the {second}"
    return f"The {in_total}. The {yardstick_name(paired, RISK)}, now {said(check.risk_before)}, shows no clear change"


def change_data(check: ChangeCheck, typical: Yardstick) -> dict[str, Any]:
    return {
        "risk": {"before": check.risk_before.risk, "after": check.risk_after.risk},
        "risk_error": RISK.gain(check.before, check.after).error,
        "typical_total": dict(zip(("before", "after"), check.typical_totals(typical), strict=True)),
        "clear": helps_clearly(check, typical),
    }


def change_note(paired: PairedRuns, check: ChangeCheck) -> str:
    return (
        f"The best of many is partly luck, so the headline is from other runs: its risks from the "
        f"{paired.setup.replicates:,} of the answer, seed {paired.setup.seed}, and its change in the total from "
        f"{len(check.before.lost):,} pairs."
    )
