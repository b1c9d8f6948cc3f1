"""The settings for what a bake writes."""

from dataclasses import dataclass

from .option import setting


@dataclass(frozen=True, kw_only=True, init=False, repr=False, eq=False)
class BakeSettings:
    video: bool = setting(False, bool, "output", "Video", "Also render an MP4 of the midsagittal cutaway")
    fps: float = setting(
        30.0, float, "output", "Frame Rate", "Frames per second of the scene and the video", "FPS", limits=(1, 240)
    )
    export: str = setting(
        "",
        str,
        "output",
        "Export",
        "Also write the moving mouth in these 3-D formats",
        choices=("glb", "fbx", "abc", "usd", "usdz"),
        titles=("glTF", "FBX", "Alembic", "USD", "USDZ"),
        several=True,
    )
    page: bool = setting(True, bool, "output", "Report Page", "Write the report as an HTML page too")
