"""Files in the layouts that ecologists use. `imports/cases.json` holds each command, and facts about its project."""

import json
import re
import shlex
from pathlib import Path

import pytest

from skerry.cli.main import main
from skerry.core.io.project_reader import load
from skerry.core.project.geometry import distance_matrix
from skerry.core.project.parts import METRES, SQUARE_METRES

FOLDER = Path(__file__).parents[1] / "imports"
CASES = json.loads((FOLDER / "cases.json").read_text(encoding="utf-8"))
REFUSED = {"mx.csv": "habitat", "wkt.csv": "degrees"}
"""Files that allow no safe guess, with what the question must name."""
WARNED = ("cp1251.csv", "zones.csv")
"""Files that leave a code page or a hemisphere open. All others must come out right, warned of or not."""


def fact(path, kind, *of):
    document = json.loads(path.read_text(encoding="utf-8"))
    patches, links = {patch["id"]: patch for patch in document["patches"]}, document.get("links", [])
    project = load(path)
    match kind:
        case "ids":
            return list(patches)
        case "patches" | "links":
            return len(document.get(kind, []))
        case "rate":
            return {(link["from"], link["to"]): link["rate"] for link in links}.get(of)
        case "ha":
            return patches[of[0]]["area"] * SQUARE_METRES[project.units.area] / 1e4
        case "present":
            return [int(count > 0) for count in patches[of[0]]["surveys"].values() if count is not None]
        case "km":
            distance = distance_matrix(project)[project.patches.row(of[1]), project.patches.row(of[0])]
            return distance * METRES[project.units.length] / 1000 if distance < float("inf") else None
    return patches[of[0]].get(kind)


@pytest.mark.parametrize("case", CASES, ids=[case["import"] for case in CASES])
def test_reference_import(case, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(FOLDER)
    words, saved = shlex.split(case["import"]), tmp_path / "out.skerry"
    status, said = main(["import", *words, "-o", str(saved), "--json"]), capsys.readouterr()
    if asked := [REFUSED[word] for word in words if word in REFUSED]:
        assert status == 2
        assert asked[0] in said.err
        return
    assert status == 0, said.err
    warnings = " ".join(json.loads(said.out)["warnings"])
    if words[0] in WARNED:
        assert re.search(case["or_names"], warnings)
        return
    for *question, wanted in case["facts"]:
        assert fact(saved, *question) == (pytest.approx(wanted, rel=0.01) if isinstance(wanted, float) else wanted)
