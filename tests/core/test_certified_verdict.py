"""What a certificate changes in the answer, and what it must not claim."""

from dataclasses import replace

import numpy as np
import pytest

from skerry.core.analysis.certificate.conclusions import verdict_given
from skerry.core.analysis.certificate.subdivision import certify
from skerry.core.analysis.verdict import judge
from skerry.core.editing.doubts import placeholders
from skerry.core.families import system_of
from skerry.core.io.gallery import example
from skerry.core.solving.answers import Equilibria
from skerry.core.studies.verdict import Assessment, analyze, assess, with_proof
from tests import helpers

MATES = {"capacity": 100, "birth": 1, "emigration": 0, "initial": 0, "crowding": "4 * n / 100 * (1 - n / 100)"}


def maps(*growths):
    return helpers.system("dispersal-map", [{"growth": growth, "initial": 0} for growth in growths])


def answer(system):
    data = analyze(system).data
    return data["verdict"], data["certainty"], data["equilibria_certified"]


def test_an_allee_effect_is_certified_where_the_theorem_does_not_apply():
    system = system_of(example("allee-two"))
    result = analyze(system)
    assert answer(system) == ("depends-on-start", "certified", True) and not result.data["proved"]
    assert "Certified by interval arithmetic: there are no others." in result.notes


@pytest.mark.parametrize(("death", "outcome"), [(1 - 1e-8, "depends-on-start"), (1 + 1e-8, "extinct")])
def test_either_side_of_a_fold(death, outcome):
    assert answer(helpers.system("birth-death", [{**MATES, "death": death}])) == (outcome, "certified", True)


def test_a_missed_equilibrium_is_added_and_the_verdict_corrected():
    system = system_of(example("allee-two"))
    missed = Equilibria(system.equilibria.points[:1], "A poor search.")
    found = with_proof(system, Assessment(replace(judge(system), outcome="extinct", certainty="searched"), missed))
    assert (found.verdict.outcome, found.verdict.certainty) == ("depends-on-start", "certified")
    assert [point.stability for point in found.equilibria.points] == ["stable", "unstable", "stable"]
    assert found.equilibria.points[-1].state == pytest.approx(system.largest)


def test_a_refuge_too_narrow_for_a_search_is_found():
    system = maps("n * (0.5 + min(0.6, max(0, 1 - 1e4 * abs(n - 37.123))))")
    totals = [sum(point["state"].values()) for point in analyze(system).data["equilibria"]]
    assert totals == pytest.approx([0, 37.12295, 37.12305], abs=1e-9)


def test_no_equilibrium_proves_extinction_only_where_nothing_can_cycle():
    hump = "2 * 0.9 * n^2 / (1 + n^2)"
    assert answer(maps(hump)) == ("extinct", "certified", True)
    assert answer(maps(hump, hump))[1:] != ("certified", True)
    # 60 → 30 → 60 for ever, across a jump, and no equilibrium but zero.
    cycling = helpers.system("dispersal-map", [{"growth": "if((n > 20) * (n < 40), 60, 0.5 * n)", "initial": 60}])
    assert answer(cycling) == ("depends-on-start", "shown", True)


def test_an_unfinished_proof_changes_nothing():
    system = helpers.system("birth-death", [{**MATES, "death": 1.2}])
    *_, found = assess(system)
    late = with_proof(system, found, seconds=1e-9)
    assert late.verdict == found.verdict and not late.certified
    assert late.equilibria.method.endswith("The list is not certified: the proof ran out of time.")
    whole = certify(system)
    assert verdict_given(system, found.verdict, whole).certainty == "certified"
    for partial in (replace(whole, obstacle="it stopped"), replace(whole, limit=1e12)):
        assert verdict_given(system, found.verdict, partial) == found.verdict


def test_nothing_is_certified_while_placeholders_stand():
    patch = {key: value for key, value in MATES.items() if key != "capacity"}
    system = helpers.system("birth-death", [{**patch, "death": 0.5}])
    assert placeholders(system.project)
    assert answer(system) == ("depends-on-start", "shown", False)
    assert not np.any(["Certified" in note for note in analyze(system).notes])
