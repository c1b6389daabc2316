"""Write the icons and the third-party notices into a folder. Runs in the environment that is frozen."""

import re
import sys
import sysconfig
from collections.abc import Iterable
from importlib import metadata
from pathlib import Path

from PIL import Image
from PySide6.QtGui import QGuiApplication, QIcon

from skerry.core.io.gallery import resource

INTRODUCTION = """Skerry is under the MIT licence. It comes with the software below, each under its own.

Qt and PySide6 are used under the GNU LGPL version 3, which builds on the GNU GPL version 3. GEOS, libquadmath and,
where present, libiconv, SpatiaLite and FreeXL are used under the GNU LGPL version 2.1. They are shared libraries among
Skerry's files, or parts of pyogrio's GDAL library, and you may replace those files. The source of Qt and PySide6 is at
https://code.qt.io, and that of GEOS at https://libgeos.org.

GDAL, PROJ and the libraries that they use come unchanged from the published builds of pyogrio, rasterio and pyproj.
GDAL's licence stands under the first two, and PROJ's under the third. OpenSSL is under the Apache License 2.0.
"""
LICENCES = Path(__file__).resolve().parent / "licences"
FULL_TEXTS = ("LGPL-3.0", "GPL-3.0", "LGPL-2.1", "Apache-2.0")  # the wheels name these, but need not hold them
BUILD_ONLY = {"pip", "setuptools", "altgraph", "pyinstaller-hooks-contrib", "skerry"}
LICENCE_FILE = re.compile(r"licen[cs]e(?!.*\.pyc?$)|copying|notice", re.IGNORECASE)


def licence_of(package: metadata.Distribution) -> str:
    name = package.metadata.get("License-Expression") or package.metadata.get("License") or ""
    files = [file for file in package.files or [] if LICENCE_FILE.match(file.name)]
    return "\n\n".join([name, *(file.read_binary().decode(errors="replace") for file in files)])


def licence_of_python() -> str:
    in_library = Path(sysconfig.get_path("stdlib"), "LICENSE.txt")
    path = in_library if in_library.exists() else Path(sys.base_prefix, "LICENSE.txt")
    return path.read_text(encoding="utf-8")


def notices(packages: Iterable[metadata.Distribution], licences: Path = LICENCES) -> str:
    """A missing text raises, so that no installer is built without it."""
    shipped = [package for package in packages if package.name.lower() not in BUILD_ONLY]
    sections = {
        **{name: (licences / f"{name}.txt").read_text(encoding="utf-8") for name in FULL_TEXTS},
        **dict(sorted((f"{package.name} {package.version}", licence_of(package)) for package in shipped)),
        "Python": licence_of_python(),
    }
    rule = "=" * 78
    text = INTRODUCTION + "".join(f"\n\n{rule}\n{name}\n{rule}\n{licence}" for name, licence in sections.items())
    return text.replace("\r\n", "\n")


if __name__ == "__main__":
    folder, application = Path(sys.argv[1]), QGuiApplication([])
    QIcon(str(resource("icons", "skerry.svg"))).pixmap(256, 256).save(str(folder / "skerry.png"))
    Image.open(folder / "skerry.png").save(folder / "skerry.ico")
    (folder / "THIRD-PARTY-NOTICES.txt").write_text(notices(metadata.distributions()), encoding="utf-8")
