"""The thesis's theorems for the birth-death model, with their assumptions settled by bounds."""

import math
from collections.abc import Callable, Iterable

import numpy as np

from skerry.core.arrays import Array, rows_where
from skerry.core.families.birth_death.rates import Rates
from skerry.core.formula import claims
from skerry.core.formula.algebra import total
from skerry.core.formula.parse import Tree, substitute
from skerry.core.formula.profile import Profile
from skerry.core.numerics import matrices
from skerry.core.numerics.perron import Perron
from skerry.core.solving.answers import Assumption, Theorem
from skerry.core.system.system import System


def theorem_for(system: System, states: list[Rates], shares: Array, *, feedback: bool) -> Theorem:
    """`shares` are those of the environment's states, and `feedback` says that they depend on the population."""
    project, side = system.project, system.rough_threshold.side
    name = system.names.__getitem__
    falling = (found for rates in states for found in _crowding_falls(rates))
    steady = (found for rates in states for found in _emigration_is_steady(rates))
    common = (
        _assume("Births per head fall as a patch fills, to zero when it is full", falling, name),
        _assume("Emigration per head does not depend on density", steady, name),
        *_left_open(system, states),
    )
    if not system.immigration and side < 0 and len(states) == 1 and not states[0].seasonal and all_sinks(states[0]):
        return Theorem("If every patch loses more than it breeds, every population dies out.", common)
    balance = _assume("Balance: φ·λ·N is the same both ways on every link", map(_balance, states), project.link_name)
    stay = Assumption("Migrants that meet a full patch stay home", not states[0].blocked_die)
    assumptions: tuple[Assumption, ...] = (system.all_connected(), balance, *common, stay)
    attractor = "periodic orbit" if states[0].seasonal else "equilibrium"
    if len(states) > 1:
        if side < 0 and not system.immigration:
            assumptions += (_surely_negative(states, shares, balanced=bool(balance.holds)),)
            if feedback:
                assumptions += (Assumption("Switching does not depend on the population", False),)
            return Theorem("With balance, a negative exponent means extinction.", assumptions)
        negative = Assumption("The exponent is negative, and there is no immigration", False)
        return Theorem("In a random environment the theorem covers extinction only.", (negative,))
    if system.immigration:
        return Theorem(f"With balance and immigration, one positive {attractor} attracts every start.", assumptions)
    if side > 0:
        return Theorem(f"With balance and r > 0, one positive {attractor} attracts every start but zero.", assumptions)
    return Theorem("With balance and r ≤ 0, every population dies out.", assumptions)


def net_growth(rates: Rates) -> tuple[Array, Array]:
    """When rare: births less deaths and lost emigrants, and births less deaths and all emigrants."""
    own, moved = rates.rare()
    return own + rates.leaving(moved), own


def all_sinks(rates: Rates) -> bool:
    return bool((net_growth(rates)[0] < 0).all())


def quick_test(rates: Rates) -> list[str]:
    counting_arrivals, alone = net_growth(rates)
    if (alone > 0).any():
        name = rates.values.project.patches.ids[int(alone.argmax())]
        return [f"Quick test: in {name} births exceed deaths and all emigration, which is enough for r > 0."]
    if (counting_arrivals > 0).all():
        return ["Quick test: in every patch births exceed deaths and lost emigrants, so r > 0."]
    return ["Quick test: in every patch deaths and lost emigrants exceed births, so r < 0."] if all_sinks(rates) else []


def _assume(text: str, findings: Iterable[claims.Settled], name: Callable[[int], str]) -> Assumption:
    culprits, unsettled = dict[int, str](), set[int]()
    for found in findings:
        culprits |= {row: name(row) + found.witness(row) for row in rows_where(found.fails)}
        unsettled.update(rows_where(found.unknown))
    return Assumption.unless(text, [culprits[row] for row in sorted(culprits)], [*map(name, sorted(unsettled))])


def _surely_negative(states: list[Rates], shares: Array, *, balanced: bool) -> Assumption:
    """The exponent itself comes from random histories, which prove nothing.

    With balance, one weighting by capacity makes every state's matrix symmetric, so Σπ·r bounds the exponent.
    """
    text = "A bound confirms that the simulated exponent is negative"
    if not balanced or any(rates.seasonal for rates in states):
        return Assumption(text, None)
    roots = [Perron(rates.rare_matrix()) for rates in states]
    bound = shares @ [root.value + root.error for root in roots]
    return Assumption(text, True if bound < 0 else None)


def _left_open(system: System, states: list[Rates]) -> list[Assumption]:
    """What the model takes for granted, where bounds could not settle it."""
    places = list(dict.fromkeys(place for rates in states for place in rates.unsettled))
    assumptions = [Assumption.unless("Rates and shares stay within their limits", [], places)]
    if not system.immigration:
        closed = (rates.no_immigration for rates in states)
        assumptions.append(_assume("Nobody arrives from outside", closed, system.names.__getitem__))
    return [assumption for assumption in assumptions if not assumption.holds]


def _crowding_falls(rates: Rates) -> tuple[claims.Settled, claims.Settled]:
    full = rates.capacity
    return (
        claims.never_rises(rates.crowding, (0.0, full), rates.year),
        claims.within(rates.crowding, -np.inf, claims.ROUNDING, (full, full), rates.year),
    )


def _emigration_is_steady(rates: Rates) -> list[claims.Settled]:
    return [
        claim(rates.emigration, (0.0, rates.capacity), rates.year) for claim in (claims.never_rises, claims.never_falls)
    ]


def _balance(rates: Rates) -> claims.Settled:
    reverse = rates.values.project.links.find(rates.target, rates.source)
    flux = rates.mean_moved * rates.capacity[rates.source]
    varies = rates.emigration.uses("t")[rates.source] | rates.share.uses("t")
    varies |= varies[reverse] & (reverse >= 0)
    # A mean can refute balance, but it proves it only where nothing varies.
    slack = np.where(varies, 1e-3, 1e-9) * flux
    gaps = 1.0 * (np.abs(flux - np.where(reverse >= 0, flux[reverse], 0)) > slack)
    if gaps.any() or not varies.any():
        return claims.within(Profile(gaps), 0, 0)

    def flux_of(link: int) -> Tree:
        if link < 0:
            return ("number", 0.0)
        patch = rates.source[link]
        emigration = substitute(rates.emigration.tree(patch), {"n": ("number", 0.0)})
        return ("*", ("*", emigration, rates.share.tree(link)), ("number", float(rates.capacity[patch])))

    trees: list[Tree] = [("number", 0.0)] * len(flux)
    for link in rows_where(varies & (reverse < np.arange(len(flux)))):
        gap = total([flux_of(link), ("neg", flux_of(reverse[link]))], 1e-9)
        trees[link] = total([("/", gap, ("number", float(flux[link]) or 1e-100))])
    return claims.within(Profile.of(trees), -1e-9, 1e-9, t=rates.year)


def upper_bounds(states: list[Rates], shares: Array, leaving: Array) -> tuple[float | None, float | None]:
    """Σ π·r, which needs symmetric migration, and Σ π·(r + q·ln β). None where a bound does not apply."""
    if states[0].size > 200 or any(rates.seasonal for rates in states):
        return None, None
    plain = penalty = 0.0
    symmetric = True
    for share, rate, rates in zip(shares, leaving, states, strict=True):
        matrix = matrices.dense(rates.rare_matrix())
        values, vectors = np.linalg.eig(matrix)
        plain += share * values.real.max()
        if not np.allclose(matrix, matrix.T, rtol=1e-12, atol=0):
            symmetric = False
            penalty += share * rate * math.log(min(np.linalg.cond(vectors), 1e300))
            if np.linalg.cond(vectors) > 1e12:
                return None, None
    return float(plain) if symmetric else None, float(plain + penalty)
