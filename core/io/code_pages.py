"""Which code page a text that is not Unicode was probably saved in."""

import re
from collections.abc import Iterable

from skerry.core.errors import quoted

_WESTERN = ("àâæçéèêëîïôœùûüÿ", "äöüßé", "åäöéšž", "æøåé", "áéíñóúü", "áàâãçéêíóôõú", "àèéìíòóùúïç", "áðéíóúýþæöø")
_CENTRAL = ("ąćęłńóśźż", "áčďéěíňóřšťúůýž", "áäčďéíĺľňóôŕšťúýž", "áéíóöőúüű", "čćđšž", "ăâîşţ")
# A word is plausible if one language has all its accented letters. The commoner code pages come first.
_LATIN = {
    "cp1252": _WESTERN,
    "cp1250": _CENTRAL,
    "mac-roman": _WESTERN,
    "cp850": _WESTERN,
    "cp1254": ("çğıöşüâi̇",),
    "cp1257": ("ąčęėįšųūž", "āčēģīķļņšūž", "äöõüšž"),
    "iso8859-2": _CENTRAL,
}
# The form of a word in each script, and its commonest letters. A longer Greek word has exactly one accent.
_CYRILLIC = ("[а-џґ]+", "оеаинтсрвлк")
_GREEK = ("[α-ω]{1,3}|[α-ϋ]*[άέήίόύώΐ][α-ϋ]*", "αοιετσνηρςάίόέ")
_OTHER = {"cp1251": _CYRILLIC, "cp1253": _GREEK, "koi8-r": _CYRILLIC, "cp866": _CYRILLIC}
_SIGNS = "[°º²³µ±×\xa0–—‘’“”€´]"


def legacy_encoding(data: bytes) -> str:
    """Detectors guess badly from a few place names, so code pages that give plausible words go first."""
    found = sorted(set(re.findall(rb"[A-Za-z\x80-\xff]*[\x80-\xff][A-Za-z\x80-\xff]*", data[:1_000_000])))

    def words_in(encoding: str) -> list[str]:
        return re.sub(_SIGNS, " ", b" ".join(found).decode(encoding, "replace")).split()

    # Names from several languages are likely in the Western code page; in another, one language is likelier.
    trials: list[tuple[str, tuple[str, ...]]] = [("cp1252", _WESTERN)]
    trials += [(encoding, (alphabet,)) for encoding, alphabets in _LATIN.items() for alphabet in alphabets]
    for encoding, alphabets in [*trials, *_LATIN.items()]:
        if all(_is_latin(word, alphabets) for word in words_in(encoding)):
            return encoding
    shares = {encoding: _common_share(words_in(encoding), *script) for encoding, script in _OTHER.items()}
    if max(shares.values()) > 0.25:
        return max(shares, key=shares.__getitem__)
    from charset_normalizer import from_bytes

    common = [*_LATIN, *_OTHER, "cp1255", "cp1256", "cp932", "gb18030", "big5", "cp949"]
    best = from_bytes(data[:1_000_000], cp_isolation=common).best()
    return best.encoding if best else "cp1252"


def encoding_doubt(encoding: str, texts: Iterable[str]) -> str:
    """A clause to follow the file's name, with a word by which the guess can be judged."""
    words = (word for text in texts if not text.isascii() for word in re.findall(r"[^\s,;|\"]+", text))
    sample = next((word for word in words if not word.isascii()), "")
    shown = f", which gives {quoted(sample, 30)}" if sample else ""
    return f"it is not UTF-8 and was read as {encoding}{shown}; if names look wrong, choose another encoding"


def _is_cased(word: str) -> bool:
    return word.isupper() or word[1:] == word[1:].lower()


def _is_latin(word: str, alphabets: tuple[str, ...]) -> bool:
    accented = [letter for letter in word.lower() if not letter.isascii()]
    if len(word) >= 3 and len(accented) == len(word):
        return False
    if re.search("^ð|þ$", word.lower()):  # not Icelandic, whose letters stand where Turkish has ğ and ş
        return False
    parts = re.split(r"(?<=[a-z])(?=[A-Z])", word)
    return all(map(_is_cased, parts)) and any(set(accented) <= set(alphabet) for alphabet in alphabets)


def _common_share(words: list[str], letters: str, commonest: str) -> float:
    """The share of the text that is the script's commonest letters, in words that could be of that script."""
    sound = "".join(word.lower() for word in words if _is_cased(word) and re.fullmatch(letters, word.lower()))
    return sum(letter in commonest for letter in sound) / max(1, sum(map(len, words)))
