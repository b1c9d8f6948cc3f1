"""The speaker is fitted once, stored with the mouth or in a speaker file, and used from there."""

import zipfile
from dataclasses import replace

import artirig
import bpy
import numpy as np
import pytest
from artirig import ArtirigError, Settings
from artirig.addon.mouth import operations, speaker_file
from artirig.core.progress import finish
from support import trials
from support.playback import gap, seek, vertices
from support.recordings import sample_tracks, write_speech, write_table

FEM = Settings(engine="fem", mode_count=60)
pytestmark = pytest.mark.usefixtures("without_cache")


def steps_of(work):
    steps = set()
    finish(work, lambda step, _: steps.add(step))
    return steps


@pytest.mark.slow
def test_building_again_fits_only_when_the_fit_would_differ(scene, short_take):
    coils = artirig.import_recording(short_take)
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


@pytest.mark.slow
def test_a_baked_mouth_needs_neither_its_speaker_file_nor_its_recording(short_take, tmp_path):
    artirig.save_speaker(tmp_path / "first.artirig", [short_take], FEM)
    expected = speaker_file.read(tmp_path / "first.artirig").speaker
    artirig.bake(short_take, tmp_path, replace(FEM, speaker=tmp_path / "first.artirig", page=False))
    for path in (short_take, tmp_path / "first.artirig"):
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


@pytest.mark.slow
def test_a_comparison_solves_the_standard_tongues_modes_once(short_take, tmp_path, monkeypatch):
    from artirig.solvers.fem import elasticity

    calls, solving = [], elasticity.solving_modes
    monkeypatch.setattr(elasticity, "solving_modes", lambda *arguments: calls.append(1) or solving(*arguments))
    other = write_table(tmp_path / "b.csv", {role: 1.1 * track[200::4] for role, track in sample_tracks().items()}, 50)
    assert len(artirig.compare([short_take, other], tmp_path, Settings(mode_count=60))) == 2 and len(calls) == 1


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    """The speaker file of two recordings and a scan, and a third recording."""
    folder = tmp_path_factory.mktemp("speaker")
    *takes, other = (write_speech(folder / f"take_{start}.csv", start) for start in (0, 240, 120))
    scan = trials.write_scan(folder / "upper.obj", "maxilla", np.eye(4))
    artirig.save_speaker(folder / "speaker.artirig", takes, replace(FEM, maxilla=scan))
    return folder / "speaker.artirig", other


def test_a_speaker_file_brings_its_scan_and_its_modes_to_another_recording(saved, tmp_path):
    steps = set()
    settings = replace(FEM, speaker=saved[0], page=False)
    report = artirig.bake(saved[1], tmp_path, settings, lambda step, _: steps.add(step))
    assert "Simulating" in steps and not steps & {"Finding modes", "Registering"}
    assert list(report["registration"]["poses"]) == ["maxilla"]
    seek(0.5)
    assert gap(bpy.data.objects["Tongue"], sample_tracks()["tongue_blade"][120 + 100]) < 0.3


def test_a_speaker_file_is_plain_data_that_survives_a_round_trip(saved, tmp_path):
    speaker_file.write(tmp_path / "again.artirig", speaker_file.read(saved[0]))
    first, second = zipfile.ZipFile(saved[0]), zipfile.ZipFile(tmp_path / "again.artirig")
    assert all(first.read(name) == second.read(name) for name in first.namelist())
    assert all(np.load(first.open(name)).dtype != object for name in first.namelist() if name.endswith(".npy"))


def test_wrong_speaker_files_are_refused(saved, tmp_path):
    source, path = zipfile.ZipFile(saved[0]), tmp_path / "bad.artirig"
    for old, new, cause in (
        ('"version": 2', '"version": 3', "newer"),
        ('"Lips"', '"Lip"', "missing"),
        ("{", "[", "damaged"),
    ):
        with zipfile.ZipFile(path, "w") as archive:
            for name in source.namelist():
                data = source.read(name)
                archive.writestr(name, data.replace(old.encode(), new.encode()) if name.endswith("json") else data)
        with pytest.raises(ArtirigError, match=cause):
            artirig.bake(saved[1], tmp_path, Settings(speaker=path))
    few = write_table(tmp_path / "few.csv", {r: t for r, t in sample_tracks().items() if r.startswith("tongue")})
    with pytest.raises(ArtirigError, match="it lacks jaw"):
        artirig.bake(few, tmp_path, Settings(speaker=saved[0]))
