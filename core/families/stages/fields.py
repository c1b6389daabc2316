"""The values that the stages model takes."""

import math
from typing import Literal, TypeAlias, get_args

from skerry.core.system.family import Classes, Field, LifeCycle

Rules: TypeAlias = Literal["standard", "ramas"]
Density: TypeAlias = Literal["none", "ceiling", "contest", "scramble"]
Affected: TypeAlias = Literal["fecundity", "survival", "all"]
Basis: TypeAlias = Literal["stages", "fecundity"]
Mating: TypeAlias = Literal["none", "monogamy", "polygyny", "polyandry"]
Variation: TypeAlias = Literal["sd", "years"]
Distribution: TypeAlias = Literal["lognormal", "normal"]
SharedNoise: TypeAlias = Literal["vital-rates", "all", "none"]
DENSITIES: tuple[Density, ...] = get_args(Density)

STAGES = Classes(
    noun="stage",
    key="stages",
    patch_key="by_stage",
    first=("juvenile", "adult"),
    first_values=(
        ("juvenile", "survival/adult", 0.5),
        ("adult", "survival/adult", 0.7),
        ("adult", "fecundity/juvenile", 0.8),
    ),
    life_cycle=LifeCycle("survival", "fecundity", "survival_sd", "fecundity_sd"),
    fields=(
        Field("dispersal", "Relative dispersal", 1.0, "Multiplies every link for this stage. 0 stays at home."),
        Field(
            "crowds", "Weight in crowding", 1.0, "What one counts towards the capacity. 0 for seeds or eggs.",
            fold="Density",
        ),
        Field(
            "counted", "Counted in totals", 1.0, "1 if totals and risks count this stage, and 0 if not.", high=1,
            whole=True, fold="Counting",
        ),
        Field(
            "male", "Male", 0.0, "With a mating system: 1 for a stage of males, and 0 for one of females.", high=1,
            whole=True, fold="Sexes",
        ),
        Field(
            "breeding", "Share that breeds", 1.0, "With a mating system: the share that seeks a mate.", high=1,
            fold="Sexes",
        ),
    ),
    patch_fields=(
        Field("initial", "Start", None, "The number at time 0. If any stage has one, the patch's own start is unused."),
    ),
    pair_fields=(
        Field("survival", "Survival", 0.0, "The share that is alive and in that stage a step later.", high=1),
        Field("fecundity", "Fecundity", 0.0, "Offspring in that stage a step later, per individual now."),
        Field("survival_sd", "SD of survival", 0.0, "The standard deviation of the survival between steps.", high=1),
        Field("fecundity_sd", "SD of fecundity", 0.0, "The standard deviation of the fecundity between steps."),
    ),
)  # fmt: skip

PATCH_FIELDS = (
    Field(
        "capacity", "Capacity", 100.0, "The ceiling, or the number at which crowding stops growth.", "K", stand_in=True,
        role="capacity",
    ),
    Field("initial", "Start", 50.0, "The population at time 0, shared out as the stable stages."),
    Field("fecundity_factor", "Relative fecundity", 1.0, "Multiplies every fecundity in this patch."),
    Field(
        "survival_factor", "Relative survival", 1.0,
        "Multiplies every survival in this patch, until all of a stage survive.",
    ),
    Field(
        "condition", "Condition", 1.0, "Multiplies every rate after density has acted. Catastrophes change this.",
        role="helps", fold="Chance",
    ),
    Field(
        "stay", "Share that stays", None,
        "If empty, all whom no link takes. Otherwise those who neither stay nor take a link are lost.", high=1,
        fold="Dispersal",
    ),
    Field(
        "dispersal_factor", "Relative dispersal", 1.0, "Multiplies every link that leaves the patch.", fold="Dispersal",
    ),
    Field(
        "max_growth", "Growth when rare", None,
        "For contest and scramble: the growth factor without crowding. If empty, that of the patch's matrix.", "Rmax",
        fold="Density",
    ),
    Field(
        "allee", "Allee number", 0.0, "The number at which the rates that density acts on are halved.", "A",
        fold="Density",
    ),
    Field(
        "own_density", "Own density dependence", None,
        "In place of the setting: 0 none, 1 ceiling, 2 contest, 3 scramble.", high=len(DENSITIES) - 1,
        presets=tuple((name.capitalize(), str(code)) for code, name in enumerate(DENSITIES)), whole=True,
        fold="Density",
    ),
    Field(
        "dispersal_slope", "Dispersal by density", 0.0,
        "Added to the share that leaves, for each individual above the capacity; taken off for each below.",
        low=-math.inf, fold="Dispersal",
    ),
    Field(
        "target_capacity", "Capacity for all arrivals", 0.0,
        "While the capacity is below this, links into the patch shrink in proportion.", fold="Dispersal",
    ),
    Field(
        "capacity_sd", "SD of capacity", 0.0, "For random runs: its standard deviation between steps.", fold="Chance",
    ),
    Field(
        "fecundity_sd_factor", "Relative SD of fecundity", 1.0, "Multiplies the SD of every fecundity here.",
        fold="Chance",
    ),
    Field(
        "survival_sd_factor", "Relative SD of survival", 1.0, "Multiplies the SD of each survival here.", fold="Chance",
    ),
    Field(
        "local_threshold", "Emptied below", 0.0, "For random runs: a patch with fewer after a step is emptied.",
        fold="Counting",
    ),
    Field(
        "counted", "Counted in totals", 1.0, "1 if totals and risks count this patch, and 0 if not.", high=1,
        whole=True, fold="Counting",
    ),
)  # fmt: skip

LINK = Field("rate", "Dispersal", 0.1, "The share of the source patch that moves in a step.", high=1, stand_in=True)

SETTINGS = (
    Field("density", "Density dependence", "ceiling", "How crowding limits a patch.", choices=DENSITIES),
    Field(
        "density_acts_on", "Density acts on", "fecundity", "The rates that contest, scramble and Allee effects change.",
        choices=get_args(Affected), fold="Density",
    ),
    Field(
        "density_basis", "Crowding counts", "stages", "Each stage by its weight in crowding, or by its fecundity.",
        choices=get_args(Basis), choice_labels=("By weight", "By fecundity"), fold="Density",
    ),
    Field(
        "mating", "Mating system", "none", "With two sexes, only those with a mate breed.", choices=get_args(Mating),
        fold="Sexes",
    ),
    Field(
        "mates", "Mates", 2.0, "Females per male in polygyny, or males per female in polyandry.", "k", positive=True,
        fold="Sexes",
    ),
    Field(
        "rules", "Rules", "standard", "Those of RAMAS Metapop lose individuals in small populations.",
        choices=get_args(Rules), choice_labels=("Standard", "RAMAS"),
    ),
    Field(
        "demographic_noise", "Demographic noise", True, "Whether random runs draw each birth and death.", fold="Chance",
    ),
    Field(
        "variation", "Good and bad years", "sd", "From the SDs of the rates, or by drawing one of the matrices.",
        choices=get_args(Variation), choice_labels=("From the SDs", "Draw a matrix"), fold="Chance",
    ),
    Field(
        "distribution", "Distribution", "lognormal", "Of a rate with an SD.", choices=get_args(Distribution),
        fold="Chance",
    ),
    Field(
        "shared_noise", "Vary together", "vital-rates",
        "In a patch: fecundity with survival, the capacity with both as well, or none.",
        choices=get_args(SharedNoise), choice_labels=("Vital rates", "Capacity too", "Nothing"), fold="Chance",
    ),
    Field(
        "noise_distance", "Correlation distance", 0.0,
        "Years are shared between patches, with correlation a exp(−(distance / this)^c). 0 shares none.",
        unit="{length}", fold="Chance",
    ),
    Field(
        "correlation", "Correlation nearby", 1.0, "That between two patches side by side.", "a", high=1, fold="Chance",
    ),
    Field("noise_power", "Correlation exponent", 1.0, "0 gives all pairs the correlation a / e.", "c", fold="Chance"),
    Field(
        "dispersal_cv", "CV of dispersal", 0.0, "For random runs: the SD of each link, as a share of its rate.",
        fold="Chance",
    ),
    Field(
        "risk_from", "Steps left out of the risk", 0.0, "Under RAMAS's rules, the first steps that no minimum counts.",
        whole=True, fold="Counting",
    ),
)  # fmt: skip
