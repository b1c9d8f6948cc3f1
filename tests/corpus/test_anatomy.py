"""The template beside a real model, and baking with real scans and their speaker file."""

import json
from dataclasses import replace
from xml.etree import ElementTree

import artirig
import bpy
import numpy as np
import pytest
from artirig import Settings
from artirig.addon import cli
from artirig.addon.mouth.scans import loading_anatomy
from artirig.assets.anatomy.template import template
from artirig.core.progress import finish
from artirig.solvers.anatomy.fit import fit_template
from artirig.solvers.geometry.transforms import rotation_degrees, rotation_matrix, transform_points, translation_matrix
from artirig.solvers.layout import session
from scipy.spatial import cKDTree
from support import trials
from support.meshes import write_obj
from support.playback import seek, vertices
from support.real_data import MAXILLA, NIIVUE_LANDMARKS, SPEECH


@pytest.mark.parametrize("engine", ["rig", "fem"])
@pytest.mark.parametrize(
    "name",
    [
        "artisynth/palate/tongueIan.obj",
        "ultrax-tongue-NC-ND/Speaker01_Phoneme09.ply",
        "mri-shape-framework/tongue_template.ply",
    ],
)
def test_real_tongues_bake_within_each_engines_targets(shared, ema, check_blend, tmp_path, name, engine):
    artirig.bake(ema / SPEECH["hprc"], tmp_path, Settings(engine=engine, tongue=shared / "data/anatomy" / name))
    found, is_fem = check_blend.measure(next(tmp_path.glob("*.blend"))), engine == "fem"
    assert found["coil_gap_mean"] < 0.15 and found["coil_gap_max"] < 1 and found["correlation"] > 0.995
    assert found["palate_penetration_max"] < 0.3 and found["shape_keys"] <= 64
    assert not is_fem or found["volume_change_max_percent"] < 2


def test_all_four_scans_in_one_command(shared, ema, check_blend, tmp_path):
    folder = shared / "data/anatomy/artisynth"
    files = {"tongue": "tongue3d/tongue3.1.node", "palate": "tongue3d/ICPPalate3.obj", "mandible": "face/badinjaw.obj"}
    flags = [word for organ, file in files.items() for word in (f"--{organ}", str(folder / file))]
    command = [
        "bake",
        str(ema / SPEECH["tardis"]),
        "-o",
        str(tmp_path),
        "--engine",
        "fem",
        "--maxilla",
        str(shared / MAXILLA),
    ]
    assert cli.main([*command, *flags]) == 0
    report = json.loads((tmp_path / "sf2_0005.json").read_text())
    assert report["fem"]["nodes"] == 1803 and "does not share the palate's frame" in " ".join(report["guesses"])
    assert [fit["what"] for fit in report["registration"]["fits"]] == ["palate", "scanned tongue", "palate outline"]
    assert all(0 < fit["tongue_mm"] < 5 for fit in report["registration"]["fits"][::2])
    assert "symmetry settled them" in " ".join(report["guesses"])
    found = check_blend.measure(tmp_path / "sf2_0005.blend")
    assert found["coil_gap_max"] < 1 and found["palate_penetration_max"] < 0.3 and found["jaw_slip_rms"] < 1.5
    assert all("residual" in bpy.data.objects[name].data.color_attributes for name in ("Tongue", "Palate", "Maxilla"))
    words = "".join(ElementTree.parse(tmp_path / "sf2_0005-overlay.svg").getroot().itertext())
    assert all(each in words for each in ("scanned teeth", "The palate on the maxilla", "coronal", "residual (mm)"))
    assert "How well each pose is pinned down" in (tmp_path / "sf2_0005.html").read_text("utf-8")


@pytest.mark.parametrize("name, evidence", [("test3d", "palate outline"), ("msak0", "hull of the tongue coils")])
def test_a_real_palate_places_a_maxilla_and_a_nudge_moves_it(shared, ema, scene, name, evidence):
    settings = Settings(maxilla=shared / MAXILLA)
    coils = artirig.import_recording(ema / SPEECH[name])
    found, nudged = (
        artirig.build_mouth(coils, each)["registration"] for each in (settings, replace(settings, nudge="0,0,2"))
    )
    assert found["fits"][0]["what"] == evidence and found["fits"][0]["mean_mm"] < 1.5
    before, after = (np.array(each["poses"]["maxilla"]) for each in (found, nudged))
    assert np.linalg.norm(transform_points(np.array([[0.05022, 0, 0.0993]]), before)) < 6  # the incisor edge
    assert (after - before)[:3, 3] == pytest.approx((0, 0, 2), abs=0.5) and nudged["fits"] != found["fits"]


def test_a_hull_is_called_loose_unless_labels_say_where_it_touches(shared, ema):
    scans = finish(loading_anatomy(Settings(maxilla=shared / MAXILLA)))
    labelled = artirig.read(ema / SPEECH["hprc"])
    for recording, is_loose in ((labelled, False), (replace(labelled, labels=(), transcription=None), True)):
        notes = fit_template(template(), recording, None, False, scans).notes
        assert any("loosely" in note.text for note in notes if note.kind == "warning") == is_loose


@pytest.mark.parametrize(("name", "engine"), [("Speaker04_Phoneme04", "rig"), ("Speaker05_Phoneme09", "fem")])
def test_another_persons_tongue_keeps_its_volume(shared, ema, scene, name, engine):
    settings = Settings(tongue=shared / f"data/tongues/ultrax-NC-ND/{name}.ply", engine=engine)
    scanned = finish(loading_anatomy(settings)).tongue.mesh
    report = artirig.build_mouth(artirig.import_recording(ema / SPEECH["hprc"]), settings)
    assert 70_000 < scanned.volume < 125_000 and "cm3 that were scanned" in " ".join(report["guesses"])
    for seconds in np.arange(0.2, 2.4, 0.2):
        seek(seconds)
        volume = scanned.at(vertices(bpy.data.objects["Tongue"])[: len(scanned.vertices)]).volume
        assert volume == pytest.approx(scanned.volume, rel=0.05)


def test_a_tongue_that_is_far_too_small_for_the_coils_grows_and_says_so(shared, ema):
    scans = finish(loading_anatomy(Settings(tongue=shared / "data/tongues/ultrax-NC-ND/Speaker04_Phoneme09.ply")))
    childs = replace(scans, tongue=scans.tongue.warped(lambda points: 0.7 * points))
    notes = fit_template(template(), artirig.read(ema / SPEECH["xrmb"]), None, False, childs).notes
    assert any("had to grow from 32 cm3" in note.text for note in notes if note.kind == "warning")


def test_registered_scans_stay_where_they_are_and_a_low_palate_is_refitted(shared, scene, sample, tmp_path):
    meshes = trials.anatomy(shared)
    low = meshes["vault"].at(meshes["vault"].vertices - (0, 0, 4))
    files = {"mandible": write_obj(tmp_path / "jaw.obj", meshes["jaw"]), "palate": write_obj(tmp_path / "low.obj", low)}
    settings = Settings(registered=True, bind=0.5, **files)
    report = artirig.build_mouth(artirig.import_recording(sample, settings), settings)
    seek(0.5)
    assert np.abs(vertices(bpy.data.objects["Mandible"]).min(0) - meshes["jaw"].vertices.min(0)).max() < 0.01
    assert "pass through the scanned palate" in " ".join(report["warnings"]) and report["tongue"]["max_error_mm"] < 0.3


def test_an_unlabelled_head_yields_tongue_palate_and_a_picture(shared, sample, tmp_path):
    (tmp_path / "marks.csv").write_text(NIIVUE_LANDMARKS)
    settings = Settings(mri=shared / "data/anatomy/niivue/T1_head_ext2.nii.gz", landmarks=tmp_path / "marks.csv")
    poses = artirig.bake(sample, tmp_path, settings)["registration"]["poses"]
    assert poses["tongue"] == poses["palate"] and "<image" in next(tmp_path.glob("*.svg")).read_text()


@pytest.fixture(scope="module")
def msak0(shared, ema, tmp_path_factory):
    """Three recordings baked together with a scan, which makes a speaker file of them."""
    folder, files = tmp_path_factory.mktemp("msak0"), sorted((ema / "mocha-msak0-bvh").glob("*.bvh"))[:3]
    assert cli.main(["bake", *map(str, files), "-o", str(folder), "--maxilla", str(shared / MAXILLA)]) == 0
    return folder / "speaker.artirig", sorted((ema / "mocha-msak0-bvh").glob("*.bvh"))[5]


@pytest.mark.usefixtures("without_cache")
def test_a_speaker_file_serves_another_recording_without_new_modes(msak0, check_blend, tmp_path):
    path, other = msak0
    steps = set()
    report = artirig.bake(other, tmp_path, Settings(speaker=path, engine="fem"), lambda step, _: steps.add(step))
    assert "Simulating" in steps and not steps & {"Finding modes", "Registering"}
    assert report["registration"] == json.loads((path.parent / "msak0_001.json").read_text())["registration"]
    found = check_blend.measure(next(tmp_path.glob("*.blend")))
    assert found["coil_gap_mean"] < 0.15 and found["coil_gap_max"] < 1 and found["palate_penetration_max"] < 0.3


@pytest.mark.parametrize("name", ["msak0", "tardis"])
def test_references_bring_a_recording_into_the_speakers_frame(ema, name):
    recording = artirig.read(ema / SPEECH[name])
    off = translation_matrix(np.array([2.0, 0, -1])) @ rotation_matrix(np.array([0, 0.07, 0]))
    other = recording.with_coils(
        replace(coil, position=transform_points(coil.position, off)) for coil in recording.coils
    )
    back = session.align_to_session(other, session.RecordingSession.of(recording))
    assert rotation_degrees(off) > 3 and back.tracks["tongue_tip"] == pytest.approx(
        recording.tracks["tongue_tip"], abs=0.05
    )


@pytest.mark.parametrize(("ours", "theirs", "within"), [("Palate", "palate", 2.5), ("Mandible", "jaw", 4)])
def test_it_lies_near_a_real_model(shared, ours, theirs, within):
    real = np.load(shared / "data/anatomy/derived/tongue1803_incisor_frame.npz")
    points = real[f"{theirs}_vertices"]
    points = np.concatenate([points, points[real[f"{theirs}_faces"]].mean(1)])
    assert cKDTree(points).query(template().meshes[ours].surface().vertices)[0].mean() < within
