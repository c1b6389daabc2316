"""What a release offered still works. Each `tests/frozen/*/offered.json` was recorded from its release.

To record a release, run `python -m tests.cli.test_promises FILE [COMMAND…]`. Its JSON keys are those of the command
lines in the earlier records, and of those given.
"""

import argparse
import contextlib
import io
import json
import sys
import tempfile
from pathlib import Path

import pytest

import skerry.core
from skerry.cli.commands import build_parser
from skerry.cli.main import main
from skerry.core.studies import STUDIES

TESTS = Path(__file__).resolve().parents[1]
RELEASES = {
    path.parent.name: json.loads(path.read_text("utf-8")) for path in sorted(TESTS.glob("frozen/*/offered.json"))
}
LINES = list(dict.fromkeys(line for offered in RELEASES.values() for line in offered["keys"]))


def flags():
    """Each command's flags, with their choices."""
    (commands,) = (each for each in build_parser()._actions if isinstance(each, argparse._SubParsersAction))
    return {
        name: {flag: list(action.choices or ()) for action in parser._actions for flag in action.option_strings}
        for name, parser in commands.choices.items()
    }


def options():
    """What `skerry.core.run` takes for each command."""
    return {name: [option.name for option in study.options] for name, study in STUDIES.items() if not study.only_draws}


def key_paths(data, above=""):
    if isinstance(data, list):
        return {path for item in data for path in key_paths(item, above)}
    if isinstance(data, dict):
        return {path for key, item in data.items() for path in {f"{above}/{key}", *key_paths(item, f"{above}/{key}")}}
    return set()


def keys_of(line):
    """The line names its inputs by their paths within the tests."""
    words = [str(TESTS / word) if (TESTS / word).is_file() else word for word in line.split()]
    with (
        tempfile.TemporaryDirectory() as folder,
        contextlib.chdir(folder),
        contextlib.redirect_stdout(io.StringIO()) as out,
    ):
        assert main([*words, "--json", "--workers", "1"]) == 0
    return key_paths(json.loads(out.getvalue()))


@pytest.mark.parametrize("release", RELEASES)
def test_every_name_option_flag_and_choice_is_still_there(release):
    offered, flags_now, options_now = RELEASES[release], flags(), options()
    assert set(offered["names"]) <= set(skerry.core.__all__)
    for command, names in offered["options"].items():
        assert set(names) <= set(options_now[command]), command
    for command, each in offered["flags"].items():
        for flag, choices in each.items():
            assert set(choices) <= set(flags_now[command][flag]), (command, flag)


@pytest.mark.parametrize("line", LINES)
def test_every_json_key_is_still_there(line):
    promised = {key for offered in RELEASES.values() for key in offered["keys"].get(line, ())}
    assert promised - keys_of(line) == set()


def test_the_fit_finds_the_short_distance_that_the_first_release_found():
    """The likelihood has a second top at 1.58 km, with a deviance of 28.34."""
    project = skerry.core.load(TESTS / "frozen/format-1/incidence.skerry")
    found = skerry.core.run("fit", project, fit_distance=True, hold_out=0)
    assert found["deviance"] == pytest.approx(27.381, abs=1e-3)
    assert found["estimates"]["mean_distance"]["value"] == pytest.approx(0.433, abs=1e-3)


def record(path, *more_lines):
    keys = {line: sorted(keys_of(line)) for line in (*LINES, *more_lines)}
    sections = [f' "names": {json.dumps(skerry.core.__all__)}']
    for name, entries in (("options", options()), ("flags", flags()), ("keys", keys)):
        rows = ",\n".join(f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())
        sections.append(f' "{name}": {{\n{rows}\n }}')
    Path(path).write_text("{\n" + ",\n".join(sections) + "\n}\n", encoding="utf-8")


if __name__ == "__main__":
    record(*sys.argv[1:])
