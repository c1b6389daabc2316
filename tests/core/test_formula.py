import math
import random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from skerry.core.editing.slots import typed_value
from skerry.core.errors import InputError
from skerry.core.formula.evaluate import function_of
from skerry.core.formula.lanes import LANES, LaneMap, run_block
from skerry.core.formula.parse import parse, rename
from skerry.core.formula.profile import Profile
from skerry.core.formula.program import STACK_SIZE, Assembler, execute
from skerry.core.project.project import resolve_parameters


def random_formula(draw, leaves):
    def inner(parts):
        return random_formula(draw, max(1, leaves // parts))

    if draw.random() < 0.3:
        return f"{draw.choice(['-', 'exp', 'log', 'sqrt', 'sin', 'cos', 'abs', 'expit'])}({inner(1)})"
    if leaves == 1:
        return draw.choice(["n", "n", "t", "2", "0.5", "3"])
    sign = draw.choice(["+", "-", "*", "/", "^", "<", ">=", "min", "max", "if"])
    if sign == "if":
        return f"if({inner(3)} > 1, {inner(3)}, {inner(3)})"
    return f"{sign}({inner(2)}, {inner(2)})" if sign.isalpha() else f"({inner(2)} {sign} {inner(2)})"


def formulas(count, seed):
    draw = random.Random(seed)
    return [random_formula(draw, draw.randint(1, 8)) for _ in range(count)]


def profile(*texts, **parameters):
    return Profile.bind(np.zeros(len(texts)), np.arange(len(texts)), texts, parameters)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-2^2", -4), ("2^3^2", 512), ("2^-1", 0.5), ("8 / 4 / 2", 1), ("1 - 2 - 3", -4), ("2 * pi", math.tau),
        ("if(1 < 2, 3, 4)", 3), ("min(3, 1, 2)", 1), ("lambda * e", 6), ("1e-2 + .5", 0.51),
        ("ricker(2, 3, 0.5)", 6 / math.e), ("hassell(2, 3, 0.5, 2)", 1.5), ("beverton_holt(2, 3, 1, 2)", 1.2),
        ("logistic(3, 2, 2)", 0), ("allee(2, 1, 4, 1)", 2 * math.exp(0.5)), ("sigmoid(5, 0.8, 3, 5)", 0.4),
    ],
)  # fmt: skip
def test_values(text, value):
    assert function_of(parse(text))({"lambda": 2, "e": 3}) == pytest.approx(value)


@pytest.mark.parametrize(
    "text",
    ["__import__('os')", "a.b", "1 +", "(1", "2 3", "rickr(n, 1, 1)", "exp(1, 2)", "1 < 2 < 3", "", "1e999", "[1]",
     "(" * 1500 + "1" + ")" * 1500, "-" * 3000 + "1", "+".join("1" * 1000), "allee(" * 30 + "n" + ",1,2,3)" * 30],
    ids=lambda text: text[:20],
)  # fmt: skip
def test_refused(text):
    with pytest.raises(InputError, match="formula"):
        parse(text)


def test_a_tower_of_powers_is_an_error_and_not_a_hang():
    with pytest.raises(InputError, match=r"parameter 'a'.*inf"):
        resolve_parameters({"a": "9^9^9"})


def test_parameters_may_use_each_other_but_not_in_a_circle():
    assert resolve_parameters({"a": "2 * b", "b": "c + 1", "c": 1.0})["a"] == 4
    with pytest.raises(InputError, match="circle"):
        resolve_parameters({"a": "b", "b": "a"})


@settings(max_examples=400)
@given(
    st.one_of(
        st.text(), st.lists(st.sampled_from([*"()+-*/^,<=.9e ", "if(", "exp(", "ricker(", "pi", "²"])).map("".join)
    )
)
def test_any_text_gives_a_number_or_our_own_error(text):
    try:
        assert math.isfinite(resolve_parameters({"a": text})["a"])
    except InputError as error:
        assert "\n" not in str(error)


def test_rename_leaves_functions_exponents_and_longer_names():
    assert rename("e * exp(1e5 + e2) + max(e,1)", "e", "z") == "z * exp(1e5 + e2) + max(z,1)"
    assert rename("max(max, 1)", "max", "top") == "max(top, 1)"


def test_decimal_commas_can_be_typed_but_thousands_are_not_guessed():
    assert (typed_value("1,5"), typed_value("0,125"), typed_value("min(1,5)")) == (1.5, 0.125, "min(1,5)")
    with pytest.raises(InputError, match=r"1500 or 1\.500"):
        typed_value("1,500")


def test_bounds_hold_every_value():
    draw = random.Random(1)
    for text in formulas(300, 1):
        start = draw.choice([0.0, 1e-300, 0.5, 1.0, 2.0, *(draw.uniform(0, 5) for _ in range(5))])
        end = start + draw.choice([0.01, 1.0, 4.0, draw.uniform(0.01, 4)])
        grid, bound = np.linspace(start, end, 41), profile(text)
        with np.errstate(all="ignore"):
            values = bound(grid[:, None, None], grid[:, None])
            low, high = bound.bounds((start, end), (start, end))
        values = values[np.isfinite(values)]
        slack = 1e-12 * (1 + np.abs(values))
        assert ((low - slack <= values) & (values <= high + slack)).all(), (text, start, end)


def test_bounds_hold_the_whole_powers_of_a_negative_number():
    with np.errstate(all="ignore"):
        low, high = profile("(n - 3) ^ t").bounds((0.0, 4.0), (2.0, 3.0))
    assert (low[0], high[0]) == (-27, 27)


def test_compiled_forms_and_slopes_agree_with_numpy():
    n, t, compared = np.array([1.37]), 0.61, 0
    for text in formulas(300, 2):
        bound, assembler = profile(text), Assembler()
        with np.errstate(all="ignore"):
            value, slope = bound(n, t)[0], bound.slope(n, t)[0]
            difference = (bound(n + 1e-6, t) - bound(n - 1e-6, t))[0] / 2e-6
        if not (bound.groups and abs(value) < 1e6 and abs(difference) < 1e4):
            continue
        compared += 1
        entry = assembler.add(bound)[0]
        assert execute(assembler.program(), entry, np.zeros(STACK_SIZE), n[0], t) == pytest.approx(value), text
        assert slope == pytest.approx(difference, rel=1e-4, abs=1e-4), text
        lanes = LaneMap(["n"], {}, [f"abs({text})"])
        block = lanes.registers({"t": t}, LANES)
        block[0] = n
        run_block(lanes.code, block, np.zeros(LANES))
        assert block[0] == pytest.approx(abs(value)), text
    assert compared >= 200


def test_the_vectorized_exponential_is_accurate_over_its_whole_range():
    lanes, x = LaneMap(["x"], {}, ["exp(x)"]), np.append(np.linspace(-700, 700, LANES - 3), [-1e9, 1e9, np.nan])
    block = lanes.registers({}, LANES)
    block[0] = x
    run_block(lanes.code, block, np.zeros(LANES))
    with np.errstate(over="ignore"):
        np.testing.assert_allclose(block[0], np.exp(x), rtol=2e-15)


def test_formulas_of_one_shape_are_evaluated_together():
    bound = profile("ricker(n, 2, 0.1)", "ricker(n, a, 0.3)", "a", a=5.0)
    assert len(bound.groups) == 1
    assert bound(np.ones(3)) == pytest.approx([2 * math.exp(-0.1), 5 * math.exp(-0.3), 5])
