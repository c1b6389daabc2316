"""Write the icons and the third-party notices into a folder. Runs in the environment that is frozen."""

import re
import sys
import sysconfig
from importlib import metadata
from pathlib import Path

from PIL import Image
from PySide6.QtGui import QGuiApplication, QIcon

from skerry.core.io.gallery import resource

INTRODUCTION = """Skerry is under the MIT licence. It comes with the software below, each under its own.

Qt and PySide6 are used under the GNU LGPL version 3, and GEOS and libquadmath under version 2.1. They are
separate shared libraries in this folder, and you may replace them. Qt's source is at https://code.qt.io.
GDAL, PROJ and the libraries that they use come inside pyogrio, rasterio and pyproj.
"""
BUILD_ONLY = {"pip", "setuptools", "altgraph", "pyinstaller-hooks-contrib", "skerry"}


def notices() -> str:
    sections = {}
    for package in metadata.distributions():
        if package.name.lower() not in BUILD_ONLY:
            texts = [
                file.read_binary()
                for file in package.files or []
                if re.match(r"licen[cs]e(?!.*\.pyc?$)|copying|notice", file.name.lower())
            ]
            licence = package.metadata.get("License-Expression") or package.metadata.get("License") or ""
            sections[f"{package.name} {package.version}"] = "\n\n".join(
                [licence, *(text.decode(errors="replace") for text in texts)]
            )
    python = [folder / "LICENSE.txt" for folder in (Path(sysconfig.get_path("stdlib")), Path(sys.base_prefix))]
    shared = [Path("/usr/share/common-licenses") / name for name in ("LGPL-3", "GPL-3", "LGPL-2.1")]
    for path in filter(Path.exists, [*python, *shared]):
        sections["Python" if path in python else path.name] = path.read_text(encoding="utf-8")
    return INTRODUCTION + "".join(
        f"\n\n{'=' * 78}\n{name}\n{'=' * 78}\n{text}" for name, text in sorted(sections.items())
    )


if __name__ == "__main__":
    folder, application = Path(sys.argv[1]), QGuiApplication([])
    QIcon(str(resource("icons", "skerry.svg"))).pixmap(256, 256).save(str(folder / "skerry.png"))
    Image.open(folder / "skerry.png").save(folder / "skerry.ico")
    (folder / "THIRD-PARTY-NOTICES.txt").write_text(notices(), encoding="utf-8")
