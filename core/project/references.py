"""Events and catastrophes name patches, classes and parameters. This keeps those names right through an edit."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, TypeAlias, TypeVar

from skerry.core.project.columns import Value
from skerry.core.project.parts import Action, Catastrophe, Event

Renaming: TypeAlias = Callable[[str], str | None]
"""The new name, or None for what is gone."""
Happening = TypeVar("Happening", Event, Catastrophe)

_VALUES = {
    Event: ("amount", "above", "below", "leave", "survival"),
    Catastrophe: ("rate", "lasts", "numbers", "rates", "capacity", "factor", "added"),
}
_TABLES = ("patch_rates", "patch_factors", "class_factors", "pair_factors")


def values_in(part: Event | Catastrophe) -> Iterator[Value | None]:
    """Everything in it that may be a formula."""
    yield from (getattr(part, key) for key in _VALUES[type(part)])
    if isinstance(part, Event):
        yield from (value for _, value in part.points)
    else:
        yield from (value for key in _TABLES for value in getattr(part, key).values())


def _rekeyed(table: dict[str, Any], renamed: Renaming) -> dict[str, Any]:
    pairs = ((renamed(name), value) for name, value in table.items())
    return {name: value for name, value in pairs if name is not None}


@dataclass(frozen=True)
class Rewrite:
    """Whatever is left with nothing to act on goes, since an empty list of patches or classes would mean all."""

    patch: Renaming = str
    class_name: Renaming = str
    address: Renaming = str
    formula: Callable[[str], str] = str

    def parts_of(self, holder: Any) -> dict[str, Any]:
        """The new timeline, catastrophes, actions and matrices of a project, or of a shelved model."""
        return {
            "timeline": self._each(holder.timeline),
            "catastrophes": self._each(holder.catastrophes),
            "actions": tuple(filter(None, map(self._action, holder.actions))),
            "matrices": tuple(
                each.model_copy(update={"patches": tuple(filter(None, map(self.patch, each.patches)))})
                for each in holder.matrices
            ),
        }

    def _each(self, parts: Iterable[Happening]) -> tuple[Happening, ...]:
        changes = ((part, self._changes(part)) for part in parts)
        return tuple(part.model_copy(update=update) for part, update in changes if update is not None)

    def _action(self, action: Action) -> Action | None:
        patch, to = (name and self.patch(name) for name in (action.patch, action.to))
        events = self._each(action.events)
        if patch is None or to is None or (action.events and not events):
            return None
        return action.model_copy(update={"patch": patch, "to": to, "events": events})

    def _value(self, value: Value | None) -> Value | None:
        return self.formula(value) if isinstance(value, str) else value

    def _pair(self, pair: str) -> str | None:
        names = [self.class_name(name) for name in pair.split("/")]
        return None if None in names else "/".join(map(str, names))

    def _changes(self, part: Event | Catastrophe) -> dict[str, Any] | None:
        update: dict[str, Any] = {key: self._value(getattr(part, key)) for key in _VALUES[type(part)]}
        update["patches"] = tuple(filter(None, map(self.patch, part.patches)))
        update["value"] = part.value and self.address(part.value)
        if isinstance(part, Event):
            update["classes"] = tuple(filter(None, map(self.class_name, part.classes)))
            update["to"] = part.to and self.patch(part.to)
            update["points"] = tuple((time, self._value(value)) for time, value in part.points)
            update["series"] = _rekeyed(part.series, self.patch)
        else:
            for key, renamed in zip(_TABLES, (self.patch, self.patch, self.class_name, self._pair), strict=True):
                table = _rekeyed(getattr(part, key), renamed)
                update[key] = {name: self._value(value) for name, value in table.items()}
            update |= {key: _rekeyed(getattr(part, key), self.patch) for key in ("patch_recovery", "patch_since")}
            if not (part.recovery or update["patch_recovery"]):
                update |= {"since": None, "patch_since": {}}
            restarts = {key: _rekeyed(each, self.patch) for key, each in _rekeyed(part.restarts, self.address).items()}
            update["restarts"] = {key: each for key, each in restarts.items() if each}
            others = (part.numbers, part.rates, part.capacity, part.value or None)
            if part.restarts and not update["restarts"] and all(effect is None for effect in others):
                return None
            if update["value"] is None and (part.numbers, part.rates, part.capacity) != (None, None, None):
                update |= {"value": "", "factor": 1.0, "added": 0.0}
        emptied = any(getattr(part, key, ()) and not update[key] for key in ("patches", "classes", "series"))
        return None if emptied or update["value"] is None or update.get("to", "") is None else update
