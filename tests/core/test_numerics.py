"""Fast paths against plain ones."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

from skerry.core import NumericalError, run
from skerry.core.errors import TooLargeError
from skerry.core.families import system_of
from skerry.core.numerics.integrate import integrate
from skerry.core.numerics.kernels import Decay, kernel_matrix
from skerry.core.numerics.perron import Perron
from skerry.core.numerics.removal import without_each
from skerry.core.project.geometry import distance_matrix
from skerry.core.project.landscape import Patches
from tests.helpers import ceiling, project


def scattered(count, width, **more):
    generator = np.random.default_rng(0)
    rows = zip(*generator.random((2, count)) * width, generator.lognormal(0, 0.5, count), strict=True)
    return project("levins", [{"x": x, "y": y, "area": area} for x, y, area in rows], **more)


@pytest.mark.parametrize("size", [2, 300])
def test_the_leading_eigenvalue_is_the_positive_one(size):
    half = np.random.default_rng(0).random((size // 2, size // 2))
    matrix = np.block([[0 * half, half], [2 * half, 0 * half]])
    perron = Perron(matrix if size < 100 else sparse.csr_array(matrix))
    assert perron.value == pytest.approx(np.linalg.eigvals(matrix).real.max())
    assert (perron.vectors[1] > 0).all()


def test_a_long_one_way_ring():
    rates = np.random.default_rng(0).uniform(0.5, 1.5, 2000)
    matrix = sparse.csr_array((rates, (np.roll(np.arange(2000), -1), np.arange(2000))))
    assert Perron(matrix).value == pytest.approx(np.exp(np.log(rates).mean()), rel=1e-9)


def test_identical_separate_pairs_tie_and_say_so():
    for model in (
        ceiling(np.kron(np.eye(2), [[1, 0.1], [0.1, 1]])).project,
        project("levins", [{}, {}, {"x": 100}, {"x": 101}], kernel={}),
    ):
        found = run("rank", model, by="threshold")
        assert [patch["contribution"] for patch in found["patches"].values()] == pytest.approx([0.25] * 4)
        assert any("groups tie" in note for note in found["notes"])


@pytest.mark.parametrize(
    ("shape", "width"),
    [("exponential", 60), ("exponential", 20_000), ("gaussian", 40), ("fat-tailed", 40), ("range", 12)],
)
def test_the_cut_kernel_stays_within_its_stated_error(shape, width):
    landscape = scattered(700, width, kernel={"shape": shape})
    model, area = system_of(landscape), landscape.patches.column("area").numbers
    full = np.outer(area, area) * Decay(shape, 1.0)(distance_matrix(landscape)) * (1 - np.eye(700))
    wanted = np.linalg.eigvalsh(full)[-1]
    assert model.threshold.value == pytest.approx(wanted, rel=1e-7)
    assert wanted - model.threshold.value <= model.kernel.cut_error + 1e-12 * wanted
    p = np.ones(700)
    for _ in range(4000):
        p = full @ p / (0.2 + full @ p)
    assert model.largest == pytest.approx(p, abs=1e-5)


def test_a_kernel_too_large_for_memory_is_refused_with_the_estimate():
    x, y = np.random.default_rng(0).random((2, 400_000))
    crowded = replace(project("levins", []), patches=Patches(tuple(map(str, range(len(x)))), x, y))
    with pytest.raises(TooLargeError, match=r"needs about 2,240\.0 GB.*shorten the dispersal"):
        kernel_matrix(crowded, Decay("exponential", 1.0), np.ones(len(x)))


@pytest.mark.parametrize("symmetric", [True, False])
def test_removal_matches_one_solve_for_each_patch(symmetric):
    matrix = system_of(scattered(130, 40, kernel={})).perron.matrix.toarray()
    matrix *= 1 if symmetric else np.random.default_rng(1).uniform(0.5, 1.5, matrix.shape)
    plain = [np.linalg.eigvals(np.delete(np.delete(matrix, row, 0), row, 1)).real.max() for row in range(130)]
    assert without_each(Perron(sparse.csr_array(matrix), symmetric=symmetric)) == pytest.approx(plain, rel=1e-9)


def test_a_solver_that_diverges_says_so():
    with pytest.raises(NumericalError, match="gave up"):
        integrate(lambda x, t: x**2, np.ones(1), np.linspace(0, 2, 9))


@pytest.mark.parametrize("longitudes", [(24, 25), (179.5, -179.5)])
def test_degrees_are_measured_on_the_globe(longitudes):
    patches = [{"x": None, "y": None, "lon": lon, "lat": 60} for lon in longitudes]
    distance = -100 * math.log(system_of(project("levins", patches, kernel={"mean_distance": 100})).threshold.value)
    assert round(distance, 1) in (55.6, 55.7, 55.8)
