"""Up to each of XPPAUT's limits a file runs there and gives our numbers. One step beyond, it is refused."""

import pytest

from skerry.core import InputError
from skerry.core.analysis.simulate import trajectory
from skerry.core.io.exporting.xppaut import ode_text
from tests.core.test_family_contract import in_xppaut, needs_xppaut
from tests.helpers import sample, system


def growing_by(formula, **parameters):
    return system("ceiling", [{"growth": "g", "capacity": 1e9, "initial": 1}], parameters={**parameters, "g": formula})


def with_parameters(count):
    return growing_by(f"a0 + a{count - 1}", **{f"a{at}": 1.0 + at for at in range(count)})


def with_quantities(count):
    own = sum("=" in line and line[0] in "gwx" for line in ode_text(growing_by("1 + 1"), 1).splitlines())
    return growing_by(f"a0 + a{count - own - 1}", **{f"a{at}": f"1 + {at}" for at in range(count - own)})


def sum_of(term, count):
    """In halves, since a long chain is too deep for a formula."""
    return term if count == 1 else f"({sum_of(term, count // 2)} + {sum_of(term, count - count // 2)})"


def with_numbers(count):
    return growing_by(sum_of("1", count))


def with_names(count):
    return growing_by(sum_of("abcdefghi", count), abcdefghi=1.0)


LIMITS = [
    (with_parameters, 294, "at most 294 parameters, and this model needs 295"),
    (with_quantities, 1948, "at most 1,948 variables and named formulas, and this model needs 1,949"),
    (with_numbers, 171, "at most 1,023 symbols in a formula .* the parameter 'g' needs 1,029"),
    (with_names, 83, "at most 1,000 characters in a line, and the parameter 'g' needs 1,007"),
]


@needs_xppaut
@pytest.mark.parametrize(("make", "most"), [limit[:2] for limit in LIMITS])
def test_a_file_at_a_limit_gives_our_numbers(make, most, tmp_path):
    model = make(most)
    assert in_xppaut(model, 2, tmp_path) == pytest.approx([2, *trajectory(model, 2).states[-1]], rel=1e-6)


@pytest.mark.parametrize(("make", "most", "reason"), LIMITS)
def test_a_file_beyond_a_limit_is_refused(make, most, reason):
    with pytest.raises(InputError, match=reason):
        ode_text(make(most + 1), 2)


def test_only_the_steps_that_are_taken_need_room():
    assert "maxstor=1010" in ode_text(sample("levins"), 1e10)
    with pytest.raises(InputError, match="at most 1,000,000,000 steps"):
        ode_text(sample("ceiling"), 1e10)
    with pytest.raises(InputError, match="a time above 0, not -1"):
        ode_text(sample("levins"), -1)
