"""Rendering videos and figures of built mouths. The output's suffix says which kind."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from ...core.errors import ArtirigError
from ...core.progress import Progress, Work, finish
from ...formats.outputs import replacing
from ...scene.mouth.objects import Mouth
from ..mouth import operations
from ..settings import DEFAULTS, Settings, split_commas

VIDEO_SUFFIXES, SHEET_SUFFIXES, CONTOUR_SUFFIXES = (
    (".mp4", ".gif", ".webp"),
    (".png", ".tif", ".tiff", ".pdf"),
    (".svg", ".csv"),
)


def render(
    objects: Any, path: Path | str, settings: Settings | None = None, progress: Progress | None = None
) -> list[str]:
    """Writes a video or figure of a built mouth, or of a list of them side by side. Returns notes for the user.

    .mp4 is a video with sound; .gif and .webp loop; .png, .tif and .pdf are a contact sheet; .svg and .csv are
    midsagittal contours; a name with no suffix is a folder of PNG frames with transparency. In the diagram look,
    .svg and .pdf are a sheet of vectors.
    """
    mouths = [operations.mouth_of(obj) for obj in (objects if isinstance(objects, list | tuple) else [objects])]
    return list(finish(rendering(mouths, Path(path), settings or Settings()), progress))


def render_video(obj: Any, path: Path | str) -> None:
    """Renders a built mouth's midsagittal cutaway, with its sound, to an MP4 file."""
    finish(rendering([operations.mouth_of(obj)], Path(path), Settings(), ".mp4"))


def checked_suffix(path: Path) -> str:
    if path.suffix.lower() not in (*VIDEO_SUFFIXES, *SHEET_SUFFIXES, *CONTOUR_SUFFIXES, ""):
        known = ", ".join(VIDEO_SUFFIXES + SHEET_SUFFIXES + CONTOUR_SUFFIXES)
        cure = f"End it in one of {known}, or in nothing for a folder of frames"
        raise ArtirigError(path, "Artirig renders nothing with this ending", cure)
    return path.suffix.lower()


def rendering(
    mouths: Sequence[Mouth], path: Path, settings: Settings, suffix: str | None = None, inputs: Sequence[Path] = ()
) -> Work[list[str]]:
    """Does the work of `render` in steps. `suffix` overrides the path's, and `inputs` are more files to protect."""
    if not mouths:
        raise ArtirigError(path, "there is no mouth to render", "Pass what import_recording returned")
    suffix = checked_suffix(path) if suffix is None else suffix
    if not suffix:
        return (yield from _writing(mouths, path, settings, suffix))
    with replacing(path, [*inputs, *(file for mouth in mouths for file in operations.inputs_of(mouth))]) as scratch:
        return (yield from _writing(mouths, scratch, settings, suffix))


def rendering_bake_video(mouth: Mouth, path: Path, settings: Settings, folder: Path) -> Work[list[str]]:
    """Renders a bake's video straight into its scratch file. The frames are cached in `folder`."""
    return _writing([mouth], path, settings, ".mp4", folder)


def _applicable(settings: Settings, suffix: str) -> tuple[Settings, list[str]]:
    """Returns the settings without those that the look or the kind of output has no use for, and a note on each."""
    unused: dict[str, str] = {}
    if settings.look != "diagram":
        unused["superimpose"] = "Nothing was superimposed, since only the diagram look does that."
    else:
        unused["view"] = "The diagram is always midsagittal, so the view was not used."
        if settings.superimpose == "moments" and suffix in (*VIDEO_SUFFIXES, ""):
            unused["superimpose"] = "Only a sheet can superimpose moments, so nothing was superimposed."
    unused = {name: note for name, note in unused.items() if getattr(settings, name) != DEFAULTS[name]}
    return replace(settings, **{name: DEFAULTS[name] for name in unused}), list(unused.values())


def _writing(
    mouths: Sequence[Mouth], path: Path, settings: Settings, suffix: str, folder: Path | None = None
) -> Work[list[str]]:
    from . import contours, sheet, subject, video  # here, so that enabling the add-on does not wait for Pillow

    writers: dict[str, Any] = {
        ".mp4": partial(video.writing_mp4, cache_parent=folder or path.parent),
        "": video.writing_frames,
        ".svg": sheet.writing_sheet if settings.look == "diagram" else contours.writing_svg,
        ".csv": contours.writing_table,
    }
    write = writers.get(suffix, video.writing_loop if suffix in VIDEO_SUFFIXES else sheet.writing_sheet)
    settings, unused = _applicable(settings, suffix)
    with subject.aligned_mouths([operations.require_built(mouth) for mouth in mouths], settings) as aligned:
        yield from write(aligned, path, settings)
        notes = unused + [mouth.note for mouth in aligned if mouth.note]
        if {"waveform", "spectrogram"} & {*split_commas(settings.overlays)} and not aligned[0].recording.audio:
            notes.append(f"{mouths[0].source.name} has no sound to draw.")
        return notes
