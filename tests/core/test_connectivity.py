"""PC and IIC against a check by hand, a plain implementation and Conefor's own tables."""

import csv
import math
from dataclasses import replace

import numpy as np
import pytest

from skerry.core import InputError, jobs, run
from skerry.core.analysis.agreement import ranks_of
from skerry.core.editing.actions import action_for_each
from skerry.core.editing.patches import remove_patches, rename_patches
from skerry.core.errors import CancelledError
from skerry.core.io.project_reader import from_text
from skerry.core.io.project_writer import to_text
from skerry.core.numerics.connectivity import Network, gains, importance, shortest_lengths
from skerry.core.studies import STUDIES
from tests.helpers import imported, project

NODES, PAIRS = "1 1\n2 2\n3 3\n", "1 2 100\n2 3 100\n1 3 300\n"
STUDY = STUDIES["connectivity"]


def conefor(nodes=NODES, pairs=PAIRS, mean_dispersal="0.5@100m"):
    options = {"layout": "conefor", "link_values": "distance", "length_unit": "m", "area_unit": "m2"}
    return imported(nodes, "levins", links=pairs, mean_dispersal=mean_dispersal, **options).project


def plain(index, weights, areas):
    """The numerator, by Floyd and Warshall."""
    lengths = weights.copy()
    np.fill_diagonal(lengths, 0)
    for middle in range(len(areas)):
        lengths = np.minimum(lengths, lengths[:, middle, None] + lengths[middle])
    return areas @ (np.exp(-lengths) if index == "pc" else 1 / (1 + lengths)) @ areas


def without(weights, areas, node):
    return np.delete(np.delete(weights, node, 0), node, 1), np.delete(areas, node)


def random_network(kind, index, seed):
    random = np.random.default_rng(seed)
    size = int(random.integers(2, 16))
    points = random.integers(0, 4, (size, 2)) if seed % 2 else 4 * random.random((size, 2))
    gaps = np.linalg.norm(points[:, None] - points, axis=-1)
    weights = {
        "centres": gaps,
        "touching": np.maximum(gaps - 1, 0),
        "squared": gaps**2,
        "ties": random.integers(0, 4, (size, size)).astype(float),
        "apart": np.where(gaps < 1.5, gaps, np.inf),
        "one-way": np.where(random.random((size, size)) < 0.3, random.random((size, size)), np.inf),
    }[kind]
    weights = np.where(weights <= 1, 1.0, np.inf) if index == "iic" else weights
    np.fill_diagonal(weights, np.inf)
    return Network(index, weights, straight=(kind, index) == ("centres", "pc")), random.lognormal(0, 1, size)


@pytest.mark.parametrize("index", ["pc", "iic"])
@pytest.mark.parametrize("kind", ["centres", "touching", "squared", "ties", "apart", "one-way"])
def test_the_fast_method_equals_solving_again(kind, index):
    for seed in range(12):
        network, areas = random_network(kind, index, seed)
        weights, found, size = network.weights, importance(network, areas), len(areas)
        whole = plain(index, weights, areas)
        assert found.numerator == pytest.approx(whole, rel=1e-12)
        np.testing.assert_array_equal(shortest_lengths(network), found.lengths)
        rest = np.array([plain(index, *without(weights, areas, node)) for node in range(size)])
        np.testing.assert_allclose(found.nodes.whole, 100 * (1 - rest / whole), atol=1e-10)
        emptied = np.array([plain(index, weights, areas * (np.arange(size) != node)) for node in range(size)])
        np.testing.assert_allclose(found.nodes.connector, 100 * (emptied - rest) / whole, atol=1e-10)
        links = np.zeros((size, size))
        for one, other in zip(*np.tril_indices(size, -1), strict=True):
            cut = weights.copy()
            cut[one, other] = cut[other, one] = np.inf
            links[one, other] = 100 * (1 - plain(index, cut, areas) / whole)
        np.testing.assert_allclose(found.links, links, atol=1e-10)

        fewer = replace(network, weights=weights[1:, 1:])
        before = importance(fewer, areas[1:])
        gain = gains(fewer, areas[1:], before, areas[:1], weights[:1, 1:], weights.T[:1, 1:])
        assert gain.whole[0] == pytest.approx(100 * (whole / rest[0] - 1), rel=1e-10)


def test_chunks_and_workers_change_nothing_and_cancel_stops_them():
    points = np.random.default_rng(1).random((130, 2)) * 11
    gaps, areas = np.linalg.norm(points[:, None] - points, axis=-1), np.linspace(1, 3, 130)
    np.fill_diagonal(gaps, np.inf)
    shares = []
    with jobs.running(jobs.Job(on_progress=shares.append, workers=2)):
        shortcut = importance(Network("pc", gaps, straight=True), areas)
        assert len(shares) > 1 and shares == sorted(shares) and shares[-1] == 1
        searched = importance(Network("pc", gaps), areas)
    np.testing.assert_allclose(shortcut.nodes.whole, searched.nodes.whole, atol=1e-10)
    np.testing.assert_allclose(shortcut.links, searched.links, atol=1e-10)
    job = jobs.Job(on_progress=lambda share: job.cancel(), workers=1)
    with jobs.running(job), pytest.raises(CancelledError):
        importance(Network("pc", gaps), areas)


def test_the_check_by_hand():
    found = run("connectivity", conefor(), link_within=100, landscape_area=10)
    assert (found["ec_pc"] ** 2, found["ec_iic"] ** 2) == pytest.approx((23.5, 24))
    assert (found["pc"], found["iic"]) == pytest.approx((0.235, 0.24))
    middle = found["patches"]["2"]
    assert (middle["dpc"], middle["dpc_connector"], middle["diic"]) == pytest.approx((54.2553, 3.19149, 58.3333), 1e-5)
    assert found["pc_shares"] == pytest.approx({"intra": 1400 / 23.5, "direct": 875 / 23.5, "step": 75 / 23.5})
    assert not any("connector part" in warning for warning in found["warnings"])


def test_candidates_stay_outside_the_model_and_give_their_gain():
    landscape = from_text(to_text(conefor("1 1 1\n2 2 0\n3 3 1\n")))
    assert landscape.patches.ids == ("1", "3")
    result = STUDY.run(landscape, link_within=100)
    gain = result.data["candidates"]["2"]
    assert (gain["dpc"], gain["dpc_connector"], gain["diic"]) == pytest.approx((1275 / 10.75, 75 / 10.75, 140))
    table = next(table for table in result.tables if table.title == "Conefor nodes")
    assert (table.columns["Node"], table.columns["dA"].tolist()) == (["1", "3", "2"], [25, 75, 50])
    renamed = rename_patches(landscape, {0: "West"})
    assert run("connectivity", renamed, link_within=100)["candidates"]["2"] == gain
    assert remove_patches(renamed, [1]).candidates[0].distances == {"West": 100}


def test_a_candidate_with_a_place_is_measured_from_there():
    table = "id,x,y,area,exists\nA,0,0,1,1\nB,3,4,2,0\n"
    landscape = imported(table, "levins", length_unit="km", area_unit="ha", mean_dispersal="5km").project
    assert run("connectivity", landscape)["candidates"]["B"]["dpc"] == pytest.approx(100 * (4 + 4 / math.e))


@pytest.mark.parametrize(
    ("shape", "near", "far"),
    [
        ("exponential", math.exp(-1), math.exp(-2)),
        ("gaussian", math.exp(-1 / math.pi), math.exp(-2 / math.pi)),
        ("fat-tailed", 1 / 2, 1 / 4),
        ("range", 1, 1),
    ],
)
def test_each_kernel_gives_the_probabilities_and_zero_connectors_are_explained(shape, near, far):
    row = project("levins", [{"area": 1}] * 3, kernel={"shape": shape, "mean_distance": 1})
    found = run("connectivity", row)
    assert found["pc_num"] == pytest.approx(3 + 4 * near + 2 * far)
    explained = any("patch centres" in warning for warning in found["warnings"])
    assert explained == (found["patches"]["B"]["dpc_connector"] == 0) == (shape == "exponential")


def test_without_a_kernel_one_way_links_are_probabilities():
    chain = project("ceiling", [{}] * 3, [(0, 1, 0.5), (1, 2, 0.2)])
    found = run("connectivity", chain, by="none")
    assert (found["pc_num"], found["iic_num"]) == pytest.approx((3.8, 3 + 1 + 1 / 3))
    assert all(any(words in warning for warning in found["warnings"]) for words in ("no areas", "no kernel"))
    assert run("connectivity", chain, mean_dispersal=1)["pc_num"] == pytest.approx(3 + 4 / math.e + 2 / math.e**2)
    with pytest.raises(InputError, match=r"A → B.*at most 1"):
        run("connectivity", project("levins", [{}] * 2, [(0, 1, 2)]))


@pytest.mark.parametrize("options", [{"link_within": -1}, {"landscape_area": 5}, {"mean_dispersal": 0}])
def test_impossible_options_are_refused(options):
    with pytest.raises(InputError, match="must be"):
        run("connectivity", conefor(), **options)


def test_a_large_lone_patch_leads_by_structure_and_a_cluster_in_the_model():
    patches = [{"area": 10, "x": 100}, {"area": 2, "x": 0}, {"area": 1, "x": 1}]
    result = STUDY.run(project("levins", patches, kernel={"mean_distance": 1}), by="threshold")
    assert result.shading.cells[0] == "Top 1 by dPC only"
    assert [result.data["patches"]["A"][key] for key in ("rank", "model_rank")] == [1, 3]
    assert "in the model only" in result.shading.cells[1]
    assert [ranks.tolist() for ranks in ranks_of(np.array([1, 3, 3 + 1e-14, 0]))] == [[3, 1, 1, 4], [3, 1.5, 1.5, 4]]


def test_a_tie_names_no_favourite():
    found = run("connectivity", conefor("1 1\n2 1\n3 1\n", "1 2 9\n2 3 9\n1 3 9\n"))
    assert found["summary"].endswith("All patches matter equally for PC")
    assert found["rank_correlation"] is None


def test_a_plan_can_aim_at_pc():
    landscape = conefor()
    landscape = replace(landscape, actions=tuple(action_for_each(landscape, range(3), "area", "now + 1")))
    found = run("plan", landscape, goal="pc", budget=1)
    assert found["actions"][0].startswith("3")
    assert (found["before"] ** 2, found["after"] ** 2) == pytest.approx((23.5, 23.5 + 1 + 2 * (3 + 1 + 0.25)))


def test_nodes_and_links_match_conefor(data):
    folder = data / "conefor-mspa50"
    files = (folder / f"{name}_MSPA_Core_TOP50.txt" for name in ("nodes", "distances"))
    tables = {each.title: each for each in STUDY.run(conefor(*files, "0.5@25km"), link_within=1e5, by="none").tables}
    for title, name, keys in (
        ("Conefor nodes", "node_importances", 1),
        ("Conefor links", "link_importances_removal", 2),
    ):
        lines = (folder / f"{name}.txt").read_text("utf-8").splitlines()
        header, *rows = csv.reader((line.rstrip() for line in lines), delimiter="\t")
        ours = {row[:keys]: row[keys:] for row in tables[title].rows()}
        assert list(tables[title].columns) == header
        assert len(ours) - len(rows) == keys - 1  # Conefor leaves out the one pair at distance 0
        for row in rows:
            assert ours[tuple(row[:keys])] == pytest.approx(list(map(float, row[keys:])), abs=1e-4), row
