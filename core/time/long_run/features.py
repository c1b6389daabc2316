"""The kinds of change that go on for ever in a project, and whether a theorem covers them all.

A feature is named after the key that turns it on, and is found without any list of keys.
So a key that is added later withdraws every proof, until a theorem is shown to cover it.
"""

from collections.abc import Collection
from dataclasses import replace

from skerry.core.errors import quoted
from skerry.core.project.parts import Catastrophe, Event
from skerry.core.project.project import Project
from skerry.core.solving.answers import Assumption, Theorem
from skerry.core.time.values.cycle import endless


def features_of(project: Project) -> dict[str, str]:
    """Each feature, such as "event: above" or "event: harvest", with words for one place where it is used."""
    features: dict[str, str] = {}
    parts: list[Event | Catastrophe] = [*endless(project), *project.catastrophes]
    for part in parts:
        noun = "event" if isinstance(part, Event) else "catastrophe"
        keys = [key for key, field in type(part).model_fields.items() if getattr(part, key) != field.default]
        for key in keys:
            word = getattr(part, key) if key == "kind" else key
            features.setdefault(f"{noun}: {word}", f"{quoted(word)} in {quoted(part.name)}")
    return features


def named(noun: str, words: str) -> frozenset[str]:
    """The features of events or of catastrophes with these keys or kinds, which have spaces between."""
    return frozenset(f"{noun}: {word}" for word in words.split())


def covering(theorem: Theorem, project: Project, covered: Collection[str]) -> Theorem:
    """The theorem, with an assumption that fails if the project has any other feature."""
    others = [words for feature, words in features_of(project).items() if feature not in covered]
    if not others:
        return theorem
    failed = Assumption.unless("It covers every kind of change in the project", others)
    return replace(theorem, assumptions=(*theorem.assumptions, failed))
