"""Turning a value up or down, as a drag or an arrow key does."""

import math
import re
from dataclasses import dataclass, replace

from skerry.core.editing.doubts import placeholders
from skerry.core.editing.slots import Slot, written
from skerry.core.errors import InputError, quoted
from skerry.core.project.origins import mark_parameter, source_of_parameter
from skerry.core.project.project import Project
from skerry.core.system.family import Field

_WORDS = re.compile(r"(?P<name>[^\W\d]\w*)|(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_LITERAL = Field("number", "Number", None, "A number in a formula, without its sign.")


@dataclass(frozen=True)
class Turn:
    factor: float
    digits: int = 3

    def of(self, value: float, field: Field) -> float:
        """In proportion, or by even steps from zero and where the sign may change. Always within the field's range."""
        if value and field.low >= 0:
            moved = float(f"{value * self.factor:.{self.digits}g}")
        else:
            usual = field.default if isinstance(field.default, float) else 0.0
            scale = abs(value) or abs(usual) or 1.0
            moved = round(value + scale * math.log(self.factor), self.digits - 1 - math.floor(math.log10(scale)))
        moved = min(max(moved, field.low), field.high) + 0.0
        return moved if field.allows(moved) else value


@dataclass(frozen=True)
class Dial:
    """A slot or a parameter's name. A placeholder that is turned stays one: it is still a guess."""

    target: Slot | str
    place: int | None = None
    """If the value is a formula: a position in the number or the parameter that is to turn."""

    def label(self, project: Project) -> str:
        return self.target if isinstance(self.target, str) else self.target.field(project).label.lower()

    def turned(self, project: Project, turn: Turn) -> Project:
        if turn.factor == 1:
            return project
        if isinstance(self.target, str):
            return self._parameter(project, self.target, turn, _range_of(project, self.target))
        slot = self.target
        values, field = slot.read(project), slot.field(project)
        if not values or None in values:
            raise InputError(f"type a value for {field.label.lower()} first")
        formulas = {value for value in values if isinstance(value, str)}
        names = formulas & project.parameters.keys()
        if formulas - names:
            return self._formula(project, slot, min(formulas - names), turn)
        for name in sorted(names):
            project = Dial(name)._parameter(project, name, turn, field)
        own = [at for at, value in enumerate(values) if not isinstance(value, str)]
        if not own:
            return project
        slot = replace(slot, rows=tuple(slot.rows[at] for at in own)) if slot.rows else slot
        return _still_guessed(project, slot, [turn.of(float(values[at]), field) for at in own])

    def _parameter(self, project: Project, name: str, turn: Turn, field: Field) -> Project:
        value = project.parameters[name]
        if not isinstance(value, str):
            return with_parameter(project, name, turn.of(value, field))
        if value in project.parameters:
            return self._parameter(project, value, turn, field)
        word = self._word(project, value)
        if word["name"]:
            return Dial(word[0]).turned(project, turn)
        return with_parameter(project, name, _respelled(word, turn))

    def _formula(self, project: Project, slot: Slot, formula: str, turn: Turn) -> Project:
        word = self._word(project, formula)
        if word["name"]:
            return Dial(word[0]).turned(project, turn)
        changed = _respelled(word, turn)
        return _still_guessed(project, slot, [changed if each == formula else each for each in slot.read(project)])

    def _word(self, project: Project, formula: str) -> re.Match[str]:
        word = None if self.place is None else word_at(project, formula, self.place)
        if word is None:
            raise InputError(f"that follows the formula {quoted(formula)}: drag a number or a parameter inside it")
        return word


def word_at(project: Project, formula: str, place: int) -> re.Match[str] | None:
    """The number or parameter that touches a position."""
    words = (word for word in _WORDS.finditer(formula) if word.start() <= place <= word.end())
    return next((word for word in words if not word["name"] or word[0] in project.parameters), None)


def with_parameter(project: Project, name: str, value: float | str) -> Project:
    """With a value that is being tried out, so that a placeholder stays one."""
    changed = project.with_parameters({name: value})
    guessed = source_of_parameter(project, name) == "placeholder"
    return mark_parameter(changed, name, "placeholder") if guessed else changed


def placeholder_dial(project: Project, key: tuple[str, ...]) -> Dial | None:
    return next((Dial(each.slot or each.parameter) for each in placeholders(project) if each.key == key), None)


def _respelled(word: re.Match[str], turn: Turn) -> str:
    return word.string[: word.start()] + written(turn.of(float(word[0]), _LITERAL)) + word.string[word.end() :]


def _range_of(project: Project, name: str) -> Field:
    """That of its slider, if the user gave one and the value lies in it. Otherwise it keeps its sign."""
    value, span = project.parameters[name], project.sliders.get(name)
    if isinstance(value, str):
        return _LITERAL
    if span and span.low <= value <= span.high:
        return replace(_LITERAL, default=(span.high - span.low) / 2, low=span.low, high=span.high)
    return replace(_LITERAL, low=-math.inf) if value < 0 else _LITERAL


def _still_guessed(project: Project, slot: Slot, values: list[float | str]) -> Project:
    return slot.marked_again(slot.write(project, *values), slot.sources(project), ["placeholder"])
