"""Seasons on any value, and ready formulas. Both are written as formulas, which the user may go on to edit."""

import re
from dataclasses import dataclass, replace
from itertools import accumulate

from skerry.core.editing.slots import Slot, bracketed, every_slot, written
from skerry.core.errors import InputError, quoted
from skerry.core.formula.parse import VARIABLES, names_used
from skerry.core.project.columns import Value
from skerry.core.project.project import Project

_NUMBER = r"([0-9.]+(?:e[-+]?[0-9]+)?)"
_PERIOD = r"(?: / .+)?"
_WAVE = re.compile(rf"(.+) \* \(1 \+ {_NUMBER} \* cos\(2 \* pi \* \(t - {_NUMBER}\){_PERIOD}\)\)")
_WINDOW = re.compile(rf"(.+) \* if\(t < {_NUMBER}, {_NUMBER}, if\(t < {_NUMBER}, {_NUMBER}, \3\)\)")
_PRESET = re.compile(r"(.+) \* \(1 \+ [\d.]+ \* sin\(.*\)\)|if\(t < .*, 4 \* (.+), 0\)")


@dataclass(frozen=True)
class Wave:
    """The value swings by a share of itself either way, and is highest at the time `peak`."""

    swing: float
    peak: float

    def factor(self, period: float) -> str:
        if not 0 <= self.swing <= 1:
            raise InputError("the swing must be between 0 and 100%")
        if not 0 <= self.peak <= period:
            raise InputError(f"the peak must lie within the cycle, from 0 to {period:g}")
        angle = f"2 * pi * (t - {written(self.peak)})" + ("" if period == 1 else f" / {written(period)}")
        return f"(1 + {written(self.swing)} * cos({angle}))"


@dataclass(frozen=True)
class OpenSeason:
    """The value has one factor from `opens` until just before `closes`, and another for the rest of the cycle."""

    opens: float
    closes: float
    inside: float
    outside: float

    def factor(self, period: float) -> str:
        if not (0 <= min(self.opens, self.closes) < max(self.opens, self.closes) <= period):
            raise InputError(f"the season must begin and end at two different times from 0 to {period:g}")
        if min(self.inside, self.outside) < 0:
            raise InputError("a value cannot be multiplied by less than 0")
        if self.closes < self.opens:  # it runs over the turn of the cycle
            return OpenSeason(self.closes, self.opens, self.outside, self.inside).factor(period)
        opens, closes, inside, outside = map(written, (self.opens, self.closes, self.inside, self.outside))
        return f"if(t < {opens}, {outside}, if(t < {closes}, {inside}, {outside}))"


Season = Wave | OpenSeason


def may_vary(project: Project, slot: Slot) -> bool:
    """Whether it is a value of the model that may change with time."""
    in_model = slot.kind in ("patch", "link", "setting", "kernel", "class")
    return in_model and slot.field(project).may_change


def varying_slots(project: Project) -> dict[str, Slot]:
    return {label: slot for label, slot in every_slot(project).items() if may_vary(project, slot)}


def season_of(value: Value | None) -> Season | None:
    """The season that `with_season` wrote into a value."""
    if wave := _WAVE.fullmatch(written(value)):
        return Wave(float(wave[2]), float(wave[3]))
    if window := _WINDOW.fullmatch(written(value)):
        return OpenSeason(float(window[2]), float(window[4]), float(window[5]), float(window[3]))
    return None


def with_season(project: Project, slot: Slot, season: Season | None, period: float) -> Project:
    """Each value of the slot with this season in place of any that it had. All seasons share one period."""
    project = slot.write(project, *map(_without_season, slot.read(project)))
    others = [label for label, each in varying_slots(project).items() if any(map(_uses_time, set(each.read(project))))]
    if season is None:
        return project if others else Slot("setting", "period").write(project, None)
    if period <= 0:
        raise InputError("the length of the cycle must be above 0")
    present = project.settings.get("period")
    if others and isinstance(present, float) and present != period:
        raise InputError(f"all seasons share one cycle, and {quoted(others[0])} already has one of length {present:g}")
    if not (others and present):
        project = Slot("setting", "period").write(project, period)
    factor = season.factor(period)
    return slot.write(project, *(f"{bracketed(value)} * {factor}" for value in slot.read(project)))


def apply_preset(project: Project, slot: Slot, preset: str) -> Project:
    """Put a ready formula in a slot. A seasonal one is built around the present value, and sets a period if needed."""
    if "{period}" in preset and "period" not in project.settings:
        project = replace(project, settings={**project.settings, "period": 1.0})
    period = bracketed(project.settings.get("period", 1.0))
    formulas: list[Value] = []
    for value in slot.read(project):
        if value is None or (isinstance(value, str) and not names_used(value).isdisjoint(VARIABLES)):
            level = _level_of(written(value))
            value = (slot.field(project).default or 0.0) if level is None else level
        text = preset.format(value=bracketed(value), period=period).replace(" / 1)", ")").replace(" * 1,", ",")
        formulas.append(value if preset == "{value}" else _as_value(text))
    return slot.write(project, *formulas)


def _uses_time(value: Value | None) -> bool:
    return isinstance(value, str) and "t" in names_used(value)


def _without_season(value: Value | None) -> Value:
    if value is None:
        raise InputError("give it a value first")
    level = _level_of(written(value)) if _uses_time(value) else value
    if level is None or _uses_time(level):
        raise InputError(f"it has seasons of its own, {quoted(value)}: edit that formula, or type a plain value first")
    return level


def _level_of(formula: str) -> Value | None:
    """What one of our own seasonal forms was built around."""
    found = _WAVE.fullmatch(formula) or _WINDOW.fullmatch(formula) or _PRESET.fullmatch(formula)
    if not found:
        return None
    level = found[1] or found[2]
    depths = list(accumulate((letter == "(") - (letter == ")") for letter in level))
    if level.startswith("(") and 0 not in depths[:-1]:
        return _as_value(level[1:-1])
    # In "a + b * season" the season belongs to b alone, so that is the user's own formula.
    is_sum = any(letter in "+-<>=" and not depth for letter, depth in zip(level, depths, strict=True))
    return None if is_sum or depths[-1] else _as_value(level)


def _as_value(text: str) -> Value:
    return float(text) if re.fullmatch(f"-?{_NUMBER}", text) else text
