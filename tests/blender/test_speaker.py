"""The speaker is fitted once, stored with the mouth, and used from there."""

import artirig
import bpy
import numpy as np
import pytest
from artirig import Settings
from artirig.addon.mouth import operations, speaker_file
from artirig.core.progress import finish
from helpers import sample_tracks, seek, vertices, write_table

FEM = Settings(engine="fem", mode_count=60)


@pytest.fixture
def take(tmp_path):
    return write_table(tmp_path / "take.csv", {role: track[:240:4] for role, track in sample_tracks().items()}, 50)


def steps_of(work):
    steps = set()
    finish(work, lambda step, _: steps.add(step))
    return steps


def test_building_again_fits_only_when_the_fit_would_differ(scene, take):
    coils = artirig.import_recording(take)
    mouth = operations.mouth_of(coils)
    assert {"Fitting", "Finding modes"} <= steps_of(operations.building(mouth, FEM))
    seek(0.5)
    first = vertices(mouth.parts["Tongue"])
    assert not {"Fitting", "Finding modes"} & steps_of(operations.building(mouth, FEM))
    np.testing.assert_allclose(vertices(mouth.parts["Tongue"]), first, atol=1e-4)
    steps = steps_of(operations.building(mouth, Settings(engine="fem", mode_count=60, poisson=0.4)))
    assert "Finding modes" in steps and "Fitting" not in steps
    assert "Fitting" in steps_of(operations.building(mouth, Settings(bind=0.3)))
    coils.data.bones["tongue_tip"].name = "tip"  # which takes that coil away
    assert "Fitting" in steps_of(operations.building(mouth, Settings(bind=0.3)))
    assert len(bpy.data.texts) == 1


def test_a_baked_mouth_needs_neither_its_speaker_file_nor_its_recording(take, tmp_path):
    artirig.save_speaker(tmp_path / "first.artirig", [take], FEM)
    expected = speaker_file.read(tmp_path / "first.artirig").speaker
    artirig.bake(take, tmp_path, Settings(engine="fem", mode_count=60, speaker=tmp_path / "first.artirig", page=False))
    for path in (take, tmp_path / "first.artirig"):
        path.unlink()
    bpy.ops.wm.read_homefile(use_empty=True)
    with bpy.data.libraries.load(str(tmp_path / "take.blend")) as (_, appended):
        appended.collections = ["take"]
    bpy.context.scene.collection.children.link(appended.collections[0])
    bpy.context.scene.render.fps = 30
    coils = bpy.data.objects["Coils"]
    assert len(artirig.segment_mouth(coils, Settings(parts=2))["segments"]) == 2
    assert "Fitting" not in steps_of(operations.saving_speaker(operations.mouth_of(coils), tmp_path / "again.artirig"))
    found = speaker_file.read(tmp_path / "again.artirig").speaker
    assert np.array_equal(found.anatomy.meshes["Tongue"].vertices, expected.anatomy.meshes["Tongue"].vertices)


def test_a_comparison_solves_the_standard_tongues_modes_once(take, tmp_path, monkeypatch):
    from artirig.solvers.fem import elasticity

    calls, solving = [], elasticity.solving_modes
    monkeypatch.setattr(elasticity, "solving_modes", lambda *arguments: calls.append(1) or solving(*arguments))
    other = write_table(tmp_path / "b.csv", {role: 1.1 * track[200::4] for role, track in sample_tracks().items()}, 50)
    assert len(artirig.compare([take, other], tmp_path, Settings(mode_count=60))) == 2 and len(calls) == 1
