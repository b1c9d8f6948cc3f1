"""Artirig turns electromagnetic articulography into a rigged, animated mouth.

The names in `__all__` are the public interface; all sub-packages are internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .addon.baking import bake, segment, speak
    from .addon.batch.running import bake_all
    from .addon.characters import animate_character
    from .addon.checking import check_coils
    from .addon.comparing import compare
    from .addon.converting import convert, info
    from .addon.exporting import export_mouth
    from .addon.face.baking import animate_face, face_model
    from .addon.face.rigging import import_face
    from .addon.filming import render, render_video
    from .addon.intervals import find_syllables
    from .addon.page import save_page
    from .addon.pipeline import build_mouth, import_recording, segment_mouth, show_colour
    from .addon.presets import save_preset
    from .addon.reading import read
    from .addon.settings import Settings
    from .addon.settings.stored import load_settings
    from .addon.speakers import save_speaker
    from .addon.speech import fit_speech, synthesise
    from .core.errors import ArtirigError
    from .core.recording import Recording

__version__ = "0.2.0"
__all__ = [
    "ArtirigError",
    "Recording",
    "Settings",
    "animate_character",
    "animate_face",
    "bake",
    "bake_all",
    "build_mouth",
    "check_coils",
    "compare",
    "convert",
    "export_mouth",
    "face_model",
    "find_syllables",
    "fit_speech",
    "import_face",
    "import_recording",
    "info",
    "load_settings",
    "read",
    "render",
    "render_video",
    "save_page",
    "save_preset",
    "save_speaker",
    "segment",
    "segment_mouth",
    "show_colour",
    "speak",
    "synthesise",
]

# Imported on first use, so that reading a file does not load Blender.
_HOMES = (
    "core.errors",
    "core.recording",
    "addon.settings",
    "addon.settings.stored",
    "addon.presets",
    "addon.batch.running",
    "addon.reading",
    "addon.converting",
    "addon.checking",
    "addon.intervals",
    "addon.speech",
    "addon.pipeline",
    "addon.filming",
    "addon.baking",
    "addon.exporting",
    "addon.page",
    "addon.speakers",
    "addon.comparing",
    "addon.characters",
    "addon.face.baking",
    "addon.face.rigging",
)


def __getattr__(name: str) -> Any:
    for home in _HOMES if name in __all__ else ():
        if found := getattr(import_module(f".{home}", __name__), name, None):
            return found
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def register() -> None:
    from . import addon, operators, panels

    for layer in (addon, operators, panels):
        layer.register()


def unregister() -> None:
    from . import addon, operators, panels

    for layer in (panels, operators, addon):
        layer.unregister()
