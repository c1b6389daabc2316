"""The values that the larval pool model takes."""

from skerry.core.system.family import Classes, Field

SPACE = Field(
    "space",
    "Space",
    10.0,
    "The room for adults in the habitat.",
    "Q",
    positive=True,
    stand_in=True,
    role="capacity",
)

SPECIES = Classes(
    noun="species",
    key="species",
    patch_key="adults",
    first=("s1",),
    pool="larvae",
    fields=(
        Field(
            "larval_death",
            "Larval death",
            1.0,
            "The death rate in the pool.",
            "v",
            "per {time}",
            positive=True,
            stand_in=True,
        ),
        Field("initial", "Larvae at start", 1.0, "The larvae in the pool at time 0."),
    ),
    patch_fields=(
        Field(
            "death",
            "Death",
            0.2,
            "The death rate of adults.",
            "μ",
            "per {time}",
            positive=True,
            stand_in=True,
            role="harms",
        ),
        Field(
            "settlement",
            "Settlement",
            0.1,
            "The rate of settling, per larva and unit of vacant space.",
            "c",
            stand_in=True,
        ),
        Field("size", "Size", 1.0, "The space that one adult takes.", "γ", positive=True),
        Field(
            "fertility",
            "Fertility",
            2.0,
            "The larvae that an adult releases.",
            "m",
            "per {time}",
            stand_in=True,
            role="helps",
        ),
        Field("initial", "Start", 0.0, "The adults at time 0."),
    ),
)
