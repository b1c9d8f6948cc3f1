"""Baking a corpus with the sidebar's settings."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import bpy

from ..addon.settings import BUILDING, READING, Settings, properties, stored
from ..core.progress import Work
from ..scene.blender.keys import Clock
from .base import FILE_PATH, SAVE_PATH, Long, Operator

GROUPS = (*READING, *BUILDING, "output", "batch", "picture", "film")
OF_ONE_RECORDING = ("audio", "labels", "clip")


def _for_corpus(scene: Any) -> Settings:
    """Less what holds for one recording alone."""
    settings, shown = Settings(), properties.settings_in(scene)
    for group in GROUPS:
        settings = settings.with_group(group, shown)
    cleared: dict[str, Any] = dict.fromkeys(OF_ONE_RECORDING)
    return replace(settings, **cleared, fps=round(Clock.of(scene).fps, 2))


class Browsing(Operator):
    def invoke(self, context: Any, event: Any) -> set[Any]:
        self.filepath = self.filepath or "artirig.toml"
        context.window_manager.fileselect_add(self)
        return {"RUNNING_MODAL"}


class ARTIRIG_OT_save_settings(Browsing):
    """Save the sidebar's settings as TOML, for artirig bake --settings"""

    bl_idname, bl_label = "artirig.save_settings", "Save Settings"
    __annotations__ = SAVE_PATH

    def run(self, context: Any) -> None:
        stored.save_settings(
            Path(bpy.path.ensure_ext(bpy.path.abspath(self.filepath), ".toml")), _for_corpus(context.scene)
        )


class ARTIRIG_OT_load_settings(Browsing):
    """Set the sidebar from a TOML file. The scene's frame rate stays"""

    bl_idname, bl_label, bl_options = "artirig.load_settings", "Load Settings", {"UNDO"}
    __annotations__ = {"filepath": FILE_PATH}

    def run(self, context: Any) -> None:
        settings = stored.load_settings(bpy.path.abspath(self.filepath))
        # Save Settings leaves these out, so their absence does not mean that they are to be cleared.
        absent = [name for name in OF_ONE_RECORDING if getattr(settings, name) is None]
        properties.show(context.scene.artirig, settings, [n for n in properties.names_in(*GROUPS) if n not in absent])


class ARTIRIG_OT_bake_folder(Long):
    """Bake every recording in the folder, in other processes. Esc stops it, and the next run goes on from there"""

    bl_idname, bl_label = "artirig.bake_folder", "Bake Folder"

    @classmethod
    def poll(cls, context: Any) -> bool:
        cls.poll_message_set("Choose the folder of recordings, and one to write to")
        return bool(context.scene.artirig.corpus and context.scene.artirig.baked)

    def invoke(self, context: Any, event: Any) -> set[Any]:
        return self.start(context)

    def steps(self, context: Any) -> Work[None]:
        from ..addon.batch import runner, summary  # here, since it needs SciPy

        chosen = context.scene.artirig
        corpus, folder = (Path(bpy.path.abspath(path)) for path in (chosen.corpus, chosen.baked))
        batch = runner.Batch.of([corpus], folder, _for_corpus(context.scene))
        yield from batch.running(chosen.jobs)
        is_well = all(row["status"] in ("done", "skipped") for row in batch.outcomes())
        self.report(
            {"INFO" if is_well else "WARNING"}, f"{summary.counted(batch.outcomes())}. See {folder / summary.PAGE}"
        )


CLASSES = (ARTIRIG_OT_save_settings, ARTIRIG_OT_load_settings, ARTIRIG_OT_bake_folder)
