"""Reads MBROLA's .pho, and reads and writes Rhubarb Lip Sync's mouth cues as TSV, JSON or XML."""

import json
import math
import re
from itertools import pairwise
from pathlib import Path
from xml.etree import ElementTree

from ...core.errors import ArtirigError, quoted
from ...core.recording import Label
from ..files import read_bytes
from ..json_and_toml import parse_json
from ..text import decode, read_text

MAX_BYTES = 2**26
FIRST_CUE = re.compile(r"\W*\d+([.,]\d+)?[ \t\"]+[A-HX]\"?\s*\n|.*mouthCues", re.DOTALL)


def read_pho(path: Path) -> list[Label]:
    """Reads an MBROLA file, whose lines hold a phone and its duration in ms. The pitch targets are ignored."""
    labels, elapsed, time_ratio = [], 0.0, 1.0
    for number, line in enumerate(read_text(path, MAX_BYTES).split("\n"), 1):
        if command := re.match(r"\s*;;\s*T\s*=\s*(\d+\.?\d*)", line):
            time_ratio = float(command[1])
        if (fields := line.partition(";")[0].split()) and fields != ["#"]:
            if len(fields) < 2 or not re.fullmatch(r"\d+([.,]\d*)?", fields[1]):
                raise ArtirigError(
                    path, f"line {number}, {quoted(line.strip())}, has no duration", "Write: phone milliseconds"
                )
            labels.append(
                Label(elapsed, elapsed := elapsed + time_ratio * float(fields[1].replace(",", ".")) / 1000, fields[0])
            )
    return labels


def read_rhubarb(path: Path) -> list[Label] | None:
    """Returns the mouth cues of a Rhubarb Lip Sync file, or None if the file is something else."""
    text = read_text(path, MAX_BYTES).strip()
    try:
        if text.startswith("{"):
            cues = [
                (cue["start"], cue["end"], cue["value"])
                for cue in parse_json(path, text, "Export the cues again")["mouthCues"]
            ]
        elif text.startswith("<"):
            cues = re.findall(r'<mouthCue\s+start="([^"]*)"\s+end="([^"]*)"\s*>(\w)</mouthCue>', text)
            if "</mouthCues>" not in text or len(cues) != len(re.findall(r"<mouthCue\s", text)):
                raise ValueError
        elif re.fullmatch(r"(\d+([.,]\d+)?[ \t]+[A-HX]\s*)+", text := text.replace('"', "")):
            starts = [line.replace(",", ".").split() for line in text.split("\n") if line.strip()]
            cues = [(start, end, shape) for (start, shape), (end, _) in pairwise(starts)]
        else:
            return None
        labels = [Label(float(start), float(end), str(shape)) for start, end, shape in cues]
        if not all(math.isfinite(label.end) and 0 <= label.start <= label.end for label in labels):
            raise ValueError
        return labels
    except (ValueError, KeyError, TypeError) as error:
        raise ArtirigError(
            path, "it is cut short, or holds no mouth cues of Rhubarb's", "Export the cues again"
        ) from error


def looks_like_rhubarb(path: Path) -> bool:
    return bool(FIRST_CUE.match(decode(read_bytes(path, count=4096))))


def write_rhubarb(path: Path, cues: list[Label], kind: str, sound_name: str) -> None:
    """Writes cues that follow each other from time 0 as "tsv", "json" or "xml". Rhubarb gives times in hundredths."""
    rows, duration = [(f"{cue.start:.2f}", f"{cue.end:.2f}", cue.text) for cue in cues], f"{cues[-1].end:.2f}"
    if kind == "tsv":
        text = "\n".join(f"{start}\t{shape}" for start, _, shape in [*rows, (duration, "", "X")])
    elif kind == "json":
        listed = [{"start": float(start), "end": float(end), "value": shape} for start, end, shape in rows]
        metadata = {"soundFile": sound_name, "duration": float(duration)}
        text = json.dumps({"metadata": metadata, "mouthCues": listed}, indent=2)
    else:
        root = ElementTree.Element("rhubarbResult")
        header, body = ElementTree.SubElement(root, "metadata"), ElementTree.SubElement(root, "mouthCues")
        ElementTree.SubElement(header, "soundFile").text = sound_name
        ElementTree.SubElement(header, "duration").text = duration
        for start, end, shape in rows:
            ElementTree.SubElement(body, "mouthCue", start=start, end=end).text = shape
        ElementTree.indent(root)
        text = ElementTree.tostring(root, "unicode", xml_declaration=True)
    path.write_text(text + "\n", "utf-8", "replace")
