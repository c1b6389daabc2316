"""Births, deaths and moves of individuals in patches of limited room."""

from dataclasses import replace

import numpy as np

from skerry.core.arrays import Array, Matrix, rows_where
from skerry.core.caching import cached_property
from skerry.core.errors import InputError
from skerry.core.families.birth_death import theory
from skerry.core.families.birth_death.rates import Rates
from skerry.core.numerics import matrices
from skerry.core.numerics.perron import Perron
from skerry.core.project.columns import Column
from skerry.core.project.project import Project
from skerry.core.random_runs.sampling import whole_counts
from skerry.core.solving.answers import Findings, Theorem, Threshold
from skerry.core.system.capabilities import Chained, MatrixThreshold, ReadsTime, Spelled
from skerry.core.system.chain import EventChain
from skerry.core.system.exchange import Exchange, Exchanging, MatrixRoutes
from skerry.core.system.family import Family, Field
from skerry.core.system.sampler import Sampler
from skerry.core.system.spelling import Speller
from skerry.core.system.system import System
from skerry.core.system.values import Moment
from skerry.core.tables import Table


class BirthDeath(System, Chained, MatrixThreshold, ReadsTime, Spelled, Exchanging):
    """`rule` is the mean field. Its rates may be formulas in t, but only `Changing` follows them through time."""

    def __init__(self, project: Project) -> None:
        super().__init__(project, FAMILY)
        self.upper, given = self.values.patch("capacity"), self.values.patch("initial")
        self.initial = np.where(np.isnan(given), np.ceil(self.upper / 2).clip(max=self.upper), given)
        over = rows_where(self.initial > self.upper)
        if over:
            row = over[0]
            place = self.values.patch_place("initial")(row)
            raise InputError(
                f"{place}: it is {self.initial[row]:g}, and cannot exceed the capacity {self.upper[row]:g}"
            )
        self.rates = Rates(self.values)
        # In one patch orbits cannot cross, whatever the rates.
        self.monotone = self.size == 1 or self.rates.keeps_order
        self.switched, self.immigration = self.rates.switched, bool(self.immigrants().any())

    def rule(self, x: Array, t: float = 0.0) -> Array:
        return self.rates(x, t)

    def jacobian(self, x: Array, t: float = 0.0) -> Matrix:
        return self.rates.jacobian(x, t)

    def immigrants(self) -> Array:
        return self.rates.no_immigration.fails

    def rare_entries(self, times: Array) -> tuple[Array, Array, Array]:
        every, links = np.arange(self.size), self.project.links
        parts = [np.broadcast_to(part, (len(times), part.shape[-1])) for part in self.rates.rare(times[:, None])]
        return np.append(every, links.target), np.append(every, links.source), np.hstack(parts)

    def rare_change(self, x: Array, t: float) -> Array:
        own, moved = self.rates.rare(t)
        return own * x + self.rates.arriving(moved * x[..., self.rates.source])

    @cached_property
    def perron(self) -> Perron:
        return Perron(self.rates.rare_matrix())

    def connections(self) -> Matrix:
        links = self.project.links
        if "n" not in self.rates.emigration.variables:
            return self.perron.matrix
        return matrices.assemble(self.size, links.target, links.source, np.ones(len(links)))

    def find_threshold(self) -> Threshold:
        own, moved = self.rates.rare()
        speed, unit = float((np.abs(own) + self.rates.leaving(moved)).max(initial=0)), f"per {self.project.units.time}"
        return Threshold(self.perron.value, 0.0, "Growth rate r", unit, max(self.perron.error, 1e-12 * speed))

    def find_theorem(self) -> Theorem:
        return theory.theorem_for(self, [self.rates], np.ones(1), feedback=False)

    def changing_theorem(self, whole: System, states: list[System], shares: Array, feedback: bool) -> Theorem:
        return theory.theorem_for(whole, _rates_of(states), shares, feedback=feedback)

    def bound_notes(self, states: list[System], shares: Array, leaving: Array) -> list[str]:
        symmetric, general = theory.upper_bounds(_rates_of(states), shares, leaving)
        return [
            f"Upper bound {text}: {'does not apply' if value is None else f'{value:.4g}'}."
            for value, text in ((symmetric, "Σπ·r, for symmetric migration"), (general, "Σπ·(r + q·ln β)"))
        ]

    @cached_property
    def largest(self) -> Array:
        return self.lasting_level() if self.monotone else super().largest

    def switch_levels(self) -> Array:
        return self.rates.switch_levels

    def survives_somehow(self) -> bool:
        return bool(self.largest.any()) if self.monotone else super().survives_somehow()

    def findings(self) -> Findings:
        rates = self.rates
        gain = rates.birth.fixed * rates.room(np.zeros(self.size), 0.0)[1] - rates.death.fixed
        labels = ["source" if value > 0 else "sink" for value in gain]
        columns = {"Patch": self.names, "Alone": labels, "Births − deaths": gain}
        return Findings(theory.quick_test(rates), [Table("Sources and sinks", columns, self.names)], labels)

    @cached_property
    def whole(self) -> tuple["BirthDeath", list[str]]:
        room, whole, notes = self._rounded
        if not room.all():
            place = self.values.patch_place("capacity")(int(room.argmin()))
            raise InputError(f"{place}: random runs need room for one individual")
        return whole, notes

    @cached_property
    def _rounded(self) -> tuple[Array, "BirthDeath", list[str]]:
        """The whole capacities, and the system with them, in which 1 stands for 0."""
        notes: list[str] = []
        room = whole_counts(self.names, self.upper, "capacity", notes)
        start = whole_counts(self.names, self.initial, "start", notes, room)
        patches = self.project.patches.with_column("capacity", Column.of(np.maximum(room, 1)))
        return room, BirthDeath(replace(self.project, patches=patches.with_column("initial", Column.of(start)))), notes

    def event_chain(self) -> EventChain:
        whole, notes = self.whole
        every, nobody, links = np.arange(self.size), np.full(self.size, -1), self.project.links

        def rates(x: Array, t: float, state: int) -> Array:
            return np.concatenate(whole.rates.flows(x, t), axis=-1)

        return EventChain(
            np.concatenate([every, nobody, links.target]),
            np.concatenate([nobody, every, links.source]),
            rates,
            whole.upper,
            whole.initial,
            list(notes),
        )

    def elasticities(self) -> Array:
        return self.perron.diagonal_elasticities

    def spell(self, out: Speller) -> list[str]:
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
            back = "0" if self.rates.blocked_die else out.leaving(blocked, row)
            rules.append(f"{births} + {arrivals} + {back} - {out.patch('death', row)} * {x} - {emigrants[row]}")
        return rules

    def exchange(self, states: Array, t: float, years: np.random.Generator | None) -> Exchange:
        rates, phase = self.rates, self.rates.phase(t)
        share = rates.share(0.0, phase)
        turned_back = 0.0 if rates.blocked_die else rates.leaving(share * (states / self.upper)[:, rates.target])

        def rule(x: Array, heading_here: Array) -> Array:
            gain, deaths, emigrants = rates.within_patches(x, phase)
            return gain - deaths - emigrants * (1 - turned_back) + heading_here * (1 - x / self.upper)

        routes = MatrixRoutes(matrices.assemble(self.size, rates.target, rates.source, share))
        return Exchange(lambda x: rates.within_patches(x, phase)[2], routes, rule)

    def sampler(self) -> Sampler:
        from skerry.core.families.birth_death.sampler import ExactSampler

        room, whole, notes = self._rounded
        if not isinstance(self.project, Moment):  # a trend or a season may take all the room away
            whole, notes = self.whole
        return ExactSampler(whole.rates, room, whole.initial, list(notes), np.ones(self.size, bool))


def _rates_of(states: list[System]) -> list[Rates]:
    return [state.rates for state in states if isinstance(state, BirthDeath)]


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
    theorems_cover="blocked_migrants capacity birth death emigration immigration crowding",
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
            "blocked_migrants",
            "Blocked migrants",
            "stay",
            "What a migrant does when it finds no room.",
            choices=("stay", "die"),
        ),
    ),
    size_field="capacity",
    shares=True,
)
