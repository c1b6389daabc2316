"""What a certificate means for the list of equilibria and for the verdict."""

from dataclasses import replace

import numpy as np

from skerry.core.analysis.certificate.subdivision import Certificate
from skerry.core.analysis.verdict import Outcome, Verdict, reason_for
from skerry.core.arrays import Array
from skerry.core.editing.doubts import placeholders
from skerry.core.families import system_of
from skerry.core.solving.answers import Equilibria, Equilibrium
from skerry.core.solving.steady import classify
from skerry.core.system.system import System


def _near(state: Array, other: Array, tolerance: float) -> bool:
    return np.allclose(state, other, rtol=tolerance, atol=1e-13 * other.max())


def equilibria_given(system: System, found: Equilibria, certificate: Certificate) -> Equilibria:
    """Enclosed equilibria are added. Only a complete certificate removes any, or says that there are no others."""
    points: list[Equilibrium] = []
    if not certificate.complete:
        points += found.points
    elif np.isfinite(certificate.limit):
        points += [point for point in found.points if point.state.max() > certificate.limit]
    for root in certificate.roots:
        if certificate.complete or not any(_near(point.state, root.state, 1e-5) for point in found.points):
            same = next((point for point in found.points if _near(point.state, root.state, 1e-9)), None)
            point = same or classify(system, root.state)
            points.append(replace(point, stability="stable") if root.attracts else point)
    points.sort(key=lambda point: (round(float(system.total(point.state)), 9), *point.state))
    if not certificate.complete:
        return Equilibria(points, f"{found.method} The list is not certified: {certificate.obstacle}.", found.partial)
    if np.isfinite(certificate.limit):
        claim = f"there are no others with every variable below {certificate.limit:.0e}; beyond that nothing is known"
    else:
        claim = "there are no others"
    opening = "For these placeholder values" if placeholders(system.project) else "Certified by interval arithmetic:"
    return Equilibria(points, f"{opening} {claim}.")


def knowing(system: System, equilibria: Equilibria) -> System:
    """The same model, with this list in place of the one that its search would give."""
    corrected = system_of(system.project)
    corrected.equilibria = equilibria
    top = max((point.state for point in equilibria.points), key=system.total)
    if top.any():
        corrected.largest = top
    return corrected


def verdict_given(system: System, verdict: Verdict, certificate: Certificate) -> Verdict:
    """Below the threshold, the equilibria can decide between dying out and depending on the start."""
    if not any(root.attracts and not root.high.any() for root in certificate.roots):
        return verdict
    positive = [root for root in certificate.roots if root.high.any()]
    outcome: Outcome
    if any(root.attracts for root in positive):
        outcome, ground = "depends-on-start", "zero and an equilibrium above it each attract the states near them."
    elif positive and system.monotone:
        outcome = "depends-on-start"
        ground = "zero attracts the states near it, and a population above another equilibrium stays above it."
    elif not positive and certificate.everywhere and _why_nothing_cycles(system, certificate):
        outcome, ground = "extinct", f"zero is the only equilibrium, and {_why_nothing_cycles(system, certificate)}."
    else:
        return verdict
    if outcome == verdict.outcome and verdict.theorem.applies:
        return verdict
    settled = replace(verdict, outcome=outcome, reason=reason_for(outcome), proved=False, ground=ground)
    return replace(settled, certainty="shown" if placeholders(system.project) else "certified")


def _why_nothing_cycles(system: System, certificate: Certificate) -> str:
    """Why a population cannot last without an equilibrium above zero; empty where it might."""
    bounded = np.isfinite(system.upper).all()
    if system.monotone and bounded and (certificate.continuous or not system.discrete):
        return "no population can overtake the one that starts full, which falls to an equilibrium"
    if system.size == 1 and (certificate.continuous or not system.discrete):
        return "a single population that shrinks when small then shrinks at every size"
    if system.size == 2 and bounded and certificate.continuous and not system.discrete:
        return "a flow in two variables can only cycle round an equilibrium (Poincaré–Bendixson)"
    return ""
