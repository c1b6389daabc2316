"""A family with two stages in each patch, written from the architecture page. Nothing else knows of it."""

import numpy as np

from skerry.core.numerics import matrices
from skerry.core.random_runs.offspring import NOISE_SETTINGS, SURVIVAL, OffspringSampler
from skerry.core.solving.answers import Assumption, Theorem, Threshold
from skerry.core.system.capabilities import MatrixThreshold
from skerry.core.system.family import Classes, Family, Field
from skerry.core.system.system import System
from tests.helpers import document


class Toy(System, MatrixThreshold):
    """Stages are projected by one matrix, thinned by crowding, and then spread along the links."""

    discrete = True

    def __init__(self, project):
        super().__init__(project, TOY)
        links, count = project.links, len(project.patches)
        moves = matrices.assemble(count, links.target, links.source, self.values.link_profile().fixed, 1.0)
        self.matrix = np.kron(self.values.between_classes("yield"), matrices.dense(moves))
        self.capacity = self.layout.spread(self.values.patch("capacity"))
        self.initial, self.upper = self.values.class_patch("initial").ravel(), np.full(self.size, np.inf)
        self.extent = 10 * self.capacity

    def thinning(self, x):
        return 1 / (1 + self.layout.spread(self.layout.per_patch(x)) / self.capacity)

    def rule(self, x, t=0.0):
        return matrices.apply(self.matrix, x * self.thinning(x))

    def jacobian(self, x, t=0.0):
        kept, together = self.thinning(x), self.layout.patch_of[:, None] == self.layout.patch_of
        return self.matrix @ (np.diag(kept) - (x * kept**2 / self.capacity)[:, None] * together)

    def find_threshold(self):
        return Threshold(self.perron.value, 1.0, "Growth factor λ", error=self.perron.error)

    def elasticities(self):
        return self.perron.diagonal_elasticities

    def find_theorem(self):
        return Theorem("With λ < 1 all die out.", (Assumption("λ is below 1", self.threshold.side < 0),))

    def sampler(self):
        return ToySampler(self)


class ToySampler(OffspringSampler):
    def recruits(self, x, weather, living):
        return np.maximum(self.system.rule(x) * weather - living, 0)


TOY = Family(
    name="toy",
    label="Two stages",
    summary="Young and adults share each patch.",
    source="None.",
    equations=(),
    build=Toy,
    theorems_cover="capacity survival yield noise noise_distance",
    patch_fields=(Field("capacity", "Capacity", 50.0, "Halves growth.", positive=True, role="capacity"), SURVIVAL),
    link_field=Field("rate", "Migration", 0.1, "Arrivals per individual."),
    settings=NOISE_SETTINGS,
    classes=Classes(
        noun="stage",
        key="life_stages",
        patch_key="by_stage",
        first=("young", "adult"),
        patch_fields=(Field("initial", "Start", 5.0, "The number at time 0."),),
        pair_fields=(Field("yield", "Yield", 0.6, "What one of this stage leaves in the other.", role="helps"),),
    ),
    size_field="capacity",
)


def toy_document(seed, size):
    draw = np.random.default_rng(seed).uniform
    fecundity = draw(0.05, 1.6)
    patches = [{"capacity": draw(20, 80), "by_stage": {"young": {"initial": row % 5 + 3}}} for row in range(size)]
    links = [(i, j, draw(0.08, 0.4) / size) for i in range(size) for j in range(size) if i != j and draw() < 0.6]
    stages = [
        {"id": "young", "yield/young": 0.1, "yield/adult": 0.5},
        {"id": "adult", "yield/young": fecundity, "yield/adult": 0.6},
    ]
    return document("toy", patches, links, life_stages=stages)
