import json
import os
import subprocess
import sys

import pytest

from skerry.cli.main import main
from skerry.core import load
from skerry.core.io.gallery import examples, resource
from tests.helpers import CASES, document

ORYX, MEADOWS = str(CASES / "oryx-one.skerry"), str(CASES / "meadows.skerry")


def python(code, **environment):
    return subprocess.run(
        [sys.executable, "-c", code], capture_output=True, encoding="utf-8", env=environment or None, check=False
    )


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        (["analyze", "nowhere.skerry"], "no such file"),
        (["analyze", ORYX, "--set", "protect=1"], "did you mean 'protected'"),
        (["analyze", ORYX, "--set", "protected"], "NAME=VALUE"),
        (["analyze", ORYX, "--set", "protected=-1"], "patch 'K140', growth"),
        (["analyze", ORYX, "--set", "protected=1+"], "at the end"),
        (["analyse", ORYX], "invalid choice"),
        (["simulate", ORYX, "--until", "2.5"], "whole steps"),
        (["simulate", ORYX, "--until", "nan"], "not a number"),
        (["simulate", ORYX, "--stochastic", "--seed", "-1"], "negative"),
        (["risk", ORYX, "--replicates", "0"], "replicate"),
        (["risk", ORYX, "--workers", "0"], "--workers"),
        (["threshold", ORYX, "--vary", "protected", "2", "1"], "must rise"),
        (["plot", ORYX, "-o", "figure.bmp"], ".png, .svg or .pdf"),
        (["fit", ORYX], "incidence"),
    ],
)
def test_bad_input_gives_one_line_and_status_two(words, expected, capsys):
    assert main(words) == 2
    out, error = capsys.readouterr()
    assert expected in error
    assert (out, error.count("\n")) == ("", 1)


def test_a_failed_run_is_not_shown_as_an_answer(tmp_path, capsys):
    (path := tmp_path / "a.skerry").write_text(json.dumps(document("dispersal-map", [{"growth": "n^2"}])))
    assert main(["simulate", str(path), "--until", "50", "--json"]) == 1
    out, error = capsys.readouterr()
    assert not out
    assert "t = 9, patch 'A', growth: the formula overflows" in error


@pytest.mark.skipif(sys.platform != "linux", reason="Windows and macOS always have a display")
def test_no_display_is_said_in_one_line():
    result = python("from skerry.cli.main import main; raise SystemExit(main([]))", PATH=os.environ["PATH"])
    assert (result.returncode, result.stderr.count("\n")) == (2, 1)
    assert "no display" in result.stderr


def test_subcommands_never_load_qt(tmp_path):
    commands = [
        ["analyze", ORYX],
        ["plot", ORYX, "-o", str(tmp_path / "a.svg")],
        ["report", ORYX, "-o", str(tmp_path / "a.pdf")],
    ]
    code = (
        f"import sys; from skerry.cli.main import main; print([main(c) for c in {commands}], 'PySide6' in sys.modules)"
    )
    assert python(code).stdout.endswith("[0, 0, 0] False\n")


def test_plan_is_applied_to_a_file(tmp_path, capsys):
    assert (
        main(["plan", MEADOWS, "--each", "area=2*now", "--budget", "2", "-o", str(tmp_path / "b.skerry"), "--json"])
        == 0
    )
    plan = json.loads(capsys.readouterr().out)
    assert main(["analyze", str(tmp_path / "b.skerry"), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["threshold"]["value"] == pytest.approx(plan["after"])
    assert len(plan["actions"]) == 2


@pytest.mark.parametrize(
    "words",
    [
        ["sweep", MEADOWS, "--vary", "e", "0.1", "1"],
        ["grid", MEADOWS, "--vary", "e", "0.1", "1", "--against", "c", "0.1", "1", "--points", "5"],
        ["risk", MEADOWS, "--view", "fan"],
        ["rank", MEADOWS, "--view", "losing"],
        ["site", MEADOWS],
        ["uncertainty", MEADOWS, "--range", "e", "0.1", "1", "--samples", "20", "--view", "samples"],
        ["compare", str(resource("examples", "oryx-life-history.skerry"))],
        ["fit", str(resource("examples", "incidence.skerry"))],
    ],
    ids=lambda words: words[0],
)
def test_studies_save_their_figure_and_numbers(words, tmp_path):
    assert main([*words, "--plot", str(tmp_path / "a.png"), "--csv", str(tmp_path / "a.csv")]) == 0
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
    assert len((tmp_path / "a.csv").read_text("utf-8").splitlines()) > 3


def test_every_example_is_listed_and_saves(tmp_path):
    assert set(examples()) == {path.stem for path in resource("examples").glob("*.skerry")}
    for name in examples():
        assert main(["examples", name, "-o", str(tmp_path / "a.skerry")]) == 0
        assert load(tmp_path / "a.skerry").description


def test_selftest_passes():
    result = python("from skerry.cli.main import main; raise SystemExit(main(['selftest']))")
    assert result.returncode == 0, result.stderr
    assert "Traceback" not in result.stderr
    assert "checks passed" in result.stdout
