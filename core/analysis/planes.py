"""Maps over two parameters, refined from coarse to fine, and orbit diagrams over one."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from skerry.core import jobs
from skerry.core.analysis.measures import Measure, Scan, Span, require_constant
from skerry.core.analysis.orbits import CHAOTIC, FAILED, MapRule, find_periods, lyapunov_exponents, plain_rounds
from skerry.core.arrays import Array
from skerry.core.editing.addresses import tied, with_values
from skerry.core.errors import InputError
from skerry.core.families import system_of
from skerry.core.parallel import run_chunks
from skerry.core.project.address import FACTOR
from skerry.core.project.project import Project
from skerry.core.system.capabilities import Spelled, Variants
from skerry.core.system.system import System
from skerry.core.system.values import Values

COMPILED_LIMIT = 12  # patches


def _each_system(system: System, parameters: dict[str, Array]) -> list[System]:
    rows = zip(*(values.tolist() for values in parameters.values()), strict=True)
    return [system_of(system.project.with_parameters(dict(zip(parameters, row, strict=True)))) for row in rows]


def _step_of(system: System, parameters: dict[str, Array]) -> MapRule:
    """The map with each row's own parameters, by the family's shortcut if it has one."""
    shortcut = Variants.of(system)
    if shortcut:
        return shortcut.variants(parameters)
    systems = _each_system(system, parameters)
    return lambda x: np.array([each.rule(state) for each, state in zip(systems, x, strict=True)])


def _starts(system: System, parameters: dict[str, Array]) -> Array:
    if not system.discrete:
        raise InputError("periods and orbit diagrams are for models in discrete time")
    require_constant(system, "periods and orbit diagrams")
    if system.layout.classes:
        return np.array([each.initial for each in _each_system(system, parameters)])
    return Values(system.project, system.family, parameters).patch("initial")


@dataclass(frozen=True)
class _Periods:
    system: System
    names: tuple[str, str]

    def __call__(self, points: Array) -> Array:
        def parameters(rows: Array | slice) -> dict[str, Array]:
            return dict(zip(self.names, points[rows].T, strict=True))

        starts = _starts(self.system, parameters(slice(None)))
        rounds = plain_rounds(lambda rows: _step_of(self.system, parameters(rows)))
        # A kernel is spelled out as numbers, which would freeze any parameter in it.
        if self.system.size <= COMPILED_LIMIT and Spelled.of(self.system) and not self.system.family.uses_kernel:
            from skerry.core.analysis.fast_orbits import CompiledRounds

            rounds = CompiledRounds(self.system, parameters(slice(None)))
        periods = find_periods(rounds, starts)[0]
        return np.where(periods == FAILED, np.nan, periods)


class ParameterMap:
    def __init__(self, project: Project, across: Span, up: Span, measure: Measure, cells: int) -> None:
        for span in (across, up):
            span.check(project)
        if across.name == up.name or not 2 <= cells <= 2000:
            raise InputError("a map needs two different parameters, and from 2 to 2,000 points a side")
        self.project, self.across, self.up, self.measure, self.cells = project, across, up, measure, cells
        self.x, self.y = (np.linspace(span.low, span.high, cells) for span in (across, up))
        row, column = np.divmod(np.arange(cells**2), cells)
        # Each cell is first needed at the coarsest stride that divides both its indices.
        stride = np.gcd(np.gcd(row, column), 16)
        self._order = np.argsort(-stride, kind="stable")
        self._points = np.column_stack([self.x[column], self.y[row]])[self._order]
        self._results, self._done = np.full(cells**2, np.nan), 0
        self.notes: list[str] = []

    def fill(self) -> Iterator[float]:
        """Yields the share done."""
        names, system = (self.across.name, self.up.name), system_of(self.project)
        if self.measure.kind == "period" and self._every_corner_is_valid(system):
            project, parameters = self.project, dict[str, str]()
            # As in `with_values`, a factor also acts on the value that the other axis sets.
            for span in sorted((self.across, self.up), key=lambda span: span.name.startswith(FACTOR)):
                project, parameters[span.name] = tied(project, span.name, span.low)
            across, up = (parameters[name] for name in names)
            size = max(16, min(len(self._points) // 4 + 1, 20_000 // max(system.size, len(self.project.links), 1)))
            tasks = [self._points[at : at + size] for at in range(0, len(self._points), size)]
            for periods in run_chunks(_Periods(system_of(project), (across, up)), tasks):
                self._results[self._done : self._done + len(periods)] = periods
                self._done += len(periods)
                yield self._done / len(self._points)
            failed = int(np.isnan(self._results).sum())
            self.notes = [f"At {failed:,} points a formula overflowed or went negative."] if failed else []
            return
        scan = Scan(self.project, names, self._points, [self.measure])
        self._results = scan.results[:, 0]
        for share in scan.fill():
            self._done = scan.done
            yield share
        self.notes = scan.notes

    def _every_corner_is_valid(self, system: System) -> bool:
        """All rows of a batch stand or fall together, so a range with impossible values goes point by point."""
        if not system.discrete:
            raise InputError("periods are for models in discrete time")
        try:
            for x in (self.across.low, self.across.high):
                for y in (self.up.low, self.up.high):
                    system_of(with_values(self.project, {self.across.name: x, self.up.name: y}))
        except InputError:
            return False
        return True

    def picture(self) -> Array:
        """[y, x]. A cell that is not computed yet shows the nearest coarser one."""
        values, known = np.full((self.cells, self.cells), np.nan), np.zeros((self.cells, self.cells), bool)
        values.flat[self._order], known.flat[self._order[: self._done]] = self._results, True
        picture = np.full(values.shape, np.nan)
        for stride in (16, 8, 4, 2, 1):
            coarse = np.ix_(*[np.arange(self.cells) // stride * stride] * 2)
            picture = np.where(known[coarse], values[coarse], picture)
        return picture


@dataclass(frozen=True)
class OrbitDiagram:
    values: Array
    levels: Array
    """[value, step]: late in the orbit."""
    exponents: Array
    growing: Array
    resting: Array

    @property
    def chaotic(self) -> Array:
        """Differences also grow in an orbit that runs away, and round one that sits on an unstable point."""
        return (self.exponents > CHAOTIC) & ~self.growing & ~self.resting


def orbit_diagram(project: Project, span: Span, measure: Measure, points: int) -> OrbitDiagram:
    span.check(project)
    for end in (span.low, span.high):
        span.system(project, end)
    project, name = tied(project, span.name, span.low)
    system = system_of(project.with_parameters({name: span.low}))
    values = np.linspace(span.low, span.high, points)
    x, step = _starts(system, {name: values}), _step_of(system, {name: values})
    levels, totals, resting = [], [], np.ones(points, bool)
    with np.errstate(all="ignore"):
        for count in range(1100):
            if not count % 50:
                jobs.progress(count / 2500)
            before, x = x, step(x)
            if count >= 1000:
                levels.append(measure.level(system, x))
                resting &= np.isclose(x, before, rtol=1e-9, atol=0).all(axis=1)
            if count // 100 in (5, 10):
                totals.append(x.sum(axis=1))
        growing = np.min(totals[100:], axis=0) > 2 * np.max(totals[:100], axis=0)
    return OrbitDiagram(values, np.array(levels).T, lyapunov_exponents(step, x, 600), growing, resting)
