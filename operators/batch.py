"""Baking a corpus with the sidebar's settings."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import bpy

from ..addon.settings import BUILDING_GROUPS, READING_GROUPS, Settings, properties, stored
from ..core.progress import Work
from ..scene.blender.keys import Clock
from .base import FILE_PATH, SAVE_PROPERTIES, BaseOperator, LongOperator

GROUPS = (*READING_GROUPS, *BUILDING_GROUPS, "output", "batch", "picture", "film")
PER_RECORDING_SETTINGS = ("audio", "labels", "text", "clip")


def _corpus_settings(scene: Any) -> Settings:
    """Returns the sidebar's settings without those that hold for one recording alone."""
    settings, sidebar = Settings(), properties.scene_settings(scene)
    for group in GROUPS:
        settings = settings.with_group(group, sidebar)
    cleared: dict[str, Any] = dict.fromkeys(PER_RECORDING_SETTINGS)
    return replace(settings, **cleared, fps=round(Clock.of(scene).fps, 2))


class SettingsFileOperator(BaseOperator):
    """An operator that first asks for a TOML file of settings."""

    def invoke(self, context: Any, event: Any) -> set[Any]:
        self.filepath = self.filepath or "artirig.toml"
        context.window_manager.fileselect_add(self)
        return {"RUNNING_MODAL"}


class ARTIRIG_OT_save_settings(SettingsFileOperator):
    """Save the sidebar's settings as TOML, for artirig bake --settings"""

    bl_idname, bl_label = "artirig.save_settings", "Save Settings"
    __annotations__ = SAVE_PROPERTIES

    def run(self, context: Any) -> None:
        stored.save_settings(
            Path(bpy.path.ensure_ext(bpy.path.abspath(self.filepath), ".toml")), _corpus_settings(context.scene)
        )


class ARTIRIG_OT_load_settings(SettingsFileOperator):
    """Set the sidebar from a TOML file. The scene's frame rate stays"""

    bl_idname, bl_label, bl_options = "artirig.load_settings", "Load Settings", {"UNDO"}
    __annotations__ = {"filepath": FILE_PATH}

    def run(self, context: Any) -> None:
        settings = stored.load_settings(bpy.path.abspath(self.filepath))
        # Save Settings leaves these out, so their absence does not mean that they are to be cleared.
        absent = [name for name in PER_RECORDING_SETTINGS if getattr(settings, name) is None]
        properties.write_properties(
            context.scene.artirig,
            settings,
            [name for name in properties.names_in_groups(*GROUPS) if name not in absent],
        )


class ARTIRIG_OT_bake_folder(LongOperator):
    """Bake every recording in the folder, in other processes. Esc stops it, and the next run goes on from there"""

    bl_idname, bl_label = "artirig.bake_folder", "Bake Folder"

    @classmethod
    def poll(cls, context: Any) -> bool:
        cls.poll_message_set("Choose the folder of recordings, and one to write to")
        return bool(context.scene.artirig.corpus and context.scene.artirig.baked)

    def invoke(self, context: Any, event: Any) -> set[Any]:
        return self.start_modal(context)

    def working(self, context: Any) -> Work[None]:
        from ..addon.batch import runner, summary  # here, since it needs SciPy

        sidebar = context.scene.artirig
        corpus, folder = (Path(bpy.path.abspath(path)) for path in (sidebar.corpus, sidebar.baked))
        batch = runner.Batch.of([corpus], folder, _corpus_settings(context.scene))
        yield from batch.running(sidebar.jobs)
        all_succeeded = all(row["status"] in ("done", "skipped") for row in batch.outcomes())
        self.report(
            {"INFO" if all_succeeded else "WARNING"},
            f"{summary.status_counts(batch.outcomes())}. See {folder / summary.PAGE_FILE}",
        )


CLASSES = (ARTIRIG_OT_save_settings, ARTIRIG_OT_load_settings, ARTIRIG_OT_bake_folder)
