"""A methods paragraph about this project and the studies in its report, and the works that it cites."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass

from skerry.core import version
from skerry.core.analysis.priorities import Ranking
from skerry.core.analysis.risk import Risk, loss_text
from skerry.core.editing.cost_units import conversion
from skerry.core.editing.doubts import is_fitted, placeholders, single_slots, source_of
from skerry.core.editing.words import described
from skerry.core.errors import counted, listed
from skerry.core.io.exporting.report_blocks import Block, Text
from skerry.core.io.exporting.report_facts import Facts, Failure
from skerry.core.studies import STUDIES
from skerry.core.studies.answer import span_text
from skerry.core.studies.fit import is_applied
from skerry.core.studies.study import Result
from skerry.core.system.system import System
from skerry.core.tables import brief

MOST_TOLD = 6  # events and catastrophes; the appendix has them all


@dataclass(frozen=True)
class Work:
    citation: str
    reference: str


AKAIKE = Work(
    "Akaike 1974",
    "Akaike, H. (1974). A new look at the statistical model identification. "
    "IEEE Transactions on Automatic Control 19, 716–723.",
)
GILLESPIE = Work(
    "Gillespie 1977",
    "Gillespie, D. T. (1977). Exact stochastic simulation of coupled chemical reactions. "
    "Journal of Physical Chemistry 81, 2340–2361.",
)
MCKAY = Work(
    "McKay et al. 1979",
    "McKay, M. D., Beckman, R. J. and Conover, W. J. (1979). A comparison of three methods for selecting values of "
    "input variables in the analysis of output from a computer code. Technometrics 21, 239–245.",
)
WILSON = Work(
    "Wilson 1927",
    "Wilson, E. B. (1927). Probable inference, the law of succession, and statistical inference. "
    "Journal of the American Statistical Association 22, 209–212.",
)
_MODELS = {
    "ceiling": Work(
        "Callahan et al. 2015",
        "Callahan, J., Rebarber, R., Strawbridge, E., Tenhumberg, B. and Yuan, S. (2015). Analysis of a coupled "
        "n-patch population model with ceiling density dependence. https://digitalcommons.unl.edu/bioscifacpub/1011",
    ),
    "levins": Work(
        "Ovaskainen and Hanski 2001",
        "Ovaskainen, O. and Hanski, I. (2001). Spatially structured metapopulation models: global and local "
        "assessment of metapopulation capacity. Theoretical Population Biology 60, 281–302.",
    ),
    "incidence": Work(
        "Hanski 1994",
        "Hanski, I. (1994). A practical model of metapopulation dynamics. Journal of Animal Ecology 63, 151–162.",
    ),
    "dispersal-map": Work(
        "McGrane-Corrigan et al. 2024",
        "McGrane-Corrigan, Mason and de Andrade Moral (2024). A density-dependent metapopulation model: extinction, "
        "persistence and source-sink dynamics.",
    ),
    "larval-pool": Work(
        "Iwasa and Roughgarden 1986",
        "Iwasa, Y. and Roughgarden, J. (1986). Interspecific competition among metapopulations with space-limited "
        "subpopulations. Theoretical Population Biology 30, 194–214.",
    ),
}
"""Any other family is cited by its own `source`."""
_STUDIES = {
    "sweep": "We followed the result as one value varied, with the others held.",
    "grid": "We mapped the result over a grid of two values.",
    "threshold": "We scanned the range of one value for crossings, and narrowed each one found.",
    "margins": "Safety margins came from changing one value at a time until the verdict changed.",
    "rank": "Patches were ranked by the effect of removing each in turn.",
    "connectivity": "Patches and links were ranked by the exact loss in the probability of connectivity (PC) and in "
    "the integral index of connectivity (IIC) when each is removed.",
    "networks": "Patches were grouped into networks by their exchange of migrants, and each network was judged alone.",
    "site": "We mapped the gain from one more patch by a grid and a local search.",
    "compare": "Scenarios were compared by their trajectories, threshold values and long-run totals.",
}
_ESTIMATED_RANKS = "Patches were ranked by a linear estimate of the effect of removing each, exact for the first."


class _Citing:
    def __init__(self) -> None:
        self.works: set[Work] = set()

    def __call__(self, work: Work) -> str:
        self.works.add(work)
        return f"({work.citation})"


def methods(facts: Facts, sections: Collection[str]) -> list[Block]:
    """It describes what these sections show."""
    with_summary = "summary" in sections
    with_risk = with_summary or ("risk" in sections and "risk" not in facts.results)
    system, cite = facts.system, _Citing()
    sentences = [*_model(system, cite), *_changes(system), *_values(system), _verdict(facts)]
    if with_risk and not isinstance(facts.risk, Failure):
        sentences += _risk(facts.risk, cite)
    for command, result in facts.results.items():
        if command in sections or (with_summary and command == facts.adviser):
            sentences.append(_study(system, command, result, cite))
    if with_summary and not facts.adviser:
        if isinstance(facts.ranking, Ranking):
            sentences.append(_ESTIMATED_RANKS if facts.ranking.estimated.any() else _STUDIES["rank"])
        elif isinstance(facts.ranking, Result):
            sentences.append(_study(system, "rank", facts.ranking, cite))
        elif isinstance(facts.margins, Result):
            sentences.append(_study(system, "margins", facts.margins, cite))
    sentences.append(f"All analyses used Skerry {version()}.")
    return [
        Text("Methods", "h2"),
        Text(" ".join(filter(None, sentences))),
        *(Text(line, "equation") for line in system.family.equations),
        Text("References", "h2"),
        *(Text(reference, "item") for reference in sorted(work.reference for work in cite.works)),
    ]


def _within(text: str) -> str:
    """A label or sentence of our own, as part of a sentence."""
    return text if text.startswith(("Floquet", "Lyapunov")) else text[:1].lower() + text[1:]


def _model(system: System, cite: _Citing) -> Iterator[str]:
    project, family = system.project, system.family
    source = cite(_MODELS.get(family.name, Work("see References", family.source)))
    time = f"steps of one {project.units.time}" if system.discrete else "continuous time"
    linked = f" joined by {counted(len(project.links), 'one-way link')}" if len(project.links) else ""
    landscape = counted(len(project.patches), "patch") + (linked if family.link_field else "")
    yield f"We modelled {landscape} in {time}, with the model “{family.label}” {source}."
    yield family.summary.partition(". ")[0].rstrip(".") + "."
    if family.shares_setting and len(project.links):
        if family.links_are_shares(project):
            yield "Each link took a share of the grown population from its source."
        else:
            yield "Each link added arrivals, and took none from its source."
    if family.classes and len(project.classes) > 1:
        yield f"It distinguished {listed(project.classes, 12)}."
    if decay := system.values.decay():
        reach = "range" if decay.shape == "range" else "mean distance"
        shape = {"range": "a step", "gaussian": "a Gaussian", "exponential": "an exponential"}
        between = "between the patches' coordinates" if project.distances is None else "from a table"
        if project.cost_distances:
            between = "of least cost between the patches' edges (cost × length, with moves to 8 neighbouring cells)"
        yield (
            f"Dispersal followed {shape.get(decay.shape, f'a {decay.shape}')} kernel with a {reach} of "
            f"{brief(decay.scale)} {project.distance_unit}, over distances {between}."
        )
        if project.least_cost and project.least_cost.limit:
            yield f"Pairs more than {brief(project.least_cost.limit)} {project.distance_unit} apart had no link."
        if conversion(project):
            yield conversion(project)


def _changes(system: System) -> Iterator[str]:
    project = system.project
    period = system.values.setting("period")
    if period is not None and not system.autonomous:
        yield f"Values that follow the seasons repeated with a period of {span_text(period, project.units.time)}."
    if project.environment:
        yield f"The environment switched at random between the states {listed(project.environment.states, 12)}."
    for opening, parts in (("The timeline held", project.timeline), ("Runs met", project.catastrophes)):
        if parts:
            count = counted(len(parts), "event" if parts is project.timeline else "random catastrophe")
            told = [f"{part.name} ({_within(described(part, project))})" for part in parts]
            yield f"{opening} {count}: {listed(told, MOST_TOLD)}."


def _values(system: System) -> Iterator[str]:
    project = system.project
    if is_fitted(project):
        fitted = [
            f"{_within(slot.field(project).label)} {slot.field(project).symbol}".strip()
            + " = "
            + brief(system.values.number(slot.read(project)[0], slot.field(project), slot.key))
            for slot in single_slots(project)
            if source_of(project, slot) == "fitted"
        ]
        yield (
            "These values were estimated from presence and absence in surveys, by maximizing an approximate "
            f"likelihood with detection taken to be perfect: {listed(fitted, 12)}."
        )
    if standing_in := placeholders(project):
        yield f"These values were placeholders, and not estimates for the species: {listed(standing_in, 12)}."


def _verdict(facts: Facts) -> str:
    found = facts.assessment
    if isinstance(found, Failure):
        return "The long-run outcome could not be computed."
    verdict = found.verdict
    grounds = {
        "proved": "the outcome follows from a theorem whose assumptions were checked for these values",
        "certified": "the outcome was certified by enclosing every equilibrium with interval arithmetic",
        "shown": "the outcome was found numerically",
        "searched": "the outcome rests on a numerical search",
    }
    ground = "the outcome holds only for the placeholders" if facts.provisional else grounds[verdict.certainty]
    estimated = ", estimated from random histories," if verdict.threshold.sampled else ""
    return (
        f"Whether a rare population grows was judged by comparing the {_within(verdict.threshold.label)}{estimated} "
        f"with its critical value of {brief(verdict.threshold.critical)}; {ground}."
    )


def _risk(risk: Risk, cite: _Citing) -> Iterator[str]:
    span = span_text(float(risk.times[-1]), risk.system.project.units.time)
    yield (
        f"The risk of {loss_text(risk.floor)} within {span} was the share of {counted(risk.done, 'random run')} "
        f"(seed {risk.seed}) in which that happened, with a 95% score interval {cite(WILSON)}."
    )
    method = _within(risk.sampler.method)
    if "Gillespie" in method:
        method = f"exact simulation of the Markov chain by the direct method {cite(GILLESPIE)}"
    if any(field.name == "noise" for field in risk.system.family.settings) and not risk.system.values.setting("noise"):
        method = method.removesuffix(", with lognormal environmental noise")
    yield f"The runs used {method}."
    yield from risk.notes


def _study(system: System, command: str, result: Result, cite: _Citing) -> str:
    data, unsaid = result.data, f"The study “{STUDIES[command].label}” is described with its results."
    if not data:  # too large to have been kept in the project's file
        return _STUDIES.get(command, unsaid)
    if command == "risk" and "replicates" in data:
        runs = f"{counted(data['replicates'], 'run')} to t = {data['until']:g} (seed {data['seed']})"
        return f"Curves of risk came from {runs}, with 95% score intervals {cite(WILSON)}."
    if command == "risk":
        return "Curves of risk came from solving the master equation."
    if command == "plan":
        search = "trying every affordable set"
        if data.get("method") != "exhaustive":
            search = "a greedy search, which may miss the best set"
        if data.get("estimated"):
            search = "their estimated gain per cost, which may miss the best set"
        candidates = counted(len(system.project.actions), "candidate action")
        return f"The plan was chosen from {candidates} within a budget, by {search}.{_aim(data.get('measure'))}"
    if command == "rank" and "method" in data:
        by_slopes = "the adjoint of the mean field through random histories of years"
        how = by_slopes if data["method"] == "mean field" else "paired random runs"
        return f"The harm of losing each patch was found from {how}.{_aim(data.get('ranked_by'))}"
    if command == "site" and "check" in data:
        return f"We mapped the gain from one more patch by the mean field through random years.{_aim('typical')}"
    if command == "margins" and "level" in data:
        return f"Safety margins came from changing one value at a time until the risk crossed {data['level']:.0%}."
    if command == "uncertainty" and "samples" in data:
        return (
            f"Uncertain values were varied independently in a Latin hypercube {cite(MCKAY)} of "
            f"{counted(data['samples'], 'sample')}, and ranked by partial rank correlation."
        )
    if command == "fit":
        return _fit(system, result, cite)
    if command == "rank" and any(patch.get("estimated") for patch in data.get("patches", {}).values()):
        return _ESTIMATED_RANKS
    return _STUDIES.get(command, unsaid)


def _aim(measure: object) -> str:
    """For advice that aims at survival, a sentence to add."""
    typical = "the geometric mean of 1 + the total over the random runs"
    aims = {"risk": "the risk", "typical": typical}
    return f" Its measure was {aims[measure]}, and it was checked on independent runs." if measure in aims else ""


def _fit(system: System, result: Result, cite: _Citing) -> str:
    data = result.data
    records = f"{counted(data['observations'], 'record')} from {counted(len(data['surveys']), 'survey')}"
    text = f"The model was fitted to {records} by maximizing an approximate likelihood"
    if "models" in data:
        text += f", and the best of {counted(len(data['models']), 'form')} was chosen by AIC {cite(AKAIKE)}"
    text += "."
    if "forecast" in data:
        text += " Forecasts of held-out surveys were scored by their mean squared error."
    return text if is_applied(result, system.project) else f"{text} The other analyses did not use this fit."
