"""The values in cases/expected*.json come from an independent implementation."""

import json
import re

import pytest

from skerry.cli.main import main
from tests.helpers import CASES

CHECKS = [check for path in sorted(CASES.glob("expected*.json")) for check in json.loads(path.read_text("utf-8"))]


def matches(got, want, check):
    if isinstance(want, dict) and "$between" in want:
        return want["$between"][0] <= got <= want["$between"][1]
    if isinstance(want, dict) and "$says" in want:
        return bool(re.search(want["$says"], got, re.I))
    if isinstance(want, dict) and "$some" in want:
        return any(matches(entry, want["$some"], check) for entry in got)
    if isinstance(want, dict):
        return all(key in got and matches(got[key], value, check) for key, value in want.items())
    if isinstance(want, list):
        return len(got) == len(want) and all(any(matches(entry, item, check) for entry in got) for item in want)
    return got == want if isinstance(want, str) else abs(got - want) <= check["atol"] + check["rtol"] * abs(want)


@pytest.mark.parametrize("check", CHECKS, ids=lambda check: " ".join(check.get("prepare", check["args"])[:4]))
def test_reference_case(check, capsys, monkeypatch, tmp_path, request):
    monkeypatch.chdir(CASES)
    for words in filter(None, [check.get("prepare"), check["args"]]):
        words = [word.replace("{scratch}", str(tmp_path)) for word in words]
        words = [
            str(request.getfixturevalue("data") / word[8:]) if word.startswith("../data/") else word for word in words
        ]
        capsys.readouterr()
        assert main([*words, "--json"]) == 0
    got = json.loads(capsys.readouterr().out)
    assert matches(got, check["expect"], check), got
