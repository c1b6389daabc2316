"""Pasting, importing and editing a life cycle."""

import numpy as np
import pytest

from skerry.core import InputError
from skerry.core.editing import life_cycle
from skerry.core.editing.doubts import placeholders
from skerry.core.editing.models import new_project, rename_class
from skerry.core.editing.patches import add_patches, rename_patches
from skerry.core.editing.stage_matrix import Transposed, births_in, looks_transposed, read_matrix
from skerry.core.families import system_of
from skerry.core.io.gallery import example
from tests.helpers import CASES, imported


def blank():
    return add_patches(new_project("stages"), np.zeros((1, 2)))


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("0\t1.5\n0.5\t0.7\n", None),
        ("\t1,5\r\n0,5\t0,7", None),
        ("0\t1,500\n0,500\t0,700", None),
        ("0 1,5\n0,5 0,7", None),
        ("0, 1.5\n0.5, 0.7", None),
        ("a\tb\n0\t1.5\n0.5\t0.7", ("a", "b")),
        ("a;-;1.5\nb;0.5;0.7", ("a", "b")),
        ("to,a,b\nb,0.5,0.7\na,0,1.5", ("a", "b")),
        ("\t0\t1\n0\t0\t1.5\n1\t0.5\t0.7", ("0", "1")),
        ("\t0\t1+\n0\t0\t1.5\n1+\t0.5\t0.7", ("0", "1+")),
    ],
)
def test_pasted_cells(text, names):
    pasted = read_matrix(text)
    assert (pasted.names, pasted.numbers.tolist()) == (names, [[0, 1.5], [0.5, 0.7]])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no matrix"),
        ("0 1 2\n1 0 0", "must be square"),
        ("0 1\n-1 0", "row 2, column 1"),
        (",a,b\na,0,1\nc,1,0", "'b' has a column, but no row"),
        (",a,a\na,0,1\na,1,0", "stands twice"),
    ],
)
def test_bad_cells_are_refused(text, message):
    with pytest.raises(InputError, match=message):
        read_matrix(text)


@pytest.mark.parametrize(("name", "births"), [("loggerhead", 2), ("teasel", 4), ("killer-whale", 2)])
def test_births_and_the_direction_of_published_matrices(name, births, tmp_path):
    text = (CASES / f"{name}.csv").read_text("utf-8")
    numbers = read_matrix(text).numbers
    assert (births_in(numbers).sum(), looks_transposed(numbers), looks_transposed(numbers.T)) == (births, False, True)
    with pytest.raises(Transposed):
        life_cycle.with_projection(blank(), numbers.T)
    turned = tmp_path / "turned.csv"
    turned.write_text("\n".join(map(",".join, zip(*(line.split(",") for line in text.split()), strict=True))))
    with pytest.raises(InputError, match=r"looks transposed.*--stage-layout"):
        imported(CASES / "one-site.csv", "stages", stage_matrix=turned)
    project = imported(CASES / "one-site.csv", "stages", stage_matrix=turned, stage_layout="from-rows").project
    assert system_of(project).threshold.value == pytest.approx(np.abs(np.linalg.eigvals(numbers)).max())
    assert not placeholders(project)


def test_a_pasted_column_that_cannot_be_survival_is_refused():
    with pytest.raises(InputError, match=r"'stage 2': its survivals sum to 1\.3"):
        life_cycle.with_projection(blank(), np.array([[0, 0, 2], [0.5, 0.7, 0], [0, 0.6, 0.8]]))


@pytest.mark.parametrize("maturity", [1, 2, 5])
def test_the_quick_start_solves_lotkas_equation(maturity):
    project = life_cycle.quick_start(blank(), maturity, 0.4, 0.7, 0.9, 3)
    growth = system_of(project).threshold.value
    assert len(project.classes) == maturity
    assert growth ** (maturity - 1) * (growth - 0.9) == pytest.approx(1.5 * 0.4 * 0.7 ** (maturity - 1))
    assert [each.slot.kind for each in placeholders(project)] == ["patch"]


def test_a_renamed_stage_keeps_its_placeholders():
    assert len(placeholders(rename_class(blank(), "adult", "breeder"))) == len(placeholders(blank())) == 4


def test_named_matrices_follow_renaming():
    project = example("peregrine")
    renamed = rename_class(rename_patches(life_cycle.rename_matrix(project, "south", "dry"), {1: "S"}), "adult", "old")
    assert system_of(renamed).threshold.value == pytest.approx(system_of(project).threshold.value)
    north = np.abs(np.linalg.eigvals([[0, 0.2556], [0.72, 0.77]])).max()
    copied = life_cycle.use_matrix(life_cycle.add_matrix(project, "copy"), "copy", ["South"])
    for alike in (copied, life_cycle.rename_matrix(project, "south", None)):
        assert system_of(alike).threshold.value == pytest.approx(north)
