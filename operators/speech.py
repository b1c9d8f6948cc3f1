"""Speaking a sound, phones or a text, and learning a model."""

from pathlib import Path
from typing import Any

import bpy
from bpy import props

from ..addon.mouth import operations
from ..addon.settings import properties
from ..core.progress import Work
from .base import FILE_PATH, SAVE_PROPERTIES, LongSaveOperator
from .opening import PLACE, OpeningOperator


class ARTIRIG_OT_speak(OpeningOperator):
    """Add a mouth that speaks the text, a sound or a file of timed phones. Cancelling leaves it unbuilt"""

    bl_idname, bl_label, bl_options = "artirig.speak", "Speak", {"UNDO"}
    __annotations__ = {
        "filepath": FILE_PATH,
        "ask": props.BoolProperty(options={"SKIP_SAVE", "HIDDEN"}),
        "place": PLACE,
    }

    def invoke(self, context: Any, event: Any) -> set[Any]:
        self._is_interactive = True
        if self.filepath or (context.scene.artirig.text and not self.ask):
            return self.ask_or_start(context)
        context.window_manager.fileselect_add(self)
        return {"RUNNING_MODAL"}

    def working(self, context: Any) -> Work[None]:
        from ..addon.speech import lines  # here, so that enabling the add-on does not wait for SciPy
        from ..addon.speech.synthesis import synthesise

        yield "Speaking", 0.0
        path, sidebar = self.filepath and bpy.path.abspath(self.filepath), properties.scene_settings(context.scene)
        settings = operations.settings_for_speech(sidebar, with_text=not path or lines.is_sound(Path(path)))
        recording = synthesise(path, settings)
        yield "Speaking", 1.0
        if self._is_interactive:
            yield from self.opening(context, recording, settings)
            return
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


CLASSES = (ARTIRIG_OT_speak, ARTIRIG_OT_fit_speech)
