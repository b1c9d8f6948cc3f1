"""Speaking phones or text, learning a model, and putting speech onto a character."""

from pathlib import Path
from typing import Any

import bpy
from bpy import props

from ..addon.mouth import operations
from ..addon.settings import properties
from ..core.progress import Work
from ..formats.outputs import replacing
from ..formats.stored import mapping
from .base import FILE_PATH, SAVE_PROPERTIES, BaseOperator, LongOperator, LongSaveOperator


class ARTIRIG_OT_speak(LongOperator):
    """Add a mouth that speaks the text or, if there is none, a file of timed phones. Cancelling leaves it unbuilt"""

    bl_idname, bl_label, bl_options = "artirig.speak", "Speak", {"UNDO"}
    __annotations__ = {"filepath": FILE_PATH}

    @classmethod
    def poll(cls, context: Any) -> bool:
        return True

    def invoke(self, context: Any, event: Any) -> set[Any]:
        self._is_interactive = True
        if context.scene.artirig.text or self.filepath:
            return self.start_modal(context)
        context.window_manager.fileselect_add(self)
        return {"RUNNING_MODAL"}

    def working(self, context: Any) -> Work[None]:
        from ..addon.speech.synthesis import synthesise  # here, so that enabling the add-on does not wait for SciPy

        yield "Speaking", 0.0
        path, sidebar = self.filepath and bpy.path.abspath(self.filepath), properties.scene_settings(context.scene)
        settings = operations.settings_for_speech(sidebar, with_text=not path)
        recording = synthesise(path, settings)
        yield "Speaking", 1.0
        mouth = operations.mouth_of(operations.import_recording(recording, settings))
        if context.mode == "OBJECT":
            context.view_layer.objects.active = mouth.coils
        yield from operations.building(mouth, settings)
        self.warn(*operations.report_of(mouth)["warnings"])


class ARTIRIG_OT_fit_speech(LongSaveOperator):
    """Learn a speech model from all labelled recordings in this recording's folder, and use it from now on"""

    bl_idname, bl_label, suffix = "artirig.fit_speech", "Learn from Folder", ".json"
    __annotations__ = SAVE_PROPERTIES

    @classmethod
    def unmet_requirement(cls, context: Any) -> str:
        return "" if cls.mouth(context).source.is_file() else "Import one of the speaker's recordings first"

    def saving(self, context: Any, path: Path) -> Work[None]:
        from ..addon.recording import reading
        from ..addon.speech import learning

        mouth = self.mouth(context)
        settings = operations.settings_for_folder(mouth).with_group("models", properties.scene_settings(context.scene))
        report = yield from learning.saving_model(path, reading.expand_sources([mouth.source.parent]), settings)
        context.scene.artirig.model = str(path)
        self.warn(*report["warnings"])


class CharacterOperator(BaseOperator):
    """An operator that needs a character to be chosen in the sidebar."""

    @classmethod
    def poll(cls, context: Any) -> bool:
        cls.poll_message_set("Choose a character first")
        return context.scene.artirig.character is not None


class ARTIRIG_OT_find_mapping(CharacterOperator):
    """Fill the mapping from the mapping file or, without one, by the names of the character's shape keys and bones"""

    bl_idname, bl_label, bl_options = "artirig.find_mapping", "Find Mapping", {"UNDO"}

    def run(self, context: Any) -> None:
        from ..addon.speech.characters import detect_links

        settings = context.scene.artirig
        path = settings.mapping and Path(bpy.path.abspath(settings.mapping))
        links, source = (mapping.read(path), path.name) if path else detect_links(settings.character)
        properties.write_links(settings, links)
        self.report({"INFO"}, f"{len(links)} links from {source}")


class ARTIRIG_OT_edit_mapping(CharacterOperator):
    """Add a link, or remove the chosen one"""

    bl_idname, bl_label, bl_options = "artirig.edit_mapping", "Edit Mapping", {"UNDO", "INTERNAL"}
    __annotations__ = {"add": props.BoolProperty()}

    def run(self, context: Any) -> None:
        settings = context.scene.artirig
        if self.add:
            settings.links.add()
        else:
            settings.links.remove(settings.link)
        settings.link = max(len(settings.links) - 1, 0)


class ARTIRIG_OT_save_mapping(CharacterOperator):
    """Save the mapping, for other files and for the command line"""

    bl_idname, bl_label = "artirig.save_mapping", "Save Mapping"
    __annotations__ = SAVE_PROPERTIES

    def invoke(self, context: Any, event: Any) -> set[Any]:
        self.filepath = "mapping.json"
        context.window_manager.fileselect_add(self)
        return {"RUNNING_MODAL"}

    def run(self, context: Any) -> None:
        with replacing(Path(bpy.path.ensure_ext(bpy.path.abspath(self.filepath), ".json"))) as scratch:
            mapping.write(scratch, properties.read_links(context.scene.artirig))


class ARTIRIG_OT_animate(LongOperator):
    """Put this mouth's speech on a new NLA track of the character. Its own animation is not changed"""

    bl_idname, bl_label, bl_options = "artirig.animate", "Animate Character", {"UNDO"}

    @classmethod
    def unmet_requirement(cls, context: Any) -> str:
        return "" if context.scene.artirig.character is not None else "Choose a character first"

    def invoke(self, context: Any, event: Any) -> set[Any]:
        return self.start_modal(context)

    def working(self, context: Any) -> Work[None]:
        from ..addon.speech.characters import animating

        settings = context.scene.artirig
        links = properties.read_links(settings) or (
            mapping.read(Path(bpy.path.abspath(settings.mapping))) if settings.mapping else None
        )
        report = yield from animating(self.mouth(context), settings.character, links, settings.add_mouth)
        self.report({"INFO"}, f"Moved {len(report['moved'])} shape keys and bones")
        self.warn(*report["warnings"])


CLASSES = (
    ARTIRIG_OT_speak,
    ARTIRIG_OT_fit_speech,
    ARTIRIG_OT_find_mapping,
    ARTIRIG_OT_edit_mapping,
    ARTIRIG_OT_save_mapping,
    ARTIRIG_OT_animate,
)
