"""The speech that is to go on a character, from a sound, a strip, timed phones, a text, a recording or a mouth."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import bpy
import numpy as np

from ...assets.anatomy.mandible import HINGE_MM
from ...assets.speech_model import default_speech_model
from ...core.errors import ArtirigError
from ...core.progress import Work
from ...core.recording import SYNTHESISED_FORMAT, Audio, Recording
from ...scene.blender import versions
from ...scene.blender.keys import Clock
from ...scene.mouth import coils
from ...scene.mouth.objects import Mouth
from ...scene.timing import timeline
from ...solvers.anatomy.tracks import usable_tracks
from ...solvers.character.signals import Articulation
from ...solvers.preprocess.cleaning import start_at_zero
from ..mouth import operations, speakers, stored_speaker
from ..recording.reading import as_recording
from ..settings import Settings
from ..speech import lines, synthesis

TOUCH_MM = 0.8  # The default model presses its lips this much closer than they are when they first touch.


@dataclass(frozen=True)
class Take:
    """A `recording` of real or virtual coils, and the `source` by which its line is known when it is run again.

    `mouth` is set if it is in the scene already, and `start` if it belongs at some frame. `sound_path` is the file of
    its sound. `is_heard` if the scene plays that already, and `is_aligned` if its phones were found in it just now.
    """

    recording: Recording
    source: str
    mouth: Mouth | None = None
    start: int | None = None
    sound_path: Path | None = None
    is_heard: bool = False
    is_aligned: bool = False

    @property
    def name(self) -> str:
        return self.recording.source.stem


def take_of(speech: Any, settings: Settings) -> Take:
    """Reads a path, a `Recording`, a sound strip or a part of a mouth. None stands for `settings.text`."""
    if getattr(speech, "type", None) == "SOUND":
        return _of_strip(speech, settings)
    if speech is None or isinstance(speech, (Path, str)):
        path = Path(speech) if speech else None
        if path is None or lines.is_line(path):
            return _of_line(lines.read(path, settings), settings)
    elif not isinstance(speech, Recording):
        mouth = operations.mouth_of(speech)
        timeline.keep_in_step(mouth, bpy.context.scene)
        return Take(coils.get_recording(mouth), str(mouth.source), mouth, mouth.clock.start, is_heard=True)
    recording = start_at_zero(as_recording(speech, settings))
    return Take(recording, str(recording.source.resolve()))


def _of_line(line: lines.Line, settings: Settings) -> Take:
    recording = synthesis.recording_of(line, synthesis.model_of(settings), settings)
    sound = next(filter(lines.is_sound, line.files), None)
    source = str((sound or line.source).resolve()) if line.files else str(settings.text)
    return Take(recording, source, sound_path=sound, is_aligned=line.is_aligned)


def _of_strip(strip: Any, settings: Settings) -> Take:
    """Reads what a sound strip plays. The line starts where the strip does."""
    if not strip.sound:
        raise ArtirigError(strip.name, "the strip has no sound", "Choose another")
    path, audio = Path(bpy.path.abspath(strip.sound.filepath)), timeline.samples_of(strip.sound)
    start, fps = versions.left_handle(strip), Clock.of(bpy.context.scene).fps
    first, end = (
        max(round(((frame - versions.content_start(strip)) / fps - getattr(strip, "sound_offset", 0)) * audio.rate), 0)
        for frame in (start, versions.right_handle(strip))
    )
    if first == 0 and end > len(audio.samples) - audio.rate / fps and not strip.sound.packed_file:
        line = lines.read(path, settings)
    else:
        line = lines.of_audio(Audio(audio.samples[first:end], audio.rate), path, settings)
    take = _of_line(
        replace(line, name=Path(strip.name).stem if strip.name.endswith(path.suffix) else strip.name), settings
    )
    return replace(take, source=f"{path}:{strip.name}", start=start, is_heard=True)


def articulation_of(take: Take, settings: Settings) -> Work[Articulation]:
    """Returns the tracks of the jaw, lips and tongue. A speaker supplies those that no real coil measured."""
    recording, model = take.recording, default_speech_model()
    is_virtual = recording.format == SYNTHESISED_FORMAT
    if is_virtual and not (take.mouth or settings.model):
        closed = model.tables["ideal"][model.units.index("p")]
        upper, lower = (closed[model.channels.index(name)] for name in model.closures["p"])
        return Articulation(
            recording.times, recording.tracks, recording.phones, np.array(HINGE_MM), upper - lower + TOUCH_MM, False
        )
    if take.mouth:
        speaker = (yield from stored_speaker.speaker_of(take.mouth, operations.settings_of(take.mouth))).speaker
    else:
        speaker = (yield from speakers.fitting(recording, settings)).speaker
    closed_mm = float((speaker.handles["upper_lip"].rest - speaker.handles["lower_lip"].rest)[2])
    tracks, hinge = speaker.handle_tracks(usable_tracks(recording)), speaker.anatomy.landmarks["hinge"]
    return Articulation(recording.times, tracks, recording.phones, hinge, closed_mm, not is_virtual)
