"""The operators on real speech. These also run inside desktop Blender: `make test-desktop`."""

import bpy
import pytest
from support.playback import seek
from support.real_data import SPEECH
from support.scenes import the_mouth

pytestmark = pytest.mark.usefixtures("registered")


def test_analysis_from_the_sidebar(scene, ema, tmp_path):
    settings, ops = scene.artirig, bpy.ops.artirig
    ops.import_recording(filepath=str(ema / SPEECH["xrmb"]))
    ops.build()
    with pytest.raises(RuntimeError, match="elastic tongue first"):
        ops.segment()
    settings.engine, settings.mode_count, settings.contact, settings.modes = "fem", 60, False, "rigid"
    ops.build()
    data = bpy.data.objects["Tongue"].data
    data.vertices.foreach_set("select", [number in (100, 1500, 3000) for number in range(len(data.vertices))])
    ops.pick(setting="seeds")
    seek(1.5)
    ops.use_playhead(setting="at")
    assert ops.segment() == ops.toggle_approximation() == {"FINISHED"}
    assert (
        len(the_mouth().fetch("report")["segments"]) == 3 and not bpy.data.objects["Tongue Approximation"].hide_viewport
    )

    ops.find_syllables()
    markers = sorted(
        (marker for marker in scene.timeline_markers if marker.name.startswith("syl ")), key=lambda m: m.frame
    )
    scene.timeline_markers.remove(markers[3])
    markers[0].name = "syl mine"
    ops.save_syllables(filepath=str(tmp_path / "a-syllables"))
    assert [line.split(",")[1] for line in (tmp_path / "a-gestures.csv").read_text().splitlines()[1:]] == ["mine"] + [
        "s a"
    ] * 5
    settings.use_at, settings.syllables = False, True
    ops.save_curves(filepath=str(tmp_path / "energy"))
    assert "(n = 5)" in (tmp_path / "energy.svg").read_text() and (tmp_path / "energy.png").stat().st_size > 10_000

    ops.start_morph()
    seek(1.3)
    assert ops.morph() == {"FINISHED"} and settings.morph_object["morph"] == 0
    ops.build()
    assert "Tongue Cut" not in bpy.data.objects and bpy.data.objects["Tongue"].display_type == "TEXTURED"
