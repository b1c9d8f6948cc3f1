"""From a recorded voice to timed words and phones: by forced alignment of a text, or else by recognition."""

import re
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np
from scipy.ndimage import maximum_filter1d

from ...core.errors import ArtirigError, quoted
from ...core.phonetics import english, ipa
from ...core.phonetics.english import Pronunciation
from ...core.phonetics.labels import WORDS, Label
from ...core.recording import Audio, Note
from ...formats.audio import espeak, sphinx
from ...formats.audio.sphinx import Segment
from ...solvers.speech import loudness
from .phone_tiers import MAX_LISTED, quoted_list

# A word is a number, a symbol, or anything up to the next space or punctuation, so that combining marks stay in it.
WORD = re.compile(
    r"[$£€]?\d+(?:,\d{3})*(?:\.\d+)?(?:st|nd|rd|th)?|[%&+@]"
    r"|[^\s\d!-&(-/:-@\[-`{-~¡«»¿\u2010-\u2018\u201a-\u205e\u3000-\u3004\u3008-\u3011\uff01-\uff1f]+"
)
STAGE_DIRECTION = re.compile(r"\[[^\]]*\]")
IPA_OF = {name.upper(): phone for name, phone in ipa.ALPHABETS["arpabet"].items()}
MODEL_PHONES = """AA AE AH AO AW AY B CH D DH EH ER EY F G HH IH IY JH K L M N NG OW OY P R S SH T TH UH UW V W Y Z
ZH""".split()  # noqa: SIM905
MAX_SCHWA_S = 0.07  # The dictionary has one symbol for schwa and the vowel of "but", which is longer.
# A text fits if its mismatch is this low, or at most so many times that of the freely recognised phones. The sounds of
# another language match the English model less well.
GOOD_MISMATCH, ENGLISH_MISMATCH_RATIO, FOREIGN_MISMATCH_RATIO = 50, 1.7, 2.1
DOUBTFUL_WORD_RATIO, MIN_DOUBTFUL_WORD_S = 2.0, 0.12  # of a word's mismatch to the median word's
MIN_UNSPOKEN_S = 0.3  # of sound for which the text has no words
ECHO_S = 0.1  # Sound this near to a word belongs to it.
TEXT_CURE = "Check the text and --language."
BREATH_DISTANCE_S = 0.15  # A recognised phone that is farther than this from any loud sound is a breath or a rustle.


@dataclass(frozen=True)
class Word:
    """A word of the text, with the ways to say it. `own_phones` are in the IPA, for a language other than English."""

    text: str
    pronunciations: list[Pronunciation]
    own_phones: tuple[str, ...] = ()


def words_in(text: str) -> list[str]:
    """Returns the words of a text, without its punctuation and any stage directions in square brackets."""
    return [word for word in WORD.findall(STAGE_DIRECTION.sub(" ", text)) if word.strip("'\u2019")]


def find_phones(audio: Audio, source: Path, text: str | None, language: str) -> tuple[list[Label], list[Note]]:
    """Returns the words and the phones (in the IPA) that are spoken in the sound, with notes on how they were found.

    Without a text, or with one that does not fit, there are only phones. It refuses a sound without speech.
    """
    if kind := loudness.why_not_speech(audio):
        raise _no_speech(source, kind)
    if text:
        labels, notes = align_text(audio, source, text, language)
    else:
        labels, notes = [], [Note("guess", f"The phones of {source.name} were recognised. --text makes them exact.")]
    if not labels:
        return _recognise(audio, source), notes
    pauses = _voiced_gaps([label for label in labels if label.tier == WORDS], audio, MIN_UNSPOKEN_S)
    if pauses:
        phones = _recognise(audio, source)
        labels += [each for each in phones if any(p.start <= each.start and each.end <= p.end for p in pauses)]
    return sorted(labels, key=lambda label: (label.tier != WORDS, label.start)), notes


def align_text(audio: Audio, source: Path, text: str, language: str) -> tuple[list[Label], list[Note]]:
    """Returns the text's timed words and phones, or no labels if it does not fit the sound, and notes."""
    words, notes = _pronounce(text, language)
    aligned = sphinx.align(audio, [word.pronunciations for word in words]) if words else None
    if not aligned or not _fits([word for word, _ in aligned], audio, language):
        cause = f"The text does not fit the sound of {source.name}, so it was not used."
        return [], [*notes, Note("warning", f"{cause} {TEXT_CURE}")]
    labels = _labels_of(words, aligned)
    notes += [Note("step", f"The text was aligned to {source.name}."), *_doubts(words, aligned, source)]
    if pauses := _voiced_gaps([label for label in labels if label.tier == WORDS], audio, MIN_UNSPOKEN_S):
        where = ", ".join(f"{each.start:.1f} to {each.end:.1f} s" for each in pauses[:MAX_LISTED])
        cause = f"The text does not fit all of {source.name}: it has no words for the sound from {where}."
        notes.append(Note("warning", f"{cause} {TEXT_CURE}"))
    return labels, notes


def _is_english(language: str) -> bool:
    return bool(re.match(r"en(?![a-z])", language, re.IGNORECASE))


def _fits(words: list[Segment], audio: Audio, language: str) -> bool:
    mismatch = sphinx.mean_mismatch(words)
    ratio = ENGLISH_MISMATCH_RATIO if _is_english(language) else FOREIGN_MISMATCH_RATIO
    return mismatch < GOOD_MISMATCH or mismatch < ratio * sphinx.free_mismatch(audio)


def _recognise(audio: Audio, source: Path) -> list[Label]:
    """Returns the recognised phones. A cry or a long vowel that sounds like no word becomes a schwa."""
    heard = loudness.is_heard(loudness.levels(audio))
    near = maximum_filter1d(heard, 2 * round(BREATH_DISTANCE_S / loudness.STEP_S) + 1)
    phones = [phone for phone in map(_in_ipa, sphinx.recognise(audio)) if near[loudness.steps_of(phone)].any()]
    if not phones:
        raise _no_speech(source, "nothing that sounds like a phone")
    for gap in _voiced_gaps(phones, audio, MIN_UNSPOKEN_S / 2):
        steps = loudness.steps_of(gap)
        edges = np.flatnonzero(np.diff(np.r_[False, heard[steps], False])) + steps.start
        spans = np.clip(edges.reshape(-1, 2) * loudness.STEP_S, gap.start, gap.end).round(3).tolist()
        phones += [Label(start, end, ipa.SCHWA) for start, end in spans if end - start > MAX_SCHWA_S]
    return sorted(phones, key=lambda phone: phone.start)


def _no_speech(source: Path, kind: str) -> ArtirigError:
    return ArtirigError(source, f"it holds no speech ({kind})", "Give a recording of a voice")


@cache
def _nearest_in_model(phone: str) -> str:
    return min(MODEL_PHONES, key=lambda name: ipa.feature_distance(phone.replace("ə", "ʌ"), IPA_OF[name]))


def _espeak_phones(word: str, language: str) -> tuple[str, ...]:
    return tuple(phone for phone in espeak.phones_of(word, language) if ipa.base_symbols(phone))


def _pronounce(text: str, language: str) -> tuple[list[Word], list[Note]]:
    """Returns the text's words. English needs only the bundled dictionary, and other languages need eSpeak NG."""
    words, guessed, notes = [], [], []
    look_up = sphinx.Dictionary() if _is_english(language) else None
    for written in words_in(text):
        if look_up is None:
            own = _espeak_phones(written, language)
            words.append(Word(written, [[_nearest_in_model(phone) for phone in own]], own))
            continue
        plain = english.plain_spelling(written)
        if not (pronunciations := english.from_dictionary(plain, look_up)):
            pronunciations = [english.by_spelling(plain)]
            if pronunciations[0] and espeak.is_installed():  # The aligner takes whichever sounds more like the actor.
                pronunciations.append([_nearest_in_model(phone) for phone in _espeak_phones(plain, "en-us")])
            guessed.append(written)
        words.append(Word(written, pronunciations))
    if look_up is None:
        notes += espeak.unreadable_warnings(text, language)
    if silent := [word.text for word in words if not word.pronunciations[0]]:
        cause = f"No sounds are known for {quoted_list(silent)} in the language {quoted(language)}."
        notes.append(Note("warning", f"{cause} Choose another --language, or write them as they sound."))
    if guessed := [word for word in dict.fromkeys(guessed) if word not in silent]:
        notes.append(Note("guess", f"Not in the dictionary, and pronounced by their spelling: {quoted_list(guessed)}."))
    return [word for word in words if word.pronunciations[0]], notes


def _in_ipa(phone: Segment) -> Label:
    label = phone.label
    is_schwa = phone.name == "AH" and label.end - label.start < MAX_SCHWA_S
    return replace(label, text=ipa.SCHWA if is_schwa else IPA_OF[phone.name])


def _labels_of(words: list[Word], aligned: list[tuple[Segment, list[Segment]]]) -> list[Label]:
    labels = []
    for word, (_, segments) in zip(words, aligned, strict=True):
        phones = [_in_ipa(segment) for segment in segments]
        if word.own_phones:
            phones = [replace(phone, text=own) for phone, own in zip(phones, word.own_phones, strict=True)]
        labels += [Label(phones[0].start, phones[-1].end, word.text, WORDS), *phones]
    return labels


def _doubts(words: list[Word], aligned: list[tuple[Segment, list[Segment]]], source: Path) -> list[Note]:
    """Warns of single words that match the sound far worse than the others."""
    usual = max(sorted(segment.mismatch for segment, _ in aligned)[len(aligned) // 2], GOOD_MISMATCH)
    doubtful = [
        f"{quoted(word.text)} at {segment.label.start:.1f} s"
        for word, (segment, _) in zip(words, aligned, strict=True)
        if segment.mismatch > DOUBTFUL_WORD_RATIO * usual
        and segment.label.end - segment.label.start > MIN_DOUBTFUL_WORD_S
    ]
    text = f"Some words of the text do not fit the sound of {source.name}: {', '.join(doubtful[:MAX_LISTED])}."
    return [Note("warning", f"{text} {TEXT_CURE}")] if doubtful else []


def _voiced_gaps(labels: list[Label], audio: Audio, min_seconds: float) -> list[Label]:
    """Returns the gaps between the labels in which a voice is heard nonetheless, for `min_seconds` or more."""
    heard = loudness.is_heard(loudness.levels(audio))
    edges = [0.0, *(time for label in labels for time in (label.start, label.end)), audio.duration]
    gaps = [Label(start, end, "") for start, end in zip(edges[::2], edges[1::2], strict=True)]
    return [gap for gap in gaps if heard[loudness.steps_of(gap, ECHO_S)].sum() * loudness.STEP_S >= min_seconds]
