"""What headers call things, in the languages that field tables usually come in. Headers only suggest a role."""

import re
from collections.abc import Mapping, Sequence

from skerry.core.io.importing.units import AREAS, split_header, words_of

YEAR = re.compile(r"(18|19|20|21)\d\d")

_GRID = r"(utm|grid|gps|coord|coords|coordinate|point|centroid|cent|center|centre|pos|map|proj|gk|etrs|bng|osgb)\d*"
_DATUM = r"(decimal|dec|dd|dms|gps|wgs|wgs84|deg|centroid|site|patch)"
PRESENCE = (
    r"occupancy|occupied|occ|occurrence|presence|present|pres|pa|presenceabsence|detected|detection|det|observed|seen|"
    r"surveys?|census|status|besetzt|vorkommen|nachweis|presencia|presente|presenca|presenza|ocupado|occupe|aanwezig|"
    r"forekomst|asuttu"
)
COUNT = r"counts?|abundance|n|number|individuals|nests|adults|pairs|anzahl|effectif|abundancia|antal|aantal"
VISIT = r"visit|visite|visita|rep|replicate|round|pass|besuch|begehung|durchgang|passage"

PATCH_ROLES = {
    "id": r"id|(patch|site|plot)(name|no|nr|number|code)?|name|.*id|node|pop(ulation)?|label|code|nr|no|nummer|numero|"
    r"nom|nome|nombre|namn|nimi|naam|sitio|standort|locality|station|название",
    "x": rf"({_GRID})?(x|east(ing)?)({_GRID}|\d|coo?rd?(inate)?\d?|crd|koord(inate)?)?|{_GRID}e|e{_GRID}|"
    r"rechtswert|ostwert|coordenadax|este",
    "y": rf"({_GRID})?(y|north(ing)?)({_GRID}|\d|coo?rd?(inate)?\d?|crd|koord(inate)?)?|{_GRID}n|n{_GRID}|"
    r"hochwert|nordwert|coordenaday|norte",
    "lon": rf"{_DATUM}?(lon|long|lng|longitude?|longitudine|(geogr(aphische)?)?langengrad|lengtegraad|долгота)"
    rf"({_DATUM}|[ewd])?",
    "lat": rf"{_DATUM}?(lat|latitude?|latitudine|(geogr(aphische)?)?breitengrad|breedtegraad|широта)({_DATUM}|[nd])?",
    "area": r"(patch|habitat|site|shape|total|poly|gis)?(area|size)|areal|surface|superficie|flache|flaeche|"
    r"flachengrosse|grosse|oppervlakte?|pintaala|yta|powierzchnia|plocha|площадь",
    "survey": rf"({PRESENCE})\d*|[a-z]{{0,4}}(19|20)\d\d",
}
PLAIN = {
    "x": r"x\d?|xcoo?rd?(inate)?\d?|coordx|utmx|xutm|east(ing)?|(point|centroid)x",
    "y": r"y\d?|ycoo?rd?(inate)?\d?|coordy|utmy|yutm|north(ing)?|(point|centroid)y",
    "lon": r"(decimal)?(lon|long|lng|longitude)",
    "lat": r"(decimal)?(lat|latitude)",
    "area": r".*area.*|(patch)?size|",
    "value": r"rate|prob(ability)?|p|share|weight|dispersal|migration|connectivity|flow|dist(ance)?|value",
}
"""The usual headers. One of these goes before other spellings in the same table."""
DOUBTFUL_PAIRS = ({"x": "e", "y": "n"}, {"lon": "lange|laenge", "lat": "breite"})
"""Coordinates if a table has both of a pair and no others."""
ZONE = r"(utm)?(zone|zona|huso|fuseau|fuso)(utm|number|no)?"
HEMISPHERE = r"hemisphere|hemi|hemisferio"

_FROM = (
    r"from|source|src|origin|origen|origine|origem|donor|natal|release|released|sender|sending|start|input|in|"
    r"emigration|departure|depart|von|quelle|herkunft|ursprung|desde|de|van|fran|fra"
)
_TO = (
    r"to|sink|target|tgt|dest|dst|destination|destino|receiving|receiver|recipient|receptor|settlement|settle|settled|"
    r"recapture|end|near|immigration|arrival|arrivee|cible|nach|ziel|senke|hasta|hacia|vers|para|naar|till|til"
)
_PLACE = r"(id|fid|patch|node|site|pop|reef|name|flache|ort)*"
LINK_ROLES = {
    "from": rf"(.* )?({_FROM})( .*)?|{_PLACE}({_FROM}){_PLACE}",
    "to": rf"(.* )?({_TO})( .*)?|{_PLACE}({_TO}){_PLACE}",
    "rate": r"(.* )?(rate|prob|probability|probabilite|probabilidad|wahrscheinlichkeit|share|proportion)( .*)?|"
    r"p|weight|dispersal|migration|connectivity|flow|anteil|taux|tasa",
    "distance": r"(.* )?(dist|distance|distancia|distanz|distanza|entfernung|abstand|afstand|avstand|etaisyys)( .*)?|"
    r"length",
    "value": r"value",
    "end": r"(id|node|patch|site|var|pop)[12ab]",
}
SURVEY_ROLES = {
    "id": PATCH_ROLES["id"],
    "year": r"(survey|census|sampling|sample|obs|event)?(year|yr|date)|jahr|annee|an|ano|anno|ar|vuosi|jaar|rok|год|"
    r"datum|fecha|data|season|session|time|period|occasion|t",
    "visit": rf"({VISIT})(no|nr|number|id)?|month|monat|mois|mes|day|season",
    "survey": rf"({PRESENCE}|{COUNT}|{VISIT})\d*|[a-z]{{0,4}}(19|20)\d\d",
}
SPECIES = r"species(name|code)?|sp|spp|taxon|scientificname|art|espece|especie|laji|soort"
GROUP = rf"{SPECIES}|habitat|scenario|stage|sex|year|season"
"""A column that may hold several data sets in one table."""
OWN_RESULTS = ("equilibrium", "contribution", "Warnings")
"""Columns that Skerry's own export adds."""

_NOT_AN_AREA = re.compile(
    r"study|survey|sampling|management|protected|code|name|class|cat|type|ratio|density|percent|log|^ln|sqrt|buffer|"
    r"id$|per$|body|clutch"
)


def says(header: str, pattern: str) -> bool:
    """Whether the header fits, either with its words run together and no unit, or word by word."""
    return bool(re.fullmatch(pattern, split_header(header)[0]) or re.fullmatch(pattern, " ".join(words_of(header))))


def candidates(headers: Sequence[str], patterns: Mapping[str, str]) -> dict[str, list[int]]:
    """The columns whose header suggests each role."""
    found = {
        role: [at for at, header in enumerate(headers) if says(header, pattern)] for role, pattern in patterns.items()
    }
    if "area" in found:
        found["area"] = sorted({*found["area"], *(at for at, header in enumerate(headers) if measures_area(header))})
    return {role: columns for role, columns in found.items() if columns}


def measures_area(header: str) -> bool:
    words, unit = split_header(header)
    return unit in AREAS and "/" not in header and not _NOT_AN_AREA.search(words)


def hints_at_area(header: str) -> bool:
    """As "ReefArea" does, and "study_area" does not."""
    words = split_header(header)[0]
    return "area" in words and not _NOT_AN_AREA.search(words)
