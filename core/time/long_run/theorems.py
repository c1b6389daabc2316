"""What can be proved of any changing model, and which events allow it."""

from skerry.core.formula.parse import names_used
from skerry.core.project.dates import ON_NUMBERS
from skerry.core.project.parts import Event
from skerry.core.project.project import Project
from skerry.core.solving.answers import Assumption, Theorem
from skerry.core.system.features import covering, features_of_changes, named
from skerry.core.time.values.cycle import endless

COVERED_BY_COMPARISON = (
    named("event", "harvest release translocate lose restore create trend")
    | named("event", "name at every patches classes to value amount by survival points between series before_dispersal")
    # The theorem's own assumption about fixed shares refuses these.
    | named("event", "above below leave count_classes count_patches")
    | named("catastrophe", "name rate reach lasts patches numbers rates capacity value factor added")
    | named("catastrophe", "patch_rates patch_factors class_factors pair_factors")
)


def endless_features(project: Project) -> dict[str, str]:
    """The features of the changes that go on for ever."""
    return features_of_changes([*endless(project), *project.catastrophes])


def _counts(event: Event) -> bool:
    """Whether the size of the population decides if it acts, or with what amount."""
    formula = isinstance(event.amount, str) and "n" in names_used(event.amount)
    return formula or event.above is not None or event.below is not None


def is_linear(event: Event, occupancy: bool) -> bool:
    """Whether it treats every population as it treats a rare one, apart from a lack of room."""
    if event.kind not in ON_NUMBERS:
        return True
    return event.kind != "release" and (occupancy or event.by == "share") and not (_counts(event) or event.leave)


def keeps_order(event: Event) -> bool:
    """Whether a larger population is still the larger after it."""
    return event.kind not in ON_NUMBERS or not _counts(event)


def by_comparison(project: Project, side: int, *, never_helps: bool, occupancy: bool, random: bool) -> Theorem:
    """A concave model that keeps order never outgrows its linear model, and follows it while it is rare.

    Dying out needs only the first, which other models may have too.
    """
    others = [event.name for event in endless(project) if not is_linear(event, occupancy)]
    assumptions = [Assumption("Crowding never helps a population to grow", True if never_helps else None)]
    if endless(project):
        assumptions.append(Assumption.unless("Events that never end take or move fixed shares", others))
    if side < 0:
        statement = "If a small population shrinks in the long run and crowding never helps, every population dies out."
        return covering(Theorem(statement, tuple(assumptions)), endless_features(project), COVERED_BY_COMPARISON)
    if side == 0:
        assumptions.append(Assumption("The long-run growth differs from its critical value", False))
    if random:
        assumptions.append(Assumption("Nothing changes at random", False))
    statement = (
        "If a small population grows over a whole cycle and crowding never helps, some group of patches "
        "persists once it is reached."
    )
    return covering(Theorem(statement, tuple(assumptions)), endless_features(project), COVERED_BY_COMPARISON)


def without_feedback(theorem: Theorem) -> Theorem:
    """The theorem, withdrawn because the environment answers to the population."""
    feedback = Assumption("Switching does not depend on the population", False)
    return Theorem(theorem.statement, (*theorem.assumptions, feedback))
