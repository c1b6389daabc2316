"""The growth of a very small population, straight from the manual. Numbers are [history, stage, patch]."""

import numpy as np

SETTLING, COUNTED = 300, 900  # both hold whole cycles of the events
HISTORIES = 96


def _factor(text):
    """Of a formula such as "q * 1.5" or "0.3 * n"."""
    return next(float(word) for word in text.split(" * ") if word not in "qn")


class SmallPopulation:
    def __init__(self, project, *, years):
        self.project, self.years, self.random = project, years, np.random.default_rng(5)
        self.patches = [patch["id"] for patch in project["patches"]]
        self.stages = project.get("stages", [{"id": ""}])
        self.names = [stage["id"] for stage in self.stages]
        is_random = years or project["catastrophes"] or "environment" in project
        self.count = HISTORIES if is_random else 1
        self.x = np.ones((self.count, len(self.stages), len(self.patches)))
        self.exists, self.good = np.ones(len(self.patches), bool), np.zeros(self.count, bool)
        self.under = np.zeros((len(project["catastrophes"]), self.count, len(self.patches)), bool)
        self.links = np.zeros((len(self.patches),) * 2)
        for link in project["links"]:
            self.links[self.patches.index(link["from"]), self.patches.index(link["to"])] = link["rate"]

    def growth(self):
        """The factor per step, and its standard error."""
        logs = np.zeros(self.count)
        for now in range(SETTLING + COUNTED):
            self.step(now)
            totals = self.x.sum(axis=(1, 2))
            if not totals.all():
                return 0.0, 0.0
            self.x /= totals[:, None, None]
            logs += np.log(totals) * (now >= SETTLING)
        factor = np.exp(logs.mean() / COUNTED)
        return factor, factor * logs.std() / COUNTED / np.sqrt(self.count)

    def step(self, now):
        condition = self.strike()
        self.x = self.grown(self.quality(), condition)
        self.manage(now + 1, early=True)
        moving = self.x * np.array([stage.get("dispersal", 1) for stage in self.stages])[:, None]
        self.x = np.maximum(self.x + moving @ self.links - moving * self.links.sum(axis=1), 0) * self.exists
        self.manage(now + 1, early=False)

    def quality(self):
        environment = self.project.get("environment")
        if not environment:
            return np.ones(self.count)
        leaving = {switch["from"]: switch["rate"] for switch in environment["switches"]}
        self.good ^= self.random.random(self.count) < np.where(self.good, leaving["good"], leaving["bad"])
        return np.where(self.good, environment["states"]["good"]["q"], environment["states"]["bad"]["q"])

    def strike(self):
        """Gives the multiplier of the rates in each history and patch."""
        condition = np.ones((self.count, len(self.patches)))
        for catastrophe, under in zip(self.project["catastrophes"], self.under, strict=True):
            shape = (self.count, len(self.patches) if catastrophe["reach"] == "local" else 1)
            hit = (self.random.random(shape) < catastrophe["rate"]) & np.isin(
                self.patches, catastrophe.get("patches", self.patches)
            )
            if "rates" in catastrophe:
                under |= hit
                condition *= np.where(under, catastrophe["rates"], 1)
                under &= self.random.random(shape) >= 1 / catastrophe["lasts"]
            else:
                by_stage = [catastrophe.get("class_factors", {}).get(name, 1) for name in self.names]
                self.x *= np.where(hit[:, None, :], catastrophe["numbers"] * np.array(by_stage)[:, None], 1)
        return condition

    def grown(self, quality, condition):
        """A catastrophe lowers the mean of a rate, and leaves its standard deviation."""
        patches = self.project["patches"]
        if self.project["model"] == "ceiling":
            return self.x * (condition * np.outer(quality, [_factor(patch["growth"]) for patch in patches]))[:, None, :]
        after, scale = np.zeros(self.x.shape), np.outer(quality, [patch["fecundity_factor"] for patch in patches])
        for source, stage in enumerate(self.stages):
            for target, name in enumerate(self.names):
                rate = condition * stage.get(f"survival/{name}", 0)
                if f"fecundity/{name}" in stage:
                    mean = condition * scale * _factor(stage[f"fecundity/{name}"])
                    rate = rate + self.drawn(mean, stage.get(f"fecundity_sd/{name}", 0)) * self.mated()
                after[:, target] += rate * self.x[:, source]
        return after

    def drawn(self, mean, deviation):
        spread = np.log1p((deviation * self.years / mean) ** 2)
        return mean * np.exp(np.sqrt(spread) * self.random.standard_normal(mean.shape) - spread / 2)

    def mated(self):
        mating = self.project["settings"].get("mating")
        if not mating:
            return 1.0
        females, males = (self.x[:, self.names.index(name)] for name in ("adult", "male"))
        return np.minimum(1, (2 if mating == "polygyny" else 1) * males / np.maximum(females, 1e-300))

    def manage(self, time, *, early):
        for event in self.project["timeline"]:
            is_due = time >= event["at"] and (time - event["at"]) % event.get("every", np.inf) == 0
            if not is_due or event.get("before_dispersal", False) != early or "above" in event:
                continue
            where = np.isin(self.patches, event["patches"]) & self.exists
            if event["kind"] == "lose":
                self.exists &= ~where
                self.x *= self.exists
            else:
                self.change_numbers(event, np.isin(self.names, event.get("classes", self.names))[:, None], where)

    def change_numbers(self, event, stages, where):
        chosen = self.x * stages
        here = chosen.sum(axis=1, keepdims=True)
        if event["kind"] == "release":
            self.x += _factor(event["amount"]) * here * stages / stages.sum() * where
            return
        if event.get("by") == "share":
            share = event["amount"]
        elif event.get("count_patches") == "all":
            wanted = _factor(event["amount"]) * here.sum(axis=2, keepdims=True)
            share = np.minimum(wanted, here) / np.maximum(here, 1e-300)
        else:
            share = 1.0  # a fixed number is all of a small population
        taken = chosen * share * where
        if event["kind"] == "translocate":
            target = self.patches.index(event["to"])
            taken *= self.exists[target]
            self.x[:, :, target] += event["survival"] * taken.sum(axis=2)
        self.x = np.maximum(self.x - taken, 0)
