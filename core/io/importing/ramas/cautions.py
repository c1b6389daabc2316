"""What a RAMAS model uses that Skerry cannot honour, or honours by a rule that no stored result has tested."""

from collections.abc import Iterable

from skerry.core.errors import listed, quoted
from skerry.core.io.importing.ramas.catastrophes import can_strike
from skerry.core.io.importing.ramas.contents import Management, RamasModel, SideFile
from skerry.core.io.importing.ramas.matrices import vital_rates
from skerry.core.io.importing.ramas.side_files import SideFiles
from skerry.core.io.importing.ramas.timeline import MULTIPLIERS, never_acts
from skerry.core.project.parts import Doubt


def cautions(model: RamasModel, side: SideFiles) -> list[Doubt]:
    """Ask once the side files have been read."""
    sentences = [*_missing(side), *_not_honoured(model), *_mended(model)]
    if untested := _untested(model, side):
        sentences.append(
            f"The RAMAS file uses {listed(untested, 30)}. Skerry follows its best reading of the rules for "
            f"{'this' if len(untested) == 1 else 'these'}, which has not been checked against results from RAMAS."
        )
    return [Doubt(about="unsupported", text=text) for text in sentences]


def _that_hold(statements: dict[str, object]) -> list[str]:
    return [text for text, holds in statements.items() if holds]


def _missing(side: SideFiles) -> list[str]:
    if not side.missing:
        return []
    return [
        f"Missing beside the RAMAS file: {listed(side.missing, 10)}. What they describe is left out, so these are not "
        "the model's results. Put them in its folder and import it again."
    ]


def _not_honoured(model: RamasModel) -> list[str]:
    settings, populations = model.settings, model.populations
    own = [each.name for each in populations if each.density == "dll"]
    thresholds = any(each.local_threshold for each in populations)
    striking = [hazard for number, hazard in enumerate(model.hazards) if can_strike(model, number)]
    special = {"poolvar": "pooled variance", "negsurvcorr": "a negative correlation of the largest survival"}
    noise = special.get(settings.special_noise.lower(), "a special kind of variation")
    statements: dict[str, object] = {
        f"density dependence from the user DLL {quoted(settings.dll)}; in {listed(own)} a ceiling at K, if there is "
        "a K, stands in for it": own,
        f"{noise} ({quoted(settings.special_noise)}); each rate varies with its own SD": settings.special_noise,
        "sampling error; management here knows the true numbers": settings.sampling_error,
        "local thresholds for its totals; a population below its threshold is still counted": (
            thresholds and settings.when_below == "not counted"
        ),
        "local thresholds for occupancy; a patch with anybody in it counts as occupied": (
            thresholds and settings.when_below == "counted"
        ),
        "two correlated catastrophes; they strike independently": settings.catastrophes_linked and len(striking) > 1,
    }
    for hazard in striking:
        name = f"catastrophe {quoted(hazard.name)}" if hazard.name else "catastrophe"
        statements |= {
            f"a spreading {name} ({quoted(hazard.spread)}); it does not spread": hazard.spread,
            f"a correlated {name}; it strikes each population independently": hazard.reach == "correlated",
            f"a {name} on dispersal; dispersal stays as it is": "dispersal" in hazard.effects,
        }
    return [f"Not honoured: the RAMAS file uses {text}." for text in _that_hold(statements)]


def _mended(model: RamasModel) -> list[str]:
    used = [each for each in vital_rates(model) if each.rows]
    stages = [stage.name for at, stage in enumerate(model.stages) if any(each.excessive[at] for each in used)]
    remedy = "the excess counts as fecundity" if model.settings.ignores_constraints else "they were scaled down to 1"
    idle = [action.number for action in model.management if never_acts(action)]
    overdrawn = model.landscape.overdrawn
    return _that_hold(
        {
            f"In the RAMAS file the dispersal from {listed(overdrawn)} sums above 1; at most all leave.": overdrawn,
            f"In the RAMAS file the survivals of {listed(stages)} sum to more than 1; {remedy}.": stages,
            f"Left out, because by its steps, condition or target it could never act: management {listed(idle)}.": idle,
        }
    )


def _untested(model: RamasModel, side: SideFiles) -> list[str]:
    settings, populations = model.settings, model.populations
    striking = [number for number in range(len(model.hazards)) if can_strike(model, number)]
    moves = model.landscape.dispersal.any()
    capacity_files = [each.capacity_change for each in populations if isinstance(each.capacity_change, SideFile)]
    multipliers = [read(each) for each in populations for _, read in MULTIPLIERS.values()]
    rate_files = [value for value in multipliers if isinstance(value, SideFile)]
    short = {file.name: None for file in capacity_files + rate_files if 0 < len(side.series(file)) < settings.duration}
    wide = [name for name in side.wide if moves or not name.lower().endswith(".dch")]
    shrinks = any(
        each.exposures[number].multiplier < 1 and not isinstance(each.capacity_change, SideFile)
        for number in striking
        if "carrying capacities" in model.hazards[number].effects
        for each in populations
    )
    features: dict[str, object] = {
        "a regional catastrophe": any(model.hazards[number].reach == "regional" for number in striking),
        "a catastrophe that lowers K for good": shrinks,
        "trends in vital rates that restart after a catastrophe": settings.restarts_trends and striking and rate_files,
        f"a linear trend in K (which here ends at step {settings.duration})": any(
            isinstance(each.capacity_change, float) and each.capacity_change for each in populations
        ),
        "an SD of K": any(each.capacity_sd for each in populations),
        "an Allee effect": any(each.has_allee and each.allee for each in populations),
        "polygyny": settings.mating == "polygyny",
        "dispersal that depends on the target's K": (
            settings.uses_target_capacity and moves and any(each.target_capacity for each in populations)
        ),
        "local thresholds": settings.when_below == "dead" and any(each.local_threshold for each in populations),
        "fractional constraints": (model.constraints % 1).any(),
        "the option to ignore constraints": settings.ignores_constraints,
        "fecundity-weighted density": settings.basis == "fecundity",
        f"side files shorter than the duration ({listed(short)}, whose last value holds)": short,
        f"side files of several columns ({listed(wide)}, whose first is read)": wide,
    }
    return [*_that_hold(features), *_untested_management(each for each in model.management if not never_acts(each))]


def _untested_management(actions: Iterable[Management]) -> list[str]:
    found: list[str] = []
    for action in actions:
        releases = action.kind == "release"
        features: dict[str, object] = {
            "translocation": action.kind == "translocate",
            "harvest by number": action.kind == "harvest" and not action.by_share,
            "introduction by proportion": releases and action.by_share,
            "introduction into several stages": releases and len(action.stages) > 1,
            "management of all populations at once": action.source is None,
            "management that starts at step 0": action.first == 0,
            "management above or below a level": action.condition in ("below", "above", "both"),
        }
        found += _that_hold(features)
    return list(dict.fromkeys(found))
