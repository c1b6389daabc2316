"""Linear growth and migration under a ceiling: N(t+1) = min(J·N(t), K).

The setting `links` says how J is made.
With `add`, as in the paper, growth is J's diagonal and a link is an entry beside it, so it costs its source nothing.
With `move`, each patch first grows, and a link then takes a share of the grown population to its target.
"""

import numpy as np

from skerry.core import jobs
from skerry.core.arrays import Array, Matrix
from skerry.core.caching import cached_property
from skerry.core.errors import InputError, counted, listed, quoted
from skerry.core.families.ceiling.sampler import CeilingSampler, MovingSampler
from skerry.core.families.common.shares import MOST
from skerry.core.numerics import matrices
from skerry.core.numerics.graphs import period_of, reachable
from skerry.core.numerics.perron import Perron
from skerry.core.project.project import Project
from skerry.core.random_runs.offspring import NOISE_SETTINGS, SURVIVAL, weather_of
from skerry.core.random_runs.sampling import Weather
from skerry.core.solving.answers import Assumption, Equilibria, Findings, Theorem, Threshold
from skerry.core.solving.concave import concave_equilibria, unreached_note
from skerry.core.system.capabilities import Capped, Concave, MatrixThreshold, Spelled
from skerry.core.system.exchange import Exchange, Exchanging, MatrixRoutes
from skerry.core.system.family import Family, Field
from skerry.core.system.sampler import Sampler
from skerry.core.system.spelling import Speller
from skerry.core.system.system import System
from skerry.core.tables import Table

PER_PATCH_LIMIT = 40  # patches up to which each gets its own break-even growth
LINK_NOTES = {
    "add": "Links add arrivals and take nobody from their source, so each growth must already allow for emigrants.",
    "move": "Links move individuals: each takes its share of the grown population away from its source.",
}


class Ceiling(System, Capped, MatrixThreshold, Spelled, Concave, Exchanging):
    discrete = monotone = True

    def __init__(self, project: Project) -> None:
        super().__init__(project, FAMILY)
        self.upper, self.growth = self.values.patch("capacity"), self.values.patch("growth")
        self.initial, self.rates = self.values.patch("initial"), self.values.link_profile().fixed
        self.values.patch("survival")
        self.links_move = self.values.setting("links") == "move"
        self.stay = self._shares_that_stay()

    def _shares_that_stay(self) -> Array:
        """Of each patch's grown population. Links that only add take nobody away."""
        given = self.values.patch("stay")
        if not self.links_move:
            return np.ones(self.size)
        leaving = np.bincount(self.project.links.source, self.rates, self.size)
        sums = leaving + np.nan_to_num(given)
        if (sums > MOST).any():
            row = int(sums.argmax())
            raise InputError(
                f"patch {quoted(self.names[row])}: its shares sum to {sums[row]:.6g}, "
                "and may sum to at most 1 while links move individuals"
            )
        return np.where(np.isnan(given), np.maximum(1 - leaving, 0), given)

    def _with_links(self, diagonal: Array) -> Matrix:
        """The links' rates round a diagonal. A patch with no room keeps no arrivals."""
        links, room = self.project.links, self.upper > 0
        return matrices.assemble(
            self.size, links.target, links.source, self.rates * room[links.target], diagonal * room
        )

    @cached_property
    def dispersal(self) -> Matrix:
        """For links that move: the share of each patch's grown population that ends the step in each patch."""
        return self._with_links(self.stay)

    @cached_property
    def matrix(self) -> Matrix:
        """J."""
        if self.links_move:
            return matrices.scaled(self.dispersal, right=self.growth)
        return self._with_links(self.growth)

    @cached_property
    def perron(self) -> Perron:
        return Perron(self.matrix)

    def rule(self, x: Array, t: float = 0.0) -> Array:
        return np.minimum(matrices.apply(self.matrix, x), self.upper)

    def full(self, x: Array) -> Array:
        return self.matrix @ x > self.upper * (1 + 1e-12)

    def jacobian(self, x: Array, t: float = 0.0) -> Matrix:
        return matrices.scaled(self.matrix, ~self.full(x))

    def find_threshold(self) -> Threshold:
        return Threshold(self.perron.value, 1.0, "Growth factor ρ", error=self.perron.error)

    def find_equilibria(self) -> Equilibria:
        return concave_equilibria(self, self.largest_within, lasts_at_critical=True)

    def lasting_level(self) -> Array:
        return np.zeros(self.size)

    def largest_within(self, present: Array, held: Array | None = None) -> Array:
        """The largest equilibrium on these patches, with the `held` ones kept full.

        Start with all full; release each patch whose inflow is below its capacity; solve for the
        released ones; repeat. The states only fall, so a released patch never fills again.
        """
        capacity = self.upper * present
        may_fall = present if held is None else present & ~held
        x, free, solved = capacity.copy(), np.zeros(self.size, bool), True
        while True:
            jobs.check()
            inflow = self.matrix @ x
            released = may_fall & ~free & (inflow < capacity * (1 - 1e-12))
            if released.any():
                free |= released
                x, solved = np.where(free, inflow, capacity), False  # a plain step releases more, and costs no solve
            elif solved:
                return np.maximum(x, 0)
            else:
                rows = np.flatnonzero(free)
                from_full = (self.matrix @ (capacity * ~free))[rows]
                x[rows] = matrices.solve(matrices.scaled(matrices.block(self.matrix, rows), -1, diagonal=1), from_full)
                solved = True

    def find_theorem(self) -> Theorem:
        if self.threshold.side < 0:
            return Theorem("With ρ < 1 every population dies out, on any network.")
        if self.threshold.side == 0:
            return Theorem("With ρ = 1 a whole line of equilibria exists, and none attracts every start.")
        if len(self.perron.roots) > 1 or self._periodic_groups:
            return Theorem(
                "With ρ > 1 some group of patches that reach each other grows when rare, "
                "and persists once it is reached."
            )
        statement = "With ρ > 1 one equilibrium attracts every start but zero."
        return Theorem(statement, (self.all_connected(), Assumption("The flow is not strictly periodic", True)))

    @cached_property
    def _periodic_groups(self) -> list[tuple[Array, int]]:
        lasting = [root.rows for root in self.perron.roots if root.value >= 1 - 1e-12]
        periods = [(rows, period_of(matrices.block(self.matrix, rows))) for rows in lasting]
        return [(rows, period) for rows, period in periods if period > 1]

    def findings(self) -> Findings:
        state, notes = self.largest, unreached_note(self)
        full = (state >= self.upper * (1 - 1e-12)) & (state > 0)
        if full.any():
            verb = "is" if full.sum() == 1 else "are"
            notes.append(
                f"{counted(int(full.sum()), 'patch')} of {self.size:,} {verb} full: {listed(self.named(full))}."
            )
        if len(self.perron.roots) > 1:
            notes.append(
                f"The network splits into {len(self.perron.roots)} groups; the end depends on which are reached."
            )
        notes += [
            f"Among {listed(self.names[row] for row in rows)} nobody stays and every loop takes a multiple of "
            f"{period} steps, so numbers can cycle for ever."
            for rows, period in self._periodic_groups[:3]
        ]
        notes += self._link_notes()
        if not self.links_move:  # where links move, more growth in a full patch still sends out more
            notes += self._saturation_notes(full)
        tables = [self._growth_needed()] if self.size <= PER_PATCH_LIMIT else []
        return Findings(notes, tables, ["full" if is_full else "" for is_full in full])

    def _link_notes(self) -> list[str]:
        notes = [LINK_NOTES[self.values.setting("links")]] if len(self.project.links) else []
        if not self.links_move and not self.project.patches.column("stay").unset.all():
            notes.append("“Stay” has no effect while links add arrivals.")
        return notes

    def _saturation_notes(self, full: Array) -> list[str]:
        growth, notes = self.project.patches.column("growth"), []
        parameters = [name for name in growth.used_formulas() if name in self.project.parameters]
        for name in parameters if self.size <= 2000 else ():
            tied = np.array([value == name for value in growth.values()])
            if full[tied].any():
                notes.append(f"Raising {name} past {self.saturation(tied):.6g} no longer improves the equilibrium.")
        return notes

    def _growth_needed(self) -> Table:
        columns = {
            "Patch": self.names,
            "Growth": self.growth,
            "Keeps all alive above": [self.break_even(row) for row in range(self.size)],
        }
        if not self.links_move:
            alone = np.eye(self.size, dtype=bool)
            columns["Full from"] = [self.saturation(mask) if (self.upper[mask] > 0).all() else None for mask in alone]
        return Table("Growth that each patch needs", columns, self.names)

    def break_even(self, row: int) -> float | None:
        """The growth above which this patch keeps the whole alive; None if the others last without it."""
        others = np.delete(np.arange(self.size), row)
        rest = matrices.block(self.matrix, others)
        if self.upper[row] == 0 or np.abs(np.linalg.eigvals(rest)).max(initial=0) >= 1 - 1e-12:
            return None
        sent = (self.dispersal if self.links_move else self.matrix)[others, row]
        returned = self.matrix[row, others] @ np.linalg.solve(np.eye(len(others)) - rest, sent)
        if not self.links_move:
            return float(1 - returned)
        kept = self.stay[row] + returned  # of each grown individual, in the end
        return float(1 / kept) if kept else None

    def saturation(self, protected: Array) -> float:
        """The common growth at which all these patches are full, past which the equilibrium stops improving."""
        protected = protected & (self.upper > 0)
        state = self.largest_within(reachable(self.matrix, protected | (self.largest > 0)), protected)
        immigrants = self.matrix @ state - self.growth * state
        return float(max(0, (1 - immigrants[protected] / self.upper[protected]).max()))

    def elasticities(self) -> Array:
        """To each patch's growth, which scales a whole column of J where links move."""
        return self.perron.contributions if self.links_move else self.perron.diagonal_elasticities

    def spell(self, out: Speller) -> list[str]:
        grown = [f"{out.patch('growth', row)} * {x}" for row, x in enumerate(out.x)]
        rates = [out.link(row) for row in range(len(self.rates))]
        senders, staying = out.x, grown
        if self.links_move:
            senders = [out.let(formula) for formula in grown]
            stays = [out.patch("stay", row) or f"(1 - {out.leaving(rates, row)})" for row in range(self.size)]
            staying = [f"{stay} * {sender}" for stay, sender in zip(stays, senders, strict=True)]
        moved = [f"{rate} * {senders[source]}" for rate, source in zip(rates, self.project.links.source, strict=True)]
        return [
            f"min({staying[row]} + {out.arriving(moved, row)}, {out.patch('capacity', row)})"
            for row in range(self.size)
        ]

    @cached_property
    def _weather(self) -> Weather:
        return weather_of(self)

    @cached_property
    def _routes(self) -> MatrixRoutes:
        links = self.project.links
        return MatrixRoutes(matrices.assemble(self.size, links.target, links.source, self.rates))

    def exchange(self, states: Array, t: float, years: np.random.Generator | None) -> Exchange:
        weather = self._weather.draw(years, len(states))
        sending = self.growth if self.links_move else 1.0

        def rule(x: Array, arrivals: Array) -> Array:
            return np.minimum(self.stay * self.growth * weather * x + arrivals, self.upper)

        return Exchange(lambda x: sending * weather * x, self._routes, rule)

    def sampler(self) -> Sampler:
        return MovingSampler(self) if self.links_move else CeilingSampler(self)


LINKS = Field(
    "links",
    "Links",
    "add",
    "Whether a link moves a share of its source's grown population, or adds arrivals and takes nobody away.",
    choices=("move", "add"),
    choice_labels=("Move individuals", "Add arrivals"),
)
STAY = Field(
    "stay",
    "Stay",
    None,
    "Where links move individuals: the share of the grown population that stays. Empty: all who take no link.",
    high=1,
    fold="Losses on the way",
)
FAMILY = Family(
    name="ceiling",
    label="Growth under a ceiling",
    summary="Each patch grows or shrinks by a fixed factor and exchanges migrants, until it meets its capacity.",
    source="Callahan, Rebarber, Strawbridge, Tenhumberg and Yuan (2015), Analysis of a coupled n-patch population "
    "model with ceiling density dependence.",
    equations=(
        "<i>N<sub>i</sub></i>(<i>t</i>+1) = min(∑<sub><i>j</i></sub> <i>J<sub>ij</sub> N<sub>j</sub></i>(<i>t</i>), "
        "<i>K<sub>i</sub></i>)",
        "Links that add: <i>J<sub>ii</sub></i> = growth, &nbsp;<i>J<sub>ij</sub></i> = migration <i>j</i> → <i>i</i>",
        "Links that move: <i>J<sub>ij</sub></i> = growth of <i>j</i> × its share that ends in <i>i</i>",
    ),
    build=Ceiling,
    theorems_cover="links noise noise_distance capacity growth survival stay",
    threshold_ignores=("capacity",),
    patch_fields=(
        Field(
            "capacity",
            "Capacity",
            100.0,
            "The most individuals that the patch holds.",
            "K",
            stand_in=True,
            role="capacity",
        ),
        Field(
            "growth",
            "Growth",
            0.95,
            "Individuals after a step, per individual now: before any leave if links move, and after if links add.",
            "Jᵢᵢ",
            stand_in=True,
            role="helps",
        ),
        SURVIVAL,
        Field("initial", "Start", 10.0, "The population at time 0."),
        STAY,
    ),
    link_field=Field(
        "rate",
        "Migration",
        0.1,
        "If links move, the share of the source that takes this link. If they add, the arrivals per individual there.",
        "Jᵢⱼ",
        stand_in=True,
    ),
    settings=(LINKS, *NOISE_SETTINGS),
    shares_setting=("links", "move"),
    size_field="capacity",
    diagonal_field="growth",
)
