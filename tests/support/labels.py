"""Made phone labels, and files of them."""

import numpy as np
from artirig.core.recording import Label

WORDS, IPA, SAMPA = "thin thing", "θ ɪ n θ ɪ ŋ", "T I n T I N"


def intervals(symbols, end=1.2):
    edges = np.linspace(0, end, len(symbols.split()) + 1).round(4)
    return list(zip(edges, edges[1:], symbols.split(), strict=False))


def grid(path, *tiers):
    """In Praat's short form, from (name, symbols)."""
    lines = ['File type = "ooTextFile"', 'Object class = "TextGrid"', "0", "2.6", "<exists>", len(tiers)]
    for name, symbols in tiers:
        lines += ['"IntervalTier"', f'"{name}"', 0, 2.6, len(symbols.split())]
        lines += [each for start, end, text in intervals(symbols) for each in (start, end, f'"{text}"')]
    path.write_text("\n".join(map(str, lines)), "utf-8")
    return path


def said(phones):
    return " ".join(phone.text for phone in phones)


def timed(phones, seconds=0.08):
    return [Label(0.2 + n * seconds, 0.2 + (n + 1) * seconds, phone) for n, phone in enumerate(phones)]


def lab(path, phones, seconds=0.08):
    path.write_text("".join(f"{p.start:.3f} {p.end:.3f} {p.text}\n" for p in timed(phones.split(), seconds)), "utf-8")
    return path
