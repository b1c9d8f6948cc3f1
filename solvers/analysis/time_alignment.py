"""Labels as a reader wants them, and two recordings' clocks matched by them."""

from collections.abc import Sequence
from dataclasses import replace
from difflib import SequenceMatcher

import numpy as np

from ...core.recording import Array, Label


def transcribed(word: Label, spoken: Sequence[Label]) -> Label:
    """With its phones after it, where it has any."""
    sounds = "".join(each.text for each in spoken if word.start <= (each.start + each.end) / 2 < word.end)
    spelling = word.text.lower() if word.text.isupper() and len(word.text) > 1 else word.text
    return replace(word, text=f"{spelling} [{sounds}]" if sounds else spelling)


def knots(first: Sequence[Label], second: Sequence[Label]) -> tuple[Array, int]:
    """(n, 2) times that belong together: the ends of the labels that both have in order. Also how many those are."""
    a, b = ([label.text.casefold() for label in each] for each in (first, second))
    blocks = SequenceMatcher(None, a, b, autojunk=False).get_matching_blocks()
    pairs = [(first[i + step], second[j + step]) for i, j, size in blocks for step in range(size)]
    kept: list[tuple[float, float]] = []
    for pair in (ends for a, b in pairs for ends in ((a.start, b.start), (a.end, b.end))):
        if kept and pair[0] <= kept[-1][0] and pair[1] > kept[-1][1]:
            kept.append((kept[-1][0] + 1e-6, pair[1]))  # the second has something that the first lacks: skip it
        elif not kept or (pair[0] > kept[-1][0] and pair[1] >= kept[-1][1]):
            kept.append(pair)
    return np.array(kept).reshape(-1, 2), len(pairs)


def mapped(times: Array | float, pairs: Array) -> Array:
    """From the first clock to the second; before and after the labels, both run at the same speed."""
    return np.asarray(times + np.interp(times, pairs[:, 0], pairs[:, 1] - pairs[:, 0]))
