"""What a reader of the connectivity indices must be told."""

import numpy as np

from skerry.core.analysis.connectivity import Habitat, habitat_notes
from skerry.core.numerics.connectivity import Index, Network, Parts
from skerry.core.studies.connectivity_tables import LinkLosses
from skerry.core.system.system import System

NEGLIGIBLE = 1e-9  # percent: what rounding leaves of a connector part that is zero
UNMISSED = 1e-3  # the chance of a direct move below which unmeasured pairs need no warning


def index_notes(
    system: System, habitat: Habitat, link_within: float, links: LinkLosses, landscape_area: float | None
) -> list[str]:
    project = system.project
    notes = [
        "PC and IIC describe the habitat's layout, and not whether the species lasts. The equivalent area is that of "
        "one patch with the same index. dPC and dIIC are the percentages lost without a patch or a link.",
        "Intra is the part lost with the patch's own area, flux with moves to and from it, and connector with moves "
        "through it.",
    ]
    if habitat.decay:
        unit = project.distance_unit
        notes.append(
            f"PC uses the {habitat.decay.shape} kernel with a dispersal distance of {habitat.decay.scale:.6g} {unit}. "
            f"IIC links patches within {link_within:.6g} {unit}. Crossing a patch is free."
        )
    else:
        notes.append("IIC counts every link whose rate is above 0, whatever its length.")
    if landscape_area is None:
        notes.append("PC and IIC themselves need the landscape's area. Nothing else here depends on it.")
    if len(links.first) < links.count:
        notes.append(f"Of {links.count:,} links, the {len(links.first):,} that matter most are listed.")
    if project.candidates:
        notes.append("Each candidate is added alone. Its gain is in percent of the present index, and can pass 100.")
    return notes + habitat_notes(system, habitat)


def network_warnings(
    system: System, habitat: Habitat, link_within: float, networks: dict[Index, Network], pc: Parts
) -> list[str]:
    size, warnings = len(habitat.areas), list[str]()
    if size > 2 and networks["pc"].straight:
        warnings.append(
            "Every connector part of dPC is zero, because distances run between patch centres, where no detour beats "
            "the straight line. To find stepping stones, use distances between edges or least-cost distances."
        )
    elif size > 2 and habitat.decay and pc.connector.max() < NEGLIGIBLE:
        warnings.append(
            "Every connector part of dPC is zero: no best path needs a third patch. That is always so if the "
            "distances were measured between patch centres and the kernel is exponential."
        )
    if habitat.between_centres and system.project.kernel is None:
        warnings.append("The model does not use the patches' places, but the indices do: check that they are true.")
    if size > 1 and np.isinf(networks["iic"].weights).all():
        warnings.append("No two patches are linked for IIC, so dIIC reflects area alone.")
    limit = _measured_up_to(system, habitat)
    if link_within > limit:
        warnings.append(
            f"The table of distances leaves out some pairs and ends at {limit:.4g} {system.project.distance_unit}, "
            f"so IIC may miss links within {link_within:.4g}."
        )
    if habitat.decay and habitat.decay(limit) > UNMISSED and system.project.least_cost:
        warnings.append(f"Distances were measured only up to {limit:.4g}, so PC misses direct moves beyond that.")
    return warnings


def _measured_up_to(system: System, habitat: Habitat) -> float:
    """The distance beyond which pairs may be missing."""
    least_cost, known = system.project.least_cost, np.isfinite(habitat.pairs)
    if habitat.decay is None or known.all():
        return np.inf
    if least_cost:
        return np.inf if least_cost.limit is None else least_cost.limit
    return float(habitat.pairs[known].max()) or np.inf
