"""Build this system's installers into dist/: a .deb and a .tar.xz, a setup .exe, or a .dmg."""

import os
import platform
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent
WORK, DIST = ROOT / "build" / "package", ROOT / "dist"
VERSION = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]["version"]
LARGEST = 250e6  # bytes, for each installer
XZ_LEVEL = 2  # gzip is too weak for that limit, and higher levels take much longer for little gain
NOTICES = WORK / "THIRD-PARTY-NOTICES.txt"


def run(*command: object, **environment: str) -> str:
    """Its output. A failure shows that too, since makensis reports its errors there."""
    words = [str(word) for word in command]
    done = subprocess.run(
        words, check=False, stdout=subprocess.PIPE, text=True, errors="replace", cwd=WORK, env=os.environ | environment
    )
    if done.returncode:
        sys.exit(f"{done.stdout}\nThis failed with status {done.returncode}: {' '.join(words)}")
    return done.stdout


def install() -> Path:
    """The Python of a new environment with Skerry's wheel, so that nothing from the checkout or the tests gets in."""
    shutil.rmtree(WORK, ignore_errors=True)
    source = WORK / "source"
    shutil.copytree(
        ROOT, source, ignore=shutil.ignore_patterns(".*", "build", "dist", "tests", "__pycache__", "*.egg-info")
    )
    run(sys.executable, "-m", "venv", "environment")
    python = WORK / "environment" / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    run(python, "-m", "pip", "wheel", "-q", "--no-deps", "-w", DIST, source)
    wheel = DIST / f"skerry-{VERSION}-py3-none-any.whl"
    run(python, "-m", "pip", "install", "-q", "--no-compile", "-c", ROOT / "constraints.txt", f"{wheel}[package]")
    return python


def freeze(python: Path) -> Path:
    run(python, HERE / "extras.py", WORK, QT_QPA_PLATFORM="offscreen")
    options = ["--noconfirm", "--log-level=WARN", "--distpath=frozen", "--workpath=scratch"]
    run(python, "-m", "PyInstaller", *options, ROOT / "build.spec", SKERRY_EXTRAS=str(WORK))
    folder = WORK / "frozen" / "skerry"
    copy_licences(folder)
    return folder


def copy_licences(folder: Path) -> None:
    for path in (ROOT / "LICENSE", NOTICES):
        shutil.copy(path, folder)


def dependencies(folder: Path) -> list[str]:
    """The Debian packages that own the libraries which the frozen files ask for and do not bring."""
    files = [path for path in folder.rglob("*") if path.is_file() and (".so" in path.name or path.name == "skerry")]
    needed = {
        name
        for path in files
        if not path.is_symlink()
        for name in re.findall(r"NEEDED.*\[(.+)\]", run("readelf", "-d", path))
    }
    packages = set()
    for library in needed - {path.name for path in files}:
        owners = subprocess.run(
            ["dpkg-query", "-S", f"/*/{platform.machine()}-linux-gnu/{library}"],
            capture_output=True,
            text=True,
            check=False,
        )
        if owners.returncode:
            sys.exit(f"No installed package has {library}: add the one that does to debian-libraries.txt")
        packages.add(owners.stdout.partition(":")[0])
    listed = {line for line in (HERE / "debian-libraries.txt").read_text().splitlines() if not line.startswith("#")}
    return [f"libc6 (>= {platform.libc_ver()[1]})", *sorted((packages | listed) - {"libc6"})]


def for_linux(folder: Path) -> list[Path]:
    run("chmod", "-R", "u+w,go+rX,go-w", folder)
    portable = DIST / f"skerry-{VERSION}-linux-{platform.machine()}.tar.xz"
    deb = debian_package(folder)
    run("tar", "--owner=0", "--group=0", "-cJf", portable, "-C", folder.parent, folder.name, XZ_OPT=f"-{XZ_LEVEL} -T0")
    return [deb, portable]


def debian_package(folder: Path) -> Path:
    architecture, tree = run("dpkg", "--print-architecture").strip(), WORK / "deb"
    shutil.copytree(folder, tree / "opt/skerry", symlinks=True)
    for source, target in (
        (HERE / "skerry.desktop", "usr/share/applications/skerry.desktop"),
        (HERE / "skerry.xml", "usr/share/mime/packages/skerry.xml"),
        (ROOT / "resources/icons/skerry.svg", "usr/share/icons/hicolor/scalable/apps/skerry.svg"),
        (WORK / "skerry.png", "usr/share/icons/hicolor/256x256/apps/skerry.png"),
        (ROOT / "LICENSE", "usr/share/doc/skerry/copyright"),
        (NOTICES, f"usr/share/doc/skerry/{NOTICES.name}"),
    ):
        (tree / target).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(source, tree / target)
    for name in ("usr/bin", "DEBIAN"):
        (tree / name).mkdir()
    (tree / "usr/bin/skerry").symlink_to("/opt/skerry/skerry")
    size = run("du", "-sk", tree).split()[0]
    fields = {
        "version": VERSION,
        "architecture": architecture,
        "size": size,
        "depends": ", ".join(dependencies(folder)),
    }
    (tree / "DEBIAN/control").write_text((HERE / "control").read_text().format(**fields))
    run("chmod", "-R", "u+w,go+rX,go-w", tree)
    deb = DIST / f"skerry_{VERSION}_{architecture}.deb"
    run("dpkg-deb", "--root-owner-group", "-Zxz", f"-z{XZ_LEVEL}", "--build", tree, deb)
    return deb


def for_windows(folder: Path) -> list[Path]:
    setup = DIST / f"skerry-{VERSION}-setup.exe"
    values = {"VERSION": VERSION, "FOLDER": folder, "ICON": WORK / "skerry.ico", "OUTPUT": setup}
    run("makensis", "-V2", *(f"-D{name}={value}" for name, value in values.items()), HERE / "skerry.nsi")
    return [setup]


def for_macos(folder: Path) -> list[Path]:
    volume, image = WORK / "volume", DIST / f"skerry-{VERSION}-macos-{platform.machine()}.dmg"
    shutil.copytree(folder.with_name("Skerry.app"), volume / "Skerry.app", symlinks=True)
    copy_licences(volume)
    (volume / "Applications").symlink_to("/Applications")
    # ULMO is LZMA, which macOS reads from 10.15.
    run("hdiutil", "create", "-ov", "-format", "ULMO", "-volname", "Skerry", "-srcfolder", volume, image)
    return [image]


if __name__ == "__main__":
    DIST.mkdir(exist_ok=True)
    pack = {"win32": for_windows, "darwin": for_macos}.get(sys.platform, for_linux)
    for installer in pack(freeze(install())):
        print(f"{installer}: {installer.stat().st_size / 1e6:.0f} MB")
        if installer.stat().st_size > LARGEST:
            sys.exit(f"That is over {LARGEST / 1e6:.0f} MB: see what build.spec could leave out")
