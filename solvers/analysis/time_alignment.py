"""Aligns two recordings in time by the labels that they share, and adds phonetic transcriptions to words."""

from collections.abc import Sequence
from dataclasses import replace
from difflib import SequenceMatcher

import numpy as np

from ...core.recording import Array, Label


def with_transcription(word: Label, phones: Sequence[Label]) -> Label:
    """Returns the word with its phones after it in brackets, if it has any."""
    sounds = "".join(phone.text for phone in phones if word.start <= (phone.start + phone.end) / 2 < word.end)
    spelling = word.text.lower() if word.text.isupper() and len(word.text) > 1 else word.text
    return replace(word, text=f"{spelling} [{sounds}]" if sounds else spelling)


def alignment_knots(first: Sequence[Label], second: Sequence[Label]) -> tuple[Array, int]:
    """Returns the (n, 2) knots of a piecewise-linear time warp in seconds, and the number of labels that match.

    The knots are the starts and ends of the labels that both sequences have in the same order.
    """
    a, b = ([label.text.casefold() for label in labels] for labels in (first, second))
    blocks = SequenceMatcher(None, a, b, autojunk=False).get_matching_blocks()
    pairs = [(first[i + step], second[j + step]) for i, j, size in blocks for step in range(size)]
    kept: list[tuple[float, float]] = []
    for pair in (ends for a, b in pairs for ends in ((a.start, b.start), (a.end, b.end))):
        if kept and pair[0] <= kept[-1][0] and pair[1] > kept[-1][1]:
            kept.append((kept[-1][0] + 1e-6, pair[1]))  # This skips what only the second sequence has.
        elif not kept or (pair[0] > kept[-1][0] and pair[1] >= kept[-1][1]):
            kept.append(pair)
    return np.array(kept).reshape(-1, 2), len(pairs)


def warp_times(times: Array | float, knot_times: Array) -> Array:
    """Maps times from the first recording's clock to the second's. Outside the (n, 2) knots, both run at one speed."""
    return np.asarray(times + np.interp(times, knot_times[:, 0], knot_times[:, 1] - knot_times[:, 0]))
