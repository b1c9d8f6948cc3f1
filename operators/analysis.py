"""Segments, syllables, energy curves and morphs. Their modules are imported on use, since they need SciPy."""

from pathlib import Path
from typing import Any

from bpy import props

from ..addon.mouth import operations
from ..addon.settings import Settings, properties
from ..core.errors import ArtirigError
from ..core.progress import Work
from ..scene.mouth import coils, segments
from ..scene.mouth.objects import Mouth
from ..scene.timing import timeline
from .base import SAVE_PROPERTIES, LongOperator, LongSaveOperator, MouthOperator


def _playhead_seconds(mouth: Mouth, scene: Any) -> float:
    """Returns the playhead's time in the mouth's recording, in seconds."""
    return float(max(0, mouth.clock.seconds(scene.frame_current + scene.frame_subframe)))


class ARTIRIG_OT_segment(LongOperator):
    """Find the parts of the tongue that move as one, in the chosen time"""

    bl_idname, bl_label, bl_options, needs_build = "artirig.segment", "Segment", {"UNDO"}, True

    @classmethod
    def unmet_requirement(cls, context: Any) -> str:
        return "" if "fem" in cls.mouth(context).fetch("report") else "Build the mouth with the elastic tongue first"

    def invoke(self, context: Any, event: Any) -> set[Any]:
        return self.start_modal(context)

    def working(self, context: Any) -> Work[None]:
        from ..addon.analysis.segmentation import FEWER_PARTS, segmenting

        mouth = self.mouth(context)
        yield from segmenting(mouth, properties.scene_settings(context.scene))
        report = mouth.fetch("report")
        self.report({"INFO"}, f"{len(report['segments'])} parts")
        for warning in report["warnings"]:
            if warning.startswith(FEWER_PARTS):
                self.warn(warning)


class ARTIRIG_OT_use_playhead(MouthOperator):
    """Take the time of the current frame"""

    bl_idname, bl_label, bl_options = "artirig.use_playhead", "Use Current Frame", {"UNDO", "INTERNAL"}
    __annotations__ = {"setting": props.EnumProperty(items=[(name, name, "") for name in ("at", "start", "end")])}

    def run(self, context: Any) -> None:
        settings = context.scene.artirig
        setattr(settings, self.setting, _playhead_seconds(self.mouth(context), context.scene))
        setattr(settings, f"use_{self.setting}", True)


class ARTIRIG_OT_pick(MouthOperator):
    """Take a place from each patch of the tongue's selected vertices"""

    bl_idname, bl_label, bl_options, needs_build = "artirig.pick", "Use Selected Vertices", {"UNDO"}, True
    __annotations__ = {"setting": props.EnumProperty(items=[(name, name, "") for name in ("seeds", "hold")])}

    def run(self, context: Any) -> None:
        points = segments.selected_patch_centres(self.mouth(context))
        if not len(points):
            raise ArtirigError("The tongue", "none, or all, of it is selected", "Select some vertices in Edit Mode")
        setattr(
            context.scene.artirig, self.setting, ";".join("{:.1f},{:.1f},{:.1f}".format(*point) for point in points)
        )


class ARTIRIG_OT_toggle_approximation(MouthOperator):
    """Show how the parts alone would move, inside the true tongue's wireframe"""

    bl_idname, bl_label, bl_options = "artirig.toggle_approximation", "Approximation", {"UNDO"}

    @classmethod
    def unmet_requirement(cls, context: Any) -> str:
        return "" if segments.APPROXIMATION_PART in cls.mouth(context).parts else "Segment the tongue first"

    def run(self, context: Any) -> None:
        segments.show_approximation(self.mouth(context), not segments.is_approximation_shown(self.mouth(context)))


class ARTIRIG_OT_find_syllables(MouthOperator):
    """Put a marker at each syllable's release. Move, rename or delete them as you like"""

    bl_idname, bl_label, bl_options = "artirig.find_syllables", "Find Syllables", {"UNDO"}

    def run(self, context: Any) -> None:
        from ..addon.analysis import intervals

        mouth, settings = self.mouth(context), properties.scene_settings(context.scene)
        syllables = intervals.find_syllables(
            operations.recording_of(mouth), Settings().with_group("syllables", settings)
        )
        timeline.put_syllable_markers(mouth, context.scene, syllables)
        self.report({"INFO"}, f"{len(syllables)} syllables")


class ARTIRIG_OT_save_syllables(LongSaveOperator):
    """Save the syllables' markers as a TextGrid, and beside it their gestures' landmarks as CSV"""

    bl_idname, bl_label, suffix = "artirig.save_syllables", "Save Syllables", ".TextGrid"
    __annotations__ = SAVE_PROPERTIES

    @classmethod
    def unmet_requirement(cls, context: Any) -> str:
        return "" if timeline.read_syllables(cls.mouth(context), context.scene) else "Find the syllables first"

    def ask_for_file(self, context: Any, suffix: str) -> set[Any]:
        return super().ask_for_file(context, "-syllables" + suffix)

    def saving(self, context: Any, path: Path) -> Work[None]:
        from ..addon.analysis import intervals

        yield "Saving", 0.0
        mouth = self.mouth(context)
        inputs = [mouth.source, *map(Path, mouth.fetch("recording").get("inputs", []))]
        syllables, role = timeline.read_syllables(mouth, context.scene), context.scene.artirig.syllable_coil
        intervals.save_syllables(path, coils.get_recording(mouth), syllables, role, inputs)


class ARTIRIG_OT_save_curves(LongSaveOperator):
    """Save the energy curves of all mouths in the scene, on the standard tongue, as SVG, PNG and CSV"""

    bl_idname, bl_label, suffix = "artirig.save_curves", "Save Energy Curves", ".svg"
    __annotations__ = SAVE_PROPERTIES

    def ask_for_file(self, context: Any, suffix: str) -> set[Any]:
        return super().ask_for_file(context, "-energy" + suffix)

    def saving(self, context: Any, path: Path) -> Work[None]:
        from ..addon.analysis import comparison

        recordings = [operations.recording_of(mouth) for mouth in Mouth.all_in(context.scene)]
        return comparison.saving_curves(recordings, path, properties.scene_settings(context.scene))


class ARTIRIG_OT_start_morph(MouthOperator):
    """Remember this mouth's tongue in the current frame as the start of a morph"""

    bl_idname, bl_label, bl_options = "artirig.start_morph", "Morph from Here", {"UNDO"}

    def run(self, context: Any) -> None:
        settings, mouth = context.scene.artirig, self.mouth(context)
        settings.morph_start, settings.morph_time = mouth.coils, _playhead_seconds(mouth, context.scene)


class ARTIRIG_OT_morph(LongOperator):
    """Add a standard tongue whose slider morphs from the remembered shape to this mouth's in the current frame"""

    bl_idname, bl_label, bl_options = "artirig.morph", "Morph to Here", {"UNDO"}

    @classmethod
    def unmet_requirement(cls, context: Any) -> str:
        return (
            ""
            if Mouth.of(context.scene.artirig.morph_start) is not None
            else "Press Morph from Here first, in another frame or on another mouth"
        )

    def invoke(self, context: Any, event: Any) -> set[Any]:
        return self.start_modal(context)

    def working(self, context: Any) -> Work[None]:
        from ..addon.analysis import comparison

        settings, mouth = context.scene.artirig, self.mouth(context)
        first = coils.get_recording(Mouth(settings.morph_start)), settings.morph_time
        second = coils.get_recording(mouth), _playhead_seconds(mouth, context.scene)
        obj = settings.morph_object = yield from comparison.morphing(
            first, second, properties.scene_settings(context.scene)
        )
        obj.location = mouth.coils.matrix_world @ type(obj.location)((0, -0.13, 0))  # in front of the face


CLASSES = (
    ARTIRIG_OT_segment,
    ARTIRIG_OT_use_playhead,
    ARTIRIG_OT_pick,
    ARTIRIG_OT_toggle_approximation,
    ARTIRIG_OT_find_syllables,
    ARTIRIG_OT_save_syllables,
    ARTIRIG_OT_save_curves,
    ARTIRIG_OT_start_morph,
    ARTIRIG_OT_morph,
)
