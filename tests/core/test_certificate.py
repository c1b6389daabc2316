"""The proof that a list of equilibria is complete: against closed forms, near folds, and when it cannot finish."""

from decimal import Decimal, getcontext
from fractions import Fraction

import numpy as np
import pytest

from skerry.core import jobs
from skerry.core.analysis.certificate.intervals import Interval
from skerry.core.analysis.certificate.ranges import Boxes, jacobian_over, narrowed, residual_over, values_over
from skerry.core.analysis.certificate.subdivision import MOST_VARIABLES, certify
from skerry.core.analysis.certificate.tape import Tape
from skerry.core.errors import CancelledError
from skerry.core.families import FAMILIES, system_of
from skerry.core.io.gallery import example, examples
from skerry.core.numerics.matrices import dense
from tests import helpers


def one_map(growth):
    return helpers.system("dispersal-map", [{"growth": growth, "initial": 0}])


def one_patch(**values):
    return helpers.system("birth-death", [{"capacity": 100, "birth": 1, "emigration": 0, "initial": 0, **values}])


def near_fold(gap):
    """Births 4u(1 − u) and deaths 1 − gap², with u = n/100, balance at n = 50(1 ± gap)."""
    return one_patch(crowding="4 * n / 100 * (1 - n / 100)", death=1 - gap * abs(gap))


def levels(certificate):
    return [float(root.state.sum()) for root in certificate.roots]


@pytest.mark.parametrize("name", examples())
def test_every_small_autonomous_example_is_certified(name):
    system = system_of(example(name))
    certificate = certify(system)
    in_scope = system.autonomous and system.size <= MOST_VARIABLES and system.family.name != "stages"
    assert certificate.complete == in_scope, certificate.obstacle
    if certificate.complete:
        assert certificate.limit == np.inf
        points = sorted(system.equilibria.points, key=lambda point: system.total(point.state))
        for root, point in zip(certificate.roots, points, strict=True):
            assert root.state == pytest.approx(point.state, rel=1e-7, abs=1e-9)
            assert root.attracts == (point.stability == "stable")


def test_arithmetic_holds_the_exact_result():
    getcontext().prec = 60
    generator = np.random.default_rng(1)
    a, b = generator.choice([-1, 1], (2, 1, 300)) * 10 ** generator.uniform(-200, 200, (2, 1, 300))
    a[0, :200], b[0, :200] = generator.normal(size=(2, 200))
    x, y = Interval.of(a, a), Interval.of(b, b)
    with np.errstate(all="ignore"):
        cases = [
            (x + y, lambda p, q: p + q),
            (x * y, lambda p, q: p * q),
            (x * y.reciprocal(), lambda p, q: p / q),
            (x.scaled(1 / 3), lambda p, q: p / 3),
            (x.power(3), lambda p, q: p**3),
            (x.power(2), lambda p, q: p**2),
        ]
        exponential = x.exp()
    for found, exact in cases:
        for p, q, low, high in zip(*(part[0].tolist() for part in (a, b, found.low, found.high)), strict=True):
            assert low <= exact(Fraction(p), Fraction(q)) <= high
    for at in range(200):
        assert Decimal(exponential.low[0, at]) < Decimal(a[0, at]).exp() < Decimal(exponential.high[0, at])


FORMULAS = [
    "n * (2 + sin(n) * cos(3 * n))",
    "sqrt(n) * log(1 + n) + n^1.5 / (1 + n^3)",
    "n * abs(n - 2) + min(n, 3, 0.5 * n^2) + max(0, n - 4)",
    "if(n > 3, sqrt(n - 3), n) + n * (n <= 1) + n * (n != 2) + if(n - 1, n, 0)",
    "if((n > 1) * (n < 2), n, 2 * n) + if((n < 3) + (n > 4), 3 * n, 5 * n)",
    "n * 2^(-n) + n * expit(n - 3) + n * (1 + n)^-2 + n * (1 + n)^(n / 9)",
]


@pytest.mark.parametrize("subject", [*(name for name in FAMILIES if name != "stages"), *FORMULAS])
def test_bounds_over_a_box_hold_the_rule_and_its_slopes(subject):
    if subject in FAMILIES:
        system = system_of(helpers.load(helpers.random_document(subject, 3, size=2)))
        top = system.extent
    else:
        system, top = one_map(subject), 6.0
    tape, generator = Tape(system), np.random.default_rng(2)
    states = generator.random((200, system.size)) * top
    below, above = 10 ** generator.uniform(-9, 0, (200, 1)) * generator.random((2, *states.shape))
    boxes = Boxes.of(tape, states * (1 - below), states * (1 + above))
    with np.errstate(all="ignore"):
        values = values_over(tape, boxes)
        bounds = residual_over(tape, values, 200), jacobian_over(tape, values, 200)
        truths = system.residual(states), np.array([dense(system.residual_jacobian(state)) for state in states])
    for bound, truth in zip(bounds, truths, strict=True):
        rounding = 1e-13 * (1 + np.abs(truth))  # of the rule, which is not exact either
        assert ((bound.low <= truth + rounding) & (truth - rounding <= bound.high)).all()
        assert np.median(bound.high - bound.low) < 0.1


def test_narrowing_never_loses_a_root():
    system, generator = system_of(example("barnacles-coexistence")), np.random.default_rng(3)
    tape = Tape(system)
    for root in certify(system).roots:
        below, above = 10 ** generator.uniform(-9, 1, (2, 200, system.size))
        with np.errstate(all="ignore"):
            left = narrowed(tape, Boxes.of(tape, np.maximum(root.low - below, 0), root.high + above))
        assert left.meet(Boxes.of(tape, root.low, root.high)).sum() == 200


@pytest.mark.parametrize(
    ("growth", "expected", "attracting"),
    [
        ("ricker(n, 3, 0.01)", [0, 100 * np.log(3)], [False, True]),
        ("ricker(n, 9, 1e-9)", [0, 1e9 * np.log(9)], [False, False]),
        ("hassell(n, 4, 0.02, 1.5)", [0, 50 * (4 ** (2 / 3) - 1)], [False, True]),
        ("beverton_holt(n, 2, 100, 1)", [0, 100], [False, True]),
        ("logistic(n, 2.5, 150)", [0, 90], [False, True]),
        ("allee(n, 0.3, 100, 20)", [0, 20, 100], [True, False, True]),
        ("allee(n, 1e-7, 1000, 0.001)", [0, 0.001, 1000], [True, False, True]),
        ("2.5 * n^2 / (1 + n^2)", [0, 0.5, 2], [True, False, True]),
        ("0.999 * n", [0], [True]),
        ("min(2 * n, 70)", [0, 70], [False, True]),
        ("if(n < 20, 0.5 * n, 80)", [0, 80], [True, True]),
        ("n * (0.5 + max(0, 1 - 1000 * abs(n - 37)))", [0, 36.9995, 37.0005], [True, False, False]),
    ],
)
def test_closed_forms_of_maps(growth, expected, attracting):
    certificate = certify(one_map(growth))
    assert certificate.complete and certificate.limit == np.inf
    assert levels(certificate) == pytest.approx(expected, rel=1e-7)
    assert [root.attracts for root in certificate.roots] == attracting


def test_every_combination_of_separate_patches_is_found():
    patches = [{"growth": f"allee(n, 0.3, {top}, 20)"} for top in (100, 70, 50)]
    certificate = certify(helpers.system("dispersal-map", patches))
    assert certificate.complete
    expected = {(a, b, c) for a in (0, 20, 100) for b in (0, 20, 70) for c in (0, 20, 50)}
    assert len(certificate.roots) == 27 and {tuple(root.state.round(8)) for root in certificate.roots} == expected
    assert sum(root.attracts for root in certificate.roots) == 8


def test_immigration_leaves_no_zero_and_a_full_patch_counts():
    assert levels(certify(one_patch(birth=0, death=0.3, immigration=0.1))) == pytest.approx([25])
    certificate = certify(one_patch(death=0))
    assert certificate.complete and levels(certificate) == pytest.approx([0, 100])


@pytest.mark.parametrize("power", [4, 10, 16, 20])
def test_a_close_pair_is_told_apart_and_its_ghost_is_not_listed(power):
    gap = 2.0**-power
    pair, ghost = certify(near_fold(gap)), certify(near_fold(-gap))
    assert pair.complete and ghost.complete and levels(ghost) == [0]
    for root, level in zip(pair.roots, (0, 50 * (1 - gap), 50 * (1 + gap)), strict=True):
        assert root.low[0] <= level <= root.high[0]


@pytest.mark.parametrize("gap", [0, 2.0**-26])
def test_a_fold_itself_gets_no_certificate(gap):
    certificate = certify(near_fold(gap), work=2e5)
    assert not certificate.complete and levels(certificate) == [0]


def test_a_continuum_gets_no_certificate():
    assert not certify(helpers.ceiling([[1.0]])).complete
    assert not certify(helpers.ceiling([[1.0, 0], [0, 2.0]]), work=2e5).complete


def test_a_flow_that_rests_on_a_jump_gets_no_certificate_and_one_that_crosses_it_does():
    resting = certify(one_patch(death=0.1, emigration="if(n > 40, 2, 0)"))
    assert resting.obstacle == "a formula jumps near a total of 40"
    crossing = certify(one_patch(death=0.1, emigration="if(n > 40, 0.2, 0)"))
    assert crossing.complete and levels(crossing) == pytest.approx([0, 70])


def test_without_a_bound_the_range_is_stated():
    certificate = certify(one_map("n * (0.5 + 1e-14 * n)"))  # it has an equilibrium at 5e13
    assert certificate.complete and certificate.limit == 1e12 and levels(certificate) == [0]


def test_an_unfinished_run_claims_nothing_and_a_run_can_be_cancelled():
    system = system_of(example("allee-three"))
    assert certify(system, seconds=-1).obstacle == "the proof ran out of time"
    assert certify(system, work=1).obstacle == "the proof reached its limit on work"
    job = jobs.Job()
    job.cancel()
    with jobs.running(job), pytest.raises(CancelledError):
        certify(system)
