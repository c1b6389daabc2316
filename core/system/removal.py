"""A landscape without some patches or links, in which whoever left for those still leaves, and is lost."""

from collections import Counter
from dataclasses import replace

import numpy as np

from skerry.core.arrays import Array
from skerry.core.errors import InputError, quoted
from skerry.core.project.columns import Column, Value
from skerry.core.project.project import Project
from skerry.core.system.family import Family

STAY = "stay"  # the patch field for the share that takes no link


def keeping_only(project: Project, family: Family, rows: Array) -> Project:
    kept, links = np.isin(np.arange(len(project.patches)), rows), project.links
    return still_leaving(project, family, links.source[kept[links.source] & ~kept[links.target]]).keeping(rows)


def still_leaving(project: Project, family: Family, rows: Array) -> Project:
    """With the share that stays in these patches written out, so that it does not rise when a link from one goes."""
    has_stay = any(field.name == STAY for field in family.patch_fields)
    if not (family.links_are_shares(project) and has_stay and family.link_field):
        return project
    links, stay = project.links, project.patches.column(STAY)
    rates = links.column().filled(family.link_field.default)
    losing = np.unique(rows[stay.unset[rows]])
    changing = [event.name for event in project.timeline if event.value == "links/rate"]
    changing += [each.name for each in project.catastrophes if each.value == "links/rate"]
    if len(losing) and changing:
        raise InputError(
            f"{quoted(changing[0])} changes the links' shares, and the share that stays could not follow it once a "
            "patch is removed: tie the shares to a parameter, and change that"
        )
    rests = Column.of([_rest(rates.take(links.source == row)) for row in losing])
    return replace(project, patches=project.patches.with_column(STAY, stay.put(losing, rests)))


def _rest(shares: Column) -> Value:
    """What these shares leave of 1."""
    rest = max(0.0, 1 - float(np.nansum(shares.numbers)))
    formulas = Counter(value for value in shares.values() if isinstance(value, str))
    terms = "".join(f" - {count} * ({text})" for text, count in formulas.items())
    return f"max(0, {rest!r}{terms})" if terms else rest
