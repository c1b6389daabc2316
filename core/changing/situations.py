"""The sampler of any moment of a random run, and the catastrophes that threaten then."""

from collections.abc import Callable
from dataclasses import dataclass
from operator import methodcaller
from typing import Any

import numpy as np

from skerry.core.arrays import Array
from skerry.core.caching import Recent
from skerry.core.changing.followed import Followed
from skerry.core.changing.fortunes import Processes
from skerry.core.changing.luck import labels_of
from skerry.core.changing.moments import Moments, Regime
from skerry.core.changing.pieces import Pieces
from skerry.core.changing.seasons import Seasons, kept_systems
from skerry.core.errors import InputError, quoted
from skerry.core.project.address import Address
from skerry.core.project.project import resolve_parameters
from skerry.core.random_runs.chains import ChainSampler
from skerry.core.random_runs.seasons import SeasonalRates
from skerry.core.solving.timing import schedule_of
from skerry.core.system.sampler import Sampler
from skerry.core.system.system import System
from skerry.core.timeline.hazards import Hazard, addresses_with, restarts_of


@dataclass(frozen=True)
class Situation:
    plain: System
    sampler: Sampler
    present: Array
    hazards: list[Hazard]
    striking: Array
    ending: Array
    """The rates of `Processes`."""


class Situations:
    """A spell reaches a sampler as factors for each run and patch if it takes them, and otherwise as a plain system."""

    def __init__(self, moments: Moments, sampler_of: Callable[[System], Sampler] = methodcaller("sampler")) -> None:
        self._sampler_of, self.first = sampler_of, sampler_of(moments.base)
        self.followed = Followed(moments.project, self.first)
        if self.followed.trends:
            moments = Moments(self.followed.rest(), moments.family)
        self.moments, project = moments, moments.project
        self._restarting = [index for index, each in enumerate(project.catastrophes) if each.restarts]
        hazards = moments.hazards(0.0, 0)
        self.processes, self.patch_labels = Processes(hazards, project.patches.ids), labels_of(project.patches.ids)
        self._addresses = {
            role: [str(address) for address in addresses_with(project, moments.family, role)]
            for hazard in hazards
            for role in hazard.factors
        }
        spells = [index for index, hazard in enumerate(hazards) if hazard.lasts]
        self.multiplied = [index for index in spells if self._takes(self.first, hazards[index])]
        self._rebuilt = [index for index in spells if index not in self.multiplied]

        self.builds_for_each_run = any(hazards[index].local for index in [*self._rebuilt, *self._restarting])
        """Whether the runs seldom share a plain system, because each has its own pattern of local strikes."""
        states = [moments.seasons(0.0, Regime(state)) for state in range(len(moments.overrides))]
        self.held = [] if moments.base.discrete else self._held(states[0])
        """The seasonal values that are held constant over pieces of continuous time."""
        profiles = [seasons.by_address[address] for seasons in states for address in self._held(seasons)]
        schedule = schedule_of(profiles, moments.period, moments.base.upper) if self.held else None
        self.pieces = Pieces(project, resolve_parameters(project.parameters), schedule)
        self._known = Recent[Any, Situation](kept_systems(project))
        self._joined = Recent[tuple[Any, ...], ChainSampler](kept_systems(project))

    def _held(self, seasons: Seasons) -> list[Address]:
        follows = self.first.follows if isinstance(self.first, ChainSampler) else frozenset()
        return [each.address for each in seasons.frozen if str(each.address) not in follows]

    def _factors_of(self, hazard: Hazard) -> list[tuple[str, Array]]:
        fields = [(address, factors) for role, factors in hazard.factors.items() for address in self._addresses[role]]
        return [*fields, *hazard.pairs.items()]

    def _takes(self, sampler: Sampler, hazard: Hazard) -> bool:
        return hazard.address is None and all(sampler.can_take(*pair) for pair in self._factors_of(hazard))

    def regimes(self, states: Array, under: Array, struck_at: Array) -> list[tuple[Array, Regime]]:
        """The runs that share each plain system."""
        if not (self._rebuilt or self._restarting):
            members = [np.flatnonzero(states == state) for state in range(len(self.moments.overrides))]
            return [(rows, Regime(state)) for state, rows in enumerate(members) if len(rows)]
        columns = self.processes.columns
        numbers = np.hstack([states[:, None], *(struck_at[:, columns[index]] for index in self._restarting)])
        flags = [np.packbits(under[:, columns[index]], 1) for index in self._rebuilt]
        patterns = np.ascontiguousarray(np.hstack([numbers.astype(">i4", order="C").view(np.uint8), *flags]))
        _, examples, like = np.unique(patterns.view(f"V{patterns.shape[1]}").ravel(), True, True)
        return [
            (np.flatnonzero(like == number), self._regime(int(states[run]), under[run], struck_at[run]))
            for number, run in enumerate(examples)
        ]

    def _regime(self, state: int, under: Array, struck_at: Array) -> Regime:
        struck = {index: np.flatnonzero(self.processes.by_patch(under[None], index)) for index in self._rebuilt}
        spells = tuple((index, tuple(rows.tolist())) for index, rows in struck.items() if len(rows))
        restarts = []
        for index in self._restarting:
            times = self.processes.last_strikes(struck_at[None], index)[0]
            for time in np.unique(times[times >= 0]).tolist():
                restarts.append((index, tuple(np.flatnonzero(times == time).tolist()), time))
        return Regime(state, spells, tuple(restarts))

    def at(self, t: float, regime: Regime, until: float) -> Situation:
        seasons, present = self.moments.seasons(t, regime), self.moments.present(t)
        # Rounded, so that the same piece of every period has the same system, whichever is met first.
        phase = round(seasons.phase(t), 12) if self._held(seasons) else 0.0
        ages = tuple((index, rows, self.pieces.levels(t - time)) for index, rows, time in regime.restarts)
        key = (self.pieces.levels(t), present.tobytes(), phase, regime.state, regime.spells, ages, until)
        return self._known.get(key, lambda: self._built(seasons, phase, t, regime.state, until))

    def switching(self, t: float, until: float) -> ChainSampler:
        """The sampler for all the states of the environment at once, without catastrophes."""
        found = (self.at(t, Regime(state), until).sampler for state in range(len(self.moments.overrides)))
        states = tuple(sampler for sampler in found if isinstance(sampler, ChainSampler))
        return self._joined.get(states, lambda: states[0].switching_among(states, until))

    def _built(self, seasons: Seasons, phase: float, t: float, state: int, until: float) -> Situation:
        held, present, hazards = self._held(seasons), self.moments.present(t), self.moments.hazards(t, state)
        plain = seasons.at(phase) if held else seasons.first
        sampler = self._sampler_of(plain)
        if isinstance(sampler, ChainSampler):
            if not present.all():
                sampler = sampler.without(~present)
            followed = [each.address for each in seasons.frozen if each.address not in held]
            if followed:
                profiles = {str(address): seasons.by_address[address] for address in followed}
                sampler = sampler.through(SeasonalRates(profiles, seasons.period, until))
        for index in self.multiplied:
            if not self._takes(sampler, hazards[index]):
                raise InputError(f"catastrophe {quoted(hazards[index].name)}: at t = {t:.6g} it would add room")
        return Situation(plain, sampler, present, hazards, *self.processes.rates(hazards))

    def sampler_under(self, situation: Situation, under: Array) -> Sampler:
        """For runs under the spells `under[run, column]`."""
        factors: dict[str, Array] = {}
        for index in self.multiplied:
            if under[:, self.processes.columns[index]].any():
                hit = self.processes.by_patch(under, index)
                for address, factor in self._factors_of(situation.hazards[index]):
                    factors[address] = np.where(hit, factor, 1.0) * factors.get(address, 1.0)
        return situation.sampler.under(factors) if factors else situation.sampler

    def following(self, sampler: Sampler, plain: System, t: float, struck_at: Array) -> Sampler:
        """With the values that it reads itself, for runs that were last struck at `struck_at[run, column]`."""
        followed = self.followed
        if not followed.trends:
            return sampler
        restarting = [index for index, each in enumerate(followed.project.catastrophes) if each.restarts]
        strikes = [(index, self.processes.last_strikes(struck_at, index)) for index in restarting]
        restarts = restarts_of(followed.project, strikes)
        return sampler.reading({key: followed.values(key, plain, t, restarts.get(key)) for key in followed.trends})
