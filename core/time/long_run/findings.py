"""What there is to say of a changing model beyond its verdict."""

import math

import numpy as np

from skerry.core.arrays import Array
from skerry.core.solving.answers import Findings, Trajectory
from skerry.core.system.system import System
from skerry.core.tables import Table
from skerry.core.time.disturbances.environment import EnvironmentSwitching
from skerry.core.time.rare_growth.growth import steady_growth
from skerry.core.time.rare_growth.linear_model import LinearModel


def rhythm_notes(system: System, linear: LinearModel) -> list[str]:
    seasons, notes = linear.model.seasons(linear.cycle.since), []
    if seasons.timed or len(linear.shares) > 1:
        value = system.perron.value
        gives = f"a growth factor of {value:.4g}" if system.discrete else f"r = {value:.4g}"
        more = ", before catastrophes and events" if system.project.catastrophes or linear.dates else ""
        notes.append(f"The averaged rates would give {gives}{more}.")
    if seasons.timed and system.discrete and seasons.period == 1:
        notes.append("The period is one step, so t is always 0 and there are no seasons.")
    elif seasons.restart_abruptly():
        notes.append(
            f"Some formulas do not repeat by themselves: t starts again from 0 after each {seasons.period:.4g}."
        )
    return notes


def of_chance(system: System, linear: LinearModel, switching: EnvironmentSwitching) -> Findings:
    notes, tables = [], []
    if system.project.catastrophes:
        notes.append("Catastrophes count in the threshold value. The trajectory shows one history of them.")
    if system.threshold.value == (0 if system.discrete else -math.inf) and system.project.catastrophes:
        notes.append("Sooner or later a small population is wiped out at one stroke. The risk says how soon.")
    if switching.feedback:
        notes.append("Switching depends on the population in simulations only; the exponent uses the rates at n = 0.")
    if len(linear.shares) > 1:
        alone: list[float | None] = [None] * len(linear.shares)
        if linear.is_linear and not linear.cycle.repeats:
            exponents = np.array([steady_growth(linear, state)[0] for state in range(len(linear.shares))])
            alone = (np.exp(exponents) if system.discrete else exponents).tolist()
        heading = "Growth if it lasted" if system.discrete else "r if it lasted"
        tables.append(Table("Environment", {"State": switching.names, "Share of time": linear.shares, heading: alone}))
    return Findings(notes, tables)


def of_orbit(system: System, orbit: Trajectory | None, length: float) -> Findings:
    if orbit is None:
        return Findings(["The periodic orbit did not converge."])
    states: Array = orbit.states
    if np.isinf(states).any():
        return Findings(["From some starts the population grows without bound: the model lacks crowding there."])
    if not states.any():
        return Findings()
    columns = {
        "Patch": system.names,
        "Lowest": states.min(axis=0),
        "Mean": system.largest,
        "Highest": states.max(axis=0),
    }
    if orbit.times[-1] - orbit.times[0] > 1.5 * length:
        return Findings(["The numbers do not repeat with each cycle."], [Table("Long run", columns, system.names)])
    return Findings([], [Table("Periodic orbit", columns, system.names)])
