"""Phones in the IPA: their features, their visemes, and the alphabets that spell them in ASCII."""

import re
import unicodedata
from collections.abc import Iterable

SILENCE, SCHWA = "_", "ə"
PAUSES = re.compile(
    r"sil[be]?|sp|spn|pau|epi|breath|(voc)?noise|laugh|iver|h#|#|_+[:!|]?|<.*>|\(.*\)|\{\w{2,}\}|\.*", re.IGNORECASE
)
# Height (0 open to 1 close), backness and rounding.
VOWELS = {
    "i": (1, 0, 0), "y": (1, 0.1, 1), "ɨ": (1, 0.5, 0), "ʉ": (1, 0.5, 1), "ɯ": (1, 1, 0), "u": (1, 1, 1),
    "ɪ": (0.75, 0.2, 0), "ʏ": (0.75, 0.25, 0.8), "ᵻ": (0.7, 0.4, 0), "ʊ": (0.75, 0.8, 0.7),
    "e": (0.7, 0, 0), "ø": (0.67, 0.15, 1), "ɘ": (0.67, 0.5, 0), "ɵ": (0.67, 0.5, 0.8), "ɤ": (0.67, 1, 0),
    "o": (0.6, 1, 1), "ə": (0.5, 0.5, 0), "ɚ": (0.5, 0.55, 0.2), "ɝ": (0.45, 0.55, 0.2), "ɛ": (0.38, 0.1, 0),
    "œ": (0.35, 0.2, 0.7), "ɜ": (0.38, 0.5, 0), "ɞ": (0.35, 0.5, 0.6), "ʌ": (0.27, 0.75, 0), "ɔ": (0.33, 1, 0.8),
    "æ": (0.12, 0.15, 0), "ɐ": (0.2, 0.55, 0), "a": (0, 0.4, 0), "ɶ": (0, 0.2, 0.5), "ɑ": (0, 0.9, 0),
    "ɒ": (0.08, 1, 0.5),
}  # fmt: skip
# The paper's nine classes, by their first member, three that English needs, and those that have no shape.
CONSONANT_VISEMES = (
    "pbmɓ",
    "tdnɾrɗʈɖɳɽ",
    "kɡŋqɢɴɠ",
    "fvɱʋɸβ",
    "sz",
    "ʃʒʂʐɕʑ",
    "çjʝcɟɲʎɥ",
    "xɣχʁʀɰħʕ",
    "lɫɭɬɮʟ",
    "θð",
    "ɹɻ",
    "wʍ",
    "hɦʔ",
)
VISEME_OF = {phone: members[0] for members in CONSONANT_VISEMES for phone in members}
PLACES = "pfθtslɹʃçkxwh"  # from the lips back, to find a stand-in by


def _table(text: str) -> dict[str, str]:
    return dict(pair.split("=") for pair in text.split())


_PLAIN = {letter: letter for letter in "bdfhklmnpstvwz"} | {"g": "ɡ"}
_DIGRAPHS = _table("ch=tʃ jh=dʒ sh=ʃ zh=ʒ th=θ dh=ð ng=ŋ r=ɹ y=j")
ALPHABETS = {
    "sampa": _PLAIN
    | {letter: letter for letter in "acejioqruxy"}
    | _table(r"@=ə {=æ A=ɑ Q=ɒ V=ʌ O=ɔ E=ɛ I=ɪ U=ʊ Y=ʏ 2=ø 9=œ 3=ɜ 6=ɐ 1=ɨ }=ʉ M=ɯ 7=ɤ 8=ɵ &=ɶ S=ʃ Z=ʒ T=θ D=ð")
    | _table(r"N=ŋ J=ɲ C=ç R=ʁ X=χ G=ɣ B=β L=ʎ H=ɥ W=ʍ F=ɱ 4=ɾ 5=ɫ ?=ʔ r\=ɹ @`=ɚ 3`=ɝ :=ː"),
    "mocha": _PLAIN
    | _DIGRAPHS
    | _table("@=ə @@=ɜː a=æ aa=ɑː ai=aɪ e=ɛ ei=eɪ eir=ɛə i=ɪ i@=ɪə ii=iː iy=i o=ɒ oi=ɔɪ oo=ɔː ou=əʊ ow=aʊ u=ʊ")
    | _table("u@=ʊə uh=ʌ uu=uː"),
    "arpabet": _PLAIN
    | _DIGRAPHS
    | _table("aa=ɑ ae=æ ah=ʌ ah0=ə ao=ɔ aw=aʊ ax=ə axr=ɚ ay=aɪ eh=ɛ er=ɝ ey=eɪ ih=ɪ ix=ɨ iy=i ow=oʊ oy=ɔɪ uh=ʊ")
    | _table("uw=u ux=ʉ hh=h hv=ɦ dx=ɾ nx=n el=l em=m en=n eng=ŋ q=ʔ wh=ʍ pcl=p bcl=b tcl=t dcl=d kcl=k gcl=ɡ"),
    "rhubarb": _table("A=m B=s C=ɛ D=a E=ɔ F=u G=f H=l X=_"),
}
TITLES = {"ipa": "IPA", "sampa": "SAMPA", "mocha": "MOCHA", "arpabet": "ARPAbet", "rhubarb": "Rhubarb's shapes"}
# A triphone such as a-b+c, or a full-context label of HTS, stands for its middle phone.
IN_CONTEXT = re.compile(r"[^\s-]+-([^\s+-]+)\+\S+")
IN_BRACKETS = re.compile(r"[/\[](\S{1,3})[/\]]")
GLIDES, PLOSIVES = "jwɥɰɹ", "pbtdʈɖcɟkɡqɢ"


def is_pause(text: str) -> bool:
    return bool(PAUSES.fullmatch(_without_context(text)))


def _without_context(text: str) -> str:
    found = IN_CONTEXT.fullmatch(text.strip()) or IN_BRACKETS.fullmatch(text.strip())
    return found[1] if found else text.strip()


def letters(phone: str) -> list[str]:
    """The symbols of the IPA's charts in it, without their diacritics."""
    kept = ([char] if char in VISEME_OF else unicodedata.normalize("NFD", char) for char in phone.replace("g", "ɡ"))
    return [char for chars in kept for char in chars if char in VOWELS or char in VISEME_OF]


def spelled(text: str, alphabet: str) -> str | None:
    """In the IPA, without stress; None if the alphabet has no such symbol."""
    text = _without_context(text)
    if is_pause(text):
        return SILENCE
    if alphabet == "ipa" or not text.isascii():  # people mix the IPA into the others
        text = re.sub(r"[ˈˌ'.\u0361\u035c]", "", text).replace(":", "ː").replace("g", "ɡ")
        bare = [char for char in text if unicodedata.category(char) not in ("Mn", "Lm", "Sk")]
        is_known = bare and all(letters(char) for char in bare) and (len(set(bare)) == len(bare))
        return text if is_known else None
    table = ALPHABETS[alphabet]
    if alphabet == "sampa":
        text = re.sub(r"(?<=[tdp])_(?=[sSzZf])", "", text)  # here it ties an affricate, elsewhere it starts a diacritic
        symbols = re.findall(r".[\\`]?", re.sub(r"_.|[\"%'~=.]", "", text))
        found = [table.get(symbol) or table.get(symbol[0]) for symbol in symbols]
        return "".join(map(str, found)) if found and all(found) and len(set(symbols)) == len(symbols) else None
    if alphabet == "arpabet":
        text = re.sub(r"_[bies]$", "", text.lower())
        return table.get(text) or table.get(text.rstrip("012"))
    return table.get(text)


def likeliest_alphabet(texts: Iterable[str]) -> str:
    """That which knows most of the symbols. Two letters are more surely one phone of a table than two of the IPA."""
    symbols = {_without_context(text) for text in set(texts) if not is_pause(text)}

    def score(alphabet: str) -> float:
        known = [text for text in symbols if spelled(text, alphabet) and (alphabet == "ipa" or text.isascii())]
        if alphabet == "arpabet":  # it is written in either case, but a mixture is SAMPA, where T is not t
            return max(sum(text.isupper() for text in known), sum(not text.isupper() for text in known))
        if alphabet in ("ipa", "sampa"):
            return len(known) - 0.3 * sum(len(text.rstrip(":")) > 1 and text.isascii() for text in known)
        return len(known) + 0.5 * (
            alphabet == "rhubarb" and len(known) == len(symbols) and "A" in symbols and "B" in symbols
        )

    return max(("ipa", *ALPHABETS), key=score)


def guessed(text: str) -> str:
    """For a symbol that no table has: what its letters, or their names in Unicode, suggest."""
    bases = [re.search(r"LATIN .*LETTER (?:\w+ )*?(\w)(?: WITH|$)", unicodedata.name(char, "")) for char in text]
    return "".join(letters(text)[:2] or letters("".join(base[1].lower() for base in bases if base))[:1]) or SCHWA


def is_vowel(unit: str) -> bool:
    return any(letter in VOWELS for letter in letters(unit)[:1])


def is_one_phone(unit: str) -> bool:
    """Diphthongs, affricates and aspirated plosives are; syllables and words are not."""
    found = letters(unit)
    if any(letter in VOWELS for letter in found):
        return len(found) <= 3 and all(letter in VOWELS or letter in GLIDES for letter in found)
    return len(found) == 1 or (len(found) == 2 and found[0] in PLOSIVES)


def viseme(phone: str) -> str:
    """Of an affricate, that of its fricative; a vowel is a class of its own."""
    found = letters(phone)
    return SILENCE if not found else found[0] if found[0] in VOWELS else VISEME_OF.get(found[-1], VISEME_OF[found[0]])


def distance(first: str, second: str) -> float:
    """By features, between two phones."""
    a, b = viseme(first), viseme(second)
    detail = 0.05 * (letters(first) != letters(second)) + 0.02 * abs(len(letters(first)) - len(letters(second)))
    if a in VOWELS and b in VOWELS:
        return sum(abs(x - y) for x, y in zip(VOWELS[a], VOWELS[b], strict=True)) + detail
    if a in PLACES and b in PLACES:
        return abs(PLACES.index(a) - PLACES.index(b)) / 3 + detail
    return detail if a == b else 10 - (SCHWA in (a, b))
