"""Putting speech onto a character, and editing its mapping and its lines."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import bpy
from bpy import props

from ..addon.character import sidebar
from ..addon.settings import Settings, properties
from ..addon.settings.remedies import in_sidebar_words
from ..core.progress import Work
from ..core.visible_speech import CUE_FORMATS
from ..formats.audio import sound_file
from ..formats.outputs import replacing
from ..formats.stored import mapping
from .base import FILE_PATH, SAVE_PROPERTIES, BaseOperator, LongOperator

NO_CHARACTER = "Select a character first"
LINE_SETTINGS = properties.names_in_groups("text", "speech", "models", "character")


class CharacterOperator(BaseOperator):
    """An operator that needs a character: the one that is chosen in the sidebar, or else the active object."""

    @classmethod
    def poll(cls, context: Any) -> bool:
        cls.poll_message_set(NO_CHARACTER)
        return sidebar.chosen_object(context) is not None


class ARTIRIG_OT_find_mapping(CharacterOperator):
    """Fill the mapping from the mapping file or, without one, from the character's shape keys and bones"""

    bl_idname, bl_label, bl_options = "artirig.find_mapping", "Find Mapping", {"UNDO"}

    def run(self, context: Any) -> None:
        from ..addon.character.animation import detect_links

        settings = context.scene.artirig
        path = settings.mapping and Path(bpy.path.abspath(settings.mapping))
        obj = sidebar.chosen_object(context)
        links, source, warnings = (mapping.read(path), path.name, []) if path else detect_links(obj)
        settings.character = obj  # whose links these are
        properties.write_links(settings, links)
        self.report({"INFO"}, f"{len(links)} links from {source}")
        self.warn(*warnings)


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


def _animating(operator: BaseOperator, context: Any, speech: Any, adjust: Callable[[Settings], Settings]) -> Work[None]:
    from ..addon.character.animation import animating  # here, so that enabling the add-on does not wait for SciPy

    shown = context.scene.artirig
    settings = adjust(Settings(**properties.read_properties(shown, LINE_SETTINGS)))
    links = properties.read_links(shown) or (mapping.read(Path(settings.mapping)) if settings.mapping else None)
    report = yield from animating(speech, sidebar.chosen_object(context), links, settings)
    first, last = report["frames"]
    moved = f"Frames {first} to {last} move {len(report['moved'])} controls, by {report['preset'] or 'the mapping'}."
    operator.report({"INFO"}, in_sidebar_words(" ".join([moved, *report["guesses"]])))
    operator.warn(*report["warnings"])


class ARTIRIG_OT_animate(LongOperator):
    """Put this mouth's speech on an NLA track of the character, in time with the mouth"""

    bl_idname, bl_label, bl_options = "artirig.animate", "Animate Character", {"UNDO"}

    @classmethod
    def unmet_requirement(cls, context: Any) -> str:
        return "" if sidebar.chosen_object(context) else NO_CHARACTER

    def invoke(self, context: Any, event: Any) -> set[Any]:
        return self.start_modal(context)

    def working(self, context: Any) -> Work[None]:
        return _animating(
            self, context, self.mouth(context).coils, lambda settings: replace(settings, start_frame=None)
        )


class ARTIRIG_OT_speak_line(LongOperator):
    """Make the character speak a sound from the playhead, or a sound strip from its start. The same line is replaced"""

    bl_idname, bl_label, bl_options = "artirig.speak_line", "Speak Line", {"UNDO"}
    __annotations__ = {
        "filepath": FILE_PATH,
        "filter_glob": props.StringProperty(
            default=";".join(f"*{each}" for each in (*sound_file.SUFFIXES, ".TextGrid", ".lab")), options={"HIDDEN"}
        ),
    }

    @classmethod
    def poll(cls, context: Any) -> bool:
        cls.poll_message_set(NO_CHARACTER)
        return sidebar.chosen_object(context) is not None

    def invoke(self, context: Any, event: Any) -> set[Any]:
        self._is_interactive = True
        if self.filepath or context.scene.artirig.sound or context.scene.artirig.strip:
            return self.start_modal(context)
        context.window_manager.fileselect_add(self)
        return {"RUNNING_MODAL"}

    def working(self, context: Any) -> Work[None]:
        from ..addon.speech.lines import is_sound

        sound = Path(bpy.path.abspath(self.filepath)) if self.filepath else sidebar.chosen_sound(context.scene)
        has_phones = isinstance(sound, Path) and not is_sound(sound)
        yield from _animating(self, context, sound, lambda each: replace(each, text=None) if has_phones else each)


class LineOperator(BaseOperator):
    """An operator on the character's line at the playhead."""

    @classmethod
    def poll(cls, context: Any) -> bool:
        cls.poll_message_set("Select a character that has a line")
        return sidebar.current_line(context) is not None


class ARTIRIG_OT_remove_line(LineOperator):
    """Remove this line, with its sound and markers"""

    bl_idname, bl_label, bl_options = "artirig.remove_line", "Remove Line", {"UNDO"}

    def run(self, context: Any) -> None:
        from ..addon.character.animation import character_of, remove_line

        line: Any = sidebar.current_line(context)
        remove_line(character_of(sidebar.chosen_object(context)), line)


class ARTIRIG_OT_save_line(LineOperator):
    """Save this line's phones for Praat, or its mouth cues. A TextGrid beside the sound is used from then on"""

    bl_idname, bl_label = "artirig.save_line", "Save Phones"
    __annotations__ = SAVE_PROPERTIES | {
        "kind": props.EnumProperty(
            name="Format",
            items=[("TextGrid", "TextGrid", ""), *((each, f"Rhubarb {each.upper()}", "") for each in CUE_FORMATS)],
        )
    }

    def invoke(self, context: Any, event: Any) -> set[Any]:
        line: Any = sidebar.current_line(context)
        sound = line.record.get("sound")
        self.filepath = str(Path(bpy.path.abspath(sound.filepath) if sound else "").parent / f"{line.name}.{self.kind}")
        context.window_manager.fileselect_add(self)
        return {"RUNNING_MODAL"}

    def run(self, context: Any) -> None:
        from ..addon.character.animation import save_line

        line: Any = sidebar.current_line(context)
        path = Path(bpy.path.abspath(self.filepath))
        is_known = path.suffix[1:].lower() in ("textgrid", *CUE_FORMATS)
        path = path.with_suffix(f".{self.kind}") if is_known else Path(f"{path}.{self.kind}")
        save_line(line, path)
        self.report({"INFO"}, f"Wrote {path}")


CLASSES = (
    ARTIRIG_OT_find_mapping,
    ARTIRIG_OT_edit_mapping,
    ARTIRIG_OT_save_mapping,
    ARTIRIG_OT_animate,
    ARTIRIG_OT_speak_line,
    ARTIRIG_OT_remove_line,
    ARTIRIG_OT_save_line,
)
