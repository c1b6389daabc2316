"""A small deterministic model as an XPPAUT `.ode` file."""

import re

from skerry.core.errors import InputError, TooLargeError, quoted
from skerry.core.formula.parse import Tree, parse
from skerry.core.system.capabilities import Spelled
from skerry.core.system.spelling import Speller
from skerry.core.system.system import System

MOST_VARIABLES = 20
# XPPAUT has arrays of fixed size (xpplim.h, parserslow2.c), past which it stops, crashes or computes a wrong value.
# These were found by trial in version 6.11. Its 5,000 lines and its stack of 200 cannot be reached within them.
MOST_PARAMETERS = 294
MOST_QUANTITIES = 1948  # variables and named formulas together
LONGEST_LINE, LONGEST_NAME = 1000, 9
MOST_SYMBOLS = 1023  # in one formula, where a number takes the room of three
MOST_STEPS = 10**9
_SYMBOL = re.compile(r"(?P<number>\d[\d.]*(?:e[-+]\d+)?)|\w+|[<>=]=|.")
_TAKEN = re.compile(
    r"[xwq]\d+|arg\d|t|pi|phase|if|then|else|exp|ln|log|log10|sqrt|a?(sin|cos|tan)[h2]?|abs|min|max|mod|flr|ceil|heav|sign|"
    r"ran|normal|not|sum|of|shift|ishift|delay|del_shft|erfc?|bessel.|lgamma|poisson|hom_bcs|set|start|end|nxxqq|mouse_.*"
)


def ode_text(system: System, until: float) -> str:
    if system.project.timeline or system.project.catastrophes:
        raise InputError(
            "an .ode file holds only equations, and would lose the timeline and catastrophes: remove them first"
        )
    if not until > 0:
        raise InputError(f"XPPAUT must run for a time above 0, not {until:g}")
    if not 0 < system.size <= MOST_VARIABLES:
        raise TooLargeError(
            f"an .ode file is written for 1 to {MOST_VARIABLES} variables, and this model has {system.size:,}"
        )
    project, out = system.project, Speller(system.values, system.size)
    rules = Spelled.required(system).spell(out)
    names = {name: name.removeprefix("__") for name in [*out.x, *out.steps]}
    for number, name in enumerate(project.parameters, 1):
        short = name.lower()[:LONGEST_NAME]  # XPPAUT is blind to case
        usable = re.fullmatch(r"[a-z][a-z0-9_]*", short) and not _TAKEN.fullmatch(short)
        names[name] = short if usable and short not in names.values() else f"q{number}"
    period = system.values.setting("period") if "period" in project.settings else None
    names["t"] = "phase" if period else "t"

    values = {name: project.parameters[name] for name in system.values.parameters}
    numbers = {name: value for name, value in values.items() if not isinstance(value, str)}
    formulas = {name: value for name, value in values.items() if isinstance(value, str)}
    _check_count("parameters", len(numbers), MOST_PARAMETERS)
    quantities = system.size + len(formulas) + len(out.steps) + bool(period)
    _check_count("variables and named formulas", quantities, MOST_QUANTITIES)

    def equation(left: str, formula: str, place: str) -> str:
        right = _written(parse(formula), names)
        _check_formula(left, right, place)
        return f"{left}={right}"

    lines = [f"# {_comment(project.title or project.model)}, exported by Skerry"]
    lines += [f"# {names[x]} is {_comment(name)}" for x, name in zip(out.x, system.names, strict=True)]
    lines += [f"# {names[name]} is {_comment(name)}" for name in project.parameters if names[name] != name]
    if system.family.uses_kernel:
        lines.append("# Areas and the kernel are written out as numbers.")
    lines += [f"par {names[name]}={value!r}" for name, value in numbers.items()]
    lines += [equation(names[name], formula, f"the parameter {quoted(name)}") for name, formula in formulas.items()]
    if period:
        lines.append(f"phase=mod(t,{period!r})")
    lines += [equation(names[name], formula, "a part of the equations") for name, formula in out.steps.items()]
    head = "(t+1)" if system.discrete else "'"
    for x, rule, label in zip(out.x, rules, system.names, strict=True):
        lines.append(equation(names[x] + head, rule, f"the equation of {quoted(label)}"))
    lines += [f"init {names[x]}={value!r}" for x, value in zip(out.x, system.initial.tolist(), strict=True)]
    steps = int(until) if system.discrete else 1000
    _check_count("steps", steps, MOST_STEPS)
    method = "meth=discrete,dt=1" if system.discrete else f"meth=cvode,tol=1e-10,atol=1e-10,dt={until / steps!r}"
    lines += [f"@ {method},total={until!r},bound=1e30,maxstor={max(steps, 1000) + 10}", "done"]
    return "\n".join(lines) + "\n"


def _check_count(things: str, count: int, most: int, place: str = "this model") -> None:
    if count > most:
        raise TooLargeError(f"XPPAUT takes at most {most:,} {things}, and {place} needs {count:,}")


def _check_formula(left: str, right: str, place: str) -> None:
    _check_count("characters in a line", len(f"{left}={right}"), LONGEST_LINE, place)
    symbols = sum(3 if symbol["number"] else 1 for symbol in _SYMBOL.finditer(right))
    _check_count("symbols in a formula (a number counts as three)", symbols, MOST_SYMBOLS, place)


def _comment(text: str) -> str:
    """XPPAUT expands brackets and continues lines even within comments."""
    return re.sub(r"[\[\]\\%]", " ", quoted(text))


def _written(tree: Tree, names: dict[str, str]) -> str:
    kind = tree[0]
    if kind in ("number", "name"):
        return names[tree[1]] if kind == "name" else repr(tree[1]).removesuffix(".0")
    parts = [_written(operand, names) for operand in tree[1:]]
    special = {
        "neg": "(0-{})",
        "if": "(if({})then({})else({}))",
        "log": "ln({})",
        "expit": "(1/(1+exp(0-{})))",
        "!=": "(1-({}=={}))",
    }
    if kind in special:
        return special[kind].format(*parts)
    return f"{kind}({','.join(parts)})" if kind.isalpha() else f"({kind.join(parts)})"
