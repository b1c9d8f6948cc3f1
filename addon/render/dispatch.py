"""Videos and figures of built mouths. The ending of the output's name says which."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

from ...core.errors import ArtirigError
from ...core.progress import Progress, Work, finish
from ...formats.outputs import replacing
from ...scene.mouth.objects import Mouth
from ..mouth import operations
from ..settings import Settings, listed

FILMS, PRINTS, CONTOURS = (".mp4", ".gif", ".webp"), (".png", ".tif", ".tiff", ".pdf"), (".svg", ".csv")


def render(
    objects: Any, path: Path | str, settings: Settings | None = None, progress: Progress | None = None
) -> list[str]:
    """Writes a video or figure of a built mouth, or of a list of them side by side. Returns what it has to remark.

    .mp4 is a video with sound; .gif and .webp loop; .png, .tif and .pdf are a contact sheet; .svg and .csv are
    midsagittal contours; a name with no ending is a folder of PNG frames with transparency.
    """
    mouths = [operations.mouth_of(obj) for obj in (objects if isinstance(objects, list | tuple) else [objects])]
    return list(finish(rendering(mouths, Path(path), settings or Settings()), progress))


def render_video(obj: Any, path: Path | str) -> None:
    """Renders a built mouth's midsagittal cutaway, with its sound, to an MP4 file."""
    finish(rendering([operations.mouth_of(obj)], Path(path), Settings(), ".mp4"))


def ending_of(path: Path) -> str:
    if path.suffix.lower() not in (*FILMS, *PRINTS, *CONTOURS, ""):
        cure = f"End it in one of {', '.join(FILMS + PRINTS + CONTOURS)}, or in nothing for a folder of frames"
        raise ArtirigError(path, "Artirig renders nothing with this ending", cure)
    return path.suffix.lower()


def rendering(
    mouths: Sequence[Mouth], path: Path, settings: Settings, ending: str | None = None, inputs: Sequence[Path] = ()
) -> Work[list[str]]:
    if not mouths:
        raise ArtirigError(path, "there is no mouth to render", "Pass what import_recording returned")
    ending = ending_of(path) if ending is None else ending
    if not ending:
        return (yield from _writing(mouths, path, settings, ending))
    with replacing(path, [*inputs, *(each for mouth in mouths for each in operations.inputs_of(mouth))]) as scratch:
        return (yield from _writing(mouths, scratch, settings, ending))


def filming(mouth: Mouth, path: Path, settings: Settings, folder: Path) -> Work[list[str]]:
    """A bake's video, straight into its scratch file. The frames wait in `folder`."""
    return _writing([mouth], path, settings, ".mp4", folder)


def _writing(
    mouths: Sequence[Mouth], path: Path, settings: Settings, ending: str, folder: Path | None = None
) -> Work[list[str]]:
    from . import contours, sheet, subject, video  # here, so that enabling the add-on does not wait for Pillow

    writers: dict[str, Any] = {
        ".mp4": partial(video.video, beside=folder or path.parent),
        "": video.sequence,
        ".svg": contours.drawing,
        ".csv": contours.table,
    }
    write = writers.get(ending, video.loop if ending in FILMS else sheet.sheet)
    with subject.subjects_of([operations.built(mouth) for mouth in mouths], settings) as subjects:
        yield from write(subjects, path, settings)
        notes = [each.note for each in subjects if each.note]
        if {"waveform", "spectrogram"} & {*listed(settings.overlays)} and not subjects[0].recording.audio:
            notes.append(f"{mouths[0].source.name} has no sound to draw.")
        return notes
