"""Into which networks does the landscape fall, and which of them could last alone?"""

from dataclasses import replace

import numpy as np

from skerry.core.analysis.networks import EXCHANGE, Network, networks
from skerry.core.analysis.verdict import OUTCOMES, held_state
from skerry.core.errors import counted
from skerry.core.figures.colors import VERDICT_COLORS
from skerry.core.figures.landscape import PatchValues, Region, map_figure, region_around
from skerry.core.project.geometry import map_points
from skerry.core.studies.study import Option, Question, Result, Study, is_small
from skerry.core.studies.verdict import SUMMARY_TITLES
from skerry.core.system.system import System
from skerry.core.tables import Table, percent, shown

MOST_OUTLINED = 300
MOST_NAMED = 12  # networks whose number and value stand on the map


def find_networks(system: System, exchange: float) -> Result:
    found, ids, threshold = networks(system, exchange), system.project.patches.ids, system.threshold
    levels, number = system.layout.per_patch(held_state(system)), np.zeros(len(ids), int)
    for index, network in enumerate(found):
        number[network.rows] = index
    within = [float(levels[network.rows].sum()) for network in found]
    columns = {
        "Network": list(range(1, len(found) + 1)),
        "Patches": [len(network.rows) for network in found],
        threshold.label: [network.threshold for network in found],
        "Verdict alone": [SUMMARY_TITLES[network.outcome] for network in found],
        "Total alone": [network.total_alone for network in found],
        "Total with the others": within,
    }
    data = {
        "networks": [
            {
                "patches": [ids[row] for row in network.rows],
                "threshold": {"value": network.threshold, "critical": threshold.critical},
                "verdict": network.outcome,
                "total_alone": network.total_alone,
                "total": total,
            }
            for network, total in zip(found, within, strict=True)
        ]
    }
    shading = PatchValues(
        "Verdict of its network",
        np.array([OUTCOMES.index(network.outcome) for network in found])[number],
        categories=tuple((SUMMARY_TITLES[outcome], VERDICT_COLORS[outcome]) for outcome in OUTCOMES),
        regions=_regions(system, found),
    )
    lasting = sum(network.outcome in ("persists", "depends-on-start") for network in found)
    notes = [
        f"No network shares more than {percent(exchange)} of its migrants with any one other.",
        f"Each is judged as if the others were gone. The critical value is {shown(threshold.critical)}.",
    ]
    places = [[ids[row] for row in network.rows] for network in found]
    summary = Table("Networks", columns, places=places, critical={threshold.label: threshold.critical})
    tables = [summary, Table("Patches", {"Patch": ids, "Network": number + 1}, ids)]
    headline = f"{counted(len(found), 'network')}, of which {lasting:,} could last alone"
    return Result(headline, data, [map_figure(system, shading)], tables, notes, shading)


def _regions(system: System, found: list[Network]) -> tuple[Region, ...]:
    """The largest networks get their number and value, where there is room for that."""
    symbol, regions = system.threshold.label.split()[-1], list[Region]()
    room = np.array([0.3, 0.07]) * np.ptp(map_points(system.project), axis=0).max()
    for index, network in enumerate(found[:MOST_OUTLINED]):
        region = region_around(system.project, network.rows, f"{index + 1}: {symbol} = {shown(network.threshold, 3)}")
        crowded = any((np.abs(other.middle - region.middle) < room).all() for other in regions if other.name)
        regions.append(replace(region, name="") if crowded or index >= MOST_NAMED else region)
    return tuple(regions)


NETWORKS = Study(
    "networks",
    Question.WHY,
    "Networks",
    "Split the landscape into semi-independent networks, and judge each alone.",
    find_networks,
    (
        Option(
            "exchange", "Most exchange", "number", EXCHANGE, "Groups that share more of their migrants are one network."
        ),
    ),
    cheap=lambda system: is_small(system) or (system.autonomous and system.size <= 300),
)
