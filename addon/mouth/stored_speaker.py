"""The speaker that is stored with a mouth in the .blend, so that nothing has to fit it again.

The cache holds the last speakers in the same form, for a recording that is baked again.
"""

import functools
import hashlib
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from ...core.errors import ArtirigError
from ...core.progress import Work
from ...core.recording import Recording
from ...core.version import ARTIRIG_VERSION
from ...formats.files import content_digest, modification_stamp
from ...formats.scans.detect import files_read_with
from ...formats.stored import archive, cache
from ...scene.blender import mesh_tools
from ...scene.mouth import coils
from ...scene.mouth.objects import Mouth
from ..settings import OPTIONS, Settings, object_name
from . import speaker_file, speakers
from .speakers import Carryover, FittedSpeaker

SPEAKER_KEY, MODES_KEY = "speaker", "modes"  # the names under which the mouth holds them
FINGERPRINT_KEY = "speaker_inputs"
# Someone who tunes a constant in these must see the effect when they build again.
FITTING_CODE = [
    Path(__file__).parents[2] / name for name in ("solvers/anatomy", "solvers/registration", "assets/anatomy")
]
FITTING_SETTINGS = ("bind", "registered", "speaker", *(n for n, option in OPTIONS.items() if option.group == "anatomy"))


def speaker_of(mouth: Mouth, settings: Settings) -> Work[FittedSpeaker]:
    """Returns the speaker that the mouth was built with, whatever has been edited since.

    A mouth that is not built, or that Artirig 0.1.0 built, has none. It is fitted with the mouth's `settings`.
    """
    stored = _load(mouth) if mouth.is_built else None
    return stored or (yield from speakers.fitting(coils.get_recording(mouth), settings))


def speaker_for_build(
    mouth: Mouth, recording: Recording, settings: Settings, carryover: Carryover | None
) -> Work[FittedSpeaker]:
    """Fits the speaker, unless that would give the mouth's stored one again, or one that is in the cache."""
    path = None
    with suppress(ArtirigError):  # A damaged speaker is replaced, and the fit itself reports a scan that is missing.
        fingerprint = _fingerprint(recording, settings)
        if not settings.speaker:
            path = cache.path_for(".zip", fingerprint.encode(), repr(mouth.fetch("recording")).encode())
        if mouth.fetch(FINGERPRINT_KEY) == fingerprint and (stored := _load(mouth)):
            return stored
    if path and cache.has(path):
        with suppress(OSError, *archive.DAMAGE_ERRORS):
            return replace(_unpacked(path.read_bytes()), model=carryover.model if carryover else None)
    fitted = yield from speakers.fitting(recording, settings, carryover)
    if path:
        fitted = replace(fitted, packed=(packed := _packed(fitted)))
        cache.keep(path, lambda scratch: scratch.write_bytes(packed))
    return fitted


def store(mouth: Mouth, fitted: FittedSpeaker) -> None:
    """Stores the speaker and any modes with the mouth."""
    mouth.store_bytes(SPEAKER_KEY, fitted.packed or _packed(fitted))
    mouth.store_bytes(MODES_KEY, speaker_file.model_to_bytes(fitted.model) if fitted.model else None)


def store_fingerprint(mouth: Mouth, recording: Recording, settings: Settings) -> None:
    """Records what the stored speaker was fitted to."""
    mouth.store(FINGERPRINT_KEY, _fingerprint(recording, settings))


def drop_modes(mouth: Mouth) -> None:
    """Removes the stored modes. They make a baked file several times as large, and take only seconds to solve again."""
    mouth.store_bytes(MODES_KEY, None)


def _packed(fitted: FittedSpeaker) -> bytes:
    return archive.to_bytes({"speaker": speaker_file.to_plain(fitted.speaker), "anchors": fitted.anchors})


def _unpacked(data: bytes) -> FittedSpeaker:
    contents = archive.from_bytes(data)
    return FittedSpeaker(speaker_file.from_plain(contents["speaker"]), contents["anchors"], packed=data)


def _load(mouth: Mouth) -> FittedSpeaker | None:
    if (data := mouth.fetch_bytes(SPEAKER_KEY)) is None:
        return None
    try:
        fitted = _unpacked(data)
        if (data := mouth.fetch_bytes(MODES_KEY)) is None:
            return fitted
        return replace(fitted, model=speaker_file.model_from_bytes(fitted.speaker.anatomy.meshes["Tongue"], data))
    except archive.DAMAGE_ERRORS as error:
        raise ArtirigError(mouth.coils.name, "its stored speaker is damaged", "Build it again") from error


@functools.cache
def _fitting_code_digests() -> list[str]:
    return [content_digest(path) for folder in FITTING_CODE for path in sorted(folder.glob("*.py"))]


def _fingerprint(recording: Recording, settings: Settings) -> str:
    """Returns a hash of everything that the fit depends on."""
    facts: list[object] = [ARTIRIG_VERSION, recording.rate, recording.planar, recording.is_standard, recording.phones]
    arrays = [recording.times, *recording.tracks.values(), *([] if recording.palate is None else [recording.palate])]
    facts += list(recording.tracks)
    facts += _fitting_code_digests()
    for name in FITTING_SETTINGS:
        value = getattr(settings, name)
        if obj := object_name(value):
            arrays += mesh_tools.read_mesh_object(obj)
        elif value and OPTIONS[name].kind is Path:
            value = [
                (str(path), modification_stamp(path)) for path in files_read_with(Path(value).absolute(), name == "mri")
            ]
        facts.append(value)
    return hashlib.sha256(repr(facts).encode() + b"".join(array.tobytes() for array in arrays)).hexdigest()
