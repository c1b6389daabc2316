"""Every command, with each of its figures and tables and in every format, on a changing model of every family."""

import json
from itertools import chain, repeat

import pytest

from skerry.cli.commands import build_parser
from skerry.cli.main import main
from skerry.cli.studies import PLOTS
from skerry.core.families import FAMILIES
from skerry.core.io.exporting.drawing import Page, save_figure
from skerry.core.io.exporting.numbers import figure_table, result_data, write_csv
from skerry.core.studies import STUDIES
from skerry.core.time.rare_growth import lyapunov
from tests.helpers import with_every_change

RUNS = "--until 4 --replicates 8"
FLAGS = {
    "analyze": "",
    "simulate": "--until 4 --stochastic",
    "risk": RUNS,
    "rules": RUNS,
    "uncertainty": "--range q 0.9 1.1 --samples 8",
    "threshold": "--vary q 0.9 1.1",
    "sweep": "--vary q 0.9 1.1 --show threshold --points 2",
    "grid": f"--vary q 0.9 1.1 --against timeline/Cull/amount 0 0.1 --points 2 --show risk {RUNS}",
    "networks": "",
    "rank": RUNS,
    "connectivity": "--mean-dispersal 1 --by none",
    "life-cycle": "",
    "margins": f"--values q --by survival {RUNS}",
    "plan": f"--budget 1 {RUNS}",
    "site": f"--points 3 --by survival {RUNS}",
    "compare": RUNS,
    "fit": "",
}
ONLY_FOR = {
    "rules": {"stages"},
    "life-cycle": {"stages"},
    "fit": {"levins", "incidence"},
    "site": {"levins", "incidence"},
}
OPENINGS = {".png": b"\x89PNG", ".svg": b"<?xml", ".pdf": b"%PDF", ".html": b"<!", ".gpkg": b"SQLite", ".geojson": b"{"}


@pytest.fixture(params=FAMILIES)
def family(request):
    return request.param


@pytest.fixture(autouse=True)
def short_histories(monkeypatch):
    """These tests ask whether each command works. Others ask how precise a growth rate is."""
    monkeypatch.setattr(lyapunov, "BUDGET", lyapunov.BUDGET / 50)


@pytest.fixture
def file(family, tmp_path):
    path = tmp_path / "project.skerry"
    path.write_text(json.dumps(with_every_change(family)), "utf-8")
    return str(path)


def test_no_study_is_left_out():
    assert set(FLAGS) == {command for command, study in STUDIES.items() if not study.only_draws}


def test_every_study_answers_and_each_of_its_views_is_saved(family, file, tmp_path, capsys):
    suffixes = chain([".pdf", ".png"], repeat(".svg"))  # the last is the quickest to write
    for command, flags in FLAGS.items():
        words = [command, file, *flags.split()]
        if family not in ONLY_FOR.get(command, FAMILIES):
            assert (main(words), capsys.readouterr().err.count("\n")) == (2, 1), command
            continue
        arguments = build_parser().parse_args(words)
        result = arguments.run(arguments)
        assert result.headline and json.dumps(result_data(result), allow_nan=False), command
        for figure in result.figures:
            path = tmp_path / f"figure{next(suffixes)}"
            save_figure(figure, path, Page(dpi=40))
            assert path.read_bytes().startswith(OPENINGS[path.suffix]), (command, figure.title)
        for table in [*result.tables, *map(figure_table, result.figures)]:
            write_csv(table, tmp_path / "table.csv")
            assert (tmp_path / "table.csv").stat().st_size, (command, table.title)


def test_every_plot_export_and_report_is_written(file, tmp_path):
    commands = [
        *(f"plot --figure {name} --until 4 --replicates 8 -o {name}.svg" for name in PLOTS),
        *(f"export -o patches{suffix}" for suffix in (".csv", ".geojson", ".gpkg")),
        "export --links -o links.csv",
        "report -o report.html",
        "report -o report.pdf",
    ]
    for command in commands:
        first, *flags, name = command.split()
        path = tmp_path / name
        assert main([first, file, *flags, str(path), "--workers", "1"]) == 0, command
        assert path.stat().st_size and path.read_bytes().startswith(OPENINGS.get(path.suffix, b"")), command


def test_the_equations_are_exported_or_refused_in_one_line(family, tmp_path, capsys):
    constant = with_every_change(family) | {"environment": None, "timeline": [], "catastrophes": []}
    (tmp_path / "a.skerry").write_text(json.dumps(constant), "utf-8")
    status = main(["export", str(tmp_path / "a.skerry"), "-o", str(tmp_path / "a.ode")])
    assert (status, capsys.readouterr().err.count("\n")) == ((2, 1) if family == "stages" else (0, 0))
