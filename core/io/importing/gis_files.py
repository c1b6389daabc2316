"""One layer out of a GIS file or a zip archive of them.

GDAL goes by a file's content, some formats that it knows point at other files and servers, and it reads `!` and `;`
in a path as part of an address. So it is only ever shown a checked copy, alone in a scratch folder.
"""

import json
import sqlite3
import struct
import tempfile
import warnings
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path, PurePosixPath
from typing import Any, TypeAlias

from skerry.core.errors import InputError, TooLargeError, quoted
from skerry.core.io.code_pages import legacy_encoding
from skerry.core.io.files import cause_of, decode, read_bytes
from skerry.core.io.importing.archives import Archive, chosen_sheet
from skerry.core.io.importing.cells import MOST_PATCHES
from skerry.core.io.importing.layer import GisLayer
from skerry.core.io.importing.placemarks import read_gpx, read_kml
from skerry.core.io.importing.request import Request

FORMATS = (".geojson", ".json", ".shp", ".gpkg", ".kml", ".gpx")
ARCHIVES = (".zip", ".kmz")
_Beside: TypeAlias = Callable[[str], bytes | None]
"""The content of the file with the same name and this suffix, in any letter case."""


def read_layer(path: Path, request: Request) -> GisLayer:
    data = read_bytes(path)
    if path.suffix.lower() in ARCHIVES:
        return _from_archive(Archive(data), path.name, request)

    def beside(suffix: str) -> bytes | None:
        wanted = (path.stem + suffix).lower()
        found = [path.with_suffix(suffix)] if path.with_suffix(suffix).is_file() else []
        found = found or [other for other in path.parent.glob("*") if other.name.lower() == wanted]
        return read_bytes(found[0]) if found else None

    return _from_file(path.name, data, beside, request)


def _from_archive(archive: Archive, name: str, request: Request) -> GisLayer:
    members = [PurePosixPath(member) for member in archive.names if member.lower().endswith(FORMATS)]
    members = [member for member in members if member.suffix.lower() != ".json"] or members
    if not members:
        raise InputError("it holds no shapefile, GeoPackage, GeoJSON, KML or GPX file")
    stems_differ = len({member.stem for member in members}) == len(members)
    titles = {member.stem if stems_differ else str(member): member for member in members}
    wanted = next((title for title, member in titles.items() if request.sheet in (member.name, str(member))), "")
    member = titles[chosen_sheet(name, "layer", list(titles), wanted or request.sheet)]
    by_name = {str(PurePosixPath(each)).lower(): each for each in archive.names}

    def beside(suffix: str) -> bytes | None:
        found = by_name.get(str(member.with_suffix(suffix)).lower())
        return archive.read(found) if found else None

    return _from_file(member.name, archive.read(by_name[str(member).lower()]), beside, request)


def _from_file(name: str, data: bytes, beside: _Beside, request: Request) -> GisLayer:
    match PurePosixPath(name).suffix.lower():
        case ".kml":
            return read_kml(data, request.encoding)
        case ".gpx":
            return read_gpx(data, request.encoding)
        case ".shp":
            return _shapefile(data, beside, request)
        case ".gpkg":
            return _geopackage(name, data, beside, request)
        case _:
            return _json(name, data, request)


@contextmanager
def _copies(parts: dict[str, bytes | None]) -> Iterator[Path]:
    """The path of the first part, with the others beside it under their suffixes."""
    try:
        with tempfile.TemporaryDirectory(prefix="skerry-", ignore_cleanup_errors=True) as folder:
            for suffix, data in parts.items():
                if data is not None:
                    Path(folder, "layer" + suffix).write_bytes(data)
            yield Path(folder, "layer" + next(iter(parts)))
    except OSError as error:
        raise InputError(f"a scratch copy of it cannot be made: {cause_of(error)}") from None


def _by_gdal(source: str, name: str, sheet: str, *, encoding: str | None = None, id_header: str = "") -> GisLayer:
    import pyogrio
    import shapely
    from pyogrio.errors import DataLayerError, DataSourceError

    warnings.filterwarnings("ignore", module="pyogrio")
    try:
        layers = [title for title, kind in pyogrio.list_layers(source) if kind]
        if not layers:
            raise InputError("it holds no shapes")
        title = chosen_sheet(name, "layer", layers, sheet)
        id_header = id_header or pyogrio.read_info(source, layer=title, encoding=encoding)["fid_column"]
        meta, ids, geometry, columns = pyogrio.raw.read(
            source, layer=title, encoding=encoding, max_features=MOST_PATCHES + 1, return_fids=True
        )
    except (DataSourceError, DataLayerError, UnicodeError) as error:
        cause = str(error).replace(source, name)
        raise InputError(f"it cannot be read as a GIS file ({quoted(cause, 160)})") from None
    if len(geometry) > MOST_PATCHES:
        raise TooLargeError(f"it has more than {MOST_PATCHES:,} features")
    layer = GisLayer(shapely.from_wkb(geometry, on_invalid="fix"), list(meta["fields"]), list(columns), meta["crs"])
    if id_header and id_header not in layer.headers:
        return replace(layer, headers=[*layer.headers, id_header], columns=[*columns, ids], has_own_ids=True)
    return layer


def _geopackage(name: str, data: bytes, beside: _Beside, request: Request) -> GisLayer:
    if not data.startswith(b"SQLite format 3\0"):
        raise InputError("it is not a GeoPackage")
    # While a GIS has the file open, its latest edits are in the log beside it.
    with _copies({".gpkg": data, ".gpkg-wal": beside(".gpkg-wal")}) as path:
        try:
            with closing(sqlite3.connect(path)) as database:
                database.execute("SELECT count(*) FROM gpkg_contents")
                virtual = database.execute("SELECT name, sql FROM sqlite_master WHERE type = 'table' AND rootpage = 0")
                foreign = [title for title, sql in virtual if not _is_spatial_index(sql)]
        except sqlite3.Error as error:
            raise InputError(f"it is not a GeoPackage, or it is damaged ({quoted(error)})") from None
        if foreign:
            raise InputError(f"its table {quoted(foreign[0])} takes its rows from elsewhere, so the file is not read")
        return _by_gdal(str(path), name, request.sheet)


def _is_spatial_index(sql: str) -> bool:
    return (
        "".join(sql.lower().split()).endswith("usingrtree(id,minx,maxx,miny,maxy)") and sql.lower().count("using") == 1
    )


def _shapefile(data: bytes, beside: _Beside, request: Request) -> GisLayer:
    if not data.startswith(b"\0\0\x27\x0a") or len(data) < 100:
        raise InputError("it is not a shapefile")
    if len(data) < 2 * int.from_bytes(data[24:28], "big"):
        raise InputError("it is cut short")
    table, system, declared = beside(".dbf"), beside(".prj"), beside(".cpg")
    index = beside(".shx") or _index_of(data)
    if table and (rows := int.from_bytes(table[4:8], "little")) != (len(index) - 100) // 8:
        raise InputError(f"it has {(len(index) - 100) // 8:,} shapes, but the .dbf file beside it has {rows:,} rows")
    encoding, guessed = request.encoding, False
    if table and not encoding and not declared:
        encoding, guessed = _dbf_encoding(table)
    with _copies({".shp": data, ".shx": index, ".dbf": table, ".prj": system, ".cpg": declared}) as path:
        # Latin-1 keeps every byte, so that any encoding that Python knows can be applied afterwards.
        layer = _by_gdal(str(path), "the shapefile", "", encoding="ISO-8859-1" if encoding else None)
    if encoding:
        decode(b" " * 4, encoding)  # refuses an unknown one

        def recoded(cell: Any) -> Any:
            return cell.encode("latin-1").decode(encoding, "replace") if isinstance(cell, str) else cell

        layer.headers = [recoded(header) for header in layer.headers]
        layer.columns = [[recoded(cell) for cell in column] for column in layer.columns]
        layer.guessed_encoding = encoding if guessed else ""
    if not table:
        layer.warnings.append("there is no .dbf file beside it, so its names and other attributes are missing")
    if not system:
        layer.why_no_crs = "there is no .prj file beside it"
    return layer


def _index_of(shapes: bytes) -> bytes:
    """The .shx file, which only lists where each record starts and how long it is, in 16-bit words."""
    entries, at, end = [], 100, 2 * int.from_bytes(shapes[24:28], "big")
    while at + 8 <= end:
        words = int.from_bytes(shapes[at + 4 : at + 8], "big")
        entries.append(struct.pack(">II", at // 2, words))
        at += 8 + 2 * words
    return shapes[:24] + struct.pack(">I", 50 + 4 * len(entries)) + shapes[28:100] + b"".join(entries)


def _dbf_encoding(table: bytes) -> tuple[str, bool]:
    """The encoding, or nothing if the table's header names it; and whether it is a guess."""
    records = table[int.from_bytes(table[8:10], "little") :]
    text = records.decode("utf-8", "replace")
    damaged = text.count("\ufffd")  # a name cut at the width of its field may end in half a letter
    if not records.isascii() and sum(not letter.isascii() for letter in text) > 2 * damaged:
        return "utf-8", False
    # 0x57 says only "this computer's code page".
    if records.isascii() or table[29:30] not in (b"\0", b"\x57"):
        return "", False
    return legacy_encoding(records), True


def _json(name: str, data: bytes, request: Request) -> GisLayer:
    text, guess = decode(data, request.encoding)
    linked = []

    def without_links(members: dict[str, Any]) -> dict[str, Any]:
        """GDAL would fetch a coordinate system that is given by its address."""
        for key in [key for key in members if key.lower() == "crs" and isinstance(members[key], dict)]:
            kinds = {str(kind).lower() for word, kind in members[key].items() if word.lower() == "type"}
            if not kinds <= {"name", "epsg", "ogc"}:
                linked.append(members.pop(key))
        return members

    document = _parsed(text, json.JSONDecoder(object_hook=without_links, strict=False))
    features = document.get("features")
    features = [each if isinstance(each, dict) else {} for each in features] if isinstance(features, list) else []
    driver = "TopoJSON" if document.get("type") == "Topology" else "GeoJSON"
    if features and "attributes" in features[0]:
        driver = "ESRIJSON"
        document.pop("exceededTransferLimit", None)  # or GDAL would ask a server for the next page
    ids = [each.get("id") for each in features]
    numbered = bool(ids) and all(isinstance(each, int) for each in ids) and len(set(ids)) == len(ids)
    with _copies({".json": json.dumps(document).encode()}) as path:
        layer = _by_gdal(f"{driver}:{path}", name, request.sheet, id_header="id" if numbered else "")
    if len(features) > len(layer.shapes):  # GDAL passes over a malformed feature without a word
        raise InputError(f'only {len(layer.shapes):,} of its {len(features):,} features have "type": "Feature"')
    if linked:
        layer.crs, layer.why_no_crs = None, "it has a link in place of a definition, and links are not followed"
    return replace(layer, guessed_encoding=guess)


def _parsed(text: str, decoder: json.JSONDecoder) -> dict[str, Any]:
    """One object, or features on a line each."""
    if not text.lstrip().startswith("{"):
        raise InputError("it is not GeoJSON")
    try:
        document, end = decoder.raw_decode(text, len(text) - len(text.lstrip()))
        if text[end:].strip("\x1a\0 \t\r\n"):
            return {
                "type": "FeatureCollection",
                "features": [decoder.decode(line) for line in text.split("\n") if line.strip()],
            }
    except (ValueError, RecursionError) as error:
        raise InputError(f"it is not valid JSON ({quoted(error, 160)})") from None
    return dict(document)
