# The PyInstaller recipe, for all three systems. packaging/build.py runs it against an installed wheel.
# ruff: noqa: F821 (PyInstaller supplies Analysis, EXE and the rest)
import os
import sys
from importlib import metadata
from pathlib import Path

from PyInstaller.utils.hooks import collect_data_files, collect_submodules, copy_metadata

root = Path(SPECPATH)
extras = Path(os.environ["SKERRY_EXTRAS"])  # what packaging/extras.py wrote
icon = {"win32": str(extras / "skerry.ico"), "darwin": str(extras / "skerry.png")}.get(sys.platform)
# On macOS only the bundle is installed, so the licences must be inside it.
licences = [root / "LICENSE", extras / "THIRD-PARTY-NOTICES.txt"] if sys.platform == "darwin" else []

UNUSED_MODULES = [
    *("tkinter", "dask", "distributed", "pandas", "IPython", "pytest", "setuptools", "pip", "PyQt5", "PyQt6"),
    *("pyqtgraph.examples", "pyqtgraph.opengl", "matplotlib.backends.backend_qtagg", "matplotlib.pyplot"),
    *("PIL._avif", "PIL._imagingtk"),
    *(f"PySide6.Qt{part}" for part in ("Network", "Qml", "Quick", "Sql", "Designer", "DBus")),
]
# Parts of Qt that its plug-ins pull in, and data that no feature reads.
UNUSED_FILES = [
    *("Qt6Qml", "Qt6Quick", "Qt6Pdf", "libqpdf", "Qt6VirtualKeyboard", "virtualkeyboard", "opengl32sw"),
    *("Qt6EglFS", "Qt6EglFs", "egldeviceintegrations", "libqeglfs", "libqvnc", "libqlinuxfb", "libqgtk3"),
    *("Qt/translations", "PySide6/translations", "sample_data", "tbbpool", "omppool"),
]

analysis = Analysis(
    [str(root / "packaging" / "launcher.py")],
    datas=[
        *collect_data_files("skerry.resources"),
        *collect_data_files("skerry.docs"),
        *((str(path), ".") for path in licences),
        *copy_metadata("skerry"),
        *copy_metadata("numba"),
        *collect_data_files("pyogrio", includes=["gdal_data", "proj_data"]),
        *collect_data_files("rasterio", includes=["gdal_data", "proj_data"]),
    ],
    hiddenimports=[
        *(
            name
            for part in ("core", "gui", "cli", "resources", "docs")
            for name in collect_submodules(f"skerry.{part}")
        ),
        *collect_submodules("pyogrio", lambda name: ".tests" not in name),
        *collect_submodules("rasterio", lambda name: ".rio" not in name),
        *(f"matplotlib.backends.backend_{name}" for name in ("agg", "pdf", "svg")),
    ],
    excludes=UNUSED_MODULES,
    hooksconfig={"matplotlib": {"backends": ["Agg"]}},
    module_collection_mode={"skerry.core": "pyz+py"},  # numba caches a kernel only if its source is there
)


def wanted(entry):
    name, source, _ = entry
    # On Linux the system's own libraries must be used: its graphics drivers and fonts depend on them.
    from_system = sys.platform == "linux" and source.startswith(("/lib", "/usr/lib")) and "python" not in source
    return not any(part in Path(name).as_posix() for part in UNUSED_FILES) and not from_system


analysis.binaries, analysis.datas = list(filter(wanted, analysis.binaries)), list(filter(wanted, analysis.datas))
archive = PYZ(analysis.pure)
# By name, whether it has a console. Windows needs one program with, for the command line, and one without.
programs = {"skerry": sys.platform != "darwin"}
if sys.platform == "win32":
    programs["skerry-window"] = False
folder = COLLECT(
    *(
        EXE(archive, analysis.scripts, exclude_binaries=True, name=name, console=console, icon=icon)
        for name, console in programs.items()
    ),
    analysis.binaries,
    analysis.datas,
    name="skerry",
)
if sys.platform == "darwin":
    document = {
        "CFBundleTypeName": "Skerry project",
        "CFBundleTypeExtensions": ["skerry"],
        "CFBundleTypeRole": "Editor",
    }
    BUNDLE(
        folder,
        name="Skerry.app",
        icon=icon,
        version=metadata.version("skerry"),
        bundle_identifier="org.skerry.Skerry",
        info_plist={"CFBundleDocumentTypes": [document], "NSHighResolutionCapable": True},
    )
