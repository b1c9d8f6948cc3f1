"""Segments, syllables, energy curves and morphs, from the command line and in Blender."""

from dataclasses import replace
from xml.etree import ElementTree

import artirig
import bpy
import numpy as np
import pytest
from artirig import ArtirigError
from artirig.core.recording import Label
from support.commands import QUICK_FEM
from support.playback import vertices
from support.recordings import excerpt, sample_tracks, write_strokes, write_table
from support.written import rows


@pytest.mark.slow
def test_labels_stay_text_in_tables_and_pictures(sample, tmp_path):
    recording = replace(artirig.read(sample), labels=(Label(0.2, 0.8, "=1+<b>"),))
    artirig.compare([recording], tmp_path, replace(QUICK_FEM, label="=1+<b>"))
    assert rows(tmp_path / "energy.csv")[0]["group"] == "'=1+<b>"
    assert "=1+<b>" in "".join(ElementTree.parse(tmp_path / "energy.svg").getroot().itertext())


@pytest.mark.slow
@pytest.mark.parametrize(
    "changes, cause",
    [
        ({"start": 1.0, "end": 0.5}, "holds none of its samples"),
        ({"at": 99}, "holds none of its samples"),
        ({"label": "zz"}, "no label 'zz'"),
        ({"parts": 5000}, "do not make 5000 parts"),
        ({"seeds": "90,0,0"}, "no place on the tongue"),
        ({"at": 0.5, "bind": 0.5}, "does not deform"),
    ],
)
def test_what_cannot_be_segmented_gets_a_message(sample, tmp_path, changes, cause):
    with pytest.raises(ArtirigError, match=cause):
        artirig.segment(sample, tmp_path, replace(QUICK_FEM, **changes))
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_a_still_tongue_gets_a_message(tmp_path):
    path = write_table(tmp_path / "still.csv", {role: np.tile(t[100], (60, 1)) for role, t in sample_tracks().items()})
    for function, cause in (
        (artirig.segment, "does not deform"),
        (lambda p, *rest: artirig.compare([p], *rest), "does not move"),
    ):
        with pytest.raises(ArtirigError, match=cause):
            function(path, tmp_path, replace(QUICK_FEM, contact=True))
    with pytest.raises(ArtirigError, match="makes no stroke"):
        artirig.find_syllables(path)


@pytest.mark.slow
def test_the_tongues_parts_are_real_or_the_report_says_why_they_are_fewer(scene, tmp_path):
    coils = artirig.import_recording(excerpt(tmp_path), artirig.Settings(engine="fem", mode_count=48, contact=False))
    artirig.build_mouth(coils)
    report = artirig.segment_mouth(coils, artirig.Settings(modes="rigid", seeds="tongue_tip;tongue_tip;jaw"))
    assert len(report["segments"]) == 2
    assert "2 of 3. Seeds that lie in the same element count as one." in report["warnings"][-1]
    report = artirig.segment_mouth(coils, artirig.Settings(modes="constraint", parts=4, seeds="tongue_tip"))
    volumes = [part["volume_cm3"] for part in report["segments"]]
    assert len(volumes) == 4 and min(volumes) > 0.5 and not any("fewer parts" in each for each in report["warnings"])


def test_a_moving_tip_is_parted_from_the_still_floor_and_its_strokes_are_syllables(tmp_path):
    path = write_strokes(tmp_path / "tip.csv", "tongue_tip", seconds=2)
    settings = replace(QUICK_FEM, parts=2, syllables=True, syllable_coil="tongue_tip", registered=True, page=False)
    report = artirig.segment(path, tmp_path, settings)
    first, second = (part["volume_cm3"] for part in report["segments"])
    assert first + second == pytest.approx(report["fem"]["volume_cm3"], rel=0.03)
    tongue = bpy.data.objects["Tongue"]
    numbers = np.array([each.value for each in tongue.data.attributes["segments_value"].data])
    places = [(-12, 0, -1), (-40, 0, -45)]
    tip, floor = (numbers[np.linalg.norm(vertices(tongue) - place, axis=1).argmin()] for place in places)
    assert tip != floor
    starts = [float(row["start_s"]) for row in rows(tmp_path / "tip-gestures.csv")]
    assert len(starts) > 1 and np.diff(starts) == pytest.approx(0.4, abs=0.02)


def test_energy_lies_where_the_tongue_moves_and_grows_with_the_square_of_the_stroke(tmp_path):
    strokes = {"tip": ("tongue_tip", 1), "wide": ("tongue_tip", 2), "dorsum": ("tongue_dorsum", 1)}
    files = [write_strokes(tmp_path / f"{name}.csv", *how) for name, how in strokes.items()]
    groups = artirig.compare(files, tmp_path / "out", replace(QUICK_FEM, registered=True))
    tip, wide, dorsum = (groups[name] for name in strokes)
    assert tip["tip_mJ"] > tip["dorsum_mJ"] and dorsum["dorsum_mJ"] > dorsum["tip_mJ"]
    assert wide["tip_mJ"] == pytest.approx(4 * tip["tip_mJ"], rel=0.1)
