"""The text that names a value, for trends, catastrophes and studies.

"parameters/b", "settings/extinction", "kernel/mean_distance", "classes/s1/larval_death", "patches/capacity",
"links/rate", "timeline/Cull/amount" or "catastrophes/Fire/rate".
"""

from dataclasses import dataclass
from typing import Literal, TypeAlias, get_args

from skerry.core.errors import InputError, quoted, suggestion

Section: TypeAlias = Literal[
    "parameters", "settings", "kernel", "classes", "patches", "links", "timeline", "catastrophes"
]
SECTIONS: tuple[Section, ...] = get_args(Section)
FACTOR = "factor/"
"""Before an address in a study: a number that multiplies the present values there."""


@dataclass(frozen=True)
class Address:
    section: Section
    key: str
    owner: str = ""
    """The name of the class, event or catastrophe."""

    @staticmethod
    def of(text: str) -> "Address":
        section, _, key = text.partition("/")
        if section not in SECTIONS or not key:
            hint = suggestion(section, SECTIONS) if key else ""
            raise InputError(f"{quoted(text)} is not an address such as 'parameters/b' or 'patches/capacity'{hint}")
        owner = ""
        if section == "classes":  # its key may hold a slash, and its name may not
            owner, _, key = key.partition("/")
        elif section in ("timeline", "catastrophes"):
            owner, _, key = key.rpartition("/")
        return Address(section, key, owner)

    def __str__(self) -> str:
        return "/".join(filter(None, [self.section, self.owner, self.key]))

    @property
    def by_patch(self) -> bool:
        """Whether a list of patches narrows it: to their own values, or to those of the links that leave them."""
        return self.section in ("patches", "links")
