import shutil
from dataclasses import replace

import numpy as np
import pytest
import rasterio
import shapely
from pyproj import Geod, Transformer
from rasterio.transform import Affine

from skerry.core.editing.doubts import warnings_of
from skerry.core.editing.patches import add_patches, remove_patches, rename_patches
from skerry.core.editing.slots import Slot
from skerry.core.errors import InputError
from skerry.core.io.gallery import example
from skerry.core.io.importing.importer import import_project
from skerry.core.io.importing.request import Ambiguous, Request
from skerry.core.io.project_reader import load
from skerry.core.io.project_writer import save
from skerry.core.io.rasters.rebuild import RasterMissingError, paint, rebuild, relocated
from skerry.core.project.geometry import distance_matrix
from skerry.core.project.raster import Painted

pytestmark = pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")

LEFT, TOP = 500_000, 6_000_000
HECTARES = Affine(100, 0, LEFT, 0, -100, TOP)
TWO_WOODS = np.array([[1, 1, 1, 2, 2, 2, 2, 1, 1]] * 5, np.uint8)
COSTS = {"between": "least-cost", "costs": "1=1,2=10", "mean_dispersal": "2 cost km"}


def written(path, cells, transform=HECTARES, crs="EPSG:32633", **options):
    bands = cells if cells.ndim == 3 else cells[None]
    driver = {".tif": "GTiff", ".asc": "AAIGrid", ".img": "HFA"}[path.suffix]
    count, height, width = bands.shape
    with rasterio.open(path, "w", driver, width, height, count, crs, transform, bands.dtype, **options) as file:
        file.write(bands)
    return path


def imported(path, model="levins", **choices):
    return import_project(Request(model, path, **({"habitat": "1"} | choices))).project


def areas(project):
    return dict(zip(project.patches.ids, project.patches.column("area").values(), strict=True))


def shapes(project):
    return [shapely.build_area(shapely.MultiLineString(list(rings))) for rings in project.patches.outlines.values()]


def flooded(habitat, neighbours):
    """The cells of each patch, by a plain flood fill in reading order."""
    steps = [(a, b) for a in (-1, 0, 1) for b in (-1, 0, 1) if neighbours == 8 or abs(a + b) == 1]
    left, patches = {tuple(cell) for cell in np.argwhere(habitat).tolist()}, []
    while left:
        patch = [min(left)]
        left.remove(patch[0])
        for row, column in patch:
            found = left & {(row + a, column + b) for a, b in steps}
            patch += found
            left -= found
        patches.append(patch)
    return patches


@pytest.mark.parametrize(("suffix", "neighbours"), [(".tif", 4), (".tif", 8), (".asc", 8), (".img", 4)])
def test_patches_outlines_and_gaps_agree_with_a_flood_fill(tmp_path, suffix, neighbours):
    cells = np.random.default_rng(neighbours).choice(np.array([1, 2, 3, 9], np.uint8), (20, 26), p=[0.2, 0.2, 0.5, 0.1])
    path = written(tmp_path / f"a{suffix}", cells, Affine(100, 0, LEFT, 0, -50, TOP), nodata=9)
    choices = {"neighbours": str(neighbours), "min_area": "1ha", "between": "edges", "mean_dispersal": "500m"}
    project = imported(path, habitat="1,2", **choices)
    plain = [np.array(patch) for patch in flooded(cells < 3, neighbours) if len(patch) >= 2]
    assert areas(project) == {str(at + 1): len(patch) / 2 for at, patch in enumerate(plain)}
    assert project.patches.x == pytest.approx([LEFT + 100 * (patch[:, 1].mean() + 0.5) for patch in plain], abs=0.01)
    assert project.patches.y == pytest.approx([TOP - 50 * (patch[:, 0].mean() + 0.5) for patch in plain], abs=0.01)
    outlines = np.array(shapes(project))
    assert shapely.area(outlines) == pytest.approx([5000 * len(patch) for patch in plain])
    assert distance_matrix(project) == pytest.approx(shapely.distance(outlines[:, None], outlines))
    assert project.crs == "EPSG:32633"
    again = rebuild(project, project.raster)
    assert (again.notes, areas(again.project)) == ([], areas(project))


def test_areas_in_degrees_lie_on_the_ellipsoid(tmp_path):
    cells = np.array([[1], [2], [2], [1]], np.uint8)
    project = imported(written(tmp_path / "a.tif", cells, Affine(0.5, 0, 20, 0, -10, 70), "EPSG:4326"))
    boxes = [shapely.segmentize(shapely.box(20, south, 20.5, south + 10), 0.01) for south in (60, 30)]
    true = [Geod(ellps="WGS84").geometry_area_perimeter(box)[0] / 1e4 for box in boxes]
    assert list(areas(project).values()) == pytest.approx(true, rel=1e-7)


def test_a_threshold_quality_and_nodata(tmp_path):
    cells = np.array([[0.7, 0.9, 0.69, 5, np.nan, 0.8]], np.float32)
    path = written(tmp_path / "a.tif", cells, nodata=5)
    assert areas(imported(path, habitat=">=0.7")) == {"1": 2, "2": 1}
    assert areas(imported(path, habitat=">=0.7", capacity="quality")) == pytest.approx({"1": 1.6, "2": 0.8})


def test_a_file_that_starts_in_the_south_is_cropped_and_coarsened_alike(tmp_path):
    cells = np.random.default_rng(1).integers(1, 5, (21, 24)).astype(np.uint8)
    usual = written(tmp_path / "a.tif", cells)
    turned = written(tmp_path / "b.tif", cells[::-1], Affine(100, 0, LEFT, 0, 100, TOP - 2100))
    for path in (usual, turned):
        project = imported(path, crop=f"{LEFT + 300},{TOP - 1500},{LEFT + 2100},{TOP}", coarsen="3")
        assert list(areas(project).values()) == [9 * len(each) for each in flooded(cells[1:15:3, 4:21:3] == 1, 8)]


@pytest.mark.parametrize(
    ("transform", "crs", "doubt"),
    [
        (HECTARES, "EPSG:4326", "cannot be degrees"),
        (HECTARES, None, "no coordinate system"),
        (Affine(100, 0, 0, 0, -100, 500), "EPSG:2154", "far outside"),
        (Affine(100, 0, 0, 0, -100, 8.4e6), "EPSG:3857", "areas here 3.99 times"),
    ],
)
def test_a_doubtful_coordinate_system_is_named(tmp_path, transform, crs, doubt):
    project = imported(written(tmp_path / "a.tif", TWO_WOODS, transform, crs))
    assert areas(project) == {"1": 15, "2": 10}
    assert doubt in " ".join(warnings_of(project))


@pytest.mark.parametrize(
    ("choices", "cause"),
    [
        ({"habitat": ""}, "has the classes 1, 2"),
        ({"habitat": "7"}, "no habitat, because no cell has the class 7"),
        ({"habitat": ">=3"}, "highest value is 2"),
        ({"min_area": "1km2"}, "largest has 15 ha"),
        (COSTS | {"costs": "1=1"}, "no cost for class 2"),
        (COSTS | {"costs": "1=1,2=0"}, "'2=0': a cost must be above 0"),
        (COSTS | {"costs": "1=1,2=3,2=4"}, "two different costs"),
        ({"crop": "0,0,5,5"}, "no cells are left"),
    ],
)
def test_a_wrong_choice_is_named(tmp_path, choices, cause):
    with pytest.raises(InputError, match=cause):
        imported(written(tmp_path / "a.tif", TWO_WOODS), **choices)


@pytest.mark.parametrize("suffix", [".tif", ".asc", ".img"])
def test_a_truncated_file_is_refused(tmp_path, suffix):
    path = written(tmp_path / f"a{suffix}", np.ones((200, 200), np.uint8))
    path.write_bytes(path.read_bytes()[:-9000])
    with pytest.raises(InputError, match="cut short"):
        imported(path)


@pytest.mark.parametrize(
    ("cells", "cause"), [("1 1 2\n2 NA 1", "line 7: 'NA' is not a number"), ("1 1 2 2\n2 2 1 1", "has 8 cells")]
)
def test_an_ascii_grid_is_not_misread(tmp_path, cells, cause):
    (path := tmp_path / "a.asc").write_text(f"ncols 3\nnrows 2\nxllcorner 900\nyllcorner 900\ncellsize 100\n{cells}")
    with pytest.raises(InputError, match=cause):
        imported(path)


def test_a_photograph_and_a_huge_raster_are_refused(tmp_path):
    with pytest.raises(InputError, match="3 bands, like a photograph"):
        imported(written(tmp_path / "a.tif", np.ones((3, 4, 4), np.uint8)))
    options = {"tiled": True, "blockxsize": 4096, "blockysize": 4096, "sparse_ok": True}
    rasterio.open(tmp_path / "b.tif", "w", "GTiff", 90_000, 90_000, 1, None, HECTARES, "uint8", **options).close()
    with pytest.raises(Ambiguous, match=r"90,000 × 90,000 cells need.*--coarsen.*--crop"):
        imported(tmp_path / "b.tif")


def test_a_file_cannot_point_to_another(tmp_path):
    real = written(tmp_path / "real.tif", TWO_WOODS)
    source = f"<SimpleSource><SourceFilename>{real}</SourceFilename></SimpleSource>"
    band = f'<VRTRasterBand dataType="Byte" band="1">{source}</VRTRasterBand>'
    for name in ("a.tif", "a.asc", "a.img"):
        (tmp_path / name).write_text(f'<VRTDataset rasterXSize="9" rasterYSize="5">{band}</VRTDataset>', "utf-8")
        with pytest.raises(InputError, match="it is not a"):
            imported(tmp_path / name)
    nodata = '<PAMDataset><PAMRasterBand band="1"><NoDataValue>1</NoDataValue></PAMRasterBand></PAMDataset>'
    (tmp_path / "real.tif.aux.xml").write_text(nodata)
    assert len(imported(real).patches) == 2
    spilled = written(tmp_path / "spilled.img", TWO_WOODS, use_spill=True)
    assert len(imported(spilled).patches) == 2
    assert b"spilled.ige" in spilled.read_bytes()
    spilled.write_bytes(spilled.read_bytes().replace(b"spilled.ige", b"../real.tif"))
    with pytest.raises(InputError, match=r"only an \.ige file beside it"):
        imported(spilled)


def test_every_way_to_give_costs_gives_the_same_distance(tmp_path):
    path = written(tmp_path / "a.tif", TWO_WOODS)
    (table := tmp_path / "costs.csv").write_text("Name;Cost;Code\nwood;1;1\nfield;10,0;2\nlake;barrier;3\n")
    resistance = written(tmp_path / "r.tif", np.where(TWO_WOODS == 1, 1, 10).astype(np.float32))
    to_degrees = Transformer.from_crs(32633, 4326, always_xy=True).transform
    woods = shapely.transform(shapes(imported(path)), to_degrees, interleaved=False)
    features = ",".join(f'{{"type":"Feature","properties":{{}},"geometry":{shapely.to_geojson(w)}}}' for w in woods)
    (polygons := tmp_path / "woods.geojson").write_text(f'{{"type":"FeatureCollection","features":[{features}]}}')
    by_raster = {"costs": "", "resistance": resistance}
    for source, choices in (
        (path, {}),
        (path, {"costs": str(table)}),
        (path, by_raster),
        (polygons, by_raster),
        (polygons, {"land_cover": path}),
    ):
        project = imported(source, length_unit="km", **(COSTS | choices))
        assert distance_matrix(project)[0, 1] == pytest.approx(0.1 * (4 * 10 + 1))
        assert (project.cost_distances, project.parameters["dispersal"]) == (True, 2)
        assert distance_matrix(rebuild(project, project.raster).project) == pytest.approx(distance_matrix(project))


def stroke(x, **choices):
    return Painted(shape="line", points=((LEFT + x, TOP), (LEFT + x, TOP - 500)), **choices)


def test_painting_changes_distances_and_no_path_slips_through_a_barrier(tmp_path):
    project = imported(written(tmp_path / "a.tif", TWO_WOODS), **COSTS)
    assert distance_matrix(paint(project, stroke(450, value=7, cost=100)).project)[0, 1] == pytest.approx(13_100)
    slanted = Painted(shape="line", points=((LEFT + 250, TOP + 50), (LEFT + 850, TOP - 550)))
    cut = paint(project, slanted).project
    assert np.isinf(distance_matrix(cut)[0, 1])
    assert cut.background != project.background
    assert areas(paint(cut, stroke(450, value=2)).project) == areas(cut)
    stone = paint(add_patches(project, np.array([[LEFT + 450.0, TOP - 50]])), stroke(650, value=2)).project
    assert distance_matrix(stone)[2] == pytest.approx([1550, 2550, 0])
    with pytest.raises(InputError, match="covers no cell"):
        paint(project, stroke(5000))


def test_patches_keep_their_names_and_values_when_they_split_and_merge(tmp_path):
    project = rename_patches(imported(written(tmp_path / "a.tif", TWO_WOODS), "ceiling"), {0: "West"})
    project = Slot("patch", "capacity", (0,)).write(project, 300.0)
    road = Painted(shape="line", points=((LEFT, TOP - 150), (LEFT + 290, TOP - 150)), value=2)
    split = paint(project, road).project
    assert areas(split) == {"West": 9, "2": 10, "3": 3}
    assert split.patches.column("capacity").values() == [180, None, 60]
    corners = ((LEFT + 300, TOP), (LEFT + 700, TOP), (LEFT + 700, TOP - 100), (LEFT + 300, TOP - 100))
    assert areas(paint(project, Painted(shape="area", points=corners, value=1)).project) == {"West": 29}
    edited = add_patches(remove_patches(project, [1]), np.array([[LEFT + 550.0, TOP - 50]]))
    assert paint(edited, road).project.patches.ids == ("West", "A", "1")


def test_a_project_outlives_its_raster(tmp_path):
    (tmp_path / "old").mkdir()
    project = imported(written(tmp_path / "old" / "a.tif", TWO_WOODS), **COSTS)
    project = replace(project, scenarios={"road": paint(project, stroke(450)).project})
    save(project, tmp_path / "old" / "a.skerry")
    shutil.move(tmp_path / "old", tmp_path / "new")
    assert paint(load(tmp_path / "new" / "a.skerry").scenarios["road"], stroke(50, value=2)).notes
    shutil.move(tmp_path / "new" / "a.tif", tmp_path / "b.tif")
    opened = load(tmp_path / "new" / "a.skerry")
    assert distance_matrix(opened) == pytest.approx(distance_matrix(project))
    assert opened.background == project.background
    with pytest.raises(RasterMissingError, match="no longer in"):
        paint(opened, stroke(450))
    with pytest.raises(InputError, match="not the raster"):
        relocated(opened, written(tmp_path / "c.tif", TWO_WOODS + 1))
    assert len(paint(relocated(opened, tmp_path / "b.tif"), stroke(450)).project.distances) == 0


def test_the_example_follows_from_its_raster():
    project = example("invented-woods")
    again = rebuild(project, project.raster).project
    assert areas(again) == areas(project)
    assert distance_matrix(again) == pytest.approx(distance_matrix(project))
