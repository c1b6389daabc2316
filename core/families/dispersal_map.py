"""Density-dependent growth followed by density-dependent dispersal, in discrete time."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from skerry.core.arrays import Array, Matrix
from skerry.core.caching import cached_property
from skerry.core.errors import InputError, listed, quoted
from skerry.core.families.common.shares import MOST, check_sums, sum_of_bounds
from skerry.core.families.dispersal_theory import theorem_for
from skerry.core.formula import claims
from skerry.core.formula.peaks import Peaks, peaks_of
from skerry.core.formula.profile import Profile
from skerry.core.numerics import matrices
from skerry.core.project.project import Project
from skerry.core.random_runs.offspring import NOISE_SETTINGS, SURVIVAL, OffspringSampler, weather_of
from skerry.core.random_runs.sampling import Split, Weather
from skerry.core.solving.answers import Findings, Theorem, Threshold
from skerry.core.system.capabilities import MatrixThreshold, Spelled, Variants
from skerry.core.system.exchange import Exchange, Exchanging
from skerry.core.system.family import Family, Field
from skerry.core.system.sampler import Sampler
from skerry.core.system.spelling import Speller
from skerry.core.system.system import System
from skerry.core.system.values import Values
from skerry.core.tables import Table


@dataclass(frozen=True)
class MapTerms:
    """One step of the map. A patch with no `stay` of its own keeps whoever does not leave."""

    growth: Profile
    stay: Profile
    keeps_rest: Array
    share: Profile
    source: Array
    leaving: matrices.Tally
    arriving: matrices.Tally

    @staticmethod
    def of(values: Values) -> "MapTerms":
        project = values.project
        links, size, stay = project.links, len(project.patches), values.patch_profile("stay")
        return MapTerms(
            values.patch_profile("growth"),
            Profile(np.nan_to_num(stay.fixed), stay.groups),
            project.patches.column("stay").unset,
            values.link_profile(),
            links.source,
            matrices.Tally(links.source, size),
            matrices.Tally(links.target, size),
        )

    def shares(self, x: Array) -> tuple[Array, Array]:
        """The share that stays in each patch, and the share that takes each link."""
        share, stay = self.share(x[..., self.source] if self.share.groups else 0.0), self.stay(x)
        return (stay + self.keeps_rest * (1 - self.leaving(share)) if self._some_keep_rest else stay), share

    @cached_property
    def _some_keep_rest(self) -> bool:
        return bool(self.keeps_rest.any())

    @cached_property
    def _steady_shares(self) -> tuple[Array, Array] | None:
        return None if self.share.groups or self.stay.groups else self.shares(self.growth.fixed)

    def grown(self, x: Array) -> Array:
        return self.growth(x) if self.growth.groups else 0 * x  # the only constant growth is none

    def __call__(self, x: Array) -> Array:
        return self.dispersed(self.grown(x), x)

    def dispersed(self, grown: Array, x: Array) -> Array:
        """Where `grown` end up, when the densities before growth were `x`."""
        stay, share = self._steady_shares or self.shares(x)
        after = self.arriving(share * grown.T[self.source].T)
        after += stay * grown
        # Arrivals must not hide a negative value in one formula. Steady shares were checked at the outset.
        sound = self._steady_shares or (stay.min(initial=0) >= -1e-9 and share.min(initial=0) >= -1e-12)
        if sound and grown.min(initial=0) >= 0:
            return after
        negative = (grown < 0) | (stay < -1e-9) | (self.leaving(1.0 * (share < -1e-12)) > 0)
        return np.where(negative & (x > 0), np.nan, after)


@dataclass(frozen=True)
class _SplitRoutes:
    """Emigrants split among their patch's links, in shares that may differ between histories."""

    terms: MapTerms
    target: Array
    split: Array
    """[link], or [history, link]"""

    def arrivals(self, sent: Array) -> Array:
        return self.terms.arriving(self.split * sent[:, self.terms.source])

    def worth_of_sending(self, worth_of_arriving: Array) -> Array:
        return self.terms.leaving(self.split * worth_of_arriving[:, self.target])


class DispersalMap(System, MatrixThreshold, Spelled, Variants, Exchanging):
    discrete = True

    def __init__(self, project: Project) -> None:
        super().__init__(project, FAMILY)
        self.step = MapTerms.of(self.values)
        self.initial, self.upper = self.values.patch("initial"), np.full(self.size, np.inf)
        self.values.patch("survival")
        with np.errstate(all="ignore"):
            rows = np.flatnonzero(self.step.growth(np.zeros(self.size)) != 0)
        if len(rows):
            raise InputError(
                f"{self.values.patch_place('growth')(rows[0])}: it must be a formula in n that is 0 at n = 0, "
                "such as ricker(n, 2, 0.01) or 0.8 * n"
            )
        share, stay = self.step.share, self.step.stay
        plainly_fine = (sum_of_bounds(project, share, stay, (0.0, np.inf), claims.NOWHERE) <= MOST).all()
        self.unsettled: list[str] = []
        if not plainly_fine:
            top = np.maximum(self.extent, self.initial) if share.groups or stay.groups else 0.0
            self.unsettled = check_sums(project, share, stay, (0.0, top), claims.NOWHERE)

    @cached_property
    def peaks(self) -> Peaks:
        return peaks_of(self.step.growth)

    @cached_property
    def extent(self) -> Array:
        peak, unbounded = self.peaks.ceiling, np.isinf(self.peaks.ceiling)
        # No patch can receive more than everything that it and its sources produce.
        usual = 10 * max(peak[~unbounded].sum(), self.initial.sum(), 1.0)
        peak = np.where(unbounded, usual, peak)
        most = np.ones(len(self.step.source)) if self.step.share.groups else self.step.share.fixed
        return np.maximum(peak + self.step.arriving(most * peak[self.step.source]), 1e-9)

    def rule(self, x: Array, t: float = 0.0) -> Array:
        return self.step(x)

    def variants(self, parameters: Mapping[str, Array]) -> Callable[[Array], Array]:
        return MapTerms.of(Values(self.project, FAMILY, parameters))

    def jacobian(self, x: Array, t: float = 0.0) -> Matrix:
        step, source = self.step, self.step.source
        with np.errstate(all="ignore"):
            grown, slope = step.growth(x), step.growth.slope(x)
            stay, share = step.shares(x)
            # At n = 0 nobody has grown, so even an infinite slope of a share adds nothing.
            share_slope = np.where(grown[source] != 0, step.share.slope(x[source]), 0.0)
            stay_slope = np.where(grown != 0, step.stay.slope(x), 0.0) - step.keeps_rest * step.leaving(share_slope)
            moved = share * slope[source] + share_slope * grown[source]
            return matrices.assemble(
                self.size, self.project.links.target, source, moved, stay * slope + stay_slope * grown
            )

    @cached_property
    def _open_links(self) -> Array:
        """1 unless the share is proved to be 0 at every density."""
        return 1.0 * ~claims.within(self.step.share, -np.inf, 0.0, n=(0.0, np.inf)).holds

    def connections(self) -> Matrix:
        links = self.project.links
        return matrices.assemble(self.size, links.target, links.source, self._open_links)

    def blame(self, before: Array, after: Array, row: int, time: float) -> str:
        with np.errstate(all="ignore"):
            stay, share = self.step.shares(before)
            suspects = (
                (self.step.growth(before), self.values.patch_place("growth"), np.arange(self.size)),
                (share, self.values.link_place, self.step.source),
                (stay, self.values.patch_place("stay"), np.arange(self.size)),
            )
        for values, place, patch in suspects:
            bad = np.flatnonzero(~((values >= -1e-12) & (values < 1e300)))
            if len(bad):
                what = f"is negative ({values[bad[0]]:.4g})" if values[bad[0]] < 0 else "overflows or is undefined"
                return f"at t = {time:g}, {place(bad[0])}: the formula {what} at n = {before[patch[bad[0]]]:.6g}"
        return f"at t = {time:g}, the population of patch {quoted(self.names[row])} overflows"

    def find_threshold(self) -> Threshold:
        if (matrices.entries(self.perron.matrix)[2] < 0).any():
            raise InputError(self.blame(np.full(self.size, 1e-9), self.initial, 0, 0))
        return Threshold(self.perron.value, 1.0, "Growth factor ρ", error=self.perron.error)

    def find_theorem(self) -> Theorem:
        return theorem_for(self)

    def _long_run_mean(self, step: Callable[[Array], Array]) -> Array:
        x, mean = self.initial if self.initial.any() else 0.1 * self.extent, np.zeros(self.size)
        with np.errstate(all="ignore"):
            for count in range(1, 721):
                before, x = x, np.maximum(step(x), 0)
                if count % 10 == 0 and np.allclose(x, before, rtol=1e-10, atol=1e-12):
                    return x
                mean += x / 480 * (count > 240)
        return mean

    def findings(self) -> Findings:
        with np.errstate(all="ignore"):
            low_density = self.step.growth.slope(np.zeros(self.size))
        together, alone = self._long_run_mean(self.step), self._long_run_mean(self.step.growth)
        labels = ["source" if growth > 1 else "sink" for growth in low_density]
        columns = {"Patch": self.names, "Alone": labels, "Growth when rare": low_density}
        table = Table("Sources and sinks", {**columns, "With dispersal": together, "Without": alone}, self.names)
        notes = []
        if np.isfinite(together.sum() + alone.sum()):
            totals = [round(float(mean.sum()), 6) for mean in (together, alone)]
            notes.append(
                "From this start the long-run total is {:.5g} with dispersal and {:.5g} without.".format(*totals)
            )
        rescued = self.named((low_density < 1) & (alone < 1e-3 * together) & (together > 1e-6 * self.extent))
        if rescued:
            notes.append(
                f"Rescue effect: {listed(rescued)} would die out alone, "
                f"and {'lives' if len(rescued) == 1 else 'live'} on immigrants."
            )
        return Findings(notes, [table], labels)

    def elasticities(self) -> Array:
        return self.perron.diagonal_elasticities

    def spell(self, out: Speller) -> list[str]:
        grown = [out.let(out.patch("growth", row)) for row in range(self.size)]
        shares = [out.let(out.link(row)) for row in range(len(self.step.source))]
        moved = [f"{share} * {grown[source]}" for share, source in zip(shares, self.step.source, strict=True)]
        stays = [out.patch("stay", row) or f"(1 - {out.leaving(shares, row)})" for row in range(self.size)]
        return [f"{out.let(stay)} * {grown[row]} + {out.arriving(moved, row)}" for row, stay in enumerate(stays)]

    @cached_property
    def _weather(self) -> Weather:
        return weather_of(self)

    def exchange(self, states: Array, t: float, years: np.random.Generator | None) -> Exchange:
        step, weather = self.step, self._weather.draw(years, len(states))
        share = step.shares(states)[1]
        split = share / np.maximum(step.leaving(share), 1e-300)[..., step.source]

        def sent(x: Array) -> Array:
            return step.grown(x) * weather * step.leaving(step.shares(x)[1])

        def rule(x: Array, arrivals: Array) -> Array:
            return step.grown(x) * weather * step.shares(x)[0] + arrivals

        return Exchange(sent, _SplitRoutes(step, self.project.links.target, split), rule)

    def sampler(self) -> Sampler:
        return DispersalSampler(self)


class DispersalSampler(OffspringSampler):
    """Survivors disperse in the same shares as recruits."""

    system: DispersalMap
    takes = frozenset({"patches/growth"})

    def __init__(self, system: DispersalMap) -> None:
        super().__init__(system)
        self.split = Split(system.step.source)

    def living_share(self, x: Array, weather: Array | float) -> Array:
        """Where crowding leaves fewer than would survive, all that it leaves are survivors."""
        per_head = np.nan_to_num(
            self.system.step.grown(x) * self.factor("patches/growth") * weather / x, posinf=0
        ).clip(0)
        return np.minimum(super().living_share(x, weather), per_head)

    def recruits(self, x: Array, weather: Array | float, living: Array) -> Array:
        grown = self.system.step.grown(x) * self.factor("patches/growth") * weather
        return self.system.step.dispersed(np.where(grown < 0, grown, np.maximum(grown - living, 0)), x)

    def settled(self, survivors: Array, x: Array, generator: np.random.Generator) -> Array:
        step = self.system.step
        with np.errstate(all="ignore"):
            stay, share = (np.nan_to_num(part) for part in step.shares(x))
        stayers, movers = self.split.draw(generator, survivors, stay, share)
        return stayers + step.arriving(movers).astype(np.int64)


FAMILY = Family(
    name="dispersal-map",
    label="Growth and dispersal map",
    summary="Each generation grows by its patch's own rule, then disperses in shares that may depend on density.",
    source="McGrane-Corrigan, Mason and de Andrade Moral (2024), A density-dependent metapopulation model: "
    "extinction, persistence and source-sink dynamics.",
    equations=(
        "<i>x<sub>i</sub></i>(<i>t</i>+1) = ∑<sub><i>j</i></sub> <i>d<sub>ij</sub></i>(<i>x<sub>j</sub></i>) "
        "<i>f<sub>j</sub></i>(<i>x<sub>j</sub></i>)",
        "<i>f<sub>j</sub></i> = growth, &nbsp;<i>d<sub>jj</sub></i> = stay, &nbsp;<i>d<sub>ij</sub></i> = share "
        "<i>j</i> → <i>i</i>",
    ),
    build=DispersalMap,
    theorems_cover="noise noise_distance growth stay survival",
    patch_fields=(
        Field(
            "growth", "Growth", "ricker(n, 2, 0.01)", "The population after growth, as a formula in n.", "f(n)",
            variables="n", stand_in=True,
            presets=(
                ("Ricker", "ricker(n, 2, 0.01)"),
                ("Hassell", "hassell(n, 4, 0.02, 2)"),
                ("Beverton–Holt", "beverton_holt(n, 2, 100, 1)"),
                ("Logistic", "logistic(n, 2.5, 150)"),
                ("Allee effect", "allee(n, 0.3, 100, 20)"),
            ), role="helps",
        ),
        Field(
            "stay", "Stay", None, "The share that stays; n is the density before growth. Empty: all who do not leave.",
            "dⱼⱼ", high=1, variables="n",
            presets=(
                ("Constant", "0.6"),
                ("Fewer stay when crowded", "0.6 * exp(-0.01 * n)"),
                ("More stay when crowded", "sigmoid(n, 0.6, 0.1, 30)"),
            ),
        ),
        SURVIVAL,
        Field("initial", "Start", 10.0, "The population at time 0."),
    ),
    link_field=Field(
        "rate", "Share", 0.1, "The share of the source that takes this link; n is the source's density.", "dᵢⱼ",
        high=1, variables="n", stand_in=True,
        presets=(
            ("Constant", "0.1"),
            ("More leave when crowded", "sigmoid(n, 0.2, 0.1, 50)"),
            ("Fewer leave when crowded", "0.2 * exp(-0.02 * n)"),
        ),
    ),
    settings=NOISE_SETTINGS,
    diagonal_field="stay",
    shares=True,
)  # fmt: skip
