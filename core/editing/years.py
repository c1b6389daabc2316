"""Good and bad years: an environment whose state is drawn afresh, now and then, from fixed shares."""

import math
from dataclasses import dataclass, field

from skerry.core.errors import InputError
from skerry.core.project.columns import Value
from skerry.core.project.parts import Environment, Switch

NORMAL, BAD, GOOD = "normal", "bad years", "good years"


@dataclass(frozen=True)
class Years:
    bad_share: float = 0.2
    good_share: float = 0.0
    redrawn: float = 1.0
    """The mean time between draws. In discrete time, 1 makes every step independent of the last."""
    bad: dict[str, Value] = field(default_factory=dict)
    good: dict[str, Value] = field(default_factory=dict)
    """The parameters that differ from normal."""


def environment_of(years: Years, *, discrete: bool) -> Environment:
    """A switch into a state has the rate share / redrawn from every other, so the shares are the long-run ones."""
    shares = {NORMAL: 1 - years.bad_share - years.good_share, BAD: years.bad_share, GOOD: years.good_share}
    if min(shares.values()) < 0 or shares[NORMAL] < 1e-12:
        raise InputError("the shares of bad and good years cannot be negative, and must leave some normal years")
    if years.redrawn <= 0 or (discrete and years.redrawn < 1):
        raise InputError(f"the time between changes must be {'at least one step' if discrete else 'above 0'}")
    states: dict[str, dict[str, Value]] = {NORMAL: {}}
    for name, values in ((BAD, years.bad), (GOOD, years.good)):
        if values and not shares[name]:
            raise InputError(f"there are values for {name}, so say what share of the time they take")
        if shares[name] and not values:
            raise InputError(f"give at least one value for {name}, or make their share 0")
        if values:
            states[name] = values
    if len(states) == 1:
        raise InputError("give a value for bad years or for good years")
    switches = [
        Switch(source=source, target=target, rate=float(f"{shares[target] / years.redrawn:.14g}"))
        for source in states
        for target in states
        if source != target
    ]
    return Environment(states=states, switches=tuple(switches))


def years_in(environment: Environment) -> Years | None:
    """None unless `environment_of` could have made it."""
    states, into = environment.states, dict[str, float]()
    if not {NORMAL} < set(states) <= {NORMAL, BAD, GOOD} or states[NORMAL]:
        return None
    pairs = sorted((switch.source, switch.target) for switch in environment.switches)
    if pairs != sorted((source, target) for source in states for target in states if source != target):
        return None
    for switch in environment.switches:
        if isinstance(switch.rate, str) or switch.rate <= 0:
            return None
        if not math.isclose(into.setdefault(switch.target, switch.rate), switch.rate):
            return None
    total = sum(into.values())
    bad, good, redrawn = (float(f"{each / total:.12g}") for each in (into.get(BAD, 0), into.get(GOOD, 0), 1))
    return Years(bad, good, redrawn, states.get(BAD, {}), states.get(GOOD, {}))
