"""The `run` script, in a copy whose programs only write down that they were called."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent


@pytest.mark.skipif(sys.platform != "linux", reason="the script is for Debian and Ubuntu")
def test_packages_are_installed_only_when_they_are_missing_or_have_changed(tmp_path):
    programs, log = tmp_path / ".venv" / "bin", tmp_path / "log"
    programs.mkdir(parents=True)
    (tmp_path / "packaging").mkdir()
    for name in ("run", "pyproject.toml", "constraints.txt", "packaging/debian-libraries.txt"):
        shutil.copy(ROOT / name, tmp_path / name)
    for name in ("pip", "python", "python3", "skerry", "ruff", "mypy", "lint-imports", "pytest", "dpkg-query"):
        (programs / name).write_text(f"#!/bin/sh\necho {name} >>'{log}'\necho installed\n", encoding="utf-8")
        (programs / name).chmod(0o755)

    def installs(*words):
        log.write_text("", encoding="utf-8")
        path = f"{programs}{os.pathsep}{os.environ['PATH']}"
        subprocess.run([tmp_path / "run", *words], check=True, capture_output=True, env=os.environ | {"PATH": path})
        called = log.read_text(encoding="utf-8").split()
        assert called[-1] == ("pytest" if words else "skerry")
        return "pip" in called

    assert [installs("test"), installs(), installs("test")] == [True, False, False]
    (tmp_path / "constraints.txt").write_text("numpy==2.0\n", encoding="utf-8")
    assert [installs(), installs(), installs("test"), installs()] == [True, False, True, False]
