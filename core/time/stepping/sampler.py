"""Random runs of any family in a changing world."""

import math
from collections.abc import Iterable

from skerry.core.arrays import Array
from skerry.core.errors import listed
from skerry.core.project.dates import ON_NUMBERS, dates
from skerry.core.project.parts import Event
from skerry.core.project.project import Project
from skerry.core.random_runs.sampling import EXTINCT_AT_ONCE
from skerry.core.system.sampler import Batch, Runs, Sampler
from skerry.core.time.disturbances.environment import EnvironmentSwitching
from skerry.core.time.stepping.constant_pieces import MOST_DRIFT
from skerry.core.time.stepping.flow_simulation import FlowSimulation
from skerry.core.time.stepping.map_simulation import MapSimulation
from skerry.core.time.stepping.restocking import planned_releases, release_remarks
from skerry.core.time.stepping.sampler_at_time import SamplerAtTime
from skerry.core.time.stepping.simulation import SimulationInputs
from skerry.core.time.values.model_at_time import CALM, ModelAtTime

MOST_COUNTS = 500_000  # in the states of a chunk
STOP_WORK, FLOW_STOP_WORK, BUILDING_WORK = 300, 700, 1500  # microseconds
LARGE = 300  # patches above which a plain system is slow to build


class ChangingSampler(Sampler):
    """Makes random runs of a changing model, with the family's own sampler for each moment."""

    def __init__(self, model: ModelAtTime, switching: EnvironmentSwitching, shares: Array) -> None:
        self.samplers, self.base = SamplerAtTime(model), model.base
        self.inputs, first = SimulationInputs(self.samplers, switching, shares), self.samplers.first
        self.method, self.warnings, self.notes = first.method, first.warnings, list(first.notes)
        self.holds_gil, self.lows_from = first.holds_gil, first.lows_from
        self.random_years = first.random_years or len(switching.names) > 1 or bool(model.project.catastrophes)
        if not _changes_settings(model):
            self.varies = first.varies

    def remarks(self, until: float, refills_until: float = math.inf) -> tuple[list[str], list[str]]:
        starts_empty = not (self.base.initial * self.samplers.model.present(0.0)).any()
        notes, warnings = release_remarks(self.samplers.model.project, until, refills_until, starts_empty=starts_empty)
        if self.samplers.held:
            notes.append(
                f"The formulas in t of {listed(map(str, self.samplers.held))} are held constant over short pieces "
                "of time. So the runs are close to exact, and not exact."
            )
        if not self.base.discrete and self.samplers.pieces.within_trends(until):
            notes.append(
                f"A trend is held constant over short pieces of time, in each of which it would move by at most "
                f"{MOST_DRIFT:.0%} of its size. So the runs are close to exact, and not exact."
            )
        released = len(planned_releases(self.samplers.model.project, until)) > 0
        own = [note.replace(EXTINCT_AT_ONCE, "") for note in self.notes] if released else self.notes
        return [*own, *notes], [*self.warnings, *warnings]

    def chunk_size(self, until: float) -> int:
        """A stop costs the same for one run as for many, and so does building a plain system."""
        samplers = self.samplers
        size = samplers.at(0.0, CALM, until).sampler.chunk_size(until) * (1 if self.base.discrete else 8)
        rebuilt_seasons = samplers.model.seasons(0.0).frozen if self.base.discrete else samplers.held
        rebuilds = samplers.pieces.trends or rebuilt_seasons
        if rebuilds and len(self.base.layout.patches) > LARGE:
            size = max(size, 100)
        return max(1, min(size, 1000, MOST_COUNTS // max(self.base.size, 1)))

    def work(self, until: float) -> float:
        samplers, size = self.samplers, self.base.size
        work = 1.2 * samplers.at(0.0, CALM, until).sampler.work(until)
        strikes = self._strike_rate(until) * until
        stops, width = until if self.base.discrete else strikes, size + len(samplers.processes.labels)
        work += len(dates(_on_numbers(samplers.model.project), until)) * 0.06 * size
        if samplers.builds_for_each_run:
            work += min(stops, 2 * strikes) * (1000 + 2 * size)
        if self.base.discrete:
            return work + stops * 0.05 * width
        return work + (self._random_stops(until) + len(samplers.pieces.edges(until))) * (1 + 0.1 * width)

    def overhead(self, until: float) -> float:
        """The runs stop in groups that share a plain system, and each piece of a trend has systems of its own."""
        samplers, states = self.samplers, len(self.inputs.switching.names)
        groups = states * (2 if samplers.model.project.catastrophes else 1)
        building = groups * BUILDING_WORK * bool(samplers.pieces.trends)
        if self.base.discrete:
            return until * (groups * STOP_WORK + building)
        # Between two dates, all the runs wait for the one that stops most often.
        edges = len(samplers.pieces.edges(until))
        return (edges + 3 * self._random_stops(until)) * states * FLOW_STOP_WORK + edges * building

    def _random_stops(self, until: float) -> float:
        """The strikes and the switches that one run meets."""
        return (self._strike_rate(until) + float(self.inputs.shares @ self.inputs.switching.leaving)) * until

    def _strike_rate(self, until: float) -> float:
        return float(self.samplers.at(0.0, CALM, until).striking.sum())

    def total(self, x: Array) -> Array:
        return self.samplers.first.total(x)

    def run(self, batch: Batch) -> Runs:
        return (MapSimulation if self.base.discrete else FlowSimulation)(self.inputs, batch, self.shifts).finished()


def _on_numbers(project: Project) -> list[Event]:
    return [event for event in project.timeline if event.kind in ON_NUMBERS]


def _changes_settings(model: ModelAtTime) -> bool:
    """Whether a setting may get a new value during a run, other than by a catastrophe's multiplier of all rates."""
    project = model.project
    addresses = [event.value for event in project.timeline] + [each.value for each in project.catastrophes]
    return bool(project.environment or model.seasons(0.0).frozen) or not spare_the_settings(addresses)


def spare_the_settings(addresses: Iterable[str]) -> bool:
    """Whether these are all of values of patches or links. An empty one names no value."""
    return all(address.startswith(("patches/", "links/")) for address in addresses if address)
