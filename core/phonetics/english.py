"""Pronouncing English words that a dictionary lacks: numbers, inflections, compounds, and at last the spelling.

The spelling rules are model-labelled. They need only be near enough for an aligner to find the word.
"""

import re
import unicodedata
from collections.abc import Callable, Sequence

Pronunciation = Sequence[str]  # ARPAbet without stress
LookUp = Callable[[str], list[Pronunciation]]

UNITS = """zero one two three four five six seven eight nine ten eleven twelve thirteen fourteen fifteen sixteen
seventeen eighteen nineteen""".split()  # noqa: SIM905
TENS = ["twenty", "thirty", "forty", "fifty", "sixty", "seventy", "eighty", "ninety"]
POWERS = ((10**9, "billion"), (10**6, "million"), (1000, "thousand"), (100, "hundred"))
IRREGULAR_ORDINALS = {"one": "first", "two": "second", "three": "third", "five": "fifth", "eight": "eighth"}
IRREGULAR_ORDINALS |= {"nine": "ninth", "twelve": "twelfth"}
SYMBOLS = {"%": "percent", "&": "and", "+": "plus", "$": "dollars", "£": "pounds", "€": "euros", "@": "at"}
SUFFIXES = {"'s": "Z", "s": "Z", "es": "IH Z", "ed": "D", "ing": "IH NG", "in'": "IH N", "er": "ER", "ly": "L IY"}
SUFFIXES |= {"ness": "N AH S", "less": "L AH S", "ish": "IH SH", "y": "IY", "'ll": "AH L", "'d": "D"}
MIN_PART_LETTERS = 4  # of a compound, since the dictionary has many short abbreviations
_LONG = "(?=[^aeiouwx]e[sd]?$)"  # a vowel before a silent e
# The first pattern that matches at a place in the word is taken.
SPELLING = {
    "tion": "SH AH N", "sion": "ZH AH N", "ture": "CH ER", "eigh": "EY", "igh": "AY", "[ao]ugh": "AO", "tch": "CH",
    "^kn": "N", "^wr": "R", "mb$": "M", "sch": "S K", "ch": "CH", "sh": "SH", "zh": "ZH", "th": "TH", "ph": "F",
    "wh": "W", "[ck]k|kh": "K", "ng": "NG", "qu": "K W", "dge?": "JH", "gh": "G", "^x": "Z", "x": "K S",
    "c(?=[eiy])": "S", "g(?=e$)": "JH", "(?<=[^aeiou])le$": "AH L", "e[ea]|ie|ey$": "IY", "oo|ew|u[ei]": "UW",
    "a[iye]|e[iy]": "EY", "o[ae]|ow$": "OW", "o[uw]": "AW", "o[iy]": "OY", "a[uw]": "AO",
    "ar(?![aeiouyr])": "AA R", "or": "AO R", "[eiuy]r(?![aeiouyr])": "ER", "a+h|aa+": "AA", "o+h|o$": "OW",
    f"a{_LONG}": "EY", f"[iy]{_LONG}": "AY", f"o{_LONG}": "OW", f"u{_LONG}|u$": "UW", "(?<=..[^aeiou])e(?=[sd]?$)": "",
    "a$": "AH", "[iy]$|i(?=[aeou])": "IY", "y(?=[aeiou])": "Y", "a": "AE", "e": "EH", "[iy]": "IH", "o": "AA",
    "u": "AH", "[cq]": "K", "h": "HH", "j": "JH",
}  # fmt: skip
SPELLING_RULES = [(re.compile(pattern), phones.split()) for pattern, phones in SPELLING.items()]


def number_words(number: int) -> list[str]:
    for power, name in POWERS:
        if number >= power:
            return [*number_words(number // power), name, *(number_words(number % power) if number % power else [])]
    if number < 20:
        return [UNITS[number]]
    return [TENS[number // 10 - 2], *([UNITS[number % 10]] if number % 10 else [])]


def _readings_of_number(digits: str, is_ordinal: bool) -> list[list[str]]:
    """Returns the ways to say a number: in full, as a year, and digit by digit."""
    by_digit = [UNITS[int(digit)] for digit in digits]
    if len(digits) > 12:
        return [by_digit]
    *first, last = number_words(number := int(digits))
    if is_ordinal:
        return [[*first, IRREGULAR_ORDINALS.get(last, re.sub("y$", "ie", last) + "th")]]
    readings = [[*first, last], by_digit]
    if len(digits) in (3, 4) and number % 100 > 9:
        readings.append(number_words(number // 100) + number_words(number % 100))
    return readings


def plain_spelling(word: str) -> str:
    """Returns the word in lower case, without accents and with a plain apostrophe."""
    letters = unicodedata.normalize("NFKD", word.casefold().replace("\u2019", "'"))
    return "".join(char for char in letters if not unicodedata.combining(char))


def by_spelling(word: str) -> Pronunciation:
    """Returns the phones that the word's letters suggest. Letters other than a to z are left out."""
    word, place, phones = re.sub(r"([^aeo])\1+", r"\1\1", re.sub("[^a-z]", "", word)), 0, []
    while place < len(word):
        rule = next(((match, sounds) for rule, sounds in SPELLING_RULES if (match := rule.match(word, place))), None)
        place, sounds = (rule[0].end(), rule[1]) if rule else (place + 1, [word[place].upper()])
        phones += sounds
    return [phone for phone, before in zip(phones, ["", *phones], strict=False) if phone != before]


def from_dictionary(word: str, look_up: LookUp) -> list[Pronunciation]:
    """Returns the pronunciations of a plainly spelled word that the dictionary has, or that are made of its words."""
    if found := look_up(word) or look_up(word.strip("'")) or look_up(SYMBOLS.get(word, word)):
        return found
    if match := re.fullmatch(r"([$£€]?)(\d[\d,]*)(?:\.(\d+))?(st|nd|rd|th)?", word, re.ASCII):
        currency, whole, decimals, ordinal = match.groups()
        after = ["point", *(UNITS[int(digit)] for digit in decimals)] if decimals else []
        after += [SYMBOLS[currency]] if currency else []
        readings = dict.fromkeys(map(tuple, _readings_of_number(whole.replace(",", ""), bool(ordinal))))
        return [
            [phone for part in (*reading, *after) for phone in (look_up(part) or [by_spelling(part)])[0]]
            for reading in readings
        ]
    for suffix, sounds in SUFFIXES.items():
        stem = word.removesuffix(suffix)
        if stem != word and len(stem) >= MIN_PART_LETTERS and (found := look_up(stem) or look_up(stem + "e")):
            return [[*found[0], *sounds.split()]]
    for cut in range(MIN_PART_LETTERS, len(word) - MIN_PART_LETTERS + 1):
        if (first := look_up(word[:cut])) and (second := look_up(word[cut:])):
            return [[*first[0], *second[0]]]
    return []
