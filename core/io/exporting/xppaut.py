"""A small deterministic model as an XPPAUT `.ode` file."""

import re

from skerry.core.errors import InputError, TooLargeError, quoted
from skerry.core.formula.parse import Tree, parse
from skerry.core.system.capabilities import Spelled
from skerry.core.system.spelling import Speller
from skerry.core.system.system import System

MOST_VARIABLES = 20
LONGEST_LINE = 1000
_TAKEN = re.compile(
    r"[xwq]\d+|arg\d|t|pi|phase|if|then|else|exp|ln|log|log10|sqrt|a?(sin|cos|tan)[h2]?|abs|min|max|mod|flr|ceil|heav|sign|"
    r"ran|normal|not|sum|of|shift|ishift|delay|del_shft|erfc?|bessel.|lgamma|poisson|hom_bcs|set|start|end|nxxqq|mouse_.*"
)


def ode_text(system: System, until: float) -> str:
    if system.project.timeline or system.project.catastrophes:
        raise InputError(
            "an .ode file holds only equations, and would lose the timeline and catastrophes: remove them first"
        )
    if not 0 < system.size <= MOST_VARIABLES:
        raise TooLargeError(
            f"an .ode file is written for 1 to {MOST_VARIABLES} variables, and this model has {system.size:,}"
        )
    project, out = system.project, Speller(system.values, system.size)
    rules = Spelled.required(system).spell(out)
    names = {name: name.removeprefix("__") for name in [*out.x, *out.steps]}
    for number, name in enumerate(project.parameters, 1):  # XPPAUT's names are short and blind to case
        usable = re.fullmatch(r"[a-z][a-z0-9_]*", short := name.lower()[:9]) and not _TAKEN.fullmatch(short)
        names[name] = short if usable and short not in names.values() else f"q{number}"
    period = system.values.setting("period") if "period" in project.settings else None
    names["t"] = "phase" if period else "t"

    def written(formula: str) -> str:
        return _written(parse(formula), names)

    lines = [f"# {_comment(project.title or project.model)}, exported by Skerry"]
    lines += [f"# {names[x]} is {_comment(name)}" for x, name in zip(out.x, system.names, strict=True)]
    lines += [f"# {names[name]} is {_comment(name)}" for name in project.parameters if names[name] != name]
    if system.family.uses_kernel:
        lines.append("# Areas and the kernel are written out as numbers.")
    values = [(name, project.parameters[name]) for name in system.values.parameters]
    lines += [f"par {names[name]}={value!r}" for name, value in values if not isinstance(value, str)]
    lines += [f"{names[name]}={written(value)}" for name, value in values if isinstance(value, str)]
    if period:
        lines.append(f"phase=mod(t,{period!r})")
    lines += [f"{names[name]}={written(formula)}" for name, formula in out.steps.items()]
    head = "(t+1)" if system.discrete else "'"
    lines += [f"{names[x]}{head}={written(rule)}" for x, rule in zip(out.x, rules, strict=True)]
    lines += [f"init {names[x]}={value!r}" for x, value in zip(out.x, system.initial.tolist(), strict=True)]
    method = "meth=discrete,dt=1" if system.discrete else f"meth=cvode,tol=1e-10,atol=1e-10,dt={until / 1000!r}"
    lines += [f"@ {method},total={until!r},bound=1e30,maxstor={int(max(until, 1000)) + 10}", "done"]
    if max(map(len, lines)) > LONGEST_LINE:
        raise TooLargeError(f"an equation is longer than the {LONGEST_LINE} characters that XPPAUT reads")
    return "\n".join(lines) + "\n"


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
