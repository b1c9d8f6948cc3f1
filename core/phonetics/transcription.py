"""Which tier of a recording's labels holds the phones, in which alphabet, and which holds the words.

A tier is judged by its name and by its content, since neither is enough: WebMAUS calls its word tier `ORT-MAU`, people
call their phones `Narrow`, and a .lab file has no name at all and may hold words.
"""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from statistics import median

from . import ipa
from .labels import GAPS, PHONES, WORDS, Label

# These match one word of a tier's name.
PHONE_NAMES = re.compile(
    r"(ph|f)on([eèéi]?s?|[eèé]m\w*|[eé]ti\w*)|ph|phn|segs?|segment\w*|mau|laute?|ipa|x?sampa|arpa\w*"
)
WORD_NAMES = re.compile(r"words?|wrd|ort|orth\w*|w[oö]rt(er)?|mots?|palabras?|tokens?|text")
OTHER_NAMES = re.compile(r"kan|kas|mas|trn|syll?\w*|silben?|morae?|utt\w*|sent\w*|phrases?|tones?|accents?|stress|foot")
# This matches slots such as C1, counts and break indices, which could be mistaken for SAMPA.
ANNOTATION_CODE = re.compile(r"[CV]\d*|\d+[-p?]?")
MAX_MEDIAN_PHONE_S = 0.4
# This fraction of a tier's labels must be single phones, unless its name says that it holds phones.
MIN_PHONE_FRACTION = 0.8
MIN_UNKNOWN_WORD_LETTERS = 3


@dataclass(frozen=True)
class Transcription:
    """The names of the phone tier and the word tier, each None if there is none, and the alphabet of the phones."""

    phone_tier: str | None = None
    alphabet: str = "ipa"
    word_tier: str | None = None

    def phones_as_written(self, labels: Iterable[Label]) -> list[Label]:
        """Returns the phones in the file's own spelling and in order of time, without pauses."""
        return _without_pauses(label for label in labels if label.tier == self.phone_tier)

    def phones(self, labels: Iterable[Label]) -> list[Label]:
        """Returns the phones in the IPA. A symbol that the alphabet lacks stays as it is written."""
        written = self.phones_as_written(labels)
        spelling = {text: ipa.transliterate(text, self.alphabet) or text for text in {label.text for label in written}}
        converted = (replace(label, text=spelling[label.text], tier=PHONES) for label in written)
        return [label for label in converted if label.text != ipa.SILENCE]

    def words(self, labels: Iterable[Label]) -> list[Label]:
        return _without_pauses(label for label in labels if label.tier == self.word_tier)


ALIGNED_TIERS = Transcription(PHONES, "ipa", WORDS)  # of the labels that the aligner makes


def interval_tiers(labels: Iterable[Label]) -> dict[str, list[Label]]:
    """Groups the labels by tier, in the file's order, leaving out points in time and the tier of gaps."""
    tiers: dict[str, list[Label]] = {}
    for label in labels:
        if label.end > label.start and label.tier != GAPS:
            tiers.setdefault(label.tier, []).append(label)
    return tiers


def phone_tiers(labels: Iterable[Label], stem: str = "") -> list[str]:
    """Returns the tiers that hold phones, the likeliest first. A speaker named in the file's `stem` is preferred."""
    tiers = interval_tiers(labels)
    names = [name for name, tier in tiers.items() if _holds_phones(name, _without_pauses(tier))]
    in_stem = set(_name_words(stem))
    return sorted(names, key=lambda name: (not _is_named(name, PHONE_NAMES), not _speaker_of(name) & in_stem))


def for_phone_tier(labels: Sequence[Label], phone_tier: str | None, alphabet: str | None = None) -> Transcription:
    """Returns the transcription with that phone tier. It infers the word tier, and the alphabet unless it is given."""
    tiers = {name: _without_pauses(tier) for name, tier in interval_tiers(labels).items()}
    symbols = [label.text for label in tiers.pop(phone_tier or "", [])]
    speaker = _speaker_of(phone_tier or "")
    wordy = {name for name, tier in tiers.items() if _phone_and_word_fractions([label.text for label in tier])[1] > 0.5}
    # A .lab file's only tier is called phones whatever it holds.
    candidates = [name for name in tiers if _is_named(name, WORD_NAMES) or (name == PHONES and name in wordy)]
    candidates.sort(key=lambda name: (not speaker <= _speaker_of(name), name not in wordy, "text" in name.casefold()))
    return Transcription(phone_tier, alphabet or ipa.likeliest_alphabet(symbols), next(iter(candidates), None))


def infer_transcription(labels: Sequence[Label], alphabet: str | None = None) -> Transcription:
    """Infers which tiers hold the phones and the words, and the alphabet unless it is given."""
    return for_phone_tier(labels, next(iter(phone_tiers(labels)), None), alphabet)


def are_phones(texts: Iterable[str]) -> bool:
    """Whether the labels are phones, judged by their spelling alone."""
    return _phone_and_word_fractions([text for text in texts if not ipa.is_pause(text)])[0] >= MIN_PHONE_FRACTION


def _holds_phones(name: str, spoken: list[Label]) -> bool:
    texts = [label.text for label in spoken]
    # WebMAUS puts MAU after the names of its other tiers too. Beside any other word for phones, the rest is a speaker.
    says_phones = _is_named(re.sub("mau", "", name, flags=re.IGNORECASE), PHONE_NAMES)
    if not says_phones and (_is_named(name, WORD_NAMES) or _is_named(name, OTHER_NAMES)):
        return False
    if sum(bool(ANNOTATION_CODE.fullmatch(text)) for text in texts) > MIN_PHONE_FRACTION * len(texts) > 1:
        return False
    single_phones, words = _phone_and_word_fractions(texts)
    if _is_named(name, PHONE_NAMES):
        return words <= 0.5
    if single_phones < MIN_PHONE_FRACTION or median(label.end - label.start for label in spoken) > MAX_MEDIAN_PHONE_S:
        return False
    # Capitals alone are letters or classes, although SAMPA has a sound for each.
    if all(len(text) == 1 and text.isupper() for text in texts):
        return False
    # A tier of only the vowels, or only the target consonants, would pass for speech that has no others.
    alphabet = ipa.likeliest_alphabet(texts)
    return len({ipa.is_vowel(phone) for text in set(texts) if (phone := ipa.transliterate(text, alphabet))}) == 2


def _phone_and_word_fractions(texts: Sequence[str]) -> tuple[float, float]:
    """Returns the fraction of the labels that are single phones, and the fraction that are syllables or words."""
    alphabet = ipa.likeliest_alphabet(texts)
    spelling = {text: ipa.transliterate(text, alphabet) for text in set(texts)}
    single = {text for text, phone in spelling.items() if phone and ipa.is_one_phone(phone)}
    longer = {text for text, phone in spelling.items() if phone or len(text) >= MIN_UNKNOWN_WORD_LETTERS} - single
    count = max(len(texts), 1)
    return sum(text in single for text in texts) / count, sum(text in longer for text in texts) / count


def _without_pauses(labels: Iterable[Label]) -> list[Label]:
    heard = (label for label in labels if label.end > label.start and not ipa.is_pause(label.text))
    return sorted(heard, key=lambda label: label.start)


def _name_words(name: str) -> list[str]:
    """Splits a tier's name into words: `S1 - phones` into `s1` and `phones`, `PhonAlign` into `phon` and `align`."""
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold())


def _is_named(name: str, pattern: re.Pattern[str]) -> bool:
    return any(pattern.fullmatch(word.rstrip("0123456789")) for word in _name_words(name))


def _speaker_of(name: str) -> set[str]:
    """Returns the words of a tier's name that do not say what it holds, and so may name a speaker."""
    return {word for word in _name_words(name) if not (PHONE_NAMES.fullmatch(word) or WORD_NAMES.fullmatch(word))}
