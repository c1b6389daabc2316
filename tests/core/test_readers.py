"""Bytes to cells and shapes, before any column has a role."""

import http.server
import json
import sqlite3
import threading
import zipfile
from contextlib import closing
from pathlib import Path

import numpy as np
import openpyxl
import pyogrio
import pytest
import shapely
from pyproj import Geod

from skerry.core.errors import InputError
from skerry.core.io.files import decode
from skerry.core.io.importing.cells import read_cells
from skerry.core.io.importing.coordinates import axis_of, degrees_of, holds_angles, holds_wkt, holds_zones, utm_places
from skerry.core.io.importing.gis import features_of_wkt, read_features
from skerry.core.io.importing.memory import remembering
from skerry.core.io.importing.numbers import UNCALCULATED, decimal_mark, numbers_of
from skerry.core.io.importing.request import Ambiguous, Request
from skerry.core.io.importing.sheet import Sheet

NAMES = ["Källäng", "Öja"]


def rows_of(source, **options):
    return read_cells(source, Request("levins", **options), 1000).rows


def features(path, **options):
    return read_features(path, Request("levins", **options))


def write_squares(path, names=NAMES, **options):
    """Of 1 and 4 hectares."""
    squares = [shapely.box(500_000, 6_650_000, 500_100, 6_650_100), shapely.box(501_000, 6_650_000, 501_200, 6_650_200)]
    fields = {"field_data": [np.array(names, object)], "fields": ["name"]}
    pyogrio.raw.write(path, shapely.to_wkb(squares), **fields, geometry_type="Polygon", crs="EPSG:3067", **options)
    return path


def zipped(path, members):
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path


@pytest.mark.parametrize(
    "cell",
    [
        "52°10'30\"N",
        "52° 10′ 30″ N",
        "N 52°10'30''",
        "N52 10 30",
        "52º10’30,0”n",
        "52:10:30",
        "52-10-30N",
        "52d10m30s",
        "52d 10m 30s N",
        "52 deg 10 min 30 sec North",
        "52°10.5'",
        "52 10,5 N",
        "52.175°N",
        "52N10'30\"",
        "521030N",
        "5210.5N",
        "52.175",
    ],
)
def test_an_angle_in_its_usual_spellings(cell):
    assert degrees_of([cell]) == pytest.approx([52.175])


def test_south_and_west_are_negative_even_within_a_degree_of_zero():
    cells = ["0°30'S", "-0°30'", "W 0 30 00", "0.5 west", "0°30'0\"s", "0d30m0sS", "0003000W", "0d 30m 0s south"]
    assert degrees_of(cells) == pytest.approx([-0.5] * len(cells))


def test_an_impossible_angle_is_not_read():
    assert np.isnan(degrees_of(["52°61'N", "91°N", "-52°N", "N52°S", "52.5°10'", "Fen", "", "52°10'75\""])).all()


def test_columns_of_places_are_told_from_names():
    assert holds_angles(["52°10'N", "NA", "52°11'N"])
    assert not any(map(holds_angles, (["N1", "N2", "S1"], ["1.5", "2.5"], ["12-05-20"], ["33N", "33N"])))
    assert [axis_of([cell]) for cell in ("52°10'S", "E 1 15", "52°10'")] == ["lat", "lon", ""]
    assert holds_wkt(["Point (1 2)", "SRID=4326;MULTIPOLYGON Z (((", ""])
    assert not holds_wkt(["Point Reyes"])
    assert holds_zones(["33N", "UTM 34 south"])
    assert not holds_zones(["upper", "61"])


@pytest.mark.parametrize(
    ("zones", "latitude", "doubted"),
    [
        (["32", "33"], 47.8, True),
        (["32N", "33 north"], 47.8, False),
        (["32T", "33T"], 47.8, False),
        (["32S", "33S"], -42.4, False),
        (["32G", "-33"], -42.4, False),
        (["EPSG:32732", "33 South"], -42.4, False),
    ],
)
def test_several_utm_zones_are_brought_onto_the_globe(zones, latitude, doubted):
    places = utm_places(np.array([500e3, 500e3]), np.array([5.3e6, 5.3e6]), zones)
    assert places.geographic
    assert places.x == pytest.approx([9, 15])  # the central meridians
    assert places.y == pytest.approx([latitude] * 2, abs=0.1)
    assert bool(places.doubt) == doubted


def test_one_utm_zone_keeps_its_metres_and_the_equator_is_crossed():
    places = utm_places(np.array([1e5, 2e5, 3e5]), np.array([5e6, 5e6, 5e6]), ["33", "33", "?"], ["S", "S", "S"])
    assert (places.geographic, places.crs, places.x[1], np.isnan(places.x[2])) == (False, "EPSG:32733", 2e5, True)
    across = utm_places(np.array([5e5, 5e5]), np.array([1000, 9_999_000.0]), ["36N", "36M"])
    assert Geod(ellps="WGS84").line_length(across.x, across.y) == pytest.approx(2000 / 0.9996)


def test_well_known_text():
    cells = [
        "SRID=3067;POLYGON ((5e5 7e6, 500100 7e6, 500100 7000200, 5e5 7000200, 5e5 7e6))",
        "POINT Z (5e5 7e6 3)",
        "POINT (1",
    ]
    sheet = Sheet("a.csv", ["WKT"], [(cell,) for cell in cells], [2, 3, 4])
    shapes = features_of_wkt(sheet, 0, "")
    assert (shapes.areas()[0], shapes.centres()[0][:2].tolist(), shapes.metres) == (20_000, [500_050, 5e5], 1)
    assert list(sheet.faults) == [2]


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1252", "Källäng, Öja, São João, Crète, Šuma 5°"),
        ("cp1250", "Łąka, Żabieniec, Staw Górny"),
        ("cp1250", "Třeboň, Černý rybník"),
        ("mac-roman", "Källäng, Öja"),
        ("cp850", "Källäng, Öja, Müritz"),
        ("cp1251", "Зуба Бадево, Mill Pond"),
        ("cp1251", "Пупи Дуболи"),
        ("koi8-r", "Белое озеро, Сосновка"),
        ("cp866", "Белое озеро, Сосновка"),
        ("cp1253", "Λίμνη Κερκίνη, Πρέσπα"),
        ("cp1254", "Kuş Gölü, Eğirdir, Sarıyer"),
    ],
)
def test_a_code_page_is_guessed_and_said(encoding, names, tmp_path):
    assert decode(names.encode(encoding)) == (names, encoding)
    (path := tmp_path / "a.csv").write_bytes(names.encode(encoding))
    assert encoding in read_cells(path, Request("levins"), 10).warnings[0]
    assert not read_cells(path, Request("levins", encoding=encoding), 10).warnings


@pytest.mark.parametrize(
    ("text", "last"),
    [
        ("id,x,plants\nA,1,sedge;rush\nB,2,rush;reed\n", ("B", "2", "rush;reed")),
        ("Ponds\nid,x,plants;notes\nA,1,a;b\nB,2,c;d\n", ("B", "2", "c;d")),
        ("id;x;plants\nA;1,5;a|b\nB;2,5;c|d\n", ("B", "2,5", "c|d")),
        ("Ponds, north\nid;x\nA;1,5\nB;2,5\n", ("B", "2,5")),
        ("1,5;2,5\n3,5;4,5\n", ("3,5", "4,5")),
        ("id;x;y\nA;1,5;2,5\nB;3,5;4,5\n", ("B", "3,5", "4,5")),
    ],
)
def test_a_delimiter_inside_cells_does_not_split_them(text, last):
    assert rows_of(text)[-1] == last


def test_a_workbook_keeps_its_numbers_and_shows_its_errors(tmp_path):
    book = openpyxl.Workbook()
    for row in (["id", "area", "2020"], ["A", 1.234, "#DIV/0!"], ["B", "1,5", "=1+1"], ["C", 2.125, 1]):
        book.active.append(row)
    book.create_sheet("Other").append(["x"])
    book.save(path := tmp_path / "a.xlsx")
    with pytest.raises(Ambiguous) as asked:
        rows_of(path)
    assert [value for value, _ in asked.value.question.choices] == ["Sheet", "Other"]
    _, areas, survey = zip(*rows_of(path, sheet="Sheet")[1:], strict=True)
    assert numbers_of(areas, decimal_mark("a", [areas], [2, 3, 4])).tolist() == [1.234, 1.5, 2.125]
    assert survey == ("#DIV/0!", UNCALCULATED, "1")


def test_an_open_document_sheet_shows_its_errors(tmp_path):
    spaces = " ".join(f'xmlns:{name}="urn:{name}"' for name in ("office", "table", "text", "calcext"))
    content = (
        f'<office:document-content {spaces}><office:body><office:spreadsheet><table:table table:name="S">'
        '<table:table-row><table:table-cell office:value-type="float" office:value="1" '
        'table:number-columns-repeated="2"/>'
        '<table:table-cell office:value-type="string" office:string-value="" calcext:value-type="error">'
        "<text:p>#REF!</text:p></table:table-cell></table:table-row>"
        "</table:table></office:spreadsheet></office:body></office:document-content>"
    )
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    path = zipped(tmp_path / "a.ods", {"mimetype": kind, "content.xml": content, "META-INF/manifest.xml": "<a/>"})
    assert rows_of(path) == [("1", "1", "#REF!")]


@pytest.mark.parametrize("lost", [".shx", ".cpg", ".prj", ".dbf"])
def test_an_incomplete_shapefile(lost, tmp_path):
    path = write_squares(tmp_path / "a.shp")
    path.with_suffix(lost).unlink()
    before = sorted(tmp_path.iterdir())
    sheet, shapes = features(path)
    assert shapes.areas().tolist() == [10_000, 40_000]
    assert sheet.column(0) == (["", ""] if lost == ".dbf" else NAMES)
    assert [lost in warning for warning in sheet.warnings] == [True] * (lost in (".prj", ".dbf"))
    assert sorted(tmp_path.iterdir()) == before


def test_a_shapefile_in_an_unnamed_code_page_with_capital_suffixes(tmp_path):
    write_squares(tmp_path / "a.shp", names := ["Белое озеро", "Сосновка"], encoding="cp1251")
    (tmp_path / "a.cpg").unlink()
    for part in tmp_path.glob("a.*"):
        part.rename(part.with_name(part.name.upper()))
    sheet, shapes = features(tmp_path / "A.SHP")
    assert (sheet.column(0), shapes.crs) == (names, "EPSG:3067")
    assert "cp1251" in sheet.warnings[0]


@pytest.mark.parametrize("suffix", [".shp", ".gpkg", ".geojson"])
def test_any_path_can_be_read(suffix, tmp_path):
    (plain := tmp_path / "plain").mkdir()
    write_squares(plain / f"a{suffix}")
    odd = plain.rename(tmp_path / "new.zip! a;b #1 [2] 50%")
    assert features(odd / f"a{suffix}")[0].column(0) == NAMES


def test_shapefiles_in_a_zip_archive(tmp_path):
    write_squares(tmp_path / "ponds.shp")
    write_squares(tmp_path / "fens.shp", ["C", "D"])
    members = {f"maps/2020/{part.name}": part.read_bytes() for part in sorted(tmp_path.glob("[pf]*.*"))}
    path = zipped(tmp_path / "a.zip", members | {"__MACOSX/maps/._ponds.shp": b"x"})
    with pytest.raises(Ambiguous) as asked:
        features(path)
    assert dict(asked.value.question.choices).keys() == {"fens", "ponds"}
    assert features(path, sheet="ponds")[0].column(0) == NAMES
    assert features(path, sheet="fens.shp")[0].column(0) == ["C", "D"]


def test_a_file_s_own_feature_ids(tmp_path):
    path = write_squares(tmp_path / "a.gpkg", layer_options={"FID": "OBJECTID", "SPATIAL_INDEX": "NO"})
    with closing(sqlite3.connect(path)) as database, database:
        database.execute("UPDATE a SET OBJECTID = 7 WHERE OBJECTID = 2")
    sheet = features(path)[0]
    assert (sheet.headers[sheet.own_ids], sheet.column(sheet.own_ids)) == ("OBJECTID", ["1", "7"])
    points = [{"type": "Feature", "id": n, "geometry": {"type": "Point", "coordinates": [n, 60]}} for n in (9, 4)]
    (path := tmp_path / "a.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": points}))
    sheet, shapes = features(path)
    assert dict(zip(sheet.column(sheet.headers.index("id")), shapes.centres()[0], strict=True)) == {"9": 9, "4": 4}


KML = """<?xml version="1.0"?><kml xmlns="http://www.opengis.net/kml/2.2"><Document>
<Folder><name>North</name><Placemark><name>Öja</name>
<ExtendedData><Data name="2020"><value>1</value></Data></ExtendedData>
<MultiGeometry><Point><coordinates>0,0</coordinates></Point><Polygon>
<outerBoundaryIs><LinearRing>
<coordinates>0,0,5 0.02,0,5 0.02,0.01,5 0,0.01,5 0,0,5</coordinates></LinearRing></outerBoundaryIs>
<innerBoundaryIs><LinearRing>
<coordinates>.005,.002 .015,.002 .015,.007 .005,.007</coordinates></LinearRing></innerBoundaryIs>
</Polygon></MultiGeometry></Placemark></Folder>
<Folder><Placemark><name>B</name><Point><coordinates> 1, 2 </coordinates></Point></Placemark>
<Placemark><name>Road</name><LineString><coordinates>0,0 1,1</coordinates></LineString></Placemark></Folder>
</Document></kml>"""


@pytest.mark.parametrize("name", ["a.kml", "a.kmz"])
def test_placemarks_from_every_folder(name, tmp_path):
    (tmp_path / "a.kml").write_text(KML, "utf-8")
    zipped(tmp_path / "a.kmz", {"doc.kml": KML, "files/icon.png": b""})
    sheet, shapes = features(tmp_path / name)
    assert (sheet.column(0), sheet.column(sheet.headers.index("2020"))) == (["Öja", "B", "Road"], ["1", "", ""])
    assert shapes.areas()[0] == pytest.approx(1.5e-4 * 111_319.5 * 110_574.3, rel=1e-4)  # metres in a degree
    assert ([values[1] for values in shapes.centres()], list(sheet.faults)) == ([1, 2], [2])


def test_waypoints(tmp_path):
    points = '<wpt lat="60" lon="24"><ele>3</ele><name>Öja</name></wpt><wpt lat="x" lon="1"/><trk/>'
    (path := tmp_path / "a.gpx").write_text(
        f'<?xml version="1.0" encoding="ISO-8859-1"?><gpx>{points}</gpx>', "latin-1"
    )
    sheet, shapes = features(path)
    assert (sheet.rows[0], [values[0] for values in shapes.centres()]) == (("Öja", "3"), [24, 60])
    assert (list(sheet.faults), "track" in sheet.notes[0], sheet.warnings) == ([1], True, [])


@pytest.fixture
def server():
    """Our own, which records what it is asked for."""
    asked = []

    class Recorder(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            self.send_error(404)

    with http.server.HTTPServer(("127.0.0.1", 0), Recorder) as listening:
        threading.Thread(target=listening.serve_forever, args=(0.01,), daemon=True).start()
        yield f"http://127.0.0.1:{listening.server_port}/a", asked
        listening.shutdown()


def test_links_in_a_file_are_not_followed(server, tmp_path):
    address, asked = server
    point = {"type": "Feature", "geometry": {"type": "Point", "coordinates": [1, 2]}}
    crs = {"type": "link", "properties": {"href": address}}
    (path := tmp_path / "a.geojson").write_text(
        json.dumps({"type": "FeatureCollection", "crs": crs, "features": [point]})
    )
    assert "not followed" in features(path)[0].warnings[0]
    link = f"<NetworkLink><Link><href>{address}</href></Link></NetworkLink></Document>"
    (path := tmp_path / "a.kml").write_text(KML.replace("</Document>", link), "utf-8")
    assert "1 link to other files" in features(path)[0].warnings[0]
    assert not asked


@pytest.mark.parametrize("suffix", [".shp", ".gpkg", ".geojson", ".kml", ".gpx", ".zip", ".kmz"])
def test_a_file_cannot_stand_for_another(suffix, tmp_path):
    other = write_squares(tmp_path / "other.gpkg")
    pointer = '<OGRVRTDataSource><OGRVRTLayer name="other">'
    pointer += f"<SrcDataSource>{other}</SrcDataSource></OGRVRTLayer></OGRVRTDataSource>"
    for text in (pointer, json.dumps({"note": pointer.replace('"', "'")})):
        (path := tmp_path / f"a{suffix}").write_text(text, "utf-8")
        with pytest.raises(InputError, match=f"^a{suffix}: it"):
            features(path)


def test_a_cut_shapefile_is_refused(tmp_path):
    path = write_squares(tmp_path / "a.shp")
    path.write_bytes(path.read_bytes()[:-20])
    with pytest.raises(InputError, match="cut short"):
        features(path)


def test_a_remembered_file_is_read_again_only_when_it_changes(tmp_path, monkeypatch):
    (path := tmp_path / "a.csv").write_text("a,b\n1,2\n")
    reads, read = [], Path.read_bytes
    monkeypatch.setattr(Path, "read_bytes", lambda self: reads.append(self) or read(self))
    with remembering({}):
        rows_of(path).clear()
        assert (len(rows_of(path, area_unit="ha")), reads.count(path)) == (2, 1)
        path.write_text("a,b\n1,2\n3,4\n")
        assert len(rows_of(path)) == 3
