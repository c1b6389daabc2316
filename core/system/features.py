"""The features that a project uses, and whether a theorem or a method covers them all.

A feature is named after the key that turns it on, and is found without any list of keys.
So a key that is added later withdraws every proof, until a theorem is shown to cover it.
"""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import fields, replace

from skerry.core.errors import quoted
from skerry.core.project.parts import Catastrophe, Event
from skerry.core.project.project import Project
from skerry.core.solving.answers import Assumption, Theorem
from skerry.core.system.family import Family


def named(noun: str, words: str) -> frozenset[str]:
    """The features with these keys or kinds, which have spaces between."""
    return frozenset(f"{noun}: {word}" for word in words.split())


COVERED_BY_ALL = (
    # The landscape, from which every family builds its rule.
    named("project", "model units parameters settings patches links kernel distances cost_distances classes matrices")
    # These give a changing model, whose theorems look at them in detail.
    | named("project", "environment timeline catastrophes")
    # These play no part in the rule.
    | named("project", "title description crs least_cost raster correlations sliders uncertainty actions scenarios")
    | named("project", "background other_models horizon too_few runs fit_taken_as_exact stored_results origins doubts")
    | named("project", "survey_years covariance candidates workspace")
    | named("field", "area initial period")
)


def features_of_model(project: Project, family: Family) -> dict[str, str]:
    """Each part of the project that is set, and each field of the family that has a value. The words say which."""
    parts = [each.name for each in fields(project) if getattr(project, each.name)]
    keys = [each.name for each in family.settings if project.settings.get(each.name, each.default) != each.default]
    keys += [field.name for key, field in family.fields_of_patches(project).items() if key in project.patches.columns]
    if family.classes:
        used = {f"/{key}/" for values in project.classes.values() for key in values}
        # The key of an entry in a matrix also names its target, and may name the matrix.
        of_classes = (*family.classes.fields, *family.classes.pair_fields)
        keys += [field.name for field in of_classes if any(f"/{field.name}/" in key for key in used)]
    return {f"project: {part}": quoted(part) for part in parts} | {f"field: {key}": quoted(key) for key in keys}


def features_of_changes(parts: Iterable[Event | Catastrophe]) -> dict[str, str]:
    """Each feature, such as "event: above" or "event: harvest", with words for one place where it is used."""
    features: dict[str, str] = {}
    for part in parts:
        noun = "event" if isinstance(part, Event) else "catastrophe"
        keys = [key for key, field in type(part).model_fields.items() if getattr(part, key) != field.default]
        for key in keys:
            word = getattr(part, key) if key == "kind" else key
            features.setdefault(f"{noun}: {word}", f"{quoted(word)} in {quoted(part.name)}")
    return features


def covering(theorem: Theorem, features: Mapping[str, str], covered: Collection[str]) -> Theorem:
    """The theorem, with an assumption that fails if there is any feature that it does not cover."""
    others = [words for feature, words in features.items() if feature not in covered]
    failed = Assumption.unless("It covers every feature of the project", others)
    if not others or failed in theorem.assumptions:
        return theorem
    return replace(theorem, assumptions=(*theorem.assumptions, failed))
