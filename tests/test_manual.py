import doctest
import json
import re
import shlex
import tomllib
from dataclasses import replace
from pathlib import Path

import pytest

from skerry.cli.commands import build_parser
from skerry.cli.main import main
from skerry.core import load, run, save
from skerry.core.editing.addresses import with_values
from skerry.core.families import FAMILIES
from skerry.core.io.project_reader import from_text
from skerry.core.studies import STUDIES
from skerry.core.system.family import PERIOD

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"


def test_the_scripting_examples_run():
    failed, tried = doctest.testfile(str(DOCS / "scripting.md"), module_relative=False)
    assert (failed, tried > 5) == (0, True)


def test_the_example_file_loads():
    assert (
        len(from_text(re.search(r"```json(.*?)```", (DOCS / "file-format.md").read_text("utf-8"), re.S)[1]).patches)
        == 2
    )


@pytest.mark.parametrize("name", FAMILIES)
def test_each_family_has_a_page_that_names_its_fields(name):
    family, page = FAMILIES[name], (DOCS / f"model-{name}.md").read_text("utf-8")
    fields = (*family.patch_fields, *(field for field in family.settings if field != PERIOD))
    if family.classes:
        fields += (*family.classes.fields, *family.classes.patch_fields, *family.classes.pair_fields)
    assert [field.name for field in fields if f"`{field.name}`" not in page] == []


def test_links_and_help_addresses_lead_somewhere():
    addresses = [
        (page.parent, page.name + link if link.startswith("#") else link)
        for page in [ROOT / "README.md", *DOCS.glob("*.md")]
        for link in re.findall(r"\]\((.+?)\)", page.read_text("utf-8"))
    ]
    addresses += [
        (DOCS, link)
        for source in (ROOT / "gui").rglob("*.py")
        for link in re.findall(r'help_page = "(.+)"', source.read_text("utf-8"))
    ]
    addresses += [(DOCS, f"studies.md#{study.topic.anchor}") for study in STUDIES.values() if study.topic]
    for folder, address in addresses:
        name, _, heading = address.partition("#")
        assert (folder / name).exists(), address
        if heading:
            titles = re.findall(r"^#+ (.+)", (folder / name).read_text("utf-8"), re.M)
            assert heading in [re.sub(r"\W+", "-", title.lower()).strip("-") for title in titles], address


def test_the_citation_has_the_present_version():
    version = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]["version"]
    assert f"\nversion: {version}\n" in (ROOT / "CITATION.cff").read_text(encoding="utf-8")


class WorkedPath:
    """A section of the tutorial, whose commands are run as they are printed."""

    def __init__(self, heading, capsys):
        page = (DOCS / "tutorial.md").read_text(encoding="utf-8")
        self.text, self.capsys = page.split(f"## {heading}\n")[1].split("\n## ")[0], capsys
        self.commands = {
            words[0]: words for words in map(shlex.split, re.findall(r"^    skerry (.+)", self.text, re.M))
        }

    def run(self, command):
        assert main([*self.commands[command], "--json", "--workers", "1"]) == 0
        return json.loads(self.capsys.readouterr().out)

    def says(self, words):
        return words in " ".join(self.text.split())


@pytest.fixture
def follow(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    WorkedPath("A first look", capsys).run("examples")
    return lambda heading: WorkedPath(heading, capsys)


def test_practice_files_never_replace_changed_ones(follow, tmp_path):
    assert main(["examples", "--practice", "."]) == 0
    (tmp_path / "invented-surveys.csv").write_bytes(b"mine")
    assert main(["examples", "--practice", "."]) == 2
    assert (tmp_path / "invented-surveys.csv").read_bytes() == b"mine"


def test_the_path_from_surveys_to_a_checked_risk(follow):
    path = follow("From surveys to a checked risk")
    path.run("import")
    words = path.commands["fit"]
    assert build_parser().parse_args(words).choose
    words.remove("--choose")  # trying every form is slow, so ask for the one that it finds
    words += ["--fit-distance", "--fit-noise"]
    fit = path.run("fit")
    assert fit["warnings"] == []
    assert path.says("an error of {brier:.3f} against {baseline_brier:.3f}".format(**fit["forecast"]))
    carried, as_exact = path.run("risk"), run("risk", load("fitted.skerry"), uncertain=False)
    assert path.says(f"in 50 years is {carried['extinction_probability']:.0%}")
    assert path.says(f"exactly right: {as_exact['extinction_probability']:.2%}")
    assert ["fitted values are exact" in each["summary"] for each in (carried, as_exact)] == [False, True]


def test_the_path_from_a_ramas_model_to_a_management_comparison(follow):
    path = follow("From a RAMAS model to a management comparison")
    assert path.run("import")["warnings"] == []
    risk = path.run("risk")["quasi_extinction"]["probability"]
    newts = load("newts.skerry")
    changes = {"Bigger pond": {"patches/capacity@South": 120}, "Road tunnel": {"patches/survival_factor@South": 1.05}}
    save(replace(newts, scenarios={name: with_values(newts, each) for name, each in changes.items()}), "newts.skerry")
    now, pond, tunnel = path.run("compare")["scenarios"].values()
    assert now["risk"] == risk
    assert path.says(f"from {risk:.0%} to {pond['risk']:.0%} with the bigger pond, and to {tunnel['risk']:.1%} with")
    low, high = tunnel["risk_change_interval"]
    assert low < tunnel["risk"] - risk < high < 0


def test_a_scenario_within_luck_of_the_present_is_no_clear_change(follow):
    follow("From a RAMAS model to a management comparison").run("import")
    newts = load("newts.skerry")
    same = replace(newts, scenarios={"Same": newts})
    assert run("compare", same, until=5, replicates=20)["summary"].endswith("in 'Same' (no clear change)")


def test_the_path_from_a_raster_to_a_plan(follow):
    path = follow("From a raster to a plan")
    assert path.says(f"That gives {path.run('import')['patches']} patches")
    assert "λ: 10, 3, 7," in path.run("rank")["summary"]
    plan = path.run("plan")
    assert path.says("enlarges woods {} and {},".format(*(name.split(":")[0] for name in plan["actions"])))
    assert path.says(f"from {plan['before']:,.0f} to {plan['after']:,.0f}")
