"""The short run of awkward models. `python -m tests.awkward 10000` is the long one."""

import ast
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from tests import awkward
from tests.awkward.compare import Fault, ask, examine, faults
from tests.awkward.draws import Draws
from tests.awkward.judge import judge
from tests.awkward.models import MIX, generate

ONCE_WRONG = {
    192: "a cycle whose peaks fall towards it",
    271: "25 patches, each of which can be empty or full",
    2153: "growth only in a narrow range of density",
    3058: "a one-way network on which the eigenvalue's upper bound stalls",
    6027: "a largest equilibrium that no orbit reaches",
}


def first_seeds(make, count=3):
    return [seed for seed in range(300) if Draws(seed).weighted(MIX) is make][:count]


@pytest.mark.parametrize("seed", [*(seed for make in MIX for seed in first_seeds(make)), *ONCE_WRONG])
def test_skerry_agrees_with_brute_force(seed):
    model = generate(seed)
    report = examine(seed, model, judge(model))
    assert (report.faults, report.refusal) == ({}, "")
    assert report.verdict is not None


def test_the_judge_notices_each_kind_of_wrong_answer():
    models = (model for model in map(generate, range(1000)) if model.kind == "incidence" and len(model.scale) < 4)
    model = next(model for model in models if len(judge(model).equilibria) == 2)
    truth, right = judge(model), ask(model)
    zero, saddle, (top, _) = right.equilibria

    def found(**changes):
        return {fault for fault, _ in faults(model, truth, replace(right, **changes))}

    assert found() == set()
    assert found(verdict="extinct") == {Fault.VERDICT}
    assert found(verdict="extinct", proved=True) == {Fault.VERDICT, Fault.PROOF}
    assert found(equilibria=[zero, saddle]) == {Fault.LARGEST}
    assert found(equilibria=[zero, (top, "stable")], complete=True) == {Fault.PROOF}
    assert found(equilibria=[*right.equilibria, (0.999 * top, "stable")]) == {Fault.EQUILIBRIUM}
    assert found(equilibria=[(top, "unstable")]) == {Fault.STABILITY}
    assert found(largest=np.zeros_like(top)) == {Fault.LEVEL}
    assert found(threshold=right.threshold + 1e-4) == {Fault.THRESHOLD}


def test_only_the_comparison_imports_skerry():
    def imports_skerry(path):
        nodes = ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        lines = [ast.unparse(node) for node in nodes if isinstance(node, ast.Import | ast.ImportFrom)]
        return any("skerry" in line or "tests.helpers" in line for line in lines)

    assert [path.name for path in Path(awkward.__file__).parent.glob("*.py") if imports_skerry(path)] == ["compare.py"]
