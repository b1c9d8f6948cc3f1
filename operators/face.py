"""Face markers and their sliders.

What needs SciPy is imported as an operator runs, so that enabling the add-on does not wait for it.
"""

from dataclasses import replace
from pathlib import Path
from typing import Any

import bpy
from bpy import props

from ..addon.recording.reading import expand_sources
from ..addon.settings import OBJECT_PREFIX, Settings, properties
from ..core.progress import Work
from ..formats.outputs import replacing_all
from ..scene.face import rig
from ..scene.face.objects import Face
from .base import FILE_PATH, SAVE_PROPERTIES, LongOperator

FACE_SETTINGS = properties.names_in_groups("face")
READING_SETTINGS = [
    "units",
    "axes",
    "rate",
    "coils",
    "allow_truncated",
    "head_correction",
    "despike",
    "max_gap",
    "lowpass",
]
HIDDEN: set[Any] = {"SKIP_SAVE", "HIDDEN"}
TAKES_PROPERTIES = properties.property_definitions(READING_SETTINGS, {"SKIP_SAVE"}) | {
    "filepath": FILE_PATH,
    "directory": props.StringProperty(subtype="DIR_PATH", options=HIDDEN),
    "files": props.CollectionProperty(type=bpy.types.OperatorFileListElement, options=HIDDEN),
}


class FaceOperator(LongOperator):
    """Long work on the current face, which may first ask for files."""

    needs_face, needs_takes = True, False

    @classmethod
    def poll(cls, context: Any) -> bool:
        face = Face.current(context)
        if context.mode != "OBJECT":
            cls.poll_message_set("Switch to Object Mode first")
        elif not cls.needs_face:
            return True
        elif face is None:
            cls.poll_message_set("Import markers first or, if there are several faces, select a part of one")
        elif face.root.library:
            cls.poll_message_set("The face is linked from another file: make it local first")
        elif cls.needs_takes and not face.has_training_takes:
            cls.poll_message_set("A saved model has no takes to fit: import its markers instead")
        else:
            return True
        return False

    @staticmethod
    def face(context: Any) -> Face:
        face = Face.current(context)
        assert face
        face.check_version()
        return face

    def needs_file(self, context: Any) -> bool:
        return "filepath" in self.__annotations__ and not self.filepath

    def invoke(self, context: Any, event: Any) -> set[Any]:
        self._is_interactive = True
        if not self.needs_file(context):
            return self.start_modal(context)
        context.window_manager.fileselect_add(self)
        return {"RUNNING_MODAL"}

    def activate_and_frame(self, context: Any, face: Face) -> None:
        """Makes the face the active object and, if a button was pressed, frames it in the 3-D views."""
        for obj in context.selected_objects:
            obj.select_set(False)
        context.view_layer.objects.active = face.root
        for area in context.screen.areas if self._is_interactive and context.screen else ():
            if area.type == "VIEW_3D":
                rig.look_at(area.spaces.active, face)


class TakesOperator(FaceOperator):
    """An operator that asks for takes, with the settings for reading them in the file browser."""

    def draw(self, context: Any) -> None:
        properties.draw(self.layout, self, READING_SETTINGS)

    def chosen_takes(self, context: Any) -> tuple[list[Any], Settings]:
        """Returns the chosen files, or the whole folder's if none is chosen, and the settings for reading them."""
        paths = [Path(self.directory, file.name) for file in self.files if file.name]
        paths = paths or [Path(self.filepath or self.directory)]
        settings = Settings(
            **properties.read_properties(self, READING_SETTINGS),
            **properties.read_properties(context.scene.artirig, FACE_SETTINGS),
        )
        return expand_sources(bpy.path.abspath(str(path)) for path in paths), settings


class ARTIRIG_OT_import_face(TakesOperator):
    """Fit sliders to one speaker's takes of face markers or EMA coils. Choose several files, or a folder"""

    bl_idname, bl_label, bl_options, needs_face = "artirig.import_face", "Import Markers", {"UNDO"}, False
    __annotations__ = TAKES_PROPERTIES

    def working(self, context: Any) -> Work[None]:
        from ..addon.face import fitting, rigging

        sources, settings = self.chosen_takes(context)
        model, data = yield from fitting.learning(sources, settings)
        face, warnings = rigging.add_face(model, data.takes, data.files, settings.face_mesh)
        self.activate_and_frame(context, face)
        self.report({"INFO"}, f"{len(model.model.moving)} sliders from {model.frames} frames")
        self.warn(*face.model["warnings"], *warnings)


class ARTIRIG_OT_load_face(FaceOperator):
    """Rig a saved face model, to pose it or to drive it by new takes and speech"""

    bl_idname, bl_label, bl_options, needs_face = "artirig.load_face", "Load Model", {"UNDO"}, False
    __annotations__ = {"filepath": FILE_PATH}

    def working(self, context: Any) -> Work[None]:
        from ..addon.face import model_file, rigging

        yield "Rigging", 0.0
        path, mesh = (
            Path(bpy.path.abspath(self.filepath)),
            properties.read_properties(context.scene.artirig, FACE_SETTINGS)["face_mesh"],
        )
        face, warnings = rigging.add_face(model_file.read(path), [], [path], mesh)
        self.activate_and_frame(context, face)
        self.warn(*warnings)


class ARTIRIG_OT_add_face_takes(TakesOperator):
    """Encode more takes of the same markers as actions on the sliders. The model does not change"""

    bl_idname, bl_label, bl_options = "artirig.add_face_takes", "Add Takes", {"UNDO"}
    __annotations__ = TAKES_PROPERTIES

    def working(self, context: Any) -> Work[None]:
        from ..addon.face import fitting, rigging, takes

        face = self.face(context)
        model = rigging.model_of(face)
        data = yield from takes.reading(*self.chosen_takes(context), model.layout)
        rigging.add_takes(face, model, data.takes, data.files)
        self.warn(*fitting.take_warnings(model, data))


class ARTIRIG_OT_speak_face(FaceOperator):
    """Add an action in which the sliders speak the text or, if there is none, a file of timed phones"""

    bl_idname, bl_label, bl_options = "artirig.speak_face", "Speak", {"UNDO"}
    __annotations__ = {"filepath": FILE_PATH}

    def needs_file(self, context: Any) -> bool:
        return not (self.filepath or context.scene.artirig.text)

    def working(self, context: Any) -> Work[None]:
        from ..addon.face import fitting, rigging
        from ..addon.speech.synthesis import synthesise

        yield "Speaking", 0.0
        face, path = self.face(context), self.filepath and bpy.path.abspath(self.filepath)
        settings = Settings(
            **properties.read_properties(
                context.scene.artirig, properties.names_in_groups("text", "speech", "models", "labels")
            )
        )
        model, voice = rigging.model_of(face), synthesise(path, replace(settings, text=None) if path else settings)
        take = fitting.take_from_speech(model, voice)
        yield "Speaking", 0.9
        rigging.add_takes(face, model, [take], list(voice.inputs))
        rig.put_sound(face, voice.audio, take.name)
        self.warn(*(note.text for note in voice.notes if note.kind == "warning"))


def _selected_user_mesh(context: Any) -> Any:
    """Returns the first selected mesh object that is not part of a face rig, if any."""
    return next((obj for obj in context.selected_objects if obj.type == "MESH" and not Face.of(obj)), None)


class ARTIRIG_OT_rig_face_mesh(FaceOperator):
    """Lay a copy of your selected face mesh under the markers, and give it the sliders. Yours is not changed"""

    bl_idname, bl_label, bl_options = "artirig.rig_face_mesh", "Rig Selected Mesh", {"UNDO"}

    @classmethod
    def poll(cls, context: Any) -> bool:
        if not super().poll(context):
            return False
        cls.poll_message_set("Select your own face mesh first")
        return _selected_user_mesh(context) is not None

    def working(self, context: Any) -> Work[None]:
        from ..addon.face import rigging

        yield "Rigging", 0.0
        self.warn(*rigging.add_mesh(self.face(context), OBJECT_PREFIX + _selected_user_mesh(context).name))


class ARTIRIG_OT_sweep_face(FaceOperator):
    """Play the main motion that the guides leave, between its extremes, and select the markers it moves most"""

    bl_idname, bl_label, bl_options, needs_takes = "artirig.sweep_face", "Sweep Next", {"UNDO"}, True

    def working(self, context: Any) -> Work[None]:
        from ..addon.face import rigging

        yield from rigging.sweeping(self.face(context))
        if self._is_interactive and context.screen and not context.screen.is_animation_playing:
            bpy.ops.screen.animation_play()


class ARTIRIG_OT_guide_face(FaceOperator):
    """Find the next slider on the selected markers alone, and name it"""

    bl_idname, bl_label, bl_options, needs_takes = "artirig.guide_face", "Name Selected", {"UNDO"}, True
    __annotations__ = {
        "slider": props.StringProperty(name="Name", description="What the slider does", options={"SKIP_SAVE"}),
        "along": props.EnumProperty(
            name="Along",
            description="The directions of motion that count",
            items=[("x", "Forward", ""), ("y", "Sideways", ""), ("z", "Up", "")],
            default={"x", "y", "z"},
            options={"ENUM_FLAG", "SKIP_SAVE"},
        ),
    }

    @classmethod
    def poll(cls, context: Any) -> bool:
        if not super().poll(context):
            return False
        cls.poll_message_set("Select the markers that carry the motion")
        face = Face.current(context)
        return bool(face and rig.selected_markers(face))

    def invoke(self, context: Any, event: Any) -> set[Any]:
        if self.slider:
            return super().invoke(context, event)
        self._is_interactive = True
        return set(context.window_manager.invoke_props_dialog(self))

    def draw(self, context: Any) -> None:
        layout: Any = self.layout
        row = layout.row()
        row.activate_init = True
        row.prop(self, "slider")
        layout.row().prop(self, "along", expand=True)

    def working(self, context: Any) -> Work[None]:
        from ..addon.face import rigging

        face = self.face(context)
        yield from rigging.guiding(face, self.slider.strip(), rig.selected_markers(face), "".join(self.along))


class ARTIRIG_OT_refit_face(FaceOperator):
    """Fit again. The sliders, their shape keys and the takes' actions are replaced"""

    bl_idname, bl_label, bl_options, needs_takes = "artirig.refit_face", "Fit Again", {"UNDO"}, True
    __annotations__ = {
        "guides": props.EnumProperty(
            name="Guides",
            items=[
                ("KEEP", "Keep", "With the same guides"),
                ("BACK", "Back", "Without the last guide"),
                ("CLEAR", "Clear", "Without guides, to choose them one by one"),
                ("PROPOSE", "Propose", "With the guides that the markers' places suggest"),
            ],
            options={"SKIP_SAVE"},
        )
    }

    def working(self, context: Any) -> Work[None]:
        from ..addon.face import fitting, rigging

        face, settings = self.face(context), context.scene.artirig
        model = rigging.model_of(face)
        guides = {"KEEP": model.guides, "BACK": model.guides[:-1], "PROPOSE": fitting.propose_guides(model.layout)}
        yield from rigging.refitting(face, guides.get(self.guides, []), settings.components, settings.sliders)


class ARTIRIG_OT_save_face(FaceOperator):
    """Save the model as JSON, and beside it the plots that compare the four models and the sliders' values"""

    bl_idname, bl_label = "artirig.save_face", "Save Model"
    __annotations__ = SAVE_PROPERTIES

    def invoke(self, context: Any, event: Any) -> set[Any]:
        self._is_interactive, self.filepath = True, self.filepath or "model.json"
        context.window_manager.fileselect_add(self)
        return {"RUNNING_MODAL"}

    def working(self, context: Any) -> Work[None]:
        from ..addon.face import pipeline, rigging

        yield "Saving", 0.0
        face, path = self.face(context), Path(bpy.path.ensure_ext(bpy.path.abspath(self.filepath), ".json"))
        with replacing_all(path.parent, path.stem, face.files) as output:
            pipeline.write_model(output, rigging.model_of(face), face.takes())
        self.report({"INFO"}, f"Wrote {path} and its plots")


CLASSES = (
    ARTIRIG_OT_import_face,
    ARTIRIG_OT_load_face,
    ARTIRIG_OT_add_face_takes,
    ARTIRIG_OT_speak_face,
    ARTIRIG_OT_rig_face_mesh,
    ARTIRIG_OT_sweep_face,
    ARTIRIG_OT_guide_face,
    ARTIRIG_OT_refit_face,
    ARTIRIG_OT_save_face,
)
