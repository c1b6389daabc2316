"""Births, deaths and moves of individuals in patches of limited room, with seasons and random environments."""

import math
from dataclasses import replace

import numpy as np

from skerry.core.arrays import Array, Matrix, rows_where
from skerry.core.caching import cached_property
from skerry.core.errors import InputError, NumericalError, quoted
from skerry.core.families.birth_death import lasting, seasons, theory
from skerry.core.families.birth_death.environment import Switching
from skerry.core.families.birth_death.rates import Rates
from skerry.core.numerics import matrices
from skerry.core.numerics.integrate import PRECISE
from skerry.core.numerics.perron import Perron
from skerry.core.project.columns import Column
from skerry.core.project.project import Project
from skerry.core.random_runs.sampling import whole_counts
from skerry.core.solving import search, steady
from skerry.core.solving.answers import Equilibria, Findings, Theorem, Threshold, Trajectory
from skerry.core.solving.timing import schedule_of
from skerry.core.system.capabilities import Chained, MatrixThreshold, Spelled, Varying
from skerry.core.system.chain import EventChain
from skerry.core.system.family import Family, Field
from skerry.core.system.sampler import Sampler
from skerry.core.system.spelling import Speller
from skerry.core.system.system import System
from skerry.core.system.values import Values
from skerry.core.tables import Table


class BirthDeath(System, Chained, MatrixThreshold, Spelled, Varying):
    """`rule` is the mean field. In a random environment it is the average over states, and `path` switches."""

    def __init__(self, project: Project) -> None:
        super().__init__(project, FAMILY)
        self.upper, given = self.values.patch("capacity"), self.values.patch("initial")
        self.initial = np.where(np.isnan(given), np.ceil(self.upper / 2).clip(max=self.upper), given)
        for row in rows_where(self.initial > self.upper):
            place = self.values.patch_place("initial")(row)
            raise InputError(
                f"{place}: it is {self.initial[row]:g}, and cannot exceed the capacity {self.upper[row]:g}"
            )
        self.switching = Switching(self.values, float(self.upper.sum()))
        self.states = [self._rates_in(name) for name in self.switching.names]
        self.shares = self.switching.stationary(float(self.initial.sum()))
        self.period, self.random = self.values.setting("period"), len(self.states) > 1
        self.seasonal = any(rates.seasonal for rates in self.states)
        self.autonomous = not (self.seasonal or self.random)
        # In one patch orbits cannot cross, whatever the rates.
        self.monotone = self.size == 1 or all(rates.keeps_order for rates in self.states)
        self.switched = any(rates.switched for rates in self.states)
        self.immigration = any(rates.no_immigration.fails.any() for rates in self.states)

    def _rates_in(self, state: str) -> Rates:
        if self.project.environment is None:
            return Rates(self.values)
        try:
            rates = Rates(Values(self.project, FAMILY, self.switching.overrides[state]))
            if not np.array_equal(rates.capacity, self.upper) or rates.period != self.values.setting("period"):
                raise InputError("a state cannot change a capacity or the period; raise the death rate instead")
        except InputError as error:
            raise InputError(f"in the environment state {quoted(state)}, {error}") from None
        return rates

    def rule(self, x: Array, t: float = 0.0) -> Array:
        if not self.random:
            return self.states[0](x, t)
        return np.sum([share * rates(x, t) for share, rates in zip(self.shares, self.states, strict=True)], axis=0)

    def jacobian(self, x: Array, t: float = 0.0) -> Matrix:
        return sum(share * rates.jacobian(x, t) for share, rates in zip(self.shares, self.states, strict=True))

    @cached_property
    def perron(self) -> Perron:
        """Of the growth matrix, averaged over seasons and states if there are any."""
        samples = [(rates.year_round.own, rates.year_round.moved) for rates in self.states]
        own, moved = (self.shares @ np.array(parts) for parts in zip(*samples, strict=True))
        return Perron(matrices.assemble(self.size, self.project.links.target, self.project.links.source, moved, own))

    def connections(self) -> Matrix:
        links = self.project.links
        if not any("n" in rates.emigration.variables for rates in self.states):
            return self.perron.matrix
        return matrices.assemble(self.size, links.target, links.source, np.ones(len(links)))

    @cached_property
    def usual_span(self) -> float:
        return float(f"{10 * self.period:.2g}") if self.seasonal and self.period else 50.0

    def path(self, times: Array, start: Array, seed: int = 0, tolerance: float = PRECISE) -> Trajectory:
        """In a random environment, the piecewise-deterministic limit along one history drawn from the seed."""
        states, spells = self._history(times, start, seed, tolerance)
        return replace(self.checked(times, states), spells=tuple(spells) if self.random else ())

    def paths(self, times: Array, starts: Array, tolerance: float) -> Array | None:
        if self.switching.rate.groups:  # each population makes its own history
            return None
        try:
            return self._history(times, starts, 0, tolerance)[0]
        except NumericalError:
            return None

    def _history(
        self, times: Array, start: Array, seed: int, tolerance: float
    ) -> tuple[Array, list[tuple[float, str]]]:
        generator, switching = np.random.default_rng(seed), self.switching
        state = int(generator.choice(len(self.states), p=self.shares))
        now, x, states = float(times[0]), start, np.repeat(start[None], len(times), axis=0)
        spells = [(now, switching.names[state])]
        while now < times[-1]:
            rates, bounds = self.states[state], switching.bounds * (switching.source == state)
            end = min(times[-1], now + generator.exponential() / bounds.sum()) if bounds.any() else times[-1]
            x, now = self._spell(rates, x, now, end, times, states, tolerance), end
            if now < times[-1]:  # thinning, since the rate may depend on the population
                switch = generator.choice(len(bounds), p=bounds / bounds.sum())
                if generator.random() * bounds[switch] < switching.rate(np.full(len(bounds), x.sum()))[switch]:
                    state = int(switching.target[switch])
                    spells.append((now, switching.names[state]))
        return states, spells

    def periodic_orbit(self) -> Array | None:
        repeats = self.seasonal and self.period and not self.random
        return self.lasting.states if repeats and self.lasting and self.lasting.states.any() else None

    def beside(self, run: Trajectory) -> Trajectory:
        times, x, states = run.times, self.initial, np.tile(self.initial, (len(run.times), 1))
        spells = run.spells or ((0.0, self.switching.names[0]),)
        for (begin, name), end in zip(spells, [*(time for time, _ in spells[1:]), times[-1]], strict=True):
            x = self._spell(self.states[self.switching.names.index(name)], x, begin, end, times, states, PRECISE)
        return replace(self.checked(times, states), spells=run.spells)

    def _spell(
        self, rates: Rates, x: Array, begin: float, end: float, times: Array, states: Array, tolerance: float
    ) -> Array:
        """Fill in the `states` at the times within one spell, and give the state at its end."""
        inside = (times > begin) & (times <= end)
        piece = self.flow(rates, rates.jacobian, np.unique([begin, *times[inside], end]), x, tolerance, rates.schedule)
        states[inside] = piece[1 : 1 + inside.sum()]
        return np.clip(piece[-1], 0, self.upper)

    def find_threshold(self) -> Threshold:
        unit, speed = f"per {self.project.units.time}", max(rates.speed for rates in self.states)
        if self.seasonal and not self.period:
            raise InputError("settings, period: rates depend on t, so a verdict needs the length of their cycle")
        if self.random and self.size:
            from skerry.core.families.birth_death.lyapunov import lyapunov_exponent

            value, error = lyapunov_exponent(self.states, self.switching)
            return Threshold(value, 0.0, "Lyapunov exponent", unit, error, sampled=True)
        if self.seasonal:
            return Threshold(seasons.floquet_exponent(self.states[0]), 0.0, "Floquet exponent r", unit, 1e-8 * speed)
        return Threshold(self.perron.value, 0.0, "Growth rate r", unit, max(self.perron.error, 1e-12 * speed))

    def theorem(self) -> Theorem:
        return theory.theorem_for(self, self.states, self.switching)

    def find_equilibria(self) -> Equilibria:
        if self.autonomous:
            return search.find_equilibria(self)
        points = [] if self.immigration else [steady.classify(self, np.zeros(self.size))]
        return Equilibria(points, "The rates change with time, so only zero can be an equilibrium.")

    @cached_property
    def lasting(self) -> Trajectory | None:
        """With seasons, the periodic orbit; in a random environment, the late part of one long history."""
        if not self.size or search.surely_dies(self):  # the threshold also refuses seasons without a period
            return Trajectory(np.arange(2.0), np.zeros((2, self.size)))
        return lasting.in_random_environment(self) if self.random else lasting.with_seasons(self)

    @cached_property
    def largest(self) -> Array:
        """With changing rates, the long-run mean of the largest population that lasts."""
        if self.autonomous:
            return self.lasting_level() if self.monotone else super().largest
        if self.lasting is None:
            raise NumericalError("no orbit settled, so the long-run level is unknown")
        return self.lasting.states[1:].mean(axis=0)

    def switch_levels(self) -> Array:
        return self.states[0].switch_levels

    def survives_somehow(self) -> bool:
        if self.autonomous and not self.monotone:
            return super().survives_somehow()
        return bool(self.largest.any())

    def findings(self) -> Findings:
        rates = self.states[0]
        if self.autonomous:
            gain = rates.birth.fixed * rates.room(np.zeros(self.size), 0.0)[1] - rates.death.fixed
            labels = ["source" if value > 0 else "sink" for value in gain]
            columns = {"Patch": self.names, "Alone": labels, "Births − deaths": gain}
            return Findings(theory.quick_test(rates), [Table("Sources and sinks", columns, self.names)], labels)
        notes = [f"The averaged rates would give r = {self.perron.value:.4g}."]
        if self.random:
            return self._environment_findings(notes)
        times = rates.quadrature[0][:: 1 + len(rates.quadrature[0]) // 500, None]
        if any(not np.allclose(each(0.0, times), each(0.0, times + self.period)) for each in rates.profiles):
            notes.append(
                f"Some formulas do not repeat by themselves: t starts again from 0 after each {self.period:.4g}."
            )
        if self.lasting is None:
            return Findings([*notes, "The periodic orbit did not converge."])
        orbit = self.lasting.states
        columns = {"Patch": self.names, "Lowest": orbit.min(axis=0), "Mean": self.largest, "Highest": orbit.max(axis=0)}
        return Findings(notes, [Table("Periodic orbit", columns, self.names)] if orbit.any() else [])

    def _environment_findings(self, notes: list[str]) -> Findings:
        from skerry.core.families.birth_death.lyapunov import upper_bounds

        symmetric, general = upper_bounds(self.states, self.switching)
        for value, text in ((symmetric, "Σπ·r, for symmetric migration"), (general, "Σπ·(r + q·ln β)")):
            notes.append(f"Upper bound {text}: {'does not apply' if value is None else f'{value:.4g}'}.")
        if self.switching.rate.groups:
            notes.append(
                "Switching depends on the population in simulations only; the exponent uses the rates at n = 0."
            )
        alone = [None if rates.seasonal else Perron(rates.rare_matrix()).value for rates in self.states]
        columns = {
            "State": self.switching.names,
            "Share of time": self.switching.stationary(0.0),
            "r if it lasted": alone,
        }
        return Findings(notes, [Table("Environment", columns)])

    @cached_property
    def _with_whole_counts(self) -> tuple["BirthDeath", list[str]]:
        notes: list[str] = []
        capacity = whole_counts(self.names, self.upper, "capacity", notes)
        for row in rows_where(capacity < 1):
            raise InputError(f"{self.values.patch_place('capacity')(row)}: random runs need room for one individual")
        start = whole_counts(self.names, self.initial, "start", notes, capacity)
        patches = self.project.patches.with_column("capacity", Column.of(capacity)).with_column(
            "initial", Column.of(start)
        )
        return BirthDeath(replace(self.project, patches=patches)), notes

    def event_chain(self) -> EventChain:
        whole, notes = self._with_whole_counts
        every, nobody, links = np.arange(self.size), np.full(self.size, -1), self.project.links

        def rates(x: Array, t: float, state: int) -> Array:
            return np.concatenate(whole.states[state].event_chain(x, t), axis=-1)

        return EventChain(
            np.concatenate([every, nobody, links.target]),
            np.concatenate([nobody, every, links.source]),
            rates,
            whole.upper,
            whole.initial,
            list(notes),
            (self.period or math.inf) if self.seasonal else None,
            schedule_of((each for rates in self.states for each in rates.profiles), self.period, self.upper),
            whole.shares,
            whole.switching.rates if self.random else None,
        )

    def offers(self, capability: type) -> bool:
        return self.autonomous if capability is MatrixThreshold else super().offers(capability)

    def elasticities(self) -> Array:
        return self.perron.diagonal_elasticities

    def spell(self, out: Speller) -> list[str]:
        if self.project.environment:
            raise InputError("a random environment cannot be written as differential equations")
        links, rules = self.project.links, []
        vacant = [out.let(f"1 - {x} / {out.patch('capacity', row)}") for row, x in enumerate(out.x)]
        emigrants = [out.let(f"{out.patch('emigration', row)} * {x}") for row, x in enumerate(out.x)]
        heading = [out.let(f"{emigrants[source]} * {out.link(row)}") for row, source in enumerate(links.source)]
        moves = [f"{each} * {vacant[target]}" for each, target in zip(heading, links.target, strict=True)]
        blocked = [f"{each} * (1 - {vacant[target]})" for each, target in zip(heading, links.target, strict=True)]
        for row, x in enumerate(out.x):
            births = f"{out.patch('birth', row)} * {x} * {out.patch('crowding', row) or vacant[row]}"
            arrivals = (
                f"{out.patch('immigration', row)} * ({out.patch('capacity', row)} - {x}) + {out.arriving(moves, row)}"
            )
            back = "0" if self.states[0].blocked_die else out.leaving(blocked, row)
            rules.append(f"{births} + {arrivals} + {back} - {out.patch('death', row)} * {x} - {emigrants[row]}")
        return rules

    def sampler(self) -> Sampler:
        from skerry.core.families.birth_death.sampler import ExactSampler

        whole, _ = self._with_whole_counts
        return ExactSampler(self.names, whole.states, whole.switching, self.event_chain())


def _rate(name: str, default: float, help: str, symbol: str, variables: str = "t") -> Field:
    presets = (
        ("Constant", "{value}"),
        ("Sine wave", "{value} * (1 + 0.8 * sin(2 * pi * t / {period}))"),
        ("Breeding window", "if(t < 0.25 * {period}, 4 * {value}, 0)"),
    )
    return Field(
        name, name.capitalize(), default, help, symbol, "per {time}",
        variables=variables, presets=presets, stand_in=default > 0,
    )  # fmt: skip


FAMILY = Family(
    name="birth-death",
    label="Births, deaths and moves",
    summary="Individuals are born, die and move between patches of limited room. Rates may follow seasons or "
    "switch at random.",
    source="The thesis whose third chapter is “A spatially structured metapopulation model accounting for within "
    "patch dynamics”, chapters 3 and 4.",
    equations=(
        "gain: <i>b<sub>i</sub> n<sub>i</sub></i> (1 − <i>n<sub>i</sub></i>/<i>N<sub>i</sub></i>) + "
        "<i>ν<sub>i</sub></i> (<i>N<sub>i</sub></i> − <i>n<sub>i</sub></i>)",
        "loss: <i>d<sub>i</sub> n<sub>i</sub></i> + <i>φ<sub>i</sub> λ</i><sub><i>i</i>0</sub> <i>n<sub>i</sub></i>",
        "move to <i>j</i>: <i>φ<sub>i</sub> λ<sub>ij</sub> n<sub>i</sub></i> "
        "(1 − <i>n<sub>j</sub></i>/<i>N<sub>j</sub></i>)",
    ),
    build=BirthDeath,
    patch_fields=(
        Field(
            "capacity",
            "Capacity",
            100.0,
            "The most individuals that the patch holds.",
            "N",
            positive=True,
            stand_in=True,
            role="capacity",
        ),
        replace(_rate("birth", 0.5, "Births per individual in an empty patch.", "b"), role="helps"),
        replace(_rate("death", 0.2, "Deaths per individual.", "d"), role="harms"),
        _rate("emigration", 0.1, "Departures per individual. Those who take no link are lost.", "φ", "nt"),
        _rate("immigration", 0.0, "Arrivals from outside, per vacant place.", "ν"),
        Field(
            "crowding",
            "Crowding",
            None,
            "A formula in n that replaces 1 − n/N in births.",
            variables="nt",
            presets=(
                ("Mates are hard to find", "max(0, 1 - n / 100) * n / (n + 5)"),
                ("Late crowding", "max(0, 1 - (n / 100)^3)"),
            ),
        ),
        Field("initial", "Start", None, "The population at time 0. Empty: half the capacity."),
    ),
    link_field=Field(
        "rate",
        "Share",
        0.1,
        "The share of the source's emigrants that head along this link.",
        "λ",
        stand_in=True,
        high=1,
        variables="t",
    ),
    settings=(
        Field(
            "period", "Period of seasons", None, "After this time, t starts again from 0.", unit="{time}", positive=True
        ),
        Field(
            "blocked_migrants",
            "Blocked migrants",
            "stay",
            "What a migrant does when it finds no room.",
            choices=("stay", "die"),
        ),
    ),
    size_field="capacity",
    shares=True,
    mortality_field="death",
)
