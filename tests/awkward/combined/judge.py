"""A plain implementation of each family under all kinds of change, straight from the manual.

Numbers are [history, stage, patch]. The maps are whole, and the flows hold for a very small population only.
"""

import numpy as np
from scipy.linalg import expm

from tests.awkward.combined.projects import FLOWS, OCCUPANCY
from tests.awkward.combined.world import World, value

FEW = 1e-30
SETTLING, COUNTED = 120, 240  # both hold whole cycles of the seasons and the events
HISTORIES = 96
TICKS = 4  # in a flow's unit of time


def is_random(project, *, years):
    has_years = years and any("fecundity_sd/young" in stage for stage in project.get("stages", ()))
    return bool(has_years or project["catastrophes"] or "environment" in project)


def counts_elsewhere(project):
    return any("count_patches" in event or "count_classes" in event for event in project["timeline"])


def growth_when_rare(project, *, years, longer=1):
    """The factor in a unit of time from the best start, and its standard error."""
    return max(growth_by_start(project, years=years, longer=longer))


def growth_by_start(project, *, years, longer=1):
    """The factor and its standard error for each of the `_trials`. The runs are `longer` times their usual length."""
    starts, kept = _trials(project)
    histories = HISTORIES if is_random(project, years=years) else 1
    if histories == 1 and project["model"] not in FLOWS:
        longer *= 3
    starts, kept = (np.repeat(each, histories, axis=0)[:, None, :] for each in (starts, kept))
    population = Population(project, len(starts), years=years)
    population.larvae[:] = FEW * (project["model"] == "larval-pool")
    population.x[:], logs = FEW * starts, np.zeros(len(starts))
    for now in range(longer * (SETTLING + COUNTED)):
        population.step(now)
        population.x *= kept
        totals = (population.x.sum(axis=(1, 2)) + population.larvae) / FEW
        logs[totals == 0], totals[totals == 0] = -np.inf, 1
        population.x /= totals[:, None, None]
        population.larvae /= totals
        logs += np.log(totals) * (now >= longer * SETTLING) / (longer * COUNTED)
    return [_factor(each) for each in logs.reshape(-1, histories)]


def _factor(logs):
    if np.isinf(logs).any():
        return 0.0, 0.0
    factor = np.exp(logs.mean())
    return factor, factor * logs.std() / np.sqrt(len(logs))


def _trials(project):
    """The patches [trial, patch] that each trial starts in, and those that it is kept to.

    If an event counts elsewhere, the first trial starts everywhere and the others in one patch each.
    If not, each set of patches that reach each other is tried alone, lest the luckiest pass for growth.
    """
    names = [patch["id"] for patch in project["patches"]]
    everywhere = np.ones((1, len(names)))
    if project["model"] == "larval-pool":
        return everywhere, everywhere
    if counts_elsewhere(project):
        starts = np.vstack([everywhere, np.eye(len(names))])
        return starts, np.ones(starts.shape)
    routes = [(link["from"], link["to"]) for link in project["links"]]
    routes += [(source, event["to"]) for event in project["timeline"] if "to" in event for source in event["patches"]]
    lost = {name for event in project["timeline"] if event["kind"] == "lose" for name in event["patches"]}
    reach = np.eye(len(names))
    for source, target in routes:
        reach[names.index(source), names.index(target)] += lost.isdisjoint([source, target])
    reach = np.linalg.matrix_power(reach, len(names)) > 0
    sets = np.unique(reach & reach.T, axis=0).astype(float)
    return sets, sets


def totals_from(project, starts, steps):
    """[time, start], at mean vital rates. Each start is the number in every stage and patch, with its own history."""
    population = Population(project, len(starts), years=False)
    population.x[:] = np.array(starts)[:, None, None]
    totals = [population.x.sum(axis=(1, 2))]
    for now in range(steps):
        population.step(now)
        population.x = np.minimum(population.x, 1e100)
        totals.append(population.x.sum(axis=(1, 2)))
    return np.array(totals)


class Population:
    def __init__(self, project, count, *, years):
        self.project, self.model, self.years, self.random = project, project["model"], years, np.random.default_rng(5)
        self.world = World(project, count, self.random, 1 / TICKS if self.model in FLOWS else 1)
        self.patches, self.stages = self.world.patches, project.get("stages", [{"id": ""}])
        self.names = [stage["id"] for stage in self.stages]
        self.x, self.larvae = np.ones((count, len(self.stages), len(self.patches))), np.zeros(count)
        self.exists = np.ones(len(self.patches), bool)
        self.links = np.zeros((len(self.patches),) * 2)
        """[from, to]"""
        for link in project["links"]:
            self.links[self.patches.index(link["from"]), self.patches.index(link["to"])] = link["rate"]
        self._propagators, self._masks = {}, {}
        self.manage(0, early=False)

    def column(self, key, **variables):
        """[..., patch]"""
        return np.stack([np.asarray(value(patch[key], **variables), float) for patch in self.project["patches"]], -1)

    def phase(self, t):
        return t % self.project["settings"].get("period", np.inf)

    def step(self, now):
        if self.model in FLOWS:
            for tick in range(TICKS):
                self.x *= self.world.strike(self.names)
                self.flow(now + (tick + 0.5) / TICKS)
                self.world.turn()
        else:
            self.x *= self.world.strike(self.names)
            self.grow_and_disperse(now)
            self.x *= self.exists
            self.world.turn()
        self.manage(now + 1, early=False)

    # Maps.

    def grow_and_disperse(self, now):
        q, t, settings = self.world.parameters(now)["q"], self.phase(now), self.project["settings"]
        if self.model == "incidence":
            area, x = self.column("area"), self.x[:, 0]
            colonized = -np.expm1(-value(settings["y"], q=q, t=t)[:, None] * ((area * x) @ self.links))
            self.x[:, 0] = (1 - x) * colonized + x * (1 - np.minimum(1, settings["e"] / area) * (1 - colonized))
            return
        if self.model == "stages":
            self.x = self.projected(q, t)
        elif self.model == "ceiling":
            self.x *= (self.world.condition() * self.column("growth", q=q, t=t))[:, None]
        else:
            for row, patch in enumerate(self.project["patches"]):
                self.x[:, 0, row] = value(patch["growth"], q=q, t=t, n=self.x[:, 0, row])
            self.x *= self.world.condition()[:, None]
        self.manage(now + 1, early=True)
        moving = self.x * np.array([stage.get("dispersal", 1) for stage in self.stages])[:, None]
        self.x = np.maximum(self.x + moving @ self.links - moving * self.links.sum(axis=1), 0)
        if self.model == "ceiling":
            self.x = np.minimum(self.x, 200)

    def projected(self, q, t):
        """A catastrophe lowers the mean of a rate, and leaves its standard deviation."""
        condition, after = self.world.condition(), np.zeros(self.x.shape)
        adult, scale = self.stages[self.names.index("adult")], self.column("fecundity_factor")
        crowding = self.crowding(value(adult["fecundity/young"], q=q, t=t)[:, None] * scale)
        for source, stage in enumerate(self.stages):
            for target, name in enumerate(self.names):
                if f"survival/{name}" in stage:
                    after[:, target] += condition * stage[f"survival/{name}"] * self.x[:, source]
                if f"fecundity/{name}" in stage:
                    mean = condition * crowding * scale * value(stage[f"fecundity/{name}"], q=q, t=t)[:, None]
                    births = self.drawn(mean, stage.get(f"fecundity_sd/{name}", 0)) * self.mated()
                    after[:, target] += births * self.x[:, source]
        if self.project["settings"]["density"] == "ceiling":
            after *= 200 / np.maximum(after.sum(axis=1, keepdims=True), 200)
        return after

    def crowding(self, fecundity):
        """What multiplies the fecundities, so that young and adults have the growth factor of contest or scramble."""
        density = self.project["settings"]["density"]
        if density not in ("contest", "scramble"):
            return 1.0
        maturing, surviving = (self.stages[self.names.index(name)]["survival/adult"] for name in ("young", "adult"))
        most, filled = (surviving + np.sqrt(surviving**2 + 4 * maturing * fecundity)) / 2, self.x.sum(axis=1) / 200
        above = np.maximum(most, 1)
        growth = most * (above**-filled if density == "scramble" else 1 / (1 + (above - 1) * filled))
        return np.maximum(growth * (growth - surviving), 0) / (maturing * fecundity)

    def drawn(self, mean, deviation):
        if not (deviation and self.years):
            return mean
        spread = np.log1p((deviation / mean) ** 2)
        return mean * np.exp(np.sqrt(spread) * self.random.standard_normal(mean.shape) - spread / 2)

    def mated(self):
        mating = self.project["settings"].get("mating")
        if not mating:
            return 1.0
        females, males = (self.x[:, self.names.index(name)] for name in ("adult", "male"))
        return np.minimum(1, (2 if mating == "polygyny" else 1) * males / np.maximum(females, 1e-200))

    # Flows. The larvae are one more variable, which only the larval pool uses.

    def flow(self, t):
        qs, which = np.unique(self.world.parameters(t)["q"], return_inverse=True)
        propagators = np.array([self.propagator(q, self.phase(t)) for q in qs.tolist()])
        after = np.einsum("hij,hj->hi", propagators[which], np.column_stack([self.x[:, 0], self.larvae]))
        self.x[:, 0], self.larvae = after[:, :-1], after[:, -1]

    def propagator(self, q, t):
        key = (q, t if "period" in self.project["settings"] else 0, self.exists.tobytes())
        if key not in self._propagators:
            kept = np.append(self.exists, True)
            self._propagators[key] = expm(self.rates(q, t) * np.outer(kept, kept) / TICKS) * np.outer(kept, kept)
        return self._propagators[key]

    def rates(self, q, t):
        """[to, from]"""
        settings, rates = self.project["settings"], np.zeros((len(self.patches) + 1,) * 2)
        if self.model == "levins":
            area = self.column("area")
            colonizing = value(settings["colonization"], q=q, t=t) * self.links.T * area
            rates[:-1, :-1] = colonizing - np.diag(settings["extinction"] / area)
        elif self.model == "birth-death":
            rates[:-1, :-1] = 0.3 * self.links.T + np.diag(self.column("birth", q=q, t=t) - self.column("death") - 0.3)
        else:
            for row, patch in enumerate(self.project["patches"]):
                adults = patch["adults"]["a"]
                rates[row, row], rates[-1, row] = -adults["death"], value(adults["fertility"], q=q, t=t)
                rates[row, -1] = adults["settlement"] * patch["space"] * self.exists[row]
            rates[-1, -1] = -1 - rates[:-1, -1].sum()
        return rates

    # Events.

    def manage(self, time, *, early):
        for event in self.project["timeline"]:
            is_due = time >= event["at"] and (time - event["at"]) % event.get("every", np.inf) == 0
            if not is_due or event.get("before_dispersal", False) != early or event["kind"] == "trend":
                continue
            if event["name"] not in self._masks:
                stages = np.isin(self.names, event.get("classes", self.names))[:, None]
                self._masks[event["name"]] = stages, np.isin(self.patches, event["patches"])
            stages, where = self._masks[event["name"]]
            if event["kind"] == "lose":
                self.exists &= ~where
                self.x *= self.exists
            else:
                self.change_numbers(event, stages, where & self.exists, self.world.parameters(time)["h"])

    def change_numbers(self, event, stages, where, h):
        chosen = self.x * stages
        here = chosen.sum(axis=1, keepdims=True)
        count = here.sum(axis=2, keepdims=True) if "count_patches" in event else here
        amount = value(event["amount"], n=count, h=h[:, None, None]) * where * (count > event.get("above", -1))
        if event["kind"] == "release":
            self.settle(amount * stages / stages.sum())
            return
        share = amount if event.get("by") == "share" else np.minimum(amount, here) / np.maximum(here, 1e-300)
        if event["kind"] == "harvest":
            self.x = np.maximum(self.x - chosen * share, 0)
            return
        target = np.isin(self.patches, event["to"]) & self.exists
        if self.model in OCCUPANCY:
            failing = np.log1p(-event.get("survival", 1) * share * chosen).sum(axis=2, keepdims=True)
            self.x += (1 - self.x) * -np.expm1(failing) * target
        elif target.any():
            self.x = np.maximum(self.x - chosen * share, 0)
            self.settle(event.get("survival", 1) * (chosen * share).sum(axis=2, keepdims=True) * target)

    def settle(self, arrivals):
        self.x = np.minimum(self.x + arrivals, 200 if self.model == "ceiling" else np.inf)
