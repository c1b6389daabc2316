import errno
import json
import os
import sys
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from skerry.core import InputError, load, run, save
from skerry.core.editing.parameters import remove_parameter, rename_parameter
from skerry.core.families import FAMILIES, system_of
from skerry.core.io.gallery import example, examples
from skerry.core.io.project_reader import from_text
from skerry.core.io.project_writer import to_document, to_text
from tests.helpers import case, case_document

FROZEN = Path(__file__).parents[1] / "frozen"


def as_in_format(number, document):
    """Format 1 had no sources, and left out a survey that missed a patch. Format 3 only added keys to format 2."""
    document = document | {"format": number}
    if number == 1:
        document = {key: value for key, value in document.items() if key != "origins"}
        for patch in (patch for patch in document["patches"] if "surveys" in patch):
            patch["surveys"] = {name: seen for name, seen in patch["surveys"].items() if seen is not None}
    return document


def changed(name, path, value):
    document = place = case_document(name)
    for key in path[:-1]:
        place = place[key]
    place[path[-1]] = value
    return json.dumps(document)


@pytest.mark.parametrize(
    ("name", "path", "value", "message"),
    [
        ("oryx-one", ("patches", 1, "capacity"), -4, "patch 'K40', capacity: it is -4, and must be 0 or more"),
        ("oryx-one", ("patches", 1, "capacity"), float("nan"), "patch 'K40', capacity: it must be a finite number"),
        ("oryx-one", ("patches", 1, "capacity"), True, "patch 'K40', capacity: it must be a number"),
        ("oryx-one", ("patches", 1, "capacty"), 4, "patch 'K40': unknown key 'capacty' \\(did you mean 'capacity'"),
        ("oryx-one", ("patches", 1, "growth"), "2 *", "patch 'K40', growth: in the formula '2 \\*', at the end"),
        ("oryx-one", ("patches", 1, "growth"), "n", "patch 'K40', growth: this value cannot depend on n"),
        ("oryx-one", ("patches", 1, "id"), "K140", "patch number 2: the id 'K140' is used twice"),
        ("oryx-one", ("patches", 1, "x"), None, "patch 'K40', x"),
        ("oryx-one", ("links", 2, "to"), "K41", "link number 3, to: there is no patch 'K41'"),
        ("oryx-one", ("links", 1, "to"), "K40", "link number 2: it joins the same patches as link number 1"),
        ("oryx-one", ("links", 0, "rate"), "migraton", "link 'K140 → K40', rate: there is no parameter 'migraton'"),
        ("oryx-one", ("format",), 99, "newer Skerry"),
        ("oryx-one", ("model",), "celing", "did you mean 'ceiling'"),
        ("oryx-one", ("paramters",), {}, "unknown key 'paramters' \\(did you mean 'parameters'"),
        ("oryx-one", ("kernel",), {}, "kernel: the ceiling model does not take one"),
        ("meadows", ("kernel", "mean_dist"), 1, "kernel: unknown key 'mean_dist'"),
        ("meadows", ("settings", "colonisation"), 1, "did you mean 'colonization'"),
        ("meadows", ("patches", 0, "area"), 0, "patch 'A', area: it is 0, and must be above 0"),
        (
            "barnacles-exclusion",
            ("patches", 0, "adults", "s3"),
            {"death": 1},
            "patch 'H1': unknown key 'adults/s3/death'",
        ),
        ("small-pair-seasons", ("patches", 0, "birth"), "sin(t)", "patch 'A', birth: it is -1 at t = 4.71"),
        ("small-pair-weather", ("environment", "states", "dry", "d"), -1, "state 'dry', patch 'A', death"),
        ("small-pair-weather", ("environment", "switches", 0, "to"), "damp", "there is no state 'damp'"),
    ],
)
def test_an_error_names_its_place_and_cause(name, path, value, message):
    with pytest.raises(InputError, match=message):
        from_text(changed(name, path, value))


def test_a_truncated_file_says_so():
    with pytest.raises(InputError, match=r"line \d+, column \d+: the file ends too early"):
        from_text(to_text(case("oryx-one"))[:700])


JSON = st.recursive(
    st.none() | st.booleans() | st.floats() | st.integers() | st.sampled_from(["", "A", "t", "n", "9^9^9", "\n"]),
    lambda inner: (
        st.lists(inner, max_size=2) | st.dictionaries(st.sampled_from(["id", "x", "A", "rate"]), inner, max_size=2)
    ),
    max_leaves=4,
)


@settings(max_examples=400)
@given(st.sampled_from(sorted(FROZEN.glob("*/*.skerry"))), st.data(), JSON)
def test_any_change_to_a_file_gives_a_project_or_our_own_error(path, data, value):
    document = place = json.loads(path.read_text(encoding="utf-8"))
    while True:
        key = data.draw(st.sampled_from(list(place) if isinstance(place, dict) else range(len(place))))
        if not (place[key] and isinstance(place[key], dict | list) and data.draw(st.integers(0, 4))):
            break
        place = place[key]
    place[key] = value
    try:
        text = to_text(from_text(json.dumps(document)))
    except InputError as error:
        assert "\n" not in str(error)
    else:
        assert to_text(from_text(text)) == text


def test_every_family_has_a_frozen_file():
    assert {load(path).model for path in FROZEN.glob("*/*.skerry")} == set(FAMILIES)


@pytest.mark.parametrize("path", sorted(FROZEN.glob("*/*.skerry")), ids=lambda path: path.stem)
def test_files_of_every_released_format_open_whole(path):
    """Never edit these files: users have ones like them."""
    document, project = json.loads(path.read_text(encoding="utf-8")), load(path)
    as_saved = project.with_raster_paths(lambda raster: Path(raster).name)
    assert as_in_format(document["format"], to_document(as_saved)) == document
    threshold = system_of(project).threshold
    recorded = json.loads((path.parent / "thresholds.json").read_text("utf-8"))[path.stem]
    assert threshold.value == pytest.approx(recorded, rel=1e-6, abs=5 * threshold.error)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_saved_again_by_another_editor_reads_the_same(encoding, tmp_path):
    text = to_text(replace(case("meadows"), title="Åland, São João"))
    (tmp_path / "a.skerry").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert to_text(load(tmp_path / "a.skerry")) == text


def test_a_full_disk_leaves_the_old_file_and_no_litter(tmp_path, monkeypatch):
    save(case("meadows"), path := tmp_path / "a.skerry")

    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match="the disk is full"):
        save(case("oryx-one"), path)
    assert load(path).model == "levins"
    assert list(tmp_path.iterdir()) == [path]


def test_a_read_only_folder_is_named(tmp_path, monkeypatch):
    def refuse(*_, **__):
        raise PermissionError(errno.EACCES, "Permission denied")

    monkeypatch.setattr(Path, "touch", refuse)  # file modes would not stop root
    with pytest.raises(InputError, match=r"cannot write .*a\.skerry: permission is denied"):
        save(case("meadows"), tmp_path / "a.skerry")


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no file modes")
def test_saving_keeps_the_mode(tmp_path):
    save(case("meadows"), path := tmp_path / "a.skerry")
    path.chmod(0o640)
    save(case("oryx-one"), path)
    assert (load(path).model, path.stat().st_mode & 0o777) == ("ceiling", 0o640)


def test_saving_keeps_a_link(tmp_path):
    save(case("meadows"), real := tmp_path / "real.skerry")
    link = tmp_path / "link.skerry"
    with suppress(OSError):
        link.symlink_to(real)
    if sys.platform == "win32" and not link.is_symlink():
        pytest.skip("no symbolic link could be made: Windows asks for a privilege, and Wine makes none")
    save(case("oryx-one"), link)
    assert (link.is_symlink(), load(real).model) == (True, "ceiling")


@pytest.mark.parametrize("name", [name for name in examples() if name != "droughts"])
def test_renaming_or_removing_a_parameter_changes_no_result(name):
    project = example(name)
    first, end = next(iter(project.parameters)), run("simulate", project, until=3)["final"]
    for edited in (rename_parameter(project, first, "λ_2"), remove_parameter(project, first)):
        assert first not in edited.parameters
        assert run("simulate", from_text(to_text(edited)), until=3)["final"] == pytest.approx(end)
