"""What a release offered still works. `tests/frozen/format-1/offered.json` was recorded from that release."""

import argparse
import json
from pathlib import Path

import pytest

import skerry.core
from skerry.cli.commands import build_parser
from skerry.cli.main import main

FROZEN = Path(__file__).parents[1] / "frozen" / "format-1"
OFFERED = json.loads((FROZEN / "offered.json").read_text(encoding="utf-8"))


def flags():
    """Each command's flags, with their choices."""
    (commands,) = (each for each in build_parser()._actions if isinstance(each, argparse._SubParsersAction))
    return {
        name: {flag: list(action.choices or ()) for action in parser._actions for flag in action.option_strings}
        for name, parser in commands.choices.items()
    }


def key_paths(data, above=""):
    if isinstance(data, list):
        return {path for item in data for path in key_paths(item, above)}
    if isinstance(data, dict):
        return {path for key, item in data.items() for path in {f"{above}/{key}", *key_paths(item, f"{above}/{key}")}}
    return set()


def words_of(command):
    return [str(FROZEN.parents[1] / word) if word.endswith(".skerry") else word for word in command.split()]


def test_every_name_flag_and_choice_is_still_there():
    assert set(OFFERED["names"]) <= set(skerry.core.__all__)
    now = flags()
    for command, offered in OFFERED["flags"].items():
        for flag, choices in offered.items():
            assert set(choices) <= set(now[command][flag]), (command, flag)


@pytest.mark.parametrize("command", OFFERED["keys"])
def test_every_json_key_is_still_there(command, capsys):
    assert main([*words_of(command), "--json", "--workers", "1"]) == 0
    assert set(OFFERED["keys"][command]) - key_paths(json.loads(capsys.readouterr().out)) == set()
