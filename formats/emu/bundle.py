"""Reads an EMU bundle, either as the SSFF files of one name in a folder or as EMU-webApp's `_bndl.json`."""

import base64
import re
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

from ...core.errors import ArtirigError
from ...core.recording import Note, Recording
from .. import companions
from ..audio import sound_file
from ..files import modification_stamp, read_bytes
from ..json_and_toml import parse_json
from ..source import Source
from ..text import read_text
from . import annotations, ssff, tracks
from .tracks import Track

JSON_START = re.compile(rb'\A\W*\{\s*"(ssffFiles|mediaFile|annotation)"\s*:')
CURE = "Save the bundle again from EMU"


def is_track(path: Path) -> bool:
    try:
        return read_bytes(path, count=len(ssff.MAGIC)) == ssff.MAGIC
    except ArtirigError:
        return False


def track_files(path: Path) -> list[Path]:
    """Returns the SSFF files beside this one that have its stem, with itself."""
    return [file for file in companions.files_of_stem(path) if is_track(file)]


def other_tracks(path: Path) -> list[Path]:
    """Returns the rest of a track's bundle, and nothing for any other file."""
    return [file for file in track_files(path) if file != path.absolute()] if is_track(path) else []


@lru_cache(4096)  # every track of a bundle asks about all the others
def _has_coils(path: Path, _stamp: object) -> bool:
    """A damaged track counts as one with coils, so that reading it tells the user."""
    try:
        return Track.of(Source(path), path.suffix[1:], read_bytes(path, count=ssff.MAX_HEADER_BYTES)).has_coils
    except ArtirigError:
        return True


def leading_track(path: Path) -> Path | None:
    """Returns the first track with coils of the bundle that this one belongs to, which stands for the whole."""
    return next((file for file in track_files(path) if _has_coils(file, modification_stamp(file))), None)


def file_for(path: Path) -> Path:
    """Returns the leading track if the path is a folder with just one bundle in it, and otherwise the path."""
    files = companions.files_by_stem(path) if path.is_dir() else ()
    leading = {leading_track(first) for group in files if (first := next(filter(is_track, group), None))} - {None}
    return leading.pop() or path if len(leading) == 1 else path


def folders_in(folder: Path) -> list[Path]:
    """Returns the bundles' folders in an EMU database or in one of its sessions, in natural order."""
    return sorted(
        [*folder.glob("*_bndl"), *folder.glob("*_ses/*_bndl")], key=lambda each: companions.natural_sort_key(str(each))
    )


def find_palate(track: Path) -> Path | None:
    """Returns a track of a palate that lies with the bundle under another name."""
    for path in filter(is_track, companions.find_named_for_palate(track)) if is_track(track) else ():
        with suppress(ArtirigError):
            if read_track(path).has_palate:
                return path
    return None


def read_track(path: Path, source: Source | None = None) -> Track:
    return Track.of(replace(source, path=path) if source else Source(path), path.suffix[1:], read_bytes(path))


def read(source: Source) -> Recording:
    """Reads the bundle that one of its tracks belongs to."""
    files = track_files(source.path) or [source.path]
    recording = tracks.to_recording(source, [read_track(file, source) for file in files])
    return replace(recording, inputs=tuple(other_tracks(source.path)))


def read_json(source: Source) -> Recording:
    bundle, notes = parse_json(source.path, read_text(source.path), CURE), list[Note]()
    try:
        parts = [(str(each["fileExtension"]), _decoded(source, each)) for each in bundle.get("ssffFiles") or []]
        media = bundle.get("mediaFile") or {}
        sound = _decoded(source, media) if media.get("encoding") == "BASE64" and media.get("data") else None
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        raise source.refuse("the bundle is damaged: a track or its sound is not in base64", CURE) from error
    if not parts:
        raise source.refuse("the EMU bundle holds no SSFF tracks, and so no coils", CURE)
    recording = tracks.to_recording(source, [Track.of(source, ending, data) for ending, data in parts])
    try:
        if sound:
            audio, notes = sound_file.decode(source.path, sound)
            recording = replace(recording, audio=audio)
    except ArtirigError as error:
        notes = [Note("warning", f"The bundle's sound was not used: {error.cause}.")]
    labels = annotations.labels_of(source.path, bundle["annotation"]) if bundle.get("annotation") else []
    return replace(recording, labels=tuple(label for label in labels if label.text), notes=(*recording.notes, *notes))


def _decoded(source: Source, part: dict[str, str]) -> bytes:
    if part.get("encoding", "BASE64") != "BASE64":
        raise source.refuse("the bundle names its tracks by address, and does not hold them", "Use the bundle's folder")
    return base64.b64decode(part["data"])
