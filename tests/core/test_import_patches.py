"""Ids, places and units of patch tables; the questions that they raise; and the checks of the result."""

import numpy as np
import pytest
from pyproj import Geod, Transformer

from skerry.core.editing.doubts import placeholders
from skerry.core.families import system_of
from skerry.core.io.exporting.export import export
from skerry.core.io.importing.findings import ImportFindings
from skerry.core.io.importing.importer import import_project
from skerry.core.io.importing.request import Ambiguous, Request
from skerry.core.io.project_writer import to_document
from skerry.core.project.geometry import distance_matrix
from tests.helpers import imported

LINK = "from,to,rate\n1,2,0.3"


def meadows(header, row, count=60):
    """Meadows of some hundred square metres, in UTM zone 34, with longitude and latitude too."""
    random = np.random.default_rng(1)
    x, y = random.integers(0, 4000, (2, count)) + np.array([[430_000], [6_680_000]])
    lon, lat = Transformer.from_crs(32634, 4326, always_xy=True).transform(x, y)
    records = zip(range(1, count + 1), x, y, lon, lat, random.integers(200, 3000, count), strict=True)
    lines = [row.format(id=a, x=b, y=c, km=(b / 1000, c / 1000), lon=d, lat=e, m2=f) for a, b, c, d, e, f in records]
    return "\n".join([header, *lines]), np.hypot(x[0] - x[1], y[0] - y[1])


def doubts(found):
    return {doubt.about: doubt.likely for doubt in found.project.doubts}


@pytest.mark.parametrize(
    ("header", "row", "unit"),
    [
        ("patch,lat,lon,x,y,area", "{id},{lat:.2f},{lon:.2f},{x},{y},{m2}", "m"),
        ("patch,x,y,area,Latitude,Longitude", "{id},{km[0]},{km[1]},{m2},{lat:.2f},{lon:.2f}", "km"),
        ("Nr;Rechtswert;Hochwert;lat_dd;lon_dd;Fläche", "{id};{x};{y};{lat:.3f};{lon:.3f};{m2}", "m"),
        ("patch,lat,lon,x,y,area", "{id},{lat:.6f},{lon:.6f},{km[0]:.0f},{km[1]:.0f},{m2}", "km"),
    ],
)
def test_the_more_exact_coordinates_and_the_unit_of_area_are_found(header, row, unit):
    text, metres = meadows(header, row)
    found = imported(text, mean_dispersal="1km")
    assert (found.project.units.length, found.project.units.area, doubts(found)) == (unit, "m2", {"area-unit": "m2"})
    assert distance_matrix(found.project)[0, 1] == pytest.approx(metres / {"m": 1, "km": 1000}[unit], rel=0.005)


@pytest.mark.parametrize(
    ("row", "options", "about", "likely", "words"),
    [
        ("{id},{x},{y},{m2}", {"length_unit": "m", "area_unit": "ha"}, "area-unit", "m2", "overlap"),
        ("{id},{km[0]},{km[1]},{m2}", {"length_unit": "m", "area_unit": "m2"}, "length-unit", "km", "overlap"),
        ("{id},{x},{y},{m2}", {"length_unit": "km", "mean_dispersal": "1km"}, "length-unit", "m", "far below"),
        ("{id},{x},{y},{m2}", {"length_unit": "m", "mean_dispersal": "1"}, "import", "", "meant in kilometres"),
        ("{id},{km[0]},{km[1]},{m2}", {"length_unit": "km", "mean_dispersal": "500"}, "import", "", "meant in metres"),
        ("{id},{km[0]:.0f},{km[1]:.0f},{m2}", {"length_unit": "km"}, "import", "", "same point"),
    ],
)
def test_a_result_that_makes_no_sense_names_the_likely_cause(row, options, about, likely, words):
    found = imported(meadows("id,x,y,area", row)[0], **{"area_unit": "m2", **options})
    assert (doubts(found), words in found.warnings[0]) == ({about: likely}, True)


def test_answers_leave_no_question_and_no_doubt():
    patches = meadows("site,x,y,ReefArea", "{id},{x},{y},{m2}", 3)[0]
    surveys = "site,2001a,2001b,2002a,mown\n1,0,1,0,1\n2,0,0,1,1\n3,1,1,1,0"
    request = Request("levins", patches, "1,2,0.3\n2,1,0.1", surveys)
    first = import_project(request)
    assert len(first.questions) == len(first.warnings) == 7
    for question in first.questions:
        request = question.answered(request, question.proposed)
    second = import_project(request)
    assert (second.questions, second.project.doubts) == ([], ())
    assert to_document(second.project)["patches"] == to_document(first.project)["patches"]


def test_a_role_in_one_table_leaves_the_others_alone():
    patches, surveys = "a,b,x (m),y (m)\n1,2,0,0\n2,1,5,5", "c,2001\n1,1\n2,0"
    request = (
        Request("levins", patches, surveys=surveys).with_role("patches", "id", "b").with_role("surveys", "id", "c")
    )
    project = import_project(request).project
    assert (project.patches.ids, project.patches.column("surveys/2001").values()) == (("2", "1"), [0, 1])


def test_roles_and_evidence_can_be_seen_when_an_import_stops():
    findings = ImportFindings()
    with pytest.raises(Ambiguous) as stop:
        import_project(Request("levins", "Pond,x,y\n2,24,60\n1,25,60", LINK), findings)
    assert "match" in findings.tables["patches"].roles[0].evidence
    assert [answer for answer, _ in stop.value.question.choices] == ["degrees", "km", "m"]


@pytest.mark.parametrize(
    ("text", "ids", "warned"),
    [
        ("x (m),y (m),Weiher\n0,0,2\n5,5,1", ("2", "1"), True),
        ("name,Nr,x (m),y (m)\nOak,2,0,0\nAsh,1,5,5", ("2", "1"), False),
        ("id,code,x (m),y (m)\n101,2,0,0\n102,1,5,5", ("2", "1"), False),
        ("id,code,x (m),y (m)\n1,2,0,0\n2,1,5,5", ("1", "2"), True),
        ('"",Lampi,x (m),y (m)\n1,2,0,0\n2,1,5,5', ("2", "1"), False),
        ("elev,x (m),y (m)\n310,0,0\n220,5,5", ("1", "2"), True),
    ],
)
def test_ids_are_found_by_their_values(text, ids, warned):
    found = imported(text, links=LINK)
    assert (found.project.patches.ids, bool(found.warnings)) == (ids, warned)


@pytest.mark.parametrize(
    ("header", "hectares"),
    [("Area (sq mi)", 259), ("Fläche [ha]", 1), ("superficie_km2", 100), ("Area in acres", 0.4047), ("AREAHA", 1)],
)
def test_stated_units_of_area(header, hectares):
    found = imported(f"id,x (km),y (km),{header}\nA,0,0,1", area_unit="ha")
    assert (found.project.patches.column("area")[0], found.warnings) == (pytest.approx(hectares, rel=1e-3), [])


def test_units_may_stand_in_columns_of_their_own():
    found = imported("id,x,y,area,length unit,area unit\nA,0,0,1,m,km2")
    assert (found.project.units.length, found.project.units.area, found.warnings) == ("m", "km2", [])


@pytest.mark.parametrize("header", ["study_area", "area_code", "log_area", "plants per ha", "nests/ha"])
def test_what_is_no_area(header):
    assert "area" not in imported(f"id,x (km),y (km),{header}\nA,0,0,1").project.patches.columns


def test_utm_zones_are_brought_together_and_other_zones_are_not():
    ends = [
        Transformer.from_crs(code, 4326, always_xy=True).transform(x, 5.3e6)
        for code, x in ((32632, 72e4), (32633, 277e3))
    ]
    text = "Site,Zone,Easting,Northing\nA,{},720000,5300000\nB,{},{},5300000"
    project = imported(text.format("32N", "33N", 277_000)).project
    assert distance_matrix(project)[0, 1] * 1000 == pytest.approx(
        Geod(ellps="WGS84").inv(*ends[0], *ends[1])[2], rel=0.005
    )
    assert distance_matrix(imported(text.format(1, 2, 721_000)).project)[0, 1] == 1000


@pytest.mark.parametrize(
    "text",
    [
        "id,lat_deg,lat_min,lat_sec,NS,lon_deg,lon_min,lon_sec,EW\nA,52,10,30,S,0,15,0,W",
        "id;LatD;LatM;LonD;LonM\nA;-52;10,5;-0;15",
        "id,Latitude (°S),Longitude (°W)\nA,52.175,0.25",
        "id,p,q\nA,0°15'W,52°10.5'S",
    ],
)
def test_angles_in_parts(text):
    patches = imported(text).project.patches
    assert (patches.x[0], patches.y[0]) == pytest.approx((-0.25, -52.175))


def test_a_coordinate_system_applies_to_a_table_too():
    project = imported("id,x,y\nA,1113195,8399738\nB,1114195,8399738", crs="EPSG:3857").project
    assert distance_matrix(project)[0, 1] == pytest.approx(0.5, rel=0.005)  # at 60°, Web Mercator doubles lengths


def test_a_missing_place_written_as_zero():
    assert "'C' lies at 0, 0" in imported("id,lat,lon\nA,52.1,1.2\nB,52.2,1.3\nC,0,0").warnings[0]


def test_the_usual_header_goes_first_and_the_other_is_named():
    found = imported("id,x (m),y (m),x_gk,y_gk\nA,1,2,3,4")
    assert (found.project.patches.x[0], "'x_gk'" in found.warnings[0]) == (1, True)


def test_imported_values_and_stand_ins_are_marked():
    project = imported("id,x (km),y (km),area (ha)\n1,0,0,2\n2,1,0,3").project
    assert project.patches.column("area").came_from("imported").all()
    assert {each.parameter for each in placeholders(project)} == {"dispersal", "colonization", "extinction"}


@pytest.mark.parametrize("model", ["levins", "incidence", "ceiling", "dispersal-map", "birth-death"])
def test_our_own_export_reads_back_the_same(model, tmp_path):
    patches = 'id,x (m),y (m),area (m2),2001a,2001b,2002\n-1,0,0,2.5,1,0,\n=B,30,0.125,3,0,0,1\n"C, 7",0,20,1,4,1,0'
    first = imported(patches, model, links='from,to,rate\n-1,=B,0.25\n"C, 7",-1,0.5', visits="separate").project
    export(system_of(first), tmp_path / "patches.csv")
    export(system_of(first), tmp_path / "links.csv", links=True)
    second = imported(tmp_path / "patches.csv", model, links=tmp_path / "links.csv").project
    before, after = to_document(first), to_document(second)
    assert [
        {key: back[key] for key in patch} for patch, back in zip(before["patches"], after["patches"], strict=True)
    ] == before["patches"]
    assert (after["links"], second.units) == (before["links"], first.units)
    assert system_of(second).threshold.value == pytest.approx(system_of(first).threshold.value)
