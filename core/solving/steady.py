"""One equilibrium: finding it from nearby, verifying it, and telling its stability."""

import numpy as np

from skerry.core.arrays import Array
from skerry.core.errors import NumericalError
from skerry.core.numerics import matrices
from skerry.core.numerics.graphs import reachable
from skerry.core.numerics.roots import polish
from skerry.core.solving.answers import Equilibrium, Stability
from skerry.core.solving.dynamics import Dynamics

EIGENVALUE_LIMIT = 300
STABILITY: dict[int, Stability] = {1: "unstable", 0: "neutral", -1: "stable"}
"""By the sign of growth."""
LARGEST = 1e13  # beyond this, rounding hides a change of a few individuals


def is_equilibrium(system: Dynamics, state: Array) -> bool:
    """Whether each variable's residual is negligible beside the gains and losses that make it up."""
    with np.errstate(all="ignore"):
        residual = np.abs(system.residual(state))
        slack = 1e-7 * np.nan_to_num(np.abs(system.residual(state / 2)), posinf=0)
        slack = np.minimum(slack, 1e-7 * state) + 4e-12 * np.minimum(state, 1e9) if system.discrete else slack
        if (residual <= slack).all():
            return True
        slopes = abs(system.residual_jacobian(state))
        through_slopes = slopes @ (1e-7 * state + 1e-12 * state.max())
        return bool((residual <= slack + np.nan_to_num(through_slopes, posinf=0)).all())


def refined(system: Dynamics, state: Array, live: Array | None = None) -> Array | None:
    """The verified equilibrium near a state, with all but the `live` variables held at zero."""
    if live is None:
        live = np.ones(system.size, bool) if system.immigration else reachable(system.connections(), state > 0)
    rows = np.flatnonzero(live)

    def lift(x: Array) -> Array:
        full = np.zeros(system.size)
        full[rows] = x
        return full

    root = polish(
        lambda x: system.residual(lift(x))[rows],
        lambda x: matrices.block(system.residual_jacobian(lift(x)), rows),
        state[rows],
    )
    return lift(root) if root is not None and is_equilibrium(system, lift(root)) else None


def is_positive(system: Dynamics, state: Array) -> bool:
    # At the critical value zero is a double root, which Newton's method only creeps towards.
    usual = np.minimum(system.extent, min(np.median(system.extent), 1e4))
    floor = 0.0 if system.immigration else (1e-10 if system.threshold.side else 1e-6) * usual
    return bool((state > floor).any() and (state <= np.minimum(system.upper * (1 + 1e-9), LARGEST)).all())


def spectrum(system: Dynamics, state: Array) -> Array:
    """The eigenvalues at a state, leading first; none for a large system."""
    if not 0 < system.size <= EIGENVALUE_LIMIT:
        return np.zeros(0)
    with np.errstate(all="ignore"):
        jacobian = matrices.dense(system.jacobian(state))
    if not np.isfinite(jacobian).all():
        raise NumericalError("the slope of a formula is infinite at an equilibrium, so its stability is unknown")
    values = np.linalg.eigvals(jacobian)
    return values[np.argsort(-(np.abs(values) if system.discrete else values.real), kind="stable")]


def classify(system: Dynamics, state: Array, known: Stability | None = None) -> Equilibrium:
    """`known` is the stability where theory gives it."""
    if state.any() and not is_equilibrium(system, state):
        raise NumericalError("an equilibrium did not converge")
    values = spectrum(system, state) if system.autonomous else np.zeros(0)
    if not state.any():
        known = STABILITY[system.threshold.side]
    if len(values):
        excess = abs(values[0]) - 1 if system.discrete else values[0].real
        doubt = 1e-9 if system.discrete else _rate_of_no_account(system, np.abs(values).max())
        if known is None or (system.discrete and excess > 1e-6):  # too long a step overshoots whatever theory says
            known = STABILITY[int(excess > doubt) - int(excess < -doubt)]
    return Equilibrium(state, known or ("stable" if _is_stable(system, state) else "unstable"), values)


def _rate_of_no_account(system: Dynamics, fastest: float) -> float:
    """On a switch one rate is a million times the others, and must not make them look like zero."""
    ordinary = np.abs(system.perron.matrix.diagonal()).max()
    return float(max(1e-13 * fastest, 1e-9 * min(fastest, 100 * ordinary)))


def _is_stable(system: Dynamics, state: Array) -> bool:
    """Without the whole spectrum, for a large system."""
    if system.monotone:
        # With no negative entry off its diagonal, J is stable exactly when −J⁻¹·1 is positive.
        return bool((matrices.solve(system.residual_jacobian(state), -np.ones(system.size)) > 0).all())
    from scipy.sparse.linalg import ArpackError, eigs

    slopes, start = matrices.operator(system.jacobian(state)), np.random.default_rng(0).random(system.size)
    which = "LM" if system.discrete else "LR"
    try:
        value = eigs(slopes, k=1, which=which, v0=start, tol=1e-5, ncv=60, maxiter=300)[0][0]
    except ArpackError as error:
        raise NumericalError("the eigenvalues of an equilibrium did not converge: its stability is unknown") from error
    return bool(abs(value) <= 1 if system.discrete else value.real <= 0)
