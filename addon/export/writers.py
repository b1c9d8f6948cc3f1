"""Writing a built mouth for other 3-D programs."""

from pathlib import Path
from typing import Any

from ...core.errors import ArtirigError
from ...core.progress import Work, finish
from ...formats.export import alembic, fbx, glb, usd
from ...formats.outputs import replacing_all
from ...scene.mouth.objects import Mouth
from ..mouth import operations
from . import clips

WRITERS = {".glb": glb.write, ".fbx": fbx.write, ".abc": alembic.write, ".usd": usd.write}


def export_mouth(obj: Any, *paths: Path | str) -> dict[str, Any]:
    """Writes a built mouth to each path, as .glb, .fbx, .abc or .usd. Returns the tongue's statistics and warnings."""
    return dict(finish(saving(operations.mouth_of(obj), [Path(path) for path in paths])))


def saving(mouth: Mouth, paths: list[Path]) -> Work[dict[str, Any]]:
    """Writes all of the files, or none if one fails."""
    for path in paths or [Path(mouth.source.stem)]:
        if path.suffix.lower() not in WRITERS:
            raise ArtirigError(path, "its ending names no 3-D format", f"End it in {', '.join(WRITERS)}")
    with replacing_all(paths[0].parent, inputs=operations.inputs_of(operations.require_built(mouth))) as outputs:
        drafts = [outputs.draft_path(path) for path in paths]
        outputs.preview()  # refuses before the long work
        return (yield from exporting(mouth, drafts))


def exporting(mouth: Mouth, paths: list[Path]) -> Work[dict[str, Any]]:
    """Writes straight to the paths, which the caller has made scratch files."""
    clip, statistics = yield from clips.sampling_clip(mouth)
    for number, path in enumerate(paths):
        yield "Writing the exports", number / len(paths)
        WRITERS[path.suffix.lower()](path, clip)
    yield "Writing the exports", 1.0
    return statistics
