"""The first page of a report, which must stand alone."""

import textwrap
from collections.abc import Callable

import numpy as np

from skerry.core.analysis.forecast import rates_are_known
from skerry.core.analysis.priorities import Ranking
from skerry.core.analysis.risk import horizon_of
from skerry.core.errors import counted, listed
from skerry.core.figures.figure import Figure
from skerry.core.figures.landscape import map_figure
from skerry.core.figures.sizes import FEW
from skerry.core.io.exporting.report_blocks import Banner, Block, Plate, Text
from skerry.core.io.exporting.report_facts import Facts, Failure
from skerry.core.studies.answer import disagreement, headline, outlook_of, precision, span_text, tone
from skerry.core.studies.fit import is_applied
from skerry.core.studies.measures import phrase_of
from skerry.core.studies.study import Result
from skerry.core.studies.verdict import title_of
from skerry.core.tables import brief

MOST_NOTES = 4  # of the advice; its own section has them all
MOST_DESCRIBED = 420  # letters of the project's description; the appendix has the rest
FEW_RUNS = 200
MOST_NAMED, MOST_ACTIONS = 5, 20
TIED, WEIGHTY = 1e-6, 0.05  # relative to the largest loss
_KINDS = {"rank": "A ranking of what to keep, not a plan", "margins": "A safety margin, not a plan"}
Numbering = Callable[[Figure, str], Plate]


def summary(facts: Facts, plate: Numbering) -> list[Block]:
    system, project = facts.system, facts.system.project
    span = span_text(horizon_of(system), project.units.time)
    patches = counted(len(project.patches), "patch")
    blocks: list[Block] = [Text(f"Will the population in this landscape of {patches} last {span}?", "strong")]
    if project.description.strip():
        blocks.append(Text(textwrap.shorten(project.description, MOST_DESCRIBED, placeholder=" …")))
    blocks += _answer(facts)
    if project.patches:
        blocks.append(plate(*landscape(facts)))
    blocks += [Text("Reasons for doubt", "h2"), *_doubts(facts)]
    return [*blocks, Text("What would help most", "h2"), *_advice(facts)] if project.patches else blocks


def verdict_line(facts: Facts) -> str:
    found = facts.assessment
    if isinstance(found, Failure):
        return f"There is no verdict: {found.reason}."
    caveat = ", with placeholder values" if facts.provisional else ""
    chance = "through random years" if found.verdict.noisy else "without chance"
    return f"In the long run, {chance}: {title_of(found.verdict).lower()}{caveat}. {found.verdict.threshold}."


def _answer(facts: Facts) -> list[Block]:
    risk, found = facts.risk, facts.assessment
    verdict = None if isinstance(found, Failure) else found.verdict
    remarks = [verdict.doubt, verdict.scope] if verdict else []
    if isinstance(risk, Failure):
        banner = Banner("The risk is unknown", f"It could not be estimated: {risk.reason}.", "doubtful")
    else:
        outlook = outlook_of(risk)
        title, line = headline(outlook, facts.system.project.units.time), f"{precision(outlook)}."
        doubted = bool(facts.doubts or outlook.warnings)
        outcome = verdict.outcome if verdict and not verdict.doubt else None
        if facts.provisional:
            title, line = "Not an answer yet: this rests on placeholders", f"With those values: {title.lower()}; {line}"
        elif doubted:
            line += " In doubt: see below."
        banner = Banner(title, line, tone(outlook, outcome, doubted=doubted))
        if not isinstance(found, Failure):
            remarks.append(disagreement(facts.system, found, outlook))
    blocks: list[Block] = [banner, Text(" ".join(filter(None, [verdict_line(facts), *remarks])))]
    return [*blocks, *_other_risk(facts)]


def _other_risk(facts: Facts) -> list[Block]:
    """The user's own risk study may have more runs, another span or an exact answer."""
    risk, study = facts.risk, facts.results.get("risk")
    if study is None:
        return []
    if not isinstance(risk, Failure):
        own = {"replicates": risk.done, "until": risk.times[-1], "extinction_probability": risk.probability}
        if all(study.data.get(key) == value for key, value in own.items()):
            return []
    runs = f"of {counted(study.data['replicates'], 'run')}" if "replicates" in study.data else "of its own"
    return [Text(f"From a study {runs}: {study.headline[0].lower()}{study.headline[1:]}.")]


def landscape(facts: Facts) -> tuple[Figure, str]:
    """The map, with the plan on it if there is one, and its caption."""
    system, plan = facts.system, facts.results.get("plan")
    shading = plan.shading if plan else None
    forecast = None if shading or not rates_are_known(system.project) else facts.forecast
    figure = forecast.figures[1] if forecast else map_figure(system, shading)
    size = system.values.fields[system.family.size_field].label.lower()
    filling = "their chance of being occupied" if system.family.occupancy else "how full they are"
    few = len(system.project.patches) <= FEW
    if shading:
        meaning = "colours and labels mark the plan"
    elif forecast:
        what = "its chance of being occupied" if system.family.occupancy else "its median number"
        meaning = f"colour shows {what} after {span_text(horizon_of(system), system.project.units.time)}"
    else:
        meaning = f"{'the filled part' if few else 'colour'} shows {filling} at the start"
    caption = f"{figure.title}. A patch's size shows its {size}, and {meaning}."
    if len(system.project.links):
        caption += f" {'Arrows' if few else 'Lines'} are links, thicker where stronger."
    return figure, caption


def _doubts(facts: Facts) -> list[Block]:
    risk, fit = facts.risk, facts.results.get("fit")
    doubts = [*facts.doubts, *(() if isinstance(risk, Failure) else risk.warnings)]
    if not isinstance(risk, Failure) and risk.done < FEW_RUNS:
        doubts.append(f"The risk above rests on only {counted(risk.done, 'run')}.")
    if fit and not is_applied(fit, facts.system.project):
        doubts.append("A fit to the surveys was made but not applied, so this answer does not use its estimates.")
    blocks: list[Block] = [Text(doubt, "warning") for doubt in dict.fromkeys(doubts)]
    if isinstance(risk, Failure):
        return blocks or [Text("No value is marked as a placeholder.")]
    covered = "the luck of the runs alone. It takes the model and its values to be right"
    if risk.uncertain:
        covered = "the luck of the runs and the uncertainty of the fit. It takes the rest to be right"
    opening = "" if doubts else "No value is marked as a placeholder or as doubtful. "
    return [*blocks, Text(f"{opening}The interval covers {covered}.")]


def _advice(facts: Facts) -> list[Block]:
    blocks: list[Block] = []
    if facts.provisional:
        blocks.append(Text("First, real values in place of the placeholders. What follows rests on them.", "strong"))
    if facts.adviser == "plan":
        return [*blocks, *_planned(facts, facts.results["plan"])]
    if facts.adviser:
        return [*blocks, *_told(facts, _KINDS[facts.adviser], facts.results[facts.adviser])]
    for command, found in (("rank", facts.ranking), ("margins", facts.margins)):
        if isinstance(found, Ranking):
            return [*blocks, *_ranked(facts, found)]
        if isinstance(found, Result):
            return [*blocks, *_told(facts, _KINDS[command], found)]
        if isinstance(found, Failure):
            return [*blocks, Text(f"This report holds no plan, and a quick substitute failed: {found.reason}.")]
    return [*blocks, Text("This report holds no plan and no ranking of the patches.")]


def _told(facts: Facts, kind: str, result: Result) -> list[Block]:
    own = [Text(warning, "warning") for warning in result.warnings if warning not in facts.doubts]
    notes = [note for note in result.notes if isinstance(facts.risk, Failure) or note not in facts.risk.notes]
    return [Text(f"{kind}. {result.headline.rstrip('.')}.", "strong"), Text(" ".join(notes[:MOST_NOTES])), *own]


def _planned(facts: Facts, plan: Result) -> list[Block]:
    actions, risk = plan.data.get("actions", []), facts.risk_with_plan
    title, *rest = _told(facts, "The best plan found within the budget", plan)
    blocks = [title]
    if len(actions) > MOST_NAMED:
        blocks.append(Text(f"In full: {listed(actions, MOST_ACTIONS)}."))
    if isinstance(risk, Failure):
        blocks.append(Text(f"The risk with the plan is unknown: {risk.reason}."))
    elif risk:
        outlook = outlook_of(risk)
        words = f"{headline(outlook, facts.system.project.units.time).lower()} ({precision(outlook)})"
        blocks.append(Text(f"With the plan: {words}. The plan was not chosen by this risk."))
    return [*blocks, *rest]


def _ranked(facts: Facts, ranking: Ranking) -> list[Block]:
    system, ids = facts.system, facts.system.project.patches.ids
    phrase, losses = phrase_of(system, ranking.measure), ranking.loss[ranking.order]
    known = ranking.order[losses > 0]
    if not len(known):
        return [Text(f"This report holds no plan, and no single patch's loss was found to lower {phrase}.")]
    largest = ranking.loss[known[0]]
    tied = known[np.isclose(ranking.loss[known], largest, rtol=TIED, atol=0)]
    if len(tied) == len(ids):
        return [Text(f"This report holds no plan, and no patch stands out: each one's loss lowers {phrase} alike.")]
    weighty = known[ranking.loss[known] >= WEIGHTY * largest]
    leaders = listed([ids[row] for row in weighty], MOST_NAMED)
    now = ranking.measure(system)
    first = ids[tied[0]] if len(tied) == 1 else f"any one of {listed([ids[row] for row in tied])}, which tie,"
    detail = f"Without {first} it falls by {brief(largest)} from {brief(now)}." if np.isfinite(largest) else ""
    if system.threshold.sampled:
        detail += " These are estimates from random histories, so close ranks may be luck."
    if ranking.measure.kind == "threshold" and len(ids) > FEW:
        detail += " In a large landscape this value may belong to one cluster, and say little of the rest."
    if np.isnan(ranking.loss).any():
        detail += f" The effect of {counted(int(np.isnan(ranking.loss).sum()), 'patch')} is unknown."
    if ranking.estimated.any():
        detail += " All but the largest losses are linear estimates."
    limits = "The ranking weighs no costs and no improvements, and need not be the order for the risk."
    return [
        Text(f"{_KINDS['rank']}. {phrase[0].upper()}{phrase[1:]} depends most on {leaders}.", "strong"),
        Text(f"{detail} {limits}".strip()),
    ]
