"""Files of several parts: the zip archives and XML of workbooks and GIS formats, and the choice of one part."""

import io
import re
import zipfile
import zlib
from typing import Literal
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from skerry.core.errors import InputError, TooLargeError, listed, quoted, suggestion
from skerry.core.io.files import LARGEST_FILE
from skerry.core.io.importing.request import Ambiguous, ImportPart

ZIP = b"PK\x03\x04"


class Archive:
    """Members are read into memory by name, and never written out under their own names."""

    def __init__(self, data: bytes) -> None:
        try:
            self._zip = zipfile.ZipFile(io.BytesIO(data))
        except (zipfile.BadZipFile, NotImplementedError, ValueError):
            raise InputError("it is not a zip archive, or it is damaged") from None
        if (size := sum(member.file_size for member in self._zip.infolist())) > LARGEST_FILE:
            raise TooLargeError(f"it unpacks to {size / 1e9:.1f} GB, and the limit is {LARGEST_FILE / 1e9:g} GB")
        # macOS adds a hidden twin of every file.
        self.names = [name for name in self._zip.namelist() if not re.search(r"(^|/)(__MACOSX/|\._)|/$", name)]

    def read(self, name: str) -> bytes:
        try:
            return self._zip.read(name)
        except (zipfile.BadZipFile, zlib.error, RuntimeError, KeyError, EOFError, OSError, ValueError):
            raise InputError(f"{quoted(name)} cannot be unpacked: it is damaged or has a password") from None


def chosen_sheet(
    name: str, kind: Literal["sheet", "layer"], titles: list[str], wanted: str, part: ImportPart = "patches"
) -> str:
    if len(titles) == 1:
        return titles[0]
    if wanted in titles:
        return wanted
    cause = f"there is no {kind} {quoted(wanted)}{suggestion(wanted, titles)}"
    option = "sheet" if part == "patches" else f"{part}_sheet"
    raise Ambiguous(
        f"{name}: {cause if wanted else f'it has several {kind}s: ' + listed(map(quoted, titles), 10)}",
        option,
        f"--{option.replace('_', '-')} NAME",
        ask=f"Which {kind} holds the {part}?",
        choices=[(title, title) for title in titles],
        part=part,
    )


def xml_of(text: str) -> Element:
    """The root, with the namespaces taken off the names of tags and attributes."""
    if "<!ENTITY" in text:
        raise InputError("it defines XML entities, which are not read")
    try:
        root = ElementTree.fromstring(text.lstrip())
    except ElementTree.ParseError as error:
        raise InputError(f"it is not well-formed XML ({error})") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
        element.attrib = {name.rpartition("}")[2]: value for name, value in element.attrib.items()}
    return root
