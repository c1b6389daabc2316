"""Files as people really save them."""

import json
import math
import random
import unicodedata
import zipfile

import numpy as np
import openpyxl
import pytest

from skerry.core import InputError, run
from skerry.core.families import system_of
from skerry.core.io.importing import reading
from skerry.core.io.importing.request import Ambiguous
from skerry.core.io.importing.units import mean_dispersal
from skerry.core.io.project_writer import to_document
from tests.helpers import imported

PATCHES = "id,x,y,area\nSão João,0,0,2\n007,1.2,0.3,0.75\nNA,0.4,1.5,1250.5\n"
LINKS = "from,to,rate\nNA,007,0.25\nSão João,NA,0.5\n"
MATRIX = "from\\to,NA,007,São João\nNA,0,0.25,0\n007,0,0,0\nSão João,0.5,0,0\n"
FORMS = {
    "marked": lambda text: text.encode("utf-8-sig"),
    "utf-16 with tabs": lambda text: text.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": lambda text: text.encode("utf-16-le"),
    "windows": lambda text: text.replace("\n", "\r\n").encode("cp1252"),
    "old mac": lambda text: text.replace("\n", "\r").encode("mac-roman"),
    "european": lambda text: text.replace(",", ";").replace(".", ",").replace("1250,5", "1.250,5").encode(),
    "declared delimiter": lambda text: ("sep=|\n" + text.replace(",", "|")).encode(),
    "decomposed accents": lambda text: unicodedata.normalize("NFD", text).replace("o J", "o\xa0J").encode(),
    "title": lambda text: ("Survey of 2020, north\n\n" + text).encode(),
    "gaps and spare commas": lambda text: text.replace("\n", ",,\n,,,\n\n").encode(),
    "margin": lambda text: "".join(f",{line}\n" for line in text.splitlines()).encode(),
    "padded": lambda text: text.replace(",", " , ").encode(),
    "quoted": lambda text: "\n".join('"' + line.replace(",", '","') + '"' for line in text.splitlines()).encode(),
    "capitals": lambda text: (
        text.replace("id,x,y,area", "Patch ID,X (km),Y [km],AREA_HA").replace("from,to,rate", "FROM,To,Rate").encode()
    ),
}


def read(patches=PATCHES, **options):
    return imported(patches, **{"length_unit": "km", "area_unit": "ha", "mean_dispersal": "1", **options}).project


def links_of(project):
    return {(link["from"], link["to"]): link["rate"] for link in to_document(project).get("links", [])}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("links", [LINKS, MATRIX], ids=["list", "matrix"])
def test_saved_forms_give_the_same_project(form, links, tmp_path):
    for name, text in (("patches.csv", PATCHES), ("links.csv", links)):
        (tmp_path / name).write_bytes(FORMS[form](text))
    project = read(tmp_path / "patches.csv", links=tmp_path / "links.csv")
    assert [list(patch.values()) for patch in to_document(project)["patches"]] == [
        ["São João", 0, 0, 2],
        ["007", 1.2, 0.3, 0.75],
        ["NA", 0.4, 1.5, 1250.5],
    ]
    assert links_of(project) == {("NA", "007"): 0.25, ("São João", "NA"): 0.5}


def test_a_workbook_with_several_sheets_asks_which(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["notes"])
    sheet = book.create_sheet("Patches")
    for row in (["Meadows"], [], ["id", "x", "y", "area"], [1, 0, 0, 1.234], ["007", 3, 4, 2]):
        sheet.append(row)
    book.save(path := tmp_path / "a.xlsx")
    with pytest.raises(Ambiguous, match="--sheet"):
        read(path)
    patches = read(path, sheet="Patches").patches
    assert (patches.ids, patches.column("area").values()) == (("1", "007"), [1.234, 2])


def test_an_opendocument_spreadsheet(tmp_path):
    def cell(value):
        kind = (
            'office:value-type="string"'
            if isinstance(value, str)
            else f'office:value-type="float" office:value="{value}"'
        )
        return f"<table:table-cell {kind}><text:p>{value}</text:p></table:table-cell>"

    rows = "".join(
        f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in (["id", "x", "y"], ["A", 1.5, 2])
    )
    body = f'<office:spreadsheet><table:table table:name="s">{rows}</table:table></office:spreadsheet>'
    with zipfile.ZipFile(path := tmp_path / "a.ods", "w") as book:
        book.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        book.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        book.writestr(
            "content.xml", f"<office:document-content><office:body>{body}</office:body></office:document-content>"
        )
    assert to_document(read(path))["patches"] == [{"id": "A", "x": 1.5, "y": 2}]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("id,x,y,area,Ha\nA,0,0,1,2\n", {}, "'area' and 'Ha' could each be the area.*--column area="),
        ("id,x,y\nA,24,60\nB,25,60\n", {"length_unit": ""}, "could be longitude and latitude.*--length-unit"),
        (
            "id,x,y\nA,2400,600\n",
            {"length_unit": "", "mean_dispersal": "1km"},
            "unit of the coordinates.*--length-unit",
        ),
        ("id;x;y\nA;1,234;5\n", {}, "'1,234' on line 2.*--decimal"),
        ("id;x;y\nA;1,5;2.5\n", {}, "mixes decimal points"),
        ("id,x,y\nA,0,0\nB,,1\nC,1,one\n", {}, "2 incomplete rows.*line 3.*line 4: 'one'.*--skip-incomplete"),
        ("id,x,y,area\nA,0,0,1\nB,1,1,1,5\nC,1,2,3\n", {}, "line 3: it has 5 cells"),
        ("id,x,y,area\nA,0,0,1\nB,1,1,-2\n", {}, "line 3: area is -2"),
        ("id,x,y\nA,0,0\nB,1,1\nA,2,2\n", {}, "line 4: the id 'A' is already on line 2"),
        (PATCHES, {"links": "from,to,rate\nNA,7,0.1\n"}, "line 2: there is no patch '7'"),
        (PATCHES, {"links": LINKS + "NA,007,0.3\n"}, "line 4: this pair is already on line 2"),
        (PATCHES, {"links": MATRIX.replace("from\\to", ""), "link_values": "rate"}, "row or a column.*--link-layout"),
        (PATCHES, {"links": "NA,007,3\n"}, "distances or rates.*--link-values"),
        (PATCHES, {"columns": (("area", "aera"),)}, "no column 'aera' \\(did you mean 'area'"),
        (PATCHES + "Total,1.6,1.8,1253.25\n", {}, "line 5: 'Total' looks like a summary"),
        ("1,5,5,3\n2,6,6,4\n", {}, "no header"),
    ],
)
def test_nothing_is_guessed_or_dropped_silently(text, options, message):
    with pytest.raises(InputError, match=message):
        read(text, **options)


def test_a_stray_byte_does_not_turn_every_name_into_another_encoding(tmp_path):
    (path := tmp_path / "a.csv").write_bytes(PATCHES.encode() + b"B\xff,1,1,1\n")
    with pytest.raises(InputError, match="line 5: it is UTF-8 but for a stray byte"):
        read(path)


def test_a_malformed_feature_is_not_dropped_silently(tmp_path):
    features = [{"type": kind, "geometry": {"type": "Point", "coordinates": [1, 1]}} for kind in ("Feature", "feature")]
    (path := tmp_path / "a.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    with pytest.raises(InputError, match="only 1 of its 2 features"):
        imported(path)


def test_skipped_rows_are_listed_and_take_their_links_along():
    found = imported(
        "id,x,y\nA,0,0\nB,,1\nC,1,1\n", length_unit="km", skip_incomplete=True, links="from,to,rate\nA,B,0.1\nA,C,0.2\n"
    )
    assert (found.project.patches.ids, links_of(found.project)) == (("A", "C"), {("A", "C"): 0.2})
    assert any("line 3" in note for note in found.notes)


def test_too_many_rows_are_refused_with_the_limit(monkeypatch):
    monkeypatch.setattr(reading, "MOST_PATCHES", 2000)
    with pytest.raises(InputError, match="the limit is 2,000"):
        read("id,x,y\n" + "a,1,1\n" * 5000)


@pytest.mark.parametrize(("apart", "unit"), [(1000, "m"), (1, "km")])
@pytest.mark.parametrize("dispersal", ["1km", "1000 m", "alpha=1/km", "α = 0.001 per m", f"{math.exp(-2)}@2km"])
def test_units_give_the_same_kernel(apart, unit, dispersal):
    project = read(f"id,x,y\nA,0,0\nB,{apart},0\n", length_unit=unit, mean_dispersal=dispersal)
    assert (system_of(project).threshold.value, project.units.length) == (pytest.approx(0.367879, abs=1e-6), unit)
    assert mean_dispersal(dispersal, "km") == pytest.approx(1)


@pytest.mark.parametrize(("header", "unit"), [("lon,lat", ""), ("x,y", "degrees"), ("Longitude,Latitude", "km")])
def test_degrees_are_never_read_as_metres(header, unit):
    project = read(f"id,{header}\nA,24,60\nB,25,60\n", length_unit=unit, mean_dispersal="55.6km")
    assert system_of(project).threshold.value == pytest.approx(math.exp(-1), rel=1e-3)


def test_a_one_way_link_has_one_direction_everywhere():
    patches = "id,x,y,growth,initial\nA,0,0,0,10\nB,1,0,0,0\n"
    for links, layout in (
        ("from,to,rate\nA,B,0.5\n", ""),
        ("0,0.5\n0,0\n", "from-rows"),
        ("0,0\n0.5,0\n", "from-columns"),
    ):
        project = read(patches, model="ceiling", links=links, link_layout=layout)
        assert run("simulate", project, until=1)["final"] == {"A": 0, "B": 5}


def test_conefor_files_match_by_id_and_keep_their_distances():
    nodes, pairs = "10\t1\n2\t1.5\n7\t0.5\n5\t9\n", "7 10 4\n2 7 3\n10 2 0\n"
    with pytest.raises(Ambiguous, match="--link-values"):
        read(nodes, links=pairs)
    wanted = np.outer([1, 1.5, 0.5], [1, 1.5, 0.5]) * np.exp(-np.array([[99, 0, 4], [0, 99, 3], [4, 3, 99]]))
    assert system_of(read(nodes, links=pairs, link_values="distance")).threshold.value == pytest.approx(
        np.linalg.eigvalsh(wanted)[-1]
    )
    assert links_of(read(nodes, links="10 2 0.3\n", link_values="rate")) == {("10", "2"): 0.3, ("2", "10"): 0.3}


def test_metalandsim_is_read_by_position():
    project = imported("1 0 0 2 1\n2 300 400 3 0\n", "incidence", layout="metalandsim", mean_dispersal="0.5km").project
    assert to_document(project)["patches"][1] == {"id": "2", "x": 300, "y": 400, "area": 3, "surveys": {"5": 0}}
    assert project.parameters["dispersal"] == 500


def test_values_and_surveys_merge_by_id():
    merged = imported("name,Area (m2)\nNA,5000\n", into=read(), surveys="id,2019,2020\n007,1,NA\nNA,no,3\n").project
    assert merged.patches.column("area").values() == [2, 0.75, 0.5]
    assert [merged.patches.column(f"surveys/{year}").values() for year in (2019, 2020)] == [
        [None, 1, 0],
        [None, None, 3],
    ]
    with pytest.raises(InputError, match="no patch 'Z'"):
        imported("id,area\nZ,1\n", into=read())


def test_a_merged_dispersal_distance_moves_the_parameter_that_the_kernel_uses():
    first = imported(PATCHES, model="levins", length_unit="km", mean_dispersal="1km").project
    merged = imported("id,area\nNA,5\n", into=first, mean_dispersal="3km").project
    assert (merged.kernel.mean_distance, merged.parameters["dispersal"]) == ("dispersal", 3)


def write_squares(path, crs="EPSG:32635"):
    """Two squares of 1 ha in UTM, 300 m between centres, written in any coordinate system."""
    import pyogrio
    import shapely
    from pyproj import Transformer

    squares = shapely.box([500_000, 500_300], 6_650_000, [500_100, 500_400], 6_650_100)
    squares = shapely.transform(
        squares, Transformer.from_crs("EPSG:32635", crs, always_xy=True).transform, interleaved=False
    )
    pyogrio.raw.write(str(path), shapely.to_wkb(squares), [np.array([1, 2])], ["Id"], geometry_type="Polygon", crs=crs)
    return path


@pytest.mark.parametrize("crs", ["EPSG:32635", "EPSG:4326", "EPSG:3857"])
@pytest.mark.parametrize("name", ["a.geojson", "a.shp", "a.gpkg"])
def test_the_coordinate_system_is_honoured(crs, name, tmp_path):
    for between, metres in (("centroids", 300), ("edges", 200)):
        project = imported(
            write_squares(tmp_path / f"{between}{name}", crs), mean_dispersal="300m", between=between
        ).project
        assert project.patches.column("area").numbers == pytest.approx(1, rel=2e-3)
        assert system_of(project).threshold.value == pytest.approx(math.exp(-metres / 300), rel=0.01)
        assert set(project.patches.outlines) == {"1", "2"}


def test_a_polygon_across_the_date_line(tmp_path):
    ring = [[179.99, 0], [-179.99, 0], [-179.99, 0.01], [179.99, 0.01], [179.99, 0]]
    (path := tmp_path / "a.geojson").write_text(
        json.dumps({"type": "Feature", "properties": {}, "geometry": {"type": "Polygon", "coordinates": [ring]}})
    )
    patches = imported(path).project.patches
    assert (abs(patches.x[0]), patches.column("area")[0]) == pytest.approx((180, 246.18), rel=1e-4)


def test_graphab(tmp_path):
    write_squares(tmp_path / "patches.shp")
    (tmp_path / "patches.csv").write_text("Id,Area,Perim,Capacity\n2,20000,400,20000\n1,10000,400,10000\n")
    project = imported(
        tmp_path / "patches.csv", links="ID1,ID2,Dist,DistM\n1,2,9999,200\n", area_unit="ha", mean_dispersal="200m"
    ).project
    assert project.patches.x == pytest.approx([500_350, 500_050])
    assert system_of(project).threshold.value == pytest.approx(2 / math.e)


RAMAS = [
    "Metapopulation input file (5.1)",
    "Two ponds",
    *[""] * 4,
    "1000",
    "50",
    "TRUE",
    "3 FALSE",
    *[""] * 34,
    "Étang,0,0,20,BH,1.5,100,,",
    "Mare,3,4,5,LO,2,40,,",
    "Migration",
    "FALSE",
    "0.5,5,1,10",
    "0, 0.2,",
    "0.1, 0,",
    "Correlation",
]


def test_a_ramas_file_without_its_matrices_still_gives_a_landscape(tmp_path):
    (path := tmp_path / "a.mp").write_bytes("\r\n".join(RAMAS).encode("latin-1"))
    found = imported(path, "dispersal-map")
    assert links_of(found.project) == {("Étang", "Mare"): 0.1, ("Mare", "Étang"): 0.2}
    assert system_of(found.project).step.growth(np.array([100.0, 40])) == pytest.approx([100, 40])
    assert "so growth is Rmax" in found.warnings[0]
    assert "encoding" in found.warnings[-1]
    path.write_text("\n".join(RAMAS).replace("Migration\nFALSE", "Migration\nTRUE"), "utf-8")
    by_function = imported(path, "ceiling").project
    assert links_of(by_function)["Étang", "Mare"] == pytest.approx(1.5 * 0.5 / math.e)


SCRAPS = [
    "",
    "id",
    "x",
    "y",
    "area",
    "from",
    "to",
    "A",
    "B",
    "1",
    "2",
    "0.5",
    "1,5",
    "-1",
    "NA",
    '"',
    "1e999",
    "2020",
    "km",
    "é",
    "\0",
    "5%",
]


def random_text(draw):
    """A table of scraps, or letters from anywhere in Unicode."""
    if draw.random() < 0.4:
        tops = draw.choices([0x20, 0x80, 0x80, 0x3000, 0x110000], k=draw.randint(0, 12))
        return "".join(chr(draw.randrange(top)) for top in tops).encode(errors="ignore").decode()
    mark = draw.choice(",;\t ")
    return "\n".join(mark.join(draw.choices(SCRAPS, k=draw.randint(0, 5))) for _ in range(draw.randint(0, 6)))


def test_any_table_gives_a_project_or_our_own_error():
    draw, messages, values = random.Random(1), [], []
    for _ in range(900):
        part, header = draw.choice(["patches", "links", "surveys"]), draw.choice(["", "id,x,y\n", "from,to\n"])
        tables = {"patches": "id,x,y\nA,0,0\nB,1,1\n", part: header + random_text(draw)}
        try:
            project = read(**tables, skip_incomplete=draw.random() < 0.5)
        except InputError as error:
            messages.append(str(error))
        else:
            values.append(system_of(project).threshold.value)
    assert not [message for message in messages if "\n" in message]
    assert values
    assert all(map(math.isfinite, values))


def test_the_reef_links(data):
    folder = data / "philippine-reefs"
    project = imported(
        folder / "PH_reef_centroids_3776.csv", "ceiling", links=folder / "xyzlist_Acroporamillepora_2011_DJF.csv"
    ).project
    assert system_of(project).threshold.value == pytest.approx(0.96639, abs=1e-5)


def test_bodie_joins_by_position(data):
    folder, options = data / "bodie-pika", {"length_unit": "m", "mean_dispersal": "300m"}
    plain = imported(folder / "patch_coordinates.txt", **options).project
    full = imported(
        folder / "patch_coordinates.txt",
        links=folder / "inter_patch_distances.txt",
        surveys=folder / "sampled_census_bodie.txt",
        **options,
    ).project
    assert system_of(full).threshold.value == pytest.approx(system_of(plain).threshold.value, rel=1e-6)
    assert (len(full.distances), len(full.patches.columns), full.patches.column("surveys/1977").values()[:2]) == (
        79 * 78,
        21,
        [None, 3],
    )


def test_the_ramas_example(data):
    first, *rest = to_document(imported(data / "ramas-mptools/example.mp", "ceiling").project)["patches"]
    assert (len(rest), first["id"], first["x"], first["y"], first["capacity"]) == (262, "Pop 1", 199.5, 279.3, 4234)
