"""KML placemarks and GPX waypoints. GDAL is not used for them: it would follow a file's links to other files."""

import re
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from skerry.core.errors import InputError, counted
from skerry.core.io.files import decode
from skerry.core.io.importing.archives import xml_of
from skerry.core.io.importing.layer import GisLayer
from skerry.core.io.importing.numbers import NUMERIC, Typed


def read_kml(data: bytes, encoding: str) -> GisLayer:
    root, guess = _document(data, encoding, "kml")
    folders = {
        mark: folder.findtext("name", "") for folder in root.iter("Folder") for mark in folder.findall("Placemark")
    }
    marks, records = list(root.iter("Placemark")), []
    for mark in marks:
        record = {"name": mark.findtext("name", ""), "description": mark.findtext("description", "")}
        record |= {each.get("name", ""): each.findtext("value", "") for each in mark.iter("Data")}
        record |= {each.get("name", ""): _typed(each.text or "") for each in mark.iter("SimpleData")}
        records.append({"folder": folders.get(mark, ""), **record, "placemark": mark.get("id", "")})
    layer = _layer([_shape(mark) for mark in marks], records, guess)
    if links := len(list(root.iter("NetworkLink"))):
        if not marks:
            raise InputError("it only links to other files, and links are not followed; save the places themselves")
        layer.warnings.append(f"it has {counted(links, 'link')} to other files, whose places were not read")
    return layer


def read_gpx(data: bytes, encoding: str) -> GisLayer:
    import shapely

    root, guess = _document(data, encoding, "gpx")
    points, shapes = root.findall("wpt"), []
    if not points:
        raise InputError("it holds no waypoints; tracks and routes are not patches")
    for point in points:
        try:
            shapes.append(shapely.Point(_places(f"{point.get('lon')},{point.get('lat')}")))
        except ValueError:
            shapes.append(None)
    records = [
        {each.tag: each.text or "" for each in point.iter() if each is not point and not len(each)} for point in points
    ]
    layer = _layer(shapes, records, guess)
    if lines := len(root.findall("trk") + root.findall("rte")):
        layer.notes.append(f"only its waypoints were read, and not its {counted(lines, 'track')}")
    return layer


def _document(data: bytes, encoding: str, tag: str) -> tuple[Element, str]:
    declared = re.match(rb"""\s*<\?xml[^>]*encoding=["'](?!utf)([\w-]+)""", data, re.IGNORECASE)
    text, guess = decode(data, encoding or (declared[1].decode() if declared else ""))
    root = xml_of(text)
    if root.tag not in (tag, "Document", "Folder"):
        raise InputError(f"it is not a {tag.upper()} file")
    return root, guess


def _typed(text: str) -> str:
    """A field of a schema has a decimal point in every language."""
    return Typed(text) if NUMERIC.fullmatch(text) and re.fullmatch(r"-?\d+\.\d+", text) else text


def _layer(shapes: list[Any], records: list[dict[str, str]], guess: str) -> GisLayer:
    filled = dict.fromkeys(key for record in records for key, value in record.items() if value.strip())
    headers = sorted(filled, key=lambda key: key != "name")
    columns = [[record.get(key, "") for record in records] for key in headers]
    return GisLayer(np.array(shapes, object), headers, columns, "EPSG:4326", guessed_encoding=guess)


def _places(text: str) -> list[tuple[float, float]]:
    tuples = [each.split(",") for each in re.sub(r"\s*,\s*", ",", text).split()]
    places = [(float(lon), float(lat)) for lon, lat, *_ in tuples]
    if not places or not np.isfinite(places).all() or max(map(len, tuples)) > 3:
        raise ValueError(text)
    return places


def _shape(mark: Element) -> Any:
    """Its polygons if it has any, since a point beside them only carries the label. None if they cannot be read."""
    import shapely

    def rings(polygon: Element, side: str) -> list[list[tuple[float, float]]]:
        return [_places(ring.text or "") for ring in polygon.findall(f"{side}BoundaryIs//coordinates")]

    try:
        polygons = [shapely.Polygon(rings(each, "outer")[0], rings(each, "inner")) for each in mark.iter("Polygon")]
        points = [_places(each.findtext("coordinates", ""))[0] for each in mark.iter("Point")]
    except (ValueError, IndexError):
        return None
    return shapely.MultiPolygon(polygons) if polygons else shapely.MultiPoint(points)
