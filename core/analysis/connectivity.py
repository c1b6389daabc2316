"""A project's landscape as the networks of the connectivity indices PC and IIC."""

import hashlib
from dataclasses import dataclass

import numpy as np

from skerry.core import jobs
from skerry.core.arrays import Array, rows_where
from skerry.core.errors import InputError, listed, quoted
from skerry.core.numerics.connectivity import Index, Network, shortest_lengths
from skerry.core.numerics.kernels import Decay
from skerry.core.project.candidates import Candidate
from skerry.core.project.geometry import Space, distance_matrix
from skerry.core.system.system import System
from skerry.core.system.values import Moment, Values

BYTES_PER_PAIR = 110  # about fourteen dense matrices at the peak
INCLUSIVE = 1 + 1e-12  # a distance that equals the limit still does after a change of units
KEPT_UP_TO = 3000  # patches up to which the last best probabilities are kept
_last_factors: dict[bytes, Array] = {}


@dataclass(frozen=True, eq=False)
class Habitat:
    """What the indices see of a project, at time 0."""

    areas: Array
    has_areas: bool
    """If not, each patch counts as 1."""
    decay: Decay | None
    """None where the links' rates stand for probabilities."""
    pairs: Array
    """[from, to]: distances, or without a `decay` probabilities."""
    between_centres: bool

    def network(self, index: Index, link_within: float = 0.0) -> Network:
        weights = self.weights(index, self.pairs, link_within)
        np.fill_diagonal(weights, np.inf)
        exponential = self.decay is not None and self.decay.shape == "exponential"
        return Network(index, weights, straight=index == "pc" and exponential and self.between_centres)

    def weights(self, index: Index, pairs: Array, link_within: float) -> Array:
        if index == "iic":
            return np.where(pairs <= link_within * INCLUSIVE if self.decay else pairs > 0, 1.0, np.inf)
        with np.errstate(divide="ignore", over="ignore"):
            if self.decay is None:
                return np.abs(np.log(pairs))
            match self.decay.shape:  # −ln of the kernel, in forms that do not underflow
                case "exponential":
                    return pairs / self.decay.scale
                case "gaussian":
                    return (pairs / self.decay.scale) ** 2 / np.pi
            return np.abs(np.log(self.decay(pairs)))


def habitat_of(system: System, mean_dispersal: float | None = None) -> Habitat:
    """`mean_dispersal` sets an exponential kernel in place of the project's own."""
    project, size = system.project, len(system.project.patches)
    jobs.require_memory(BYTES_PER_PAIR * size**2, f"the connectivity of {size:,} patches", "use fewer patches")
    values = Values(Moment.of(project, 0.0), system.family)
    areas = values.patch("area")
    missing = rows_where(np.isnan(areas))
    if 0 < len(missing) < size:
        names = listed(quoted(project.patches.ids[row]) for row in missing)
        raise InputError(f"the indices weigh patches by area, and there is none for {names}")
    areas = np.nan_to_num(areas, nan=1.0)
    if not 0 < areas.max(initial=0) < 1e100 or areas.max() < 1e-100:
        raise InputError("the indices need a largest area between 1e-100 and 1e100")
    if mean_dispersal is not None and not 0 < mean_dispersal < np.inf:
        raise InputError(f"the mean dispersal distance is {mean_dispersal:g}, and must be above 0")
    decay = values.decay() if mean_dispersal is None else Decay("exponential", mean_dispersal)
    if decay is None:
        return Habitat(areas, not missing, None, _link_probabilities(values), between_centres=False)
    distances = np.ascontiguousarray(distance_matrix(project).T)
    return Habitat(areas, not missing, decay, distances, between_centres=project.distances is None)


def _link_probabilities(values: Values) -> Array:
    project = values.project
    advice = "give the connectivity study a mean dispersal distance (--mean-dispersal), or use a model with a kernel"
    if not len(project.links) or values.family.link_field is None:
        raise InputError(f"PC needs a kernel or links, and this project has neither: {advice}")
    profile = values.link_profile().frozen(0.0)
    unfit = rows_where(profile.uses("n") | ~((profile.fixed >= 0) & (profile.fixed <= 1)))
    if unfit:
        raise InputError(f"{values.link_place(unfit[0])}: PC needs a fixed probability, at most 1; or {advice}")
    probabilities = np.zeros((len(project.patches),) * 2)
    probabilities[project.links.source, project.links.target] = profile.fixed
    return probabilities


def equivalent_area(system: System) -> float:
    """EC(PC). A plan asks for it many times, mostly with only the areas changed."""
    habitat = habitat_of(system)
    network = habitat.network("pc")
    key = hashlib.sha256(network.weights.tobytes()).digest()
    factors = _last_factors.get(key)
    if factors is None:
        factors = network.factors(shortest_lengths(network))
        _last_factors.clear()
        if len(factors) <= KEPT_UP_TO:
            _last_factors[key] = factors
    return float(np.sqrt(habitat.areas @ factors @ habitat.areas))


def candidate_distances(system: System, candidate: Candidate) -> tuple[Array, Array]:
    """To each patch and from each, with infinity where none is known."""
    project, patches = system.project, system.project.patches
    if project.distances is None and candidate.place is not None:
        space = Space(project)
        point = space.embed(np.array(candidate.place[:1]), np.array(candidate.place[1:]))
        straight = space.along_ground(np.linalg.norm(space.points - point, axis=1))
        return straight, straight
    outward, inward = candidate.distances_back | candidate.distances, candidate.distances | candidate.distances_back
    unknown = [name for name in outward if name not in patches.index]
    if unknown:
        raise InputError(f"candidate {quoted(candidate.id)}, distances: there is no patch {quoted(unknown[0])}")
    there, back = (np.array([table.get(name, np.inf) for name in patches.ids]) for table in (outward, inward))
    return there, back


def habitat_notes(system: System, habitat: Habitat) -> list[str]:
    project, notes = system.project, list[str]()
    if habitat.decay and len(project.links):
        notes.append("The indices use distances only: the project's links and corridors play no part in them.")
    if not system.autonomous:
        notes.append("The indices use every patch, with its values at time 0. They ignore changes through time.")
    return notes


def habitat_warnings(habitat: Habitat) -> list[str]:
    warnings = []
    if not habitat.has_areas:
        warnings.append("The patches have no areas, so each counts as 1 in the connectivity indices.")
    if habitat.decay is None:
        warnings.append("There is no kernel, so PC takes each link's rate for the probability of a direct move.")
    return warnings
