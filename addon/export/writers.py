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
    """Writes a built mouth to each path, as .glb, .fbx, .abc or .usd. Returns the tongue's figures and any warnings."""
    return dict(finish(saving(operations.mouth_of(obj), [Path(path) for path in paths])))


def saving(mouth: Mouth, paths: list[Path]) -> Work[dict[str, Any]]:
    """All or none."""
    for path in paths or [Path(mouth.source.stem)]:
        if path.suffix.lower() not in WRITERS:
            raise ArtirigError(path, "its ending names no 3-D format", f"End it in {', '.join(WRITERS)}")
    with replacing_all(paths[0].parent, inputs=operations.inputs_of(operations.built(mouth))) as outputs:
        drafts = [outputs.draft_of(path) for path in paths]
        outputs.preview()  # refuses before the long work
        return (yield from exporting(mouth, drafts))


def exporting(mouth: Mouth, paths: list[Path]) -> Work[dict[str, Any]]:
    clip, figures = yield from clips.making(mouth)
    for number, path in enumerate(paths):
        yield "Writing the exports", number / len(paths)
        WRITERS[path.suffix.lower()](path, clip)
    yield "Writing the exports", 1.0
    return figures
