"""The sampler of any moment of a random run, and the catastrophes that threaten then."""

from collections.abc import Callable
from dataclasses import dataclass
from operator import methodcaller
from typing import Any

import numpy as np

from skerry.core.arrays import Array
from skerry.core.caching import Recent
from skerry.core.errors import InputError, quoted
from skerry.core.project.address import Address
from skerry.core.project.project import resolve_parameters
from skerry.core.random_runs.chains import ChainSampler
from skerry.core.random_runs.seasons import SeasonalRates
from skerry.core.solving.timing import schedule_of
from skerry.core.system.sampler import Sampler
from skerry.core.system.system import System
from skerry.core.time.disturbances.in_runs import CatastropheProcesses
from skerry.core.time.disturbances.random_streams import labels_of
from skerry.core.time.stepping.constant_pieces import ConstantPieces
from skerry.core.time.stepping.trend_values import TrendValues
from skerry.core.time.timeline.hazards import Hazard, addresses_with, restarts_of
from skerry.core.time.values.model_at_time import ModelAtTime, Regime
from skerry.core.time.values.seasons import Seasons, kept_systems


@dataclass(frozen=True)
class SamplerSnapshot:
    """All that random runs need of one moment in one regime."""

    plain: System
    sampler: Sampler
    present: Array
    hazards: list[Hazard]
    striking: Array
    ending: Array
    """The rates of `Processes`."""


class SamplerAtTime:
    """Gives the family's sampler for any moment and regime.

    A spell reaches a sampler as factors for each run and patch if it takes them, and otherwise as a plain system.
    """

    def __init__(self, model: ModelAtTime, sampler_of: Callable[[System], Sampler] = methodcaller("sampler")) -> None:
        self._sampler_of, self.first = sampler_of, sampler_of(model.base)
        self.trend_values = TrendValues(model.project, self.first)
        if self.trend_values.trends:
            model = ModelAtTime(self.trend_values.rest(), model.family)
        self.model, project = model, model.project
        self._restarting = [index for index, each in enumerate(project.catastrophes) if each.restarts]
        hazards = model.hazards(0.0, 0)
        self.processes = CatastropheProcesses(hazards, project.patches.ids)
        self.patch_labels = labels_of(project.patches.ids)
        self._addresses = {
            role: [str(address) for address in addresses_with(project, model.family, role)]
            for hazard in hazards
            for role in hazard.factors
        }
        spells = [index for index, hazard in enumerate(hazards) if hazard.lasts]
        self.multiplied = [index for index in spells if self._takes(self.first, hazards[index])]
        self._rebuilt = [index for index in spells if index not in self.multiplied]

        self.builds_for_each_run = any(hazards[index].local for index in [*self._rebuilt, *self._restarting])
        """Whether the runs seldom share a plain system, because each has its own pattern of local strikes."""
        states = [model.seasons(0.0, Regime(state)) for state in range(len(model.overrides))]
        self.held = [] if model.base.discrete else self._held(states[0])
        """The seasonal values that are held constant over pieces of continuous time."""
        profiles = [seasons.by_address[address] for seasons in states for address in self._held(seasons)]
        schedule = schedule_of(profiles, model.period, model.base.upper) if self.held else None
        self.pieces = ConstantPieces(project, resolve_parameters(project.parameters), schedule)
        self._known = Recent[Any, SamplerSnapshot](kept_systems(project))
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
            members = [np.flatnonzero(states == state) for state in range(len(self.model.overrides))]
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

    def at(self, t: float, regime: Regime, until: float) -> SamplerSnapshot:
        seasons, present = self.model.seasons(t, regime), self.model.present(t)
        # Rounded, so that the same piece of every period has the same system, whichever is met first.
        phase = round(seasons.phase(t), 12) if self._held(seasons) else 0.0
        ages = tuple((index, rows, self.pieces.levels(t - time)) for index, rows, time in regime.restarts)
        key = (self.pieces.levels(t), present.tobytes(), phase, regime.state, regime.spells, ages, until)
        return self._known.get(key, lambda: self._built(seasons, phase, t, regime, until))

    def switching(self, t: float, until: float) -> ChainSampler:
        """The sampler for all the states of the environment at once, without catastrophes."""
        found = (self.at(t, Regime(state), until).sampler for state in range(len(self.model.overrides)))
        states = tuple(sampler for sampler in found if isinstance(sampler, ChainSampler))
        return self._joined.get(states, lambda: states[0].switching_among(states, until))

    def _built(self, seasons: Seasons, phase: float, t: float, regime: Regime, until: float) -> SamplerSnapshot:
        held, present, hazards = self._held(seasons), self.model.present(t), self.model.hazards_in(t, regime)
        plain = seasons.at(phase) if held else seasons.first
        sampler = self._sampler_of(plain)
        if isinstance(sampler, ChainSampler):
            if not present.all():
                sampler = sampler.without(~present)
            seasonal = [each.address for each in seasons.frozen if each.address not in held]
            if seasonal:
                profiles = {str(address): seasons.by_address[address] for address in seasonal}
                sampler = sampler.through(SeasonalRates(profiles, seasons.period, until))
        for index in self.multiplied:
            if not self._takes(sampler, hazards[index]):
                raise InputError(f"catastrophe {quoted(hazards[index].name)}: at t = {t:.6g} it would add room")
        return SamplerSnapshot(plain, sampler, present, hazards, *self.processes.rates(hazards))

    def sampler_under(self, snapshot: SamplerSnapshot, under: Array) -> Sampler:
        """The sampler for runs under the spells `under[run, column]`."""
        factors: dict[str, Array] = {}
        for index in self.multiplied:
            if under[:, self.processes.columns[index]].any():
                hit = self.processes.by_patch(under, index)
                for address, factor in self._factors_of(snapshot.hazards[index]):
                    factors[address] = np.where(hit, factor, 1.0) * factors.get(address, 1.0)
        return snapshot.sampler.under(factors) if factors else snapshot.sampler

    def following(self, sampler: Sampler, plain: System, t: float, struck_at: Array) -> Sampler:
        """The sampler with the trends that it reads itself, for runs last struck at `struck_at[run, column]`."""
        trend_values = self.trend_values
        if not trend_values.trends:
            return sampler
        restarting = [index for index, each in enumerate(trend_values.project.catastrophes) if each.restarts]
        strikes = [(index, self.processes.last_strikes(struck_at, index)) for index in restarting]
        restarts = restarts_of(trend_values.project, strikes)
        return sampler.reading(
            {key: trend_values.values(key, plain, t, restarts.get(key)) for key in trend_values.trends}
        )
