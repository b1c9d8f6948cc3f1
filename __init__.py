"""Artirig turns electromagnetic articulography into a rigged, animated mouth.

The names in `__all__` are the public interface; all sub-packages are internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .core.version import ARTIRIG_VERSION

if TYPE_CHECKING:
    from .addon.analysis.comparison import compare
    from .addon.analysis.intervals import find_syllables
    from .addon.analysis.segmentation import segment_mouth
    from .addon.bake.pipeline import bake, segment, speak
    from .addon.batch.runner import bake_all
    from .addon.character.animation import animate_character
    from .addon.export.writers import export_mouth, export_recordings
    from .addon.face.pipeline import animate_face, face_model
    from .addon.face.rigging import import_face
    from .addon.mouth.operations import build_mouth, import_recording, show_colour
    from .addon.mouth.speakers import save_speaker
    from .addon.recording.coil_checks import check_coils
    from .addon.recording.conversion import convert, info
    from .addon.recording.presets import save_preset
    from .addon.recording.reading import read
    from .addon.render.dispatch import render, render_video
    from .addon.report.page import save_page
    from .addon.settings import Settings
    from .addon.settings.stored import load_settings
    from .addon.speech.learning import fit_speech
    from .addon.speech.synthesis import synthesise
    from .core.errors import ArtirigError
    from .core.recording import Recording

__version__ = ARTIRIG_VERSION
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
    "export_recordings",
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
_HOMES = {
    "ArtirigError": "core.errors",
    "Recording": "core.recording",
    "Settings": "addon.settings",
    "animate_character": "addon.character.animation",
    "animate_face": "addon.face.pipeline",
    "bake": "addon.bake.pipeline",
    "bake_all": "addon.batch.runner",
    "build_mouth": "addon.mouth.operations",
    "check_coils": "addon.recording.coil_checks",
    "compare": "addon.analysis.comparison",
    "convert": "addon.recording.conversion",
    "export_mouth": "addon.export.writers",
    "export_recordings": "addon.export.writers",
    "face_model": "addon.face.pipeline",
    "find_syllables": "addon.analysis.intervals",
    "fit_speech": "addon.speech.learning",
    "import_face": "addon.face.rigging",
    "import_recording": "addon.mouth.operations",
    "info": "addon.recording.conversion",
    "load_settings": "addon.settings.stored",
    "read": "addon.recording.reading",
    "render": "addon.render.dispatch",
    "render_video": "addon.render.dispatch",
    "save_page": "addon.report.page",
    "save_preset": "addon.recording.presets",
    "save_speaker": "addon.mouth.speakers",
    "segment": "addon.bake.pipeline",
    "segment_mouth": "addon.analysis.segmentation",
    "show_colour": "addon.mouth.operations",
    "speak": "addon.bake.pipeline",
    "synthesise": "addon.speech.synthesis",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_HOMES[name]}", __name__), name)


def __dir__() -> list[str]:
    return sorted([*__all__, "__version__", "register", "unregister"])


def register() -> None:
    from . import addon, operators, panels

    for layer in (addon, operators, panels):
        layer.register()


def unregister() -> None:
    from . import addon, operators, panels

    for layer in (panels, operators, addon):
        layer.unregister()
