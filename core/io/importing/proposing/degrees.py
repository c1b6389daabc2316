"""Longitudes and latitudes that are spread over several columns: degrees, minutes, seconds and a hemisphere."""

import re

import numpy as np

from skerry.core.arrays import Array
from skerry.core.io.importing.coordinates import degrees_of
from skerry.core.io.importing.numbers import numbers_of
from skerry.core.io.importing.proposing.roles import Roles
from skerry.core.io.importing.units import words_of

_PARTS = (("m|min|mins|minutes?|minuten", 60), ("s|sec|secs|seconds?|sek|sekunden", 3600))


def degrees_in(roles: Roles, at: int, letters: str) -> Array:
    """`letters` is NS or EW. Minutes and seconds count only beside whole degrees."""
    sheet = roles.sheet
    cells, header = sheet.column(at), sheet.headers[at]
    degrees, axis = degrees_of(cells, sheet.mark), "".join(words_of(header))[:3]
    size, negative = np.abs(degrees), np.signbit(degrees)
    others = [other for other in range(len(sheet.headers)) if other not in roles.given.get("ignore", [])]
    is_whole = not (size % 1 > 0).any()
    for words, parts in _PARTS if is_whole else ():
        pattern = rf"({re.escape(axis)}[a-z]*?)({words})"
        found = [
            other for other in others if other != at and re.fullmatch(pattern, "".join(words_of(sheet.headers[other])))
        ]
        found += [
            other for other in others if at < other <= at + 2 and re.fullmatch(words, sheet.headers[other].lower())
        ]
        if found:
            sheet.settle_decimals(roles.request, [at, *found[:1]])
            size = size + numbers_of(sheet.column(found[0]), sheet.mark) / parts
            roles.take("part", found[:1], f"It holds parts of the degrees in {sheet.header(at)}.")
    for other in others:
        written = {cell.upper() for cell in sheet.sample(other)}
        named = re.search(rf"hemi|dir|ref|^{re.escape(axis)}|^{letters[0]}\W?{letters[1]}$", sheet.headers[other], re.I)
        if written and written <= set(letters) and (named or (is_whole and 0 < other - at <= 3)):
            negative |= np.array([cell.upper() == letters[1] for cell in sheet.column(other)])
            roles.take("part", [other], f"It holds the hemisphere of {sheet.header(at)}.")
    if re.search(rf"[(\[°]\s*{letters[1]}\W*$", header):  # as in "Longitude (°W)"
        negative[:] = True
    return np.where(negative, -size, size)
