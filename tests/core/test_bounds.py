"""Assumptions rest on bounds: nothing narrow hides from them, and tight cases are still proved."""

import numpy as np
import pytest

from skerry.core import InputError
from skerry.core.formula import claims
from skerry.core.formula.algebra import derivative
from skerry.core.formula.bounds import bounds
from skerry.core.formula.evaluate import function_of
from skerry.core.formula.parse import parse
from skerry.core.formula.peaks import peaks_of
from skerry.core.formula.profile import Profile
from tests.helpers import project, system

YEAR = {"settings": {"period": 1}}


def spikes(variable, span, count=3):
    """Bells, boxes and tents of height 1, in random places and down to a billionth of the span wide."""
    generator = np.random.default_rng(3)
    for index in range(count):
        place, width = span * generator.uniform(0.05, 0.95), span * 10 ** generator.uniform(-9, -3)
        away = f"abs({variable} - {place!r}) / {width!r}"
        yield (f"exp(-({away})^2)", f"if({away} < 1, 1, 0)", f"max(0, 1 - {away})")[index % 3]


def holds(model, words):
    return next(each.holds for each in model.theorem().assumptions if words in each.text)


def pair(forth, back, **patch):
    return system("birth-death", [patch, patch], [(0, 1, forth), (1, 0, back)], **YEAR)


@pytest.mark.parametrize("spike", list(spikes("t", 1)))
def test_no_spike_in_time_hides(spike):
    assert system("birth-death", [{"immigration": spike}], **YEAR).immigration
    assert holds(pair(f"0.1 + 0.1 * {spike}", 0.1), "Balance") is False
    assert holds(pair(spike, spike), "reach") is True
    assert holds(pair(0.1, 0.1, crowding=f"1 - n / 100 + 0.01 * {spike}"), "Births per head") is False
    with pytest.raises(InputError, match=r"death: it is -.* at t = "):
        project("birth-death", [{"death": f"0.5 - {spike}"}], **YEAR)
    with pytest.raises(InputError, match=r"shares sum to .* at t = "):
        project("birth-death", [{}] * 3, [(0, 1, 0.6), (0, 2, f"0.6 * {spike}")], **YEAR)
    with pytest.raises(InputError, match="overflow"):
        project("birth-death", [{"crowding": spike}], **YEAR)


@pytest.mark.parametrize("spike", list(spikes("n", 30)))
def test_no_spike_in_density_hides(spike):
    assert holds(system("dispersal-map", [{"growth": f"n * (0.5 + {spike})"}]), "per head") is False
    assert holds(system("dispersal-map", [{"growth": "0.5 * n", "stay": f"0.5 + 0.1 * {spike}"}]), "share") is False
    gap = system("dispersal-map", [{"growth": f"ricker(n, 2, 0.01) * max(0, 1 - 2 * {spike})"}])
    assert holds(gap, "positive") is False
    assert holds(pair(0.1, 0.1, crowding=f"(1 - n / 100) * (1 + {spike})"), "Births per head") is False
    assert system("dispersal-map", [{"growth": f"ricker(n, 2, 0.01) + 1e4 * n * {spike}"}]).extent[0] > 1e4
    with pytest.raises(InputError, match=r"shares sum to .* at n = "):
        project("dispersal-map", [{"stay": 0.6}, {}], [(0, 1, f"0.6 * {spike}")])


@pytest.mark.parametrize("a", [0.8, 3])
@pytest.mark.parametrize(
    "growth",
    [
        "ricker(n, {}, 0.01)",
        "ricker(n, {}, 50)",
        "hassell(n, {}, 0.02, 1)",
        "hassell(n, {}, 0.02, 2.5)",
        "beverton_holt(n, {}, 100, 1)",
        "beverton_holt(n, {}, 100, 4)",
        "min({} * n, 100)",
        "{} * 50 * (1 - exp(-n / 50))",
        "n * exp(log({}) - n / 100)",
        "if(n < 50, {} * n, 30)",
    ],
)
def test_the_usual_maps_are_proved_on_both_sides(growth, a):
    model = system("dispersal-map", [{"growth": growth.format(a)}] * 2, [(0, 1, 0.1), (1, 0, 0.1)])
    unknowable = growth.startswith("if") and a < 1  # n cannot be divided out, and the formula jumps
    assert [each.holds for each in model.theorem().assumptions if not each.holds] == [None] * unknowable


@pytest.mark.parametrize(
    ("forth", "back"),
    [
        ("0.1 * (1 + sin(2 * pi * t))", "0.1 + sin(t * 2 * pi) / 10"),
        ("if(t < 0.3, 0.2, 0)", "0.2 * if(t < 0.3, 1, 0)"),
        ("cos(pi * t)^2", "1 - sin(pi * t)^2"),
    ],
)
def test_seasons_that_are_alike_balance(forth, back):
    assert pair(forth, back, emigration="1 + sin(2 * pi * t)").theorem().applies


def test_a_failed_assumption_names_the_density():
    theorem = system("birth-death", [{"capacity": 1000, "emigration": "if(n < 123, 0, 0.5)"}]).theorem()
    assert [each.broken_by for each in theorem.assumptions if not each.holds] == ["A at n = 123"]


def test_shares_that_sum_to_exactly_one_are_settled():
    links = [(0, 1, "sigmoid(n, 1, 0.1, 50)"), (1, 0, "1 - 0.9 * exp(-0.01 * n)")]
    patches = [{"stay": "sigmoid(n, 1, -0.1, 50)"}, {"stay": "0.9 * exp(-0.01 * n)"}]
    assert system("dispersal-map", patches, links).unsettled == []


def test_what_bounds_cannot_settle_is_unknown_and_no_proof():
    nothing = "sin(2 * t) - 2 * sin(t) * cos(t) - 1e-13"
    theorem = system("birth-death", [{"birth": 0.1, "immigration": nothing}], **YEAR).theorem()
    assert not theorem.applies
    assert [each.sentence for each in theorem.assumptions if each.holds is None] == [
        "Rates and shares stay within their limits: unknown for patch 'A', immigration",
        "Nobody arrives from outside: unknown for A",
    ]


@pytest.mark.parametrize(
    ("model", "patch", "share"),
    [
        ("dispersal-map", {"growth": "ricker(n, 0.5, 0.01)"}, 0.1),
        ("dispersal-map", {"growth": "ricker(n, 3, 0.01)", "stay": 0.5}, "0.1 + 0.1 * n / (n + 1)"),
        ("birth-death", {"crowding": "1 - (n / 100)^2"}, 0.1),
        ("birth-death", {"birth": "1 + sin(2 * pi * t)"}, 0.1),
    ],
)
def test_without_bounds_nothing_is_proved(monkeypatch, model, patch, share):
    def applies():
        more = YEAR if model == "birth-death" else {}
        return system(model, [patch] * 2, [(0, 1, share), (1, 0, share)], **more).theorem().applies

    assert applies()
    monkeypatch.setattr(claims, "bounds", lambda tree, cells, strict=False: (-np.inf, np.inf))
    monkeypatch.setattr(claims, "MOST_CELLS", 500)
    assert not applies()


@pytest.mark.parametrize(
    ("text", "peak"),
    [
        ("ricker(n, 2, 0.01)", 200 / np.e),
        ("hassell(n, 4, 0.02, 1)", 200),
        ("logistic(n, 2, 100)", 50),
        ("2 * n * n / (n * n + 50)", 2),
        ("n / (1 + exp(n))", 0.2784645),
        ("hassell(n, 4, 0.02, 0.999)", np.inf),
        ("0.8 * n", np.inf),
    ],
)
def test_peaks_against_closed_forms(text, peak):
    found = peaks_of(Profile.bind(np.zeros(1), np.zeros(1, int), [text], {}))
    assert peak <= found.ceiling[0] <= 1.11 * peak
    assert found.unbounded[0] == np.isinf(peak)


@pytest.mark.parametrize(
    "text",
    ["n^n / (1 + n)", "sqrt(n) * log(n) - cos(n)", "abs(sin(3 * n))", "min(n^2, expit(n))", "if(n < 1, n, 3 - 1 / n)"],
)
def test_slope_bounds_hold_every_difference_quotient(text):
    tree, generator = parse(text), np.random.default_rng(0)
    low = generator.uniform(0.01, 3, 2000)
    high = low + 10 ** generator.uniform(-4, 0, 2000)
    quotient = (function_of(tree)({"n": high}) - function_of(tree)({"n": low})) / (high - low)
    with np.errstate(all="ignore"):
        least, most = bounds(derivative(tree, "n"), {"n": (low, high)})
    assert ((least - 1e-8 <= quotient) & (quotient <= most + 1e-8)).all()
