"""The ways to a mouth that plays: the sample, and a recording that is imported or dropped."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import bpy
from bpy import props

from ..addon.mouth import opening, operations
from ..addon.recording import corpus
from ..addon.recording.reading import read
from ..addon.settings import BUILDING_GROUPS, OPTIONS, READING_GROUPS, Settings, properties, remedies
from ..core.errors import ArtirigError
from ..core.progress import Work
from ..core.recording import Recording
from ..formats import companions
from ..scene.mouth.objects import Mouth
from ..scene.viewport import room, window
from .base import FILE_PATH, LongOperator

READING_SETTINGS = properties.names_in_groups(*READING_GROUPS)
# These carry over from the sidebar to the next import. The others describe one file, and must not do so unseen.
PERSISTENT_SETTINGS = [*properties.names_in_groups("preparation"), "preset", "speaker", "companions"]
HIDDEN: set[Any] = {"SKIP_SAVE", "HIDDEN"}
PLACE: Any = props.EnumProperty(
    name="Open In",
    items=(
        ("NEW_SCENE", "New Scene", "Leave this scene as it is. The menu at the top right leads back to it"),
        ("THIS_SCENE", "This Scene", "Add the mouth to your objects, and set the preview range and audio sync for it"),
    ),
    description="Where the mouth goes if the scene already has work in it",
    options={"SKIP_SAVE"},
)
DIALOG_PIXELS, MAX_AT_ONCE = 380, 20
# These editors have their own use for a dropped file.
EDITORS_THAT_TAKE_FILES = ("TEXT_EDITOR", "SEQUENCE_EDITOR", "FILE_BROWSER", "CONSOLE")


class OpeningOperator(LongOperator):
    """An operator that ends with a new mouth playing. It needs the property `place`."""

    @classmethod
    def poll(cls, context: Any) -> bool:
        return True

    def must_ask_where(self, context: Any) -> bool:
        """A scene that has a mouth already is one that the user has chosen for mouths."""
        return room.holds_work(context.scene) and not Mouth.all_in(context.scene)

    def ask_or_start(self, context: Any) -> set[Any]:
        self._is_interactive = True
        if bpy.app.background or self.properties.is_property_set("place") or not self.must_ask_where(context):
            return self.start_modal(context)
        return set(context.window_manager.invoke_props_dialog(self, width=DIALOG_PIXELS, confirm_text="Open"))

    def draw(self, context: Any) -> None:
        layout: Any = self.layout
        if self.must_ask_where(context):
            layout.label(text="This scene has work in it. Open the mouth in:")
            layout.row().prop(self, "place", expand=True)

    def opening(self, context: Any, recording: Recording, settings: Settings) -> Work[None]:
        in_new_scene = self.place == "NEW_SCENE" and self.must_ask_where(context)
        done = yield from opening.opening(recording, settings, in_new_scene)
        where = " in a new scene" if in_new_scene else ""
        self.report({"INFO"}, " ".join([f"Opened {recording.source.name}{where}. Space plays and stops it.", *done]))

    def after_work(self, context: Any) -> None:
        window.set_playing(context, True)


class ARTIRIG_OT_open_sample(OpeningOperator):
    """Open a synthetic sentence as a talking mouth, to see what Artirig does"""

    bl_idname, bl_label, bl_options = "artirig.open_sample", "Open Sample", {"UNDO"}
    __annotations__ = {"place": PLACE}

    def invoke(self, context: Any, event: Any) -> set[Any]:
        return self.ask_or_start(context)

    def working(self, context: Any) -> Work[None]:
        from ..addon.recording.sample_files import write_sample

        path = write_sample(opening.sample_folder())
        if earlier := [mouth for mouth in Mouth.all_in(context.scene) if mouth.source == path and mouth.is_built]:
            opening.show(context, earlier[0])
        else:
            yield from self.opening(context, read(path), Settings())


class ARTIRIG_OT_import_recording(OpeningOperator):
    """Import EMA recordings with their sound and labels, and build a mouth for each"""

    bl_idname, bl_label, bl_options = "artirig.import_recording", "Import Recording", {"UNDO"}
    __annotations__ = properties.property_definitions(READING_SETTINGS, {"SKIP_SAVE"}) | {
        "filepath": FILE_PATH,
        "directory": props.StringProperty(subtype="DIR_PATH", options=HIDDEN),
        "files": props.CollectionProperty(type=bpy.types.OperatorFileListElement, options=HIDDEN),
        "build": props.BoolProperty(name="Build Mouth", description="Build and show the mouth", options={"SKIP_SAVE"}),
        "place": PLACE,
        "refusal": props.StringProperty(description="Why the file could not be read, for the dialog", options=HIDDEN),
    }

    def invoke(self, context: Any, event: Any) -> set[Any]:
        unset = [name for name in PERSISTENT_SETTINGS if not properties.is_given(self, name)]
        properties.write_properties(self, Settings(**properties.read_properties(context.scene.artirig, unset)), unset)
        if not self.properties.is_property_set("build"):
            self.properties.build = True
        self._is_interactive = True
        if self.refusal:
            return set(context.window_manager.invoke_props_dialog(self, width=DIALOG_PIXELS, confirm_text="Try Again"))
        if self.filepath or self.directory:
            return self.ask_or_start(context) if self.build else self.start_modal(context)
        context.window_manager.fileselect_add(self)
        return {"RUNNING_MODAL"}

    def draw(self, context: Any) -> None:
        layout: Any = self.layout
        if self.refusal:
            properties.draw_paragraph(layout, remedies.in_sidebar_words(self.refusal), DIALOG_PIXELS, "ERROR")
            properties.draw(layout, self, _without_paths(remedies.settings_named_in(self.refusal)))
            return
        super().draw(context)
        if context.area and context.area.type == "FILE_BROWSER":
            header, body = layout.panel("artirig_import_settings", default_closed=True)
            header.label(text="Import Settings")
            if body:
                properties.draw(body, self, _without_paths(READING_SETTINGS))

    def working(self, context: Any) -> Work[None]:
        settings = Settings(**properties.read_properties(self, READING_SETTINGS))
        chosen = [Path(self.directory, file.name) for file in self.files if file.name]
        paths = chosen or [Path(bpy.path.abspath(self.filepath or self.directory))]
        if not self.build:
            self._import_coils(context, read(paths[0], settings), settings)
            return
        in_sidebar = properties.scene_settings(context.scene)
        for group in BUILDING_GROUPS:
            settings = settings.with_group(group, in_sidebar)
        for path in paths if len(paths) == 1 and not paths[0].is_dir() else _recordings_among(paths):
            yield f"Reading {path.name}", 0.0
            self.properties.filepath = str(path)
            yield from self.opening(context, read(path, settings), replace(settings, bind=None))

    def report_error(self, error: ArtirigError) -> set[Any]:
        """Where a setting would let the file be read, a dialog asks for it."""
        wanted = _without_paths(remedies.settings_named_in(str(error)))
        if not wanted or not self._is_interactive or bpy.app.background:
            return super().report_error(error)
        names = [name for name in self.__annotations__ if name not in ("directory", "files", "refusal")]
        given = {name: getattr(self, name) for name in names if self.properties.is_property_set(name)}
        refusal = str(ArtirigError(Path(error.source).name, error.cause, error.cure))
        bpy.ops.artirig.import_recording("INVOKE_DEFAULT", True, refusal=refusal, **given)  # type: ignore[attr-defined]
        return {"CANCELLED"}

    def _import_coils(self, context: Any, recording: Recording, settings: Settings) -> None:
        """Adds the coils alone, and changes nothing else. This is what a script gets unless it asks for `build`."""
        coils = operations.import_recording(recording, settings)
        self._show_in_sidebar(context.scene.artirig, settings)
        if context.mode == "OBJECT":
            for obj in context.selected_objects:
                obj.select_set(False)
            coils.select_set(True)
            context.view_layer.objects.active = coils
        self.report({"INFO"}, f"Imported {len(recording.tracks)} coils with roles")
        self.warn(*(note.text for note in recording.notes if note.kind == "warning"))

    def _show_in_sidebar(self, sidebar: Any, settings: Settings) -> None:
        """Copies the settings that this import was given to the sidebar, and warns of others that differ there."""
        shown = properties.read_properties(sidebar, READING_SETTINGS)
        different = [name for name in READING_SETTINGS if shown[name] != getattr(settings, name)]
        properties.write_properties(sidebar, settings, [name for name in different if properties.is_given(self, name)])
        if unused := [OPTIONS[name].label for name in different if not properties.is_given(self, name)]:
            text = f"These settings of the sidebar were not used for this file: {', '.join(unused)}."
            self.warn(f"{text} Reload would apply them")


def _without_paths(names: list[str]) -> list[str]:
    """A file browser or a dialog cannot open another, so companion files are chosen in the sidebar."""
    return [name for name in names if name in READING_SETTINGS and OPTIONS[name].kind is not Path]


def _recordings_among(paths: list[Path]) -> list[Path]:
    """Expands folders, and leaves out the sound, labels and tracks that were dropped along with their recording."""
    from ..addon.batch.discovery import find_entries

    entries = find_entries(corpus.expand_folders(paths), Path(bpy.app.tempdir, "unused"))
    if len(found := [entry.path for entry in entries if not entry.taken_for]) > MAX_AT_ONCE:
        cause = f"{len(found)} recordings are too many to open at once"
        raise ArtirigError(found[0].parent, cause, f"Choose up to {MAX_AT_ONCE}, or bake them under Whole Corpus")
    return found


class ARTIRIG_FH_recording(bpy.types.FileHandler):
    bl_label, bl_import_operator = "EMA Recording (Artirig)", ARTIRIG_OT_import_recording.bl_idname
    bl_file_extensions = ";".join((*companions.RECORDING_SUFFIXES, ".npy"))

    @classmethod
    def poll_drop(cls, context: Any) -> bool:
        return bool(context.area and context.area.type not in EDITORS_THAT_TAKE_FILES)


def menu_entry(menu: Any, context: Any) -> None:
    """Draws the entry in File > Import."""
    menu.layout.operator(ARTIRIG_OT_import_recording.bl_idname, text="EMA Recording (.pos, .mat, .ema, ...)")


CLASSES = (ARTIRIG_OT_open_sample, ARTIRIG_OT_import_recording, ARTIRIG_FH_recording)
