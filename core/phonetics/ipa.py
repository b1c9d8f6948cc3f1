"""Phones in the IPA: their features, their visemes, and the alphabets that spell them in ASCII."""

import re
import unicodedata
from collections.abc import Iterable

SILENCE, SCHWA = "_", "ə"
PAUSES = re.compile(
    r"sil[be]?|sp|spn|pau|epi|breath|(voc)?noise|laugh|iver|h#|#|_+[:!|]?|<.*>|\(.*\)|\{\w{2,}\}|\.*", re.IGNORECASE
)
# Each vowel has a height (from 0 for open to 1 for close), a backness and a rounding.
VOWELS = {
    "i": (1, 0, 0), "y": (1, 0.1, 1), "ɨ": (1, 0.5, 0), "ʉ": (1, 0.5, 1), "ɯ": (1, 1, 0), "u": (1, 1, 1),
    "ɪ": (0.75, 0.2, 0), "ʏ": (0.75, 0.25, 0.8), "ᵻ": (0.7, 0.4, 0), "ʊ": (0.75, 0.8, 0.7),
    "e": (0.7, 0, 0), "ø": (0.67, 0.15, 1), "ɘ": (0.67, 0.5, 0), "ɵ": (0.67, 0.5, 0.8), "ɤ": (0.67, 1, 0),
    "o": (0.6, 1, 1), "ə": (0.5, 0.5, 0), "ɚ": (0.5, 0.55, 0.2), "ɝ": (0.45, 0.55, 0.2), "ɛ": (0.38, 0.1, 0),
    "œ": (0.35, 0.2, 0.7), "ɜ": (0.38, 0.5, 0), "ɞ": (0.35, 0.5, 0.6), "ʌ": (0.27, 0.75, 0), "ɔ": (0.33, 1, 0.8),
    "æ": (0.12, 0.15, 0), "ɐ": (0.2, 0.55, 0), "a": (0, 0.4, 0), "ɶ": (0, 0.2, 0.5), "ɑ": (0, 0.9, 0),
    "ɒ": (0.08, 1, 0.5),
}  # fmt: skip
# These are the nine consonant classes of Fagel and Clemens (2003, section 2.2), three more that English needs, and the
# glottals, which have no mouth shape of their own. A class is named after its first member.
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
# The consonant visemes are listed by place of articulation, from the lips back, to find the nearest substitute.
PLACES = "pfθtslɹʃçkxwh"


def _parse_table(text: str) -> dict[str, str]:
    return dict(pair.split("=") for pair in text.split())


_SAME_AS_IPA = {letter: letter for letter in "bdfhklmnpstvwz"} | {"g": "ɡ"}
_DIGRAPHS = _parse_table("ch=tʃ jh=dʒ sh=ʃ zh=ʒ th=θ dh=ð ng=ŋ r=ɹ y=j")
ALPHABETS = {
    "sampa": _SAME_AS_IPA
    | {letter: letter for letter in "acejioqruxy"}
    | _parse_table(r"@=ə {=æ A=ɑ Q=ɒ V=ʌ O=ɔ E=ɛ I=ɪ U=ʊ Y=ʏ 2=ø 9=œ 3=ɜ 6=ɐ 1=ɨ }=ʉ M=ɯ 7=ɤ 8=ɵ &=ɶ S=ʃ Z=ʒ T=θ D=ð")
    | _parse_table(r"N=ŋ J=ɲ C=ç R=ʁ X=χ G=ɣ B=β L=ʎ H=ɥ W=ʍ F=ɱ 4=ɾ 5=ɫ ?=ʔ r\=ɹ @`=ɚ 3`=ɝ :=ː"),
    "mocha": _SAME_AS_IPA
    | _DIGRAPHS
    | _parse_table("@=ə @@=ɜː a=æ aa=ɑː ai=aɪ e=ɛ ei=eɪ eir=ɛə i=ɪ i@=ɪə ii=iː iy=i o=ɒ oi=ɔɪ oo=ɔː ou=əʊ ow=aʊ u=ʊ")
    | _parse_table("u@=ʊə uh=ʌ uu=uː"),
    "arpabet": _SAME_AS_IPA
    | _DIGRAPHS
    | _parse_table("aa=ɑ ae=æ ah=ʌ ah0=ə ao=ɔ aw=aʊ ax=ə axr=ɚ ay=aɪ eh=ɛ er=ɝ ey=eɪ ih=ɪ ix=ɨ iy=i ow=oʊ oy=ɔɪ uh=ʊ")
    | _parse_table("uw=u ux=ʉ hh=h hv=ɦ dx=ɾ nx=n el=l em=m en=n eng=ŋ q=ʔ wh=ʍ pcl=p bcl=b tcl=t dcl=d kcl=k gcl=ɡ"),
    "rhubarb": _parse_table("A=m B=s C=ɛ D=a E=ɔ F=u G=f H=l X=_"),
}
TITLES = {
    "ipa": "IPA",
    "sampa": "SAMPA",
    "mocha": "MOCHA",
    "arpabet": "ARPAbet",
    "rhubarb": "Rhubarb's shapes",
}
# A triphone such as a-b+c, or a full-context label of HTS, stands for its middle phone.
IN_CONTEXT = re.compile(r"[^\s-]+-([^\s+-]+)\+\S+")
IN_BRACKETS = re.compile(r"[/\[](\S{1,3})[/\]]")
GLIDES, PLOSIVES = "jwɥɰɹ", "pbtdʈɖcɟkɡqɢ"


def is_pause(text: str) -> bool:
    return bool(PAUSES.fullmatch(_without_context(text)))


def _without_context(text: str) -> str:
    """Strips a triphone's context, or the brackets around a phone."""
    match = IN_CONTEXT.fullmatch(text.strip()) or IN_BRACKETS.fullmatch(text.strip())
    return match[1] if match else text.strip()


def base_symbols(phone: str) -> list[str]:
    """Returns the symbols of the IPA's vowel and consonant charts in a phone, without their diacritics."""
    kept = ([char] if char in VISEME_OF else unicodedata.normalize("NFD", char) for char in phone.replace("g", "ɡ"))
    return [char for chars in kept for char in chars if char in VOWELS or char in VISEME_OF]


def transliterate(text: str, alphabet: str) -> str | None:
    """Converts a label from `alphabet` to the IPA, without stress. Returns None if the alphabet lacks the symbol."""
    text = _without_context(text)
    if is_pause(text):
        return SILENCE
    if alphabet == "ipa" or not text.isascii():  # people mix the IPA into the others
        text = re.sub(r"[ˈˌ'.\u0361\u035c]", "", text).replace(":", "ː").replace("g", "ɡ")
        bare = [char for char in text if unicodedata.category(char) not in ("Mn", "Lm", "Sk")]
        is_known = bare and all(base_symbols(char) for char in bare) and (len(set(bare)) == len(bare))
        return text if is_known else None
    table = ALPHABETS[alphabet]
    if alphabet == "sampa":
        text = re.sub(r"(?<=[tdp])_(?=[sSzZf])", "", text)  # Here `_` ties an affricate and starts no diacritic.
        symbols = re.findall(r".[\\`]?", re.sub(r"_.|[\"%'~=.]", "", text))
        converted = [table.get(symbol) or table.get(symbol[0]) for symbol in symbols]
        return (
            "".join(map(str, converted)) if converted and all(converted) and len(set(symbols)) == len(symbols) else None
        )
    if alphabet == "arpabet":
        text = re.sub(r"_[bies]$", "", text.lower())
        return table.get(text) or table.get(text.rstrip("012"))
    return table.get(text)


def likeliest_alphabet(texts: Iterable[str]) -> str:
    """Returns the alphabet that knows most of the symbols.

    A label of two ASCII letters counts for less in the IPA and SAMPA, since it is more likely one phone of a table.
    """
    symbols = {_without_context(text) for text in set(texts) if not is_pause(text)}

    def score(alphabet: str) -> float:
        known = [text for text in symbols if transliterate(text, alphabet) and (alphabet == "ipa" or text.isascii())]
        if alphabet == "arpabet":  # ARPAbet is written in either case, but a mixture is SAMPA, where T is not t.
            return max(sum(text.isupper() for text in known), sum(not text.isupper() for text in known))
        if alphabet in ("ipa", "sampa"):
            return len(known) - 0.3 * sum(len(text.rstrip(":")) > 1 and text.isascii() for text in known)
        return len(known) + 0.5 * (
            alphabet == "rhubarb" and len(known) == len(symbols) and "A" in symbols and "B" in symbols
        )

    return max(("ipa", *ALPHABETS), key=score)


def guess_phone(text: str) -> str:
    """Guesses the IPA for a symbol that no table has, from its letters or their Unicode names, or else gives schwa."""
    bases = [re.search(r"LATIN .*LETTER (?:\w+ )*?(\w)(?: WITH|$)", unicodedata.name(char, "")) for char in text]
    return (
        "".join(base_symbols(text)[:2] or base_symbols("".join(base[1].lower() for base in bases if base))[:1]) or SCHWA
    )


def is_vowel(unit: str) -> bool:
    return any(letter in VOWELS for letter in base_symbols(unit)[:1])


def is_one_phone(unit: str) -> bool:
    """Whether it is a single phone. Diphthongs, affricates and aspirated plosives are; syllables and words are not."""
    symbols = base_symbols(unit)
    if any(letter in VOWELS for letter in symbols):
        return len(symbols) <= 3 and all(letter in VOWELS or letter in GLIDES for letter in symbols)
    return len(symbols) == 1 or (len(symbols) == 2 and symbols[0] in PLOSIVES)


def viseme(phone: str) -> str:
    """Returns the phone's viseme class. An affricate has that of its fricative, and each vowel is its own class."""
    symbols = base_symbols(phone)
    return (
        SILENCE
        if not symbols
        else symbols[0]
        if symbols[0] in VOWELS
        else VISEME_OF.get(symbols[-1], VISEME_OF[symbols[0]])
    )


def feature_distance(first: str, second: str) -> float:
    """Returns how unlike two phones are: vowels by height, backness and rounding, and consonants by place."""
    a, b = viseme(first), viseme(second)
    detail = 0.05 * (base_symbols(first) != base_symbols(second)) + 0.02 * abs(
        len(base_symbols(first)) - len(base_symbols(second))
    )
    if a in VOWELS and b in VOWELS:
        return sum(abs(x - y) for x, y in zip(VOWELS[a], VOWELS[b], strict=True)) + detail
    if a in PLACES and b in PLACES:
        return abs(PLACES.index(a) - PLACES.index(b)) / 3 + detail
    return detail if a == b else 10 - (SCHWA in (a, b))
