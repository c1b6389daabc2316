import csv
import re
import shutil
import subprocess
from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import Image

from skerry.core import InputError
from skerry.core.analysis import forecast
from skerry.core.families import system_of
from skerry.core.figures.figure import Figure, Line, Points
from skerry.core.io.exporting.drawing import Page, render, save_figure
from skerry.core.io.exporting.export import export
from skerry.core.io.exporting.numbers import figure_table, write_csv
from skerry.core.io.exporting.report import report_blocks, write_report
from skerry.core.io.exporting.report_facts import Facts
from skerry.core.io.gallery import example
from skerry.core.studies import STUDIES
from tests.core.test_import import write_squares
from tests.helpers import case, imported, project

NAMES = ["=1+1", "<b>x</b>", "$x$", "湿地", "_hidden"]
AWKWARD = project("ceiling", [{"id": name} for name in NAMES], [(0, 1, 0.1)], title="<script>")
SVG = "{http://www.w3.org/2000/svg}"


@pytest.fixture(autouse=True)
def few_runs(monkeypatch):
    """No test here reads a report's risk."""
    monkeypatch.setattr(forecast, "USUAL_RUNS", (40,))


def trajectory_of(model, **options):
    return STUDIES["simulate"].run(model, **options).figures[0]


def texts_in(figure):
    return [node.text for node in ElementTree.fromstring(render(figure, "svg", Page())).iter(f"{SVG}text")]


def test_users_text_stays_text_in_figures():
    assert set(NAMES) <= set(texts_in(trajectory_of(AWKWARD)))
    assert set(NAMES) <= set(texts_in(STUDIES["map"].run(AWKWARD).figures[0]))


@pytest.mark.skipif(not shutil.which("pdftotext"), reason="pdftotext is not installed")
def test_a_pdf_keeps_its_text(tmp_path):
    write_report(Facts(system_of(AWKWARD)), path := tmp_path / "a.pdf")
    text = subprocess.run(["pdftotext", path, "-"], capture_output=True, text=True, check=True).stdout
    assert all(word in text for word in [*NAMES[:3], "dies out", "Seed 1", "Callahan"])


def test_users_text_stays_text_in_csv_and_html(tmp_path):
    write_csv(figure_table(trajectory_of(AWKWARD, until=2)), tmp_path / "a.csv")
    rows = list(csv.reader((tmp_path / "a.csv").read_text(encoding="utf-8-sig").splitlines()))
    assert [row[:3] for row in rows[:3]] == [
        ["series", "Time (year)", "Population"],
        ["'=1+1", "0", "10"],
        ["'=1+1", "1", "9.5"],
    ]
    write_report(Facts(system_of(AWKWARD)), tmp_path / "a.html")
    html = (tmp_path / "a.html").read_text(encoding="utf-8")
    assert "<b>x" not in html
    assert "<script" not in html
    assert "&lt;b&gt;x&lt;/b&gt;" in html
    assert set(re.findall(r'(?:src|href)="(\w+)', html)) == {"data"}


def test_a_log_axis_and_coordinates_in_the_millions_are_drawn_true():
    x, y = 4_431_000 + np.array([0, 1, 3.0]), np.array([1, 10, 1000.0])
    figure = Figure("", "x", "y", [Line(x, y, color="#123456"), Points(x, y)], log_y=True)
    paths = ElementTree.fromstring(render(figure, "svg", Page())).iter(f"{SVG}path")
    drawn = next(path for path in paths if "#123456" in path.get("style", ""))
    points = np.array(re.findall(r"[\d.]+", drawn.get("d")), float).reshape(3, 2)
    assert (points[2] - points[0]) / (points[1] - points[0]) == pytest.approx([3, 3], rel=1e-4)
    assert {"1", "10", "100", "1000", "4431000"} <= {text.removesuffix(".0") for text in texts_in(figure)}


def test_size_and_resolution(tmp_path):
    save_figure(trajectory_of(case("meadows")), tmp_path / "a.png", Page(127, 50.8, 100))
    with Image.open(tmp_path / "a.png") as picture:
        assert picture.size == (500, 200)


def test_a_failed_export_leaves_the_old_file(tmp_path):
    (path := tmp_path / "a.ode").write_text("old")
    with pytest.raises(InputError, match="as it changes with time, cannot be written"):
        export(system_of(example("droughts")), path)
    assert [(each.name, each.read_text("utf-8")) for each in tmp_path.glob("*.*")] == [("a.ode", "old")]


@pytest.mark.parametrize("name", ["out.geojson", "out.gpkg"])
def test_gis_export_comes_back_in_the_same_place_with_results(name, tmp_path):
    import pyogrio

    start = imported(write_squares(tmp_path / "in.gpkg"), length_unit="km", mean_dispersal="300m").project
    export(system_of(start), tmp_path / name)
    meta, _, _, fields = pyogrio.raw.read(tmp_path / name)
    assert dict(zip(meta["fields"], fields, strict=True))["contribution"] == pytest.approx([0.5, 0.5])
    back = imported(tmp_path / name, length_unit="km", mean_dispersal="300m").project
    assert system_of(back).threshold.value == pytest.approx(system_of(start).threshold.value, rel=0.01)
    assert back.patches.x[0] == pytest.approx(27.0009 if back.patches.origin else 500.05, abs=1e-3)


def test_exported_patches_and_links_import_to_the_same_model(tmp_path):
    loop = system_of(case("one-way-loop"))
    export(loop, tmp_path / "patches.csv")
    export(loop, tmp_path / "links.csv", links=True)
    back = imported(tmp_path / "patches.csv", "ceiling", links=tmp_path / "links.csv", length_unit="km").project
    assert (system_of(back).matrix == loop.matrix).all()


@pytest.mark.parametrize("name", ["meadows", "chaos", "barnacles-coexistence", "allee-two", "droughts", "incidence"])
def test_no_part_of_the_report_of_an_example_fails(name):
    blocks = report_blocks(Facts(system_of(example(name))))
    assert blocks
    assert not [block for block in blocks if "failed" in getattr(block, "text", "")]
