"""Animating the user's own character with a mouth's speech."""

from pathlib import Path
from typing import Any

import bpy
import numpy as np

from ...assets.speech_model import default_speech_model
from ...core.errors import ArtirigError, quoted
from ...core.progress import Work, finish
from ...core.recording import Array, Recording
from ...core.visible_speech import SOLVED_SIGNAL, Link
from ...formats.files import read_bytes
from ...formats.outputs import replacing
from ...formats.stored import mapping
from ...scene.blender import arrays
from ...scene.blender.console import quiet
from ...scene.blender.files import save_copy
from ...scene.mouth import coils
from ...scene.mouth.objects import Mouth
from ...scene.speech import character
from ...scene.speech.character import Character
from ...scene.timing import animations, timeline
from ...solvers.anatomy.tracks import usable_tracks
from ...solvers.speech import character as faces
from ...solvers.speech import face_parameters
from ..mouth import operations, stored_speaker
from ..recording.reading import as_recording
from ..settings import Settings

MIN_CHANNEL_RANGE = 1e-3  # a shape key or bone whose value varies less counts as still
# The offset from where our lips meet to where a character's should.
# A character's lips are located by their front surface, and should bare the upper teeth.
LIP_SEAM_OFFSET_MM = (3, 0, 2)


def _find_lips(head: Character) -> tuple[faces.LipVertices | None, Array | None]:
    """Finds the lips by the shape key that opens the jaw, or else by bones.

    Returns their vertices, if any, and the (4, 3) positions of the upper lip, the lower lip and both corners.
    """
    for name in (
        key
        for wanted in ("jawopen", "visemeaa", "aa", "a", "fclmtha")
        for key in head.keys
        if faces.normalise_name(key) == wanted
    ):
        points, (opening,) = head.shapes([name])
        if lips := faces.find_lips(points, opening):
            return lips, points[[lips.upper, lips.lower, lips.left, lips.right]]
    return None, head.lip_bones()


def detect_links(obj: Any) -> tuple[list[Link], str]:
    """Returns the links that the names of the character's shape keys and bones suggest, and the preset's name."""
    head = Character(obj)
    links, preset = faces.links_from_names(head.keys, head.bones, _find_lips(head)[0] is not None)
    if not links:
        cause = "none of its shape keys or bones has a name from ARKit, the Oculus visemes, VRM or Rigify's face"
        raise ArtirigError(obj.name, cause, "Add links by hand in the sidebar, or give a --mapping")
    return links, preset


def _channel_values(
    head: Character, links: list[Link], signals: dict[str, Array], geometry: Array
) -> dict[tuple[str, str], Array]:
    """Returns the values over time of each (target, action), summed over the links that drive it."""
    for link in links:
        if link.target not in (head.keys if link.action == "shape_key" else head.bones):
            kind = "shape key" if link.action == "shape_key" else "bone"
            raise ArtirigError(head.root.name, f"it has no {kind} {quoted(link.target)}", "Correct the mapping")
    weights = {}
    if solved_links := sorted(
        (link for link in links if link.signal == SOLVED_SIGNAL),
        key=lambda link: faces.normalise_name(link.target) != "jawopen",
    ):
        lips = _find_lips(head)[0]
        if lips is None or any(link.action != "shape_key" for link in solved_links):
            raise ArtirigError(
                head.root.name, "solving needs shape keys, with a jawOpen that parts the lips", "Choose other signals"
            )
        points, shapes = head.shapes([link.target for link in solved_links])
        columns = faces.solve_shape_key_weights(
            points, shapes, lips, geometry, np.array([link.high for link in solved_links])
        ).T
        weights = dict(zip(solved_links, columns, strict=True))
    values: dict[tuple[str, str], Array] = {}
    for link in links:
        contribution = np.clip(
            link.gain * (weights[link] if link in weights else signals[link.signal]), link.low, link.high
        )
        values[link.target, link.action] = values.get((link.target, link.action), 0) + contribution
    if max((np.ptp(channel) for channel in values.values()), default=0) < MIN_CHANNEL_RANGE:
        raise ArtirigError(head.root.name, "this mapping would move nothing", "Check its signals, gains and limits")
    return values


def animating(mouth: Mouth, obj: Any, links: list[Link] | None, add_mouth: bool) -> Work[dict[str, Any]]:
    """Keys the mouth's speech on the character.

    Without `links`, they are found by name. The character is not changed until the last step.
    """
    head, recording = Character(obj), coils.get_recording(mouth)
    if Mouth.of(obj):
        raise ArtirigError(obj.name, "it is part of a mouth that Artirig built", "Choose your own character")
    links, preset = detect_links(obj) if links is None else (links, "")
    speaker = (yield from stored_speaker.speaker_of(mouth, operations.settings_of(mouth))).speaker
    yield "Animating", 0.0
    kept = slice(None, None, animations.character_stride(recording.rate))
    values = _channel_values(
        head,
        links,
        *face_parameters.character_signals(
            speaker, {role: track[kept] for role, track in usable_tracks(recording).items()}, default_speech_model()
        ),
    )
    lip_points = _find_lips(head)[1]
    if add_mouth and lip_points is None:
        raise ArtirigError(
            obj.name, "its lips were not found", "Give it a jawOpen shape key or a Rigify face, or place Coils by hand"
        )
    width = 0.05 if lip_points is None else float(lip_points[2, 1] - lip_points[3, 1])
    if add_mouth and lip_points is not None:
        if not mouth.is_built:
            yield from operations.building(mouth, operations.settings_of(mouth))
        scale = width / (faces.MOUTH_WIDTH_MM * speaker.size * arrays.METRES_PER_MM)
        character.attach_mouth(
            mouth, head, speaker.anatomy.landmarks["mouth"] + LIP_SEAM_OFFSET_MM, lip_points[:2].mean(0), scale
        )
    timeline.keep_in_step(mouth, bpy.context.scene)
    name = animations.CHARACTER_PREFIX + recording.source.stem
    is_overridden = character.animate(head, name, mouth.clock, recording.times[kept], values, width)
    warning = "The character's active action keys some of the same channels, and wins. Push it down to mix them."
    return {
        "preset": preset,
        "moved": sorted({target for (target, _), channel in values.items() if np.ptp(channel) >= MIN_CHANNEL_RANGE}),
        "warnings": [warning] if is_overridden else [],
    }


def animate_character(obj: Any, character: Any, settings: Settings | None = None) -> dict[str, Any]:
    """Puts the speech of `obj`'s mouth on a new NLA track of the `character` object, its children and its armature.
    Returns the `preset` that was found, what was `moved`, and `warnings`."""
    settings = settings or Settings()
    links = mapping.read(Path(settings.mapping)) if settings.mapping else None
    return dict(finish(animating(operations.mouth_of(obj), character, links, settings.add_mouth)))


def animate_file(
    source: Recording | Path, blend: Path, name: str | None, output: Path, settings: Settings
) -> dict[str, Any]:
    """Writes a copy of the character's .blend that speaks. It replaces the open Blender file."""
    recording = as_recording(source, settings)
    read_bytes(blend, count=1)
    with replacing(output, [blend, *recording.files, *settings.files()]) as scratch:
        try:
            with quiet():
                bpy.ops.wm.open_mainfile(filepath=str(blend.absolute()), use_scripts=False)
        except RuntimeError as error:
            raise ArtirigError(blend, "this Blender cannot open it", "Give the character as a .blend file") from error
        scene: Any = bpy.context.scene
        roots = [
            obj for obj in scene.objects if not obj.parent and not Mouth.of(obj) and not obj.name.startswith("meta")
        ]
        heads = (
            [obj for obj in scene.objects if obj.name == name]
            if name
            else [o for o in roots if Character(o).keys or Character(o).bones]
        )
        if len(heads) != 1:
            raise ArtirigError(blend, f"{len(heads)} of its objects could be the character", "Name one with --object")
        bpy.ops.file.make_paths_absolute()
        report = animate_character(operations.import_recording(recording, settings), heads[0], settings)
        save_copy(scratch)
    return report
