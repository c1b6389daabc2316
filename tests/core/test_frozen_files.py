"""Between them, the frozen files from format 2 on use everything that a file can hold.

Never edit those files: users have ones like them. For a new key, add a file and its line in `thresholds.json`.
"""

import json
from dataclasses import is_dataclass, replace
from pathlib import Path
from typing import Literal, get_args, get_origin

import pytest
from pydantic import BaseModel

from skerry.core import load, save
from skerry.core.families import FAMILIES
from skerry.core.io import class_keys, packing
from skerry.core.io.kept_results import kept_results
from skerry.core.io.project_reader import FORMAT, _File
from skerry.core.io.rasters.source import raster_of, resistance_of
from skerry.core.project.columns import SOURCES
from skerry.core.project.workspace import Section
from skerry.core.studies.stored import model_fingerprint

FOLDERS = [Path(__file__).parents[1] / "frozen" / f"format-{number}" for number in range(2, FORMAT + 1)]
READ_BY_HAND = {
    "patches": {"id", "x", "y", "lon", "lat", "outline", "surveys", "sources", "other_models"},
    "links": {"from", "to", "rate", "sources", "other_models"},
    "workspace": {"layout", *get_args(Section)},
}


@pytest.fixture(scope="module")
def frozen():
    """Each file as JSON and as a project."""
    paths = [path for folder in FOLDERS for path in sorted(folder.glob("*.skerry"))]
    return [(json.loads(path.read_text("utf-8")), load(path)) for path in paths]


def nested(annotation):
    yield annotation
    for argument in get_args(annotation):
        yield from nested(argument)


def keys_of(kind):
    """Each key of a part and of the parts within it, and each word that a key may hold."""
    keys = set()
    for name, field in kind.model_fields.items():
        keys.add((kind.__name__, name))
        for inner in nested(field.annotation):
            if get_origin(inner) is Literal:
                keys |= {(kind.__name__, name, word) for word in get_args(inner) if word not in SOURCES}
            elif get_origin(inner) is None and isinstance(inner, type) and issubclass(inner, BaseModel):
                keys |= keys_of(inner)
    return keys


def within(value):
    """The value and everything in it."""
    yield value
    if isinstance(value, BaseModel) or is_dataclass(value):
        value = list(vars(value).values())
    elif isinstance(value, dict):
        value = [*value, *value.values()]
    for item in value if isinstance(value, list | tuple) else ():
        yield from within(item)


def keys_used(file):
    used = set()
    for part in (part for part in within(file) if isinstance(part, BaseModel)):
        kind = type(part).__name__
        used |= {(kind, name) for name in part.model_fields_set}
        used |= {(kind, name, word) for name, value in part for word in within(value) if isinstance(word, str | int)}
    return used


def with_scenarios(document):
    variants = (document | changes for changes in document.get("scenarios", {}).values())
    return [{key: value for key, value in each.items() if value is not None} for each in (document, *variants)]


def test_every_key_and_word_of_the_format_is_used(frozen):
    documents = [each for document, _ in frozen for each in with_scenarios(document)]
    files = [_File.model_validate(class_keys.without_own_words(document)) for document in documents]
    assert keys_of(_File) - set().union(*map(keys_used, files)) == set()
    assert set(SOURCES) <= {word for each in documents for word in within(each) if isinstance(word, str)}
    for name, keys in READ_BY_HAND.items():
        entries = [each[name] for each in documents if name in each]
        rows = entries if name == "workspace" else [row for entry in entries for row in entry]
        assert keys - set().union(*rows) == set(), name


@pytest.mark.parametrize("model", FAMILIES)
def test_every_field_and_choice_of_a_model_is_used(frozen, model):
    family, used = FAMILIES[model], set()
    for project in (each for _, main in frozen for each in (main, *main.scenarios.values()) if each.model == model):
        used |= {("settings", key) for key in project.settings} | set(project.settings.items())
        for key in project.patches.columns:
            used.add(("by class", key.rpartition("/")[2]) if key.count("/") == 2 else ("patches", key))
        used |= {("classes", key.partition("/")[0]) for values in project.classes.values() for key in values}
    declared = {"settings": family.settings, "patches": family.patch_fields}
    if family.classes:
        declared["classes"] = (*family.classes.fields, *family.classes.pair_fields)
        declared["by class"] = family.classes.patch_fields
    wanted = {(place, field.name) for place, each in declared.items() for field in each}
    wanted |= {(field.name, choice) for field in family.settings for choice in field.choices}
    assert wanted - used == set()


def test_kept_results_open_fresh_and_use_every_kind_of_data(frozen):
    kinds = set()
    for document, project in frozen:
        kept = kept_results(project)
        assert list(kept) == list(document.get("workspace", {}).get("results", {}))
        for command, (result, fresh) in kept.items():
            parts = document["workspace"]["results"][command]["parts"]
            assert fresh
            assert len(result.views) == sum(key.startswith("view") for key in parts)
            assert (result.project is not None) == ("project" in parts)
            kinds |= {type(each) for each in within([result.views, result.shading]) if is_dataclass(each)}
    assert set(packing._KINDS.values()) - kinds == set()


def test_rasters_and_stored_results_still_belong_to_their_projects(frozen):
    projects = [project for _, project in frozen]
    (woods,), (newts,) = ([each for each in projects if getattr(each, key)] for key in ("raster", "stored_results"))
    assert raster_of(woods).classes.keys() == {1, 2, 3}
    assert resistance_of(woods.scenarios["Resistance"], woods.scenarios["Resistance"].raster).span == (1, 9)
    assert newts.stored_results.fingerprint == model_fingerprint(newts)


def test_results_kept_in_an_older_format_stay_fresh_when_the_file_is_saved_in_the_newest(frozen, tmp_path):
    older = [project for document, project in frozen if document["format"] < FORMAT and kept_results(project)]
    assert older
    for project in older:
        save(project, tmp_path / "again.skerry")
        assert json.loads((tmp_path / "again.skerry").read_text("utf-8"))["format"] == FORMAT
        again = load(tmp_path / "again.skerry")
        assert [fresh for _, fresh in kept_results(again).values()] == [True] * len(kept_results(project))
        assert not any(
            fresh for _, fresh in kept_results(replace(again, parameters={"new": 1.0} | again.parameters)).values()
        )
