"""The Markov chain of environment states."""

import numpy as np

from skerry.core.arrays import Array, rows_where
from skerry.core.caching import cached_property
from skerry.core.errors import InputError, quoted, suggestion
from skerry.core.formula import claims
from skerry.core.formula.algebra import total
from skerry.core.formula.profile import Profile
from skerry.core.numerics.graphs import strong_groups
from skerry.core.project.columns import Column
from skerry.core.system.values import SWITCH_RATE, Values


class EnvironmentSwitching:
    """The states of the environment and the switches between them. A project without one has a single state."""

    def __init__(self, values: Values, most: float, discrete: bool = False) -> None:
        """`most` is the largest total population. In `discrete` time a rate is a chance in a step."""
        project, self.most = values.project, most
        environment = project.environment
        states = environment.states if environment else {"": {}}
        self.names = tuple(states)
        switches = environment.switches if environment else ()
        if not self.names:
            raise InputError("environment: it needs at least one state")
        for state, overrides in states.items():
            name = next((name for name in overrides if name not in project.parameters), None)
            if name is not None:
                hint = suggestion(name, project.parameters)
                raise InputError(f"environment state {quoted(state)}: there is no parameter {quoted(name)}{hint}")
        self.places = [f"environment, switch {quoted(f'{switch.source} → {switch.target}')}" for switch in switches]
        for place, switch in zip(self.places, switches, strict=True):
            name = next((name for name in (switch.source, switch.target) if name not in states), None)
            if name is not None:
                raise InputError(f"{place}: there is no state {quoted(name)}{suggestion(name, self.names)}")
            if switch.source == switch.target or self.places.count(place) > 1:
                raise InputError(f"{place}: a switch joins two different states, and stands once")
        self.source = np.array([self.names.index(switch.source) for switch in switches], np.int64)
        self.target = np.array([self.names.index(switch.target) for switch in switches], np.int64)
        self.rate = values.profile(Column.of(switch.rate for switch in switches), SWITCH_RATE, self.places.__getitem__)
        self.feedback = bool(self.rate.groups)
        """Whether a rate depends on the population."""
        found = claims.within(self.rate, -claims.ROUNDING, 1e300, n=(0.0, most))
        if found.fails.any():
            row = int(found.fails.argmax())
            with np.errstate(all="ignore"):
                value = self.rate(**found.point(row))[row]
            raise InputError(f"{self.places[row]}: it is {value:.4g}{found.witness(row)}")
        if discrete and switches:
            self._check_chances()

    def _check_chances(self) -> None:
        trees = [total(map(self.rate.tree, rows_where(self.source == state))) for state in range(len(self.names))]
        found = claims.within(Profile.of(trees), -np.inf, 1 + 1e-9, n=(0.0, self.most))
        if found.fails.any():
            row = int(found.fails.argmax())
            raise InputError(
                f"environment state {quoted(self.names[row])}: in discrete time a switch's rate is its chance in a "
                f"step, and those of leaving this state sum to more than 1{found.witness(row)}"
            )

    def rates_of_switches(self, totals: Array) -> Array:
        """The rates as [total, switch], or by switch alone if none depends on the population."""
        return self.rate(np.tile(totals[:, None], len(self.source))) if self.feedback else self.rate.fixed

    def rates(self, totals: Array) -> Array:
        """For each total population, the matrix [to, from] of switching rates."""
        matrices = np.zeros((len(totals), len(self.names), len(self.names)))
        matrices[:, self.target, self.source] = self.rates_of_switches(totals)
        return matrices

    @cached_property
    def when_rare(self) -> Array:
        """The rates [to, from] without a population."""
        return self.rates(np.zeros(1))[0]

    def stationary(self, total: float) -> Array:
        """The long-run share of time in each state, were the population to stay at this total."""
        rates = self.rates(np.array([total]))[0]
        closed = [rows for rows in strong_groups(rates) if not np.delete(rates[:, rows], rows, axis=0).any()]
        if len(closed) > 1:
            first, second = (quoted(self.names[rows[0]]) for rows in closed[:2])
            raise InputError(f"environment: no switches lead between the states {first} and {second}")
        balance = rates - np.diag(rates.sum(axis=0))
        balance[0] = 1
        shares = np.maximum(np.linalg.solve(balance, np.eye(len(rates))[0]), 0)
        return shares / shares.sum()

    @cached_property
    def leaving(self) -> Array:
        """A true bound on the rate of leaving each state."""
        return np.bincount(self.source, self.bounds, len(self.names))

    def visited(self, states: Array, picks: Array) -> Array:
        """The states [spell, run] that follow these, with `picks[switch, run]` from 0 to 1. No rate may use n."""
        order = np.argsort(self.source, kind="stable")
        source = self.source[order]
        sums = np.cumsum(self.bounds * (self.source == np.arange(len(self.names))[:, None]), axis=1)
        # The switches from state s share the line from s to s + 1. One that is never left may lead anywhere.
        ends = source + sums[source, order] / np.maximum(sums[source, -1], 1e-300)
        targets, picks = np.append(self.target[order], 0), np.minimum(picks, 1 - 1e-12)
        visited = np.empty((len(picks) + 1, len(states)), np.int64)
        visited[0] = states
        for number, pick in enumerate(picks):
            visited[number + 1] = targets[ends.searchsorted(visited[number] + pick, "right")]
        return visited

    @cached_property
    def bounds(self) -> Array:
        """A true bound on the rate of each switch."""
        edges = np.tile(np.linspace(0, self.most, 65)[:, None], len(self.source))
        with np.errstate(all="ignore"):
            high = self.rate.bounds((edges[:-1], edges[1:]), (0.0, 0.0))[1].max(axis=0)
        unbounded = rows_where(~np.isfinite(high))
        if unbounded:
            raise InputError(f"{self.places[unbounded[0]]}: the formula has no upper bound that we can find")
        return high
