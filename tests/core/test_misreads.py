"""Files that could pass for something else are read rightly, doubted or refused."""

import json
from dataclasses import replace

import numpy as np
import openpyxl
import pyogrio
import pytest
import shapely

from skerry.core import InputError
from skerry.core.families import system_of
from skerry.core.io.exporting.export import export
from skerry.core.io.importing.raster_options import costs_of
from skerry.core.io.importing.request import Ambiguous, Request
from skerry.core.io.kept_results import entry_of, kept_results
from skerry.core.io.packing import unpack
from skerry.core.io.project_reader import load
from skerry.core.io.project_writer import save
from skerry.core.io.rasters.reading import read_raster
from skerry.core.io.rasters.source import raster_of
from skerry.core.project.raster import RasterFile
from skerry.core.studies.study import Result
from tests.helpers import case, imported

GRID = "ncols 3\nnrows 2\nxllcorner 500000\nyllcorner 6000000\ncellsize 30\nNODATA_value -9999\n1 0 1\n0 2.5 -9999\n"


def saved(path, text, encoding="utf-8"):
    path.write_bytes(text.encode(encoding))
    return path


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        page = book.create_sheet(title)
        for row in rows:
            page.append(row)
    book.save(path)
    return path


def test_a_quotation_mark_cannot_swallow_the_last_rows():
    with pytest.raises(InputError, match="line 3: a quotation mark is not closed"):
        imported('id,x,y,notes\nA,0,0,dry\nB,1,1,"wet\nC,2,2,dry\n', length_unit="km")


def test_ditto_marks_that_swallow_a_row_are_doubted_but_a_note_of_two_lines_is_not():
    found = imported('id,x,y,notes\nA,0,0,dry\nB,1,1,"\nC,2,2,"\nD,3,3,wet\n', length_unit="km")
    assert any("lines 3 to 4 were read as one row" in warning for warning in found.warnings)
    found = imported('id,x,y,notes\nA,0,0,"dry,\nbut green"\nB,1,1,"wet\nand cold"', length_unit="km")
    assert (found.project.patches.ids, found.warnings) == (("A", "B"), [])


@pytest.mark.parametrize(
    ("unit", "crs", "start", "step"),
    [
        ("ft", "EPSG:2263", (1_000_000, 200_000), 1000 / 0.3048),
        ("m", "EPSG:2263", (304_800, 60_960), 1000),
        ("km", "EPSG:32633", (500, 6000), 1),
    ],
)
def test_a_header_s_unit_need_not_be_that_of_the_coordinate_system(unit, crs, start, step):
    x, y = start
    table = f"id,x ({unit}),y ({unit})\nA,{x},{y}\nB,{x + step},{y}\n"
    patches = imported(table, crs=crs, length_unit="km").project.patches
    assert patches.x[1] - patches.x[0] == pytest.approx(1, rel=1e-9)


def test_places_in_another_coordinate_system_are_not_merged():
    first = imported("id,x,y\nA,500000,6700000\nB,501000,6700000\n", crs="EPSG:32635").project
    more = "id,x,y\nC,502000,6700000\n"
    with pytest.raises(InputError, match="EPSG:32634, and the project is in EPSG:32635"):
        imported(more, crs="EPSG:32634", into=first)
    assert imported(more, crs="EPSG:32635", into=first).project.patches.ids == ("A", "B", "C")


def test_outlines_in_degrees_are_not_kept_beside_places_in_metres(tmp_path):
    squares = [
        {
            "type": "Feature",
            "properties": {"id": name, "east": 500_000 + 550 * at, "north": 6_700_000},
            "geometry": shapely.box(27 + at / 100, 60, 27.001 + at / 100, 60.001).__geo_interface__,
        }
        for at, name in enumerate("AB")
    ]
    path = saved(tmp_path / "a.geojson", json.dumps({"type": "FeatureCollection", "features": squares}))
    patches = imported(path, columns=(("x", "east"), ("y", "north")), length_unit="m").project.patches
    assert (patches.x.tolist(), patches.outlines) == ([500_000, 500_550], {})


def test_a_workbook_s_percentages_may_be_shares_already(tmp_path):
    def warnings(rate):
        links = workbook(tmp_path / "links.xlsx", links=[("from", "to", "rate (%)"), ("A", "B", rate)])
        return imported("id,x,y\nA,0,0\nB,1,1\n", "ceiling", links=links, length_unit="km").warnings

    assert "shown as percentages" in warnings(0.05)[0]
    assert warnings(5.5) == []


@pytest.mark.parametrize(
    ("right", "wrong", "place"),
    [
        *(("2.5", cell, "line 8") for cell in ("-", ".", "1.200.000", "2-5")),
        ("NODATA_value -9999", "NODATA_value none", "line 6"),
        ("cellsize 30", "cellsize 0.03km", "line 5"),
        ("cellsize 30", "cellsize 1 000", "line 5"),
        ("500000", "500.000,5", "line 3"),
    ],
)
def test_what_gdal_would_misread_in_an_ascii_grid_is_refused(right, wrong, place, tmp_path):
    with pytest.raises(InputError, match=f"{place}: .* is not a number"):
        read_raster(RasterFile(path=str(saved(tmp_path / "a.asc", GRID.replace(right, wrong)))))


@pytest.mark.parametrize(
    ("rows", "decimal", "costs"),
    [
        ("1;0,5\n2;1.000", "", (0.5, 1000)),
        ("1;2\n2;1.000", "comma", (2, 1000)),
        ("1;0.5\n2;1,000", "", (0.5, 1000)),
        ("1;0,5\n2;3", "point", (0.5, 3)),
        ("1;barrier\n2;12 000", "", (None, 12_000)),
    ],
)
def test_costs_are_numbers_as_in_any_other_table(rows, decimal, costs, tmp_path):
    path = saved(tmp_path / "costs.csv", f"class;cost\n{rows}\n")
    assert costs_of(str(path), Request("levins", decimal=decimal)) == tuple(zip((1, 2), costs, strict=True))


def test_a_table_of_costs_may_have_a_title_and_its_faults_are_placed(tmp_path):
    text = "Costs for frogs\n\ncost,name,class\n1,Wood,41\n5e2,Road,21\nbarrier,Lake,11\n"
    assert costs_of(str(saved(tmp_path / "a.csv", text)), Request("levins")) == ((11, None), (21, 500), (41, 1))
    with pytest.raises(InputError, match="line 5: 'NA' is not a number"):
        costs_of(str(saved(tmp_path / "a.csv", text.replace("21", "NA"))), Request("levins"))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_an_ascii_grid_that_an_editor_has_marked_is_refused_with_the_remedy(encoding, tmp_path):
    with pytest.raises(InputError, match="byte-order mark: save it again"):
        read_raster(RasterFile(path=str(saved(tmp_path / "a.asc", GRID, encoding))))


def test_the_sheet_of_the_costs_can_be_chosen(tmp_path):
    path = str(workbook(tmp_path / "costs.xlsx", low=[(1, 2)], high=[(1, 20)]))
    with pytest.raises(Ambiguous) as caught:
        costs_of(path, Request("levins"))
    assert costs_of(path, caught.value.question.answered(Request("levins"), "high")) == ((1, 20),)


def test_a_kept_change_finds_its_raster_after_the_folder_has_moved(tmp_path):
    (old := tmp_path / "old").mkdir()
    project = imported(saved(old / "a.asc", GRID), habitat="1").project
    entry = entry_of(Result("", {}, project=replace(project, title="changed")), project)
    assert tmp_path.name not in str(unpack(entry["parts"]["project"]))
    save(replace(project, workspace={"results": {"fit": entry}}), old / "a.skerry")
    result, _ = kept_results(load(old.rename(tmp_path / "new") / "a.skerry"))["fit"]
    assert raster_of(result.project).classes == {0: 2, 1: 2, 2.5: 1}


@pytest.mark.parametrize("folder", ["Save the frogs!", "a;b #1 100%", "Étang 湿地"])
def test_gis_files_are_written_and_rasters_read_in_any_folder(folder, tmp_path):
    (folder := tmp_path / folder).mkdir()
    system = system_of(case("meadows"))
    for name in ("a.gpkg", "b!.geojson"):
        export(system, folder / name)
        plain = (folder / name).rename(tmp_path / name.replace("!", ""))
        assert pyogrio.read_info(plain)["features"] == len(system.project.patches)
    raster = read_raster(RasterFile(path=str(saved(folder / "a.asc", GRID)))).raster
    assert np.count_nonzero(raster.valid) == 5
