"""The parameters and the catastrophes of many histories, straight from the manual."""

import functools

import numpy as np


@functools.cache
def _compiled(text):
    return compile(text.replace("if(", "where("), "formula", "eval")


def value(formula, **variables):
    """Of a number, or of one of the generator's own formulas."""
    return eval(_compiled(formula), {"where": np.where}, variables) if isinstance(formula, str) else formula


class World:
    """Time moves in ticks: a map's steps, or equal parts of a flow's unit of time."""

    def __init__(self, project, count, random, tick):
        self.project, self.count, self.random, self.tick = project, count, random, tick
        self.patches = [patch["id"] for patch in project["patches"]]
        self.is_good = np.zeros(count, bool)
        shape = (len(project["catastrophes"]), count, len(self.patches))
        self.under, self.calm_steps = np.zeros(shape, bool), np.full(shape, 99)

    def start_at_random(self):
        """Draw the first state of the environment by the share of time that each has."""
        if "environment" in self.project:
            leaving = {switch["from"]: switch["rate"] for switch in self.project["environment"]["switches"]}
            self.is_good = self.random.random(self.count) < leaving["bad"] / (leaving["bad"] + leaving["good"])

    def parameters(self, t):
        """q and h in each history: after the trends, in the state of the environment, and under the spells."""
        values = {name: np.full(self.count, number, float) for name, number in self.project["parameters"].items()}
        for trend in (event for event in self.project["timeline"] if event["kind"] == "trend"):
            done = np.clip((t - trend["at"]) / 4, 0, 1) if "until" in trend else t >= trend["at"]
            values["q"] *= 1 + done * (trend["amount"] - 1)
        for state, overrides in self.project.get("environment", {"states": {}})["states"].items():
            for name, number in overrides.items():
                values[name][self.is_good == (state == "good")] = number
        for catastrophe, under in zip(self.project["catastrophes"], self.under, strict=True):
            if "value" in catastrophe:
                values[catastrophe["value"][-1]][under[:, 0]] *= catastrophe["factor"]
        return values

    def condition(self):
        """[history, patch]: what the spells multiply the rates by."""
        factors = np.ones((self.count, len(self.patches)))
        for catastrophe, under in zip(self.project["catastrophes"], self.under, strict=True):
            factors *= np.where(under, catastrophe.get("rates", 1), 1)
        return factors

    def _luck(self, catastrophe):
        return self.random.random((self.count, len(self.patches) if catastrophe["reach"] == "local" else 1))

    def _chance(self, rate, back):
        """That a process of two states has left its state after one tick, if it returns at the rate `back`."""
        return rate if self.tick == 1 else rate / (rate + back) * -np.expm1(-(rate + back) * self.tick)

    def strike(self, stages):
        """Gives the share that survives, as [history, stage, patch]."""
        spared = np.ones((self.count, len(stages), len(self.patches)))
        for catastrophe, under, calm in zip(self.project["catastrophes"], self.under, self.calm_steps, strict=True):
            exposed = np.isin(self.patches, catastrophe.get("patches", self.patches))
            if "lasts" in catastrophe and self.tick < 1:
                begins, ends = catastrophe["rate"], 1 / catastrophe["lasts"]
                under ^= self._luck(catastrophe) < np.where(
                    under, self._chance(ends, begins), self._chance(begins, ends)
                )
                continue
            recovery = np.array(catastrophe.get("recovery", [1]))
            chance = catastrophe["rate"] * self.tick * recovery[np.minimum(calm, len(recovery) - 1)]
            hit = (self._luck(catastrophe) < chance) & exposed
            calm[:] = np.where(hit, 0, calm + 1)
            under |= hit & ("lasts" in catastrophe)
            by_stage = [catastrophe.get("class_factors", {}).get(name, 1) for name in stages]
            spared *= np.where(hit[:, None, :], catastrophe.get("numbers", 1) * np.array(by_stage)[:, None], 1)
        return spared

    def turn(self):
        """A map's spells may end, and the environment may switch."""
        for catastrophe, under in zip(self.project["catastrophes"], self.under, strict=True):
            if "lasts" in catastrophe and self.tick == 1:
                under &= self._luck(catastrophe) >= 1 / catastrophe["lasts"]
        if "environment" in self.project:
            leaving = {switch["from"]: switch["rate"] for switch in self.project["environment"]["switches"]}
            good, bad = leaving["good"], leaving["bad"]
            chances = np.where(self.is_good, self._chance(good, bad), self._chance(bad, good))
            self.is_good ^= self.random.random(self.count) < chances
