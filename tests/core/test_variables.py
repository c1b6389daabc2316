import numpy as np
import pytest

from skerry.core import load, run
from skerry.core.editing.addresses import number_at, tried_out, with_values
from skerry.core.editing.doubts import placeholders
from skerry.core.editing.variables import variables
from skerry.core.errors import InputError
from skerry.core.families import system_of
from skerry.core.io.gallery import example, examples
from skerry.core.studies.opening import completed_spans


def levins(**more):
    """One pair of patches, whose capacity is the root of the product of the two links times the areas."""
    patches = [{"id": "A@1", "x": 0, "y": 0, "area": 1}, {"id": "B", "x": 1, "y": 0, "area": 1}]
    links = [{"from": "A@1", "to": "B", "rate": 1}, {"from": "B", "to": "A@1", "rate": 4}]
    settings = {"colonization": 1, "extinction": 0.5}
    return load({"format": 2, "model": "levins", "patches": patches, "links": links, "settings": settings} | more)


@pytest.mark.parametrize(
    ("name", "flip"), [("factor/links/rate", 0.25), ("links/rate@A@1@B", 1 / 16), ("settings/extinction", 2)]
)
def test_any_value_flips_where_the_closed_form_says(name, flip):
    project = levins()
    assert name in variables(project)
    [span] = completed_spans(system_of(project), [name])
    assert span.low < min(flip, number_at(project, name)) < max(flip, number_at(project, name)) < span.high
    assert run("threshold", project, vary=(name, span.low, span.high))["value"] == pytest.approx(flip)
    ends = run("margins", project, values=name)["margins"][name]
    assert [ends[side]["value"] for side in ("below", "above") if ends[side]["outcome"]] == [pytest.approx(flip)]


def test_a_grid_and_an_uncertainty_need_no_parameter():
    found = run(
        "grid",
        levins(),
        vary=("factor/links/rate", 1, 3),
        against=("settings/extinction", 1, 2),
        show="threshold",
        points=3,
    )
    assert np.array(found["results"]) == pytest.approx(np.tile([2, 4, 6], (3, 1)))
    ranged = levins(uncertainty={"factor/links/rate": {"low": 0.05, "high": 1.05}})
    assert run("uncertainty", ranged, samples=50)["share_persisting"] == pytest.approx(0.8)


@pytest.mark.parametrize("name", ["factor/patches/area", "patches/area"])
def test_a_point_of_a_diagram_keeps_a_placeholder_in_doubt(name):
    project = levins(patches=[{"id": "A@1", "x": 0, "y": 0}, {"id": "B", "x": 1, "y": 0}])
    doubled = tried_out(project, {name: 2.0})
    assert number_at(doubled, "patches/area") == 2
    assert len(placeholders(doubled)) == len(placeholders(project)) > 0


def test_what_cannot_be_varied_is_named():
    with pytest.raises(InputError, match="use factor/links/rate"):
        run("margins", levins(), values="links/rate")
    with pytest.raises(InputError, match="no link from 'B' to 'B'"):
        with_values(levins(), {"links/rate@B@B": 1})
    with pytest.raises(InputError, match="no parameter 'q'"):
        run("margins", levins(), values="q")


def test_every_listed_value_can_be_set_to_what_it_is():
    for name in examples():
        project = example(name)
        labels = variables(project)
        assert len(set(labels.values())) == len(labels), name
        for address in list(labels)[::5]:
            now = number_at(project, address)
            if now is not None:
                assert number_at(with_values(project, {address: now}), address) == now
