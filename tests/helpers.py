"""Short ways to make projects."""

import json
from pathlib import Path
from unittest import mock

import numpy as np

from skerry.core import load
from skerry.core.analysis import master
from skerry.core.families import system_of
from skerry.core.io.importing.importer import import_project
from skerry.core.io.importing.request import Request

CASES = Path(__file__).parent / "cases"


def case(name, **parameters):
    return load(CASES / f"{name}.skerry").with_parameters(parameters)


def case_document(name):
    return json.loads((CASES / f"{name}.skerry").read_text("utf-8"))


def document(model, patches, links=(), **more):
    """Patches get the ids A, B, … and a place on a line. A link is (from, to, rate)."""
    rows = [
        {"id": chr(65 + row) if row < 26 else f"p{row}", "x": row, "y": 0, **patch} for row, patch in enumerate(patches)
    ]
    named = [{"from": _id(rows, source), "to": _id(rows, target), "rate": rate} for source, target, rate in links]
    return {"format": 1, "model": model, "patches": rows, "links": named, **more}


def _id(rows, end):
    return end if isinstance(end, str) else rows[end]["id"]


def project(*arguments, **more):
    return load(document(*arguments, **more))


def system(*arguments, **more):
    return system_of(project(*arguments, **more))


def ceiling(matrix, capacity=100.0, initial=10.0):
    """From J, whose entry [i, j] is the flow from j to i."""
    matrix = np.array(matrix, float)
    columns = np.broadcast_arrays(np.diag(matrix), capacity, initial)
    patches = [
        dict(zip(("growth", "capacity", "initial"), map(float, row), strict=True)) for row in zip(*columns, strict=True)
    ]
    return system("ceiling", patches, [(j, i, matrix[i, j]) for i, j in np.argwhere(matrix).tolist() if i != j])


def random_document(model, seed, size=4):
    """A valid project of any family, with unequal values."""
    generator = np.random.default_rng(seed)

    def value(low, high):
        return round(float(generator.uniform(low, high)), 3)

    def adults():
        return {
            "death": value(0.1, 1),
            "settlement": value(0.02, 0.3),
            "size": value(0.5, 2),
            "fertility": value(0, 3),
            "initial": 1,
        }

    fields = {
        "ceiling": lambda: {"capacity": value(20, 100), "growth": value(0.4, 1.1), "initial": value(1, 20)},
        "levins": lambda: {"area": value(0.3, 2), "initial": value(0, 1)},
        "incidence": lambda: {"area": value(0.3, 2), "initial": value(0, 1)},
        "dispersal-map": lambda: {
            "growth": f"hassell(n, {value(0.3, 2.5)}, {value(0.01, 0.1)}, 1.5)",
            "stay": f"{value(0.3, 0.55)} * exp(-0.01 * n)",
        },
        "larval-pool": lambda: {"space": value(5, 15), "adults": {"a": adults(), "b": adults()}},
        "stages": lambda: {"capacity": value(20, 100), "fecundity_factor": value(0.3, 1.6), "initial": value(5, 20)},
        "birth-death": lambda: {
            "capacity": int(value(10, 60)),
            "birth": value(0.1, 0.8),
            "death": value(0.1, 0.5),
            "emigration": value(0, 0.5),
            "initial": 5,
        },
    }[model]
    patches = [{"x": value(0, 3), "y": value(0, 3), **fields()} for _ in range(size)]
    pairs = [(i, j) for i in range(size) for j in range(size) if i != j and generator.random() < 0.6]
    if model == "larval-pool":
        return document(
            model,
            patches,
            species=[{"id": "a", "larval_death": value(0.5, 6)}, {"id": "b", "larval_death": value(0.5, 6)}],
        )
    if model == "stages":
        stages = [
            {"id": "young", "survival/young": 0.1, "survival/adult": 0.5},
            {"id": "adult", "survival/adult": 0.5, "fecundity/young": value(0.7, 1.4), "dispersal": 0.5},
        ]
        return document(model, patches, [(*pair, value(0.08, 0.4) / size) for pair in pairs], stages=stages, format=2)
    if model in ("levins", "incidence"):
        return document(model, patches, [(*pair, 0.3) for pair in pairs[:1]], kernel={"mean_distance": value(0.3, 2)})
    return document(model, patches, [(*pair, value(0.08, 0.4) / size) for pair in pairs])


def sample(model, seed=0, size=4):
    """A system of any family; the toy one only under the `model` fixture."""
    from tests.toy_family import toy_document

    return system_of(load(toy_document(seed, size) if model == "toy" else random_document(model, seed, size)))


def exact_curve(model, until):
    """The chance of extinction by each time, without the mean time, which takes hundreds of periods with seasons."""
    with mock.patch.object(master, "_seasonal_mean_time", return_value=(None, None)):
        return master.exact_risk(model, until).extinction


def imported(patches, model="levins", **options):
    return import_project(Request(model, patches, **options))


def with_every_change(model):
    """A small project file with bad years, a catastrophe and a timeline, and with something for each study."""
    start = random_document(model, 1, size=3) | {"format": 3, "parameters": {"q": 1.0}, "horizon": 4, "runs": 20}
    for row, patch in enumerate(start["patches"]):
        patch |= {
            "area": patch.get("area", 1 + row),
            "lon": 20 + patch.pop("x") / 100,
            "lat": 60 + patch.pop("y") / 100,
        }
        if model in ("levins", "incidence"):
            patch["surveys"] = {str(year): min((row + year) % 3, 1) for year in range(2001, 2006)}
    switches = [{"from": "good", "to": "bad", "rate": 0.2}, {"from": "bad", "to": "good", "rate": 0.5}]
    cull = {"name": "Cull", "kind": "harvest", "at": 1, "every": 1, "amount": 0.05, "by": "share"}
    rescue = {"name": "Rescue", "kind": "release", "at": 1, "amount": 1}
    start |= {
        "environment": {"states": {"good": {}, "bad": {"q": 0.8}}, "switches": switches},
        "catastrophes": [{"name": "Fire", "rate": 0.1, "reach": "local", "numbers": "0.5 * q"}],
        "timeline": [cull, {"name": "Road", "kind": "lose", "at": 3, "patches": ["C"]}],
        "actions": [{"name": "Rescue", "kind": "events", "events": [rescue]}],
    }
    return start | {"scenarios": {"No cull": start | {"timeline": []}}}
