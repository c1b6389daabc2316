"""Build this system's installers into dist/: a .deb and a .tar.gz, a setup .exe, or a .dmg."""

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


def run(*command: object, **environment: str) -> str:
    words = [str(word) for word in command]
    return subprocess.run(
        words, check=True, stdout=subprocess.PIPE, text=True, cwd=WORK, env=os.environ | environment
    ).stdout


def freeze() -> Path:
    """From a wheel in an environment of its own, so that nothing from the checkout or the tests gets in."""
    shutil.rmtree(WORK, ignore_errors=True)
    source = WORK / "source"
    shutil.copytree(
        ROOT, source, ignore=shutil.ignore_patterns(".*", "build", "dist", "tests", "__pycache__", "*.egg-info")
    )
    run(sys.executable, "-m", "venv", "environment")
    python = WORK / "environment" / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    run(python, "-m", "pip", "wheel", "-q", "--no-deps", "-w", DIST, source)
    run(
        python,
        "-m",
        "pip",
        "install",
        "-q",
        "-c",
        ROOT / "constraints.txt",
        f"{DIST / f'skerry-{VERSION}-py3-none-any.whl'}[package]",
    )
    run(python, HERE / "extras.py", WORK, QT_QPA_PLATFORM="offscreen")
    icon = (
        {}
        if sys.platform == "linux"
        else {"SKERRY_ICON": str(WORK / ("skerry.ico" if os.name == "nt" else "skerry.png"))}
    )
    run(
        python,
        "-m",
        "PyInstaller",
        "--noconfirm",
        "--log-level",
        "WARN",
        "--distpath",
        "frozen",
        "--workpath",
        "scratch",
        ROOT / "build.spec",
        **icon,
    )
    folder = WORK / "frozen" / "skerry"
    for notice in (ROOT / "LICENSE", WORK / "THIRD-PARTY-NOTICES.txt"):
        shutil.copy(notice, folder)
    return folder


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
    architecture, tree = run("dpkg", "--print-architecture").strip(), WORK / "deb"
    shutil.copytree(folder, tree / "opt/skerry", symlinks=True)
    for source, target in (
        (HERE / "skerry.desktop", "usr/share/applications/skerry.desktop"),
        (HERE / "skerry.xml", "usr/share/mime/packages/skerry.xml"),
        (ROOT / "resources/icons/skerry.svg", "usr/share/icons/hicolor/scalable/apps/skerry.svg"),
        (WORK / "skerry.png", "usr/share/icons/hicolor/256x256/apps/skerry.png"),
        (ROOT / "LICENSE", "usr/share/doc/skerry/copyright"),
        (WORK / "THIRD-PARTY-NOTICES.txt", "usr/share/doc/skerry/THIRD-PARTY-NOTICES.txt"),
    ):
        (tree / target).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(source, tree / target)
    for name in ("usr/bin", "DEBIAN"):
        (tree / name).mkdir()
    (tree / "usr/bin/skerry").symlink_to("/opt/skerry/skerry")
    size = run("du", "-sk", tree).split()[0]
    control = (
        (HERE / "control")
        .read_text()
        .format(version=VERSION, architecture=architecture, size=size, depends=", ".join(dependencies(folder)))
    )
    (tree / "DEBIAN/control").write_text(control)
    run("chmod", "-R", "u+w,go+rX,go-w", tree, folder)
    deb, portable = (
        DIST / f"skerry_{VERSION}_{architecture}.deb",
        DIST / f"skerry-{VERSION}-linux-{platform.machine()}.tar.gz",
    )
    run("dpkg-deb", "--root-owner-group", "-z3", "--build", tree, deb)
    run("tar", "--owner=0", "--group=0", "-czf", portable, "-C", folder.parent, folder.name)
    return [deb, portable]


def for_windows(folder: Path) -> list[Path]:
    setup = DIST / f"skerry-{VERSION}-setup.exe"
    run(
        "makensis",
        f"-DVERSION={VERSION}",
        f"-DFOLDER={folder}",
        f"-DICON={WORK / 'skerry.ico'}",
        f"-DOUTPUT={setup}",
        HERE / "skerry.nsi",
    )
    return [setup]


def for_macos(folder: Path) -> list[Path]:
    volume, image = WORK / "volume", DIST / f"skerry-{VERSION}-macos-{platform.machine()}.dmg"
    shutil.copytree(folder.with_name("Skerry.app"), volume / "Skerry.app", symlinks=True)
    for name in ("LICENSE", "THIRD-PARTY-NOTICES.txt"):
        shutil.copy(folder / name, volume)
    (volume / "Applications").symlink_to("/Applications")
    run("hdiutil", "create", "-ov", "-format", "UDZO", "-volname", "Skerry", "-srcfolder", volume, image)
    return [image]


if __name__ == "__main__":
    DIST.mkdir(exist_ok=True)
    for installer in {"win32": for_windows, "darwin": for_macos}.get(sys.platform, for_linux)(freeze()):
        print(f"{installer}: {installer.stat().st_size / 1e6:.0f} MB")
        if installer.stat().st_size > LARGEST:
            sys.exit(f"That is over {LARGEST / 1e6:.0f} MB: see what build.spec could leave out")
