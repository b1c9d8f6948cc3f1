"""Reads Praat's TextGrid in its three text forms (long, short and chronological), and writes the long one."""

import math
import re
from collections import deque
from collections.abc import Iterator, Sequence
from pathlib import Path

from ...core.errors import ArtirigError
from ...core.phonetics.labels import Label
from .. import table

# Praat itself reads only the strings, numbers and flags, which makes the long and the short form the same.
TOKEN = re.compile(r'"((?:[^"]|"")*)"|\[[^\]\n]*\]|![^\n]*|(?<![\w.])([-+]?[\d.,]*\d(?:[eE][-+]?\d+)?)')
STRING_GROUP, NUMBER_GROUP = 1, 2  # the groups of TOKEN
CHRONOLOGICAL = "praat chronological textgrid"


def looks_like(text: str) -> bool:
    return any(mark in text[:200].lower() for mark in ("ootextfile", CHRONOLOGICAL))


class _Tokens:
    """A reader that consumes a TextGrid's strings and numbers in order."""

    def __init__(self, path: Path, text: str) -> None:
        self.damaged = ArtirigError(path, "the TextGrid is truncated or damaged", "Open it in Praat and save it again")
        self.remaining = deque(match for match in TOKEN.finditer(text) if match.lastindex)
        self._tier_names: set[str] = set()

    def string(self, group: int = STRING_GROUP) -> str:
        if not self.remaining or (token := self.remaining.popleft()[group]) is None:
            raise self.damaged
        return token.replace('""', '"').strip()

    def number(self) -> float:
        word = self.string(NUMBER_GROUP)
        value = table.to_number(word, "," in word)
        if value is None or not math.isfinite(value):
            raise self.damaged
        return value

    def skip_time_domain(self) -> None:
        self.number()
        self.number()

    def tier(self) -> tuple[str, bool]:
        """Reads a tier's header, and returns its name and whether it is an interval tier.

        A repeated name gets a number, since two tiers would otherwise become one.
        """
        kind, written = self.string(), self.string()
        name, number = written, 1
        while name in self._tier_names:
            number += 1
            name = f"{written} ({number})"
        self._tier_names.add(name)
        self.skip_time_domain()
        return name, kind.lower() == "intervaltier"

    def label(self, tier: str, has_intervals: bool) -> Label:
        start = self.number()
        return Label(start, self.number() if has_intervals else start, self.string(), tier)


def read(path: Path, text: str) -> list[Label]:
    """Returns the labels tier by tier, including the empty ones."""
    tokens = _Tokens(path, text)
    if tokens.string().lower().startswith(CHRONOLOGICAL):
        return _read_chronological(tokens)
    if tokens.string().lower() != "textgrid":
        raise ArtirigError(path, "it is a Praat file but no TextGrid", "Use a TextGrid")
    return list(_read_tiers(tokens))


def _read_tiers(tokens: _Tokens) -> Iterator[Label]:
    tokens.skip_time_domain()
    for _ in range(int(tokens.number())):
        tier = tokens.tier()
        for _ in range(int(tokens.number())):
            yield tokens.label(*tier)
    if tokens.remaining:  # Labels were added by hand, and their count was not raised.
        raise tokens.damaged


def _read_chronological(tokens: _Tokens) -> list[Label]:
    tokens.skip_time_domain()
    tiers = {number + 1: tokens.tier() for number in range(int(tokens.number()))}
    labels: dict[float, list[Label]] = {number: [] for number in tiers}
    while tokens.remaining:
        if (number := tokens.number()) not in labels:
            raise tokens.damaged
        labels[number].append(tokens.label(*tiers[int(number)]))
    return [label for tier in labels.values() for label in tier]


def write(path: Path, labels: Sequence[Label], end: float, tiers: Sequence[str] = ()) -> None:
    """Writes interval tiers that last at least until `end` seconds. A tier's labels must follow each other.

    The `tiers` come first, and are written even if they are empty.
    """
    end = max(end, *(label.end for label in labels))
    names = list(dict.fromkeys([*tiers, *(label.tier for label in labels)]))
    lines = ['File type = "ooTextFile"', 'Object class = "TextGrid"', "", "xmin = 0", f"xmax = {end:.6f}"]
    lines += ["tiers? <exists>", f"size = {len(names)}", "item []:"]
    for number, name in enumerate(names, 1):
        tier = _tier_lines(name, [label for label in labels if label.tier == name], end)
        lines += [f"    item [{number}]:", *(" " * 8 + line for line in tier)]
    path.write_text("\n".join([*lines, ""]), "utf-8")


def _tier_lines(name: str, labels: list[Label], end: float) -> list[str]:
    def in_quotes(text: str) -> str:
        return '"' + text.replace('"', '""') + '"'

    edges = [0.0, *(round(time, 6) for label in labels for time in (label.start, label.end)), round(end, 6)]
    texts = ["", *(text for label in labels for text in (label.text, ""))]
    intervals = [(xmin, xmax, text) for xmin, xmax, text in zip(edges, edges[1:], texts, strict=False) if xmax > xmin]
    lines = ['class = "IntervalTier"', f"name = {in_quotes(name)}", "xmin = 0", f"xmax = {end:.6f}"]
    lines.append(f"intervals: size = {len(intervals)}")
    for number, (xmin, xmax, text) in enumerate(intervals, 1):
        lines += [f"intervals [{number}]:", f"    xmin = {xmin:.6f}", f"    xmax = {xmax:.6f}"]
        lines.append(f"    text = {in_quotes(text)}")
    return lines
