"""Which patches and links matter most for the outcome of the random model?"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from skerry.core import jobs
from skerry.core.analysis.survival.checks import LossCheck, check_leaders
from skerry.core.analysis.survival.links import LinkHarms, link_harms
from skerry.core.analysis.survival.outcomes import CLEARLY, RISK
from skerry.core.analysis.survival.paired import PairedRuns
from skerry.core.analysis.survival.ranking import NEARLY_CERTAIN, SurvivalRanking, rank_for_survival
from skerry.core.analysis.survival.robustness import Robustness, robustness_of_ranking
from skerry.core.arrays import Array
from skerry.core.errors import InputError, listed
from skerry.core.figures.landscape import PatchValues, map_figure
from skerry.core.figures.ranking import leaders_on_map, losses_figure, with_links_marked
from skerry.core.studies import survival as words
from skerry.core.studies.study import Result
from skerry.core.tables import Table

NUMBERS = ("one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten")
MOST_NAMED = 5
SLIGHT = 0.1  # of the largest harm


@dataclass(frozen=True)
class CheckedRanking:
    paired: PairedRuns
    ranking: SurvivalRanking
    check: LossCheck | None
    """None if no patch's loss does any harm, or if there is only one."""
    robustness: Robustness | None
    links: LinkHarms | None

    def in_users_terms(self, harms: Array) -> Array:
        """A rise in the risk stays as it is. A fall in the mean log total becomes a loss in the typical total."""
        return harms if self.ranking.yardstick.kind == "risk" else self.total_lost(harms)

    def total_lost(self, log_falls: Array) -> Array:
        return -(1 + self.typical_total) * np.expm1(-log_falls)

    @property
    def typical_total(self) -> float:
        return (
            self.check.typical_total(self.ranking.typical, self.check.now) if self.check else self.ranking.typical_total
        )

    @property
    def harm_label(self) -> str:
        by_risk = self.ranking.yardstick.kind == "risk"
        return "Rise in risk" if by_risk else self.total_lost_label

    @property
    def total_lost_label(self) -> str:
        return "Occupied patches lost" if self.paired.system.family.occupancy else "Typical total lost"

    @property
    def importance(self) -> Array:
        return self.in_users_terms(self.ranking.importance)


def usual_leaders(patches: int) -> int:
    """How many of the first patches are lost together in the check: a fifth of a few, ten, or a twentieth of many."""
    return max(min(patches // 5, 10), patches // 20, 1)


def checked_ranking(paired: PairedRuns, runs: int | None, leaders: int | None, *, by_risk: bool) -> CheckedRanking:
    patches = len(paired.system.project.patches)
    if leaders is not None and not 1 <= leaders <= max(patches // 2, 1):
        raise InputError(f"the patches to lose together must be from 1 to {max(patches // 2, 1):,}, half of all")
    with jobs.part(0, 0.4, guessed=True):
        ranking = rank_for_survival(paired, runs, by_risk=by_risk)
    count = leaders or usual_leaders(patches)
    # Unless the user says, a few patches are not padded with others that hardly matter.
    least = SLIGHT * np.nanmax(ranking.importance, initial=0) if leaders is None and count <= len(NUMBERS) else 0
    first = [row for row in ranking.order[:count].tolist() if ranking.importance[row] > least]
    with jobs.part(0.4, 0.7, guessed=True):
        check = check_leaders(paired, first) if first and patches > 1 else None
    with jobs.part(0.7, 0.9, guessed=True):
        robustness = robustness_of_ranking(paired, ranking, len(first)) if check else None
    with jobs.part(0.9, 1, guessed=True):
        links = link_harms(paired, ranking.yardstick)
    return CheckedRanking(paired, ranking, check, robustness, links)


def survival_result(found: CheckedRanking) -> Result:
    system, shading = found.paired.system, PatchValues(found.harm_label, found.importance)
    marked = leaders_on_map(system.project, shading, found.check.leaders if found.check else ())
    figures, tables = [map_figure(system, marked)], [_patch_table(found)]
    if found.links:
        figures[0] = with_links_marked(figures[0], system.project, found.links.clearly_harmful)
        tables.append(_link_table(found, found.links))
    if found.check:
        figures.append(losses_figure(system, found.check))
    on_runs, warnings = words.run_remarks(found.paired)
    return Result(
        _headline(found),
        _data(found),
        figures,
        tables,
        [*_notes(found), *on_runs],
        marked,
        tables_first=True,
        warnings=[*warnings, *_warnings(found)],
        from_random_runs=True,
    )


def _headline(found: CheckedRanking) -> str:
    ranking, ids = found.ranking, found.paired.system.project.patches.ids
    name = words.yardstick_name(found.paired, ranking.yardstick)
    named = [ids[row] for row in _worth_naming(ranking)]
    sentences = [f"Most important for the {name}: {listed(named[:MOST_NAMED])}"]
    if not named:
        return ". ".join([f"No patch's loss harms the {name} by more than the luck of the runs", *_drains(found)])
    if ranking.tied:
        sentences.append(f"The first {_in_words(len(ranking.tied))} cannot be told apart")
    if found.check:
        sentences.append(_check_sentence(found, found.check))
    return ". ".join([*sentences, *_drains(found)])


def _worth_naming(ranking: SurvivalRanking) -> list[int]:
    """In order: the patches whose harm is clear of luck, or is estimated to be near the largest."""
    importance, largest = ranking.importance, np.nanmax(ranking.importance, initial=0)
    if not ranking.histories:
        matters = ranking.measured > ranking.error
    elif ranking.runs:
        matters = (importance > ranking.error) | (importance >= largest / 2)
    else:
        matters = importance >= SLIGHT * largest
    return [row for row in ranking.order.tolist() if matters[row] and importance[row] > 0]


def _drains(found: CheckedRanking) -> list[str]:
    """Says so if the species would clearly do better without some patches."""
    ranking, ids = found.ranking, found.paired.system.project.patches.ids
    harms = np.where(ranking.was_run, ranking.measured, ranking.importance)
    least = np.fmax(CLEARLY * ranking.error, SLIGHT * np.nanmax(np.abs(harms), initial=0))
    helps = (-harms > least) & (ranking.was_run | (not ranking.runs))
    names = [ids[row] for row in np.argsort(harms).tolist() if helps[row]]
    if not names:
        return []
    return [f"The species would do better without {'any one of ' * (len(names) > 1)}{listed(names, MOST_NAMED)}"]


def _in_words(count: int) -> str:
    return NUMBERS[count - 1] if count <= len(NUMBERS) else f"{count:,}"


def _check_sentence(found: CheckedRanking, check: LossCheck) -> str:
    """In the risk if the runs show it to rise, and otherwise in the typical total."""
    count, ids = len(check.leaders), found.paired.system.project.patches.ids
    number = _in_words(count)
    losing = f"Losing {ids[check.leaders[0]]}" if count == 1 else f"Losing the first {number}"
    rise, lead = (RISK.gain(check.without_leaders, other) for other in (check.now, check.without_others))
    shows_more_in_total = lead.value <= lead.error and _beats_random(found, check)
    if rise.value > rise.error and check.risk_now.risk < NEARLY_CERTAIN and not shows_more_in_total:
        raised, by_others = words.said_of(check.without_leaders), RISK.gain(check.without_others, check.now)
        at_random = f"{number} at random, to {words.said_of(check.without_others)}"
        if not by_others.is_clear:
            at_random = f"losing {number} at random makes no clear difference"
        elif by_others.value < 0:
            at_random = f"losing {number} at random lowers it to {words.said_of(check.without_others)}"
        return f"{losing} raises the risk from {words.said(check.risk_now)} to {raised}; {at_random}"
    typical = found.ranking.typical
    cases = check.now, check.without_leaders, check.without_others
    now, leaders, others = (check.typical_total(typical, case) for case in cases)
    return (
        f"{losing} takes the {words.typical_name(found.paired.system)} from {words.amount(now, leaders)} to "
        f"{words.amount(leaders, now)}; {number} at random, to {words.amount(others)}"
    )


def _beats_random(found: CheckedRanking, check: LossCheck) -> bool:
    gaps = (each.gain(check.without_leaders, check.without_others) for each in (RISK, found.ranking.typical))
    return any(gap.value > gap.error for gap in gaps)


def _warnings(found: CheckedRanking) -> list[str]:
    warnings, ids = [], found.paired.system.project.patches.ids
    if found.check and not _beats_random(found, found.check):
        warnings.append(
            "In fresh runs, losing the first patches did no clearly greater harm than losing as many at random. "
            "Do not choose between patches by this ranking alone."
        )
    failed = np.flatnonzero(np.isnan(found.ranking.importance))
    if len(failed):
        warnings.append(f"The runs failed without {listed(ids[row] for row in failed)}, whose place is unknown.")
    return warnings


def _notes(found: CheckedRanking) -> list[str]:
    paired, ranking, check = found.paired, found.ranking, found.check
    pool = paired.system.layout.pool
    fate = f"{pool} that would settle there stay in the pool" if pool else "migrants to it are lost"
    notes = [
        f"Ranked by the harm to the {words.yardstick_name(paired, ranking.yardstick)} when the patch is lost at the "
        f"start; {fate}.",
        words.yardstick_note(paired, ranking.yardstick, ranking.typical),
    ]
    if ranking.histories:
        notes.append(words.mean_field_note(ranking.histories, "The harms are"))
    if ranking.runs and ranking.histories:
        notes.append(
            f"The first {int(ranking.was_run.sum())} were each left out of {ranking.runs:,} runs too. Their harms "
            "weigh the runs and the estimate, each by its precision."
        )
    elif ranking.runs:
        notes.append(f"Each patch was left out of {ranking.runs:,} runs, which met the same years as the others.")
    if check:
        notes.append(
            f"The headline's check is from {len(check.now.lost):,} fresh runs of each case, and its present figures "
            "from the answer's runs. The map marks what it takes away."
        )
    if check and found.robustness:
        count = len(check.leaders)
        best = "the patch comes first" if count == 1 else f"the patch is among the first {count:,}"
        notes.append(words.robustness_note(paired, found.robustness, best))
    if found.links is None and len(paired.system.project.links):
        notes.append(
            "The links are too many, or too slow to run, to be cut in turn. Rank by the threshold value for those."
        )
    return notes


def _patch_table(found: CheckedRanking) -> Table:
    ranking, order = found.ranking, found.ranking.order
    names = [found.paired.system.project.patches.ids[row] for row in order]
    columns: dict[str, Array] = {found.harm_label: found.importance}
    if ranking.yardstick.kind == "risk" and not ranking.histories:
        columns[found.harm_label] = ranking.risk_rise
    if not ranking.histories:
        columns["± (95%)"] = _margins(found)
    if ranking.yardstick.kind == "risk" and not ranking.histories:
        columns[found.total_lost_label] = found.total_lost(ranking.log_fall)
    if found.robustness:
        columns[words.AMONG_THE_BEST] = found.robustness.shares
    if ranking.histories and ranking.runs:
        columns["From"] = np.where(ranking.was_run, "runs and estimate", "estimate").astype(object)
    ordered = {heading: column[order] for heading, column in columns.items()}
    return Table("Patches", {"Rank": np.arange(1, len(names) + 1), "Patch": names, **ordered}, names)


def _margins(found: CheckedRanking) -> Array:
    """Half the 95% interval of each harm, in the user's terms."""
    ranking = found.ranking
    if ranking.yardstick.kind == "risk":
        return ranking.error
    return (1 + found.typical_total) * np.exp(-ranking.log_fall) * ranking.error


def _link_table(found: CheckedRanking, links: LinkHarms) -> Table:
    ids = found.paired.system.project.patches.ids
    pairs = [(ids[source], ids[target]) for source, target in links.ends.tolist()]
    columns = {
        "From": [source for source, _ in pairs],
        "To": [target for _, target in pairs],
        found.harm_label: found.in_users_terms(links.harms),
        "Clear of luck": ["yes" if is_clear else "no" for is_clear in np.abs(links.harms) > links.errors],
    }
    return Table("Links", columns, links=pairs)


def _data(found: CheckedRanking) -> dict[str, Any]:
    ranking, check, ids = found.ranking, found.check, found.paired.system.project.patches.ids
    columns = {"importance": found.importance, "importance_error": _margins(found)}
    if found.robustness:
        columns["among_the_best"] = found.robustness.shares
    data: dict[str, Any] = {
        "patches": {ids[row]: {key: column[row] for key, column in columns.items()} for row in ranking.order},
        "ranked_by": ranking.yardstick.kind,
        "method": "mean field" if ranking.histories else "paired runs",
        "tied": [ids[row] for row in ranking.tied],
        "until": found.paired.setup.until,
        "seed": found.paired.setup.seed,
    }
    if found.links:
        harms = found.in_users_terms(found.links.harms)
        data["link_importance"] = [
            {"from": ids[source], "to": ids[target], "importance": harm}
            for (source, target), harm in zip(found.links.ends.tolist(), harms, strict=True)
        ]
    if check:
        cases = {"now": check.now, "without_leaders": check.without_leaders, "without_random": check.without_others}
        data["check"] = {
            "leaders": [ids[row] for row in check.leaders],
            "risk": {name: RISK.value(each) for name, each in cases.items()} | {"now": check.risk_now.risk},
            "typical_total": {name: check.typical_total(ranking.typical, each) for name, each in cases.items()},
            "clear": _beats_random(found, check),
        }
    return data
