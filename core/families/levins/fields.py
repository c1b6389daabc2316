"""The values that the Levins model takes."""

from skerry.core.system.family import AREA, Field


def _exponent(name: str, symbol: str, default: float, effect: str) -> Field:
    return Field(f"{name}_exponent", f"{name.capitalize()} exponent", default, effect, symbol, low=-10, high=10)


PATCH_FIELDS = (
    AREA,
    Field(
        "initial",
        "Start",
        0.5,
        "The chance that the patch is occupied at time 0. Unless it is set, the last survey decides.",
        "p",
        high=1,
    ),
    Field("retention", "Self-link", None, "The kernel's value from the patch to itself, if it has its own.", "kᵢᵢ"),
)

SETTINGS = (
    Field(
        "colonization",
        "Colonization",
        1.0,
        "Scales every rate of colonization.",
        "c",
        positive=True,
        stand_in=True,
        role="helps",
    ),
    Field(
        "extinction",
        "Extinction",
        0.2,
        "The extinction rate of a patch of area 1.",
        "e",
        positive=True,
        stand_in=True,
        role="harms",
    ),
    _exponent("extinction", "ex", 1.0, "How fast extinction falls with area."),
    _exponent("emigration", "em", 1.0, "How fast emigration grows with area."),
    _exponent("immigration", "im", 0.0, "How fast immigration grows with area."),
    Field("self_colonization", "Self-colonization", False, "Count k = 1 from a patch to itself, as metacapa does."),
    Field("time", "Time", "continuous", "Discrete takes the rates as one step.", choices=("continuous", "discrete")),
)
