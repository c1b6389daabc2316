"""Least-cost distances against scipy's Dijkstra and Graphab, their paths, and what results say of cost units."""

import csv
import json
from dataclasses import replace

import numpy as np
import pytest
import shapely
from pyproj import Geod
from scipy import ndimage, sparse
from scipy.sparse.csgraph import connected_components, dijkstra

from skerry.cli.main import main
from skerry.core import jobs, load, run, save
from skerry.core.editing import cost_units
from skerry.core.editing.models import new_project
from skerry.core.errors import CancelledError, InputError
from skerry.core.families import system_of
from skerry.core.figures.cost_paths import paths_of
from skerry.core.figures.landscape import map_figure
from skerry.core.numerics.kernels import Decay
from skerry.core.project.columns import Column
from skerry.core.project.geometry import distance_matrix
from skerry.core.project.landscape import Patches
from skerry.core.project.parts import Event, Kernel, Units
from skerry.core.random_runs.sampling import Weather
from skerry.core.raster.grid import Grid
from skerry.core.raster.least_cost import pairs, searcher
from skerry.core.raster.least_cost.measure import reach_for, with_cost_distances
from skerry.core.raster.least_cost.polygons import labels_of
from skerry.core.system.values import MEAN_DISTANCE


def measured(labels, costs, grid, reach=np.inf, dispersal=1.0):
    count = labels.max()
    rows, columns = np.array(ndimage.center_of_mass(labels > 0, labels, range(1, count + 1))).T
    ids, origin = tuple(str(row + 1) for row in range(count)), (grid.left, grid.top) if grid.geographic else None
    patches = Patches(ids, *grid.place(rows, columns), {"area": Column.full(count, 1.0)}, origin)
    project = replace(new_project("levins"), patches=patches, units=Units(length="m"))
    return with_cost_distances(replace(project, kernel=Kernel(mean_distance=dispersal)), labels, costs, grid, reach)


def by_scipy(labels, costs, grid):
    rows, columns = np.indices(costs.shape).reshape(2, -1)
    starts, ends, weights = [], [], []
    for down, right in ((0, 1), (1, 0), (1, 1), (1, -1)):
        one = np.flatnonzero((rows + down < grid.rows) & (columns + right >= 0) & (columns + right < grid.columns))
        other = one + down * grid.columns + right
        length = np.hypot(down * grid.dy, right * grid.dx)
        if grid.geographic:
            places = (*grid.place(rows[one], columns[one]), *grid.place(rows[other], columns[other]))
            length = Geod(ellps="WGS84").inv(*places)[2]
        weight = length * (costs.flat[one].astype(float) + costs.flat[other]) / 2
        for part, values in ((starts, one), (ends, other), (weights, weight)):
            part.extend(values[np.isfinite(weight)])
    graph = sparse.csr_array((weights, (starts, ends)), shape=(costs.size, costs.size))
    cells = [np.flatnonzero(labels == label + 1) for label in range(labels.max())]
    totals = [dijkstra(graph, directed=False, indices=each, min_only=True) for each in cells]
    return np.array([[total[each].min() for each in cells] for total in totals])


def landscape(seed, spread=1.5, barriers=0.3):
    generator = np.random.default_rng(seed)
    habitat = ndimage.binary_dilation(generator.random((36, 45)) < 0.02) | (generator.random((36, 45)) < 0.01)
    costs = generator.lognormal(1, spread, habitat.shape).astype(np.float32)
    costs[(generator.random(habitat.shape) < barriers) & ~habitat] = np.nan if seed % 2 else np.inf
    return ndimage.label(habitat)[0], costs


FLAT, GLOBE = Grid(36, 45, 1000, 5000, 30, 20), Grid(36, 45, 20, 70, 0.5, 0.25, geographic=True)


@pytest.mark.parametrize("grid", [FLAT, GLOBE])
@pytest.mark.parametrize(("seed", "spread", "barriers"), [(1, 0, 0), (2, 1.5, 0.3), (3, 6, 0.2), (4, 1, 0.65)])
def test_every_pair_within_the_limit_has_scipys_distance(grid, seed, spread, barriers):
    labels, costs = landscape(seed, spread, barriers)
    wanted = by_scipy(labels, costs, grid)
    for limit in (*(1.001 * np.quantile(wanted[np.isfinite(wanted) & (wanted > 0)], [0.05, 0.5, 0.9])), np.inf):
        project = measured(labels, costs, grid, limit)
        np.testing.assert_allclose(distance_matrix(project), np.where(wanted <= limit, wanted, np.inf), rtol=1e-8)
        assert project.least_cost.limit == (limit if limit < np.inf else None)


def test_workers_and_scarce_memory_do_not_change_a_distance(monkeypatch):
    labels, costs = landscape(2)
    with jobs.running(jobs.Job(workers=1)):
        wanted = distance_matrix(measured(labels, costs, FLAT, 1500))
    monkeypatch.setattr(pairs, "FRONT_CELLS", 600)
    monkeypatch.setattr(searcher, "FIRST_QUEUE", 4)
    with jobs.running(jobs.Job(workers=3)):
        assert np.array_equal(distance_matrix(measured(labels, costs, FLAT, 1500)), wanted)


def test_progress_is_reported_and_cancel_stops():
    shares, job = [], jobs.Job()
    job.on_progress = lambda share: (shares.append(share), share > 0.3 and job.cancel())
    with jobs.running(job), pytest.raises(CancelledError):
        measured(*landscape(2), FLAT)
    assert shares == sorted(shares)
    assert 0.3 < shares[-1] < 0.4


def test_paths_have_the_least_cost_and_join_all_that_can_be_joined():
    labels, costs = landscape(4, 1, 0.6)
    wanted, project = by_scipy(labels, costs, FLAT), measured(labels, costs, FLAT)
    drawn = np.zeros_like(wanted)
    for path in project.least_cost.paths:
        source, target = int(path.source), int(path.target)
        columns, rows = FLAT.in_cells(np.array(path.points)).astype(int).T
        assert labels[rows, columns][[0, -1]].tolist() == [source, target]
        assert np.isfinite(costs[rows, columns]).all()
        assert shapely.LineString(path.points).length <= path.length * (1 + 1e-8)
        assert path.cost == pytest.approx(wanted[source - 1, target - 1], rel=1e-8)
        drawn[source - 1, target - 1] = 1
    assert connected_components(drawn)[0] == connected_components(np.isfinite(wanted))[0]


def walled(gap):
    labels, costs = np.zeros((5, 7), int), np.full((5, 7), 4.0)
    labels[0, 0], labels[0, 6], costs[: 5 - gap, 3] = 1, 2, np.inf
    return labels, costs, Grid(5, 7, 0, 50, 10, 10)


def test_a_path_goes_round_a_wall_and_gives_the_ratio_of_cost_to_length():
    project, length = measured(*walled(gap=2)), 60 * np.sqrt(2)
    (path,) = project.least_cost.paths
    assert path.points == ((5, 45), (35, 15), (65, 45))
    assert (path.length, path.cost) == pytest.approx((length, 4 * length))
    assert cost_units.as_cost(project, 100) == pytest.approx(400 * np.sqrt(2), rel=1e-3)
    assert "about 17.7 m on the ground" in cost_units.doubt_about_length(project, 100).text
    assert cost_units.without_cost_word("0.05@20 cost·km") == ("0.05@20 km", True)
    assert cost_units.without_cost_word("20km") == ("20km", False)


def test_patches_that_nothing_joins_have_no_distance_and_no_conversion(tmp_path):
    save(measured(*walled(gap=0)), tmp_path / "apart.skerry")
    project = load(tmp_path / "apart.skerry")
    assert distance_matrix(project)[0, 1] == np.inf
    with pytest.raises(InputError, match="no route"):
        cost_units.as_cost(project, 1)


@pytest.mark.parametrize(
    ("cell", "cost", "message"), [((2, 1), 0, "0 in row 3, column 2"), ((0, 6), np.nan, r"leave 1 patch \('2'\)")]
)
def test_bad_costs_are_named(cell, cost, message):
    labels, costs, grid = walled(gap=2)
    costs[cell] = cost
    with pytest.raises(InputError, match=message):
        measured(labels, costs, grid)


def test_polygons_and_points_get_their_cells():
    def square(left, bottom, side):
        return np.array([[0, 0], [side, 0], [side, side], [0, side]], float) + np.array([left, bottom])

    def labels(x, y):
        outlines = {"ring": (square(0, 20, 30), square(10, 30, 10)), "tiny": (square(41, 1, 2),)}
        patches = Patches(("ring", "tiny", "point"), np.array([15, 42, x]), np.array([35, 2, y]), outlines=outlines)
        return labels_of(patches, Grid(5, 5, 0, 50, 10, 10))

    wanted = np.zeros((5, 5), int)
    wanted[:3, :3], wanted[1, 1], wanted[4, 4], wanted[0, 2] = 1, 0, 2, 3
    assert np.array_equal(labels(21.0, 49.0), wanted)
    with pytest.raises(InputError, match="'tiny' and 'point' lie in the same cells"):
        labels(48.0, 8.0)
    with pytest.raises(InputError, match=r"does not cover 1 patch \('point'\)"):
        labels(51.0, 8.0)


@pytest.fixture(scope="module")
def cut():
    return measured(*landscape(2), FLAT, reach_for(Decay("exponential", 100)), dispersal=100.0)


def test_results_state_cost_units_and_a_bound_that_holds(cut):
    result, model = run("analyze", cut), system_of(cut)
    assert any("100 cost·m, is cost × length" in note for note in result["notes"])
    assert not any("measured only" in warning for warning in result["warnings"])
    assert MEAN_DISTANCE.caption(cut) == "Mean dispersal distance (cost·m)"
    whole = system_of(measured(*landscape(2), FLAT, dispersal=100.0))
    assert 0 < whole.threshold.value - model.threshold.value <= model.kernel.cut_error


def test_dispersal_beyond_what_was_measured_warns(cut):
    def warns(project, command="analyze", **options):
        return any("measured only up to 921 cost·m" in each for each in run(command, project, **options)["warnings"])

    assert warns(replace(cut, kernel=Kernel(mean_distance=200.0)))
    assert warns(replace(cut, kernel=Kernel(mean_distance=100.0, shape="fat-tailed")))
    assert warns(cut, "threshold", vary=("kernel/mean_distance", 50, 500))
    assert not warns(cut, "threshold", vary=("kernel/mean_distance", 50, 120))
    farther = Event(name="Bolder", kind="trend", value="kernel/mean_distance", until=10, amount=300.0)
    assert warns(replace(cut, timeline=(farther,)), "simulate", until=0)


def test_a_fit_that_wants_more_than_was_measured_warns():
    labels, costs = landscape(2)
    project = measured(labels, costs, FLAT, reach=300.0, dispersal=30.0)
    patches, generator = project.patches, np.random.default_rng(1)
    for year in range(2001, 2007):  # occupancy that owes nothing to distance
        patches = patches.with_column(f"surveys/{year}", Column.of(generator.integers(2, size=len(patches)) * 1.0))
    result = run("fit", replace(project, patches=patches), fit_distance=True, choose=False, hold_out=0)
    assert result["estimates"]["mean_distance"]["value"] > 45
    assert any("measured only up to 300 cost·m" in warning for warning in result["warnings"])


def test_weather_is_shared_by_straight_distance(cut):
    plain = replace(cut, distances=None, cost_distances=False, least_cost=None)
    assert np.array_equal(Weather(cut, 0.3, 200).mixing, Weather(plain, 0.3, 200).mixing)


def test_paths_are_kept_drawn_and_exported(cut, tmp_path):
    saved, lines = tmp_path / "cut.skerry", tmp_path / "paths.geojson"
    save(cut, saved)
    assert load(saved).least_cost == cut.least_cost
    assert "Least-cost paths" in [layer.label for layer in map_figure(system_of(cut)).layers]
    main(["export", str(saved), "--paths", "-o", str(lines)])
    features, first = json.loads(lines.read_text(encoding="utf-8"))["features"], cut.least_cost.paths[0]
    assert len(features) == len(cut.least_cost.paths)
    assert features[0]["properties"]["cost distance"] == first.cost
    assert np.array_equal(features[0]["geometry"]["coordinates"], first.points)
    fewer = cut.keeping([row for row, name in enumerate(cut.patches.ids) if name != first.source])
    assert list(fewer.least_cost.paths) == [
        path for path in paths_of(cut) if first.source not in (path.source, path.target)
    ]


def test_graphabs_links(data):
    import rasterio

    folder = data / "graphab-simul50"
    with rasterio.open(folder / "rast_simul50.tif") as file:
        classes = file.read(1).astype(int)
    labels = ndimage.label(np.isin(classes, (0, 5)), np.ones((3, 3)))[0]
    kept = np.bincount(labels.ravel()) >= 200
    kept[0] = False
    labels, costs = (np.cumsum(kept) * kept)[labels], np.array([1.0, 5, 60, 40, 1000, 1])[classes]
    with (folder / "links_planar.csv").open() as file:
        links = {(row["ID2"], row["ID1"]): row for row in csv.DictReader(file)}
    wanted = np.array([100 * float(row["Dist"]) for row in links.values()])
    project = measured(labels, costs, Grid(600, 600, 0, 0, 100, 100), 1.001 * wanted.max())
    first, second = np.array(list(links), int).T - 1
    np.testing.assert_allclose(distance_matrix(project)[first, second], wanted, rtol=1e-7)
    shared = [path for path in project.least_cost.paths if (path.source, path.target) in links]
    assert len(shared) >= 79
    lengths = [float(links[path.source, path.target]["DistM"]) for path in shared]
    np.testing.assert_allclose([path.length for path in shared], lengths, rtol=1e-4)
