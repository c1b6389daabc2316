import io
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

from skerry.core.editing.dials import Dial, Turn
from skerry.core.editing.doubts import placeholders
from skerry.core.editing.links import add_links
from skerry.core.editing.slots import Slot
from skerry.core.errors import InputError
from skerry.core.families import system_of
from skerry.core.figures.figure import Line, Shapes
from skerry.core.figures.labels import place_labels
from skerry.core.figures.landscape import PatchValues, map_figure
from skerry.core.figures.sizes import sizes_at
from skerry.core.io.exporting.drawing import Page, render
from skerry.core.project.parts import Event
from skerry.core.system.family import Field
from skerry.core.tables import Table, brief, column_texts, sorted_rows
from tests.helpers import project


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (2395234899.0, "2.40×10⁹"),
        (8.93085e-05, "8.93×10⁻⁵"),
        (12345.6, "12300"),
        (0.10003, "0.100"),
        (0.05 + 0.05, "0.1"),
        (-99.97, "-100"),
        (0.99996, "0.99996"),
        (1.0004, "1.0004"),
        (2026.0, "2026"),
        (np.int64(2395234899), "2395234899"),
        ("0071", "0071"),
        (np.nan, ""),
        (None, ""),
        (np.inf, "∞"),
    ],
)
def test_brief_numbers(value, text):
    assert brief(value) == text


def test_rounding_never_reaches_or_crosses_a_critical_value():
    rng = np.random.default_rng(1)
    critical = rng.uniform(0.01, 900, 500)
    values = critical * (1 + rng.choice([-1, 1], 500) * 10 ** rng.uniform(-9, -1, 500))
    table = Table("", {"Value": values, "x (m)": [4512345.6] * 500}, critical={"Value": critical})
    read = np.array(column_texts(table, "Value"), float)
    assert (np.sign(read - critical) == np.sign(values - critical)).all()
    assert column_texts(table, "x (m)", [0]) == ["4512345.6"]


def test_sorting_leaves_empty_cells_last():
    cells = ["b", None, 10.0, "a", np.nan, 2, ""]
    assert sorted_rows(cells).tolist() == [5, 2, 3, 0, 1, 4, 6]
    assert sorted_rows(cells, descending=True).tolist() == [0, 3, 2, 5, 1, 4, 6]
    assert sorted_rows(["10", "9", "100"]).tolist() == [1, 0, 2]
    names = ["Öd", "b", "ab", "a", "湖", "a b"]
    assert [names[row] for row in sorted_rows(names, descending=True)] == sorted(names, reverse=True)


def test_a_turn_keeps_to_the_range_and_can_leave_zero():
    share, signed = Field("", "", 0.1, "", high=1), Field("", "", 0.0, "", low=-np.inf)
    assert [Turn(2).of(0.3, share), Turn(9).of(0.3, share), Turn(0.5).of(0, share)] == [0.6, 1, 0]
    assert [Turn(np.e).of(0, share), Turn(np.e**-2).of(0.5, signed)] == [0.1, -0.5]


def test_a_dial_moves_a_shared_parameter_once_and_a_number_inside_a_formula():
    start = project("levins", [{"area": "a"}, {"area": "a"}, {"area": 3}, {"area": "2 * a"}], parameters={"a": 5})
    turned = Dial(Slot("patch", "area", (0, 1, 2))).turned(start, Turn(2))
    assert sizes_at(system_of(turned)).tolist() == [10, 10, 6, 20]
    assert turned.patches.column("area")[0] == "a"
    last = Slot("patch", "area", (3,))
    assert last.read(Dial(last, 0).turned(start, Turn(2))) == ["4 * a"]
    assert Dial(last, 4).turned(start, Turn(2)).parameters == {"a": 10}
    with pytest.raises(InputError, match="follows the formula"):
        Dial(last).turned(start, Turn(2))


def test_a_dragged_placeholder_is_still_a_placeholder():
    start = project("levins", [{}, {"area": 3}])
    turned = Dial(Slot("patch", "area", (0, 1))).turned(start, Turn(2))
    assert [(each.slot.rows, each.value) for each in placeholders(turned) if each.slot.key == "area"] == [((0,), 2)]


def test_labels_never_overlap_and_the_first_always_stands():
    rng = np.random.default_rng(2)
    anchors, sizes = rng.uniform(0, 200, (80, 2)), np.column_stack([rng.uniform(10, 70, 80), np.full(80, 14)])
    centres = place_labels(anchors, np.full(80, 5.0), sizes, np.zeros((0, 3)), np.array([200, 200]))
    kept = np.flatnonzero(np.isfinite(centres[:, 0]))
    assert kept[0] == 0
    assert 20 < len(kept) < 80
    assert all((abs(centres[a] - centres[b]) >= (sizes[a] + sizes[b]) / 2).any() for a, b in combinations(kept, 2))


def test_an_exported_polygon_is_filled_but_not_its_hole():
    from PIL import Image

    square = np.array([[-1.0, -1], [1, -1], [1, 1], [-1, 1]])
    start = project("levins", [{"x": 0, "y": 0}])
    rings = (square, square / 2, square / 4)  # an island in a lake, all wound the same way
    start = replace(start, patches=replace(start.patches, outlines={start.patches.ids[0]: rings}))
    figure = map_figure(system_of(start), PatchValues("", np.array([0]), categories=(("", "#ff0000"),)))
    figure = replace(figure, layers=[layer for layer in figure.layers if isinstance(layer, Shapes)])
    pixels = np.asarray(Image.open(io.BytesIO(render(figure, "png", Page(dpi=100)))))
    red = (pixels[..., :3] == [255, 0, 0]).all(axis=2)
    box = red.any(axis=0).sum() * red.any(axis=1).sum()
    assert red.sum() / box == pytest.approx(1 - 1 / 4 + 1 / 16, abs=0.02)


def test_the_map_shows_sizes_and_links_as_they_are_at_its_time():
    start = add_links(project("levins", [{"x": 0, "y": 0, "area": 8}, {"x": 1, "y": 0, "area": 8}]), [0], [1], 0.5)
    first, second = start.patches.ids
    shrink = Event(name="Shrink", kind="trend", value="patches/area", patches=(first,), points=((0, 8), (4, 2)))
    system = system_of(replace(start, timeline=(shrink, Event(name="Gone", kind="lose", at=6, patches=(second,)))))
    widths = []
    for time in (0, 5, 7):
        layers = map_figure(system, time=time).layers
        assert any(isinstance(layer, Line) for layer in layers) == (time < 6)
        rims = next(layer for layer in layers if isinstance(layer, Shapes) and layer.outlines)
        widths.append(np.ptp(rims.corners[0, :, 0]))
    assert widths[1:] == pytest.approx([widths[0] / 2] * 2)
