"""Reads labels from EMU's `_annot.json`, and from the BAS Partitur format (.par) that WebMAUS writes for EMU."""

import math
import re
from collections import defaultdict
from pathlib import Path
from typing import Any

from ...core.errors import ArtirigError, quoted
from ...core.phonetics.labels import Label

Span = tuple[float, float]
# Partitur's tiers whose lines give a first sample, a length less one, the numbers of words, and a label
TIMED_TIERS = ("MAU", "SAP", "PHO", "WOR", "MAS", "TRN")
TIMED_LINE = re.compile(r"(\d{1,15})\s+(\d{1,15})\s+(-?\d[-\d,;]*)\s+(.*)")
WORD_TIER = "ORT"


def looks_like_json(text: str) -> bool:
    return text.lstrip().startswith("{") and '"levels"' in text


def looks_like_partitur(text: str) -> bool:
    return text.lstrip().startswith("LHD:")


def labels_of(path: Path, annotation: Any) -> list[Label]:
    """Returns a tier for each attribute of each level. An item without times spans the items linked below it."""
    try:
        rate, spans = float(annotation["sampleRate"]), dict[Any, Span]()
        items = [item for level in annotation["levels"] for item in level["items"]]
        for item in items:
            if "samplePoint" in item:
                spans[item["id"]] = (item["samplePoint"] / rate,) * 2
            elif "sampleStart" in item:  # A segment has one sample more than its duration says.
                spans[item["id"]] = item["sampleStart"] / rate, (item["sampleStart"] + item["sampleDur"] + 1) / rate
        links = [(link["fromID"], link["toID"]) for link in annotation.get("links", []) if link["fromID"] not in spans]
        for _ in annotation["levels"]:  # Each pass takes the times one level further up.
            for parent, child in (link for link in links if link[1] in spans):
                own = spans.get(parent, spans[child])
                spans[parent] = min(own[0], spans[child][0]), max(own[1], spans[child][1])
        if not 0 < rate < math.inf or not all(
            math.isfinite(end - start) and start <= end for start, end in spans.values()
        ):
            raise ValueError
        tiers: dict[str, list[Label]] = defaultdict(list)
        for item in (item for item in items if item["id"] in spans):
            for label in item["labels"]:
                tiers[str(label["name"])].append(
                    Label(*spans[item["id"]], str(label["value"]).strip(), str(label["name"]))
                )
    except (KeyError, TypeError, ValueError, AttributeError, ArithmeticError) as error:
        cause = "its EMU annotation is damaged: the sample rate, a level or an item is missing or no number"
        raise ArtirigError(path, cause, "Save it again from EMU") from error
    return [label for tier in tiers.values() for label in sorted(tier, key=lambda label: label.start)]


def read_partitur(path: Path, text: str) -> list[Label]:
    """Returns the tiers with times, and the words of the tier ORT, which take theirs from the first of those."""
    rate, words = 0.0, dict[str, str]()
    tiers: dict[str, list[tuple[Label, str]]] = defaultdict(list)
    for number, line in enumerate(text.split("\n"), 1):
        key, _, rest = (part.strip() for part in line.partition(":"))
        if key == "SAM" and re.fullmatch(r"\d{1,9}(\.\d*)?", rest):
            rate = float(rest)
        elif key == WORD_TIER and len(cells := rest.split(None, 1)) == 2:
            words[cells[0]] = cells[1]
        elif key in TIMED_TIERS:
            if not rate or not (match := TIMED_LINE.fullmatch(rest)):
                cause = f"line {number}, {quoted(line.strip())}, lacks its samples, or no SAM line gives their rate"
                raise ArtirigError(path, cause, "Mend that line, or export the labels again")
            start, length = int(match[1]), int(match[2]) + 1
            tiers[key].append((Label(start / rate, (start + length) / rate, match[4], key), match[3]))
    labels = [label for tier in tiers.values() for label, _ in tier]
    finest = next((tiers[key] for key in TIMED_TIERS[:-1] if key in tiers), [])
    for word_number, word in words.items():
        if own := [label for label, link in finest if word_number in re.split("[,;]", link)]:
            labels.append(Label(own[0].start, own[-1].end, word, WORD_TIER))
    return labels
