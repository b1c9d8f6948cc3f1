"""Correcting how a recording was read, and saving what was found."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import bpy
from bpy import props

from ..addon.mouth import operations
from ..addon.recording import coil_checks, conversion, corpus, presets
from ..addon.recording.reading import read
from ..addon.settings import Settings, properties
from ..core.progress import Work
from ..core.roles import ROLES, title_of
from .base import SAVE_PROPERTIES, LongOperator, MouthOperator


class RecordingFileOperator(MouthOperator):
    """An operator that reads the recording's file again, and so needs it to be still there."""

    @classmethod
    def poll(cls, context: Any) -> bool:
        if not super().poll(context):
            return False
        source = cls.mouth(context).source
        cls.poll_message_set(f"The recording is no longer at {source}")
        return source.is_file()


class ARTIRIG_OT_read_again(RecordingFileOperator):
    """Read the file again with these settings. The coils' keys are replaced; the controls' are kept"""

    bl_idname, bl_label, bl_options = "artirig.read_again", "Reload", {"UNDO"}

    def run(self, context: Any) -> None:
        operations.read_again(self.mouth(context), properties.scene_settings(context.scene))


class ARTIRIG_OT_set_role(RecordingFileOperator):
    """Say what this coil is glued to. If another coil has that role, the two swap"""

    bl_idname, bl_label, bl_options, bl_property = "artirig.set_role", "Set Role", {"UNDO"}, "role"
    __annotations__ = {
        "channel": props.IntProperty(name="Channel", min=1),
        "role": props.EnumProperty(name="Role", items=[(role, title_of(role), "") for role in (*ROLES, "none")]),
    }

    def run(self, context: Any) -> None:
        mouth = self.mouth(context)
        roles = {entry["channel"]: entry["role"] for entry in mouth.fetch("recording")["channels"] if entry["bone"]}
        swapped = {channel: roles.get(self.channel) if role == self.role else role for channel, role in roles.items()}
        swapped[self.channel] = None if self.role == "none" else self.role
        roles_text = presets.format_coil_roles(swapped)
        operations.read_again(mouth, replace(operations.settings_of(mouth), coils=roles_text))
        context.scene.artirig.coils = roles_text  # so that Reload keeps the roles


class ARTIRIG_OT_check_coils(RecordingFileOperator, LongOperator):
    """Compare the recordings in this one's folder, to find a coil that came loose or was glued on again"""

    bl_idname, bl_label, bl_options = "artirig.check_coils", "Check Folder for Faulty Coils", {"UNDO"}

    def invoke(self, context: Any, event: Any) -> set[Any]:
        return self.start_modal(context)

    def working(self, context: Any) -> Work[None]:
        mouth = self.mouth(context)
        warnings_by_file: dict[Path, list[str]] = {}
        paths = corpus.expand_folders([mouth.source.parent, mouth.source])
        yield from coil_checks.checking(paths, operations.settings_of(mouth), warnings_by_file, alone=False)
        operations.add_warnings(mouth, warnings_by_file[mouth.source])
        for path, warnings in warnings_by_file.items():
            for warning in warnings:
                self.warn(f"{path.name}: {warning}")
        flagged = sum(map(bool, warnings_by_file.values()))
        self.report({"INFO"}, f"{flagged} of {len(paths)} files stand out. The Info editor lists them")


class SaveRecordingOperator(RecordingFileOperator):
    """An operator that reads the recording again and writes something made from it. A subclass implements `save`."""

    suffix = ""

    def invoke(self, context: Any, event: Any) -> set[Any]:
        return self.ask_for_file(context, self.suffix)

    def run(self, context: Any) -> None:
        mouth, path = self.mouth(context), Path(bpy.path.abspath(self.filepath))
        settings = operations.settings_of(mouth)
        self.save(path, read(mouth.source, settings), settings)
        self.report({"INFO"}, f"Wrote {path}")

    def save(self, path: Path, recording: Any, settings: Settings) -> None:
        raise NotImplementedError


class ARTIRIG_OT_save_preset(SaveRecordingOperator):
    """Save these roles, units, axes and preparation for the lab's other recordings"""

    bl_idname, bl_label, suffix = "artirig.save_preset", "Save Preset", "-preset.json"
    __annotations__ = SAVE_PROPERTIES

    def save(self, path: Path, recording: Any, settings: Settings) -> None:
        presets.save_preset(path, recording, settings)


class ARTIRIG_OT_save_picture(SaveRecordingOperator):
    """Draw the coils' paths, with their roles, as SVG"""

    bl_idname, bl_label, suffix = "artirig.save_picture", "Save Layout Picture", "-layout.svg"
    __annotations__ = SAVE_PROPERTIES

    def save(self, path: Path, recording: Any, settings: Settings) -> None:
        conversion.info(recording, picture=path)


class ARTIRIG_OT_convert(SaveRecordingOperator):
    """Write the file's coils, prepared and in the head frame, as .csv or .bvh"""

    bl_idname, bl_label, suffix = "artirig.convert", "Save as CSV or BVH", "-prepared.csv"
    __annotations__ = SAVE_PROPERTIES

    def save(self, path: Path, recording: Any, settings: Settings) -> None:
        conversion.convert(recording, path)


CLASSES = (
    ARTIRIG_OT_read_again,
    ARTIRIG_OT_set_role,
    ARTIRIG_OT_check_coils,
    ARTIRIG_OT_save_preset,
    ARTIRIG_OT_save_picture,
    ARTIRIG_OT_convert,
)
