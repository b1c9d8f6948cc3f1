"""The speaker that is stored with a mouth in the .blend, so that nothing has to fit it again."""

import hashlib
from dataclasses import asdict, replace
from pathlib import Path

from ... import __version__
from ...core.errors import ArtirigError
from ...core.progress import Work
from ...core.recording import Recording
from ...core.solid import Solid
from ...formats.companions import read_together_with
from ...formats.files import stamp
from ...formats.stored import archive
from ...scene.blender import mesh_tools
from ...scene.mouth import coils
from ...scene.mouth.objects import Mouth
from ...solvers.fem.elasticity import Modes
from ...solvers.fem.modal_model import ModalModel
from ..settings import OPTIONS, Settings, object_name
from . import speaker_file, speakers
from .speakers import FittedSpeaker

SPEAKER, MODES = "speaker", "modes"  # the names under which the mouth holds them
FINGERPRINT = "speaker_inputs"
FITTING_SETTINGS = ("bind", "registered", "speaker", *(n for n, option in OPTIONS.items() if option.group == "anatomy"))


def speaker_of(mouth: Mouth, settings: Settings) -> Work[FittedSpeaker]:
    """The speaker that the mouth was built with, whatever has been edited since.

    A mouth that is not built, or that Artirig 0.1.0 built, has none. It is fitted with the mouth's `settings`.
    """
    stored = _load(mouth) if mouth.is_built else None
    return stored or (yield from speakers.fitting(coils.get_recording(mouth), settings))


def speaker_for_build(mouth: Mouth, recording: Recording, settings: Settings) -> FittedSpeaker | None:
    """The stored speaker, if fitting would give the same again."""
    return _load(mouth) if mouth.fetch(FINGERPRINT) == _fingerprint(recording, settings) else None


def store(mouth: Mouth, fitted: FittedSpeaker, recording: Recording, settings: Settings) -> None:
    """`recording` and `settings` are what it was fitted to."""
    contents = {"speaker": speaker_file.to_plain(fitted.speaker), "anchors": fitted.anchors}
    mouth.store_bytes(SPEAKER, archive.to_bytes(contents))
    mouth.store(FINGERPRINT, _fingerprint(recording, settings))
    model = fitted.model
    modal = model and {"solid": asdict(model.solid), "poisson": model.poisson, "modes": asdict(model.modes)}
    mouth.store_bytes(MODES, archive.to_bytes(modal) if modal else None)


def drop_modes(mouth: Mouth) -> None:
    """They would make each baked file several times as large, and follow from the speaker in a few seconds."""
    mouth.store_bytes(MODES, None)


def _load(mouth: Mouth) -> FittedSpeaker | None:
    if (data := mouth.fetch_bytes(SPEAKER)) is None:
        return None
    try:
        contents = archive.from_bytes(data)
        fitted = FittedSpeaker(speaker_file.from_plain(contents["speaker"]), contents["anchors"])
        if (data := mouth.fetch_bytes(MODES)) is None:
            return fitted
        modal, mesh = archive.from_bytes(data), fitted.speaker.anatomy.meshes["Tongue"]
        return replace(
            fitted, model=ModalModel(mesh, Solid(**modal["solid"]), modal["poisson"], Modes(**modal["modes"]))
        )
    except archive.ERRORS as error:
        raise ArtirigError(mouth.coils.name, "its stored speaker is damaged", "Read its recording again") from error


def _fingerprint(recording: Recording, settings: Settings) -> str:
    """Changes with everything that the fit depends on."""
    facts: list[object] = [__version__, recording.rate, recording.planar, recording.is_standard, recording.phones]
    arrays = [recording.times, *recording.tracks.values(), *([] if recording.palate is None else [recording.palate])]
    facts += list(recording.tracks)
    for name in FITTING_SETTINGS:
        value = getattr(settings, name)
        if obj := object_name(value):
            arrays += mesh_tools.of_object(obj)
        elif value and OPTIONS[name].kind is Path:
            value = [(str(path), stamp(path)) for path in read_together_with(Path(value).absolute(), name == "mri")]
        facts.append(value)
    return hashlib.sha256(repr(facts).encode() + b"".join(array.tobytes() for array in arrays)).hexdigest()
